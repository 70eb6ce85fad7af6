"""What a file says of its CRS and its epoch, in each of the places where it can."""

import json
import shutil
import struct
import subprocess

import pytest
from pyproj import CRS

from melrica.pipelines.adapters.vector.formats.statements import agreed_crs
from melrica.pipelines.config.input_output import Input

from support.runs import lineage_of, refusal
from support.vectors import (
    HORIZONTAL_STEPS,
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

POINTS = ["POINT Z (1 2 3)"]
OTHER = CRS("EPSG:3763").to_wkt("WKT1_GDAL")
SAME_FRAME = [{"project": {"to": "EPSG:9000"}}]


def geopackage(folder, *statements):
    path = write_layer(folder / "in.gpkg", POINTS, crs="EPSG:27493", SPATIAL_INDEX="NO", layer="p")
    sql(path, "INSERT INTO gpkg_spatial_ref_sys VALUES ('TM06', 3763, 'EPSG', 3763, ?, NULL)", OTHER)
    for statement in statements:
        sql(path, statement)
    return path


def with_other_definition(folder):
    return geopackage(folder, f"UPDATE gpkg_spatial_ref_sys SET definition = '{OTHER}' WHERE srs_id = 27493")


def with_other_contents(folder):
    return geopackage(folder, "UPDATE gpkg_contents SET srs_id = 3763")


def with_other_blob(folder):
    sql(path := geopackage(folder), "UPDATE p SET geom = ?", b"GP\0\1" + struct.pack("<i", 3763) + wkb_of(*POINTS)[0])
    return path


def with_other_qpj(folder):
    (folder / "in.qpj").write_text(OTHER)
    return write_layer(folder / "in.shp", POINTS, kind="Point Z", crs="EPSG:27493")


def with_other_code(folder):
    path = write_layer(folder / "in.fgb", POINTS, kind="Point Z", crs="EPSG:27493")
    path.write_bytes(path.read_bytes().replace(struct.pack("<i", 27493), struct.pack("<i", 3763)))
    return path


def with_other_arrow_field(folder):
    notes = {"ARROW:extension:metadata": json.dumps({"crs": "EPSG:3763"})}
    return write_parquet(folder / "in.parquet", POINTS, crs="EPSG:27493", field_notes=notes)


@pytest.mark.parametrize(
    "make",
    [
        with_other_definition,
        with_other_contents,
        with_other_blob,
        with_other_qpj,
        with_other_code,
        with_other_arrow_field,
    ],
)
def test_two_statements_that_disagree_are_refused_until_input_crs_settles_it(tmp_path, make):
    source = {"path": make(tmp_path), "crs": "EPSG:27493+5780"}
    message = refusal(tmp_path, source, "out.gpkg")
    assert "more than one CRS" in message and "override_crs" in message
    run(tmp_path, {**source, "override_crs": True}, "out.gpkg")
    assert_moved(wkb_of(*POINTS), read_layer(tmp_path / "out.gpkg")[1])


@pytest.mark.parametrize("dialect", ["WKT1_ESRI", "WKT2_2019"])
def test_the_fuller_of_two_statements_that_agree_is_used(tmp_path, dialect):
    source = geopackage(tmp_path)
    compound = CRS("EPSG:27493+5780").to_wkt(dialect)
    sql(source, "UPDATE gpkg_spatial_ref_sys SET definition = ? WHERE srs_id = 27493", compound)
    run(tmp_path, source, "out.gpkg")
    assert_moved(wkb_of(*POINTS), read_layer(tmp_path / "out.gpkg")[1])


def test_two_spellings_of_one_crs_in_geojson_agree(tmp_path):
    one, other = ({"type": "name", "properties": {"name": n}} for n in ("EPSG:27493", "urn:ogc:def:crs:EPSG::27493"))
    feature = {"type": "Feature", "crs": one, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    (tmp_path / "in.json").write_text(json.dumps({"type": "FeatureCollection", "crs": other, "features": [feature]}))
    run(tmp_path, "in.json", "out.gpkg", HORIZONTAL_STEPS)
    assert_moved(wkb_of("POINT (1 2)"), read_layer(tmp_path / "out.gpkg")[1])


def test_an_epoch_goes_through_every_format_that_has_a_place_for_it(tmp_path):
    source = write_parquet(tmp_path / "in.parquet", ["POINT (-8 39)"], crs="EPSG:9000", epoch=2010.5)
    for name in ("a.gpkg", "b.gpkg", "c.fgb", "d.parquet"):
        run(tmp_path, source, source := tmp_path / name, SAME_FRAME)
        (tmp_path / f"{name}.lineage.json").unlink()
    assert json.loads(read_layer(source)[0].schema.metadata[b"geo"])["columns"]["geometry"]["epoch"] == 2010.5
    assert_valid_geopackage(tmp_path / "b.gpkg")
    for name in ("b.gpkg", "c.fgb") if shutil.which("ogrinfo") else ():
        shown = subprocess.run(["ogrinfo", "-al", "-so", tmp_path / name], capture_output=True, text=True, check=True)
        assert "Coordinate epoch: 2010.5" in shown.stdout


@pytest.mark.parametrize("suffix", ["shp", "geojson"])
def test_an_epoch_with_no_place_is_named(tmp_path, suffix):
    source = write_parquet(tmp_path / "in.parquet", ["POINT (-8 39)"], crs="EPSG:9000", epoch=2010.5)
    run(tmp_path, source, output := tmp_path / f"out.{suffix}", SAME_FRAME)
    assert "epoch-lost" in remark_codes(output) and "2010.5" in str(lineage_of(output)["warnings"])


def test_an_epoch_goes_through_a_layer_that_is_read_as_a_table(tmp_path):
    source = write_parquet(tmp_path / "in.parquet", ["POINT (-8 39)"], crs="EPSG:9000", epoch=2010.5)
    run(tmp_path, {"path": source, "columns": {"id": "n"}}, output := tmp_path / "out.gpkg", SAME_FRAME)
    assert sql(output, "SELECT epoch FROM gpkg_spatial_ref_sys JOIN gpkg_contents USING (srs_id)") == [(2010.5,)]


@pytest.mark.parametrize("code", [5513, 9311])
def test_what_the_old_wkt_cannot_say_is_no_disagreement(code):
    statements = {"its code": f"EPSG:{code}", "its WKT": CRS(code).to_wkt("WKT1_GDAL")}
    assert agreed_crs(Input(path="a.gpkg"), "a.gpkg", statements) == f"EPSG:{code}"


def test_a_sequence_of_geojson_features_is_read(tmp_path):
    features = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": [n, 2]}} for n in (1, 5)]
    (tmp_path / "in.json").write_text("".join(f"\x1e{json.dumps(feature)}\n" for feature in features))
    run(tmp_path, {"path": "in.json", "crs": "EPSG:27493"}, "out.gpkg", HORIZONTAL_STEPS)
    assert_moved(wkb_of("POINT (1 2)", "POINT (5 2)"), read_layer(tmp_path / "out.gpkg")[1])
