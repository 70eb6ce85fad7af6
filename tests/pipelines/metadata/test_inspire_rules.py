"""INSPIRE's Metadata Technical Guidance 2.2, one requirement a test, for each kind of output and language."""

import re
import uuid
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from owslib.iso import MD_Metadata

from support.metadata_samples import PUBLISHER, record_of, run_dem, run_gravity, run_vector

INSPIRE = "http://inspire.ec.europa.eu"
CODE_LISTS = "http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#"
DATA = "gmd:identificationInfo/gmd:MD_DataIdentification"
CITATION = f"{DATA}/gmd:citation/gmd:CI_Citation"
QUALITY = "gmd:dataQualityInfo/gmd:DQ_DataQuality"
CONFORMITY = f"{QUALITY}/gmd:report/gmd:DQ_DomainConsistency/gmd:result/gmd:DQ_ConformanceResult"
SYSTEM = "gmd:referenceSystemInfo/gmd:MD_ReferenceSystem/gmd:referenceSystemIdentifier/gmd:RS_Identifier"
REGULATION = {
    "eng": "COMMISSION REGULATION (EU) No 1089/2010 of 23 November 2010 implementing Directive 2007/2/EC of"
    " the European Parliament and of the Council as regards interoperability of spatial data sets"
    " and services",
    "por": "REGULAMENTO (UE) N. o 1089/2010 DA COMISSÃO de 23 de Novembro de 2010 que estabelece as"
    " disposições de execução da Directiva 2007/2/CE do Parlamento Europeu e do Conselho relativamente"
    " à interoperabilidade dos conjuntos e serviços de dados geográficos",
}
RUNS = {"dem": run_dem, "vector": run_vector, "gravity": run_gravity}
EXTRAS = {
    "created": "2019-03-01",
    "published": "2020-02-29",
    "acquired": {"start": "2018-05-01", "end": "2018-09-30"},
    "url": "https://data.example.org/estrela?a=1&b=2",
    "keywords": ["Estrela", "relevo"],
    "scale": 25000,
}


@pytest.fixture(scope="module", params=[f"{kind}-{language}" for kind in RUNS for language in REGULATION])
def case(request, tmp_path_factory):
    kind, language = request.param.split("-")
    metadata = PUBLISHER | EXTRAS | {"language": language}
    output = RUNS[kind](tmp_path_factory.mktemp(kind), metadata=metadata)
    return SimpleNamespace(kind=kind, language=language, record=record_of(output))


@pytest.fixture
def record(case):
    return case.record


def assert_party(party, role):
    assert party("gmd:organisationName/gco:CharacterString/text()") == ["Example Mapping Agency"]
    address = "gmd:contactInfo/gmd:CI_Contact/gmd:address/gmd:CI_Address/gmd:electronicMailAddress"
    assert party(f"{address}/gco:CharacterString/text()") == ["geodata@example.org"]
    assert party("gmd:role/gmd:CI_RoleCode/@codeListValue") == [role]


def dates_of(citation):
    return [
        (entry.one("gmd:dateType/*/@codeListValue"), entry.one("gmd:date/gco:Date/text()"))
        for entry in citation.each("gmd:date/gmd:CI_Date")
    ]


def test_c1_the_record_is_valid_against_the_schemas(record, iso_schema):
    assert iso_schema.validate(record.element), iso_schema.error_log


def test_c2_the_root_is_md_metadata(record):
    assert len(record("/gmd:MD_Metadata")) == 1


def test_c3_every_code_names_its_list_and_repeats_its_value(record):
    codes = record("//*[@codeListValue][not(self::gmd:LanguageCode)]")
    assert len(codes) > 10
    for code in codes:
        assert code.get("codeList") == CODE_LISTS + code.tag.partition("}")[2]
        assert code.text == code.get("codeListValue")


def test_c4_no_free_text_is_empty(record):
    assert record("//gco:CharacterString") and record("//gmx:Anchor")
    assert not record("(//gco:CharacterString | //gmx:Anchor)[not(normalize-space())]")
    assert not record("//gmx:Anchor[not(starts-with(@xlink:href, 'http://'))]")
    assert not record("//*[@gco:nilReason='missing']")


def test_the_file_identifier_is_a_uuid(record):
    assert uuid.UUID(record.one("gmd:fileIdentifier/gco:CharacterString/text()")).version == 5


def test_c5_language_of_the_record(case, record):
    code = record.one("gmd:language/gmd:LanguageCode")
    assert code("@codeListValue") == [case.language]
    assert code("@codeList") == ["http://www.loc.gov/standards/iso639-2/"]
    assert record("gmd:characterSet/gmd:MD_CharacterSetCode/@codeListValue") == ["utf8"]


def test_c6_point_of_contact_for_the_record(record):
    assert_party(record.one("gmd:contact/gmd:CI_ResponsibleParty"), "pointOfContact")


