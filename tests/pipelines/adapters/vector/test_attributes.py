import base64
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import fiona
import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest

from melrica.pipelines.adapters.vector import point_layers
from melrica.pipelines.config.input_output import Input
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Reference, Vertical

from support.runs import lineage_of, refusal
from support.vectors import HORIZONTAL_STEPS, WRITABLE, read_layer, remark_codes, run, sql, write_layer

POINTS = ["POINT Z (1 2 3)"] * 3
COMMON = {
    "big": [None, 2**53 + 1, -5],
    "flag": [None, True, False],
    "real": [None, 0.1 + 0.2, -1.2345678901234567e-20],
    "text": [None, 'Évora\'s "Praça"', "[1]"],
    "code": [None, "007", "2020/01/02"],
}
STAMPS = [None, "2020-01-02T03:04:05.678", "2020-01-02T03:04:05.000+05:30"]


def stamped(path, stamps):
    field = pa.field("at", pa.string(), metadata={"GDAL:OGR:type": "DateTime"})
    return write_layer(path, POINTS, pa.table([stamps], pa.schema([field])))


@pytest.mark.parametrize("suffix", WRITABLE)
def test_values_are_exact_there_and_back_though_the_first_batch_is_all_null(tmp_path, suffix):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", POINTS, COMMON), f"out.{suffix}", flags=["--chunk-size", 1])
    options = {"DATE_AS_STRING": "YES"} if suffix == "geojson" else {}
    assert read_layer(tmp_path / f"out.{suffix}", **options)[0].to_pydict() == COMMON
    run(tmp_path, tmp_path / f"out.{suffix}", "back.gpkg", flags=["--chunk-size", 1])
    assert read_layer(tmp_path / "back.gpkg")[0].equals(pa.table(COMMON))


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "parquet"])
def test_blobs_dates_and_datetimes_keep_their_types(tmp_path, suffix):
    columns = {"blob": [None, b"\0\xff", b"ab"], "day": [None, date(1899, 12, 31), date(2024, 2, 29)]}
    source = stamped(tmp_path / "in.gpkg", STAMPS)
    table = read_layer(source)[0].append_column("blob", [columns["blob"]]).append_column("day", [columns["day"]])
    run(tmp_path, write_layer(source, POINTS, table), f"out.{suffix}")
    run(tmp_path, tmp_path / f"out.{suffix}", "back.gpkg")
    stored = sql(
        tmp_path / "back.gpkg", "SELECT at, blob, day FROM " + '"' + ("out" if suffix == "parquet" else "in") + '"'
    )
    given = sql(source, 'SELECT at, blob, day FROM "in"')
    # GDAL leaves out the milliseconds that the standard demands.
    assert stored == [(at and at.replace(":05+", ":05.000+"), *rest) for at, *rest in given]
    assert pyogrio.read_info(tmp_path / "back.gpkg")["ogr_types"][:2] == ["OFTDateTime", "OFTBinary"]


@pytest.mark.parametrize(("ending", "zone"), [("", None), ("Z", UTC)])
def test_datetimes_of_one_zone_become_parquet_timestamps(tmp_path, ending, zone):
    run(tmp_path, stamped(tmp_path / "in.gpkg", [None, *[STAMPS[1] + ending] * 2]), "out.parquet")
    assert read_layer(tmp_path / "out.parquet")[0]["at"][1].as_py() == datetime(2020, 1, 2, 3, 4, 5, 678000, zone)


def test_a_shapefile_changes_names_and_types_with_a_warning_each(tmp_path):
    columns = {
        "population_2011": [1] * 3,
        "population_2021": [2] * 3,
        "população_": ["é" * 100] * 3,
        "blob": [b"\0\1"] * 3,
    }
    result = run(
        tmp_path, write_layer(tmp_path / "in.gpkg", POINTS, {**columns, "day": [date(2024, 2, 29)] * 3}), "out.shp"
    )
    assert read_layer(tmp_path / "out.shp")[0].to_pylist()[0] == {
        "population": 1,
        "populati_1": 2,
        "populaçã": "é" * 100,
        "blob": base64.b64encode(b"\0\1").decode(),
        "day": date(2024, 2, 29),
    }
    assert "population_2021 is renamed populati_1" in result.output
    codes = remark_codes(tmp_path / "out.shp")
    assert (codes.count("field-renamed"), codes.count("field-retyped")) == (3, 1)


