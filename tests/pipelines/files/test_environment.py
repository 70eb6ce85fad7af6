"""Variables that other programs set for their GDAL and PROJ change no result."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pyproj
import pytest

from melrica import pipelines

from support.rasters import D73, write_hills
from support.runs import COMMAND, write_pipeline

HOST = [sys.executable, "-c", "import rasterio, sys; from melrica import pipelines; pipelines.run(sys.argv[2])"]


@pytest.mark.parametrize("command", [COMMAND, HOST], ids=["command", "program that has imported rasterio"])
def test_a_foreign_proj_database_and_gdal_settings_change_no_byte(tmp_path, command):
    write_hills(tmp_path / "in.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in.tif", "crs": D73}, {"path": "${GML_OUT:-calm}/a.tif", "report": False})
    pipelines.run(path)
    shutil.copy(Path(pyproj.datadir.get_data_dir(), "proj.db"), tmp_path)
    with closing(sqlite3.connect(tmp_path / "proj.db")) as database, database:
        database.execute("UPDATE metadata SET value = 1 WHERE key = 'DATABASE.LAYOUT.VERSION.MINOR'")
    (tmp_path / ".gdal").mkdir()
    (tmp_path / ".gdal" / "gdalrc").write_text("[configoptions]\nGDAL_TIFF_ENDIANNESS=BIG\n")
    foreign = dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "HOME"), str(tmp_path))
    foreign |= {"GDAL_GEOREF_SOURCES": "WORLDFILE", "GDAL_SKIP": "GTiff", "GML_OUT": "foreign"}
    done = subprocess.run([*command, "run", path], env=os.environ | foreign, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "foreign" / "a.tif").read_bytes() == (tmp_path / "calm" / "a.tif").read_bytes()


def test_the_host_program_gets_its_variables_back(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_GEOREF_SOURCES", "WORLDFILE")
    monkeypatch.setenv("PROJ_NETWORK", "NO")
    before = dict(os.environ)
    with pytest.raises(pipelines.PipelineError):
        pipelines.run(tmp_path / "absent.yaml")
    assert dict(os.environ) == before
