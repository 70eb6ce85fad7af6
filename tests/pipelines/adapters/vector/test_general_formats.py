"""DXF, DGN, MapInfo, File Geodatabase, KML and SpatiaLite, which are read and never written."""

import shutil
import sqlite3
import struct
import warnings
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

from support.runs import MAIN_CHAIN, lineage_of, refusal
from support.vectors import (
    HORIZONTAL_STEPS,
    SOURCE_CRS,
    assert_moved,
    assert_valid_geopackage,
    read_layer,
    remark_codes,
    run,
    sql,
    wkb_of,
    write_layer,
)

SPOTS = np.array([[1000.123, 2000.456, 788.75], [-4000.5, 90_000.25, 12.5]])
DGN = {"3D": "YES", "ORIGIN": "0,0,0", "UOR_PER_SUB_UNIT": "10", "SUB_UNITS_PER_MASTER_UNIT": "100"}
# Each with its driver, its options and the step in which it stores coordinates.
WITH_Z = {
    "dxf": ("DXF", {}, 1e-8),
    "dgn": ("DGN", DGN, 1e-3),
    "gdb": ("OpenFileGDB", {}, 1e-4),
    "sqlite": ("SQLite", {}, 1e-8),
}
FLAT = {"tab": ("MapInfo File", {}, 0.03), "mif": ("MapInfo File", {}, 1e-8)}
IN_DEGREES = [{"heights": {"to": "EPSG:5621"}}]


def saved(path, points=SPOTS, crs="EPSG:27493", **fields):
    driver, options, _ = (WITH_Z | FLAT).get(path.suffix[1:], ("LIBKML", {}, 0))
    frame = geopandas.GeoDataFrame(fields, geometry=shapely.points(points), crs=crs)
    with warnings.catch_warnings(action="ignore"):
        pyogrio.write_dataframe(frame, path, driver=driver, dataset_options=options)
    return path


def vertices(path):
    return shapely.get_coordinates(shapely.from_wkb(read_layer(path)[1]), include_z=True)


def warnings_of(output):
    return " ".join(remark["message"] for remark in lineage_of(output)["warnings"])


def drawing(path, *entities, blocks="", encoding="cp1252"):
    """Each entity is its group codes and values, apart by bars."""
    sections = {"HEADER": "", "BLOCKS": blocks, "ENTITIES": "".join(f"{entity}|" for entity in entities)}
    text = "".join(f"0|SECTION|2|{name}|{body}0|ENDSEC|" for name, body in sections.items()) + "0|EOF|"
    path.write_text(text.replace("|", "\n"), encoding)
    return {"path": path, "crs": SOURCE_CRS}


def kml(path, *placemarks, more=""):
    marks = "".join(f"<Placemark><Point>{body}</Point></Placemark>" for body in placemarks)
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}{more}</Document></kml>')
    return {"path": path, "crs": "EPSG:5780"}


@pytest.mark.parametrize("suffix", [*WITH_Z, *FLAT])
def test_points_come_out_as_the_published_chain_gives_them(tmp_path, suffix):
    source = {"path": saved(tmp_path / f"in.{suffix}", **({"n": [1, 2]} if suffix in FLAT else {})), "crs": SOURCE_CRS}
    run(tmp_path, source, output := tmp_path / "out.gpkg", *[HORIZONTAL_STEPS] * (suffix in FLAT))
    axes = 2 if suffix in FLAT else 3
    expected = np.transpose(MAIN_CHAIN.transform(*SPOTS.T))[:, :axes]
    assert vertices(output)[:, :axes] == pytest.approx(expected, rel=0, abs=1e-4 + (WITH_Z | FLAT)[suffix][2])
    assert sql(output, "SELECT geometry_type_name FROM gpkg_geometry_columns") == [("POINT",)]
    read = {tmp_path / file["path"] for file in lineage_of(output)["sources"]}
    assert read >= {file for file in (*tmp_path.glob("in.*"), *tmp_path.glob("in.gdb/*")) if file.is_file()}