def test_text_too_long_for_a_shapefile_is_refused(tmp_path):
    source = write_layer(tmp_path / "in.gpkg", POINTS, {"story": ["a", "b", "é" * 128]})
    assert "256 bytes of text in a value of story" in refusal(tmp_path, source, "out.shp")


def test_field_widths_are_kept(tmp_path):
    widths = {"name": "str:12", "area": "float:13.2", "count": "int32:4", "key": "int:12"}
    with fiona.open(
        tmp_path / "in.shp", "w", schema={"geometry": "Point", "properties": widths}, crs="EPSG:27493"
    ) as file:
        values = {"name": "a", "area": 1.25, "count": 3, "key": 4}
        file.write({"geometry": {"type": "Point", "coordinates": (1, 2)}, "properties": values})
    for output, names in (("out.shp", widths), ("out.gpkg", ["name"]), ("out.fgb", ["name"])):
        run(tmp_path, "in.shp", output, HORIZONTAL_STEPS)
        with fiona.open(tmp_path / output) as file:
            assert all(file.schema["properties"][name] == widths[name] for name in names)
            assert dict(next(iter(file)).properties) == values


def test_a_twenty_digit_field_is_not_read_as_real(tmp_path):
    source = write_layer(tmp_path / "in.shp", POINTS, {"key": [2**53 + 1, -(2**63) + 1, None], "n": [1, 2, 3]})
    run(tmp_path, source, "out.gpkg")
    assert read_layer(tmp_path / "out.gpkg")[0].to_pydict() == {"key": [2**53 + 1, -(2**63) + 1, None], "n": [1, 2, 3]}


@pytest.mark.parametrize("suffix", WRITABLE)
def test_feature_ids_are_kept(tmp_path, suffix):
    source = write_layer(tmp_path / "in.gpkg", POINTS, {"parcel": [5, 17, 900], "n": [1, 2, 3]}, FID="parcel")
    run(tmp_path, source, f"out.{suffix}")
    if suffix == "geojson":
        assert [feature["id"] for feature in json.loads((tmp_path / "out.geojson").read_bytes())["features"]] == [
            5,
            17,
            900,
        ]
    run(tmp_path, tmp_path / f"out.{suffix}", "back.gpkg")
    ((table,),) = sql(tmp_path / "back.gpkg", "SELECT table_name FROM gpkg_contents")
    name = "id" if suffix == "geojson" else "parcel"
    assert sql(tmp_path / "back.gpkg", f'SELECT {name}, n FROM "{table}"') == [(5, 1), (17, 2), (900, 3)]


def test_fields_named_like_a_geopackage_s_own_columns(tmp_path):
    columns = {"fid": [7, 7, 1], "Geom": ["a", "b", "c"], "x'\"; --": [1, 2, 3]}
    run(tmp_path, write_layer(tmp_path / "in.fgb", POINTS, columns, "Point Z", SPATIAL_INDEX="NO"), "out.gpkg")
    assert read_layer(tmp_path / "out.gpkg")[0].to_pydict() == columns


