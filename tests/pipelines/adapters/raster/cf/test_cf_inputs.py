"""CF's ways to say what a number means and where it lies. A file and an array in memory must agree."""

import gzip
import shutil

import numpy as np
import pytest
import rasterio
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS

from melrica.pipelines import InputError, transform_raster
from melrica.pipelines.adapters.raster.cf.surface import ArraySurface
from melrica.pipelines.adapters.raster.data_arrays import describe_array
from melrica.pipelines.adapters.raster.describe import describe
from melrica.pipelines.config.input_output import Input

from support.labelled import PLANE, X, Y, opened, stored, surface, with_mapping

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed", "ignore::xarray.SerializationWarning")
TM06 = "EPSG:3763+5780"
PLACE = (10, 0, 44_000, 0, -10, 72_600)
CODES = np.arange(PLANE.size).reshape(PLANE.shape)


def read(path, **keys):
    [part] = describe(Input(path=path, **{"crs": TM06, **keys}), [path]).parts
    return part.surface.read(part.surface.grid.window), part


def marked(dtype, *marks):
    values = CODES.astype(dtype)
    values[0, : len(marks)] = marks
    return values


@pytest.mark.parametrize(
    ("values", "attributes", "missing"),
    [
        (marked("i2", -5), {"_FillValue": np.int16(-5)}, 1),
        (marked("i2", -5, -6), {"_FillValue": np.int16(-5), "missing_value": np.int16(-6)}, 2),
        (marked("f4", -5, -6.1), {"missing_value": [-5, -6.1]}, 2),
        (marked("f4", 9.969209968386869e36), {}, 1),
        (marked("i2", -32767), {}, 1),
        (marked("f4", -3, 600), {"valid_range": np.float32([0, 500])}, 2),
        (marked("f4", -3), {"valid_min": 0.0}, 1),
        (marked("i2", 900), {"valid_max": np.int16(107), "scale_factor": 0.1, "add_offset": 7.0}, 1),
        (marked("i2", 900), {"valid_max": 17.7, "scale_factor": 0.1, "add_offset": 7.0}, 1),
        (marked("i1", -1), {"_FillValue": np.int8(-1), "_Unsigned": "true"}, 1),
    ],
)
def test_missing_values_in_a_file_and_in_memory(tmp_path, values, attributes, missing):
    expected = CODES * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0)
    expected[0, :missing] = np.nan
    path = stored(tmp_path / "in.nc", surface(values, **attributes))
    np.testing.assert_allclose(read(path)[0][0], expected, rtol=1e-6)
    for decoded in (True, False):
        surface_ = describe_array(opened(path, mask_and_scale=decoded).z, crs=TM06)[0].surface
        np.testing.assert_allclose(surface_.read(surface_.grid.window)[0], expected, rtol=1e-6)


def test_unsigned_bytes_and_a_missing_value_spelt_as_text(tmp_path):
    path = stored(tmp_path / "in.nc", surface(marked("i1", -56, 9), _Unsigned="true", missing_value="9"))
    np.testing.assert_array_equal(read(path)[0][0, 0, :3], [200, np.nan, 2])


def test_an_undeclared_code_follows_the_one_rule(tmp_path):
    path = stored(tmp_path / "in.nc", surface(marked("f4", -9999)))
    with pytest.raises(InputError, match=r"input\.nodata: -9999"):
        read(path)
    assert np.isnan(read(path, nodata=-9999)[0]).sum() == 1


@pytest.mark.parametrize(("unit", "metres"), [("km", 1000), ("kilometers", 1000), ("100 m", 100), ("ft", 0.3048)])
def test_axes_in_another_unit(tmp_path, unit, metres):
    data = surface().assign_coords(x=("x", X / metres, {"units": unit}), y=("y", Y / metres, {"units": unit}))
    assert read(stored(tmp_path / "in.nc", data))[1].surface.grid.transform[:6] == pytest.approx(PLACE, abs=1e-7)


@pytest.mark.parametrize("key", ["Units", "unit"])
def test_the_unit_of_an_axis_under_another_key(tmp_path, key):
    data = surface().assign_coords(x=("x", X / 1000, {key: "km"}), y=("y", Y / 1000, {key: "km"}))
    assert read(stored(tmp_path / "in.nc", data))[1].surface.grid.transform[:6] == PLACE


