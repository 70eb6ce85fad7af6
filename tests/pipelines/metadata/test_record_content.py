"""What the official suites never look at: steps, sources, accuracy, and what is left unsaid."""

import hashlib
import math
from typing import get_args

import pytest
import rasterio
from lxml import etree

from melrica.pipelines.config.metadata import Theme
from melrica.pipelines.metadata.iso.wording import Wording

from support.metadata_samples import PUBLISHER, Document, record_of, run_dem, run_vector
from support.runs import MAIN_STEPS, lineage_of, refusal, run

STEPS = "//gmd:processStep/*/gmd:description/*/text()"
SOURCES = "//gmd:LI_Lineage/gmd:source/*/gmd:description/*/text()"
STATEMENT = "//gmd:statement/*/text()"
OWN_ACCURACY = {"accuracy": {"horizontal": 0.5, "vertical": 0.3}}


def reports(record):
    """The value and the description of each accuracy report, by element, measure and evaluation."""
    return {
        (
            etree.QName(report.element).localname,
            report.one("gmd:measureIdentification/*/gmd:code/*/text()"),
            report.one("gmd:evaluationMethodType/*/@codeListValue"),
        ): (
            float(report.one("gmd:result/*/gmd:value/gco:Record[@xsi:type='xs:double']/text()")),
            report.one("gmd:measureDescription/*/text()"),
        )
        for report in record.each("//gmd:report/*[gmd:nameOfMeasure]")
    }


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return run_dem(tmp_path_factory.mktemp("dem"), OWN_ACCURACY, metadata=PUBLISHER)


def test_each_operation_is_a_step_with_its_method_code_and_parameters(dem):
    helmert, projection, heights, resampling = record_of(dem)(STEPS)
    for words in ("Helmert", "EPSG:5037", "position vector", "-230.994", "DGT", "horizontal 0.45 m", "melrica 0."):
        assert words in helmert
    assert "Transverse Mercator" in projection and "EPSG:3763" in projection
    assert "EVRF2007" in heights and "-0.25" in heights and "0.012 m" in heights
    assert "bilinear" in resampling
    assert record_of(dem)("//gmd:processor/*/gmd:role/*/@codeListValue") == ["processor"] * 4


def test_the_source_has_its_checksum_and_both_its_systems(dem):
    record = record_of(dem)
    (source,) = record(SOURCES)
    assert hashlib.sha256((dem.parents[1] / "dem.tif").read_bytes()).hexdigest() in source
    assert "Cascais" in source
    assert record("//gmd:sourceReferenceSystem//gmx:Anchor/text()") == ["EPSG:27493"]


def test_a_grid_is_a_source_with_its_published_checksum(tmp_path, official_grids):
    record = record_of(run_dem(tmp_path, steps=[{"gridshift": {"to": "EPSG:4258"}}, *MAIN_STEPS[1:]]))
    published = "802c7f4702e2fcf68b8720028182513efdd2af3d5154487ac2e225c188e02e07"
    assert any("pt_dgt_D73_ETRS89_geo.tif" in source and published in source for source in record(SOURCES))
    assert "EPSG:6189" in record(STEPS)[0]


def test_accuracy_is_the_root_sum_of_squares_worked_out_by_hand(dem):
    # EPSG:5037 has 0.45 m, CRS-EU's offset 0.012 m, and a plane is resampled without error but for its rim.
    edges = lineage_of(dem)["accuracy"]["vertical"]["shares"][-2]["rmse"]
    vertical = math.hypot(0.3, 0.012, 0.45 * math.hypot(0.1, 0.05) / math.sqrt(2), edges)
    found = reports(record_of(dem))
    assert {key: value for key, (value, _) in found.items()} == {
        ("DQ_GriddedDataPositionalAccuracy", "47", "indirect"): pytest.approx(math.hypot(0.5, 0.45), abs=1e-4),
        ("DQ_AbsoluteExternalPositionalAccuracy", "39", "indirect"): pytest.approx(vertical, abs=1e-4),
    }
    assert not any("leaves out" in description for _, description in found.values())


def test_an_unknown_share_is_named_beside_the_figure(tmp_path):
    value, description = reports(record_of(run_vector(tmp_path)))[
        "DQ_AbsoluteExternalPositionalAccuracy", "47", "indirect"
    ]
    assert value == 0.45
    assert "does not include the unknown error of the source data" in description


def test_an_accuracy_that_is_wholly_unknown_is_not_reported_as_zero(tmp_path):
    record = record_of(run_vector(tmp_path, steps=[{"project": {"to": "EPSG:4274"}}]))
    assert reports(record) == {}
    assert "horizontal accuracy (RMSE): unknown" in record.one(STATEMENT)


def test_portuguese_steps_and_figures(tmp_path):
    record = record_of(run_dem(tmp_path, OWN_ACCURACY, metadata={"language": "por"}))
    assert record(STEPS)[0].startswith("Mudança de datum por transformação de Helmert, de EPSG:27493")
    assert "Exatidão planimétrica estimada (EMQ): 0,67 m." in record.one(STATEMENT)


