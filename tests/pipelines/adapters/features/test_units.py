"""Administrative units: merging, their links, and overlaps."""

import pyogrio
import pytest
import shapely

from support.features import PARCEL, UNIT, found, layer, mapped, refused, remarks, square

TYPE = "AdministrativeUnit"
BY_KEY = UNIT | {"inspireId": {"field": "key"}}


def unit(level, key, **more):
    properties = UNIT | {"inspireId": key, "nationalLevel": level, **more}
    return {"type": TYPE, "merge": True, "properties": properties}


def test_rows_with_one_identifier_are_merged_and_neighbours_dissolved(tmp_path):
    layer(tmp_path, [square(), square(500), square(100), square(900)], key=["a", "b", "a", "a"])
    assert "add `merge: true`" in refused(tmp_path, TYPE, BY_KEY)
    assert "its other part, has '1'" in refused(tmp_path, TYPE, BY_KEY | {"nationalCode": {"field": "n"}}, merge=True)
    mapped(tmp_path, TYPE, BY_KEY, merge=True)
    frame = pyogrio.read_dataframe(tmp_path / "out.gml")
    assert (frame.localId.tolist(), frame.area.tolist()) == (["b", "a"], [10_000, 30_000])
    assert shapely.get_num_geometries(frame.geometry.values).tolist() == [1, 2]
    assert remarks(tmp_path)["features-merged"]["count"] == 3


def test_lower_units_follow_from_upper_ones_and_the_rest_is_void_where_the_level_calls_for_it(tmp_path):
    layer(tmp_path, [square(), square(100), square(200)], town=["x", "x", "y"])
    items = [
        unit("5thOrder", {"field": "n"}, upperLevelUnit={"field": "town"}),
        unit("4thOrder", {"field": "town"}, upperLevelUnit={"field": "town", "values": {"x": "PT", "y": None}}),
        unit("1stOrder", "PT"),
    ]
    links = {
        found(own, "localId")[0]: [
            [link.rpartition(".")[2] for link in found(own, f"{way}LevelUnit")] for way in ("upper", "lower")
        ]
        for own in mapped(tmp_path, items)
    }
    assert links == {
        "1": [["x"], []],
        "2": [["x"], []],
        "3": [["y"], []],
        "x": [["PT"], ["1", "2"]],
        "y": [["void Unknown"], ["3"]],
        "PT": [[], ["void Unpopulated"]],  # Its units are not on the next level.
    }


def test_a_unit_that_others_administer_needs_no_upper_one(tmp_path):
    layer(tmp_path, [square(), square(100), square(200)])
    shared = unit("5thOrder", "c", administeredBy=["1", "2"]) | {"where": {"n": 3}}
    first, _, third = mapped(tmp_path, [unit("5thOrder", {"field": "n"}) | {"where": {"n": [1, 2]}}, shared])
    assert (found(first, "coAdminister"), found(third, "upperLevelUnit")) == ([f"#{TYPE}.c"], [])


@pytest.mark.parametrize(
    ("lower", "upper", "said"),
    [
        ({"upperLevelUnit": "nowhere"}, {}, "no unit of the output has that localId"),
        ({}, {"upperLevelUnit": "low"}, "its upperLevelUnit low is of the 5thOrder"),
        ({}, {"nationalLevel": "2ndOrder", "lowerLevelUnit": "low"}, "a lower one on the next"),
        ({}, {"nationalLevel": "1stOrder", "upperLevelUnit": "https://example.org/eu"}, "cannot have"),
        ({"condominium": "https://example.org/c"}, {}, "cannot have a condominium"),
        ({"upperLevelUnit": "https://example.org/u"}, {"lowerLevelUnit": "low"}, "lies under both"),
    ],
)
def test_the_plan_finds_a_wrong_link(tmp_path, lower, upper, said):
    layer(tmp_path, [square()])
    assert said in refused(
        tmp_path, [unit("5thOrder", "low", **lower), unit("4thOrder", "high", **upper)], command="plan"
    )


def test_a_parcels_link_must_lead_to_a_unit(tmp_path):
    layer(tmp_path, [square(), square(100)], town=["x", "y"])
    parcels = {"type": "CadastralParcel", "properties": PARCEL | {"administrativeUnit": {"field": "town"}}}
    assert "of feature 2 of" in refused(tmp_path, [parcels, unit("5thOrder", "x")])
    written = mapped(tmp_path, [parcels, unit("5thOrder", {"field": "town"})])
    assert found(written[1], "administrativeUnit") == [f"#{TYPE}.y"]


def test_units_of_one_level_may_not_overlap(tmp_path):
    layer(tmp_path, [square(), square(90)])
    assert "are on one level, and overlap" in refused(tmp_path, TYPE, UNIT)
    layer(tmp_path, [square(), square(99.9)], name="thin.gpkg")
    mapped(tmp_path, TYPE, UNIT, source="thin.gpkg")
    assert remarks(tmp_path)["units-overlap"]["count"] == 1
