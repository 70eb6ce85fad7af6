import numpy as np
import pytest
import rasterio
import xarray
from pyproj import CRS

from melrica.transforms.crs.recognition import recognise

from support.runs import MAIN_STEPS, refusal, run
from support.synthetic_gravity import stations, write_dem, write_stations


def write_raster(path, values, crs, corner, cell, nodata=None):
    count, height, width = values.shape
    transform = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, values.dtype, nodata) as file:
        file.write(values)


@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_it_holds_what_the_geotiff_holds(tmp_path, compress):
    write_dem(tmp_path / "dem.tif", crs="EPSG:27493+5780", side=300)
    run(tmp_path, "dem.tif", {"path": "out.tif", "report": False}, MAIN_STEPS)
    run(tmp_path, "dem.tif", {"path": "out.nc", "compress": compress, "report": False}, MAIN_STEPS)
    with rasterio.open(tmp_path / "out.tif") as tif, rasterio.open(tmp_path / "out.nc") as nc:
        assert nc.transform.almost_equals(tif.transform) and nc.nodata == tif.nodata
        assert np.array_equal(nc.read(), tif.read())
        assert recognise(nc.crs.to_wkt()).reference.label == "EPSG:3763+5621"
        expected, tags, (x, y) = tif.read(1, masked=True).filled(np.nan), tif.tags(), tif.xy(0, 0)
    with xarray.open_dataset(tmp_path / "out.nc", decode_coords="all") as dataset:
        assert np.array_equal(dataset.height, expected, equal_nan=True)
        assert (dataset.x[0], dataset.y[0]) == (x, y)
        assert dataset.height.attrs == {"long_name": "EVRF2007 height", "units": "m"}
        assert dataset.height.encoding["zlib"] == (compress == "deflate")
        assert dataset.crs.attrs["grid_mapping_name"] == "transverse_mercator"
        ours = {name: text for name, text in tags.items() if name.startswith("MELRICA")}
        assert ours and ours.keys() <= dataset.attrs.keys()


@pytest.mark.parametrize(
    ("crs", "corner", "cell", "shape"),
    [
        ("EPSG:4258+5780", (-8, 40), 0.01, (3, 4)),
        ("EPSG:4326", (179.98, -17), 0.01, (3, 4)),
        ("EPSG:3763+5780", (0, 0), 10, (1, 1)),
        ("EPSG:20790", (200_000, 300_000), 10, (1, 4)),
        ("ESRI:102163", (0, 0), 10, (3, 4)),
        ("EPSG:3035", (2_800_000, 2_000_000), 10, (3, 4)),
        ("EPSG:5514", (-700_000, -1_100_000), 10, (3, 4)),
        ("EPSG:2056", (2_600_000, 1_200_000), 10, (3, 4)),
        ("EPSG:27572", (600_000, 2_200_000), 10, (3, 4)),
        ("EPSG:2232+6360", (3_000_000, 1_500_000), 10, (3, 4)),
    ],
)
def test_any_crs_and_shape_survive_reopening(tmp_path, crs, corner, cell, shape):
    values = np.arange(np.prod(shape), dtype="float32").reshape(1, *shape)
    write_raster(tmp_path / "in.tif", values, crs, corner, cell)
    steps = [{"project": {"to": crs.partition("+")[0]}}]
    run(tmp_path, {"path": "in.tif", "crs": crs}, {"path": "out.nc", "report": False}, steps)
    with rasterio.open(tmp_path / "out.nc") as nc:
        assert recognise(nc.crs.to_wkt(version="WKT2_2019")).reference.label == recognise(crs).reference.label
        assert nc.transform.almost_equals(rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1]))
        assert np.array_equal(nc.read(), values)


def test_bands_get_valid_and_distinct_names(tmp_path):
    values = np.arange(36, dtype="int16").reshape(3, 3, 4)
    write_raster(tmp_path / "in.tif", values, "EPSG:3763", (0, 0), 10, nodata=-1)
    with rasterio.open(tmp_path / "in.tif", "r+") as file:
        file.descriptions = ("x", "2/ré d", "")
        file.scales = (1, 1, 0.5)
        file.update_tags(**{"a/b": "Évora"})
    run(tmp_path, "in.tif", {"path": "out.nc", "report": False}, [{"project": {"to": 3763}}])
    with xarray.open_dataset(tmp_path / "out.nc", decode_coords="all") as dataset:
        assert list(dataset) == ["x_1", "r_d", "band_3"]
        assert (dataset.r_d.long_name, dataset.a_b) == ("2/ré d", "Évora")
        assert np.array_equal(dataset.band_3, values[2] / 2)


def test_normal_heights_keep_their_own_vertical_crs(tmp_path):
    write_stations(tmp_path / "stations.csv", *stations(50))
    run(tmp_path, {"path": "stations.csv", "crs": "EPSG:4258+5780"}, "out.nc", [{"grid": {"resolution": 0.05}}])
    with xarray.open_dataset(tmp_path / "out.nc", decode_coords="all") as dataset:
        assert list(dataset) == ["normal_height", "separation", "standard_error"]
        assert dataset.separation.dims == ("lat", "lon") and dataset.separation.units == "m"
        assert CRS.from_cf(dataset.crs.attrs).sub_crs_list[1].name == "Normal height on Cascais"
    (tmp_path / "out.nc.lineage.json").unlink()
    again = [{"normal_heights": {"stations": "stations.csv"}}]
    assert "Normal height on Cascais" in refusal(tmp_path, {"path": "out.nc", "band": 1}, "again.tif", again)