@pytest.mark.parametrize("with_record", [False, True])
def test_an_earlier_output_brings_its_steps_and_sources_once(tmp_path, dem, with_record):
    source = {"path": dem, "metadata": f"{dem}.iso.xml" if with_record else None}
    run(tmp_path, source, {"path": "laea.tif", "report": False}, [{"project": {"to": "EPSG:3035"}}])
    record = record_of(tmp_path / "laea.tif")
    steps = record(STEPS)
    assert steps[:4] == record_of(dem)(STEPS)
    assert len(steps) == 6 and "EPSG:3035" in steps[4]
    assert record(SOURCES).count(record_of(dem).one(SOURCES)) == 1
    assert record("//gmd:citation/*/gmd:title/*/text()") == [PUBLISHER["title"]] * with_record
    horizontal, _ = reports(record)["DQ_GriddedDataPositionalAccuracy", "47", "indirect"]
    assert horizontal == pytest.approx(math.hypot(0.5, 0.45), abs=1e-4)


def test_users_text_stays_text(tmp_path):
    title = '<script>&"ção ]]> {0}'
    record = record_of(run_dem(tmp_path, metadata=PUBLISHER | {"title": title, "licence": title}))
    assert record("//gmd:citation/*/gmd:title/*/text()") == [title]
    assert record("//gmd:otherConstraints/gco:CharacterString/text()") == [title]


def test_without_a_publisher_nothing_is_invented(tmp_path):
    record = record_of(run_vector(tmp_path))
    for name in ("title", "abstract", "organisationName", "electronicMailAddress"):
        assert record(f"//gmd:identificationInfo//gmd:{name}/@gco:nilReason") == ["missing"]
    assert not record("//gmd:resourceConstraints | //gmd:descriptiveKeywords | //gmd:topicCategory | //gmd:URL")


@pytest.mark.parametrize(
    "metadata",
    [
        {},
        {"conformity": True, "access": "INSPIRE_Directive_Article13_1e", "licence": "noConditionsApply"},
        {"theme": ["el", "hy"], "topic": ["elevation", "oceans"], "role": "owner", "language": "por"},
    ],
)
def test_any_metadata_gives_a_valid_record(tmp_path, iso_schema, metadata):
    record = record_of(run_vector(tmp_path, metadata=metadata))
    assert iso_schema.validate(record.element), iso_schema.error_log


@pytest.mark.parametrize(("stated", "written"), [(True, "true"), (False, "false")])
def test_conformity_is_the_publishers_to_state(tmp_path, stated, written):
    record = record_of(run_vector(tmp_path, metadata={"conformity": stated}))
    assert record("//gmd:pass/gco:Boolean/text()") == [written]


def test_every_theme_has_a_label_in_each_language():
    labels = {Wording(language)(f"theme {theme}") for theme in get_args(Theme) for language in ("eng", "por")}
    assert len(labels) == 2 * 34


COVERAGE = PUBLISHER | {"surface_type": "DTM", "identifier": "estrela-25"}


@pytest.mark.parametrize("code", [4258, 3041])
def test_the_coverage_agrees_with_its_tiff_in_the_systems_axis_order(tmp_path, code):
    steps = [MAIN_STEPS[0], {"project": {"to": f"EPSG:{code}"}}, MAIN_STEPS[2]]
    output = run_dem(tmp_path, output={"profile": "inspire"}, steps=steps, metadata=COVERAGE)
    (path,) = output.parent.glob("*.gml")
    collection = etree.parse(path).getroot()
    assert collection.tag == "{http://www.opengis.net/wfs/2.0}FeatureCollection"
    [[member]] = collection
    coverage = Document(member)
    assert coverage("//gml:rangeParameters/@xlink:href") == [f"#{coverage.one('//swe:field/*/@id')}"]

    def numbers(path):
        return [float(word) for text in coverage(f"{path}/text()") for word in text.split()]

    with rasterio.open(output) as raster:
        x, y = raster.xy(0, 0)
        assert numbers("//gml:origin/*/gml:pos") == pytest.approx([y, x], rel=1e-13)
        assert numbers("//gml:offsetVector") == pytest.approx([0, raster.res[0], -raster.res[1], 0], rel=1e-13)
        assert numbers("//gml:high") == [raster.width - 1, raster.height - 1]
        assert numbers("//swe:nilValue") == [raster.nodata]
    assert set(coverage("//@srsName")) == {f"http://www.opengis.net/def/crs/EPSG/0/{code}"}
    assert coverage("//gml:fileReference/text()") == ["dem.tif"]
    assert coverage("el:inspireId/base:Identifier/*/text()") == ["estrela-25", PUBLISHER["namespace"]]
    assert coverage.one("el:surfaceType/@xlink:href").endswith("/SurfaceTypeValue/DTM")
    assert [etree.QName(child).localname for child in coverage.element] == [
        *("domainSet", "rangeSet", "coverageFunction", "rangeType", "beginLifespanVersion"),
        *("domainExtent", "inspireId", "propertyType", "surfaceType"),
    ]
    assert any("metadata.acquired" in warning["message"] for warning in lineage_of(output)["warnings"])


def test_the_coverage_is_refused_without_what_only_the_publisher_knows(tmp_path, dem):
    output = {"path": "out.tif", "profile": "inspire"}
    printed = refusal(tmp_path, dem, output, [{"project": {"to": "EPSG:3041"}}])
    assert "metadata.namespace" in printed and "metadata.surface_type" in printed
