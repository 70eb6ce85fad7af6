import csv

import numpy as np
import pytest
import yaml
from lxml import etree
from pydantic import ValidationError
from pyproj import Transformer

from melrica.pipelines.config.helmert_parameters import Parameters

from support.runs import lineage_of, melrica, run
from support.synthetic_points import GRS80, HAYFORD, TRUTH, common_points, displaced, moved, noise

D73_GRID = Transformer.from_crs(4274, 27493, always_xy=True)
TM06 = Transformer.from_crs(4258, 3763, always_xy=True)


@pytest.fixture
def fit(tmp_path):
    def call(before, after, *flags, crs=("4274", "4258"), header="id,x1,y1,z1,x2,y2,z2", ids=None, more=()):
        rows = np.vstack([before, after, *more]).T.tolist()
        ids = ids or [f"P{number}" for number in range(len(rows))]
        with (tmp_path / "points.csv").open("w", newline="", encoding="utf-8") as file:
            cells = ([name, *("" if np.isnan(v) else v for v in row)] for name, row in zip(ids, rows, strict=True))
            csv.writer(file).writerows([header.split(","), *cells])
        output = tmp_path / "set.yaml"
        result = melrica("fit", tmp_path / "points.csv", "--from", crs[0], "--to", crs[1], "--output", output, *flags)
        return result, yaml.safe_load(output.read_text("utf-8")) if output.exists() else None

    return call


def seven(content):
    return {name: content[name] for name in TRUTH}


def with_blunder():
    before, after = common_points()
    errors = noise(30, 0.05)
    errors[1, 7] += 2
    return before, displaced(after, errors)


@pytest.mark.parametrize(
    ("crs", "first", "second"),
    [
        (("4274", "4937"), None, None),
        (("27493", "3763+ellipsoidal"), D73_GRID, TM06),
        (("4274", "4936"), None, GRS80),
        (("4274", "4258"), HAYFORD, GRS80),
        (("+proj=geocent +ellps=intl", "4936"), HAYFORD, GRS80),
    ],
)
def test_known_parameters_come_back_from_any_kind_of_coordinates(fit, crs, first, second):
    before, after = common_points()
    result, content = fit(
        first.transform(*before) if first else before, second.transform(*after) if second else after, crs=crs
    )
    assert seven(content) == pytest.approx(TRUTH, abs=1e-4)
    assert (content["version"], content["convention"], content["fit"]["outliers"]) == (
        1,
        "position_vector",
        [],
    )
    assert "Warning" not in result.output
    west, south, east, north = Parameters(**content).area
    assert 0 < before[0].min() - west < 0.02 and 0 < east - before[0].max() < 0.02
    assert 0 < before[1].min() - south < 0.02 and 0 < north - before[1].max() < 0.02


def test_the_coordinate_frame_convention_is_the_one_that_proj_means(fit):
    before, after = common_points()
    _, content = fit(before, after, "--convention", "coordinate_frame")
    assert content["rz"] == pytest.approx(-TRUTH["rz"], abs=1e-6)
    assert np.abs((moved(content, *before) - after) * [[1e5], [1e5], [1]]).max() < 1e-4


def test_three_parameters_are_the_mean_shift(fit):
    before, after = common_points()
    _, content = fit(before, after, "--parameters", "3")
    shift = np.mean(np.subtract(GRS80.transform(*after), HAYFORD.transform(*before)), axis=1)
    assert [content[name] for name in ("tx", "ty", "tz")] == pytest.approx(shift, abs=1e-5)
    assert not {"s", "rx", "convention"} & set(content)


def test_a_blunder_is_flagged_but_left_out_only_when_asked(fit):
    result, kept = fit(*with_blunder())
    assert (kept["fit"]["outliers"], kept["fit"]["points_used"]) == (["P7"], 30)
    assert "--drop-outliers" in result.output
    assert kept["accuracy"]["horizontal"] > 0.3
    _, dropped = fit(*with_blunder(), "--drop-outliers")
    assert dropped["fit"]["residuals"][7] == pytest.approx(
        {"id": "P7", "used": False, "east": 0, "north": 2, "up": 0}, abs=0.15
    )
    assert dropped["accuracy"] == pytest.approx({"horizontal": 0.05 * 2**0.5, "vertical": 0.05}, rel=0.25)
    assert seven(fit(*with_blunder(), "--exclude", "P7")[1]) == seven(dropped)


@pytest.mark.parametrize(("column", "usual", "poor"), [("weight", 1, 1e-8), ("sigma", 0.05, 500)])
def test_a_point_of_no_weight_does_not_pull_the_fit(fit, column, usual, poor):
    weights = np.where(np.arange(30) == 7, poor, usual)
    _, weighted = fit(*with_blunder(), header=f"id,x1,y1,z1,x2,y2,z2,{column}", more=[weights])
    assert seven(weighted) == pytest.approx(seven(fit(*with_blunder(), "--exclude", "P7")[1]), abs=1e-4)


