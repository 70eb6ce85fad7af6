import dask
import numpy as np
import pytest
import rioxarray

from melrica import pipelines
from melrica.pipelines import InputError, PipelineError, transform_coordinates, transform_frame, transform_raster

from support.rasters import D73, read_raster, write_hills
from support.runs import MAIN_CHAIN, MAIN_STEPS, run, write_pipeline


def never(*arguments, **more):
    raise AssertionError("something was computed")


def test_the_public_names_stay():
    assert {"run", "transform_coordinates", "transform_frame", "transform_raster", "MelricaError"} <= set(
        pipelines.__all__
    )
    assert all(getattr(pipelines, name) for name in pipelines.__all__)


def test_run_reports_and_raises(tmp_path):
    write_hills(tmp_path / "in" / "good.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in", "crs": D73}, "out/{stem}.tif")
    assert pipelines.run(path, overrides={"output.resolution": 20}).written[0].output == tmp_path / "out" / "good.tif"
    (tmp_path / "in" / "bad.tif").write_text("no")
    with pytest.raises(InputError, match=r"bad\.tif"):
        pipelines.run(path)
    summary = pipelines.run(path, check=False)
    assert ([result.status for result in summary.results], summary.exit_status) == (["failed", "skipped"], 1)


def test_coordinates_keep_their_shape_and_are_not_overwritten():
    x = np.array([[0.0, 100], [200, np.nan]])
    y = np.where(np.isnan(x), np.nan, 50.0)
    moved = transform_coordinates(x, y, 100, crs=D73, steps=MAIN_STEPS)
    np.testing.assert_allclose(np.array(moved)[:, 0], MAIN_CHAIN.transform(x[0], y[0], [100, 100]), atol=1e-6)
    assert moved[0].shape == (2, 2) and np.isnan(moved[0][1, 1]) and x[0, 1] == 100
    with pytest.raises(PipelineError, match="Did you mean `helmert`"):
        transform_coordinates(0, 0, crs=D73, steps=[{"helmet": {"to": 4258}}])


def test_frames_in_memory_and_lazy():
    import dask_geopandas
    import geopandas

    x, y, z = np.linspace(0, 9000, 10), np.linspace(0, -5000, 10), np.linspace(0, 900, 10)
    frame = geopandas.GeoDataFrame({"n": range(10)}, geometry=geopandas.points_from_xy(x, y, z), crs=27493)
    partitioned = dask_geopandas.from_geopandas(frame, npartitions=3)
    with dask.config.set(scheduler=never):
        lazy = transform_frame(partitioned, steps=MAIN_STEPS, crs=D73)
    for moved in (transform_frame(frame, steps=MAIN_STEPS, crs=D73), lazy.compute()):
        np.testing.assert_allclose(moved.get_coordinates(include_z=True).T, MAIN_CHAIN.transform(x, y, z), atol=1e-6)
        assert [crs.to_epsg() for crs in moved.crs.sub_crs_list] == [3763, 5621]


@pytest.mark.parametrize("opening", [{"chunks": 300}, {"masked": True}])
def test_a_data_array_stays_lazy_and_equals_the_file(tmp_path, opening):
    def pierce(file):
        file.write(np.full((5, 5), -9999, "float32"), 1, window=((10, 15), (1020, 1025)))

    write_hills(tmp_path / "in.tif", (100, 1200), nodata=-9999, edit=pierce)
    run(tmp_path, {"path": "in.tif", "crs": D73}, {"path": "out.tif", "report": False})
    values, x, y = read_raster(tmp_path / "out.tif")
    with rioxarray.open_rasterio(tmp_path / "in.tif", **opening) as array:
        with dask.config.set(scheduler=never):
            moved = transform_raster(array, steps=MAIN_STEPS, crs="EPSG:5780")
        assert moved.chunks and moved.dims == ("band", "y", "x") and "EVRF2007" in moved.rio.crs.to_wkt()
        np.testing.assert_array_equal(moved.values[0], values)
    np.testing.assert_array_equal(moved.x, x[0])
    np.testing.assert_array_equal(moved.y, y[:, 0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda **more: transform_coordinates([1, 2], [1, 2, 3], crs=D73, **more), "of one shape"),
        (lambda **more: transform_coordinates("east", 2, crs=D73, **more), "not numbers"),
        (lambda **more: transform_coordinates(1, 2, 3, crs=None, **more), r"^The data has no CRS. .* in `crs`"),
        (lambda **more: transform_frame({}, **more), "not a GeoDataFrame"),
        (lambda **more: transform_raster(np.zeros((2, 2)), **more), "not a DataArray"),
    ],
)
def test_wrong_arguments_are_refused_in_words(call, words):
    with pytest.raises(InputError, match=words):
        call(steps=MAIN_STEPS)


def test_a_lazy_frame_of_unknown_place_is_warned_of_the_islands():
    dask_geopandas = pytest.importorskip("dask_geopandas")
    import geopandas

    frame = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([-27.2], [38.7]), crs=4665)
    with pytest.warns(pipelines.MelricaWarning, match="EPSG:5027.*calculate_spatial_partitions"):
        transform_frame(dask_geopandas.from_geopandas(frame, npartitions=1), steps=[{"helmert": {"to": 5013}}])
