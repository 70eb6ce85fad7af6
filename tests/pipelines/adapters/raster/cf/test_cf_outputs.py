"""NetCDF and Zarr outputs keep what is still true, and only that."""

import numpy as np
import pytest
import rasterio
import xarray
from pyproj import CRS, Proj

from melrica.pipelines.adapters.raster.cf.mapping import mapping_attributes
from melrica.pipelines.adapters.raster.describe import describe
from melrica.pipelines.adapters.raster.geobox import GeoBox
from melrica.pipelines.config.input_output import Input
from melrica.transforms.crs.recognition import recognise

from support.labelled import PLANE, X, Y, opened, stored, surface
from support.rasters import D73
from support.runs import MAIN_CHAIN, lineage_of, melrica, refusal, run

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
DATES = np.array(["2020-01-01", "2021-06-30"], "datetime64[ns]")
TO_EVRF = [{"heights": {"to": 5621}}]
TM06 = "EPSG:3763+5780"


def out(name):
    return {"path": name, "report": False}


def survey():
    """Heights at two dates, their error, and a land cover."""
    heights = xarray.concat([surface(), surface() + 50], xarray.DataArray(DATES, dims="time", name="time"))
    heights[1, :4] = np.nan
    cover = surface(np.where(X[6] > X, 1, 7).astype("u1") * np.ones((9, 1), "u1"))
    variables = {
        "cover": cover.assign_attrs(flag_values=np.uint8([1, 7]), flag_meanings="forest bare_rock"),
        "error": surface(PLANE * 0 + 2, units="m", standard_name="surface_altitude standard_error"),
        "dem": heights.assign_attrs(units="m", standard_name="surface_altitude", ancillary_variables="error gone"),
        "time_bnds": (("time", "nv"), np.stack([DATES, DATES + np.timedelta64(1, "D")], 1)),
    }
    dataset = xarray.Dataset(variables, {"sensor": "lidar"}, {"institution": "Évora", "version": 3})
    dataset.time.attrs["bounds"], dataset.time.encoding["units"] = "time_bnds", "days since 2020-01-01"
    return dataset


@pytest.mark.parametrize(("source", "name"), [("in.nc", "out.zarr"), ("in.zarr", "out.nc")])
def test_each_variable_and_date_is_converted_by_its_own_meaning(tmp_path, source, name):
    stored(tmp_path / source, survey())
    assert "warning: The heights" not in run(tmp_path, {"path": source, "crs": D73}, out(name)).output
    made = opened(tmp_path / name)
    x, y, _ = MAIN_CHAIN.transform(*np.meshgrid(made.x, made.y), np.zeros(made.error.shape), direction="INVERSE")
    plane = 100 + (x - X[0]) / 10 + (y - Y[0]) / 20
    inner = (x > X[0]) & (x < X[-1]) & (y < Y[4]) & (y > Y[-1])
    for date, lift in enumerate((0, 50)):
        expected = MAIN_CHAIN.transform(x, y, plane + lift)[2]
        np.testing.assert_allclose(made.dem.values[date][inner], expected[inner], atol=1e-3)
    assert made.dem[1].count() < made.dem[0].count() == lineage_of(tmp_path / name)["layers"][0]["count"]
    assert np.unique(made.error.values[inner]).tolist() == [2] and np.unique(made.cover.values[inner]).tolist() == [
        1,
        7,
    ]
    assert made.cover.encoding["dtype"] == "uint8" and made.cover.flag_meanings == "forest bare_rock"
    assert np.array_equal(made.time, DATES) and np.array_equal(made.time_bnds, survey().time_bnds)
    assert (made.dem.sensor.item(), made.dem.ancillary_variables) == ("lidar", "error")
    assert (made.institution, made.version) == ("Évora", 3)
    assert melrica("verify", tmp_path / name).exit_code == 0


def test_a_geotiff_keeps_the_dates_and_a_band_chooses_one(tmp_path):
    stored(tmp_path / "in.nc", survey().dem)
    run(tmp_path, {"path": "in.nc", "crs": TM06}, out("out.tif"), TO_EVRF)
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.descriptions == ("time 2020-01-01", "time 2021-06-30")
        assert file.read(masked=True)[:, -1, 0].tolist() == pytest.approx(
            PLANE[-1, 0] + np.array([0, 50]) - 0.257, abs=2e-3
        )
    run(tmp_path, {"path": "in.nc", "crs": TM06, "band": 2}, out("one.nc"), TO_EVRF)
    assert np.array_equal(opened(tmp_path / "one.nc").height.time, DATES[1:])
    assert "one surface" in refusal(
        tmp_path, {"path": "in.nc", "crs": TM06}, {"path": "u.tif", "uncertainty": True}, TO_EVRF
    )


def test_variables_that_do_not_show_their_meaning(tmp_path):
    source = {"path": stored(tmp_path / "in.nc", xarray.Dataset({"a": surface(), "b": surface()})), "crs": TM06}
    assert "input.band" in refusal(tmp_path, source, out("out.nc"), TO_EVRF)
    stored(tmp_path / "in.nc", xarray.Dataset({"a": surface(), "elevation": surface()}))
    assert "The values of a are taken as other" in " ".join(
        run(tmp_path, source, out("out.nc"), TO_EVRF).output.split()
    )
    made = opened(tmp_path / "out.nc")
    np.testing.assert_allclose(made.a - made.elevation, 0.257, atol=2e-3)