@pytest.mark.parametrize(("across", "along", "sign"), [("degrees_west", "degrees_S", -1), ("degrees", "degrees", 1)])
def test_degrees_west_and_south(tmp_path, across, along, sign):
    x, y = ("x", sign * (np.arange(12) - 19.5), {"units": across}), ("y", sign * -np.arange(9), {"units": along})
    values, part = read(stored(tmp_path / "in.nc", surface().assign_coords(x=x, y=y)), crs="EPSG:4326")
    assert part.bounds == (-20, -8.5, -8, 0.5) and np.array_equal(values[0], PLANE)


@pytest.mark.parametrize(("unit", "crs", "shrink"), [("m", "EPSG:4258", 1000), ("degrees", TM06, 1)])
def test_a_unit_left_from_before_a_reprojection_is_warned_of(tmp_path, unit, crs, shrink):
    data = surface().assign_coords(x=("x", X / shrink, {"units": unit}), y=("y", Y / shrink, {"units": unit}))
    found = describe(Input(path=(path := stored(tmp_path / "in.nc", data)), crs=crs), [path])
    assert found.parts[0].surface.grid.transform[:6] == pytest.approx(np.divide(PLACE, shrink))
    assert [remark.code for remark in found.remarks if remark.warning] == ["axis-unit-ignored"] * 2


@pytest.mark.parametrize(("west", "codes"), [(X - 5, []), (X, ["axis-off-centre"])])
def test_coordinates_at_the_edge_of_their_bounds_are_warned_of(tmp_path, west, codes):
    data = surface().to_dataset().assign(edges=(("x", "side"), np.stack([west, west + 10], 1)))
    data.x.attrs["bounds"] = "edges"
    found = describe(Input(path=(path := stored(tmp_path / "in.nc", data)), crs=TM06), [path])
    assert [remark.code for remark in found.remarks] == codes


def test_a_rotated_pole_is_not_taken_for_the_earths(tmp_path):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    data = surface().assign_coords(x=X / 1000, y=Y / 1000)
    path = stored(tmp_path / "in.nc", with_mapping(data, grid_mapping_name="rotated_latitude_longitude", **pole))
    with pytest.raises(InputError, match="rotated pole"):
        read(path, crs="EPSG:4326")


def test_classes_stored_as_floats(tmp_path):
    data = surface(np.float32(CODES % 2), flag_values=np.float32([0, 1]), flag_meanings="sea land")
    values, part = read(stored(tmp_path / "in.nc", data), crs="EPSG:3763")
    assert part.surface.cells.classes and np.array_equal(values[0], CODES % 2)


