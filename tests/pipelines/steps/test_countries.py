"""The data's own country's operation is preferred, and one that only a box vouches for is warned of."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj.database import get_database_metadata

from melrica.pipelines import MelricaError
from melrica.transforms.area import Area
from melrica.transforms.catalogue.countries import countries_named, place_of

from support.routes import codes_of, result_of, route_at, warnings_of
from support.runs import melrica, refusal

ETRS89, EVRF2007 = {"helmert": {"to": 4258}}, {"heights": {"to": 5621}}
BY_GRID = {"gridshift": {"to": 4258}}
LONDON, BIRMINGHAM, ZILINA, BRATISLAVA = (-0.12, 51.49), (-1.9, 52.48), (18.74, 49.22), (17.11, 48.15)


@pytest.mark.parametrize(
    ("point", "country"),
    [(LONDON, "United Kingdom"), (ZILINA, "Slovakia"), ((6.02, 47.24), "France"), ((-6.95, 37.26), "Spain"),
     ((-7.16, 38.88), "Portugal"), ((-25.67, 37.74), "Portugal"), ((21.16, 42.66), "Kosovo"),
     ((19.93, 60.1), "Finland"), ((-30, 50), None), ((150, -30), None)],
)  # fmt: skip
def test_towns_lie_in_their_countries(point, country):
    assert next(iter(place_of(Area(*point, *point)).shares), None) == country


@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(0, 60), st.floats(0, 60))
def test_the_shares_of_any_box_add_up_or_are_unknown(west, south, width, height):
    shares = place_of(Area(west, south, min(west + width, 180), min(south + height, 90))).shares
    assert not shares or sum(shares.values()) == pytest.approx(1)


def test_countries_are_read_from_an_areas_words():
    assert countries_named("UK - Northern Ireland - onshore") == {"United Kingdom"}
    assert countries_named("Europe - Liechtenstein and Switzerland") == {"Liechtenstein", "Switzerland"}
    assert countries_named("Europe - west") == set()


@pytest.mark.parametrize(
    ("crs", "place", "step", "expected"),
    [
        (4156, ZILINA, ETRS89, ["EPSG:4827"]),
        (4156, (17.67, 49.22), ETRS89, ["EPSG:1622"]),  # Zlín, in Slovakia's box
        (4156, (16.84, 47.73, 22.56, 49.61), ETRS89, ["EPSG:4827"]),  # all of Slovakia
        (4156, (12.09, 48.58, 18.86, 51.06), ETRS89, ["EPSG:1622"]),  # all of Czechia
        (4230, (-6.95, 37.26), ETRS89, ["EPSG:1632"]),  # Huelva, in Portugal's box
        (4230, (-9.5, 37, -6.2, 42.1), ETRS89, ["EPSG:5040"]),  # all of Portugal
        (3906, (13.5, 42.4, 19.4, 46.5), ETRS89, ["EPSG:3963"]),  # all of Croatia, around Bosnia
        (4273, (4.9, 58, 31.1, 71.1), ETRS89, ["EPSG:1653"]),  # all of Norway, around Sweden
        (8351, ZILINA, ETRS89, ["EPSG:8367"]),
        (4258, ZILINA, {"helmert": {"to": 8351}}, ["EPSG:8365"]),
        ("4258+5705", (25.42, 57.54), EVRF2007, ["EPSG:5210"]),  # Valmiera, in Estonia's box
        ("4258+9669", (23.32, 42.7), EVRF2007, ["crs-eu-bgs2005-evrf2007"]),
    ],
)
def test_the_countrys_own_operation_is_taken_in_silence(crs, place, step, expected):
    route = route_at(crs, place, step)
    assert (codes_of(route), warnings_of(route)) == (expected, {})


def test_bulgarias_heights_are_evrf2007_already():
    assert result_of(route_at("4258+9669", (23.32, 42.7), EVRF2007), 550.123)[2] == 550.123


@pytest.mark.parametrize(
    ("crs", "place", "step", "expected", "code", "words"),
    [
        (4277, LONDON, ETRS89, [1314, 1149], "operation-picked", "`operation: EPSG:1314`.*`gridshift`"),
        ("4258+8357", BRATISLAVA, EVRF2007, [5435, 5415, 5557], "foreign-operation", "Austria.*sk_gku"),
        ("4258+8357", ZILINA, EVRF2007, [5202], "foreign-operation", "in Slovakia.*Czechia.*sk_gku"),
        (4274, (-6.37, 39.47), ETRS89, [5037], "foreign-operation", "in Spain.*Portugal"),
        (4230, (7.68, 45.07), ETRS89, [1650], "foreign-operation", "in Italy.*France.*`gridshift`"),
        (4156, ZILINA, {"helmert": {"to": 4258, "operation": 1622}}, [1622], "foreign-operation", "also .*`helmert`"),
        (4230, (-8.2, 41.7, -7.8, 42.1), ETRS89, [5040], "border-operation", "Portugal.*EPSG:1634"),
        (4805, (33.65, 46.69), ETRS89, [3914], "datum-by-place", "Austria and Slovenia.*taken as MGI 1901"),
        (3906, (21.16, 42.66), {"helmert": {"to": 9140, "operation": 9142}}, [9142], "operation-faulty", "1.6 km"),
    ],
)  # fmt: skip
def test_a_doubtful_route_runs_with_a_warning(crs, place, step, expected, code, words):
    route = route_at(crs, place, step)
    assert codes_of(route) == [f"EPSG:{number}" for number in expected]
    assert re.search(words, warnings_of(route)[code])


def test_besancon_never_reaches_evrf2007_in_silence():
    """EPSG 11 leads there through Switzerland's heights alone. With later registers, no route is chosen."""
    if get_database_metadata("EPSG.VERSION").startswith("v11."):
        route = route_at("4258+5720", (6.02, 47.24), EVRF2007)
        assert codes_of(route) == ["EPSG:5419", "EPSG:5431", "EPSG:5207"]
        assert re.search("in France.*Switz.*EPSG:5730", warnings_of(route)["foreign-operation"])
    else:
        with pytest.raises(MelricaError, match=r"in France.*EPSG:5730"):
            route_at("4258+5720", (6.02, 47.24), EVRF2007)


