"""All of a GML feature comes through, from whatever holds it. All synthetic."""

import gzip
import zipfile
from datetime import date

import pyarrow as pa
import pytest

from melrica.pipelines.adapters.vector.formats.gml import stream, survey
from melrica.transforms.errors import InputError

from support.gml import NAMESPACES, contents, described, document, gml, point, warnings_of
from support.vectors import read_layer, run, wkb_of, write_layer

TO_ETRS89 = [{"project": {"to": "EPSG:4258"}}]
FEATURE = f'<a:P gml:id="p0"><a:name>Évora</a:name>{point()}</a:P>'


def column(folder, texts, about="", **options):
    return contents(gml(folder, *(f"<a:v {about}>{text}</a:v>{point()}" for text in texts)), **options)[1]["v"]


def test_attributes_links_and_nested_and_repeated_properties(tmp_path):
    names = "".join(
        f"<a:name><a:Name>{language}<a:text>{text}</a:text></a:Name></a:name>"
        for language, text in (("", "Lisbon"), ("<a:language>por</a:language>", "Lisboa"))
    )
    feature = (
        '<gml:identifier codeSpace="urn:c">A &amp; B</gml:identifier><a:gml_id>older</a:gml_id>'
        '<a:area uom="m2">12.50</a:area><a:level xlink:href="urn:levels:5" xlink:title="Parish" xlink:type="simple"/>'
        '<a:end xsi:nil="true" nilReason="unknown"/><a:id><a:Id><a:area>north</a:area></a:Id></a:id>'
    )
    values = contents(gml(tmp_path, feature + names + point()))[1]
    assert {name: value for name, (value,) in values.items()} == {
        "gml_id_1": "p0",
        "gml_id": "older",
        "identifier": "A & B",
        "identifier_codeSpace": "urn:c",
        "area": 12.5,
        "area_uom": "m2",
        "level_href": "urn:levels:5",
        "level_title": "Parish",
        "end": None,
        "end_nilReason": "unknown",
        "id|Id|area": "north",
        "text": ["Lisbon", "Lisboa"],
        "language": [None, "por"],
    }


@pytest.mark.parametrize("odd", ["12.10", "007", "1E5", "+351", "-0", "1" * 23, "0.12345678901234567891", " a ", "1_0"])
def test_text_that_a_number_would_change_stays_text(tmp_path, odd):
    assert column(tmp_path, ["12", odd]) == ["12", odd]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["0", "-12", ""], [0, -12, None]),
        ([str(2**53 + 1)], [2**53 + 1]),
        (["1", "2.0", "12.1", "1.5E7", "1e-05", "0.10000000000000001"], [1.0, 2.0, 12.1, 1.5e7, 1e-5, 0.1]),
        (["789.100", "788.749"], [789.1, 788.749]),
        (["true", "false"], [True, False]),
        (["2020-02-29"], [date(2020, 2, 29)]),
        (["2021-02-29"], ["2021-02-29"]),
    ],
)
def test_plain_numbers_and_dates_get_their_types(tmp_path, texts, expected):
    found = column(tmp_path, texts)
    assert (found, list(map(type, found))) == (expected, list(map(type, expected)))


def test_a_height_field_is_a_number_however_it_is_written(tmp_path):
    assert column(tmp_path, ["12.10", "+007"], height_fields=("v",)) == [12.1, 7]


@pytest.mark.parametrize("form", ["GML2", "GML3", "GML3.2"])
def test_a_schema_gives_the_types_and_hides_nothing(tmp_path, form):
    fields = {"code": ["12"], "real": [5.0], "long": [1], "day": [date(2020, 1, 2)], "yes": [True]}
    path = write_layer(tmp_path / "in.gml", ["POINT (-8 39)"], fields, crs="EPSG:4258", FORMAT=form)
    path.write_text(path.read_text().replace("<ogr:code>", "<ogr:more>x</ogr:more><ogr:code>"))
    layer, values, shapes = contents(path)
    assert (layer.name, shapes) == ("in", wkb_of("POINT (-8 39)"))
    assert values == {"gml_id": ["in.0"], **fields, "more": ["x"]}
    assert [field.type for field in layer.fields[1:4]] == [pa.string(), pa.float64(), pa.int64()]


def test_a_gfs_names_and_chooses_but_its_guess_at_a_number_is_checked(tmp_path):
    (tmp_path / "in.gfs").write_text(
        "<GMLFeatureClassList><GMLFeatureClass><Name>plots</Name><ElementPath>P</ElementPath>"
        "<GeometryElementPath>label</GeometryElementPath>"
        "<PropertyDefn><Name>plot</Name><ElementPath>v</ElementPath><Type>Real</Type></PropertyDefn>"
        "<PropertyDefn><Name>pt</Name><ElementPath>n</ElementPath><Condition>@lang='pt'</Condition></PropertyDefn>"
        "</GMLFeatureClass></GMLFeatureClassList>"
    )
    feature = '<a:v>12.10</a:v><a:n lang="en">Lisbon</a:n><a:n lang="pt">Lisboa</a:n>'
    layer, values, shapes = contents(gml(tmp_path, feature + point() + point("5 5", name="label")))
    assert (layer.name, values["plot"], values["pt"]) == ("plots", ["12.10"], ["Lisboa"])
    assert shapes + values["place"] == wkb_of("POINT (5 5)", "POINT (1 2)")


