"""Dying at any moment leaves nothing that passes for complete, and the next run finishes the job."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from melrica import pipelines
from melrica.pipelines.files.locks import locked
from melrica.pipelines.running.staging import staging

from support.rasters import D73, write_hills
from support.runs import COMMAND, everything_in, melrica, run_unprivileged, write_pipeline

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


def shapefile_pipeline(folder):
    source = {"path": DATA / "survey_d73.gpkg", "crs": D73, "layers": ["spot_heights"]}
    return write_pipeline(folder, source, {"path": "out/a.shp", "report": False}), folder / "out" / "a.shp"


def test_death_between_any_two_renames_is_undone_by_the_next_run(tmp_path, monkeypatch):
    (path, output), deaths, rename = shapefile_pipeline(tmp_path), [], Path.replace
    pipelines.run(path, overrides={"steps.project.to": 3041})
    old = everything_in(output.parent)

    def rename_and_copy_the_disk(source, target):
        rename(source, target)
        if Path(target).parent == output.parent or source.parent == output.parent:
            deaths.append(shutil.copytree(output.parent, tmp_path / f"death {len(deaths)}"))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", rename_and_copy_the_disk)
        pipelines.run(path)
    new = everything_in(output.parent)
    assert len(deaths) == 2 * len(new) and new != old
    for folder in deaths:
        left = {name: content for name, content in everything_in(folder).items() if not name.startswith(".")}
        if "a.shp" in left:
            parts = {(name, left[name]) for name in ("a.shp", "a.shx", "a.prj", "a.dbf")}
            assert parts <= old.items() or parts <= new.items()
        assert "a.shp.lineage.json" not in left or left == new
        with staging(folder / "a.shp"):
            pass
        assert everything_in(folder) == (new if folder == deaths[-1] else old)


@pytest.mark.parametrize("error", [OSError(errno.EBUSY, "Device or resource busy"), Killed()])
@pytest.mark.parametrize("name", ["a.tif", "a.vrt"])
def test_a_refused_rename_puts_the_earlier_output_back(tmp_path, monkeypatch, error, name):
    write_hills(tmp_path / "in.tif", (20, 20))
    output = {"path": f"out/{name}", "report": False} | ({"tile_size": 16} if name == "a.vrt" else {})
    path, rename = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, output), Path.replace
    pipelines.run(path, overrides={"steps.project.to": 3041})
    (tmp_path / "out" / f"{name}.iso.xml").write_text("completed by the publisher")
    old = everything_in(tmp_path / "out")
    for fatal in itertools.count():
        calls = itertools.count()

        def refusing(source, target, calls=calls, fatal=fatal):
            if next(calls) == fatal:
                raise error
            return rename(source, target)

        monkeypatch.setattr(Path, "replace", refusing)
        try:
            pipelines.run(path)
            break
        except (Killed, pipelines.InputError) as refusal:
            assert refusal is error or "Another program may be using the file" in str(refusal)
        assert {key: value for key, value in everything_in(tmp_path / "out").items() if key[0] != "."} == old
    assert fatal >= 5


def test_the_folder_is_flushed_after_the_old_lineage_goes_and_before_the_new_one_comes(tmp_path, monkeypatch):
    (path, output), seen, fsync = shapefile_pipeline(tmp_path), [], os.fsync
    pipelines.run(path)

    def watching(descriptor):
        if os.path.samestat(os.fstat(descriptor), output.parent.stat()):
            seen.append((Path(f"{output}.lineage.json").exists(), output.stat().st_ino))
        fsync(descriptor)

    old = output.stat().st_ino
    monkeypatch.setattr(os, "fsync", watching)
    pipelines.run(path, force=True)
    new = output.stat().st_ino
    assert seen == [(False, old), (False, new), (True, new)] or os.name != "posix"


@posix
@pytest.mark.parametrize("how", [signal.SIGTERM, getattr(signal, "SIGKILL", None)])
def test_a_killed_batch_ends_as_an_undisturbed_one(tmp_path, how):
    for seed in range(30):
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


@posix
def test_a_batch_finishes_what_it_can_and_can_be_stopped_while_it_waits(tmp_path):
    for name in "ab":
        write_hills(tmp_path / "in" / f"{name}.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in", "crs": D73}, {"path": "{stem}.tif", "report": False})
    with (
        locked(tmp_path / ".a.tif.lock"),
        subprocess.Popen([*COMMAND, "run", path], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process,
    ):
        assert any(b"waiting for another run" in line for line in process.stderr)
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
    assert [file.name for file in tmp_path.glob("*.tif")] == ["b.tif"]


@posix
def test_another_accounts_dead_run_blocks_nobody(tmp_path):
    write_hills(tmp_path / "in.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, {"path": "a.tif", "report": False})
    (tmp_path / ".a.tif.lock").touch(0o444)
    (tmp_path / ".a.tif.staging" / "new").mkdir(parents=True)
    (tmp_path / ".a.tif.staging" / "new" / "a.tif").touch()
    for folder in (".a.tif.staging/new", ".a.tif.staging"):
        (tmp_path / folder).chmod(0o555)
    assert run_unprivileged("run", path).returncode == 0
    assert melrica("verify", tmp_path / "a.tif").exit_code == 0


@posix
def test_what_a_dead_run_leaves_is_as_open_as_the_output_folder(tmp_path):
    tmp_path.chmod(0o775)
    with staging(tmp_path / "a.tif") as stage:
        modes = [path.stat().st_mode & 0o777 for path in (stage.folder, stage.path.parent, tmp_path / ".a.tif.lock")]
    assert modes == [0o775, 0o775, 0o666]
