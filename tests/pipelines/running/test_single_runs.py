"""One input: the commands, the refusals that leave everything as it was, and the lineage."""

import hashlib
import json
import math
import os

import numpy as np
import pytest

from support.rasters import D73, HORIZONTAL, TM06, TO_EVRF, read_raster, write_hills, write_plane, write_shift_grid
from support.runs import MAIN_STEPS, lineage_of, melrica, refusal, run, write_pipeline

SOURCE = {"path": "in.tif", "crs": D73}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".yaml"}


def test_init_plan_run_verify(tmp_path):
    assert melrica("init", tmp_path).exit_code == 0
    before = set(tmp_path.rglob("*"))
    planned = melrica("plan", tmp_path / "pipeline.yaml").stdout
    assert all(words in planned for words in ("EPSG:5037", "0.67 m", "synthetic_dem.tif", "not on INSPIRE's list"))
    assert set(tmp_path.rglob("*")) == before
    assert "`gridshift`" in melrica("run", tmp_path / "pipeline.yaml").stdout
    assert [path.name.partition(".")[2] for path in sorted((tmp_path / "out").iterdir())] == [
        "tif", "tif.iso.xml", "tif.lineage.json", "tif.report.html",
    ]  # fmt: skip
    assert melrica("verify", tmp_path / "out" / "synthetic_dem.tif").exit_code == 0
    assert melrica("init", tmp_path).exit_code == 2


def test_convert_is_the_pipeline_without_a_file(tmp_path):
    write_plane(tmp_path / "in.tif")
    run(tmp_path, SOURCE, "out.tif")
    result = melrica("convert", tmp_path / "in.tif", tmp_path / "short.tif", "--from", D73, "--to", "EPSG:3763+5621")
    assert result.exit_code == 0
    assert (tmp_path / "short.tif").read_bytes() == (tmp_path / "out.tif").read_bytes()
    assert melrica("convert", tmp_path / "in.tif", tmp_path / "x.tif", "--to", "EPSG:0").exit_code == 2


def test_operations_that_fit_a_file(tmp_path):
    listed = melrica("operations", write_plane(tmp_path / "in.tif", crs=D73)).stdout
    assert all(code in listed for code in ("EPSG:5037", "EPSG:6189", "crs-eu-cascais-evrf2007"))
    assert "EPSG:5040" not in listed and "EPSG:10381" not in listed
    assert "EPSG:5030" in melrica("operations", "EPSG:2189").stdout


@pytest.mark.parametrize(
    ("crs", "source", "steps", "status", "words"),
    [
        (None, {}, MAIN_STEPS, 1, "input.crs"),
        ("EPSG:27493", {}, MAIN_STEPS, 1, "input.crs"),
        ("EPSG:27493", {"crs": TM06}, MAIN_STEPS, 1, "override_crs"),
        ("EPSG:3763+5621", {"crs": TM06}, TO_EVRF, 1, "EVRF2007"),
        ("EPSG:4258", {}, HORIZONTAL, 1, "degrees"),
        (D73, {}, MAIN_STEPS[1:], 2, "line 5 (steps.0.project)"),
        (D73, {}, [{"gridshift": {"to": 4258}}], 1, "melrica grids fetch"),
        (D73, {"path": "absent.tif"}, MAIN_STEPS, 1, "absent.tif"),
        (D73, {"path": "absent/*.tif"}, MAIN_STEPS, 1, "No data file matches"),
        (D73, {"path": "out.tif"}, MAIN_STEPS, 2, "is an input"),
    ],
)
def test_a_refusal_leaves_the_earlier_output_alone(tmp_path, crs, source, steps, status, words):
    write_plane(tmp_path / "in.tif")
    run(tmp_path, SOURCE, {"path": "out.tif", "report": False})
    write_plane(tmp_path / "in.tif", crs=crs)
    before = contents(tmp_path)
    result = melrica("run", write_pipeline(tmp_path, {"path": "in.tif", **source}, "out.tif", steps))
    assert (result.exit_code, words in result.output) == (status, True), result.output
    assert contents(tmp_path) == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_output_that_is_the_input_by_another_name(tmp_path, link):
    link(write_plane(tmp_path / "in.tif"), tmp_path / "out.tif")
    assert "is an input" in refusal(tmp_path, SOURCE, "out.tif")


