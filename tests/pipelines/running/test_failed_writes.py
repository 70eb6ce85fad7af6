"""However a write fails, nothing is published that `verify` rejects, and the earlier output stays."""

import os
import random
import signal
import socket
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
import xarray

from melrica import pipelines
from melrica.pipelines.adapters.raster.write import geotiff
from melrica.pipelines.adapters.vector.formats import writable_suffixes
from melrica.pipelines.config.input_output import Output

from support.clouds import write_cloud
from support.labelled import surface
from support.rasters import D73, write_hills
from support.runs import MAIN_STEPS, everything_in, melrica, refusal, write_pipeline

resource = pytest.importorskip("resource", reason="needs POSIX limits")
DATA = Path(__file__).parents[3] / "data"
SURVEY = {"path": DATA / "survey_d73.gpkg", "crs": D73, "layers": ["spot_heights"]}
DEM = {"path": "in.tif", "crs": D73}
COMPRESSIONS = Output.model_json_schema()["properties"]["compress"]["anyOf"][0]["enum"]
MORE = {".gml": {"features": [{"type": "SpotElevation", "properties": {"propertyValue": {"geometry": "z"}}}]}}
OUTPUTS = [
    *((DEM, {"path": "a.tif", "compress": method}) for method in COMPRESSIONS),
    *((DEM, {"path": "a.tif", "profile": "cog", "compress": method}) for method in ("deflate", "lerc_zstd")),
    (DEM, {"path": "a.vrt", "tile_size": 256, "compress": "deflate"}),
    *((DEM, {"path": "a.nc", "compress": method}) for method in ("none", "deflate")),
    *((DEM, {"path": "a.zarr", "compress": method}) for method in ("none", "zstd")),
    *((SURVEY, {**MORE.get(suffix, {}), "path": f"a{suffix}"}) for suffix in (*writable_suffixes(), ".csv", ".txt")),
    *(({"path": "in.las"}, {"path": f"a{suffix}"}) for suffix in (".las", ".laz")),
]


@contextmanager
def disk_full_at(size, for_good):
    """No file can grow past `size`; unless `for_good`, only until the first write has failed."""
    usual, (signals, alarm) = resource.getrlimit(resource.RLIMIT_FSIZE), socket.socketpair()

    def make_room():
        if signals.recv(1) and not for_good:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)

    alarm.setblocking(False)
    handler = signal.signal(signal.SIGXFSZ, lambda *_: None)
    wakeup = signal.set_wakeup_fd(alarm.fileno(), warn_on_full_buffer=False)
    watcher = threading.Thread(target=make_room)
    watcher.start()
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.set_wakeup_fd(wakeup)
        signal.signal(signal.SIGXFSZ, handler)
        alarm.close()
        watcher.join()
        signals.close()


def published(folder):
    return {name: content for name, content in everything_in(folder).items() if not name.startswith(".")}


@pytest.mark.parametrize(("source", "output"), OUTPUTS, ids=lambda case: "-".join(map(str, case.values()))[-24:])
def test_writes_that_fail_at_any_point_publish_nothing_false(tmp_path, monkeypatch, source, output):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write_hills(tmp_path / "in.tif", (270, 520))
    write_cloud(tmp_path / "in.las", 9000)
    target, chance = tmp_path / "out" / output["path"], random.Random(str(output))
    steps = MAIN_STEPS[::2] if "features" in output else MAIN_STEPS  # INSPIRE does not list PT-TM06.
    path = write_pipeline(tmp_path, source, output | {"path": target, "report": False}, steps)
    pipelines.run(path)
    sound = published(target.parent)
    largest = max(map(len, sound.values()))
    points = int(os.environ.get("MELRICA_FAILURE_POINTS", 3))
    for size in (largest - 1, *(chance.randrange(largest) for _ in range(points - 1))):
        for for_good in (True, False):
            earlier = published(target.parent)
            with disk_full_at(size, for_good):
                [result] = pipelines.run(path, force=True, check=False).results
            if result.error:
                assert "disk" in str(result.error)
                assert published(target.parent) == earlier
            else:
                assert not for_good
                assert melrica("verify", target).exit_code == 0


def test_cells_that_a_writer_loses_in_silence_are_noticed(tmp_path, monkeypatch):
    """A hole in an uncompressed file reads as valid zeros, so neither decoding nor counting would find it."""
    write_hills(tmp_path / "in.tif", (20, 20))
    monkeypatch.setattr(geotiff, "_write", lambda file, window, cells: file.write(cells.values * (cells.values < 0)))
    assert "other cells than were written" in refusal(tmp_path, DEM, "out/a.tif")
    assert published(tmp_path / "out") == {}


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_every_variable_is_read_back(tmp_path, monkeypatch, name):
    from melrica.pipelines.adapters.raster.write import labelled

    def losing(targets, name, where, values, sound=labelled._store):
        sound(targets, name, where, values * 0 if name == "slope" else values)

    dem = surface()
    xarray.Dataset({"height": dem, "slope": dem.assign_attrs(units="degree")}).to_netcdf(tmp_path / "in.nc")
    monkeypatch.setattr(labelled, "_store", losing)
    assert "other cells than were written" in refusal(tmp_path, {**DEM, "path": "in.nc"}, f"out/{name}")
    assert published(tmp_path / "out") == {}


@pytest.mark.parametrize(("suffix", "damage"), [(".prj", "CRS"), (".shx", "a.shp")])
def test_a_layer_that_reads_back_otherwise_is_not_published(tmp_path, monkeypatch, suffix, damage):
    from melrica.pipelines.adapters.vector.formats.shapefile import write

    def spoiling(path, *arguments, sound=write.write):
        remarks, part = sound(path, *arguments), path.with_suffix(suffix)
        part.write_bytes(part.read_bytes().replace(b"0.0]", b"9.0]") if suffix == ".prj" else part.read_bytes()[:-16])
        return remarks

    monkeypatch.setattr(write, "write", spoiling)
    message = refusal(tmp_path, SURVEY, "out/a.shp")
    assert "was not published" in message and damage in message
    assert published(tmp_path / "out") == {}
