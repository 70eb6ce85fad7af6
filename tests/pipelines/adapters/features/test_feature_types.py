"""Our feature types against INSPIRE's own schemas and register, and types that users add."""

import json
import re
from functools import cache

import pytest
from lxml import etree

from melrica.pipelines.adapters.features.mapping import feature_types
from melrica.pipelines.adapters.features.mapping.feature_types import load_types, local, prefix

from support.features import SCHEMAS, SPOT, found, layer, mapped, needs_schemas, refused
from support.runs import lineage_of, melrica

XS = "{http://www.w3.org/2001/XMLSchema}"
TYPES = load_types()
INSPIRES_OWN = {name: own for name, own in (TYPES.feature_types | TYPES.data_types).items() if prefix(name) != "gmd"}
SCHEMA_TYPES = {
    "text": "string",
    "uri": "anyURI",
    "datetime": "dateTime",
    "height": "DirectPositionType",
    "point": "PointPropertyType",
    "curve": "CurvePropertyType",
    "multisurface": "MultiSurfacePropertyType",
    **dict.fromkeys(("geometry", "surface"), "GeometryPropertyType"),
    **dict.fromkeys(("code", "link"), "ReferenceType|AbstractMemberType"),
}


@cache
def declared(uri, name):
    """The elements of a complex type, with those that it inherits within its schema."""
    [file] = (SCHEMAS / uri.removeprefix("http://")).glob("*.xsd")
    root = etree.parse(file).getroot()
    kind = root.find(f"{XS}complexType[@name='{name}']")
    base = kind.find(f"{XS}complexContent/{XS}extension")
    inherited = [] if base is None or base.get("base").startswith("gml:") else declared(uri, local(base.get("base")))
    return inherited + (kind if base is None else base).findall(f"{XS}sequence/{XS}element")


@needs_schemas
@pytest.mark.parametrize("name", INSPIRES_OWN)
def test_properties_have_the_order_multiplicity_voidability_and_type_of_the_schema(name):
    elements = declared(TYPES.namespaces[prefix(name)].uri, f"{local(name)}Type")
    elements = [e for e in elements if (e.get("name"), e.get("minOccurs")) != ("localDepthDatum", "0")]
    occurs = {("1", "1"): "1", ("0", "1"): "0..1", ("1", "unbounded"): "1..*", ("0", "unbounded"): "0..*"}
    assert [(item.name, item.occurs, item.voidable) for item in INSPIRES_OWN[name].properties] == [
        (e.get("name"), occurs[e.get("minOccurs", "1"), e.get("maxOccurs", "1")], e.get("nillable") == "true")
        for e in elements
    ]
    for item, element in zip(INSPIRES_OWN[name].properties, elements, strict=True):
        named = " ".join(element.xpath("@type | .//@base | .//@ref"))
        wanted = "AreaType" if item.uom else local(item.wrapper or SCHEMA_TYPES.get(item.type, item.type))
        assert re.search(rf"\b({wanted})", named), item.name


@needs_schemas
def test_code_lists_have_the_registers_values():
    register = json.loads((SCHEMAS / "codelists.json").read_text("utf-8"))
    for name in TYPES.code_lists.keys() - {"CountryCode", "CI_DateTypeCode"}:
        ours, theirs = TYPES.code_lists[name], register[name]
        assert set(ours.values) == set(theirs["values"]) - set(theirs.get("not_valid", ())), name
        assert ours.extensible == (theirs["extensibility"] != "none"), name


def test_our_own_file_passes_the_checks_of_a_users():
    assert load_types([feature_types.Path(feature_types.__file__).with_suffix(".toml")]) == TYPES


@pytest.mark.parametrize("type", [local(name) for name in TYPES.feature_types])
def test_init_writes_a_mapping_that_runs_with_all_of_its_commented_lines_too(tmp_path, type):
    assert melrica("init", tmp_path, "--inspire", type).exit_code == 0
    path, output = tmp_path / "pipeline.yaml", tmp_path / "out" / f"{type}.gml"
    assert melrica("plan", path).exit_code == 0
    # A parish has no condominium, and only a unit of the output can be linked to both ways.
    path.write_text(re.sub(r"(?m)^( {8})# (?!condominium)", r"\1", path.read_text("utf-8")), "utf-8")
    result = melrica("run", path, "--set", "output.report=false", "--set", "metadata.strict=true")
    assert (result.exit_code, "warning" in result.output) == (0, False), result.output
    [mapping] = lineage_of(output)["statistics"]["feature_mapping"]
    assert {item["filled"] for item in mapping["properties"] if item["source"]} == {3}
    result = melrica("verify", output, *(["--schemas", SCHEMAS] if SCHEMAS.is_dir() else []))
    assert result.exit_code == 0, result.output


def test_init_suggests_the_nearest_type_and_writes_nothing(tmp_path):
    result = melrica("init", tmp_path / "new", "--inspire", "Parcel")
    assert (result.exit_code, "CadastralParcel" in result.output, (tmp_path / "new").exists()) == (2, True, False)


OWN = """
[namespaces]
gp = { uri = "https://example.org/pillars", schema = "https://example.org/pillars.xsd" }
[feature_types."gp:Pillar"]
theme = "rs"
properties = [
    { name = "inspireId", type = "base:Identifier" },
    { name = "place", type = "multipoint" },
    { name = "order", type = "code", code_list = "Order", voidable = true },
    { name = "tall", type = "decimal", uom = "m", occurs = "0..1" },
]
[code_lists.Order]
uri = "https://example.org/order"
values = ["first", "second"]
"""


def test_a_type_from_the_users_own_file_is_written_and_the_file_is_in_the_lineage(tmp_path):
    layer(tmp_path, [SPOT])
    (tmp_path / "own.toml").write_text(OWN)
    properties, output = {"inspireId": "V1", "order": "first", "tall": 1.5}, {"feature_types": "own.toml"}
    [pillar] = mapped(tmp_path, "Pillar", properties, output=output)
    assert pillar.tag == "{https://example.org/pillars}Pillar"
    assert [found(pillar, path) for path in ("MultiPoint/pos", "order", "tall")] == [
        ["4400000 500000"],
        ["https://example.org/order/first"],
        ["1.5"],
    ]
    assert "own.toml" in [file["path"] for file in lineage_of(tmp_path / "out.gml")["sources"]]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"multipoint"', '"multipiont"', "Did you mean multipoint?"),
        ('"Order", v', '"Orders", v', "no code list Orders"),
        ('name = "tall"', 'name = "a><b"', "should match pattern"),
        ("gp = ", "gml = ", "prefix gml is taken"),
        ("[code_lists.Order]", "[code_lists", "not valid TOML"),
    ],
)
def test_a_faulty_file_of_types_is_refused(tmp_path, old, new, said):
    layer(tmp_path, [SPOT])
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    assert said in refused(tmp_path, "Pillar", {"inspireId": "V1"}, "plan", output={"feature_types": "own.toml"})