def test_points_with_no_heights_and_other_headings_are_fitted(fit):
    before, after = common_points(highest=0)
    flags = ("--columns", "id=Mark,x1=M,y1=P,x2=4,y2=5")
    result, content = fit(before[:2], after[:2], *flags, header="Mark,M,P,lon,lat")
    assert "h = 0" in result.output
    assert "vertical" not in content["accuracy"]
    assert np.abs(moved(content, *before) - after)[:2].max() < 1e-9


def test_a_set_fitted_under_gravity_heights_goes_straight_into_a_pipeline(fit, tmp_path):
    before, after = common_points(highest=0)
    before, after = np.array(D73_GRID.transform(*before)), np.array(TM06.transform(*after))
    before[2] = after[2] = np.linspace(0, 1900, 30)
    _, content = fit(before, after, crs=("27493+5780", "3763+5780"))
    assert content["fit"]["heights"] == "unused"
    source = {"path": "points.csv", "crs": "EPSG:27493+5780", "columns": {"x": "x1", "y": "y1", "z": "z1"}}
    steps = [{"helmert": {"to": "EPSG:4258", "parameters": "set.yaml"}}, {"project": {"to": "EPSG:3763"}}]
    run(tmp_path, source, "out.csv", steps)
    written = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
    assert np.abs(written.T - after).max() < 2e-4
    assert "set.yaml" in str(lineage_of(tmp_path / "out.csv"))


def test_the_plot_shows_every_point_and_keeps_ids_as_text(fit, tmp_path):
    ids = [f"<b>&{number}" if number else "007" for number in range(30)]
    _, content = fit(*with_blunder(), ids=ids)
    assert [row["id"] for row in content["fit"]["residuals"]] == ids
    plot = etree.parse(tmp_path / "set.yaml.residuals.svg")
    labels = [(text.text, text.getparent().get("fill")) for text in plot.iter("{*}text") if text.text in ids]
    assert [name for name, _ in labels] == ids * 2
    assert [name for name, colour in labels if colour != labels[0][1]] == [ids[7]] * 2


def test_equal_heights_on_both_datums_are_doubted(fit):
    before, after = common_points()
    after[2] = before[2]
    assert "z1 equals z2" in fit(before, after)[0].output


def test_three_points_give_parameters_but_no_check(fit):
    before, after = common_points(3, seed=3)
    result, content = fit(before, displaced(after, noise(3, 0.05)))
    assert "leave_one_out_rms" not in content["fit"]
    assert content["accuracy"]["horizontal"] > content["fit"]["rms"]["horizontal"]
    assert "No point can be spared" in result.output


@pytest.mark.parametrize(
    ("count", "flags", "options", "status", "says"),
    [
        (2, (), {}, 1, "Too few"),
        (5, (), {"ids": list("abcdb")}, 1, "line 6"),
        (5, (), {"crs": ("27493", "4258")}, 1, "like degrees"),
        (5, (), {"crs": ("nonsense", "4258")}, 2, "--from"),
        (
            5,
            (),
            {"header": "id,x1,y1,z1,x2,y2,z2,weight", "more": [[1, 1, 0, 1, 1]]},
            1,
            "no weight above zero",
        ),
        (5, (), {"header": "id,x1,y1,h,x2,y2,z2,z1", "more": [[1, 1, np.nan, 1, 1]]}, 1, "has no z1"),
        (5, ("--exclude", "P9"), {}, 2, "no point"),
        (5, ("--columns", "east=2"), {}, 2, "--columns"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(fit, tmp_path, count, flags, options, status, says):
    result, _ = fit(*common_points(count), *flags, **options)
    assert result.exit_code == status
    assert says in " ".join(result.output.split())
    assert [path.name for path in tmp_path.iterdir()] == ["points.csv"]


def test_the_output_never_overwrites_the_points(fit, tmp_path):
    result, _ = fit(*common_points(), "--output", tmp_path / ".." / tmp_path.name / "points.csv")
    assert result.exit_code == 2
    assert (tmp_path / "points.csv").read_text().startswith("id,x1")


def test_own_parameters_are_normalised():
    own = Parameters(tx=1, ty=2, tz=3, rz=1, convention="Coordinate frame", accuracy=0.5)
    assert (own.convention, own.accuracy.horizontal, own.accuracy.vertical) == ("coordinate_frame", 0.5, 0.5)


@pytest.mark.parametrize(
    "wrong", [{"rz": 1}, {"area": [-7, 42, -9, 37]}, {"accuracy": -1}, {"accuracy": True}, {"version": 2}]
)
def test_own_parameters_that_make_no_sense_are_refused(wrong):
    with pytest.raises(ValidationError):
        Parameters(tx=1, ty=2, tz=3, **wrong)
