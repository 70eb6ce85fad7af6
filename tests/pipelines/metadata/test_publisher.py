import shutil
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from pydantic import ValidationError

from melrica.pipelines.config.metadata import Metadata
from melrica.pipelines.metadata import source_record
from melrica.pipelines.metadata.iso.elements import NAMESPACES, text, write_document
from melrica.transforms.errors import InputError

from support.metadata_samples import NS, PUBLISHER, record_of, run_dem, run_vector, write_dem
from support.runs import lineage_of, refusal, run

TITLE = "//gmd:citation/*/gmd:title/*/text()"


def wrapped(path, content):
    for name in reversed(path.split("/")):
        content = f"<{name}>{content}</{name}>"
    return content


def string(path, content):
    return wrapped(f"{path}/gco:CharacterString", content)


def party(path, organisation, email, role):
    address = string("contactInfo/CI_Contact/address/CI_Address/electronicMailAddress", email)
    role = f'<role><CI_RoleCode codeListValue="{role}"/></role>'
    return wrapped(f"{path}/CI_ResponsibleParty", string("organisationName", organisation) + address + role)


def earlier_record(title="Carta de 1980", prologue=""):
    identification = (
        string("citation/CI_Citation/title", title)
        + string("abstract", "Restituição fotogramétrica.")
        + party("pointOfContact", "Example Survey", "survey@example.org", "originator")
        + party("pointOfContact", "Example Archive", "n/a", "custodian")
    )
    step = string("description", "Digitalização") + wrapped("dateTime/gco:DateTime", "1995-06-01T00:00:00")
    lineage = (
        string("statement", "Voo de 1980.")
        + wrapped("processStep/LI_ProcessStep", step)
        + string("source/LI_Source/description", "Fotografia aérea")
    )
    return (
        f'{prologue}<MD_Metadata xmlns="{NS["gmd"]}" xmlns:gco="{NS["gco"]}">'
        + party("contact", "Example Catalogue", "catalogue@example.org", "pointOfContact")
        + wrapped("identificationInfo/MD_DataIdentification", identification)
        + wrapped("dataQualityInfo/DQ_DataQuality/lineage/LI_Lineage", lineage)
        + "</MD_Metadata>"
    )


def incomplete(output):
    return [w["message"] for w in lineage_of(output)["warnings"] if w["code"] == "metadata-incomplete"]


@pytest.mark.parametrize(
    "block",
    [
        {"email": "geodata at example.org"},
        {"email": "a@example.org; b@example.org"},
        {"namespace": "PT.EXAMPLE"},
        {"url": "https://Data.Example.org/"},
        {"url": "https://example.org/a b"},
        {"url": "C:/data/dem.tif"},
        {"theme": "elevation"},
        {"theme": []},
        {"topic": "Elevation"},
        {"access": "public"},
        {"language": "pt"},
        {"title": "a\x0bb"},
        {"title": "  "},
        {"title": 1.10},
        {"title": True},
        {"created": 2024},
        {"created": "0224-01-01"},
        {"acquired": {"start": "2020-01-02", "end": "2020-01-01"}},
    ],
)
def test_what_would_fail_the_official_suites_is_refused(block):
    with pytest.raises(ValidationError):
        Metadata.model_validate(block)


def test_a_title_that_yaml_reads_as_a_number_or_a_date_is_text():
    assert Metadata(title=2024, abstract=date(2024, 5, 1)).model_dump(include={"title", "abstract"}) == {
        "title": "2024",
        "abstract": "2024-05-01",
    }


