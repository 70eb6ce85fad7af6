import sqlite3
import struct
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from melrica.pipelines.adapters.vector.formats.geopackage.rtree import cells_of, write_index

from support.runs import lineage_of, refusal
from support.vectors import assert_moved, read_layer, remark_codes, run, sql, wkb_of, write_layer

POINTS = ["POINT Z (1 2 3)", "POINT Z (1000 2000 3)"]
STYLE = {"f_table_name": ["spots"], "styleQML": ["<qgis>é</qgis>"]}


@pytest.fixture
def package(tmp_path):
    path = tmp_path / "in.gpkg"
    write_layer(
        path,
        POINTS,
        {"use": [1, 2]},
        "Point Z",
        layer="spots",
        layer_metadata={"SURVEY": "1999"},
        dataset_metadata={"OWNER": "us"},
    )
    write_layer(path, ["POINT (200000 300000)"], kind="Point", crs="EPSG:20790", layer="Évora 2")
    write_layer(path, None, {"use": [1, 2], "meaning": ["farm", "wood"]}, layer="uses")
    write_layer(path, None, STYLE, layer="layer_styles")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("""
            ALTER TABLE spots ADD COLUMN seen DATETIME NOT NULL DEFAULT '2020-01-02T03:04:05.123456';
            ALTER TABLE spots ADD COLUMN odd INTEGER DEFAULT 'n/a';
            CREATE INDEX by_use ON spots (use);
            CREATE TABLE unlisted (a TEXT); INSERT INTO unlisted VALUES ('kept');
            UPDATE gpkg_contents SET identifier = 'Spot heights', description = 'Levelled' WHERE table_name = 'spots';
            CREATE TABLE gpkg_data_columns (table_name TEXT, column_name TEXT, name TEXT, title TEXT,
                description TEXT, mime_type TEXT, constraint_name TEXT);
            CREATE TABLE gpkg_data_column_constraints (constraint_name TEXT, constraint_type TEXT, value TEXT,
                min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT);
            INSERT INTO gpkg_data_columns VALUES ('spots', 'use', 'Land use', NULL, NULL, NULL, 'uses');
            INSERT INTO gpkg_data_column_constraints VALUES ('uses', 'enum', '1', NULL, NULL, NULL, NULL, 'farm');
            INSERT INTO gpkg_extensions VALUES ('gpkg_data_columns', NULL, 'gpkg_schema', 'spec', 'read-write');
        """)
    return path


def test_everything_but_the_coordinates_is_carried_over(tmp_path, package):
    run(tmp_path, package, output := tmp_path / "out.gpkg")
    for query in (
        "SELECT fid, use, seen, odd FROM spots",
        "SELECT * FROM uses",
        "SELECT * FROM layer_styles",
        "SELECT * FROM unlisted",
        "SELECT * FROM gpkg_data_columns",
        "SELECT * FROM gpkg_data_column_constraints",
        "SELECT * FROM gpkg_extensions WHERE table_name = 'gpkg_data_columns'",
        "SELECT sql FROM sqlite_master WHERE name IN ('spots', 'by_use') ORDER BY name",
        "SELECT identifier, description FROM gpkg_contents WHERE table_name = 'spots'",
    ):
        assert sql(output, query) == sql(package, query) != []
    assert_moved(wkb_of(*POINTS), read_layer(output, layer="spots", columns=[])[1])
    lisbon = shapely.from_wkb(read_layer(output, layer="Évora 2")[1][0])
    assert abs(lisbon.x) < 5 and abs(lisbon.y) < 5
    info = pyogrio.read_info(output, layer="spots")
    assert info["layer_metadata"]["SURVEY"] == "1999" and info["dataset_metadata"]["OWNER"] == "us"
    assert sql(output, "PRAGMA foreign_key_check") == [] and sql(output, "PRAGMA integrity_check") == [("ok",)]


def test_layers_chooses(tmp_path, package):
    run(tmp_path, {"path": package, "layers": ["spots"]}, "out.gpkg")
    assert pyogrio.list_layers(tmp_path / "out.gpkg")[:, 0].tolist() == ["spots"]
    assert "Did you mean spots?" in refusal(tmp_path, {"path": package, "layers": "spot"}, "out.gpkg")
    assert "input.layers" in refusal(tmp_path, package, "out.shp")
    assert "odd" in refusal(tmp_path, {"path": package, "layers": "spots"}, "out.fgb")


def test_a_curved_layer_keeps_its_declared_type(tmp_path):
    shape = "MULTISURFACE Z (CURVEPOLYGON Z (CIRCULARSTRING Z (0 0 1, 200 0 1, 0 0 1)))"
    source = write_layer(tmp_path / "in.gpkg", [shape])
    sql(source, "UPDATE gpkg_geometry_columns SET geometry_type_name = 'MULTISURFACE', z = 1")
    run(tmp_path, source, output := tmp_path / "out.gpkg")
    assert sql(output, "SELECT geometry_type_name, z, m FROM gpkg_geometry_columns") == [("MULTISURFACE", 1, 0)]
    assert len(read_layer(output, bbox=(90, 90, 110, 99))[1]) == 1


