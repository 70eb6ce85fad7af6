"""`load` and `save` while a `dask.distributed` client is the scheduler. Its one worker is a process, on loopback."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray

from melrica.pipelines import InputError, MelricaWarning, load, run, save
from melrica.pipelines.labelled.tracing import trace

from support.labelled import PLANE, opened, stored, surface
from support.loading import QUIET, dem_pipeline, is_recorded_as_changed, spots, spots_pipeline
from support.rasters import D73, read_raster, write_hills
from support.runs import MAIN_CHAIN, write_pipeline

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::melrica.transforms.errors.MelricaWarning")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_raster_is_computed_on_the_cluster(client, tmp_path):
    run(path := dem_pipeline(tmp_path, (300, 40)))
    expected, dem = read_raster(tmp_path / "out.tif")[0], load(path, chunk_size=256)
    for name, data, rise in (("same", dem, 0), ("raised", dem + 2, 2), ("persisted", dem.persist() + 2, 2)):
        before = tasks_run(client)
        save(data, output := tmp_path / f"{name}.tif", overrides=QUIET)
        np.testing.assert_array_equal(read_raster(output)[0], expected.astype("float32") + rise)
        assert tasks_run(client) > before and is_recorded_as_changed(output) == bool(rise)
    assert trace(dem.compute()).untouched
    write_hills(tmp_path / "in.tif", (30, 40))
    with pytest.raises(InputError, match="after `load`"):
        (dem + 3).compute()


def test_so_is_a_netcdf_whose_dates_are_in_months(client, tmp_path):
    months = xarray.DataArray([0, 1], dims="time", attrs={"units": "months since 2020-01-01"})
    stored(tmp_path / "in.nc", surface().expand_dims(time=2).assign_coords(time=months))
    source = {"path": "in.nc", "crs": "EPSG:3763+5780"}
    dem = load(write_pipeline(tmp_path, source, "out.nc", [{"heights": {"to": 5621}}]))
    save(dem + 1, tmp_path / "out.nc", overrides=QUIET)
    made = opened(tmp_path / "out.nc", decode_times=False)
    np.testing.assert_allclose(made.height, [PLANE + 1 - 0.257] * 2, atol=2e-3)
    assert made.time.values.tolist() == [0, 1] and made.time.units == months.units


def test_a_layer_is_computed_on_the_cluster_and_its_warnings_reach_the_client(client, tmp_path):
    given = spots(3, [100, 200, 1500])
    frame = load(spots_pipeline(tmp_path, given), chunk_size=2)
    with pytest.warns(MelricaWarning, match="lie above"):
        computed = frame.compute()
        client.run(int)  # The warning travels apart from the result.
    assert trace(computed).untouched
    save(frame, tmp_path / "same.gpkg")
    save(frame.assign(n=1), tmp_path / "changed.gpkg", overrides=QUIET)
    expected = MAIN_CHAIN.transform(*given.get_coordinates(include_z=True).T.values)[2]
    for name in ("same.gpkg", "changed.gpkg"):
        np.testing.assert_allclose(geopandas.read_file(tmp_path / name)["H"], expected, rtol=0, atol=1e-4)
        assert is_recorded_as_changed(tmp_path / name) == (name == "changed.gpkg")


def test_so_is_a_table(client, tmp_path):
    (tmp_path / "in.csv").write_text("id,x,y,z\nA,0,0,100\nB,10,10,200\n")
    frame = load(write_pipeline(tmp_path, {"path": "in.csv", "crs": D73}, "out.csv"), chunk_size=1)
    save(frame[frame["id"] == "B"], tmp_path / "out.csv", overrides=QUIET)
    [row] = pd.read_csv(tmp_path / "out.csv")[["x", "y", "z"]].values
    np.testing.assert_allclose(row, MAIN_CHAIN.transform(10, 10, 200), rtol=0, atol=1e-4)
