"""The budget's rules, with figures worked out by hand."""

import math
import re
from dataclasses import dataclass, replace

import pytest
import yaml
from lxml import html

from melrica.pipelines.config.input_output import Input, Output
from melrica.pipelines.metadata.budget import budget_of, describe_budget
from melrica.pipelines.model.lineage import Budget, Share
from melrica.pipelines.model.plan import Dataset, Layout, Part, Plan, Route
from melrica.pipelines.planning.pipeline import Pipeline
from melrica.transforms.chain import Chain, Link
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.operation import Accuracy, Operation, Provenance

from support.rasters import TM06, TO_EVRF, north_up, write_plane
from support.runs import lineage_of, refusal, run

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")
STILL = [{"project": {"to": 3763}}]


@dataclass(frozen=True, kw_only=True)
class Lift(Operation):
    moves_height = True

    def forward(self, points):
        return points


def route(name, *figures, horizontal=0.0, has_heights=True):
    """A layer that goes through one change of height for each figure."""
    crs = recognise(TM06).reference
    abouts = [
        Provenance(name=f"{name}{number}", method="", publisher="", accuracy=Accuracy(horizontal, figure))
        for number, figure in enumerate(figures)
    ]
    links = tuple(Link("heights", Lift(about=about), crs, crs) for about in abouts)
    return Route(Part(name=name, kind="vector", has_heights=has_heights), Chain(crs, links))


def budget(*routes, axis="vertical", source=0.0):
    given, output = Input(path="in.gpkg", accuracy={axis: source}), Output(path="out.gpkg")
    plan = Plan(
        pipeline=Pipeline.model_construct(input=given, output=output),
        dataset=Dataset(path=given.path, kind="vector", format="", files=(), parts=()),
        routes=routes,
        output=output.path,
        adapter="vector",
        layout=Layout(kind="vector", format=""),
    )
    return budget_of(plan, axis)


@pytest.mark.parametrize("order", [1, -1])
def test_the_worst_route_counts(order):
    # 0.3 and 0.4 add up to more than 0.6, but their root sum of squares is less.
    found = budget(*[route("good", 0.1), route("worst", 0.6), route("long", 0.3, 0.4)][::order], source=0.8)
    assert ([share.name for share in found.shares], found.total) == (["the source data", "worst0"], 1)


def test_an_unknown_share_of_a_better_route_is_still_left_out():
    found = budget(route("worst", 0.6), route("other", 0.1, None))
    assert (found.total, found.leaves_out) == (0.6, ["other1"])


def test_layers_with_no_heights_have_no_say_in_the_vertical_budget():
    flat = route("flat", 5, has_heights=False)
    assert budget(route("raised", 0.1), flat).total == 0.1
    assert budget(flat, replace(flat, chain=None)) is None


def test_a_step_that_moves_nothing_may_have_a_horizontal_error():
    assert budget(route("dem", 0.1, horizontal=3), axis="horizontal", source=4).total == 5


def test_zero_is_a_total_only_when_every_share_is_known():
    assert budget(route("exact", 0)).total == 0
    assert budget(route("exact", 0), source=None).total is None


def earlier_tiles(folder, *figures):
    """Side by side in tiles/. One with no figure is no output of an earlier run."""
    for number, figure in enumerate(figures):
        path = f"tiles/{number}.tif"
        write_plane(folder / (path if figure is None else "in.tif"), (8, 8), north_up(44_000 + 80 * number), crs=TM06)
        if figure is not None:
            run(folder, {"path": "in.tif", "accuracy": {"vertical": figure}}, {"path": path, "report": False}, STILL)


def vertical_of(folder, source):
    run(folder, source, {"path": "out.tif", "report": False}, TO_EVRF)
    return lineage_of(folder / "out.tif")["accuracy"]["vertical"]


def test_a_mosaic_is_as_good_as_its_worst_tile_unless_the_user_says_otherwise(tmp_path):
    earlier_tiles(tmp_path, 0.1, 0.5, 0.2)
    mosaic = {"path": "tiles/*.tif", "mosaic": True}
    assert vertical_of(tmp_path, mosaic)["total"] == pytest.approx(math.hypot(0.5, 0.012), abs=1e-4)
    assert vertical_of(tmp_path, {**mosaic, "accuracy": {"vertical": 0}})["total"] == 0.012


