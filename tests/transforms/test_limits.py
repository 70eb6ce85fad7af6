"""Where an operation stops holding: which points are refused, dropped or counted."""

import numpy as np
import pytest

from melrica.pipelines import MelricaWarning, transform_coordinates
from melrica.transforms.points import Limit, Points

from support.rasters import write_height_grid, write_shift_grid

quiet = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")


def dropped(points, crs, *steps):
    return np.isnan(transform_coordinates(*points, crs=crs, steps=steps, outside="drop")[0]).tolist()


def warnings_of(points, crs, *steps):
    with pytest.warns(MelricaWarning) as caught:
        transform_coordinates(*points, crs=crs, steps=steps, outside="drop")
    return "\n".join(str(warning.message) for warning in caught)


@quiet
def test_a_height_grid_reaches_its_outer_nodes_and_no_farther(tmp_path):
    grid = write_height_grid(tmp_path / "geoid.tif", lambda lon, lat: 50 + 0 * lon, -9, 41, 0.25, (9, 9))
    on_edges = np.array([(-9, 40), (-7, 40), (-8, 39), (-8, 41)], dtype=float).T
    outward = np.sign(on_edges - [[-8], [40]]) * 1e-6
    lon, lat = np.hstack([on_edges, on_edges + outward])
    assert dropped((lon, lat, 100), 4937, {"heights": {"to": 5780, "grid": grid}}) == [False] * 4 + [True] * 4


@quiet
def test_a_hole_in_a_shift_grid_takes_the_same_points_in_both_directions(tmp_path):
    """The hole spoils the cells from longitude −8.25 to −7.75, and the grid shifts by 3″ to the east."""
    grid = write_shift_grid(tmp_path / "shift.tif", edit=lambda offsets: offsets[:, 12, 8].fill(-9999))
    lon = np.array([-8.25, -8.25, -7.75, -7.75]) + np.array([-1, 1, -1, 1]) / 3600
    expected = [False, True, True, False]
    assert dropped((lon, 40.1), 4274, {"gridshift": {"to": 4258, "grid": grid}}) == expected
    assert dropped((lon + 3 / 3600, 40.1), 4258, {"gridshift": {"to": 4274, "grid": grid}}) == expected


def test_a_point_that_is_once_beyond_a_limit_stays_so():
    limit, points = Limit("coverage", "off the grid"), Points(*np.zeros((2, 3)))
    twice = points.limited(limit, np.array([-1.0, 1.0, 1.0])).limited(limit, np.array([1.0, -1.0, 1.0]))
    assert twice.screen(points, "drop").tolist() == [False, False, True]


def test_a_dropped_point_is_not_also_counted_as_converted_beyond_an_area():
    edge, area = Limit("coverage", "off the grid"), Limit("area", "abroad")
    points = Points(*np.zeros((2, 3)), margins={edge: np.array([-1, 1, 1]), area: np.array([-1, -1, 1])})
    assert points.tally(points.screen(points, "drop")) == {edge: 1, area: 1}


def test_the_height_limit_is_on_cascais_heights_in_both_directions():
    """At the offset's origin, 1000 m above Cascais is 999.75 m in EVRF2007."""
    lon, lat, cascais = -8 - 13 / 60, 39 + 47 / 60, np.array([999.9, 1000.1, 1000.2])
    for heights, crs, to in ((cascais, "EPSG:4258+5780", 5621), (cascais - 0.25, "EPSG:4258+5621", 5780)):
        assert "2 of 3 points" in warnings_of((lon, lat, heights), crs, {"heights": {"to": to}})


def test_half_a_position_is_a_failure_but_an_empty_point_is_not():
    x, y = [-8, np.nan, np.nan, -8], [40, np.nan, 40, np.nan]
    assert "2 of 4 points" in warnings_of((x, y), 4258, {"project": {"to": 3763}})


@quiet
def test_a_latitude_past_the_pole_has_no_result_though_only_heights_change():
    assert dropped((-8, [40, 90.5], 100), "EPSG:4258+5780", {"heights": {"to": 5730}}) == [False, True]