def test_a_mislabelled_file_can_be_overridden_but_our_own_output_cannot(tmp_path):
    source = read_raster(write_plane(tmp_path / "in.tif", crs="EPSG:3763+5621"))[0]
    insisting = {"crs": TM06, "override_crs": True}
    assert "override_crs" in run(tmp_path, {"path": "in.tif", **insisting}, "out.tif", TO_EVRF).output
    shifted = read_raster(tmp_path / "out.tif")[0]
    assert np.abs(shifted - source + 0.257).max() < 0.001
    assert "never shifted a second time" in refusal(tmp_path, {"path": "out.tif", **insisting}, "again.tif", TO_EVRF)
    run(tmp_path, "out.tif", "again.tif", TO_EVRF)
    np.testing.assert_array_equal(read_raster(tmp_path / "again.tif")[0], shifted)


def test_the_lineage_and_its_budget(tmp_path):
    write_hills(tmp_path / "in.tif", (50, 50))
    run(tmp_path, {**SOURCE, "accuracy": {"horizontal": 1.5}}, "out/dem.tif")
    lineage = lineage_of(tmp_path / "out" / "dem.tif")
    for entry in (*lineage["sources"], *lineage["outputs"]):
        assert entry["sha256"] == hashlib.sha256((tmp_path / "out" / entry["path"]).read_bytes()).hexdigest()
    assert [(step["step"], step["source"], step["target"]) for step in lineage["steps"]] == [
        ("helmert", "EPSG:27493+5780", "EPSG:4258+5780"),
        ("project", "EPSG:4258+5780", "EPSG:3763+5780"),
        ("heights", "EPSG:3763+5780", "EPSG:3763+5621"),
    ]
    assert (lineage["steps"][0]["publisher"], lineage["steps"][0]["parameters"]["tx"]) == ("DGT", -230.994)
    horizontal, vertical = lineage["accuracy"]["horizontal"], lineage["accuracy"]["vertical"]
    assert (horizontal["total"], horizontal["leaves_out"]) == (round(math.hypot(1.5, 0.45), 4), [])
    assert (vertical["shares"][0]["rmse"], vertical["leaves_out"]) == (None, ["the source data"])
    estimated = [share["rmse"] for share in vertical["shares"][2:]]
    assert vertical["total"] == pytest.approx(math.hypot(0.012, *estimated), abs=1e-4)
    assert str(tmp_path) not in json.dumps(lineage)


def test_exact_steps_on_unknown_data_do_not_make_a_total_of_zero(tmp_path):
    write_plane(tmp_path / "in.tif")
    run(tmp_path, SOURCE, "out.tif", TO_EVRF)
    assert lineage_of(tmp_path / "out.tif")["accuracy"]["horizontal"]["total"] is None


def test_history_and_accuracy_accumulate_while_the_input_is_intact(tmp_path):
    write_plane(tmp_path / "in.tif")
    run(tmp_path, {**SOURCE, "accuracy": {"horizontal": 1.5, "vertical": 0.005}}, "first.tif", HORIZONTAL)
    run(tmp_path, "first.tif", "second.tif", TO_EVRF)
    first, second = lineage_of(tmp_path / "first.tif"), lineage_of(tmp_path / "second.tif")
    assert second["history"] == [first]
    assert second["accuracy"]["horizontal"]["total"] == round(math.hypot(1.5, 0.45), 4)
    assert second["accuracy"]["vertical"]["total"] == pytest.approx(
        math.hypot(first["accuracy"]["vertical"]["total"], 0.012), abs=1e-4
    )
    write_hills(tmp_path / "first.tif", crs=TM06)
    assert "has changed since" in run(tmp_path, "first.tif", "second.tif", TO_EVRF).output
    assert lineage_of(tmp_path / "second.tif")["history"] == []


def test_require_names_the_step_that_would_meet_it(tmp_path):
    write_hills(tmp_path / "in.tif", (50, 50))
    assert "The step `gridshift` would meet it" in refusal(tmp_path, SOURCE, "out.tif", require={"horizontal": 0.2})
    assert "no other step" in refusal(tmp_path, SOURCE, "out.tif", require={"horizontal": 0.01})
    assert "resampling" in refusal(tmp_path, SOURCE, "out.tif", require={"vertical": 0.02})
    own = {"to": 4258, "grid": write_shift_grid(tmp_path / "shift.tif")}
    assert "is unknown" in refusal(tmp_path, SOURCE, "out.tif", [{"gridshift": own}], require={"horizontal": 0.2})
    assert not (tmp_path / "out.tif").exists()
    run(tmp_path, SOURCE, "out.tif", [{"gridshift": {**own, "accuracy": 0.1}}], require={"horizontal": 0.2})
