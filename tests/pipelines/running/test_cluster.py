"""The same plans on `dask scheduler` and two `dask worker` processes, all on loopback."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pyogrio
import pytest
import xarray

from melrica import pipelines
from melrica.pipelines.grids.reading import StoredGrid
from melrica.pipelines.planning.pipeline import load_pipeline
from melrica.pipelines.running.batch import Observer, Options, run_pipeline
from melrica.pipelines.running.executors import open_executor

from support.clouds import write_cloud
from support.labelled import opened, stored, surface
from support.rasters import D73, write_hills, write_shift_grid
from support.runs import MAIN_STEPS, melrica, write_pipeline

distributed = pytest.importorskip("distributed")
DATA = Path(__file__).parents[3] / "data"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    contact = folder / "scheduler.json"

    def start(*arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *loopback, "--scheduler-file", contact]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        with distributed.Client(scheduler_file=contact, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(contact.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_labelled_rasters_on_a_cluster(cluster, tmp_path):
    dem = surface().where(surface().x > 44_010, -999)
    data = xarray.Dataset({"height": xarray.concat([dem, dem + 1], "time"), "slope": surface(units="degree")})
    moved = pipelines.transform_raster(data.chunk(5), steps=MAIN_STEPS, crs=D73)
    with pytest.warns(pipelines.MelricaWarning):
        alone = moved.compute()
    with distributed.Client(cluster[0]), pytest.warns(pipelines.MelricaWarning, match="nodata=-999"):
        xarray.testing.assert_identical(moved.compute(), alone)
    path = write_pipeline(tmp_path, {"path": stored(tmp_path / "in.zarr", data), "crs": D73}, "out.nc")
    pipelines.run(path, scheduler=cluster[0])
    assert opened(tmp_path / "out.nc").height.equals(alone.height.drop_vars("spatial_ref"))


def tiffs(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.tif")}


def test_a_cluster_gives_the_same_data_even_when_a_worker_dies(tmp_path, cluster):
    address, workers = cluster
    for seed in range(12):
        write_hills(tmp_path / "in" / f"{seed}.tif", (300, 300), seed)
    steps = [{"gridshift": {"to": 3763, "grid": write_shift_grid(tmp_path / "shift.tif")}}, {"heights": {"to": 5621}}]
    path = write_pipeline(tmp_path, {"path": "in", "crs": D73}, {"path": "threads/{stem}.tif", "report": False}, steps)
    jobs = [
        {"input.path": "in/0.tif", "output.path": "{}/chunks.tif"},
        {"input.path": "in/0.tif", "output.path": "{}/tiles.vrt", "output.tile_size": 128},
        {"input.path": str(DATA / "survey_d73.gpkg"), "output.path": "{}/survey.gpkg"},
        {"input.path": str(write_cloud(tmp_path / "cloud.laz", 50_001, form=0)), "output.path": "{}/cloud.laz"},
    ]
    for folder, scheduler in (("threads", None), ("cluster", address)):
        for job in jobs:
            overrides = job | {"output.path": job["output.path"].format(folder)}
            pipelines.run(path, overrides=overrides, scheduler=scheduler, chunk_size=20)
    pipelines.run(path)

    class Saboteur(Observer):
        def finish(self, result, lineage):
            workers[0].kill()

    pipeline, document = load_pipeline(path, ["output.path=cluster/{stem}.tif"])
    assert len(run_pipeline(pipeline, document, Options(scheduler=address), Saboteur()).written) == 12
    assert workers[0].wait() != 0
    assert tiffs(tmp_path / "cluster") == tiffs(tmp_path / "threads")
    assert not list((tmp_path / "cluster").glob(".*"))
    assert (tmp_path / "cluster/cloud.laz").read_bytes() == (tmp_path / "threads/cloud.laz").read_bytes()
    layers = [pyogrio.read_arrow(tmp_path / folder / "survey.gpkg", layer=0)[1] for folder in ("threads", "cluster")]
    assert layers[0].equals(layers[1])


def test_a_worker_refuses_a_grid_that_is_not_the_planned_one(tmp_path, cluster):
    grid = StoredGrid.at(write_shift_grid(tmp_path / "shift.tif"))
    with open_executor(scheduler=cluster[0]) as executor:
        assert next(executor.map(StoredGrid.nodes, [grid])).lon_step == 0.25
        write_shift_grid(tmp_path / "shift.tif", edit=lambda offsets: offsets.fill(1))
        with pytest.raises(pipelines.InputError, match="not the file"):
            next(executor.map(StoredGrid.nodes, [grid]))


def test_every_worker_is_checked_and_so_is_one_that_joins_late(tmp_path, monkeypatch):
    write_hills(tmp_path / "in.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, "out.tif")
    (tmp_path / "odd" / "pyproj-3.0.0.dist-info").mkdir(parents=True)
    (tmp_path / "odd" / "pyproj-3.0.0.dist-info" / "METADATA").write_text("Name: pyproj\nVersion: 3.0.0\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "odd"), prepend=os.pathsep)
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as sound,
        distributed.Client(sound, set_as_default=False) as client,
        open_executor(scheduler=sound.scheduler_address) as executor,
    ):
        assert list(executor.map(abs, [-1, -2])) == [1, 2]
        words = [sound.scheduler_address, "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        words += ["--dashboard-address", "127.0.0.1:0"]
        odd = subprocess.Popen([sys.executable, "-m", "dask", "worker", *words], stderr=subprocess.DEVNULL)
        try:
            client.wait_for_workers(2, timeout=60)
            with pytest.raises(pipelines.PipelineError, match=r"pyproj 3\.0\.0"):
                list(executor.map(time.sleep, [0.05] * 400))
            result = melrica("run", path, "--scheduler", sound.scheduler_address)
        finally:
            odd.kill()
            odd.wait()
    assert (result.exit_code, "pyproj 3.0.0" in result.output, (tmp_path / "out.tif").exists()) == (2, True, False)


def test_a_run_does_not_wait_for_ever_once_every_worker_is_gone(cluster, monkeypatch):
    address, workers = cluster
    with open_executor(scheduler=address) as executor:
        monkeypatch.setattr("melrica.pipelines.running.executors._WORKER_SECONDS", 0.2)
        monkeypatch.setattr("melrica.pipelines.running.executors._POLL_SECONDS", 0.1)
        for worker in workers:
            worker.kill()
        with pytest.raises(pipelines.InputError, match="all its workers"):
            next(executor.map(abs, [1]))


def test_no_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr("melrica.pipelines.running.executors._CONNECT_SECONDS", 0.2)
    write_hills(tmp_path / "in.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, "out.tif")
    result = melrica("run", path, "--scheduler", "tcp://127.0.0.1:9")
    assert (result.exit_code, "No dask scheduler answers" in result.output) == (2, True)


def test_the_default_number_of_workers_is_dasks_own_count(monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 1)
    with open_executor() as executor:
        assert len({*executor.map(lambda _: (time.sleep(0.01), threading.get_ident())[1], range(8))}) == 1
