"""What fills a property, and what is wrong with a mapping or with a feature's values."""

import json
from datetime import date
from decimal import Decimal
from html import unescape

import geopandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from melrica.pipelines.adapters.features.mapping.values import from_name, gml_id

from support.features import NAMESPACE, PARCEL, PLACE, SPOT, found, layer, mapped, refused, remarks, square
from support.runs import lineage_of, melrica, refusal
from support.vectors import write_layer

AWKWARD = "<a>&\"ção ]]> --> {n} ${{x}} {0.__class__}\r\n'"


def test_text_stays_text_in_the_data_the_record_and_the_report(tmp_path):
    layer(tmp_path, [SPOT], name="a--b.gpkg", nome=[AWKWARD], **{"n.real": ["x"]})
    names = [{"field": "NOME"}, '<a>&"ção', {"text": "{{{n.real}}} {nome}"}]
    properties = {"inspireId": {"field": "nome"}, "name": names}
    [place] = mapped(tmp_path, "NamedPlace", properties, source="a--b.gpkg", output={"report": True})
    assert found(place, "name/text") == [AWKWARD, '<a>&"ção', "{x} " + AWKWARD]
    assert found(place, "inspireId/localId") + found(place, "namespace") == [AWKWARD, NAMESPACE]
    record = "".join(etree.parse(tmp_path / "out.gml.iso.xml").getroot().itertext())
    assert 'name[2] = <a>&"ção, filled in 1 of 1' in record
    assert "Conformity was not evaluated" in record and "Geographical names" in record and "location" in record
    page = (tmp_path / "out.gml.report.html").read_text("utf-8")
    assert "<a>&" not in page and '><a>&"ção</td>' in unescape(page)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from("_xv5F0 .:/ç<😀") | st.integers(0, 0xD7FF).map(chr), min_size=1).map("".join))
def test_any_local_id_has_a_gml_id_of_its_own(text):
    name = gml_id("gn:NamedPlace", text)
    assert etree.Element(name).tag == name
    assert from_name(name.removeprefix("NamedPlace.")) == text


def test_look_ups_voids_and_their_counts(tmp_path):
    layer(tmp_path, [SPOT] * 4, kind=[1.0, 2.0, 7.0, None], local=["a", " ", None, "d"])
    look_up = {"field": "kind", "values": {1: "landform", "2.0": {"void": "Withheld"}}, "default": "other"}
    places = mapped(tmp_path, "NamedPlace", PLACE | {"type": look_up, "localType": {"field": "local"}})
    landform, other = "NamedPlaceTypeValue/landform", "NamedPlaceTypeValue/other"
    assert [found(place, "type") for place in places] == [[landform], ["void Withheld"], [other], [other]]
    assert [found(place, "localType")[0] for place in places] == ["a", "void Unknown", "void Unknown", "d"]
    assert (found(places[0], "beginLifespanVersion"), found(places[0], "endLifespanVersion")) == (
        ["void Unpopulated"],
        [],
    )
    told = {
        item["name"]: item
        for item in lineage_of(tmp_path / "out.gml")["statistics"]["feature_mapping"][0]["properties"]
    }
    assert [told[name]["filled"] for name in ("type", "localType", "name", "name.script")] == [3, 2, 4, 0]
    plan = melrica("plan", tmp_path / "pipeline.yaml").output
    assert "void (Unpopulated): beginLifespanVersion, name.language" in plan and "localType: field local" in plan


def test_numbers_and_dates_are_spelt_as_the_schema_wants(tmp_path):
    days = [date(2020, 1, 31), None]
    layer(
        tmp_path, [square(), square(200)], key=[1e15, 7.0], size=[1e-7, None], day=days, end=["2021/02/03 10:00+01", ""]
    )
    more = {"label": {"field": "key"}, "areaValue": {"field": "size"}, "validFrom": {"field": "day"}}
    first, second = mapped(tmp_path, "CadastralParcel", PARCEL | more | {"validTo": {"field": "end"}})
    values = [found(first, name)[0] for name in (*more, "validTo")]
    assert values == ["1000000000000000", "0.0000001", "2020-01-31T00:00:00", "2021-02-03T10:00:00+01:00"]
    assert [found(second, name) for name in (*more, "validTo")] == [["7"], [], [], []]