def test_kosovo_is_never_given_its_faulty_set_unasked():
    assert "EPSG:9142" not in codes_of(route_at(3906, (21.16, 42.66), {"helmert": {"to": 9140}}))


@pytest.mark.parametrize(
    ("crs", "place", "step", "named", "absent"),
    [
        (4230, (-8, 39), BY_GRID, "`helmert` (ED50 to ETRS89 (13)", "Spain|es_ign"),
        (4230, (1.44, 43.6), BY_GRID, "`helmert` (ED50 to ETRS89 (10)", "Spain|es_ign"),
        (4156, (17.67, 49.22), BY_GRID, "`helmert` (S-JTSK to ETRS89 (1)", "sk_gku"),
        (4277, BIRMINGHAM, ETRS89, "`helmert` with `operation: EPSG:1314`", "ED50"),
        (4230, (23.7, 38), ETRS89, "`helmert` with `operation: EPSG:1133`", "Portugal"),
        (4121, (23.7, 38), ETRS89, "`helmert` with `operation: EPSG:1272`", "Portugal"),
        ("4258+5709", (5.47, 51.44), EVRF2007, "`to: EPSG:5730`", "Belgium|Germany"),
        ("4258+5709", (5.69, 50.85), EVRF2007, "`to: EPSG:5730`", "be_ign"),  # Maastricht, 2 km from Belgium
        (4230, (-7.16, 38.88), BY_GRID, "`helmert` (ED50 to ETRS89 (13)", "Spain|es_ign"),
        (5324, (-21.9, 64.1), ETRS89, "ETRS89 is not used there", "parameters"),
        ("4258+5705", (30.5, 50.4), EVRF2007, "in Ukraine", "Estonia"),
    ],
)
def test_a_refusal_names_what_works_there_and_blames_no_sound_crs(crs, place, step, named, absent):
    with pytest.raises(MelricaError) as caught:
        route_at(crs, place, step)
    assert named in str(caught.value)
    assert not re.search(f"{absent}|input.crs", str(caught.value))
    for code in re.findall(r"`helmert` with `operation: (\S+)`", str(caught.value)):
        route = route_at(crs, place, {"helmert": {"to": 4258, "operation": code}})
        assert code in codes_of(route) and not warnings_of(route)


def test_a_requirement_is_not_met_by_another_countrys_grid(tmp_path):
    (tmp_path / "in.csv").write_text("x,y\n-8,39\n")
    said = refusal(tmp_path, {"path": "in.csv", "crs": 4230}, "out.csv", [ETRS89], require={"horizontal": 1})
    assert "no other step would meet it" in " ".join(said.split())


def test_the_listing_keeps_to_the_place(tmp_path):
    (tmp_path / "zilina.geojson").write_text(
        '{"type": "Point", "coordinates": [18.74, 49.22], "crs": {"type": "name", "properties": {"name": "EPSG:4156"}}}'
    )
    listed = melrica("operations", tmp_path / "zilina.geojson").output
    assert "Slovakia" in listed and "Czechia" not in listed
    listed = melrica("operations").output
    assert all(words in listed for words in ("EPSG:5037", "dgt-lisboa-etrs89", "crs-eu-cascais-evrf2007", "EPSG:7939"))
    assert not re.search("Bulgaria|Balearic|ensemble", listed)


def test_heights_are_looked_up_by_any_set_of_the_place():
    """Belgium has two Helmert sets and no default, and a metre makes no odds to a slope of 0.01″."""
    in_lambert = result_of(route_at("31370+5710", (150000, 170000), EVRF2007))[2]
    assert in_lambert == pytest.approx(result_of(route_at("4258+5710", (4.36875, 50.84041), EVRF2007))[2], abs=1e-5)
