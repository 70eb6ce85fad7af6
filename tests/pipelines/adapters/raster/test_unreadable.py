"""A file that cannot be read is called damaged only if it is."""

import errno
import sys
from pathlib import Path
from subprocess import PIPE, Popen

import pytest
import rasterio.shutil

from melrica.pipelines.adapters.raster.read.gdal import GDAL_ERRORS

from support.rasters import D73, write_plane
from support.runs import refusal, run
from support.vectors import write_layer


def message_for(folder, name, output="out.tif"):
    message = refusal(folder, {"path": name, "crs": D73}, output)
    assert name in message and "damaged" not in message
    return message


def test_a_locked_geopackage(tmp_path):
    rasterio.shutil.copy(write_plane(tmp_path / "in.tif"), tmp_path / "in.gpkg", driver="GPKG")
    # SQLite's locks keep out only other processes.
    hold = "import sqlite3; held = sqlite3.connect('in.gpkg'); held.execute('BEGIN EXCLUSIVE'); print(); input()"
    with Popen([sys.executable, "-uc", hold], cwd=tmp_path, stdin=PIPE, stdout=PIPE) as holder:
        holder.stdout.readline()
        with rasterio.Env(SQLITE_BUSY_TIMEOUT=0):
            assert "another program" in message_for(tmp_path, "in.gpkg")
        holder.communicate(b"\n")


@pytest.mark.parametrize("name", ["in.tif", "in.zip", "in.csv", "in.xlsx"])
@pytest.mark.parametrize(("number", "words"), [(errno.EACCES, "Permission denied"), (errno.EBUSY, "busy")])
def test_a_file_that_the_system_withholds(tmp_path, monkeypatch, name, number, words):
    write_plane(tmp_path / "in.tif").rename(tmp_path / name)
    opener = Path.open

    def withheld(path, *arguments, **options):
        if path.name == name:
            raise OSError(number, words)
        return opener(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", withheld)
    assert words in message_for(tmp_path, name)


@pytest.mark.skipif(sys.platform == "win32", reason="HDF5 locks with flock")
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_a_netcdf_file_that_is_being_written(tmp_path):
    import fcntl

    rasterio.shutil.copy(write_plane(tmp_path / "in.tif"), tmp_path / "in.nc", driver="netCDF", format="NC4")
    with (tmp_path / "in.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert "locked by another program" in message_for(tmp_path, "in.nc")


def test_formats_that_are_not_read(tmp_path):
    ways_out = {"in.ecw": "ECW format", "in.bil": ".hdr", "in.xlsx": "password", "in.7z": "Unpack", "in.e57": "LAS"}
    for name, words in ways_out.items():
        (tmp_path / name).write_bytes(b"\xd0\xcf\x11\xe0" + bytes(2000))
        assert words in message_for(tmp_path, name, "out.csv" if name == "in.xlsx" else "out.tif")


def test_the_one_private_name_of_rasterio_still_catches_gdals_errors(tmp_path):
    with pytest.raises(GDAL_ERRORS):
        rasterio.shutil.copy(write_plane(tmp_path / "in.tif"), tmp_path / "no" / "folder.tif")


EDITOR = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
database.executescript("PRAGMA journal_mode = WAL; PRAGMA user_version = 10300")
print(flush=True)
sys.stdin.read()
os._exit(0)
"""


@pytest.mark.parametrize("name", ["in.gpkg", "in.vrt", "in.sqlite"])
def test_a_crashed_editor_s_log_is_never_merged_into_an_input(tmp_path, name):
    if name == "in.sqlite":
        database, output = write_layer(tmp_path / name, ["POINT Z (1 2 3)"], driver="SQLite"), "out.gpkg"
    else:
        database, output = tmp_path / "in.gpkg", "out.tif"
        rasterio.shutil.copy(write_plane(tmp_path / "in.tif"), database, driver="GPKG")
        rasterio.shutil.copy(database, tmp_path / "in.vrt", driver="VRT")
    files = (database, Path(f"{database}-wal"))
    with Popen([sys.executable, "-c", EDITOR, database], stdin=PIPE, stdout=PIPE) as editor:
        editor.stdout.readline()
        before = [file.read_bytes() for file in files]
        run(tmp_path, {"path": name, "crs": D73}, {"path": output, "report": False})
    assert "did not close it" in refusal(tmp_path, {"path": name, "crs": D73}, f"other_{output}")
    assert [file.read_bytes() for file in files] == before