def test_one_geometry_under_several_names_is_the_features_own(tmp_path):
    layer, _, shapes = contents(gml(tmp_path, point(), point("5 5", name="label")))
    assert (layer.other_geometries, shapes) == ((), wkb_of("POINT (1 2)", "POINT (5 5)"))


@pytest.mark.parametrize("block", [7, 100, 1 << 18])
@pytest.mark.parametrize(
    "text",
    [
        "<wfs:FeatureCollection @><wfs:member><wfs:FeatureCollection><wfs:member>%</wfs:member>"
        "</wfs:FeatureCollection></wfs:member></wfs:FeatureCollection>",
        '<gml:FeatureCollection @ gml:id="all"><gml:name>A</gml:name><!-- a --><gml:featureMembers>%'
        "</gml:featureMembers></gml:FeatureCollection>",
        '<a:SpatialDataSet @ gml:id="all"><a:metadata/><a:member>%</a:member></a:SpatialDataSet>',
        "<a:Delivery @><a:head><a:date>today</a:date></a:head><a:data><a:roads>%</a:roads></a:data></a:Delivery>",
        FEATURE.replace("<a:P ", "<a:P @ "),
    ],
)
def test_features_are_found_in_any_container_wherever_a_block_ends(tmp_path, monkeypatch, text, block):
    monkeypatch.setattr(stream, "_BLOCK", block)
    monkeypatch.setattr(stream, "_FIRST_BLOCK", block)
    (path := tmp_path / "in.gml").write_text(text.replace("@", NAMESPACES).replace("%", FEATURE * 2), "utf-8")
    layer, values, _ = contents(path)
    assert (layer.name, values["name"], warnings_of(path)) == ("P", ["Évora"] * (2 if "%" in text else 1), [])


def test_late_values_decide_the_type_of_early_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "BATCH_BYTES", 1)
    features = ["<a:v>1</a:v>", "<a:w>1</a:w>", "<a:v>2.5</a:v><a:v>3</a:v><a:w>01</a:w>"]
    values = contents(gml(tmp_path, *(feature + point() for feature in features)))[1]
    assert (values["v"], values["w"]) == ([[1], None, [2.5, 3]], [None, "1", "01"])


def test_a_page_of_a_wfs_answer_is_told_from_the_whole(tmp_path):
    for matched, codes in (("1", []), ("unknown", []), ("9", ["answer-partial"])):
        about = f'numberMatched="{matched}" numberReturned="1"'
        assert warnings_of(gml(tmp_path, point(), name=f"{matched}.gml", about=about)) == codes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1", "windows-1252"])
def test_the_declared_encoding_is_used(tmp_path, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    (path := tmp_path / "in.xml").write_text(declaration + document(f"<a:v>Évora</a:v>{point()}"), encoding)
    assert contents(path)[1]["v"] == ["Évora"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document("<a:v>Évora</a:v>").encode("cp1252"), "not in the encoding"),
        (('<!DOCTYPE x [<!ENTITY e SYSTEM "beside.txt">]>' + document("<a:v>&e;</a:v>")).encode(), "never expands"),
        (('<!DOCTYPE x SYSTEM "beside.dtd">' + document("<a:v>&e;</a:v>")).encode(), "never expands"),
        (b"<ExceptionReport><Text>No such type</Text></ExceptionReport>", "error report, not data: No such type"),
        (b"<OGRVRTDataSource/>", "root is <OGRVRTDataSource>"),
    ],
)
def test_what_is_refused_is_not_called_damaged(tmp_path, content, message):
    (tmp_path / "beside.dtd").write_text('<!ENTITY e "text">')
    (path := tmp_path / "in.gml").write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        described(path)
    assert "damaged" not in caught.value.cause


def test_a_folder_gives_its_gml_in_any_wrapping_and_not_its_metadata(tmp_path):
    (folder := tmp_path / "in").mkdir()
    text = document(point())
    record = f"<MD_Metadata {NAMESPACES}><extent>{point()}</extent></MD_Metadata>"
    for name, content in (("a.xml", text), ("a.shp.xml", f"<metadata {NAMESPACES}/>"), ("record.xml", record)):
        (folder / name).write_text(content)
    (folder / "b.xml.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(folder / "c.zip", "w") as archive:
        for name, content in (("north.gml", text), ("sheets/south.xml", text), ("record.xml", record)):
            archive.writestr(name, content)
    before = set(folder.iterdir())
    run(tmp_path, "in", "out/{stem}.gpkg", TO_ETRS89)
    counts = {path.stem: len(read_layer(path)[1]) for path in (tmp_path / "out").glob("*.gpkg")}
    assert counts == {"a": 1, "b": 1, "c": 2}
    assert set(folder.iterdir()) == before
