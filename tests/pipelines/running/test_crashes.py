"""Dying at any moment leaves nothing that passes for complete, and the next run finishes the job."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from melrica import pipelines
from melrica.pipelines.files.locks import locked

from support.rasters import D73, write_hills
from support.runs import COMMAND, melrica, write_pipeline

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
DATA = Path(__file__).parents[3] / "data"


class Killed(BaseException):
    pass


def data_in(folder):
    described = (".json", ".xml", ".html")
    return {
        p.relative_to(folder): None if p.suffix in described or p.is_dir() else p.read_bytes()
        for p in folder.rglob("*")
    }


def test_death_between_any_two_steps_of_publishing_a_shapefile(tmp_path, monkeypatch):
    source = {"path": DATA / "survey_d73.gpkg", "crs": D73, "layers": ["spot_heights"]}
    path, output = write_pipeline(tmp_path, source, {"path": "out/a.shp", "report": False}), tmp_path / "out" / "a.shp"
    for fatal in itertools.count():
        pipelines.run(path, overrides={"steps.project.to": 3041}, force=True)
        old, calls = data_in(output.parent), itertools.count()

        def dying(real, fatal=fatal, calls=calls):
            def act(path, *arguments, **more):
                if output.parent in (path.parent, *(target.parent for target in arguments)) and next(calls) == fatal:
                    raise Killed
                return real(path, *arguments, **more)

            return act

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", dying(Path.replace))
            patch.setattr(Path, "unlink", dying(Path.unlink))
            try:
                pipelines.run(path)
                break
            except Killed:
                pass
        now = data_in(output.parent)
        if output.exists():
            assert (now[Path("a.shp")] == old[Path("a.shp")]) == (now[Path("a.prj")] == old[Path("a.prj")])
            assert Path("a.dbf") in now and Path("a.shx") in now
        if Path("a.shp.lineage.json") in now:
            assert melrica("verify", output).exit_code == 0
    assert fatal > 10
    assert not list(output.parent.glob(".*"))


@posix
@pytest.mark.parametrize("how", [signal.SIGTERM, getattr(signal, "SIGKILL", None)])
def test_a_killed_batch_ends_as_an_undisturbed_one(tmp_path, how):
    for seed in range(80):
        write_hills(tmp_path / "in" / f"{seed}.tif", (200, 200), seed)
    path = write_pipeline(tmp_path, {"path": "in", "crs": D73}, "out/{stem}.tif")
    with subprocess.Popen([*COMMAND, "run", path], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout.readline().startswith(b"wrote")
        process.send_signal(how)
        process.communicate()
    assert process.returncode in (-how, 128 + how)
    assert how != signal.SIGTERM or not list((tmp_path / "out").glob(".*"))
    summary = pipelines.run(path)
    assert summary.written and summary.skipped
    pipelines.run(path, overrides={"output.path": "calm/{stem}.tif"})
    assert data_in(tmp_path / "out") == data_in(tmp_path / "calm")


@posix
@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_a_full_disk_leaves_the_earlier_output(tmp_path, compress):
    import resource

    write_hills(tmp_path / "in.tif")
    path = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, {"path": "out/a.tif", "compress": compress})
    pipelines.run(path)
    before = data_in(tmp_path / "out")
    room = len(before[Path("a.tif")]) - 100
    result = subprocess.run(
        [*COMMAND, "run", path, "--force"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "disk" in result.stderr, "Traceback" in result.stderr) == (1, True, False)
    assert data_in(tmp_path / "out") == before


def test_a_dead_runs_leftovers_are_cleared_even_when_nothing_is_to_do(tmp_path):
    write_hills(tmp_path / "in.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, "out/a.tif")
    for expected in ("written", "skipped"):
        (tmp_path / "out" / ".a.tif.staging").mkdir(parents=True)
        (tmp_path / "out" / ".a.tif.staging" / "a.tif.aux.xml").write_text("half")
        (tmp_path / "out" / ".a.tif.lock").touch()
        assert pipelines.run(path).results[0].status == expected
        assert len(list((tmp_path / "out").iterdir())) == 4


def test_two_runs_on_one_output_take_turns(tmp_path, caplog):
    write_hills(tmp_path / "in.tif", (20, 20))
    path, statuses = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, "a.tif"), []
    runs = [threading.Thread(target=lambda: statuses.append(pipelines.run(path).results[0].status)) for _ in range(2)]
    with locked(tmp_path / ".a.tif.lock"):
        for thread in runs:
            thread.start()
        while caplog.text.count("waiting for another run") < 2 and all(thread.is_alive() for thread in runs):
            time.sleep(0.02)
        assert not (tmp_path / "a.tif").exists()
    for thread in runs:
        thread.join()
    assert sorted(statuses) == ["skipped", "written"]
    assert melrica("verify", tmp_path / "a.tif").exit_code == 0


@posix
def test_a_stop_that_lands_in_a_finaliser_still_stops():
    code = """
import signal, time
from melrica.pipelines.cli.process import set_up_process
set_up_process()
class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
Finalised()
time.sleep(20)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 128 + signal.SIGTERM
