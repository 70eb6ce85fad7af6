"""Small pipelines to load, and questions to put to what was saved."""

import geopandas
import numpy as np

from support.rasters import D73, write_hills
from support.runs import MAIN_STEPS, lineage_of, melrica, write_pipeline

CHANGES = "changes made in Python"
QUIET = {"output.report": False}
_SOURCE = {"crs": D73, "accuracy": {"horizontal": 0.5, "vertical": 0.3}}


def never(*arguments, **more):
    raise AssertionError("something was computed")


def dem_pipeline(folder, shape=(20, 30), seed=1, steps=MAIN_STEPS, **more):
    write_hills(folder / "in.tif", shape, seed)
    return write_pipeline(folder, {"path": "in.tif", **_SOURCE}, {"path": "out.tif", "report": False}, steps, **more)


def spots(count=6, heights=100.0):
    x, z = 44_050 + 20.0 * np.arange(count), np.broadcast_to(heights, count)
    columns = {"name": [f"P{number}" for number in range(count)], "H": z}
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(x, x + 28_400, z), crs=27493)


def spots_pipeline(folder, frame=None, **more):
    folder.mkdir(exist_ok=True)
    (spots() if frame is None else frame).to_file(folder / "in.gpkg", layer="spots")
    source = {"path": "in.gpkg", "height_fields": ["H"], **_SOURCE}
    return write_pipeline(folder, source, {"path": "out.gpkg", "report": False}, **more)


def runs_of(output):
    """The lineage and all its history, the earliest first."""

    def walk(lineage):
        return [run for earlier in lineage["history"] for run in walk(earlier)] + [lineage]

    return walk(lineage_of(output))


def steps_of(output):
    return [step["step"] for run in runs_of(output) for step in run["steps"]]


def is_recorded_as_changed(output):
    """The step and the unknown shares must agree."""
    budgets = [budget for axis in ("horizontal", "vertical") if (budget := lineage_of(output)["accuracy"][axis])]
    [verdict] = {"python" in steps_of(output), *(CHANGES in budget["leaves_out"] for budget in budgets)}
    return verdict


def assert_verifies(output):
    result = melrica("verify", output)
    assert result.exit_code == 0, result.output
