"""Rasters that GDAL alone would misread, or read short, without complaint."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio.shutil
import xarray
from rasterio.enums import ColorInterp

from support.rasters import D73, HORIZONTAL, TM06, TO_EVRF, centres, north_up, read_raster, write_plane, write_raster
from support.runs import lineage_of, refusal, run

OUT = {"path": "out.tif", "report": False}
HOLE = np.eye(10, dtype=bool)


def vrt_of(path):
    rasterio.shutil.copy(path, vrt := path.with_name(f"{path.name}.vrt"), driver="VRT")
    return vrt


@pytest.mark.parametrize(("name", "driver"), [("cut.nc", "netCDF"), ("cut.gpkg", "GPKG"), ("cut.img", "ENVI")])
def test_a_file_that_lacks_its_last_bytes_is_refused_also_behind_a_vrt(tmp_path, name, driver):
    rasterio.shutil.copy(write_plane(tmp_path / "in.tif"), path := tmp_path / name, driver=driver)
    vrt = vrt_of(path)
    run(tmp_path, {"path": name, "crs": D73}, OUT)
    path.write_bytes(path.read_bytes()[:-5])
    for source in (path, vrt):
        assert f"{name} is cut short" in refusal(tmp_path, {"path": source, "crs": D73}, OUT)


def test_text_that_is_cut_short(tmp_path):
    rasterio.shutil.copy(write_plane(tmp_path / "in.tif"), path := tmp_path / "cut.asc", driver="AAIGrid")
    (tmp_path / "cut.asc.gz").write_bytes(gzip.compress(path.read_bytes())[:-400])
    assert "cut short" in refusal(tmp_path, {"path": "cut.asc.gz", "crs": D73}, OUT)
    path.write_bytes(path.read_bytes().rpartition(b".")[0][:-1])
    assert "ends with no line break" in run(tmp_path, {"path": path, "crs": D73}, OUT).output


def test_the_sources_of_a_vrt_within_a_vrt_are_inputs_too(tmp_path):
    inner = vrt_of(write_plane(tmp_path / "in.tif"))
    (tmp_path / "outer.vrt").write_text(inner.read_text().replace(">in.tif<", f">{inner.name}<"))
    run(tmp_path, {"path": "outer.vrt", "crs": D73}, OUT)
    assert [entry["path"] for entry in lineage_of(tmp_path / "out.tif")["sources"]] == [
        "outer.vrt",
        inner.name,
        "in.tif",
    ]


def test_an_alpha_band_of_floats_is_a_mask(tmp_path):
    def label(file):
        file.colorinterp = (ColorInterp.gray, ColorInterp.alpha)

    bands = np.stack([np.where(HOLE, 0, 100), np.where(HOLE, 0, 255)]).astype("float32")
    write_raster(tmp_path / "in.tif", bands, crs=TM06, edit=label, alpha="yes")
    run(tmp_path, {"path": "in.tif", "band": 1}, OUT, TO_EVRF)
    np.testing.assert_array_equal(np.isnan(read_raster(tmp_path / "out.tif")[0]), HOLE)


def test_each_band_has_its_own_nodata_and_must_declare_it(tmp_path):
    bands = np.stack([np.where(HOLE, -1, 100), np.where(HOLE[::-1], -9999, 50)]).astype("float32")
    vrt = vrt_of(write_raster(tmp_path / "in.tif", bands, nodata=-1))
    assert "input.nodata" in refusal(tmp_path, "in.tif", OUT, HORIZONTAL)
    vrt.write_text(">-9999<".join(vrt.read_text().rsplit(">-1<", 1)))
    run(tmp_path, vrt, OUT, HORIZONTAL)
    with rasterio.open(tmp_path / "out.tif") as file:
        assert [set(band.compressed()) for band in file.read(masked=True)] == [{100}, {50}]


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_netcdf_as_xarray_writes_it(tmp_path):
    values, x, y = read_raster(write_plane(tmp_path / "in.tif"))
    surface = xarray.DataArray(values, {"y": y[:, 0], "x": x[0]}, name="z", attrs={"units": "m above sea level"})
    source = {"path": "in.nc", "crs": TM06}
    for form in (surface, surface[::-1], surface.T, surface[:, ::-1]):
        form.to_netcdf(tmp_path / "in.nc")
        run(tmp_path, source, OUT, TO_EVRF)
        heights, *places = read_raster(tmp_path / "out.tif")
        assert heights == pytest.approx(values - 0.257, abs=0.002)
        np.testing.assert_allclose(places, centres(north_up(), values.shape))
    surface.drop_isel(x=40).to_netcdf(tmp_path / "in.nc")
    assert "not evenly spaced" in refusal(tmp_path, source, OUT, TO_EVRF)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_netcdf_keeps_its_global_attributes_and_extends_its_history(tmp_path):
    values, x, y = read_raster(write_plane(tmp_path / "in.tif"))
    attributes = {"license": "CC BY 4.0", "history": "surveyed", "geospatial_vertical_max": 700}
    xarray.Dataset({"z": (("y", "x"), values)}, {"y": y[:, 0], "x": x[0]}, attributes).to_netcdf(tmp_path / "in.nc")
    run(tmp_path, {"path": "in.nc", "crs": TM06}, {**OUT, "path": "out.nc"}, TO_EVRF)
    with xarray.open_dataset(tmp_path / "out.nc") as written:
        earlier, ours = written.attrs["history"].splitlines()
        assert (earlier, written.attrs["license"]) == ("surveyed", "CC BY 4.0") and "EVRF2007" in ours
        assert written.attrs["source"].endswith("from in.nc") and "geospatial_vertical_max" not in written.attrs


def test_input_crs_speaks_for_the_tiles_of_a_mosaic_that_state_none(tmp_path):
    write_plane(tmp_path / "in" / "a.tif", crs=None)
    write_plane(tmp_path / "in" / "b.tif", transform=north_up(44_800), crs="EPSG:3763")
    source = {"path": "in", "mosaic": True}
    run(tmp_path, {**source, "crs": TM06}, OUT, TO_EVRF)
    assert read_raster(tmp_path / "out.tif")[0].shape == (60, 160)
    assert "same CRS" in refusal(tmp_path, {**source, "crs": "EPSG:5780"}, OUT, TO_EVRF)
    assert "input.crs says" in refusal(tmp_path, {**source, "crs": D73}, OUT)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_one_wrong_bit_in_an_archive(tmp_path, method):
    with zipfile.ZipFile(path := tmp_path / "in.zip", "w", method) as archive:
        archive.write(write_plane(tmp_path / "in.tif"), "in.tif")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert "in.zip is damaged" in refusal(tmp_path, {"path": path, "crs": D73}, OUT)


def test_half_an_srtm_tile(tmp_path):
    with (tmp_path / "N38W010.hgt").open("wb") as file:
        file.truncate(3601 * 3601)
    assert "cut short" in refusal(tmp_path, {"path": "N38W010.hgt", "crs": "EPSG:4326+5780"}, OUT)
