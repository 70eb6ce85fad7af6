"""The quicker ways that large layers take must give just what the plain ways give."""

import errno
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from melrica.pipelines.adapters.vector.formats.geopackage import bulk, layer, table
from melrica.pipelines.adapters.vector.formats.geopackage import write as geopackage
from melrica.pipelines.adapters.vector.formats.shapefile import records
from melrica.pipelines.adapters.vector.formats.shapefile import write as shapefile
from melrica.pipelines.adapters.vector.model.read_ahead import read_ahead

from support.runs import refusal, write_pipeline
from support.vectors import run, sql, write_layer

POLYGONS = [f"POLYGON Z (({n} 0 1, {n} 9 2, {n + 9} 9 3, {n} 0 1))" for n in range(0, 3000, 10)]


def test_a_geopackage_in_bulk_and_in_large_pages_is_as_it_is_row_by_row(tmp_path, monkeypatch):
    shapes = [None, "POINT Z (1 2 3)", "POLYGON Z EMPTY", None, None, *POLYGONS[:3]]
    keys = [-(2**63), -7, 0, 5, 6, 2**40, 2**62 + 1, 2**63 - 1]
    source = write_layer(tmp_path / "in.gpkg", shapes, layer="p", SPATIAL_INDEX="NO")
    for old, new in enumerate(keys, 1):
        sql(source, "UPDATE p SET fid = ? WHERE fid = ?", new + 100 if 0 < new < 100 else new, old)
    monkeypatch.setattr(geopackage, "_LARGE_FILE", 0)
    run(tmp_path, source, "bulk.gpkg", flags=["--chunk-size", 3])
    for module in (layer, table):
        monkeypatch.setattr(module, "works_in_bulk", lambda database: False)
    run(tmp_path, source, "plain.gpkg")
    in_bulk, plain = (sql(tmp_path / name, "SELECT * FROM p") for name in ("bulk.gpkg", "plain.gpkg"))
    assert in_bulk == plain and len(plain) == len(keys)
    assert sql(tmp_path / "bulk.gpkg", "SELECT rtreecheck(?)", "rtree_p_geom") == [("ok",)]


def test_a_database_that_would_garble_joined_blobs_is_not_read_in_bulk():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("PRAGMA encoding = 'UTF-16'")
        assert not bulk.works_in_bulk(database)


def test_a_batch_too_large_for_one_value_is_read_in_parts():
    with closing(sqlite3.connect(":memory:")) as database:
        if not bulk.works_in_bulk(database):
            pytest.skip("this SQLite is too old")
        blobs = [bytes([n]) * 400 for n in range(9)]
        database.execute("CREATE TABLE t (k INTEGER PRIMARY KEY, g)")
        database.executemany("INSERT INTO t VALUES (?, ?)", enumerate(blobs))
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 1000)
        batches = bulk.read_in_bulk(database, "t", "k", "g", "NULL", 9)
        assert [blob for _, wkb, _ in batches for blob in wkb.to_list()] == blobs


def test_a_shapefile_from_a_process_of_its_own_is_the_same(tmp_path, monkeypatch):
    source = write_layer(tmp_path / "in.gpkg", [*POLYGONS, None])
    run(tmp_path, source, "here.shp")
    monkeypatch.setattr(shapefile, "_WORTH_A_PROCESS", 0)
    monkeypatch.delattr("pyogrio.write_arrow")
    run(tmp_path, source, "apart.shp", flags=["--chunk-size", 100])
    for suffix in ("shp", "shx", "dbf"):
        assert (tmp_path / f"apart.{suffix}").read_bytes() == (tmp_path / f"here.{suffix}").read_bytes()


def test_that_process_tells_when_it_has_no_room(tmp_path, monkeypatch):
    resource = pytest.importorskip("resource")
    source, usual = write_layer(tmp_path / "in.gpkg", POLYGONS * 5), resource.getrlimit(resource.RLIMIT_FSIZE)
    monkeypatch.setattr(shapefile, "_WORTH_A_PROCESS", 0)
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, usual[1]))
    try:
        message = refusal(tmp_path, source, {"path": "out.shp", "report": False})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert os.strerror(errno.EFBIG) in message and not list(tmp_path.glob("out.*"))


@given(st.lists(st.none() | st.floats() | st.decimals(-999, 999, places=2).map(float)), st.integers(0, 15))
def test_a_real_in_a_dbf_reads_back_exactly(values, decimals):
    texts = records._reals(pa.array(values, pa.float64()), 24, decimals).to_pylist()
    for value, text in zip(values, texts, strict=True):
        assert len(text) <= 24
        assert float(text) == value if value is not None and value - value == 0 else text == ""


def test_a_real_in_a_dbf_has_the_field_s_decimals_where_they_fit():
    texts = records._reals(pa.array([1.5, -2.0, 0.12345, 12345.5, 1e-3, 1e30]), 8, 3)
    assert texts.to_pylist() == ["1.500", "-2.000", "0.12345", "12345.5", "0.001", "1e+30"]


def test_reading_ahead_keeps_errors_in_their_turn_and_closes_in_the_reader_s_thread():
    threads = []

    def numbers():
        try:
            yield from (threads.append(threading.get_ident()) or n for n in range(9))
            raise EOFError
        finally:
            threads.append(threading.get_ident())

    seen = []
    with pytest.raises(EOFError), read_ahead(numbers()) as items:
        seen.extend(items)
    assert seen == list(range(9))
    threads.clear()
    with read_ahead(source := numbers()) as items:
        next(items)
    assert source.gi_frame is None and len(set(threads)) == 1 and threading.get_ident() not in threads


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_the_command_converts_a_small_layer_without_the_slow_imports(tmp_path, suffix):
    source = write_layer(tmp_path / f"in.{suffix}", POLYGONS[:2], {"number": [1, 2], "area": [40.5, 40.5]})
    script = """
import atexit, sys
from melrica.pipelines.cli import main
atexit.register(lambda: print("loaded:", sorted({"pyogrio", "pandas", "dask", "numba"} & set(sys.modules))))
main()
"""
    command = [
        sys.executable,
        "-c",
        script,
        "run",
        write_pipeline(tmp_path, {"path": source, "crs": "EPSG:27493+5780"}, f"out.{suffix}"),
    ]
    assert "loaded: ['pyogrio']" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