def test_a_designation_comes_from_the_list_of_its_scheme(tmp_path):
    layer(tmp_path, [square()] * 2, scheme=["IUCN", "ramsar"], kind=["nationalPark", "ramsar"])
    parts = {"designationScheme": {"field": "scheme"}, "designation": {"field": "kind"}}
    properties = {"inspireId": {"field": "n"}, "siteDesignation": parts | {"designationScheme": "IUCN"}}
    assert "Feature 2 of" in refused(tmp_path, "ProtectedSite", properties)
    sites = mapped(tmp_path, "ProtectedSite", properties | {"siteDesignation": parts})
    assert [found(site, "designation")[0] for site in sites] == [
        "IUCNDesignationValue/nationalPark",
        "RamsarDesignationValue/ramsar",
    ]


def test_where_chooses_rows_before_they_are_converted(tmp_path):
    points = ["POINT (40000 70000)", "POINT (9e6 9e6)", "POINT (40010 70000)", None]
    layer(tmp_path, points, "EPSG:27493", kind=["town", "error", None, "river"])
    steps = [{"helmert": {"to": "EPSG:4258"}}]
    places = mapped(tmp_path, "NamedPlace", PLACE, steps=steps, where={"kind": ["town", None, "rivre"]})
    assert [found(place, "localId") for place in places] == [["1"], ["3"]]
    assert "Did you mean river?" in remarks(tmp_path)["where-unmatched"]["message"]
    assert "2 of 4 rows" in remarks(tmp_path)["rows-chosen"]["message"]


def test_rows_without_a_needed_value_can_be_left_out_as_the_hint_says(tmp_path):
    layer(tmp_path, [SPOT] * 3, nome=["a", None, " "])
    properties = PLACE | {"name": {"field": "nome"}}
    assert "`where: {FIELD: {not: null}}`" in refused(tmp_path, "NamedPlace", properties)
    [place] = mapped(tmp_path, "NamedPlace", properties, where={"nome": {"not": None}})
    assert found(place, "localId") == ["1"]
    places = mapped(tmp_path, "NamedPlace", PLACE, where={"nome": {"not": ["a"]}, "n": {"not": 3}})
    assert [found(place, "localId") for place in places] == [["2"]]
    assert lineage_of(tmp_path / "out.gml")["statistics"]["feature_mapping"][0]["where"] == "nome ≠ a; n ≠ 3"


def test_fixed_decimals_are_looked_up_as_numbers(tmp_path):
    columns = {"n": [Decimal("10.00"), Decimal("2.50"), Decimal("0.00")]}
    geopandas.GeoDataFrame(columns, geometry=geopandas.GeoSeries.from_wkt([SPOT] * 3), crs=3041).to_parquet(
        tmp_path / "in.parquet"
    )
    look_up = {"field": "n", "values": {10: "landform", 2.5: "building"}, "default": "other"}
    places = mapped(tmp_path, "NamedPlace", PLACE | {"type": look_up}, source="in.parquet")
    assert [(found(place, "localId")[0], found(place, "type")[0].partition("/")[2]) for place in places] == [
        ("10", "landform"),
        ("2.5", "building"),
        ("0", "other"),
    ]