def test_c7_one_date_stamp(record):
    stamp = datetime.fromisoformat(record.one("gmd:dateStamp/gco:DateTime/text()"))
    assert abs((datetime.now(UTC) - stamp).total_seconds()) < 3600


def test_c8_title(record):
    assert record(f"{CITATION}/gmd:title/gco:CharacterString/text()") == [PUBLISHER["title"]]


def test_c9_abstract(record):
    assert record(f"{DATA}/gmd:abstract/gco:CharacterString/text()") == [PUBLISHER["abstract"]]


def test_c10_responsible_organisation(record):
    assert_party(record.one(f"{DATA}/gmd:pointOfContact/gmd:CI_ResponsibleParty"), "pointOfContact")


def test_c11_temporal_reference(record):
    assert ("publication", "2020-02-29") in dates_of(record.one(CITATION))


def test_c12_one_date_of_creation(record):
    assert [day for event, day in dates_of(record.one(CITATION)) if event == "creation"] == ["2019-03-01"]


def test_c13_one_date_of_revision(record):
    (day,) = [day for event, day in dates_of(record.one(CITATION)) if event == "revision"]
    assert abs((date.fromisoformat(day) - date.today()).days) <= 1


def test_c14_temporal_extent(record):
    period = record.one(f"{DATA}/gmd:extent/*/gmd:temporalElement/*/gmd:extent/gml:TimePeriod[@gml:id]")
    assert period("gml:beginPosition/text() | gml:endPosition/text()") == ["2018-05-01", "2018-09-30"]


def test_c15_the_vocabulary_is_cited(record):
    thesaurus = record.one(f"{DATA}/gmd:descriptiveKeywords/*/gmd:thesaurusName/gmd:CI_Citation")
    assert thesaurus("gmd:title/gmx:Anchor/text()") == ["GEMET - INSPIRE themes, version 1.0"]
    assert thesaurus("gmd:title/*/@xlink:href") == ["http://www.eionet.europa.eu/gemet/inspire_themes"]
    assert dates_of(thesaurus) == [("publication", "2008-06-01")]


def test_c16_free_keywords_have_a_block_of_their_own(record):
    free = record.one(f"{DATA}/gmd:descriptiveKeywords/gmd:MD_Keywords[not(gmd:thesaurusName)]")
    assert free("gmd:keyword/*/text()") == ["Estrela", "relevo"]


def test_c17_limitations_on_public_access(record):
    block = record.one(f"{DATA}/gmd:resourceConstraints[1]/gmd:MD_LegalConstraints[not(gmd:useConstraints)]")
    assert block("gmd:accessConstraints/gmd:MD_RestrictionCode/@codeListValue") == ["otherRestrictions"]
    assert block("gmd:otherConstraints/gmx:Anchor/@xlink:href") == [
        f"{INSPIRE}/metadata-codelist/LimitationsOnPublicAccess/noLimitations"
    ]


def test_c18_conditions_of_use(record):
    block = record.one(f"{DATA}/gmd:resourceConstraints[2]/*[not(gmd:accessConstraints)]")
    assert block("gmd:useConstraints/gmd:MD_RestrictionCode/@codeListValue") == ["otherRestrictions"]
    assert block("gmd:otherConstraints/gco:CharacterString/text()") == ["CC BY 4.0"]


def test_c19_bounding_box(record):
    box = record.one(f"{DATA}/gmd:extent/*/gmd:geographicElement/gmd:EX_GeographicBoundingBox")
    sides = box("*/gco:Decimal/text()")
    assert all(re.fullmatch(r"-?\d+\.\d{2,}", side) for side in sides)
    west, east, south, north = map(float, sides)
    # 40.5 km east and 69.6 km north of the grid's origin, which every sample surrounds.
    assert -8 < west < -7.657 < east < -7.2 and 39.9 < south < 40.294 < north < 40.6


def test_c20_conformity_is_reported(record):
    assert record.one(f"{CONFORMITY}/gmd:explanation/gco:CharacterString/text()")


def test_c21_the_specification_is_cited_with_its_date(record):
    assert dates_of(record.one(f"{CONFORMITY}/gmd:specification/*")) == [("publication", "2010-12-08")]


def test_c22_conformity_is_not_claimed(record):
    assert record(f"{CONFORMITY}/gmd:pass[not(*)]/@gco:nilReason") == ["unknown"]


def test_1_1_resource_type(record):
    assert record("gmd:hierarchyLevel/gmd:MD_ScopeCode/@codeListValue") == ["dataset"]


def test_1_2_one_identification(record):
    assert len(record("gmd:identificationInfo")) == len(record(DATA)) == 1


def test_1_3_the_identifier_is_a_uri_in_the_publishers_namespace(record):
    code = record.one(f"{CITATION}/gmd:identifier/gmd:MD_Identifier/gmd:code/*/text()")
    assert code == PUBLISHER["namespace"] + record.one("gmd:fileIdentifier/*/text()")


