"""Steps, scales, missing heights, limits, check points, batches and the report, for point clouds."""

from pathlib import Path

import laspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from scipy.interpolate import RegularGridInterpolator

from melrica.pipelines.adapters.cloud.las.points import Extent
from melrica.pipelines.adapters.cloud.storage import Storage

from support.clouds import Read, patch, warnings_of, wkt_record, write_cloud
from support.rasters import (
    D73,
    HORIZONTAL,
    TM06,
    centres,
    north_up,
    plane,
    read_raster,
    write_height_grid,
    write_plane,
    write_raster,
)
from support.runs import MAIN_CHAIN, lineage_of, melrica, refusal, run
from support.synthetic_gravity import anomaly_at, stations, true_normal_height, write_stations

OUT = {"path": "out.laz", "report": False}
UTM = [{"project": {"to": "EPSG:25829"}}]


def rounding(axis):
    shares = lineage_of("out.laz")["accuracy"][axis]["shares"]
    return next((share["rmse"] for share in shares if share["kind"] == "rounding"), None)


@pytest.mark.parametrize(("code", "scales"), [(25829, [1e-3] * 3), (4258, [5e-9, 5e-9, 1e-3]), (4936, [1e-3] * 3)])
def test_the_step_on_the_ground_is_kept_and_nothing_wraps(code, scales):
    before = Read(write_cloud("in.las", crs=[wkt_record("EPSG:3763")]))
    run(".", {"path": "in.las", "crs": "ellipsoidal"}, OUT, [{"project": {"to": f"EPSG:{code}"}}])
    after = Read("out.laz")
    after.holds(*Transformer.from_crs(3763, code, always_xy=True).transform(*before.xyz.T))
    assert after.scales.tolist() == scales


def test_the_rounding_in_the_budget_is_the_rounding_that_happens():
    before = Read(write_cloud("in.las", 4000))
    run(".", "in.las", OUT | {"scale": [0.1, 0.05, 0.01]})
    after, exact = Read("out.laz"), MAIN_CHAIN.transform(*before.xyz.T)
    after.holds(*exact)
    x, y, z = np.sqrt(np.mean((after.xyz - np.column_stack(exact)) ** 2, axis=0))
    assert after.scales.tolist() == [0.1, 0.05, 0.01]
    assert rounding("horizontal") == pytest.approx(np.hypot(x, y), rel=0.03)
    assert rounding("vertical") == pytest.approx(z, rel=0.03)
    assert "finer output.scale" in refusal(".", "in.las", OUT | {"scale": 0.5}, require={"vertical": 0.1})
    run(".", "in.las", OUT, [])
    assert rounding("horizontal") is None and rounding("vertical") is None


