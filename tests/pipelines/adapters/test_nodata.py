"""One rule for missing heights: every kind of data gives each code the same verdict."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from melrica.pipelines.adapters.nodata import NoData, Survey

from support.rasters import TM06, TO_EVRF, north_up, read_raster, write_raster
from support.runs import lineage_of, melrica, refusal, run, write_pipeline
from support.vectors import read_layer, write_layer

SHIFT = -0.2495  # From Cascais to EVRF2007, at the origin of PT-TM06.
HEIGHTS = [100.0, 120.0, 140.0]
VERDICTS = {
    **dict.fromkeys([-9999, -9999.99, 9999, -32768, 32767, 65535, -999999, -3.4028235e38, 1e20, -20_000], "error"),
    **dict.fromkeys([-999, -99.9, 999.99, -500, 12_000], "warning"),
    **dict.fromkeys([0, -430, 1993], "height"),
}


def raster(folder, heights):
    write_raster(folder / "in.tif", np.array([heights], "float32"), north_up(-2, 0, 1), "EPSG:3763")
    return "in.tif", "out.tif", {}, lambda path: read_raster(path)[0][0]


def vector(folder, heights):
    write_layer(folder / "in.gpkg", ["POINT (0 0)"] * len(heights), {"H": heights}, crs="EPSG:3763")
    return "in.gpkg", "out.gpkg", {"height_fields": "H"}, lambda path: read_layer(path)[0]["H"].to_pylist()


def table(folder, heights):
    (folder / "in.csv").write_text("x,y,z\n" + "".join(f"0,0,{height!r}\n" for height in heights))
    return "in.csv", "out.csv", {}, lambda path: np.loadtxt(path, delimiter=",", skiprows=1)[:, 2]


def convert(folder, kind, code, **more):
    path, name, options, read = kind(folder, [*HEIGHTS, float(code)])
    source = {"path": path, "crs": TM06, **options, **more}
    result = melrica("run", write_pipeline(folder, source, {"path": name, "report": False}, TO_EVRF))
    return result, None if result.exit_code else read(folder / name)


@pytest.mark.parametrize("kind", [raster, vector, table])
@pytest.mark.parametrize("code", VERDICTS)
def test_the_same_verdict_for_each_code(tmp_path, kind, code):
    result, heights = convert(tmp_path, kind, code)
    named = "input.nodata" in result.output
    assert {(1, True): "error", (0, True): "warning", (0, False): "height"}[result.exit_code, named] == VERDICTS[code]
    if heights is not None:
        assert heights == pytest.approx(np.add([*HEIGHTS, code], SHIFT), abs=1e-3)


@pytest.mark.parametrize("kind", [raster, vector, table])
@pytest.mark.parametrize("code", [-9999.99, -3.4028235e38, -999])
def test_the_hint_works_as_it_is_printed(tmp_path, kind, code):
    printed = convert(tmp_path, kind, code)[0].output.partition("`input.nodata: ")[2].partition("`")[0]
    result, heights = convert(tmp_path, kind, code, nodata=float(printed))
    assert "input.nodata" not in result.output
    assert heights[:3] == pytest.approx(np.add(HEIGHTS, SHIFT), abs=1e-4)
    assert np.isnan(heights[3]) if kind is raster else heights[3] == code


@pytest.mark.parametrize("kind", [raster, vector, table])
def test_a_code_can_be_declared_real(tmp_path, kind):
    result, heights = convert(tmp_path, kind, -9999, nodata=float("nan"))
    assert heights[3] == pytest.approx(-9999 + SHIFT, abs=1e-3) and "input.nodata" not in result.output


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        (NoData(), [-5000, -999, -20]),
        (NoData(), [-999, -980, -20]),
        (NoData(), [640, 820, 999]),
        (NoData(unit=0.3048), [8000, 9999, 29_000]),
        (NoData(unit=0.01), [8000, 9999, 32767, 65535, 99_000]),
        (NoData(unit=-1), [20, 999, 10_900]),
    ],
)
def test_a_code_among_real_heights_is_a_height(rule, values):
    values = np.array(values, float)
    assert rule.impossible(values) is None and rule.survey(values).remarks("it") == ()


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.sampled_from([-999, -500, -99, -20, 0, 300, 700, 999, 2000]), min_size=1), st.integers(0, 9))
def test_the_verdict_does_not_depend_on_the_chunks(values, cut):
    values, rule = np.array(values, float), NoData()
    in_pieces = sum(map(rule.survey, (values[cut:], values[:cut])), Survey())
    assert [remark.message.partition(",")[0] for remark in in_pieces.remarks("it")] == [
        remark.message.partition(",")[0] for remark in rule.survey(values).remarks("it")
    ]


def test_a_table_keeps_the_code_in_a_layer_and_has_no_geocentric_place_for_it(tmp_path):
    (tmp_path / "in.csv").write_text("lon,lat,z\n-8,39,200\n-8,39,-9999\n")
    source = {"path": "in.csv", "crs": "EPSG:4937", "nodata": -9999}
    run(tmp_path, source, {"path": "out.gpkg", "report": False}, [{"helmert": {"to": "EPSG:4274"}}])
    assert read_layer(tmp_path / "out.gpkg")[0]["z"].to_pylist() == pytest.approx([145.684, -9999], abs=1e-3)
    assert "line 3 has no height" in refusal(tmp_path, source, "out.csv", [{"project": {"to": "EPSG:4936"}}])


def test_a_station_with_the_declared_code_is_left_out_and_listed(tmp_path):
    rows = ["A,39,-8,100,980050", "B,39,-8,-9999,980050", "C,39,-8,100,-9999"]
    (tmp_path / "in.csv").write_text("\n".join(["id,lat,lon,H,g", *rows, ""]))
    source, steps = {"path": "in.csv", "crs": "EPSG:4258+5780"}, [{"normal_heights": {}}]
    assert "input.nodata: -9999" in refusal(tmp_path, source, "out.csv", steps)
    run(tmp_path, {**source, "nodata": -9999}, {"path": "out.csv", "report": False}, steps)
    assert [row["line"] for row in lineage_of(tmp_path / "out.csv")["statistics"]["skipped_rows"]] == [3, 4]