def test_parquet_keeps_its_own_types_and_gets_fresh_boxes(tmp_path):
    columns = {"price": [Decimal("1.10")], "tags": [["a", "b"]], "at": [datetime(2020, 1, 2, 3, 4, 5, 678901, UTC)]}
    frame = geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy([1], [2], [3]), crs="EPSG:27493+5780")
    frame.to_parquet(tmp_path / "in.parquet", write_covering_bbox=True)
    run(tmp_path, "in.parquet", "out.parquet")
    before, after = pq.read_table(tmp_path / "in.parquet"), pq.read_table(tmp_path / "out.parquet")
    assert after.select(list(columns)).equals(before.select(list(columns)))
    assert after["bbox"][0]["xmin"].as_py() == geopandas.read_parquet(tmp_path / "out.parquet").geometry[0].x != 1
    run(tmp_path, "in.parquet", "out.gpkg")
    assert sql(tmp_path / "out.gpkg", 'SELECT price, tags, at FROM "in"') == [
        ("1.10", '["a", "b"]', "2020-01-02T03:04:05.678901Z")
    ]
    assert remark_codes(tmp_path / "out.gpkg").count("field-retyped") == 2


@pytest.mark.parametrize("suffix", WRITABLE)
@pytest.mark.parametrize(
    "crs", ["EPSG:3763+5621", "EPSG:4258+5621", "EPSG:4937", "EPSG:3763+ellipsoidal", "EPSG:3035+10349", "normal"]
)
def test_the_crs_and_the_tags_are_found_again(tmp_path, suffix, crs):
    own = Reference(recognise("EPSG:3763").reference.horizontal, Vertical.normal("Cascais"))
    reference = own if crs == "normal" else recognise(crs).reference
    path, one = tmp_path / f"out.{suffix}", pa.array([9.0]).to_numpy()
    point_layers.write_points(path, pa.table({"n": [1]}), one, one, one, reference, {"MELRICA_LINEAGE": '<a> & "ção"'})
    layer = point_layers.read_point_layer(Input(path=path), path)
    assert recognise(layer.origin.crs).reference.label == reference.label
    assert (layer.attributes.to_pydict(), layer.x, layer.y, layer.z) == ({"n": [1]}, 9, 9, 9)
    if suffix == "parquet":
        assert pq.read_schema(path).metadata[b"MELRICA_LINEAGE"].decode() == '<a> & "ção"'
        return
    info = pyogrio.read_info(path)
    assert "WGS" not in info["crs"] and info["crs"] not in ("EPSG:4326", "EPSG:4979")
    if suffix in ("gpkg", "fgb"):
        assert (info["dataset_metadata"] or info["layer_metadata"])["MELRICA_LINEAGE"] == '<a> & "ção"'


def test_geojson_warns_that_it_is_not_in_wgs84(tmp_path):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", POINTS), "out.geojson")
    assert "geojson-crs" in [remark["code"] for remark in lineage_of(tmp_path / "out.geojson")["warnings"]]


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "parquet", "geojson"])
def test_fields_named_as_gdal_names_its_own_columns_in_an_awkward_folder(tmp_path, suffix):
    columns = {"OGC_FID": [7, 7, 1], "wkb_geometry": ["a", "b", "c"], "Geometry": ["x"] * 3}
    (folder := tmp_path / "50% #1 & 'more'").mkdir()
    path, ones = folder / f"in.{suffix}", pa.array([9.0] * 3).to_numpy()
    point_layers.write_points(path, pa.table(columns), ones, ones, ones, recognise("EPSG:27493+5780").reference, {})
    run(tmp_path, path, folder / "out.gpkg")
    if suffix == "fgb":
        columns["ogc_fid"] = columns.pop("OGC_FID")
    assert read_layer(folder / "out.gpkg")[0].to_pydict() == columns


@pytest.mark.parametrize(
    ("suffix", "code"), [("shp", "field-resized"), *((other, "widths-lost") for other in WRITABLE if other != "shp")]
)
def test_a_width_that_changes_is_told(tmp_path, suffix, code):
    table = write_layer(tmp_path / "in.shp", ["POINT (0 0)"], {"h": [100.25]}, "Point").with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(bytes([24, 15]), bytes([24, 2])))
    run(tmp_path, {"path": "in.shp", "height_fields": ["h"]}, output := tmp_path / f"out.{suffix}")
    assert code in remark_codes(output)
