import csv
import json
import threading
import zipfile
from datetime import date

import numpy as np
import pyogrio
import pytest

from support.runs import lineage_of, refusal
from support.vectors import HORIZONTAL_STEPS, assert_moved, parse, read_layer, remark_codes, run, wkb_of, write_layer

LINES = [f"LINESTRING Z ({n} 0 1, {n} 900 2)" for n in range(40)]
TOWNS = {"praça": ["Évora", "Praça – 5 €"]}
TO_TM06 = [{"project": {"to": "EPSG:3763"}}]


def towns(folder, encoding, cpg):
    path = write_layer(folder / "in.shp", LINES[:2], TOWNS, "LineString Z", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    if cpg:
        path.with_suffix(".cpg").write_text(cpg)
    return path


def geojson(path, features, **members):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [-8, 39]}, **f}
        for f in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


@pytest.mark.parametrize(
    ("encoding", "cpg"),
    [("UTF-8", None), ("cp1252", None), ("cp1252", "ANSI 1252"), ("UTF-8", "65001\r\n"), ("cp1252", "System")],
)
def test_shapefile_text_comes_out_right_and_in_utf8(tmp_path, encoding, cpg):
    run(tmp_path, towns(tmp_path, encoding, cpg), "out.shp")
    assert read_layer(tmp_path / "out.shp")[0].to_pydict() == TOWNS
    assert "Évora".encode() in (tmp_path / "out.dbf").read_bytes()


@pytest.mark.parametrize(("encoding", "cpg", "stated"), [("ISO-8859-1", "88591", None), ("cp860", "UTF-8", "cp860")])
def test_the_cpg_or_the_pipeline_names_the_encoding(tmp_path, encoding, cpg, stated):
    path = write_layer(tmp_path / "in.shp", LINES[:2], {"name": ["Évora", "Praça"]}, "LineString Z", encoding=encoding)
    path.with_suffix(".cpg").write_text(cpg)
    run(tmp_path, {"path": path, "encoding": stated}, "out.gpkg")
    assert read_layer(tmp_path / "out.gpkg")[0]["name"].to_pylist() == ["Évora", "Praça"]


def test_a_false_cpg_is_not_followed_in_silence(tmp_path):
    assert "input.encoding" in refusal(tmp_path, towns(tmp_path, "cp1252", "UTF-8"), "out.gpkg")
    run(tmp_path, towns(tmp_path, "UTF-8", "1252"), "out.gpkg")
    assert "encoding-doubted" in remark_codes(tmp_path / "out.gpkg")


def test_upper_case_extensions_in_an_accented_folder(tmp_path):
    (folder := tmp_path / "São João").mkdir()
    towns(folder, "UTF-8", "UTF-8")
    for file in list(folder.iterdir()):
        file.rename(folder / f"Évora{file.suffix.upper()}")
    run(tmp_path, folder / "Évora.SHP", folder / "saída.gpkg")
    attributes, shapes = read_layer(folder / "saída.gpkg")
    assert attributes.to_pydict() == TOWNS
    assert_moved(wkb_of(*LINES[:2]), shapes)
    assert len(lineage_of(folder / "saída.gpkg")["sources"]) == 5


def test_each_shapefile_in_a_zip_is_a_layer(tmp_path):
    towns(tmp_path, "cp1252", None)
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in tmp_path.glob("in.*"):
            for name in ("a/rios", "Évora", "__MACOSX/._rios"):
                archive.write(file, name + file.suffix)
    run(tmp_path, "all.zip", "out.gpkg")
    for layer in ("rios", "Évora"):
        attributes, shapes = read_layer(tmp_path / "out.gpkg", layer=layer)
        assert attributes.to_pydict() == TOWNS
        assert_moved(wkb_of(*LINES[:2]), shapes)


@pytest.mark.parametrize("share", [0, 0.02, 0.6, 0.97])
@pytest.mark.parametrize("suffix", ["shp", "shx", "dbf", "gpkg", "fgb", "geojson", "gml", "parquet"])
def test_a_cut_file_is_an_error_that_names_it(tmp_path, suffix, share):
    source = tmp_path / f"in.{'shp' if suffix in ('shx', 'dbf') else suffix}"
    if suffix == "parquet":
        pyogrio.read_dataframe(write_layer(tmp_path / "first.gpkg", LINES)).to_parquet(source)
    else:
        write_layer(source, LINES, kind="LineString Z", crs="EPSG:27493")
    cut = source.with_suffix(f".{suffix}")
    cut.write_bytes(cut.read_bytes()[: int(cut.stat().st_size * share)])
    assert cut.name in refusal(tmp_path, source, "out.gpkg", HORIZONTAL_STEPS)
    assert not list(tmp_path.glob("out.*"))