@given(st.text(st.characters(exclude_characters="\r"), min_size=1))
def test_any_name_gives_well_formed_xml_with_its_printable_characters(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "name.xml"
    write_document(path, text("title", name), NAMESPACES)
    read = etree.parse(path).getroot()[0].text
    assert all(old == new or (new == "\ufffd" and not old.isprintable()) for old, new in zip(name, read, strict=True))


def test_one_warning_lists_the_missing_keys(tmp_path):
    (message,) = incomplete(run_vector(tmp_path, metadata={"title": "Spot heights"}))
    assert {key for key in PUBLISHER if f"metadata.{key}" not in message} == {"title"}


def test_a_dem_is_known_to_be_elevation(tmp_path):
    stated = {key: value for key, value in PUBLISHER.items() if key not in ("theme", "topic")}
    output = run_dem(tmp_path, metadata=stated | {"strict": True})
    assert incomplete(output) == []
    assert record_of(output)("//gmd:MD_TopicCategoryCode/text()") == ["elevation"]


def test_strict_refuses_before_anything_is_written(tmp_path):
    printed = refusal(tmp_path, write_dem(tmp_path / "dem.tif"), "out.tif", metadata={"strict": True})
    assert "metadata.email" in printed
    assert not list(tmp_path.glob("out*"))


def test_the_example_profile_and_a_title_and_abstract_complete_a_dem(tmp_path):
    profile = Path(__file__).parents[3] / "configs" / "publisher.yaml"
    own = {"profile": profile, "title": "T", "abstract": "A", "licence": "ODbL", "strict": True}
    record = record_of(run_dem(tmp_path, metadata=own))
    assert record("gmd:contact//gmd:organisationName/*/text()") == ["Example Mapping Agency"]
    assert record("//gmd:otherConstraints/gco:CharacterString/text()") == ["ODbL"]


def test_the_identifier_survives_a_rerun_a_new_title_and_a_move(tmp_path):
    first = lineage_of(run_dem(tmp_path / "a", metadata=PUBLISHER))["identifier"]
    shutil.move(tmp_path / "a", tmp_path / "b")
    output = run_dem(tmp_path / "b", metadata=PUBLISHER | {"title": "New"}, flags=["--force"])
    assert record_of(output)("gmd:fileIdentifier/*/text()") == [first]


def test_each_output_of_a_batch_has_its_own_identifier_and_title(tmp_path):
    for name in ("west", "east"):
        write_dem(tmp_path / "in" / f"{name}.tif")
    output = {"path": "out/{stem}.tif", "report": False}
    assert "{stem}" in refusal(tmp_path, "in/*.tif", output, metadata={"identifier": "sheet"})
    metadata = PUBLISHER | {"title": "Sheet {stem} {x}", "identifier": "sheet {stem}"}
    run(tmp_path, "in/*.tif", output, metadata=metadata)
    west, east = (record_of(tmp_path / "out" / f"{name}.tif") for name in ("west", "east"))
    assert west(TITLE) == ["Sheet west {x}"]
    assert east("//gmd:MD_Identifier/*/*/text()") == ["https://data.example.org/id/sheet%20east"]
    assert west("gmd:fileIdentifier/*/text()") != east("gmd:fileIdentifier/*/text()")


def test_the_inputs_record_supplies_title_contacts_and_lineage(tmp_path):
    (tmp_path / "old.xml").write_text(earlier_record(), "utf-8")
    output = run_dem(tmp_path, {"metadata": "old.xml"}, metadata={"abstract": "Converted."})
    record = record_of(output)
    assert record(TITLE) == ["Carta de 1980"]
    assert record("//gmd:abstract/*/text()") == ["Converted."]
    assert record("gmd:contact//gmd:electronicMailAddress/*/text()") == ["catalogue@example.org"]
    originator = "//gmd:pointOfContact/*[gmd:role/*='originator']/gmd:organisationName/*/text()"
    assert record(originator) == ["Example Survey"]
    assert "Voo de 1980." in record.one("//gmd:statement/*/text()")
    assert record("//gmd:processStep[1]/*/*/*/text()") == ["Digitalização", "1995-06-01T00:00:00"]
    assert record("//gmd:source[1]/*/gmd:description/*/text()") == ["Fotografia aérea"]
    assert any("Example Archive" in warning["message"] for warning in lineage_of(output)["warnings"])


def test_each_input_of_a_batch_has_its_own_record_which_later_runs_keep(tmp_path):
    for name in ("west", "east"):
        write_dem(tmp_path / "in" / f"{name}.tif").with_suffix(".xml").write_text(earlier_record(name), "utf-8")
    run(tmp_path, {"path": "in/*.tif", "metadata": "in/{stem}.xml"}, {"path": "a/{stem}.tif", "report": False})
    source = {"path": "a/east.tif", "metadata": "a/east.tif.iso.xml"}
    run(tmp_path, source, {"path": "b.tif", "report": False}, [{"project": {"to": "EPSG:3035"}}])
    record = record_of(tmp_path / "b.tif")
    assert record(TITLE) == ["east"]
    assert record("//gmd:processStep[1]/*/gmd:description/*/text()") == ["Digitalização"]


def test_another_organisations_address_is_not_borrowed(tmp_path):
    (tmp_path / "old.xml").write_text(earlier_record(), "utf-8")
    output = run_dem(tmp_path, {"metadata": "old.xml"}, metadata={"organisation": "Example Mapping Agency"})
    assert "metadata.email" in incomplete(output)[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (earlier_record("&t;", '<!DOCTYPE a [<!ENTITY t SYSTEM "title.txt">]>'), "entities"),
        (earlier_record("&t;", '<!DOCTYPE a [<!ENTITY t "Carta">]>'), "entities"),
        (earlier_record()[:-20], "not well-formed"),
        ("", "not well-formed"),
        ("<metadata/>", "0 ISO 19139 records"),
        (earlier_record("x" * 2**20), "larger than 1 MB"),
    ],
    ids=["external entity", "internal entity", "cut short", "empty", "not ISO", "too large"],
)
def test_a_record_that_cannot_be_trusted_is_refused(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(source_record, "SIZE_LIMIT", 2**20)
    (tmp_path / "title.txt").write_text("Carta")
    (tmp_path / "old.xml").write_text(content, "utf-8")
    with pytest.raises(InputError, match=rf"old\.xml.*{cause}"):
        source_record.read_source_record(tmp_path / "old.xml")


def test_outputs_of_one_name_in_two_folders_have_their_own_identifiers(tmp_path):
    first, second = (run_dem(tmp_path, output={"path": f"out/{name}/dem.tif"}) for name in "ab")
    assert lineage_of(first)["identifier"] != lineage_of(second)["identifier"]


@pytest.mark.parametrize("again", [{}, {"metadata": "out/dem.tif.iso.xml"}])
def test_inherited_lineage_is_told_once_by_every_later_run(tmp_path, again):
    (tmp_path / "old.xml").write_text(earlier_record(), "utf-8")
    run_dem(tmp_path, {"metadata": "old.xml"})
    (tmp_path / "old.xml").unlink()
    run(tmp_path, {"path": "out/dem.tif", **again}, {"path": "b.tif", "report": False}, [])
    run(tmp_path, "b.tif", "c.tif", [])
    record = record_of(tmp_path / "c.tif")
    steps = record("//gmd:processStep/*/gmd:description/*/text()")
    assert steps[0] == "Digitalização"
    assert len(steps) == 1 + 3 + 1, "the inherited step, the main chain and its resampling"
    assert record("//gmd:source/*/gmd:description/*/text()").count("Fotografia aérea") == 1
    assert record.one("//gmd:statement/*/text()").count("Voo de 1980.") == 1
    assert (tmp_path / "c.tif.report.html").read_text("utf-8").count("Voo de 1980.") == 1
