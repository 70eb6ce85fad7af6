"""A slice of `python -m benchmarks.accuracy`."""

import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2]))
from benchmarks import accuracy, terrains


def holds(ratio):
    return 1 / accuracy.FACTOR < ratio < accuracy.FACTOR


@pytest.mark.parametrize(
    ("terrain", "method", "scale"),
    [("sharp ridges", "cubic", 0.4), ("buildings", "bilinear", 1), ("smooth (H = 1.6)", "average", 3)],
)
def test_resampling(tmp_path, terrain, method, scale):
    assert holds(accuracy.resampling(tmp_path, terrains.SYNTHETIC[terrain], method, scale, count=1))


@pytest.mark.parametrize("datum", accuracy.DATUMS)
def test_a_helmert_on_real_terrain_against_the_official_grid(tmp_path, shared, datum):
    terrain = terrains.real(shared / "dem")["Lisbon 10 m, real"]
    assert holds(accuracy.datum_change(tmp_path, terrain, datum, 2, shared / "grids", count=8))


def test_gravity_along_lines(tmp_path):
    assert holds(accuracy.gravity(tmp_path, terrains.ANOMALIES["rough"], "parallel lines", with_dem=True, count=1))