def test_a_shape_that_gdal_cannot_read_does_not_become_null(tmp_path):
    source = write_layer(tmp_path / "in.shp", LINES, kind="LineString Z")
    content = bytearray(source.read_bytes())
    content[148:152] = (10**6).to_bytes(4, "little")
    source.write_bytes(content)
    assert "feature 0 cannot be read" in refusal(tmp_path, source, "out.gpkg")


def test_deleted_rows_are_not_missed_and_a_missing_table_is(tmp_path):
    source = write_layer(tmp_path / "in.shp", LINES[:3], kind="LineString Z")
    table = bytearray(source.with_suffix(".dbf").read_bytes())
    table[65] = ord("*")
    source.with_suffix(".dbf").write_bytes(table)
    run(tmp_path, source, "out.gpkg")
    assert read_layer(tmp_path / "out.gpkg")[0]["n"].to_pylist() == [1, 2]
    source.with_suffix(".dbf").unlink()
    assert "no .dbf" in refusal(tmp_path, source, "out.gpkg")


def test_m_is_found_though_the_first_shape_has_none(tmp_path):
    shapes = ["POINT Z (1 2 3)", "POINT ZM (1 2 3 4)"]
    run(tmp_path, write_layer(tmp_path / "in.shp", shapes, SHPT="POINTZM"), "out.gpkg")
    assert parse(read_layer(tmp_path / "out.gpkg")[1][1])[1][0, 3] == 4


@pytest.mark.parametrize("schema", [True, False])
def test_gml_is_read_in_its_axis_order_and_nothing_is_written_beside_it(tmp_path, schema):
    (folder := tmp_path / "in").mkdir()
    source = write_layer(
        folder / "in.gml", ["POINT (-8.13310833333333 39.6682583333333)"], {"name": ["Évora"]}, crs="EPSG:4258"
    )
    if not schema:
        source.with_suffix(".xsd").unlink()
    before = set(folder.iterdir())
    run(tmp_path, source, "out.gpkg", TO_TM06)
    attributes, shapes = read_layer(tmp_path / "out.gpkg")
    assert attributes["name"].to_pylist() == ["Évora"]
    np.testing.assert_allclose(parse(shapes[0])[1][0, :2], 0, atol=1e-4)
    assert set(folder.iterdir()) == before


def test_geojson_without_a_crs_is_wgs84_unless_the_pipeline_says_otherwise(tmp_path):
    source = geojson(tmp_path / "in.geojson", [{}])
    for crs, label in ((None, "EPSG:4326"), ("EPSG:4274", "EPSG:4274")):
        run(tmp_path, {"path": source, "crs": crs}, "out.gpkg", HORIZONTAL_STEPS)
        assert lineage_of(tmp_path / "out.gpkg")["layers"][0]["source_crs"]["label"] == label


@pytest.mark.parametrize(
    ("crs", "words"),
    [
        ({"type": "name", "properties": {"name": "EPSG:999999"}}, "999999"),
        ({"type": "link", "properties": {"href": "a.prj"}}, "no link"),
    ],
)
def test_a_geojson_crs_that_is_not_understood_is_not_taken_for_wgs84(tmp_path, crs, words):
    assert words in refusal(tmp_path, geojson(tmp_path / "in.geojson", [{}], crs=crs), "out.gpkg", HORIZONTAL_STEPS)


def test_geojson_keeps_its_ids_order_and_nested_values(tmp_path):
    features = [{"id": 9, "properties": {"a": {"b": [1]}, "c": [1, 2]}}, {"id": 4, "properties": {"a": None, "c": [3]}}]
    run(tmp_path, geojson(tmp_path / "in.geojson", features), "out.geojson", HORIZONTAL_STEPS)
    written = json.loads((tmp_path / "out.geojson").read_bytes())["features"]
    assert [{key: feature[key] for key in ("id", "properties")} for feature in written] == features
    run(tmp_path, "in.geojson", "out.gpkg", HORIZONTAL_STEPS)
    assert read_layer(tmp_path / "out.gpkg")[0]["id"].to_pylist() == [9, 4]


def test_a_bad_geojson_geometry_is_an_error(tmp_path):
    source = geojson(tmp_path / "in.geojson", [{}, {"geometry": {"type": "Point", "coordinates": "none"}}])
    assert "cannot be read" in refusal(tmp_path, source, "out.gpkg", HORIZONTAL_STEPS)


def test_a_fourth_number_in_geojson_is_not_dropped_in_silence(tmp_path):
    source = geojson(tmp_path / "in.geojson", [{"geometry": {"type": "Point", "coordinates": [-8, 39, 1, 2]}}])
    run(tmp_path, source, "out.gpkg", HORIZONTAL_STEPS)
    assert "m-left-out" in remark_codes(tmp_path / "out.gpkg")