@pytest.mark.parametrize("suffix", [*WITH_Z, "kml"])
def test_a_real_survey_comes_out_as_its_shapefile_does(tmp_path, shared, suffix):
    source = {"path": shared / "vector/portalegre_20790/PtCotados.shp", "crs": "EPSG:20790+5780"}
    run(tmp_path, source, expected := tmp_path / "expected.gpkg")
    if suffix == "kml":
        run(tmp_path, source, "degrees.gpkg", [{"helmert": {"to": "EPSG:4258"}}])
        other = {"path": saved(tmp_path / "in.kml", vertices(tmp_path / "degrees.gpkg"), "EPSG:4326"), "crs": "5780"}
    else:
        other = {**source, "path": saved(tmp_path / f"in.{suffix}", vertices(source["path"]), "EPSG:20790")}
    run(tmp_path, other, output := tmp_path / "out.gpkg")
    assert vertices(output) == pytest.approx(vertices(expected), rel=0, abs=1.01 * WITH_Z.get(suffix, [1e-6])[-1])


@pytest.mark.parametrize(
    "name",
    ["in.dxf", "in.dgn", "in.dat", "in.id", "in.map", "in.mid", "in.mif", "in.kml", "in.gdb/a00000009.gdbtable"],
)
def test_a_file_that_is_cut_short_is_never_read_as_a_shorter_one(tmp_path, name):
    suffix = {"dat": "tab", "id": "tab", "map": "tab", "mid": "mif"}.get(name[3:6], name[3:6])
    fields = {} if suffix in ("dxf", "dgn") else {"n": range(200)}
    source = saved(tmp_path / f"in.{suffix}", np.tile(SPOTS, (100, 1)), **fields)
    (cut := tmp_path / name).write_bytes(cut.read_bytes()[: cut.stat().st_size * 7 // 10 + 1])
    assert "is damaged" in refusal(tmp_path, {"path": source, "crs": "EPSG:27493"}, "out.gpkg", HORIZONTAL_STEPS)


def test_a_drawing_s_losses_are_counted(tmp_path):
    source = drawing(
        tmp_path / "map.dxf",
        "0|POINT|5|A|8|Cotas|10|1|20|2|30|3|1001|CADASTRO|1000|12",
        "0|TEXT|5|B|10|5|20|6|30|0|40|2|50|30|1|São João",
        "0|INSERT|5|C|2|tree|10|50|20|60|30|7",
        "0|CIRCLE|5|D|10|0|20|0|30|9|40|5",
        "0|LINE|5|E|67|1|10|0|20|0|11|297|21|210",
        "0|3DSOLID|5|F",
        blocks="0|BLOCK|2|tree|10|0|20|0|0|LINE|10|0|20|0|30|0|11|1|21|0|31|0|0|ENDBLK|",
    )
    run(tmp_path, source, output := tmp_path / "out.gpkg")
    attributes, shapes = read_layer(output, layer="map")
    assert attributes["Text"].to_pylist() == [None, "São João", None, None]
    assert "a:30" in attributes["OGR_STYLE"][1].as_py()
    assert_moved(wkb_of("POINT Z (1 2 3)", "POINT Z (5 6 0)", "LINESTRING Z (50 60 7, 51 60 7)"), shapes[:3])
    named = ("3DSOLID entities (1)", "paper space (1)", "(XDATA) (1)", "CIRCLE (1)", "1 block", "1 texts", "nodata: 0")
    assert all(words in warnings_of(output) for words in named)
    assert_valid_geopackage(output)
    run(tmp_path, {**source, "nodata": 0}, output)
    assert vertices(output)[1, 2] == 0 and "zero-heights" not in remark_codes(output)


def make_binary(path, code_form):
    lines, data = path.read_text().splitlines(), b"AutoCAD Binary DXF\r\n\x1a\0"
    for code, text in zip(map(int, lines[::2]), lines[1::2], strict=True):
        data += struct.pack(code_form, code)
        if code < 10:
            data += text.encode() + b"\0"
        else:
            data += struct.pack("<d", float(text)) if code < 60 else struct.pack("<h", int(text))
    path.write_bytes(data)


@pytest.mark.parametrize("code_form", [None, "<B", "<H"])
def test_an_elevation_is_the_height_of_a_whole_entity(tmp_path, code_form):
    corners = "0|VERTEX|10|0|20|0|30|0.0|0|VERTEX|10|9|20|8|0|SEQEND"
    source = drawing(
        tmp_path / "old.dxf",
        f"0|POLYLINE|66|1|10|0|20|0|30|250|{corners}",
        f"0|POLYLINE|66|1|38|260|{corners}",
        "0|LINE|38|270|10|0|20|0|11|9|21|8",
        "0|POINT|38|280|10|1|20|2",
        "0|POLYLINE|66|1|70|8|30|5|0|VERTEX|10|0|20|0|30|0|0|VERTEX|10|9|20|8|30|7|0|SEQEND",
    )
    if code_form:
        make_binary(source["path"], code_form)
    run(tmp_path, source, output := tmp_path / "out.gpkg")
    contours = [f"LINESTRING Z (0 0 {z}, 9 8 {z})" for z in (250, 260, 270)]
    assert_moved(wkb_of(*contours, "POINT Z (1 2 280)", "LINESTRING Z (0 0 0, 9 8 7)"), read_layer(output)[1])


def test_a_flat_drawing_has_no_heights_and_its_utf_8_is_recognised(tmp_path):
    source = drawing(tmp_path / "in.dxf", "0|TEXT|10|5|20|6|30|0|1|Évora", encoding="utf-8")
    assert "finds no heights" in refusal(tmp_path, source, "out.gpkg")
    run(tmp_path, source, "out.gpkg", HORIZONTAL_STEPS)
    attributes, shapes = read_layer(tmp_path / "out.gpkg")
    assert attributes["Text"].to_pylist() == ["Évora"]
    assert_moved(wkb_of("POINT (5 6)"), shapes)


def test_a_decimal_comma_in_a_drawing_is_not_read_as_a_whole_number(tmp_path):
    assert "'12,5'" in refusal(tmp_path, drawing(tmp_path / "in.dxf", "0|POINT|10|12,5|20|2|30|3"), "out.gpkg")


def test_a_design_file_s_unread_elements_are_counted(tmp_path):
    content = (path := saved(tmp_path / "in.dgn")).read_bytes()
    shared_cell = struct.pack("<BBH", 1, 35, 40) + bytes(80)
    path.write_bytes(content.removesuffix(b"\xff\xff") + shared_cell + b"\xff\xff")
    run(tmp_path, {"path": path, "crs": SOURCE_CRS}, "out.gpkg")
    assert "shared cells (1)" in warnings_of(tmp_path / "out.gpkg")


def test_mapinfo_s_own_crs_is_not_believed(tmp_path):
    source = saved(tmp_path / "in.tab", name=["é", "ç"])
    (table := tmp_path / "in.dat").write_bytes(table.read_bytes().replace("é".encode(), b"\xe9\0"))
    assert "MapInfo's own is not used" in refusal(tmp_path, source, "out.gpkg", HORIZONTAL_STEPS)
    run(tmp_path, {"path": source, "crs": "EPSG:27493"}, output := tmp_path / "out.gpkg", HORIZONTAL_STEPS)
    assert "crs-overridden" not in remark_codes(output) and read_layer(output)[0]["name"][0].as_py() == "é"
    run(tmp_path, {"path": source, "crs": "EPSG:3763"}, output, [{"project": {"to": "EPSG:4258"}}])
    assert "crs-overridden" in remark_codes(output)


def test_kml_s_z_is_a_height_only_where_the_file_says_so(tmp_path):
    at, output = "<coordinates>-8,39,{}</coordinates>".format, tmp_path / "out.gpkg"
    mode = "<altitudeMode>{}</altitudeMode>".format
    steps = [{"helmert": {"to": "EPSG:4258"}}, *IN_DEGREES]
    link = "<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"
    run(tmp_path, kml(tmp_path / "a.kml", mode("absolute") + at(0), more=link), output, steps)
    assert vertices(output)[0, 2] == pytest.approx(-0.25, abs=0.01)
    assert "links to other files (1)" in warnings_of(output) and "Z" not in warnings_of(output)
    assert read_layer(output)[0].column_names == ["Name", "altitudeMode"]
    run(tmp_path, kml(tmp_path / "b.kml", at(100)), output, steps)
    assert "clamped-heights" in remark_codes(output)
    assert "finds no heights" in refusal(tmp_path, kml(tmp_path / "c.kml", at(0)), output, steps)
    above = kml(tmp_path / "d.kml", mode("relativeToGround") + at(20))
    assert "measured from the ground" in refusal(tmp_path, above, output, steps)


def test_kmz_and_a_zipped_geodatabase_are_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "in.kmz", "w") as archive:
        archive.write(kml(tmp_path / "a.kml", "<coordinates>-8,39</coordinates>")["path"], "doc.kml")
    run(tmp_path, "in.kmz", "a.gpkg", [{"helmert": {"to": "EPSG:4258"}}])
    assert vertices(tmp_path / "a.gpkg")[0, :2] == pytest.approx([-8, 39])
    saved(tmp_path / "survey.gdb", n=[7, 8])
    run(tmp_path, shutil.make_archive(tmp_path / "sent", "zip", tmp_path, "survey.gdb"), "b.gpkg", HORIZONTAL_STEPS)
    assert sql(tmp_path / "b.gpkg", "SELECT OBJECTID, n FROM survey") == [(1, 7), (2, 8)]


def test_each_geometry_of_an_sqlite_table_is_converted(tmp_path):
    source = saved(tmp_path / "in.sqlite", SPOTS[:1], n=[1])
    with closing(sqlite3.connect(source)) as database, database:
        database.execute('ALTER TABLE "in" ADD gate BLOB')
        database.execute('UPDATE "in" SET gate = ?', wkb_of("POINT Z (50 60 7)"))
        database.execute("INSERT INTO geometry_columns SELECT 'in', 'gate', 1, 3, srid, 'WKB' FROM geometry_columns")
        database.execute("CREATE TABLE uses (id INTEGER PRIMARY KEY, meaning TEXT)")
    run(tmp_path, {"path": source, "crs": "5780", "geometry": "gate"}, output := tmp_path / "out.gpkg")
    attributes, shapes = read_layer(output, layer="in")
    assert_moved(wkb_of("POINT Z (50 60 7)"), shapes)
    former = shapely.from_wkt(attributes["GEOMETRY"][0].as_py()).coords[0]
    assert former == pytest.approx(MAIN_CHAIN.transform(*SPOTS[0]), abs=1e-4)
    assert pyogrio.list_layers(output)[:, 0].tolist() == ["in", "uses"]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.dwg", b"AC1032" + bytes(99), "Save it as DXF"),
        ("a.dxf", b"AC1032" + bytes(99), "DWG drawing"),
        ("a.dgn", bytes.fromhex("d0cf11e0a1b11ae1") + bytes(99), "version 8"),
        ("a.tab", b'!table\nOpen Table "b" Hide\nCreate View a As', "a view"),
        ("a.gpx", b"<gpx/>", "ogr2ogr"),
        ("a.kml", b"<OGRVRTDataSource/>", "a pointer to other data"),
        ("a.json", b'{"type": "Topology", "objects": {}}', "TopoJSON"),
        ("a.json", b'{"features": [{"attributes": {}, "geometry": {"x": 1, "y": 2}}]}', "Esri JSON"),
    ],
)
def test_a_sound_file_that_is_not_read_is_named_and_never_called_damaged(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    message = refusal(tmp_path, name, "out.gpkg")
    assert words in message and "damaged" not in message


def test_a_folder_s_stray_drawings_are_passed_over_with_the_way_to_take_them(tmp_path, caplog):
    (folder := tmp_path / "in").mkdir()
    for name in ("plan.dxf", "table.tab", "base.gdb"):
        saved(folder / name)
    write_layer(folder / "plan.gpkg", ["POINT (1 2)"], crs="EPSG:27493")
    run(tmp_path, "in", "a/{stem}.fgb", HORIZONTAL_STEPS)
    said = caplog.text
    assert "*.gdb" in said and "plan.dxf" in said and "table.map" not in said and "gdbtable" not in said
    assert [path.name for path in tmp_path.glob("a/*.fgb")] == ["plan.fgb"]
    run(tmp_path, "in/**/*.gdb", "b/{stem}.fgb", HORIZONTAL_STEPS)
    assert [path.name for path in tmp_path.glob("b/*.fgb")] == ["base.fgb"]
    (folder / "plan.gpkg").unlink()
    caplog.clear()
    for _ in range(2):
        run(tmp_path, {"path": "in", "crs": "EPSG:27493"}, "in/{stem}.fgb", HORIZONTAL_STEPS)
    assert "passed over" not in caplog.text
    assert sorted(path.stem for path in folder.glob("*.fgb")) == ["base", "plan", "table"]


@pytest.mark.parametrize(("name", "driver"), [("in.gdb", "OpenFileGDB"), ("in.fgb", "FlatGeobuf")])
def test_a_field_s_alias_is_named_as_lost(tmp_path, name, driver):
    schema = pa.schema([pa.field("use", pa.int32(), metadata={"GDAL:OGR:alternative_name": "Land use"})])
    source = write_layer(tmp_path / name, ["POINT Z (1 2 3)"], pa.table([[1]], schema=schema), "Point Z", driver=driver)
    run(tmp_path, source, "out.gpkg")
    assert "aliases" in warnings_of(tmp_path / "out.gpkg")


def test_the_words_of_a_mapinfo_text_are_kept(tmp_path):
    head = 'Version 300\nCharset "WindowsLatin1"\nColumns 1\n n Integer\nData\n'
    (tmp_path / "in.mif").write_text(f'{head}Point 1 2\nText\n "Évora"\n 0 0 50 10\n', "cp1252")
    (tmp_path / "in.mid").write_text("1\n2\n")
    run(tmp_path, {"path": "in.mif", "crs": "EPSG:27493"}, output := tmp_path / "out.gpkg", HORIZONTAL_STEPS)
    assert "Évora" in read_layer(output)[0]["OGR_STYLE"][1].as_py() and "texts-as-points" in remark_codes(output)


@pytest.mark.parametrize(
    ("unit", "shape", "row", "words"),
    [
        ("m", "Point 1,5 2,5", '"a";1.5', "decimal comma"),
        ("m", "Pline 2\n1 2\n3 4,5", '"a";1.5', "decimal comma"),
        ("m", "Point 1 2", '"a";1,5', "decimal comma"),
        ("km", "Point 1 2\n Symbol (35,0,12)", '"1,5";1.5', "names km as its unit"),
    ],
)
def test_numbers_in_a_mif_that_gdal_would_misread(tmp_path, unit, shape, row, words):
    system = f'CoordSys NonEarth Units "{unit}" Bounds (-9,-9) (9,9)'
    head = f'Version 300\nDelimiter ";"\n{system}\nColumns 2\n t Char(9)\n n Float\nData\n'
    (tmp_path / "in.mif").write_text(f"{head}{shape}\n")
    (tmp_path / "in.mid").write_text(f"{row}\n")
    arguments = tmp_path, {"path": "in.mif", "crs": "EPSG:27493"}, "out.gpkg", HORIZONTAL_STEPS
    assert words in (refusal(*arguments) if unit == "m" else run(*arguments).output)
