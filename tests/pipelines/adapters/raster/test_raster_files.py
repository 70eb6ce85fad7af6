"""Rasters as agencies hold them, and the forms that we write."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from PIL import Image
from rasterio.enums import ColorInterp

from support.rasters import (
    D73,
    HORIZONTAL,
    TM06,
    TO_EVRF,
    north_up,
    read_raster,
    write_hills,
    write_plane,
    write_raster,
)
from support.runs import MAIN_STEPS, lineage_of, melrica, refusal, run, write_pipeline

ORIGIN = north_up(-50, 50)  # Where Cascais is 0.2495 m above EVRF2007.
FLAT = np.full((10, 10), 100)


def heights(folder, path="in.tif", steps=TO_EVRF, name="out.tif", output=None, **source):
    run(folder, {"path": path, "crs": TM06, **source}, {"path": name, "report": False, **(output or {})}, steps)
    return read_raster(folder / name)[0]


def flat(folder, values=FLAT, dtype="float32", crs="EPSG:3763", **options):
    return write_raster(folder / "in.tif", values.astype(dtype), ORIGIN, crs, **options)


@pytest.mark.parametrize(("dtype", "written"), [("int16", "float32"), ("uint8", "float32"), ("float64", "float64")])
def test_heights_are_never_rounded_back_to_integers(tmp_path, dtype, written):
    flat(tmp_path, dtype=dtype)
    assert heights(tmp_path) == pytest.approx(99.7505, abs=1e-4)
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.dtypes == (written,)
        assert 'ID["EPSG",3763]' in (wkt := file.crs.to_wkt(version="WKT2_2019")) and 'ID["EPSG",5621]' in wkt
        assert "Cascais height to EVRF2007" in file.tags()["MELRICA_LINEAGE"]


def test_scale_and_offset_go_in_and_not_out(tmp_path):
    def scale(file):
        file.scales, file.offsets = (0.1,), (5,)
        file.update_tags(1, STATISTICS_MAXIMUM=1000, SURVEY="2019")

    flat(tmp_path, FLAT * 10, "int16", edit=scale)
    assert heights(tmp_path) == pytest.approx(104.7505, abs=1e-4)
    with rasterio.open(tmp_path / "out.tif") as file:
        assert (file.scales, file.offsets, file.tags(1)) == ((1,), (0,), {"SURVEY": "2019"})


def test_feet_by_band_unit_or_by_crs_and_depths(tmp_path):
    flat(tmp_path, edit=lambda file: file.set_band_unit(1, "ft"))
    assert heights(tmp_path) == pytest.approx(30.48 - 0.2495, abs=1e-4)
    flat(tmp_path, crs="EPSG:3763+10364")
    assert heights(tmp_path, crs=None) == pytest.approx(-100.2495, abs=1e-4)
    write_raster(tmp_path / "in.tif", FLAT * 39.37, north_up(500_000, 4_400_000), "EPSG:26914+6360")
    assert heights(tmp_path, steps=[{"heights": {"to": 5703}}], crs=None) == pytest.approx(1200)
    flat(tmp_path, crs=TM06, edit=lambda file: file.set_band_unit(1, "ft"))
    assert "contradicts" in refusal(tmp_path, "in.tif", "out.tif", TO_EVRF)


def test_pixel_is_point_is_the_same_surface(tmp_path):
    write_plane(tmp_path / "area.tif")
    write_plane(tmp_path / "point.tif", edit=lambda file: file.update_tags(AREA_OR_POINT="Point"))
    assert Image.open(tmp_path / "point.tif").tag_v2[33922][3] == 44_005
    area, point = (heights(tmp_path, f"{name}.tif", MAIN_STEPS, crs=D73) for name in ("area", "point"))
    np.testing.assert_array_equal(area, point)


@pytest.mark.parametrize(
    ("dtype", "stored", "declared"),
    [("float32", -9999, -9999), ("int16", -32768, -32768), ("float32", np.nan, np.nan), ("float32", np.nan, None),
     ("float32", -3.4028235e38, -3.4e38), ("float32", 0, 0), ("float32", 7, "mask")],
)  # fmt: skip
def test_nodata_stays_nodata(tmp_path, dtype, stored, declared):
    hole = np.eye(10, dtype=bool)
    options = {"edit": lambda file: file.write_mask(~hole)} if declared == "mask" else {"nodata": declared}
    flat(tmp_path, np.where(hole, stored, 100), dtype, **options)
    values = heights(tmp_path)
    np.testing.assert_array_equal(np.isnan(values), hole)
    assert values[~hole] == pytest.approx(99.7505, abs=1e-4)


@pytest.mark.parametrize("stored", [-9999, -32768, -3.4028235e38, 32767])
def test_undeclared_nodata_is_an_error_with_a_way_out(tmp_path, stored):
    flat(tmp_path, np.where(np.eye(10), stored, 100))
    assert "input.nodata" in refusal(tmp_path, {"path": "in.tif", "crs": TM06}, "out.tif", TO_EVRF)
    assert np.isnan(heights(tmp_path, nodata=stored)).sum() == 10


def test_min_height_makes_lower_cells_nodata(tmp_path):
    flat(tmp_path, np.where(np.eye(10), -5, 0))
    assert np.isnan(heights(tmp_path, min_height=0)).sum() == 10


@pytest.mark.parametrize("form", ["asc", "tfw", "vrt", "nc", "xyz", "zip", "gz", "strips", "Évora ção! [1].TIF"])
def test_every_form_gives_the_tiled_geotiff_result(tmp_path, form):
    values = np.round(read_raster(write_hills(tmp_path / "in.tif", (40, 50)))[0] * 8) / 8
    tiled = write_raster(tmp_path / "in.tif", values.astype("float32"), tiled=True, blockxsize=16, blockysize=16)
    path = tmp_path / {"tfw": "plain.tif", "strips": "strips.tif", "gz": "in.asc.gz"}.get(form, f"other.{form}")
    if form in ("zip", "gz"):
        rasterio.shutil.copy(tiled, tmp_path / "packed.asc", driver="AAIGrid")
        path.write_bytes(gzip.compress((tmp_path / "packed.asc").read_bytes()))
        if form == "zip":
            with zipfile.ZipFile(path, "w") as archive:
                for suffix in ("asc", "prj"):
                    archive.write(tmp_path / f"packed.{suffix}", f"dem/packed.{suffix}")
    elif form == "tfw":
        Image.fromarray(values.astype("float32")).save(path)
        path.with_suffix(".tfw").write_text("10\n0\n0\n-10\n44005\n72595\n")
    else:
        driver = {"asc": "AAIGrid", "vrt": "VRT", "nc": "netCDF", "xyz": "XYZ"}.get(form, "GTiff")
        rasterio.shutil.copy(tiled, tmp_path / "copy.tif" if "!" in form else path, driver=driver)
        if "!" in form:
            (tmp_path / "copy.tif").rename(path)
    expected = heights(tmp_path, "in.tif", MAIN_STEPS, crs=D73)
    crs = D73 if form in ("tfw", "xyz", "gz") else "EPSG:5780"
    np.testing.assert_array_equal(heights(tmp_path, path.name, MAIN_STEPS, crs=crs), expected)


@pytest.mark.parametrize("count", [3, 4])
def test_an_orthophoto_keeps_its_bands_and_type(tmp_path, count):
    colours = np.array([0, 128, 255, 255], "uint8")[:count, None, None]
    write_raster(tmp_path / "in.tif", np.broadcast_to(colours, (count, 30, 40)), photometric="RGB")
    assert "input.band" in refusal(tmp_path, {"path": "in.tif", "crs": D73}, "out.tif")
    run(tmp_path, "in.tif", "out.tif", HORIZONTAL)
    with rasterio.open(tmp_path / "out.tif") as file, rasterio.open(tmp_path / "in.tif") as source:
        assert (file.dtypes, file.colorinterp) == (source.dtypes, source.colorinterp)
        valid = file.dataset_mask() > 0
        assert valid.sum() == 30 * 40 < valid.size
        assert np.all(file.read()[:, valid] == colours[:, 0])
    assert np.nanmax(heights(tmp_path, steps=MAIN_STEPS, crs=D73, band=2)) == pytest.approx(127.743, abs=0.001)


def test_classes_keep_their_colour_table(tmp_path):
    classes = np.random.default_rng(1).choice([1, 9], (30, 40)).astype("uint8")
    write_raster(tmp_path / "in.tif", classes, nodata=0, edit=lambda file: file.write_colormap(1, {9: (9, 8, 7, 255)}))
    run(tmp_path, "in.tif", "out.tif", HORIZONTAL)
    with rasterio.open(tmp_path / "out.tif") as file:
        assert set(np.unique(file.read())) == {0, 1, 9}
        assert file.colorinterp == (ColorInterp.palette,) and file.colormap(1)[9] == (9, 8, 7, 255)


@pytest.mark.parametrize(("crs", "label"), [(D73, "EPSG:3763+5780"), ("EPSG:27493+10364", "EPSG:3763+10364")])
def test_horizontal_steps_keep_heights_and_their_crs(tmp_path, crs, label):
    flat(tmp_path, crs=crs)
    assert np.nanmax(np.abs(heights(tmp_path, steps=HORIZONTAL, crs=None) - 100)) == 0
    assert melrica("verify", tmp_path / "out.tif").exit_code == 0
    assert lineage_of(tmp_path / "out.tif")["layers"][0]["crs"]["label"] == label


@pytest.mark.parametrize(
    "options", [{}, {"tiled": True}, {"compress": "deflate"}, {"driver": "AAIGrid"}, {"driver": "ENVI"}]
)
@pytest.mark.parametrize("kept", [0, 0.0001, 0.5, 0.99])
def test_a_truncated_file_is_an_error_that_names_it(tmp_path, options, kept):
    path = write_hills(tmp_path / "cut.img", (256, 256), **options)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    assert "cut.img" in refusal(tmp_path, {"path": "cut.img", "crs": D73}, "out.tif")
    assert not list(tmp_path.glob("*out*"))


def test_a_vrt_may_not_reach_for_the_network(tmp_path):
    rasterio.shutil.copy(flat(tmp_path), tmp_path / "in.vrt", driver="VRT")
    text = (tmp_path / "in.vrt").read_text()
    (tmp_path / "in.vrt").write_text(text.replace(">in.tif<", ">/vsicurl/http://127.0.0.1:9/in.tif<"))
    assert "never uses the network" in refusal(tmp_path, {"path": "in.vrt", "crs": TM06}, "out.tif", TO_EVRF)


def test_a_cog_has_overviews_and_the_same_cells(tmp_path):
    write_hills(tmp_path / "in.tif", (600, 700))
    plain = heights(tmp_path, steps=MAIN_STEPS, crs=D73)
    np.testing.assert_array_equal(
        heights(tmp_path, "in.tif", MAIN_STEPS, "cog.tif", {"profile": "cog"}, crs=D73), plain
    )
    with rasterio.open(tmp_path / "cog.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and file.overviews(1) == [2]
        assert "MELRICA_LINEAGE" in file.tags()


def test_the_inspire_tiff_profile_on_the_zoned_grid(tmp_path):
    write_plane(tmp_path / "in.tif", dtype="float64")
    source, output = {"path": "in.tif", "crs": D73}, {"path": "out.tif", "profile": "inspire"}
    publisher = {"namespace": "https://data.example.org/id/", "surface_type": "DTM"}
    assert "EPSG:3041" in refusal(tmp_path, source, output, metadata=publisher)
    assert "EVRS" in refusal(tmp_path, source, output, MAIN_STEPS[:1], metadata=publisher)
    run(tmp_path, source, {**output, "level": 16}, MAIN_STEPS[::2], metadata=publisher)
    with Image.open(tmp_path / "out.tif") as image:
        tags = image.tag_v2
        wanted = {258: (32,), 259: 5, 262: 1, 274: 1, 277: 1, 284: 1, 296: 2, 339: (3,)}
        assert {tag: tags[tag] for tag in wanted} == wanted
        assert {273, 282, 283} <= tags.keys() and tags.get(317, 1) == 1 and image.n_frames == 1
    values, lon, lat = read_raster(tmp_path / "out.tif")
    assert np.abs(lon * 12_000 % 1 - 0.5).max() < 1e-6 and np.abs(lat * 12_000 % 1 - 0.5).max() < 1e-6
    assert 550 < np.nanmean(values) < 650
    assert (tmp_path / "out.tif.gml").exists()


def test_the_inspire_size_limit_allows_for_lzw_making_heights_larger(tmp_path):
    write_raster(
        tmp_path / "in.tif", np.zeros((400, 400), "float32"), north_up(500_000, 4_400_000, 75), "EPSG:3041+5621"
    )
    output = {"path": "out.tif", "profile": "inspire", "resolution": 1}  # 3.6 GB as it is.
    more = {
        "steps": [{"project": {"to": "EPSG:3041"}}],
        "metadata": {"namespace": "https://data.example.org/id/", "surface_type": "DTM"},
    }
    assert "output.compress: none" in refusal(tmp_path, "in.tif", {**output, "compress": "lzw"}, **more)
    assert "not compressed" in melrica("plan", write_pipeline(tmp_path, "in.tif", output, **more)).output
