"""Inputs that another program has open, and disks that fill."""

import errno
import os
import sqlite3
import sys
import threading
import warnings
from contextlib import closing

import pyogrio
import pytest
from pyogrio import _err

from melrica.pipelines.adapters.vector.formats import addresses, failed_writes, pyogrio_private
from melrica.pipelines.adapters.vector.formats.gdal import listening, open_layer

from support.runs import lineage_of, refusal
from support.vectors import WRITABLE, run, sql, write_layer

POINTS = ["POINT Z (1 2 3)", "POINT Z (1000 2000 3)"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links, a umask or resource limits")


@posix
def test_the_edits_in_a_linked_geopackage_s_log_are_read_and_checksummed(tmp_path):
    (tmp_path / "store").mkdir()
    stored = write_layer(tmp_path / "store" / "survey.gpkg", POINTS, SPATIAL_INDEX="NO")
    (tmp_path / "current.gpkg").symlink_to(stored)
    run(tmp_path, "current.gpkg", output := tmp_path / "out.gpkg")
    with closing(sqlite3.connect(stored, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        run(tmp_path, "current.gpkg", output)
        editor.execute("UPDATE survey SET n = n + 7")
        run(tmp_path, "current.gpkg", output)
    assert sql(output, "SELECT n FROM survey") == [(7,), (8,)]
    assert "store/survey.gpkg-wal" in [file["path"] for file in lineage_of(output)["sources"]]


def test_a_locked_geopackage_is_called_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(addresses, "PATIENCE", 0)
    source = write_layer(tmp_path / "in.gpkg", POINTS, SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(source, isolation_level=None)) as editor:
        editor.execute("BEGIN EXCLUSIVE")
        editor.execute('UPDATE "in" SET n = 9')
        message = refusal(tmp_path, source, "out.gpkg")
    assert "is in use" in message and "damaged" not in message


@posix
@pytest.mark.parametrize("suffix", WRITABLE)
def test_outputs_heed_the_umask(tmp_path, suffix):
    source, usual = write_layer(tmp_path / "in.gpkg", POINTS), os.umask(0o002)
    try:
        run(tmp_path, source, f"out/a.{suffix}")
    finally:
        os.umask(usual)
    assert {file.stat().st_mode & 0o777 for file in (tmp_path / "out").iterdir()} == {0o664}


@posix
@pytest.mark.parametrize("suffix", WRITABLE)
def test_a_write_with_no_room_is_called_that(tmp_path, suffix):
    import resource

    source = write_layer(tmp_path / "in.gpkg", [f"POINT Z ({n} {n * n % 977} 3)" for n in range(3000)])
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, usual[1]))
    try:
        message = refusal(tmp_path, source, {"path": f"out.{suffix}", "report": False})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert os.strerror(errno.EFBIG) in message
    assert not list(tmp_path.glob("out.*"))


def test_a_failed_write_is_not_blamed_on_a_disk_that_has_room(tmp_path):
    assert failed_writes.failed_write(tmp_path / "a", "it broke").errno == errno.EIO
    assert failed_writes.failed_write(tmp_path / "a", f"fwrite: {os.strerror(errno.ENOSPC)}").errno == errno.ENOSPC
    assert not list(tmp_path.iterdir())


def test_pyogrio_s_private_names_still_do_their_work(tmp_path, capfd):
    assert issubclass(_err.CPLE_AppDefinedError, pyogrio_private.GdalError)
    path = write_layer(tmp_path / "in.gpkg", POINTS)
    sql(path, "UPDATE gpkg_geometry_columns SET z = 1")
    assert open_layer(path, str(path)).count == 2
    heard = []

    def warn():
        with listening(heard):
            pyogrio.write_arrow(pyogrio.read_arrow(path)[1].select(["n"]), tmp_path / "a.csv", layer_options={"X": "1"})

    with warnings.catch_warnings():
        (thread := threading.Thread(target=warn)).start()
        thread.join()
    assert heard and "GDAL warns" in heard[0].message and not capfd.readouterr().err


def test_listening_survives_another_threads_catch_warnings():
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "unwanted")
        other = warnings.catch_warnings()
        with listening([]):
            other.__enter__()
        other.__exit__(None, None, None)  # This puts the listener's hook back.
        with listening(heard := []):
            for text in ("unwanted", "wanted"):
                (thread := threading.Thread(target=warnings.warn, args=(text,))).start()
                thread.join()
            warnings.warn("odd", RuntimeWarning, stacklevel=1)
    assert [str(one.message) for one in shown] == ["wanted"]
    assert [remark.message for remark in heard] == ["GDAL warns: odd."]
