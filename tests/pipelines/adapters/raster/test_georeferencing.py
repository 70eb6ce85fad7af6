"""Every statement of where a raster lies counts, also at the edges of the world."""

import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import CRS, Transformer

from support.rasters import HORIZONTAL, TO_EVRF, centres, north_up, read_raster, write_plane, write_raster
from support.runs import lineage_of, melrica, refusal, run

OUT = {"path": "out.tif", "report": False}
TO_DEGREES = [{"project": {"to": "EPSG:4326"}}]


def state(path, where, code):
    wkt = CRS(code).to_wkt("WKT1_ESRI" if where == ".prj" else "WKT1_GDAL")
    sidecar = path.with_suffix(where)
    sidecar.write_text(wkt if where == ".prj" else f"<PAMDataset><SRS>{wkt}</SRS></PAMDataset>")
    return sidecar


@pytest.mark.parametrize("where", [".prj", ".tif.aux.xml"])
def test_a_sidecar_completes_the_crs_or_contradicts_it(tmp_path, where):
    path = write_plane(tmp_path / "in.tif", (9, 9), crs="EPSG:3763")
    sidecar = state(path, where, "EPSG:27493")
    message = refusal(tmp_path, "in.tif", OUT, HORIZONTAL[1:])
    assert "do not state the same CRS" in message and sidecar.name in message
    run(tmp_path, {"path": "in.tif", "crs": "EPSG:27493", "override_crs": True}, OUT, HORIZONTAL)
    state(path, where, "EPSG:3763+5780")
    run(tmp_path, "in.tif", OUT, TO_EVRF)
    assert sidecar.name in [entry["path"] for entry in lineage_of(tmp_path / "out.tif")["sources"]]
    state(write_plane(path, (9, 9), crs="EPSG:3763+5780"), where, "EPSG:3763")
    run(tmp_path, "in.tif", OUT, TO_EVRF)
    state(path, where, "EPSG:3763+5621")
    assert "do not state the same CRS" in refusal(tmp_path, "in.tif", OUT, TO_EVRF)


def test_a_prj_is_the_rasters_unless_another_file_owns_it(tmp_path):
    state(path := write_plane(tmp_path / "dem.tif", (9, 9), crs=None), ".prj", "EPSG:27493")
    run(tmp_path, path, OUT, HORIZONTAL)
    (tmp_path / "dem.asc").touch()
    run(tmp_path, write_plane(path, (9, 9), crs="EPSG:3763+5780"), OUT, TO_EVRF)


def test_the_unit_of_heights_in_an_old_esri_prj(tmp_path):
    (tmp_path / "in.asc").write_text("ncols 1\nnrows 1\nxllcorner 500000\nyllcorner 4400000\ncellsize 10\n100\n")
    (tmp_path / "in.prj").write_text("Projection UTM\nZone 14\nDatum NAD83\nZunits FEET\nUnits METERS\nParameters\n")
    run(tmp_path, "in.asc", OUT, [{"project": {"to": "EPSG:26914"}}])
    assert read_raster(tmp_path / "out.tif")[0] == pytest.approx(30.48)


def test_a_world_file_must_agree(tmp_path):
    write_plane(tmp_path / "in.tif", (9, 9))
    (tmp_path / "in.tfw").write_text("10\n0\n0\n-10\n44005.01\n72595\n")
    run(tmp_path, "in.tif", OUT, HORIZONTAL)
    (tmp_path / "in.tfw").write_text("10\n0\n0\n-10\n44000\n72600\n")
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for name in ("in.tif", "in.tfw"):
            archive.write(tmp_path / name, name)
    for name in ("in.tif", "in.zip"):
        assert "differ by 0.5 cells" in refusal(tmp_path, name, OUT, HORIZONTAL)


def with_epoch(path, epoch, west=-8.0, values=None):
    values = np.full((9, 9), 200, "float32") if values is None else values
    plain = write_raster(path.with_name("plain.tiff"), values, Affine(1e-4, 0, west, 0, -1e-4, 39), "EPSG:9000")
    rasterio.shutil.copy(plain, vrt := path.with_name("plain.vrt"), driver="VRT")
    vrt.write_text(vrt.read_text().replace("<SRS ", f'<SRS coordinateEpoch="{epoch}" '))
    rasterio.shutil.copy(vrt, path)