def test_a_shapefile_s_mixed_polygons_are_declared_as_they_are(tmp_path):
    ring, other = "((0 0 1, 0 9 1, 9 9 1, 0 0 1))", "((20 20 1, 20 29 1, 29 29 1, 20 20 1))"
    shapes = [f"POLYGON Z {ring}", f"MULTIPOLYGON Z ({ring}, {other})"]
    run(tmp_path, write_layer(tmp_path / "in.shp", shapes, kind="Polygon Z"), output := tmp_path / "out.gpkg")
    assert_moved(wkb_of(*shapes), read_layer(output)[1])
    assert sql(output, "SELECT type FROM pragma_table_info('in') WHERE name = 'geom'") == [("GEOMETRY",)]
    assert sql(output, "SELECT geometry_type_name FROM gpkg_geometry_columns") == [("GEOMETRY",)]


def test_a_view_becomes_a_table(tmp_path):
    source = write_layer(tmp_path / "in.gpkg", POINTS, layer="spots")
    sql(source, "CREATE VIEW last AS SELECT fid, geom, n FROM spots WHERE n = 1")
    sql(source, "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('last', 'features')")
    sql(
        source,
        "INSERT INTO gpkg_geometry_columns SELECT 'last', 'geom', 'POINT', srs_id, 1, 0 FROM gpkg_geometry_columns",
    )
    run(tmp_path, source, output := tmp_path / "out.gpkg")
    assert_moved(wkb_of(POINTS[1]), read_layer(output, layer="last")[1])
    assert "layer-materialised" in remark_codes(output)


def test_gdal_can_edit_the_output_and_the_index_follows(tmp_path):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", POINTS, kind="Point Z"), output := tmp_path / "out.gpkg")
    write_layer(output, ["POINT Z (7000 7000 1)"], {"n": [9]}, "Point Z", layer="in", append=True)
    assert read_layer(output, bbox=(6999, 6999, 7001, 7001))[0]["n"].to_pylist() == [9]
    assert read_layer(output, bbox=(990, 1990, 1010, 2010))[0]["n"].to_pylist() == [1]
    assert lineage_of(output)["file_format"] == "GeoPackage"


def test_a_geometry_that_cannot_be_read_is_an_error(tmp_path):
    source = write_layer(tmp_path / "in.gpkg", POINTS, SPATIAL_INDEX="NO")
    for blob in (b"nonsense", b"GP\0\1" + struct.pack("<iBI", 0, 1, 1001)):
        sql(source, 'UPDATE "in" SET geom = ? WHERE fid = 2', blob)
        assert "feature 2 cannot be read" in refusal(tmp_path, source, "out.gpkg")


@settings(max_examples=8)
@given(st.sampled_from([0, 1, 51, 52, 51 * 51, 51 * 51 + 1, 6000]), st.integers(0, 9))
def test_the_packed_index_passes_sqlite_s_check_and_finds_what_a_scan_finds(count, seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(-1e5, 1e5, (count, 2))
    boxes, ids = np.hstack([corners, corners + random.uniform(0, 5e3, (count, 2))]), 3 * np.arange(count)
    with closing(sqlite3.connect(":memory:")) as database:
        write_index(database, "tree", cells_of(ids, boxes))
        assert database.execute("SELECT rtreecheck('tree')").fetchone() == ("ok",)
        stored = np.array(database.execute("SELECT minx, miny, maxx, maxy FROM tree ORDER BY id").fetchall())
        outward = (stored.reshape(-1, 4) - boxes) * [-1, -1, 1, 1]
        assert ((outward >= 0) & (outward < 0.01)).all()
        found = database.execute("SELECT id FROM tree WHERE maxx >= 0 AND miny <= 500 ORDER BY id").fetchall()
        assert [id for (id,) in found] == ids[(boxes[:, 2] >= 0) & (boxes[:, 1] <= 500)].tolist()


@pytest.mark.parametrize(("layers", "kept"), [(["spots", "uses", "unlisted"], 1), (["spots"], 0)])
def test_a_relationship_goes_with_its_layers_or_leaves_no_trace(tmp_path, package, layers, kept):
    sql(package, "CREATE TABLE gpkgext_relations (base_table_name, related_table_name, mapping_table_name)")
    sql(package, "INSERT INTO gpkgext_relations VALUES ('spots', 'uses', 'unlisted')")
    sql(package, "INSERT INTO gpkg_extensions VALUES ('gpkgext_relations', NULL, 'related_tables', '', 'read-write')")
    run(tmp_path, {"path": package, "layers": layers}, output := tmp_path / "out.gpkg")
    assert len(sql(output, "SELECT 1 FROM sqlite_master WHERE name = 'gpkgext_relations'")) == kept
    assert len(sql(output, "SELECT 1 FROM gpkg_extensions WHERE extension_name = 'related_tables'")) == kept