@pytest.mark.parametrize(("good", "bad"), [(b"12.5", b"12,5"), (b"12345", b"12.45"), (b"20240229", b"20241329")])
def test_a_value_that_gdal_would_misread_is_an_error(tmp_path, good, bad):
    columns = {"real": [12.5], "whole": [12345], "day": [date(2024, 2, 29)]}
    table = write_layer(tmp_path / "in.shp", LINES[:1], columns, "LineString Z").with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(good, bad))
    assert f"feature 0 has '{bad.decode()}" in refusal(tmp_path, "in.shp", "out.gpkg")


def test_an_old_arc_info_prj_and_repeated_field_names(tmp_path):
    source = write_layer(tmp_path / "in.shp", ["POINT (500000 4400000)"], {"name": [1], "nome": [2]}, "Point")
    source.with_suffix(".prj").write_text("Projection UTM\nZone 29\nDatum WGS84\nUnits METERS\nParameters\n")
    table = source.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"nome", b"name"))
    run(tmp_path, source, "out.gpkg", HORIZONTAL_STEPS)
    assert lineage_of(tmp_path / "out.gpkg")["layers"][0]["source_crs"]["label"] == "EPSG:32629"
    assert read_layer(tmp_path / "out.gpkg")[0].to_pydict() == {"name": [1], "name_1": [2]}


def test_a_blank_logical_is_null(tmp_path):
    source = write_layer(tmp_path / "in.shp", LINES[:3], {"flag": [True, None, False]}, "LineString Z")
    table = source.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"T ? F", b"T   F"))
    run(tmp_path, source, "out.gpkg")
    assert read_layer(tmp_path / "out.gpkg")[0]["flag"].to_pylist() == [True, None, False]


def test_flatgeobuf_declared_as_any_geometry_with_z(tmp_path, monkeypatch):
    monkeypatch.setitem(pyogrio._geometry.GEOMETRY_TYPE_CODES, "Unknown Z", 2**31)
    shapes = ["POINT Z (1 2 3)", LINES[0]]
    run(tmp_path, write_layer(tmp_path / "in.fgb", shapes, kind="Unknown Z", SPATIAL_INDEX="NO"), "out.gpkg")
    assert_moved(wkb_of(*shapes), read_layer(tmp_path / "out.gpkg")[1])


def test_gdal_s_warnings_become_remarks_in_any_thread(tmp_path, capfd):
    source = write_layer(tmp_path / "in.shp", ["POLYGON ((0 0, 0 9, 9 9, 9 0))"], kind="Polygon")
    thread = threading.Thread(target=run, args=(tmp_path, source, "out.gpkg", HORIZONTAL_STEPS))
    thread.start()
    thread.join()
    assert "gdal-warning" in remark_codes(tmp_path / "out.gpkg")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
@pytest.mark.parametrize("crs", ["EPSG:27493", "EPSG:20790"])
def test_the_control_points(tmp_path, shared, suffix, crs):
    with (shared / "control" / "chain.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["source_crs"], row["datum_step"]) == (crs, "helmert")]
    shapes = ["POINT Z ({x} {y} {cascais_height})".format(**row) for row in rows]
    run(tmp_path, write_layer(tmp_path / f"in.{suffix}", shapes, kind="Point Z", crs=f"{crs}+5780"), f"out.{suffix}")
    found = [parse(wkb)[1][0, :3] for wkb in read_layer(tmp_path / f"out.{suffix}")[1]]
    expected = [[float(row[name]) for name in ("x_3763", "y_3763", "evrf2007_height")] for row in rows]
    assert len(found) == 5
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-3)


def test_every_real_file_converts_with_equal_attributes(tmp_path, shared):
    paths = [path for path in (shared / "vector").rglob("*") if path.suffix in (".shp", ".gpkg", ".geojson")]
    assert len(paths) == 14
    for path in paths:
        steps = [{"project": {"to": "EPSG:5013"}}] if path.suffix == ".geojson" else HORIZONTAL_STEPS
        encoding = {"EstradasSesimbraHGLx102164": "UTF-8", "Limite_DTM": "cp1252"}.get(path.stem)
        before, old = read_layer(path, encoding=encoding)
        for suffix in {"gpkg", path.suffix[1:]}:
            run(tmp_path, path, {"path": (output := tmp_path / f"{path.stem}.{suffix}"), "report": False}, steps)
            after, new = read_layer(output)
            assert after.equals(before), path
            assert [len(wkb or b"") for wkb in new] == [len(wkb or b"") for wkb in old], path
