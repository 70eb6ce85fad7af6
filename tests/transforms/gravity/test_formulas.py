import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from melrica.transforms.gravity.formulas import bouguer_anomaly, normal_height
from melrica.transforms.gravity.grs80 import NormalGravity, surface_positions

from support.synthetic_gravity import normal_gravity, true_normal_height

latitudes = st.floats(-90, 90).map(lambda value: np.array([value]))
heights = st.floats(-400, 8850).map(lambda value: np.array([value]))

# Stations 1, 17 and 24 of Nicacio, Carrión, de Freitas and Dalazoana (2018).
LAT = np.array([37.065, 36.999, 36.99283])
HEIGHT = np.array([2221.10, 1345.40, 2564.60])
GRAVITY = np.array([979220.342, 979484.352, 979148.716])


def test_rigorous_heights_match_the_closed_form_of_the_normal_potential():
    result, number = normal_height(LAT, HEIGHT, bouguer_anomaly(LAT, HEIGHT, GRAVITY), "rigorous")
    assert result == pytest.approx([2220.5235, 1345.1849, 2563.9400], abs=2e-4)
    assert number == pytest.approx([21751.5547, 13178.7500, 25114.0367], abs=1e-3)


def test_nicacio2018_matches_the_published_table():
    result, number = normal_height(LAT, HEIGHT, bouguer_anomaly(LAT, HEIGHT, GRAVITY), "nicacio2018")
    assert result == pytest.approx([2221.6760531618, 1345.6149992535, 2565.2593855039], abs=1e-8)
    assert number / 10 == pytest.approx([2176.2840729478, 1318.2962653528, 2512.6955165517], abs=1e-8)


@given(latitudes)
def test_somigliana_agrees_with_the_published_series(lat):
    assert NormalGravity(lat).on_ellipsoid * 1e5 == pytest.approx(normal_gravity(lat), abs=2e-4)


@given(latitudes, heights, st.floats(-600, 400))
def test_the_iteration_agrees_with_the_direct_series(lat, height, anomaly):
    result, _ = normal_height(lat, height, np.array([anomaly]), "rigorous")
    assert result == pytest.approx(true_normal_height(lat, height, anomaly), abs=1e-4)


@given(latitudes, st.floats(-600, 400), st.sampled_from(["rigorous", "nicacio2018"]))
def test_a_cubic_in_height_is_exact_enough_for_rasters(lat, anomaly, method):
    height = np.linspace(-500, 9000, 40)
    result, _ = normal_height(lat, height, np.array([anomaly]), method)
    cubic = np.polynomial.Polynomial.fit(height[::13], result[::13], 3)
    assert cubic(height) == pytest.approx(result, abs=1e-5)


@given(st.floats(-180, 360), latitudes)
def test_surface_positions_are_geocentric_coordinates(lon, lat):
    expected = Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform(lon, lat[0], 0)
    assert surface_positions(np.array([lon]), lat)[0] == pytest.approx(expected, abs=1e-3)
