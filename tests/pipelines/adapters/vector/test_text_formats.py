"""GeoJSON as people write it, in the ways that GDAL alone would misread. All synthetic."""

import json

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from melrica.pipelines.adapters.vector.formats.geojson import stream

from support.runs import refusal
from support.vectors import SOURCE_CRS, assert_moved, read_layer, remark_codes, run, wkb_of

POINT = {"type": "Point", "coordinates": [0, 0, 1]}


def geojson(folder, features, **members):
    features = [{"type": "Feature", "properties": {}, "geometry": POINT, **feature} for feature in features]
    (folder / "in.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return {"path": "in.geojson", "crs": SOURCE_CRS}


@pytest.mark.parametrize(
    "features",
    [
        [{"id": "a", "properties": {"id": 7}}, {"id": "b", "properties": {"id": 9}}],
        [{"id": 5, "properties": {}}, {"id": "k", "properties": {}}, {"properties": {}}],
        [{"properties": {"a": "1", "A": 2**53 + 1, "b": 2**64}}, {"properties": {"a": 1, "A": 0.5, "b": True}}],
    ],
)
def test_geojson_ids_and_values_of_any_type_are_exact(tmp_path, features):
    run(tmp_path, geojson(tmp_path, features), "out.geojson")
    written = json.loads((tmp_path / "out.geojson").read_bytes())["features"]
    assert [{key: feature[key] for key in ("id", "properties") if key in feature} for feature in written] == features


def test_what_a_geopackage_cannot_take_from_geojson_is_told(tmp_path):
    features = [{"id": "a", "properties": {"id": "x"}, "title": "A"}, {"id": "b", "properties": {"id": [2]}}]
    run(tmp_path, geojson(tmp_path, features), "out.gpkg")
    assert read_layer(tmp_path / "out.gpkg")[0].to_pydict() == {"id_1": ["a", "b"], "id": ["x", "[2]"]}
    assert {"field-retyped", "extras-left-out"} <= set(remark_codes(tmp_path / "out.gpkg"))


def test_a_position_without_z_is_given_none(tmp_path):
    line = {"type": "LineString", "coordinates": [[0, 0, 5], [1, 1]]}
    assert "only some of its positions have Z" in refusal(tmp_path, geojson(tmp_path, [{"geometry": line}]), "out.gpkg")


@pytest.mark.parametrize(
    "text",
    [
        "POINT EMPTY",
        "MULTIPOINT Z (1 2 3, 4 5 6)",
        "MULTILINESTRING ((0 0, 1 1), (2 2, 3 3))",
        "MULTIPOLYGON Z (((0 0 1, 9 0 1, 9 9 1, 0 0 1), (5 1 1, 8 1 1, 8 4 1, 5 1 1)))",
        "GEOMETRYCOLLECTION Z (POINT Z (1 2 3), LINESTRING Z (0 0 0, 1 1 1))",
    ],
)
def test_a_geojson_geometry_gives_the_wkb_that_geos_does(text):
    shape = shapely.from_wkt(text)
    assert stream.wkb_of(json.loads(shapely.to_geojson(shape)), set()) == shapely.to_wkb(shape, flavor="iso")


@given(st.lists(st.floats(allow_nan=False) | st.text(), max_size=3), st.integers(1, 9), st.sampled_from([None, 1]))
def test_geojson_reads_the_same_wherever_a_block_ends(tmp_path_factory, values, block, indent):
    features = [{"properties": {"a": value}} for value in values]
    path = tmp_path_factory.getbasetemp() / "blocks.geojson"
    path.write_text(json.dumps({"before": 1.25e-30, "features": features, "after": values}, indent=indent))
    members = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "_BLOCK", block)
        assert list(stream.features_of(path, members)) == features
    assert members == {"before": 1.25e-30, "after": values}


@pytest.mark.parametrize("content", [POINT, {"type": "Feature", "properties": None, "geometry": POINT}])
def test_a_lone_geojson_feature_or_geometry(tmp_path, content):
    (tmp_path / "in.json").write_text(json.dumps(content), "utf-8-sig")
    run(tmp_path, {"path": "in.json", "crs": SOURCE_CRS}, "out.gpkg")
    assert_moved(wkb_of("POINT Z (0 0 1)"), read_layer(tmp_path / "out.gpkg")[1])


@pytest.mark.parametrize("second", [1, 2])
def test_a_value_that_a_repeated_key_hides_is_named(tmp_path, second):
    source, path = geojson(tmp_path, [{"properties": {"code": 1, "again": second}}]), tmp_path / "in.geojson"
    path.write_text(path.read_text().replace("again", "code"))
    run(tmp_path, source, output := tmp_path / "out.gpkg")
    assert read_layer(output)[0]["code"].to_pylist() == [second]
    assert ("keys-repeated" in remark_codes(output)) == (second == 2)
