import base64
import io
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html
from PIL import Image
from pyproj import Transformer

from melrica.pipelines.adapters.adapter import Kind
from melrica.pipelines.adapters.registry import ADAPTERS
from melrica.pipelines.metadata.report import labels, pictures
from melrica.pipelines.metadata.report.colours import TERRAIN, Scale, shaded
from melrica.pipelines.metadata.report.frame import WIDTH, Frame, round_values
from melrica.pipelines.metadata.report.language import Language, portuguese
from melrica.pipelines.metadata.report.page import ROLES

from support.metadata_samples import PUBLISHER, SOURCE_CRS, run_dem, run_gravity, run_vector, write_dem
from support.runs import MAIN_CHAIN, melrica, run, write_pipeline

HOSTILE = '<script>&"ção</title>{{ 7 * 7 }}'


def page_of(path):
    return html.fromstring(path.read_bytes())


def report_of(output):
    return page_of(output.with_name(output.name + ".report.html"))


def words_of(element):
    return " ".join(element.text_content().split())


def figures(page):
    return {figure.findtext("figcaption/b").rstrip("."): figure for figure in page.iter("figure")}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    metadata = PUBLISHER | dict.fromkeys(("title", "abstract", "organisation"), HOSTILE)
    source = {"accuracy": {"horizontal": 0.5}}
    return report_of(run_dem(tmp_path_factory.mktemp("dem"), source, {"report": True}, metadata=metadata))


def test_users_text_stays_text(page):
    assert page.findtext(".//h1") == page.findtext(".//title") == HOSTILE
    assert not page.xpath("//script")


def test_the_page_refers_to_nothing_outside_itself(page):
    links = page.xpath("//@href | //@src")
    assert links and all(link.startswith("data:") for link in links)
    assert not re.search(r"url\(|@import", page.findtext(".//style"))


def test_it_gives_the_operations_and_the_budget(page):
    words = words_of(page)
    for expected in (
        "EPSG:5037",
        "X translation: −230.994 m",
        "EVRF2007",
        "Horizontal RMSE, estimated 0.67 m",
        "on slopes",
    ):
        assert expected in words


def test_a_total_without_the_sources_error_is_headed_as_the_conversions(page):
    horizontal, vertical = map(words_of, page.find_class("figure"))
    assert horizontal == "Horizontal RMSE, estimated 0.67 m The error of the source data is included."
    assert re.match(r"Vertical RMSE of the conversion 0.0\d+ m The error of the source data is unknown", vertical)
    assert [row[0].text for row in page.find_class("total")] == ["Total", "Total of the conversion"]


def test_the_portuguese_page_has_its_own_words_and_commas_and_leaves_the_users_alone(tmp_path):
    (tmp_path / "in.csv").write_text("Heights;M;P;h 1.5\nA;40000;70000;500\nB;40900;70400;600\nC;x;y;z\n")
    source = {"path": "in.csv", "crs": SOURCE_CRS, "bad_rows": "skip"}
    source["columns"] = {"id": "Heights", "x": "M", "y": "P", "z": "h 1.5"}
    run(tmp_path, source, "out.csv", metadata={"language": "por", "title": "Notes", "abstract": HOSTILE})
    page = report_of(tmp_path / "out.csv")
    assert (page.get("lang"), page.findtext(".//h1"), page.find_class("abstract")[0].text) == (
        "pt-PT",
        "Notes",
        HOSTILE,
    )
    assert [heading.text for heading in page.iter("h2")][:3] == ["Balanço de erros", "Operações", "Notas"]
    for expected in (
        "EMQ planimétrico da conversão 0,45 m",
        "Translação em X: −230,994 m",
        "Convenção: vetor de posição",
        "id = Heights",
        "z = h 1.5",
        "Linhas inválidas ignoradas: 1",
        "Foram ignoradas linhas inválidas da tabela.",
    ):
        assert expected in words_of(page)
    for english in page.xpath("//*[@lang='en'] | //style"):
        english.drop_tree()
    # What is left of English is the registered names, and of decimal points the versions and the PROJ pipeline.
    assert not re.search(r"\b(the|of|and|is|unknown)\b|\d\.\d+ ?(m\b|°|″)", words_of(page))


def test_every_phrase_has_its_portuguese_with_the_same_blanks():
    sources = "".join(path.read_text("utf-8") for path in Path(labels.__file__).parent.glob("*.*[ya]"))
    phrases = {*re.findall(r'\b(?:say|self)\(\s*"([^"]+)"', sources), *ROLES.values()}
    phrases |= {*labels.LABELS.values(), *labels.WORDS.values()}
    phrases |= {text for row in (*pictures._IMAGES.values(), *pictures._SPOTS.values()) for text in row[:2]}
    units = {kind.written_unit for kind in ADAPTERS if isinstance(kind, Kind)}
    phrases |= units | {unit.removesuffix("s") for unit in units}
    assert len(phrases) > 150 and phrases <= portuguese().keys()
    for english, translated in portuguese().items():
        assert sorted(re.findall("{.*?}", english)) == sorted(re.findall("{.*?}", translated))