@pytest.mark.parametrize("odd", [["a", "b"], {"pt": "a"}])
def test_a_list_in_geojson_is_not_written_as_text(tmp_path, odd):
    point = {"type": "Point", "coordinates": [-8, 39]}
    features = [
        {"type": "Feature", "properties": {"n": n, "v": v}, "geometry": point} for n, v in enumerate([7, "[x", odd])
    ]
    (tmp_path / "in.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    more = {"source": "in.geojson", "steps": [{"helmert": {"to": "EPSG:4258"}}]}
    properties = PLACE | {"name": {"field": "v"}}
    assert "has a list or an object in v" in refused(tmp_path, "NamedPlace", properties, **more)
    places = mapped(tmp_path, "NamedPlace", properties, where={"n": {"not": 2}}, **more)
    assert [found(place, "text") for place in places] == [["7"], ["[x"]]


@pytest.mark.parametrize(("name", "is_doubtful"), [("nome", True), ({"text": "nome"}, False)])
def test_a_constant_that_is_a_fields_name_is_warned_of(tmp_path, name, is_doubtful):
    layer(tmp_path, [SPOT], nome=["Aldeia"])
    assert found(mapped(tmp_path, "NamedPlace", PLACE | {"name": name})[0], "text") == ["nome"]
    assert ("constant-names-field" in remarks(tmp_path)) == is_doubtful


def test_a_mapping_that_takes_no_row_gives_an_empty_collection(tmp_path):
    layer(tmp_path, [SPOT])
    assert mapped(tmp_path, "NamedPlace", PLACE, where={"n": 5}) == []
    assert melrica("verify", tmp_path / "out.gml").exit_code == 0


def test_a_table_of_points_is_mapped_too(tmp_path):
    (tmp_path / "in.csv").write_text("nome;x;y;z\nAlto;500000,5;4400000;812,25\n", "utf-8")
    properties = {"propertyValue": {"field": "z"}, "geographicalName": {"field": "nome"}}
    [spot] = mapped(tmp_path, "SpotElevation", properties, source={"path": "in.csv", "crs": "EPSG:3041+5621"})
    assert [found(spot, name) for name in ("pos", "propertyValue", "text")] == [
        ["4400000 500000.5"],
        ["812.25"],
        ["Alto"],
    ]


MISTAKES = [
    ("nmae: x", "Did you mean name?"),
    ("localType: {field: knid}", "Did you mean kind?"),
    ("localType: {feild: kind}", "Did you mean field?"),
    ("localType: {kind}", "write `{field: kind}`"),
    ("localType: PT{kind}", '{text: "PT{kind}"}'),
    ('localType: {text: "{kind"}', "do not pair up"),
    ('localType: {text: "{kind.upper()}"}', "no field named kind.upper()"),
    ("localType: NO", "Put it in quotes"),
    ("localType: 1.10", "Put it in quotes"),
    ("localType: {field: kind, text: x}", "Give one of"),
    ("localType: {void: Unkown}", "Did you mean Unknown?"),
    ("localType: {geometry: area}", "cannot be a geometry's area"),
    ("type: populatedplace", "Did you mean populatedPlace?"),
    ("type: {field: kind, values: {a: landfrom}}", "Did you mean landform?"),
    ("type: {field: kind, default: otehr}", "Did you mean other?"),
    ("type: https://example.org/own", "not in the code list"),
    ("beginLifespanVersion: 31/01/2020", "is not a date"),
    ("beginLifespanVersion: [2020-01-01, 2021-01-01]", "takes one value"),
    ("relatedSpatialObject: {namespace: x}", "has no value of its own"),
    ("leastDetailedViewingResolution: 0", "less than 1"),
    ("geometry: {field: kind}", "own geometry"),
    ("name: {field: kind, language: pt}", "three-letter"),
    ("name: {field: kind, langauge: por}", "Did you mean language?"),
    ("name: {void: Unknown}", "cannot be void"),
    ("inspireId: PT1", "All 2 features"),
]


@pytest.fixture(scope="module")
def places(tmp_path_factory):
    return layer(tmp_path_factory.mktemp("places"), [SPOT] * 2, kind=["a", "b"])


@pytest.mark.parametrize(("line", "said"), MISTAKES)
def test_the_plan_finds_a_mistake_and_gives_its_line(tmp_path, places, line, said):
    sound = [text for text in ("inspireId: {field: n}", "name: A") if text.split(":")[0] != line.split(":")[0]]
    head = (
        f"input: {places}\nsteps: []\nmetadata: {{namespace: '{NAMESPACE}'}}\noutput:\n  path: out.gml\n  features:\n"
    )
    item = "  - type: NamedPlace\n    properties:\n" + "".join(f"      {text}\n" for text in (line, *sound))
    (tmp_path / "p.yaml").write_text(head + item)
    result = melrica("plan", tmp_path / "p.yaml")
    assert result.exit_code in (1, 2) and "p.yaml, line 9 " in result.output and said in result.output, result.output


@pytest.mark.parametrize("command", ["plan", "run"])
def test_all_the_mistakes_of_a_mapping_are_listed_at_once(tmp_path, places, command):
    properties = {"inspireId": {"field": "m"}, "nmae": "A", "type": "landfrom", "beginLifespanVersion": "May"}
    items = [{"type": "NamedPlace", "properties": properties}, {"type": "NamedPlaces"}]
    lines = refused(tmp_path, items, None, command, source=places).splitlines()
    keys = {line.partition("(output.features.")[2].partition(")")[0] for line in lines}
    names = ("inspireId.field", "nmae", "type", "beginLifespanVersion")
    assert keys == {"1.type", *(f"0.properties.{name}" for name in names)}


@pytest.mark.parametrize(
    ("type", "properties", "more", "said"),
    [
        ("NamedPlaces", PLACE, {}, "Did you mean NamedPlace?"),
        ("NamedPlace", {"name": "A"}, {}, "needs inspireId"),
        ("NamedPlace", PLACE, {"more": {"metadata": {}}}, "needs metadata.namespace"),
        ("NamedPlace", PLACE, {"layer": "inn"}, "Did you mean in?"),
        ("NamedPlace", PLACE, {"where": {"n": "one"}}, "holds numbers"),
        ("NamedPlace", PLACE, {"where": {"n": []}}, "which values of n"),
        ("NamedPlace", PLACE, {"where": {"n": {"above": 1}}}, "{not: [values]}"),
        ([], None, {}, "At least one item"),
        ("NamedPlace", PLACE, {"output": {"path": "out.gpkg"}}, "End output.path with .gml"),
        ("NamedPlace", PLACE, {"output": {"profile": "cog"}}, "does not apply"),
        ("NamedPlace", PLACE | {"beginLifespanVersion": "2021-01-01", "endLifespanVersion": "2020-01-01"}, {}, "after"),
        ("SpotElevation", {"propertyValue": {"geometry": "z"}}, {}, "has no Z"),
        ("SpotElevation", {"propertyValue": 5}, {"merge": True}, "has none"),
        ("SpotElevation", {"propertyValue": 5, "propertyType": "depth"}, {}, "is height"),
    ],
)
def test_the_plan_refuses(tmp_path, places, type, properties, more, said):
    assert said in refused(tmp_path, type, properties, "plan", source=places, **more)


def test_gml_needs_a_mapping(tmp_path, places):
    assert "needs output.features" in refusal(tmp_path, places, "out.gml", [])


@pytest.mark.parametrize(
    ("values", "properties", "said"),
    [
        (["landform", "landfrom"], {"type": {"field": "v"}}, "Did you mean landform?"),
        (["hill", "hil"], {"type": {"field": "v", "values": {"hill": "landform"}}}, "The nearest there is hill"),
        (["a", ""], {"name": {"field": "v"}}, "no value for name"),
        (["a", None], {"inspireId": {"text": "PT{v}"}}, "no value for inspireId"),
        (["a", "b\x07"], {"name": {"field": "v"}}, "U+0007"),
        (["2020-01-01", "2020-02-30"], {"beginLifespanVersion": {"field": "v"}}, "is not a date"),
        (
            ["2020-01-01", "2019-12-31"],
            {"beginLifespanVersion": "2020-01-01", "endLifespanVersion": {"field": "v"}},
            "not after",
        ),
        (["a b", "a b "], {"inspireId": {"field": "v"}}, "have the inspireId a b."),
    ],
)
def test_a_bad_feature_stops_the_run_and_is_named(tmp_path, values, properties, said):
    layer(tmp_path, [SPOT] * 2, v=values)
    message = refused(tmp_path, "NamedPlace", PLACE | properties)
    assert "eature 2 of" in message and said in message, message


def test_identifiers_are_unique_across_types_but_may_have_versions(tmp_path):
    layer(tmp_path, [square()] * 2, key=["a", "a"])
    items = [{"type": "NamedPlace", "properties": PLACE}, {"type": "CadastralParcel", "properties": PARCEL}]
    assert "have the inspireId 1." in refused(tmp_path, items)
    places = mapped(tmp_path, "NamedPlace", PLACE | {"inspireId": {"field": "key", "versionId": {"field": "n"}}})
    assert len({place.get("{http://www.opengis.net/gml/3.2}id") for place in places}) == 2


def test_an_identifier_from_a_row_number_is_warned_of(tmp_path):
    write_layer(tmp_path / "in.gpkg", [SPOT] * 2, crs="EPSG:3041")
    places = mapped(tmp_path, "NamedPlace", PLACE | {"inspireId": {"field": "fid"}})
    assert [found(place, "localId") for place in places] == [["1"], ["2"]]
    assert "identifier-may-not-last" in remarks(tmp_path)
