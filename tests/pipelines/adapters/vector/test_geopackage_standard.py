"""What the standard allows in an input is kept or named, and what it demands of an output is met."""

import sqlite3
import struct
from contextlib import closing

import pyogrio
import pytest

from support.runs import lineage_of, melrica, refusal
from support.vectors import (
    assert_moved,
    assert_valid_geopackage,
    read_layer,
    remark_codes,
    run,
    sql,
    wkb_of,
    write_layer,
    write_parquet,
)

POINTS = ["POINT Z (1 2 3)", "POINT Z (1000 2000 3)"]


def package(folder, script, shapes=POINTS, kind="Point Z"):
    path = write_layer(folder / "in.gpkg", shapes, kind=kind, layer="marks", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database:
        database.create_function("ST_Area", 1, lambda blob: 0.0, deterministic=True)
        database.executescript(script)
    return path


@pytest.mark.parametrize("suffix", ["gpkg", "fgb"])
def test_a_generated_column_is_kept(tmp_path, suffix):
    run(tmp_path, package(tmp_path, "ALTER TABLE marks ADD twice INTEGER AS (2 * n + 1)"), f"out.{suffix}")
    assert read_layer(tmp_path / f"out.{suffix}")[0]["twice"].to_pylist() == [1, 3]


def test_a_generated_height_is_converted(tmp_path):
    source = package(tmp_path, "ALTER TABLE marks ADD cota REAL AS (3.0)")
    run(tmp_path, {"path": source, "height_fields": "cota"}, output := tmp_path / "out.gpkg")
    assert sql(output, "SELECT cota FROM marks")[0][0] == pytest.approx(2.75, abs=0.01)


def test_what_needs_another_program_s_functions_is_named_and_not_called_damaged(tmp_path):
    source = package(
        tmp_path,
        """ALTER TABLE marks ADD area REAL AS (ST_Area(geom));
        CREATE VIEW sizes AS SELECT fid, ST_Area(geom) FROM marks;
        INSERT INTO gpkg_contents (table_name, data_type) VALUES ('sizes', 'attributes');""",
    )
    message = refusal(tmp_path, source, output := tmp_path / "out.gpkg")
    assert "ST_Area" in message and "input.layers" in message and "damaged" not in message
    run(tmp_path, {"path": source, "layers": "marks"}, output)
    assert "field-left-out" in remark_codes(output) and sql(output, "SELECT fid, n FROM marks") == [(1, 0), (2, 1)]


def test_an_old_and_untidy_package_comes_out_valid(tmp_path):
    square = "((0 0 1, 0 9 1, 9 9 1, 0 0 1))"
    source = package(
        tmp_path,
        """PRAGMA application_id = 0x47503130; PRAGMA user_version = 0;
        ALTER TABLE marks ADD owner VARCHAR(20) DEFAULT 'us';
        CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description, mime_type, constraint_name);
        CREATE TABLE gpkg_data_column_constraints
            (constraint_name, constraint_type, value, min, minIsInclusive, max, maxIsInclusive, description);
        INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name) VALUES ('marks', 'n', 'digit');
        INSERT INTO gpkg_data_column_constraints VALUES ('digit', 'range', NULL, 0, 1, 10, 0, NULL);
        CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, content BLOB); INSERT INTO qgis_projects VALUES ('a', X'01');
        CREATE TABLE gpkg_extensions_unused (a);""",
        [f"POLYGON Z {square}", f"MULTIPOLYGON Z ({square})"],
        "Polygon Z",
    )
    run(tmp_path, source, output := tmp_path / "out.gpkg")
    assert sql(output, "SELECT min_is_inclusive, max_is_inclusive FROM gpkg_data_column_constraints") == [(1, 0)]
    assert sql(output, "SELECT table_name FROM gpkg_contents") == [("marks",)]
    assert sql(output, "SELECT * FROM qgis_projects") == [("a", b"\1")]
    assert sql(output, "SELECT geometry_type_name FROM gpkg_geometry_columns") == [("GEOMETRY",)]
    assert sql(output, "SELECT type FROM pragma_table_info('marks') WHERE name = 'owner'") == [("TEXT(20)",)]
    assert melrica("verify", output).exit_code == 0 and not list(tmp_path.glob("out.gpkg.aux.xml"))
    assert_valid_geopackage(output)


def test_datetimes_get_their_milliseconds_and_keep_all_else(tmp_path):
    forms = {
        "2020-01-02T03:04Z": "2020-01-02T03:04:00.000Z",
        "2020-01-02T03:04:05Z": "2020-01-02T03:04:05.000Z",
        "2020-01-02 03:04:05.5+00:00": "2020-01-02T03:04:05.500Z",
        "2020-01-02T03:04:05-01:00": "2020-01-02T03:04:05.000-01:00",
        "2020-01-02T03:04:05.123456": "2020-01-02T03:04:05.123456",
        "never": "never",
    }
    updates = "".join(f"UPDATE marks SET at = '{text}' WHERE n = {n};" for n, text in enumerate(forms))
    source = package(tmp_path, f"ALTER TABLE marks ADD at DATETIME; {updates}", POINTS * 3)
    run(tmp_path, source, "out.gpkg")
    assert [at for (at,) in sql(tmp_path / "out.gpkg", "SELECT at FROM marks")] == [*forms.values()]


def test_what_is_left_behind_is_named(tmp_path):
    source = package(
        tmp_path,
        """CREATE TABLE photos (id INTEGER PRIMARY KEY); CREATE TABLE links (base_id, related_id);
        CREATE TABLE gpkgext_relations (base_table_name, related_table_name, mapping_table_name);
        INSERT INTO gpkgext_relations VALUES ('marks', 'photos', 'links');
        CREATE TRIGGER tidy AFTER DELETE ON marks BEGIN DELETE FROM links WHERE base_id = OLD.fid; END;
        CREATE TABLE IF NOT EXISTS gpkg_extensions (table_name, column_name, extension_name, definition, scope);
        INSERT INTO gpkg_extensions VALUES ('marks', NULL, 'nga_feature_style', '', 'read-write');
        UPDATE gpkg_contents SET description = 'Levelled';""",
    )
    run(tmp_path, {"path": source, "layers": "marks"}, "out.gpkg")
    said = str(lineage_of(tmp_path / "out.gpkg")["warnings"])
    assert all(name in said for name in ("nga_feature_style", "triggers tidy", "marks to photos"))
    run(tmp_path, {"path": source, "layers": "marks"}, "out.fgb")
    assert "title and description" in str(lineage_of(tmp_path / "out.fgb")["warnings"])


def test_a_second_geometry_column_is_converted_and_can_be_chosen(tmp_path):
    source = package(tmp_path, "ALTER TABLE marks ADD label POINT")
    (srs_id,) = sql(source, "SELECT srs_id FROM gpkg_geometry_columns")[0]
    labels = wkb_of("POINT Z (50 60 7)") * 2
    sql(source, "UPDATE marks SET label = ?", b"GP\0\1" + struct.pack("<i", srs_id) + labels[0])
    run(tmp_path, source, "out.parquet")
    assert_moved(labels, read_layer(tmp_path / "out.parquet")[0]["label"].to_pylist())
    run(tmp_path, {"path": source, "geometry": "label"}, "out.gpkg")
    assert_moved(labels, read_layer(tmp_path / "out.gpkg")[1])


def test_another_format_s_metadata_is_kept_or_named(tmp_path):
    source = write_parquet(tmp_path / "in.parquet", POINTS, notes={"licence": "CC BY <4.0>"})
    run(tmp_path, source, output := tmp_path / "out.gpkg")
    assert pyogrio.read_info(output)["layer_metadata"] == {"licence": "CC BY <4.0>"}
    assert_valid_geopackage(output)
    run(tmp_path, source, "out.shp")
    assert "metadata (licence)" in str(lineage_of(tmp_path / "out.shp")["warnings"])