@pytest.mark.parametrize(
    ("source", "output", "words"),
    [
        ({}, {"scale": 1e-8}, "Set output.scale to at least 1e-06"),
        ({}, {"resolution": 5}, "output.resolution does not apply"),
        ({}, {"path": "out.gpkg"}, ".las or .laz"),
        ({"height_fields": "z"}, {}, "input.height_fields does not apply"),
        ({"path": "in.tif", "crs": D73}, {"path": "out.tif", "scale": 0.01}, "only to a point cloud"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(source, output, words):
    write_cloud("in.las")
    write_plane(Path("in.tif"))
    assert words in refusal(".", {"path": "in.las"} | source, OUT | output)


def test_a_step_of_metres_is_not_taken_for_degrees():
    write_cloud("in.las")
    assert "1,113 m on the ground" in refusal(".", "in.las", OUT | {"scale": 0.01}, [{"helmert": {"to": "EPSG:4258"}}])


def test_a_step_finer_than_any_scanner_gives_way_with_a_warning():
    corners = np.array([[-2e3, 2e3, -2e3, 2e3], [-2e3, -2e3, 2e3, 2e3], [0, 0, 0, 0]])
    before = Read(write_cloud("in.las", corners, crs=[wkt_record("EPSG:3763")], scale=1e-6))
    run(".", "in.las", OUT, [{"project": {"to": "EPSG:3035"}}])
    Read("out.laz").holds(*Transformer.from_crs(3763, 3035, always_xy=True).transform(*before.xyz.T))
    assert "scale-coarsened" in warnings_of("out.laz")


@given(st.floats(-1e7, 1e7), st.floats(0, 0.999), st.sampled_from([1e-9, 2.5e-4, 0.001, 0.003, 1]))
def test_offsets_hold_whatever_32_bits_can(low, share, scale):
    high = low + share * scale * 2**32
    storage = Storage((scale,) * 3, (0,) * 3, (True,) * 3, (1,) * 3, True).around(Extent((low,) * 3, (high,) * 3), "")
    assert all(abs(round((end - storage.offsets[0]) / scale)) < 2**31 for end in (low, high))


@pytest.mark.parametrize("bounds", [(0,) * 6, (np.nan,) * 6, (9e9, -9e9) * 3, (44_001, 44_000, 72_001, 72_000, 1, 0)])
def test_wrong_bounds_in_the_header_do_no_harm(bounds):
    before = Read(write_cloud("in.las"))
    patch("in.las", 179, "<6d", *bounds)
    run(".", "in.las", OUT)
    Read("out.laz").holds(*MAIN_CHAIN.transform(*before.xyz.T))


def test_a_far_point_that_the_header_hides_gets_new_offsets():
    x, y, z = Read(write_cloud("in.las", 1000)).xyz.T
    z[501] += 300
    before = Read(write_cloud("in.las", (x, y, z), scale=1e-3))
    patch("in.las", 211, "<d", np.delete(z, 501).max())
    run(".", "in.las", OUT | {"scale": [1e-3, 1e-3, 1e-7]}, [])
    Read("out.laz").holds(*before.xyz.T)


def test_missing_heights_follow_the_one_rule():
    x, y, z = Read(write_cloud("in.las")).xyz.T
    write_cloud("in.las", (x, y, np.where(np.arange(200) == 7, -999, z)), scale=0.01)
    assert "input.nodata: -999" in run(".", "in.las", OUT).output
    z[7] = -9999
    before = Read(write_cloud("in.las", (x, y, z), scale=0.01))
    assert "point 8 of" in refusal(".", "in.las", OUT)
    source = {"path": "in.las", "nodata": -9999}
    run(".", source, OUT)
    east, north, height = MAIN_CHAIN.transform(*before.xyz.T)
    Read("out.laz").holds(east, north, np.where(z == -9999, z, height))
    assert lineage_of("out.laz")["layers"][0]["z_range"][0] > 500
    run(".", source | {"crs": "EPSG:27493+ellipsoidal", "override_crs": True}, OUT, HORIZONTAL)
    assert Read("out.laz").xyz[7] == pytest.approx([east[7], north[7], -9999], abs=0.005)
    assert "cannot hold -9999" in refusal(".", source, OUT | {"scale": 0.4})


@pytest.mark.parametrize(("version", "form", "count"), [("1.2", 0, 51_000), ("1.4", 6, 51_000), ("1.4", 1, 300)])
def test_points_beyond_a_grid_stop_the_run_or_are_dropped_and_counted(version, form, count):
    lon, lat = np.linspace(-6.3, -5.9, count)[::-1], np.full(count, 40.0)
    before = Read(write_cloud("in.las", (lon, lat, lat), version, form, [], (1e-7, 1e-7, 0.01)))
    write_height_grid(Path("geoid.tif"), lambda lon, lat: 50 + 0 * lon)
    source, steps = {"path": "in.las", "crs": "EPSG:4937"}, [{"heights": {"to": "EPSG:5780", "grid": "geoid.tif"}}]
    assert "outside: drop" in refusal(".", source, OUT, steps)
    run(".", source, OUT, steps, outside="drop")
    kept, after, cloud = before.xyz[:, 0] <= -6, Read("out.laz"), laspy.read("out.laz")
    after.holds(*(before.xyz[kept] - (0, 0, 50)).T)
    assert (after.bytes[:, 12:] == before.bytes[kept, 12:]).all()
    returns = 15 if version == "1.4" else 5
    counted = np.bincount(cloud.return_number, minlength=16)[1 : returns + 1]
    assert cloud.header.number_of_points_by_return[:returns].tolist() == counted.tolist()
    assert f"{np.sum(~kept):,} of {count:,} points" in warnings_of("out.laz")["beyond-coverage-limit"]
    run(".", "out.laz", {"path": "again.las", "report": False}, [])
    assert (Read("again.las").bytes == after.bytes).all()


def test_a_cloud_sampled_from_a_dem_still_lies_on_it():
    x, y = centres(north_up(cell=2), (100, 120))
    heights = 600 + 0.3 * (x - 44_000) + 5 * np.sin(x / 90) * np.cos(y / 70)
    write_raster(Path("dem.tif"), heights.astype("float32"), north_up(cell=2))
    write_cloud("in.laz", [axis[5:-5, 5:-5].ravel() for axis in (x, y, heights)])
    run(".", {"path": "dem.tif", "crs": D73}, {"path": "out.tif", "report": False})
    run(".", "in.laz", OUT)
    dem, x, y = read_raster("out.tif")
    east, north, height = Read("out.laz").xyz.T
    # Half a step each way, and what bilinear cells of 2 m miss of these hills, twice.
    assert np.abs(RegularGridInterpolator((y[:, 0], x[0]), dem)((north, east)) - height).max() < 0.002


def test_normal_heights_from_stations():
    write_stations(Path("stations.csv"), *stations())
    lon, lat, height = (axis[:200] for axis in stations()[:3])
    before = Read(
        write_cloud("in.las", (lon, lat, height), crs=[wkt_record("EPSG:4258+5780")], scale=(1e-8, 1e-8, 1e-4))
    )
    run(".", "in.las", OUT, [{"normal_heights": {"stations": {"path": "stations.csv", "crs": "EPSG:4258+5780"}}}])
    expected = true_normal_height(lat, before.xyz[:, 2], anomaly_at(lon, lat))
    assert Read("out.laz").xyz[:, 2] == pytest.approx(expected, abs=0.001)
    shares = lineage_of("out.laz")["accuracy"]["vertical"]["shares"]
    assert 0 < next(share["rmse"] for share in shares if share["kind"] == "operation") < 0.01


def test_check_points_measure_the_chain():
    write_cloud("in.las")
    known = np.add(MAIN_CHAIN.transform(44_100, 72_100, 600), (0.03, 0.04, -0.02))
    Path("check.csv").write_text("id,x1,y1,z1,x2,y2,z2\nA,44100,72100,600,{},{},{}\n".format(*known))
    run(".", "in.las", OUT, checkpoints="check.csv")
    accuracy = lineage_of("out.laz")["accuracy"]
    assert [accuracy[f"measured_{axis}"]["rmse"] for axis in ("horizontal", "vertical")] == pytest.approx(
        [0.05, 0.02], abs=1e-5
    )


@pytest.mark.parametrize(("form", "ground", "other"), [(1, 2, 5), (6, 2, 18), (6, 1, 1)])
def test_spot_heights_are_held_against_the_ground(form, ground, other):
    cloud = laspy.read(write_cloud("in.las", 900, form=form))
    third = np.arange(900) % 3
    cloud.classification, cloud.withheld = np.where(third == 1, other, ground), third == 2
    cloud.z += 20 * ((third == 2) | (np.array(cloud.classification) != ground))
    cloud.write("in.las")
    x, y = np.array([44_200.0, 44_500, 44_700, 50_000]), np.array([72_100.0, 72_300, 72_500, 72_300])
    known = np.column_stack(MAIN_CHAIN.transform(x, y, plane(x, y) - 0.1))
    np.savetxt("check.csv", known, delimiter=",", header="x,y,z", comments="")
    run(".", "in.las", OUT, checkpoints="check.csv")
    measured = lineage_of("out.laz")["accuracy"]["measured_vertical"]
    assert measured["points"] == 3 and [measured["bias"], measured["maximum"]] == pytest.approx([0.1, 0.1], abs=0.001)
    assert "1 of the 4" in warnings_of("out.laz")["checkpoints-unused"]


def test_a_folder_is_a_batch_that_resumes_and_reports():
    write_cloud("in/a.laz", 13_000, form=0, crs=[wkt_record(TM06)])
    write_cloud("in/B.LAS", crs=[wkt_record(TM06)])
    Path("in/a.lax").write_text("An index.")
    steps = [*UTM, {"heights": {"to": "EPSG:5621"}}]
    assert "2 written" in run(".", "in", "out/{stem}.laz", steps).output
    assert "2 up to date" in run(".", "in", "out/{stem}.laz", steps).output
    run(".", "in/a.laz", "a.laz", steps)
    page = Path("a.laz.report.html").read_text("utf-8")
    assert all(words in page for words in ("Shaded relief", "Height change", "Rounding to the stored step"))
    shown = melrica("inspect", "a.laz").output
    assert all(words in shown for words in ("13,000 points", "EPSG:25829+5621", "0.001, 0.001, 0.001", "intensity"))