def test_one_tiles_history_does_not_vouch_for_the_others(tmp_path):
    earlier_tiles(tmp_path, 0.1, None)
    found = vertical_of(tmp_path, {"path": "tiles/*.tif", "mosaic": True})
    assert found["total"] > 0.1 and found["leaves_out"] == ["the source data"]


def test_a_batch_report_leads_with_its_worst_output(tmp_path):
    earlier_tiles(tmp_path, 0.1, 0.5, 0.2)
    run(tmp_path, "tiles/*.tif", "out/{stem}.tif", TO_EVRF)
    page = html.parse(tmp_path / "out" / "pipeline.report.html")
    assert page.xpath("//div[@class='figure'][contains(span, 'Vertical')]/strong/text()") == ["0.50\u00a0m"]


def test_nearest_moves_values_by_up_to_half_a_cell(tmp_path):
    write_plane(tmp_path / "in.tif", crs=TM06)
    run(tmp_path, "in.tif", {"path": "out.tif", "resolution": 7, "resampling": "nearest", "report": False}, STILL)
    # An even spread over 10 m has a variance of 100/12 along each axis.
    total = lineage_of(tmp_path / "out.tif")["accuracy"]["horizontal"]["total"]
    assert total == pytest.approx(math.sqrt(2 * 100 / 12), abs=1e-4)


def test_require_is_met_at_the_limit_and_a_refusal_shows_the_excess(tmp_path):
    write_plane(tmp_path / "in.tif", crs=TM06)
    source, output = {"path": "in.tif", "accuracy": {"vertical": 0.3}}, {"path": "out.tif", "report": False}
    run(tmp_path, source, output, STILL, require={"vertical": 0.3})
    assert "gives 0.3002 m" in refusal(tmp_path, source, output, TO_EVRF, require={"vertical": 0.3})


SOURCE, DEM = "the source data", "Orthometric heights of dem.tif"


@pytest.mark.parametrize(
    ("errors", "total", "words"),
    [
        ({SOURCE: 0.3, "shift": 0.4}, 0.5, "0.5 m"),
        ({SOURCE: None, "shift": 0.4}, 0.4, f"0.4 m from the conversion alone (the error of {SOURCE} is unknown)"),
        ({SOURCE: None, "exact": 0}, None, f"0 m from the conversion alone (the error of {SOURCE} is unknown)"),
        ({SOURCE: 0.3, "shift": None}, 0.3, "at least 0.3 m (not included: shift)"),
        ({SOURCE: None, "shift": None}, None, "unknown"),
        ({SOURCE: 0.004, DEM: None}, 0.004, f"0.004 m from the conversion alone (not included: {DEM})"),
        ({SOURCE: None, DEM: 2.0}, 2.0, f"at least 2 m (the error of {SOURCE} is unknown)"),
    ],
)
def test_a_total_says_what_it_is_of(errors, total, words):
    shares = [Share(kind="operation", name=name, rmse=rmse) for name, rmse in errors.items()]
    unknown = [name for name, rmse in errors.items() if rmse is None]
    assert describe_budget(Budget(shares=shares, total=total, leaves_out=unknown)) == words


def test_exact_steps_say_that_the_sources_accuracy_is_not_stated_and_the_advice_works(tmp_path):
    write_plane(tmp_path / "in.tif", crs=TM06)
    printed = run(tmp_path, "in.tif", {"path": "out.tif", "report": False}, STILL).output
    assert "horizontal accuracy of the conversion: 0 m" in printed
    (advice,) = re.findall("accuracy of the source data is not stated.*`input.accuracy: (.*)`", printed)
    source = {"path": "in.tif", "accuracy": yaml.safe_load(advice.replace("METRES", "0.3"))}
    printed = run(tmp_path, source, {"path": "out.tif", "report": False}, STILL).output
    assert "horizontal accuracy: 0.3 m" in printed and "not stated" not in printed