def test_sheets_with_dates_are_one_mosaic(tmp_path):
    (tmp_path / "in").mkdir()
    for name, columns in (("west.nc", slice(5)), ("east.zarr", slice(5, None))):
        stored(tmp_path / "in" / name, survey().dem.isel(x=columns))
    run(tmp_path, source := {"path": "in", "crs": TM06, "mosaic": True}, out("out.nc"), TO_EVRF)
    np.testing.assert_allclose(opened(tmp_path / "out.nc").dem, survey().dem - 0.257, atol=2e-3)
    stored(tmp_path / "in" / "west.nc", survey().dem.isel(x=slice(5), time=[1, 0]))
    assert "dates" in refusal(tmp_path, source, out("out.nc"), TO_EVRF)


def test_attributes_that_the_steps_make_untrue(tmp_path):
    untrue = {"esri_pe_string": CRS(27493).to_wkt("WKT1_ESRI"), "vertical_datum": "Cascais", "note": "in EPSG:27493"}
    untrue |= {"standard_name": "surface_altitude", "actual_range": [1, 2], "cellsize": 10}
    data = surface(positive="up", long_name="Height above Cascais", method="lidar", **untrue).to_dataset()
    stored(tmp_path / "in.nc", data.assign_attrs(proj4="+proj=tmerc", history="made in EPSG:27493"))
    result = melrica("convert", tmp_path / "in.nc", tmp_path / "out.nc", "--from", D73, "--to", "EPSG:3763+10349")
    made = opened(tmp_path / "out.nc")
    assert result.exit_code == 0 and made.height.max() < 0
    assert (made.height.positive, made.height.method, made.height.long_name) == ("down", "lidar", "ZH Portugal depth")
    assert not untrue.keys() & made.height.attrs.keys() and "proj4" not in made.attrs
    assert made.history.startswith("made in EPSG:27493\n")


def test_a_component_along_an_old_axis_loses_that_name(tmp_path):
    winds = {name: surface(standard_name=name, units="m s-1") for name in ("x_wind", "eastward_wind")}
    stored(tmp_path / "in.nc", xarray.Dataset(winds))
    run(tmp_path, {"path": "in.nc", "crs": 3763}, out("out.nc"), [{"project": {"to": 3035}}])
    made = opened(tmp_path / "out.nc")
    assert [made[name].attrs.get("standard_name") for name in winds] == [None, "eastward_wind"]


@pytest.mark.parametrize(
    ("code", "named"), [(3763, True), (3035, True), (3857, True), (3448, True), (2062, False), (2056, False)]
)
def test_cfs_own_parameters_mean_the_same_place_or_are_left_out(code, named):
    attributes = mapping_attributes(GeoBox(rasterio.Affine.identity(), 1, 1), recognise(f"EPSG:{code}").reference, None)
    assert ("grid_mapping_name" in attributes) == named
    if named:
        del attributes["crs_wkt"], attributes["spatial_ref"]
        corner = CRS(code).area_of_use.bounds[2:]
        assert Proj(CRS.from_cf(attributes))(*corner) == pytest.approx(Proj(code)(*corner), abs=1e-6)


def test_a_legend_goes_through_netcdf_and_back(tmp_path):
    with rasterio.open(
        tmp_path / "in.tif", "w", "GTiff", 2, 2, 1, 3763, rasterio.Affine(10, 0, 0, 0, -10, 0), "uint8", 0
    ) as file:
        file.write(np.uint8([[[1, 2], [2, 0]]]))
    names = "<Category/><Category>Água doce</Category><Category>Mato</Category>"
    legend = f'<PAMDataset><PAMRasterBand band="1"><CategoryNames>{names}</CategoryNames></PAMRasterBand></PAMDataset>'
    (tmp_path / "in.tif.aux.xml").write_text(legend, "utf-8")
    assert "the legend" not in run(tmp_path, "in.tif", out("out.nc"), [{"project": {"to": 3763}}]).output
    codes = opened(tmp_path / "out.nc").band_1
    assert (codes.flag_values.tolist(), codes.flag_meanings) == ([1, 2], "Agua_doce Mato")
    [part] = describe(Input(path=tmp_path / "out.nc"), [tmp_path / "out.nc"]).parts
    assert part.surface.cells.classes and part.surface.cells.bands[0].legend.names == ("", "Água doce", "Mato")


def test_gdal_reads_a_zarr_output_and_a_run_can_copy_its_grid(tmp_path):
    stored(tmp_path / "in.nc", surface())
    run(tmp_path, {"path": "in.nc", "crs": D73}, {**out("out.zarr"), "compress": "deflate", "resolution": 7})
    run(tmp_path, {"path": "in.nc", "crs": D73}, {**out("out.tif"), "like": "out.zarr"})
    with rasterio.open(f'ZARR:"{tmp_path / "out.zarr"}":/height') as zarr, rasterio.open(tmp_path / "out.tif") as tif:
        assert zarr.transform.almost_equals(tif.transform) and "EVRF2007" in zarr.crs.to_wkt()
        assert zarr.nodata == tif.nodata and np.array_equal(zarr.read(), tif.read())
    assert b"blosc" not in (tmp_path / "out.zarr" / ".zmetadata").read_bytes()  # Some builds of GDAL lack it.
