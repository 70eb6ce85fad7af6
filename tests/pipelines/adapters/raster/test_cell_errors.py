"""The shares of a DEM's vertical error that the run estimates, against errors that are known."""

import json
import math
from collections import Counter

import numpy as np
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st

from melrica.transforms.squares import Squares

from support.rasters import D73, TM06, centres, fractal, north_up, read_raster, write_plane, write_raster
from support.runs import lineage_of, melrica, refusal, run, write_pipeline

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")
TO_EVRF2000 = [{"heights": {"to": 5730}}]  # A constant −0.315 m.
PLANE_SLOPE = math.hypot(0.11, 0.07)


def convert(folder, steps=TO_EVRF2000, crs=TM06, flags=(), **output):
    """The shares by kind."""
    output = {"path": "out.tif", "report": False, **output}
    run(folder, {"path": "in.tif", "crs": crs}, output, steps, flags)
    shares = lineage_of(folder / output["path"])["accuracy"]["vertical"]["shares"]
    return {share["kind"]: share["rmse"] for share in shares}


def thinned_and_resampled(folder, ground, step, first, method):
    """The source has every third node of the ground, 10 m apart; the output every `step`-th. Stated over true."""
    write_raster(folder / "in.tif", ground[::3, ::3], north_up(-15, 15, 30), "EPSG:3763")
    truth, west = ground[first:-3:step, first:-3:step], 10 * first - 5 * step
    bounds = [west, -west - 10 * step * truth.shape[0], west + 10 * step * truth.shape[1], -west]
    shares = convert(folder, resolution=10 * step, bounds=bounds, resampling=method)
    true = math.sqrt(np.nanmean((read_raster(folder / "out.tif")[0] + 0.315 - truth) ** 2))
    return math.hypot(shares["resampling"], shares.get("edges", 0)) / true


@pytest.mark.parametrize("method", ["nearest", "bilinear", "cubic", "average"])
@pytest.mark.parametrize(("hurst", "step", "first"), [(0.5, 1, 0), (1, 3, 1), (1.6, 3, 2), (1, 8, 1)])
def test_the_resampling_share_is_the_true_error(tmp_path, method, hurst, step, first):
    assert 0.85 < thinned_and_resampled(tmp_path, fractal(240, hurst), step, first, method) < 1.15


@pytest.mark.parametrize("method", ["bilinear", "cubic"])
def test_it_holds_on_real_terrain(tmp_path, shared, method):
    ground = read_raster(shared / "dem" / "dem_lisbon.tif")[0]
    assert 0.8 < thinned_and_resampled(tmp_path, ground, 1, 0, method) < 1.25


def test_cells_that_are_source_nodes_have_no_resampling_error(tmp_path):
    write_raster(tmp_path / "in.tif", fractal(60), north_up(0, 600), "EPSG:3763")
    assert convert(tmp_path, resolution=30, resampling="nearest")["resampling"] == 0


def test_the_rim_has_its_own_share(tmp_path):
    # The westmost column lies 4 m beyond the source's first node, and repeats its height.
    x, _ = centres(north_up(), (20, 25))
    write_raster(tmp_path / "in.tif", 0.2 * (x - 44_000), crs="EPSG:3763")
    shares = convert(tmp_path, resolution=10, bounds=[43_996, 72_400, 44_246, 72_600])
    assert shares["resampling"] == 0
    assert shares["edges"] == pytest.approx(0.2 * 4 / math.sqrt(25), abs=1e-4)


def test_a_few_valid_cells_in_a_large_raster_are_still_sampled(tmp_path):
    heights = np.full((900, 900), np.nan, "float32")
    heights[300:303, 500:503] = np.arange(3)
    write_raster(tmp_path / "in.tif", heights, crs="EPSG:3763", nodata=np.nan)
    shares = convert(tmp_path, resolution=10, bounds=[44_003, 63_600, 53_003, 72_600], resampling="nearest")
    assert shares["resampling"] == pytest.approx(0.3, abs=1e-4)  # 3 m along a slope of one in ten.


def helmert(accuracy):
    shift = {"tx": -223, "ty": 110, "tz": 37} | ({"accuracy": accuracy} if accuracy else {})
    return [{"helmert": {"to": 3763, "parameters": shift}}]


