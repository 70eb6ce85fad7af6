"""`transform_raster` keeps every label that is still true."""

import numpy as np
import pytest
import rasterio
import xarray

from melrica.pipelines import InputError, MelricaWarning, PipelineError, transform_raster

from support.labelled import PLANE, X, Y, surface

TO_EVRF = {"steps": [{"heights": {"to": 5621}}], "crs": "EPSG:3763+5780"}
pytestmark = pytest.mark.filterwarnings("error::melrica.pipelines.MelricaWarning")


def in_degrees(kind="f8"):
    axes = {"lat": (39 + np.arange(9) / 3600).astype(kind), "lon": (-8 + np.arange(12) / 3600).astype(kind)}
    labels = {**axes, "time": np.datetime64("2020-01-01", "ns")}
    return xarray.DataArray(PLANE, labels, ("lat", "lon"), attrs={"units": "metres", "long_name": "Terrain", "runs": 3})


@pytest.mark.parametrize("before", [in_degrees(), in_degrees("f4").T, in_degrees()[::-1, ::-1].chunk(5)])
def test_when_only_heights_change_the_axes_are_identical(before):
    after = transform_raster(before, **TO_EVRF | {"crs": "EPSG:4258+5780"})
    assert (after.name, after.dims) == (None, before.dims) and before.attrs.items() <= after.attrs.items()
    xarray.testing.assert_identical(after.coords.to_dataset().drop_vars("spatial_ref"), before.coords.to_dataset())
    change = (after - before).values
    assert change.shape == before.shape and np.ptp(change) < 1e-3 and -0.3 < change.mean() < -0.2


def test_axes_are_named_for_the_new_crs(tmp_path):
    before = in_degrees().assign_coords(area=(("lat", "lon"), PLANE)).rename("dem")
    assert "area" in transform_raster(before, **TO_EVRF | {"crs": "EPSG:4258+5780"}).coords
    with pytest.warns(MelricaWarning, match="left out: area"):
        after = transform_raster(before, steps=[{"project": {"to": 3763}}], crs=4258)
    assert (after.name, after.dims, after.x.units, after.units) == ("dem", ("y", "x"), "m", "metres")
    assert {*after.coords} == {"x", "y", "time", "spatial_ref"}
    after.rio.to_raster(tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.crs.to_epsg() == 3763 and file.xy(0, 0) == (after.x[0], after.y[0])
    back = transform_raster(after.rename(x="easting", y="northing"), steps=[{"project": {"to": 4258}}])
    assert back.dims == ("lat", "lon") and back.lon.units == "degrees_east"


def test_a_dataset_with_dates():
    stack = xarray.concat([surface(), surface() + 9], "time").expand_dims(member=["a", "b"])
    before = xarray.Dataset(
        {"old": stack, "new": surface(), "rain": surface(), "cost": ("time", [3, 4])}, attrs={"a": 1}
    )
    with pytest.raises(InputError, match=r'values=\{"dem": "heights"\}'):
        transform_raster(before, **TO_EVRF)
    after = transform_raster(before, values={"old": "heights", "new": "heights", "rain": "continuous"}, **TO_EVRF)
    assert list(after) == list(before) and after.attrs.pop("melrica_provenance") and after.old.dims == stack.dims
    assert after.attrs == before.attrs
    change = (after - before).compute()
    for name, expected in {"old": -0.257, "new": -0.257, "rain": 0, "cost": 0}.items():
        np.testing.assert_allclose(change[name], expected, atol=2e-3)


def test_classes_are_not_blended():
    codes = surface(np.where(np.arange(108).reshape(9, 12) % 2, 10, 80).astype("i2"))
    moving = {"steps": [{"project": {"to": 3035}}], "crs": 3763}
    with pytest.warns(MelricaWarning, match='`values="classes"`'):
        transform_raster(codes, **moving)
    moved = transform_raster(codes, values="classes", **moving).values
    assert set(moved[np.isfinite(moved)]) == {10, 80}


def test_codes_for_missing_heights():
    with pytest.raises(InputError, match="`nodata=-9999`"):
        transform_raster(surface().where(X[0] < surface().x, -9999), **TO_EVRF).compute()
    doubtful = surface().where(X[0] < surface().x, -999)
    with pytest.warns(MelricaWarning, match="`nodata=-999`.*`nodata=numpy.nan`"):
        transform_raster(doubtful, **TO_EVRF).compute()
    assert transform_raster(doubtful, nodata=-999, **TO_EVRF).count() == PLANE.size - Y.size
    assert transform_raster(doubtful, nodata=np.nan, **TO_EVRF).count() == PLANE.size


@pytest.mark.parametrize("wrong", [{"values": "depths"}, {"values": {"absent": "heights"}}, {"nodata": "none"}])
def test_wrong_arguments_are_named(wrong):
    with pytest.raises(PipelineError, match=f"`{next(iter(wrong))}`"):
        transform_raster(surface(), **TO_EVRF, **wrong)