def test_statistics_of_every_kind_have_labels_and_units():
    found = {
        "dropped_features": {"roads_1.5": {"count": 12_000, "ids": [3]}},
        "dropped_lines": [3, 9],
        "scales": [5e-9, 5e-9, 0.001],
        "offsets": [2.5, -0.0],
        "cross_validation": {"anomaly_rms_mgal": 3.712},
        "header": True,
        "depth_of_keel": 2.5,
    }
    assert labels.statistics(SimpleNamespace(statistics=found), Language("eng")) == [
        ("Features not converted", "roads_1.5: 12\u202f000"),
        ("Rows not converted", "2"),
        ("Scales of X, Y and Z", "0.000000005; 0.000000005; 0.001"),
        ("Offsets of X, Y and Z", "2.5; 0"),
        ("Cross-validation RMS of the anomaly", "3.7 mGal"),
        ("Depth of keel", "2.5"),
    ]


def test_a_dem_has_relief_height_change_and_arrows(page):
    assert list(figures(page))[:3] == ["Shaded relief", "Height change", "Horizontal shift"]


def test_the_arrows_are_the_change_of_longitude_and_latitude(page):
    centre = (40_500, 69_625)
    old = Transformer.from_crs(27493, 4274, always_xy=True).transform(*centre)
    new = Transformer.from_crs(3763, 4258, always_xy=True).transform(*MAIN_CHAIN.transform(*centre))
    # The lengths of a degree at 40.3° N.
    expected = [(new[0] - old[0]) * 85_025, (new[1] - old[1]) * 111_040]
    figure = figures(page)["Horizontal shift"]
    said = re.search(r"([\d.]+)\sm east and ([\d.]+)\sm north", figure.text_content()).groups()
    assert list(map(float, said)) == pytest.approx(expected, abs=0.02)
    path = figure.xpath(".//path[@class='arrows']/@d")[0]
    tail_x, tail_y, tip_x, tip_y = map(float, path.split("M")[1].split())
    assert (tip_x - tail_x) / (tail_y - tip_y) == pytest.approx(expected[0] / expected[1], abs=0.02)


def test_a_vector_layer_shows_its_features(tmp_path):
    drawn = figures(report_of(run_vector(tmp_path, report=True)))["Features"]
    assert "".join(drawn.xpath(".//path[@class='dots']/@d")).count("M") == 3


def test_a_gravity_grid_shows_stations_anomaly_and_errors(tmp_path):
    page = report_of(run_gravity(tmp_path, report=True))
    shown, parameters = figures(page), [span.text for span in page.xpath("//*[@class='parameters']/span")]
    assert "Correlation length: " in parameters and not re.search(r"[_.]", "".join(parameters))
    assert {"Gravity stations", "Bouguer anomaly", "Standard error"} <= shown.keys()
    assert "Horizontal shift" not in shown


def test_one_page_serves_a_batch_and_names_its_failures(tmp_path):
    for number in range(3):
        write_dem(tmp_path / "in" / f"tile{number}.tif", left=40_000 + 1000 * number)
    (tmp_path / "in" / "a&b.tif").write_text("not a raster")
    assert melrica("run", write_pipeline(tmp_path, "in/*.tif", "out/{stem}.tif")).exit_code == 1
    (path,) = (tmp_path / "out").glob("*.html")
    page = page_of(path)
    assert "3 written, 1 failed" in page.findtext(".//h1")
    assert "a&b.tif" in page.find_class("failures")[0].text_content()
    assert str(tmp_path) not in page.text_content()
    assert "In 3 of 3 outputs" in page.text_content()
    assert figures(page)["Footprints"].xpath(".//path[@class='areas']/@d")[0].count("M") == 3
    assert "Shaded relief" in figures(page)


def test_a_batchs_page_keeps_its_language_when_no_output_is_made_anew(tmp_path):
    write_dem(tmp_path / "in" / "tile.tif")
    for failures in (1, 2):
        (tmp_path / "in" / f"bad{failures}.tif").write_text("not a raster")
        melrica("run", write_pipeline(tmp_path, "in/*.tif", "out/{stem}.tif", metadata={"language": "por"}))
        heading = page_of(tmp_path / "out" / "pipeline.report.html").findtext(".//h1")
        assert heading == f"Lote de {failures + 1} entradas: 1 com êxito, {failures} com erro"


def test_relief_is_lit_from_the_north_west_and_nodata_is_clear():
    rows, columns = np.mgrid[-10:11, -10:11]
    cone = 100 - 5 * np.hypot(rows, columns)
    cone[0, 0] = np.nan
    png = shaded(cone, Scale.over(cone, "m", TERRAIN), (10, 10)).partition(",")[2]
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(png))), dtype=int)
    assert pixels[5, 5, :3].sum() > pixels[5, 15, :3].sum() > pixels[15, 15, :3].sum()
    assert (pixels[0, 0, 3], pixels[1, 1, 3]) == (0, 255)


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e7))
def test_ticks_are_few_round_and_labelled_with_their_values(low, span):
    ticks = round_values(low, low + span, 5)
    assert 1 <= len(ticks) <= 5
    for value, label in ticks:
        assert low - span * 1e-6 <= value <= low + span * (1 + 1e-6)
        assert float(label.replace("−", "-").replace("\u202f", "")) == pytest.approx(value, abs=span * 1e-6)


@given(st.floats(0, 1e6), st.floats(0, 1e6))
def test_any_bounds_fit_their_frame(across, up):
    frame = Frame((1000, 2000, 1000 + across, 2000 + up), geographic=False)
    left, top, width, height = frame.rectangle(frame.bounds)
    assert 0 <= left <= left + width <= WIDTH and 0 <= top <= top + height <= frame.height
    assert frame.ticks(0) and frame.ticks(1) and WIDTH / 11 < frame.scale_bar.position < WIDTH / 3.9