def test_the_false_origin_is_in_the_unit_of_the_axes(tmp_path):
    data = surface().assign_coords(x=("x", X / 1000, {"units": "km"}), y=("y", Y / 1000, {"units": "km"}))
    mapping = {**CRS(25829).to_cf(), "false_easting": 500.0}
    del mapping["crs_wkt"]
    part = read(stored(tmp_path / "in.nc", with_mapping(data, **mapping)), crs=None)[1]
    assert CRS(part.crs).to_cf()["false_easting"] == 500_000 and part.surface.grid.transform[:6] == PLACE


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sampled_from([1 / 3600, 1 / 1200, 0.01, 0.05, 0.25]), st.integers(-100, 100), st.integers(30, 400))
def test_float32_axes_give_the_grid_that_was_meant(step, first, count):
    lon, lat = (np.float32(start + step * np.arange(count)) for start in (first / 2, -60))
    data = xarray.DataArray(np.zeros((count, count), "f4"), {"lat": lat, "lon": lon}, ("lat", "lon"))
    west, south, east, _ = describe_array(data, crs="EPSG:4326")[0].bounds
    assert (west, south, east) == pytest.approx((first / 2 - step / 2, -60 - step / 2, west + count * step), abs=4e-6)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.T,
        lambda data: data[::-1, ::-1],
        lambda data: data.rename(x="a", y="b"),
        lambda data: data.assign_coords(x=X.astype("f4"), y=Y.astype("f4")),
        lambda data: data.assign_coords(lat=data * 0 + 40, lon=data * 0 - 8),
        lambda data: data.rename(x="easting", y="northing").swap_dims(easting="column", northing="row"),
        lambda data: data.expand_dims(time=[np.datetime64("2020-01-01", "ns")]).transpose("x", "time", "y"),
    ],
)
def test_any_order_and_naming_of_the_axes(tmp_path, change):
    values, part = read(stored(tmp_path / "in.nc", change(surface())))
    assert part.surface.grid.transform[:6] == PLACE and np.array_equal(values[0], PLANE)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data.drop_vars(["x", "y"]), "has no place"),
        (lambda data: data.assign_coords(x=np.arange(12), y=np.arange(9)), "has no place"),
        (lambda data: data.assign_coords(lat=data * 0 + 40).drop_vars(["x", "y"]), "a position for each cell"),
        (lambda data: data.drop_isel(x=5), "not evenly spaced"),
        (lambda data: data[:1], "size of its cells is not known"),
        (lambda data: data.assign_coords(x=("x", X / 1000, {"units": "degrees_east"})), "does not fit the CRS"),
        (lambda data: data.assign_coords(x=("x", X, {"units": "miles"})), "does not fit the CRS"),
        (lambda data: data.assign_attrs(valid_range=[9, 1]), "valid range"),
        (lambda data: data.assign_attrs(units="K"), "not a known unit of height"),
    ],
)
def test_a_file_and_an_array_are_refused_alike(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        read(stored(tmp_path / "in.nc", change(surface())))
    with pytest.raises(InputError, match=words) as raised:
        transform_raster(change(surface()), steps=[{"heights": {"to": 5621}}], crs=TM06)
    assert "input." not in str(raised.value)


@pytest.mark.parametrize(
    ("attributes", "crs", "sign"),
    [
        ({"positive": "down"}, TM06, -1),
        ({"standard_name": "sea_floor_depth_below_geoid"}, TM06, -1),
        ({"positive": "up"}, TM06, 1),
        ({"positive": "up"}, "EPSG:3763+10349", -1),
        ({"positive": "down"}, "EPSG:3763+10349", 1),
        ({"positive": "down"}, "EPSG:3763", 1),
    ],
)
def test_the_direction_of_the_values(tmp_path, attributes, crs, sign):
    assert np.array_equal(read(stored(tmp_path / "in.nc", surface(**attributes)), crs=crs)[0][0], sign * PLANE)


def test_the_stale_direction_in_an_output_of_the_first_release_is_ignored(tmp_path):
    earlier = with_mapping(surface(positive="up"), crs_wkt=CRS("EPSG:3763+10349").to_wkt())
    path = stored(tmp_path / "in.nc", earlier.assign_attrs(MELRICA_VERSION="0.1.0"))
    assert np.array_equal(read(path, crs=None)[0][0], PLANE)


def test_a_mapping_with_no_datum_is_completed_or_warned_of(tmp_path):
    own = {
        key: value for key, value in CRS(3763).to_cf().items() if "origin" in key or "false" in key or "meridian" in key
    }
    path = stored(tmp_path / "in.nc", with_mapping(surface(), grid_mapping_name="transverse_mercator", **own))
    assert describe(Input(path=path, crs=TM06), [path]).remarks == ()
    assert "names no datum" in describe(Input(path=path), [path]).remarks[0].message


def test_rain_is_not_taken_for_heights(tmp_path):
    values, part = read(
        stored(tmp_path / "in.nc", surface(units="mm", long_name="Daily precipitation")), crs="EPSG:3763"
    )
    assert not part.has_heights and np.array_equal(values[0], PLANE)


@pytest.mark.parametrize("form", ["classic", "gz", "group", "zarr 2", "zarr 3", "zipped zarr", "gdal zarr"])
def test_containers(tmp_path, form):
    data = surface(np.where(CODES == 3, np.float32(-5), PLANE), _FillValue=np.float32(-5))
    if "zarr" in form:
        path = stored(tmp_path / "in.zarr", data, zarr_format=3 if "3" in form else 2)
    else:
        options = {"group": "a/b"} if form == "group" else {"format": "NETCDF3_CLASSIC"}
        path = stored(tmp_path / "in.nc", data, **options)
    if form == "gz":
        (path := tmp_path / "in.nc.gz").write_bytes(gzip.compress((tmp_path / "in.nc").read_bytes()))
    elif form == "zipped zarr":
        path = tmp_path / shutil.make_archive(tmp_path / "in", "zip", tmp_path, "in.zarr")
    elif form == "gdal zarr":
        path = tmp_path / "gdal.zarr"
        with rasterio.open(path, "w", "Zarr", 12, 9, 1, "EPSG:3763", rasterio.Affine(*PLACE), "float32", -5) as file:
            file.write(data.values, 1)
    values, part = read(path, crs="EPSG:5780" if form == "gdal zarr" else TM06)
    np.testing.assert_array_equal(values[0], np.where(CODES == 3, np.nan, PLANE))
    assert part.surface.grid.transform[:6] == PLACE


@pytest.mark.parametrize(("name", "order"), [("in.nc", -1), ("in.zarr", 1)])
def test_a_compressed_chunk_is_decoded_once(tmp_path, monkeypatch, name, order):
    decoded, sound = [], ArraySurface._from_store
    monkeypatch.setattr(ArraySurface, "_from_store", lambda *given: decoded.append(given[2]) or sound(*given))
    encoding = {"zlib": True, "chunksizes": (300, 7)} if name == "in.nc" else {"chunks": (300, 7)}
    for seed in (1, 2):  # The second replaces the first.
        values = np.random.default_rng(seed).random((700, 12), "f4")
        data = xarray.DataArray(values, {"y": Y[0] - 10 * np.arange(700), "x": X}, ("y", "x"), "z")
        path = stored(tmp_path / name, data[::order, ::order], encoding={"z": encoding})
        [part] = describe(Input(path=path, crs=TM06), [path]).parts
        decoded.clear()
        for window in part.surface.grid.window.cut(90, 5):
            assert np.array_equal(part.surface.read(window)[0], values[window.within(part.surface.grid.window)])
        assert [window.shape[0] for window in decoded] == [300, 300, 100][::order]


def test_what_holds_no_raster_is_refused_in_words(tmp_path):
    with pytest.raises(InputError, match="holds no grid"):
        read(stored(tmp_path / "series.nc", xarray.Dataset({"level": ("time", [1.0, 2.0])})))
    store = stored(tmp_path / "in.zarr", surface())
    with pytest.raises(InputError, match="folder of the whole store"):
        read(store / "z")
    (store / "z" / "0.0").write_bytes(b"cut")
    with pytest.raises(InputError, match="damaged"):
        read(store)
    two = xarray.Dataset({"a": surface(), "b": surface()[::2].rename(y="y2")})
    with pytest.raises(InputError, match=r"different grids: 1 \(a\), 2 \(b\)"):
        read(path := stored(tmp_path / "two.nc", two))
    assert read(path, band=2)[0].shape == (1, 5, 12)


def test_every_statement_in_a_grid_mapping_counts(tmp_path):
    def remarks(**more):
        path = stored(tmp_path / "in.nc", with_mapping(surface(), **{**CRS(3763).to_cf(), **more}))
        return [remark.code for remark in describe(Input(path=path), [path]).remarks]

    assert remarks(epsg_code="EPSG:3763", spatial_ref=CRS(3763).to_wkt("WKT1_ESRI")) == []
    assert remarks(false_easting=200_000.0) == ["parameters-differ"]
    with pytest.raises(InputError, match=r"epsg_code of in\.nc do not state the same CRS"):
        remarks(epsg_code="EPSG:27493")


def test_a_zarr_chunk_that_is_read_as_zero_is_named(tmp_path):
    path = stored(tmp_path / "in.zarr", surface(PLANE.astype("int16")), encoding={"z": {"chunks": (4, 4)}})

    def warned(**keys):
        return "chunks-absent" in [one.code for one in describe(Input(path=path, crs=TM06, **keys), [path]).remarks]

    assert not warned()
    (path / "z" / "0.0").unlink()
    assert warned() and not warned(nodata=0)