@pytest.mark.parametrize("output", [{}, {"resolution": 4}, {"resolution": 45}])
def test_a_horizontal_error_on_a_plane(tmp_path, output):
    write_plane(tmp_path / "in.tif")
    assert convert(tmp_path, helmert(3), D73, **output)["slope"] == pytest.approx(3 * PLANE_SLOPE / 2**0.5, rel=0.002)


def test_the_sources_own_horizontal_error_is_not_counted_again(tmp_path):
    write_plane(tmp_path / "in.tif", crs="EPSG:3763")
    run(tmp_path, {"path": "in.tif", "accuracy": {"horizontal": 5}}, "out.tif", [{"project": {"to": 3035}}])
    assert "slope" not in str(lineage_of(tmp_path / "out.tif")["accuracy"])


def test_slopes_are_on_the_ground_and_in_metres_for_degrees_and_feet(tmp_path):
    # WGS 84 taken as ETRS89 is good to 1 m, and resamples nothing. At 60° N a degree east is 55,800 m.
    transform = Affine(0.0002, 0, 10, 0, -0.0001, 60.002)
    lon, _ = centres(transform, (40, 40))
    write_raster(tmp_path / "in.tif", 0.4 * 55_800 * (lon - 10) / 0.3048, transform, "EPSG:4326")
    shares = convert(tmp_path, [{"helmert": {"to": 4258}}], "EPSG:4326+8228")
    assert shares["slope"] == pytest.approx(0.4 / 2**0.5, rel=0.002) and "resampling" not in shares


def test_a_shift_of_many_cells_feels_only_the_relief_of_its_own_length(tmp_path):
    ground = fractal(200, 0.4)
    write_raster(tmp_path / "in.tif", ground, north_up(cell=0.5))
    true = math.sqrt(np.mean((ground[6:, 8:] - ground[:-6, :-8]) ** 2))  # 5 m
    assert convert(tmp_path, helmert(5), D73)["slope"] == pytest.approx(true, rel=0.15)


def test_an_unknown_horizontal_error_leaves_the_share_unknown(tmp_path):
    write_plane(tmp_path / "in.tif")
    assert convert(tmp_path, helmert(None), D73)["slope"] is None
    assert any("slopes" in name for name in lineage_of(tmp_path / "out.tif")["accuracy"]["vertical"]["leaves_out"])


def test_plan_says_that_the_share_is_to_come_and_require_holds_the_run_to_it(tmp_path):
    write_plane(tmp_path / "in.tif")
    source, steps = {"path": "in.tif", "crs": D73}, [{"helmert": {"to": 3763, "operation": "EPSG:1992"}}]
    planned = melrica("plan", write_pipeline(tmp_path, source, "out.tif", steps, require={"vertical": 0.03}))
    assert planned.exit_code == 0 and "as a shift on slopes, estimated during the run" in planned.output
    output = {"path": "out.tif", "bounds": [44_100, 72_100, 44_700, 72_500]}
    assert "`gridshift` would meet it" in refusal(tmp_path, source, output, steps, require={"vertical": 0.03})


@pytest.mark.parametrize("valid", [np.s_[:, :], np.s_[240:290, 200:300]])
def test_tiles_and_chunks_change_no_figure(tmp_path, valid):
    heights = np.full((600, 600), np.nan, "float32")
    heights[valid] = fractal(600)[valid]
    write_raster(tmp_path / "in.tif", heights, nodata=np.nan)
    whole = convert(tmp_path, helmert(2), D73)
    assert convert(tmp_path, helmert(2), D73, ["--chunk-size", 1], path="out.vrt", tile_size=333) == whole


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=40), st.integers(0, 40))
def test_sums_stored_as_json_merge_exactly(variances, cut):
    whole, merged = Squares(), Squares()
    whole.count("share", np.array([*variances, np.nan]))
    for part in (variances[cut:], variances[:cut]):
        (squares := Squares()).count("share", np.array(part))
        merged.add(Squares(*map(Counter, json.loads(json.dumps([squares.counts, squares.sums])))))
    assert merged == whole
    assert whole.rms()["share"] == pytest.approx(math.sqrt(np.mean(variances)), abs=1e-6)