def test_1_4_theme(case, record):
    keyword = record.one(f"{DATA}/gmd:descriptiveKeywords/*[gmd:thesaurusName]/gmd:keyword/gmx:Anchor")
    assert keyword("@xlink:href") == [f"{INSPIRE}/theme/el"]
    assert keyword("text()") == [{"eng": "Elevation", "por": "Altitude"}[case.language]]


def test_1_5_resolution_is_a_distance_or_a_scale(case, record):
    resolution = record.one(f"{DATA}/gmd:spatialResolution/gmd:MD_Resolution/*")
    if case.kind == "vector":
        assert resolution("self::gmd:equivalentScale/*/gmd:denominator/gco:Integer/text()") == ["25000"]
    else:
        size = {"dem": "25.00", "gravity": "2000.00"}[case.kind]
        assert resolution("self::gmd:distance/gco:Distance[@uom='m']/text()") == [size]


def test_1_6_language_of_the_data_is_never_guessed(case, record):
    expected = "und" if case.kind == "vector" else "zxx"
    assert record(f"{DATA}/gmd:language/gmd:LanguageCode/@codeListValue") == [expected]


def test_1_7_topic(record):
    assert record(f"{DATA}/gmd:topicCategory/gmd:MD_TopicCategoryCode/text()") == ["elevation"]


def test_1_8_resource_locator(record):
    online = "gmd:distributionInfo/*/gmd:transferOptions/*/gmd:onLine/gmd:CI_OnlineResource"
    assert record(f"{online}/gmd:linkage/gmd:URL/text()") == [EXTRAS["url"]]


def test_1_9_one_quality_section_for_the_data_set(record):
    scope = record.one(QUALITY).one("gmd:scope/gmd:DQ_Scope/gmd:level/gmd:MD_ScopeCode/@codeListValue")
    assert scope == "dataset"


def test_1_10_the_regulation_is_cited_by_its_official_title(case, record):
    title = record.one(f"{CONFORMITY}/gmd:specification/*/gmd:title/gmx:Anchor")
    assert title("text()") == [REGULATION[case.language]]
    assert title("@xlink:href") == ["http://data.europa.eu/eli/reg/2010/1089"]


def test_1_11_one_lineage_statement_in_the_records_language(case, record):
    statement = record.one(f"{QUALITY}/gmd:lineage/gmd:LI_Lineage/gmd:statement/*/text()")
    assert {"eng": "was made from", "por": "foi produzido a partir de"}[case.language] in statement
    if case.language == "por":
        assert not re.search(r"\b(the|was|is|are|from|with)\b", statement)


def test_2_1_both_reference_systems_are_named(case, record):
    horizontal, vertical = record(f"{SYSTEM}/gmd:code/*/text()")
    assert horizontal == "EPSG:3763"
    assert vertical.startswith("Normal height") if case.kind == "gravity" else vertical == "EPSG:5621"


def test_2_2_an_epsg_code_is_a_uri_without_a_code_space(record):
    assert not record(f"{SYSTEM}/gmd:codeSpace")
    assert not record(f"{SYSTEM}/gmd:code/gco:CharacterString[contains(., 'EPSG')]")
    for code in record.each(f"{SYSTEM}/gmd:code/gmx:Anchor"):
        assert code("@xlink:href") == ["http://www.opengis.net/def/crs/EPSG/0/" + code.one("text()")[5:]]


def test_2_3_every_reference_system_has_a_code(record):
    assert len(record("gmd:referenceSystemInfo")) == len(record(f"{SYSTEM}/gmd:code/*/text()")) == 2


def test_2_4_spatial_representation_type(case, record):
    found = record(f"{DATA}/gmd:spatialRepresentationType/*/@codeListValue")
    assert found == ["vector" if case.kind == "vector" else "grid"]


def test_2_5_utf8_data_states_no_character_set(record):
    assert not record(f"{DATA}/gmd:characterSet")


def test_2_6_format(case, record):
    encoding = record.one("gmd:distributionInfo/gmd:MD_Distribution/gmd:distributionFormat/gmd:MD_Format")
    assert encoding("gmd:name/*/text()") == ["GeoPackage" if case.kind == "vector" else "GeoTIFF"]
    assert encoding("gmd:version[gco:CharacterString or @gco:nilReason='unknown']")


def test_2_7_and_2_8_no_topological_consistency_is_claimed(record):
    assert not record("//gmd:DQ_TopologicalConsistency")


def test_owslib_reads_it_back(record):
    read = MD_Metadata(record.element)
    identification = read.identification[0]
    assert identification.title == PUBLISHER["title"]
    assert float(identification.bbox.minx) < -7.657 < float(identification.bbox.maxx)
    assert float(identification.bbox.miny) < 40.294 < float(identification.bbox.maxy)
    assert read.referencesystem.code == "EPSG:3763"
    assert "Melrica" in read.dataquality.lineage
