"""Names in Portuguese use, and the nearest names to one that is unknown."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from melrica.pipelines import InputError
from melrica.transforms.crs.portuguese import SYSTEMS, systems_called
from melrica.transforms.crs.recognition import recognise, recognise_vertical
from melrica.transforms.crs.reference import crs_from


def candidates(text, read=recognise):
    with pytest.raises(InputError) as caught:
        read(text)
    return re.findall(r"(?:EPSG|ESRI):(\d+) \(", caught.value.cause)


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("Hayford-Gauss Militar", "EPSG:20790"),
        ("coordenadas militares, Datum Lisboa", "EPSG:20790"),
        ("Hayford-Gauss Datum Lisboa (ponto central)", "EPSG:5018"),
        ("Datum Lisboa", "EPSG:4207"),
        ("Hayford-Gauss Datum 73", "EPSG:27493"),
        ("DT73 HG", "EPSG:27493"),
        ("Datum 73 militar", "ESRI:102160"),
        ("PT-TM06", "EPSG:3763"),
        ("etrs89/pttm06", "EPSG:3763"),
        ("ED50 UTM fuso 29", "EPSG:23029"),
        ("PTRA08-UTM/ITRF93, Açores, grupo ocidental", "EPSG:5014"),
        ("PTRA08 UTM Madeira", "EPSG:5016"),
        ("Datum São Brás 1995, UTM", "EPSG:3062"),
        ("Hayford-Gauss Militar + Cascais", "EPSG:20790+5780"),
        ("PT-TM06 + altitude elipsoidal", "EPSG:3763+ellipsoidal"),
        ("PTRA08 + marégrafo do Funchal", "EPSG:5013+6178"),
    ],
)
def test_a_portuguese_name_is_understood_and_recorded(name, label):
    found = recognise(name)
    assert found.reference.label == label
    assert found.remarks[0].code == "crs-recognised"


def test_the_manuals_names():
    page = (Path(__file__).parents[3] / "docs/reference-systems.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*`) \| ([\w:+]+)", page.split("## Names in Portuguese use")[1].split("##")[0], re.M)
    stated = {name: label for names, label in rows for name in re.findall(r"`([^`]+)`", names)}
    assert stated and {name: recognise(name).reference.label for name in stated} == stated


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("Hayford-Gauss", {"27493", "5018", "20790"}),
        ("Hayford-Gauss Datum Lisboa", {"5018", "20790"}),
        ("SHGA", {"5018", "20790"}),
        ("Hayford-Gauss IPCC", {"27493", "5018"}),
        ("Bessel-Bonne", {"5017", "102163"}),
        ("UTM fuso 29", {"25829", "32629", "23029"}),
        ("Base SE UTM", {"2942", "3061"}),
    ],
)
def test_a_name_of_several_systems_is_never_guessed(name, codes):
    assert set(candidates(name)) == codes


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system.code)
def test_each_name_that_is_offered_means_its_own_code(system):
    assert [found.code for found in systems_called(system.name)] == [system.code]
    # The register's own name is a second witness to the zone and the year.
    for number in re.findall(r"(?<=fuso )\d\d|19(?:40|48|95)", system.name):
        assert number in crs_from(system.code).name


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Hayfrod-Gaus Militar", "20790"),
        ("PT-TM6", "3763"),
        ("ETRS89 UTM", "25829"),
        ("Lambert 93", "2154"),
        ("Amersfort RD New", "28992"),
        ("Swiss LV95", "2056"),
        ("Gauss-Krüger", "31466"),
        ("TM06 (EPSG 3763)", "3763"),
    ],
)
def test_the_nearest_name_is_offered_and_not_taken(text, first):
    assert candidates(text)[0] == first


def test_only_heights_are_offered_for_heights():
    assert candidates("EVRF07", recognise_vertical)[0] == "5621"
    assert candidates("Cascias", recognise_vertical)[0] == "5780"
    assert candidates("Amersfort", recognise_vertical) == []


@pytest.mark.parametrize("text", ["banana", "%", "Hayford-Gauss Datum 73 km", "PT-TM06 Datum 73", "ETRS89 militar"])
def test_a_strange_or_contradictory_word_is_not_passed_over(text):
    with pytest.raises(InputError, match="is not the code, exact name"):
        recognise(text)


@given(st.permutations(["Hayford", "Gauss", "Datum Lisboa", "Militar"]), st.sampled_from([" ", "-", " / ", ", ", "_"]))
def test_the_order_of_the_terms_does_not_matter(terms, between):
    assert [system.code for system in systems_called(between.join(terms))] == ["EPSG:20790"]