@pytest.mark.parametrize(
    "output", [OUT, {**OUT, "compress": "deflate"}, {**OUT, "profile": "cog"}, {"path": "out.vrt", "tile_size": 16}]
)
def test_a_coordinate_epoch_is_carried(tmp_path, output):
    with_epoch(tmp_path / "in.tif", 2010.5, values=np.zeros((3, 300, 9), "uint8") if "compress" in output else None)
    run(tmp_path, "in.tif", output, [{"project": {"to": "EPSG:9000"}}])
    rasterio.shutil.copy(path := tmp_path / output["path"], tmp_path / "seen.vrt", driver="VRT")
    assert 'coordinateEpoch="2010.5"' in (tmp_path / "seen.vrt").read_text()
    assert melrica("verify", path).exit_code == 0


def test_a_coordinate_epoch_is_used_and_must_be_one(tmp_path):
    with_epoch(tmp_path / "a.tif", 2010.5)
    run(tmp_path, "a.tif", OUT, [{"helmert": {"to": "EPSG:4258"}}])
    assert "2010.5" in str(lineage_of(tmp_path / "out.tif"))
    run(tmp_path, "a.tif", {**OUT, "path": "out.nc"}, [{"project": {"to": "EPSG:9000"}}])
    (tmp_path / "out.nc.lineage.json").unlink()
    run(tmp_path, "out.nc", {**OUT, "path": "again.tif"}, [{"helmert": {"to": "EPSG:4258"}}])
    assert "2010.5" in str(lineage_of(tmp_path / "again.tif"))
    with_epoch(tmp_path / "b.tif", 2020, -8 + 9e-4)
    assert "coordinate epoch" in refusal(tmp_path, {"path": "?.tif", "mosaic": True}, OUT, TO_DEGREES)


@pytest.mark.parametrize(
    ("crs", "transform", "shape", "most_columns"),
    [
        ("EPSG:32760", north_up(770_000, 8_140_000, 1000), (10, 100), 110),
        ("EPSG:32701", north_up(130_000, 8_140_000, 1000), (10, 100), 110),
        ("EPSG:3031", north_up(-500_000, 500_000, 50_000), (20, 20), 801),
        ("EPSG:3413", north_up(-300_000, 500_000, 70_000), (20, 20), 573),
    ],
)
def test_across_the_antimeridian_and_over_a_pole(tmp_path, crs, transform, shape, most_columns):
    x, y = centres(transform, shape)
    write_raster(tmp_path / "in.tif", (x - transform.c) / 1000, transform, crs)
    run(tmp_path, "in.tif", "out.tif", TO_DEGREES)
    values, lon, lat = read_raster(tmp_path / "out.tif")
    assert values.shape[1] <= most_columns and np.abs(lat).max() < 90
    start_x, start_y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    inner = (start_x > x.min()) & (start_x < x.max()) & (start_y > y.min()) & (start_y < y.max())
    assert values[inner] == pytest.approx((start_x[inner] - transform.c) / 1000, abs=1e-3)
    ends = np.array(Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))
    with rasterio.open(tmp_path / "out.tif") as file:
        west, south, east, north = file.bounds
    assert ((ends[0] - west) % 360 <= east - west).all() and south <= ends[1].min() and ends[1].max() <= north
    assert melrica("verify", tmp_path / "out.tif").exit_code == 0


def test_sheets_on_both_sides_of_the_antimeridian(tmp_path):
    for west in (179, -180):
        write_raster(tmp_path / f"s{west}.tif", np.full((4, 4), west + 200.0), north_up(west, -16, 0.25), "EPSG:4326")
    source = {"path": "s*.tif", "mosaic": True}
    run(tmp_path, source, OUT, TO_DEGREES)
    values, lon, _ = read_raster(tmp_path / "out.tif")
    assert values[0].tolist() == [379] * 4 + [20] * 4 and lon[0, -1] == 180.875
    assert "opposite ends" in refusal(tmp_path, source, OUT, [{"project": {"to": "EPSG:3857"}}])
    run(tmp_path, source, OUT, [{"project": {"to": "EPSG:32760"}}])
    assert read_raster(tmp_path / "out.tif")[0].shape[1] < 12


def test_a_world_from_0_to_360_fills_a_map_from_end_to_end(tmp_path):
    write_raster(tmp_path / "in.tif", np.ones((18, 36), "float32"), north_up(0, 90, 10), "EPSG:4326")
    run(tmp_path, "in.tif", {**OUT, "resolution": 200_000}, [{"project": {"to": "EPSG:8857"}}])
    edge = Transformer.from_crs(4326, 8857, always_xy=True).transform(180, 0)[0]
    with rasterio.open(tmp_path / "out.tif") as file:
        assert edge < file.bounds.right == -file.bounds.left < edge + 200_000
