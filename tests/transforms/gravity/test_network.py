import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from melrica.transforms.errors import InputError
from melrica.transforms.gravity.covariance import Covariance
from melrica.transforms.gravity.field import Collocation
from melrica.transforms.gravity.grs80 import surface_positions
from melrica.transforms.gravity.network import Network

from support.synthetic_gravity import anomaly_at, normal_gravity, observed_gravity, stations


def network_of(lon, lat, anomaly, drop=False):
    height = np.full(len(lon), 500.0)
    return Network.of(lon, lat, height, observed_gravity(lat, height, anomaly), drop)


def rms(errors):
    return np.sqrt(np.nanmean(errors**2))


def rough_field(count, seed):
    """A draw from a process with an exponential covariance and a noise of 0.5 mGal."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(0, 1, (2, count))
    apart = cdist(np.c_[lon, lat], np.c_[lon, lat])
    covariance = 15**2 * np.exp(-apart / 0.4) + 0.5**2 * np.eye(count)
    return lon, lat, np.linalg.cholesky(covariance) @ random.normal(size=count)


@pytest.fixture(scope="module")
def rough():
    lon, lat, anomaly = rough_field(1200, seed=1)
    return network_of(lon[:700], lat[:700], anomaly[:700]), lon, lat, anomaly


def test_a_patch_is_textbook_ordinary_kriging():
    lon, lat, values = rough_field(21, seed=2)
    places = surface_positions(lon, lat)
    ratio = cdist(places, places) / 30_000
    # Smoothness 0 is half first order and half second, but for a share of 2e-5 of the third.
    third = np.exp(-10) / (2 + np.exp(-10))
    matrix = (1 + (1 + third) / 2 * ratio + third * ratio**2 / 3) * np.exp(-ratio)
    matrix += 0.01 * (0.02 * np.eye(21) + 0.98 * np.maximum(1 - ratio * 30 / 20, 0) ** 2)
    system = np.block([[matrix[1:, 1:], np.ones((20, 1))], [np.ones(20), 0]])
    weights = np.linalg.solve(system, [*matrix[0, 1:], 1])
    variance = np.linalg.solve(system, [*values[1:], 0])[:20] @ values[1:] / 19
    expected = weights[:20] @ values[1:], np.sqrt(variance * (1.01 - weights @ [*matrix[0, 1:], 1]))

    covariance = Covariance((np.log(30_000), 0, np.log(0.01)), 20_000, 1)
    without = Collocation.plain(KDTree(places[1:]), values[1:], covariance)
    assert np.ravel(without.at(places[:1])) == pytest.approx(expected)
    residual, error = Collocation.plain(KDTree(places), values, covariance).left_out(np.array([0]))
    assert (values[0] - residual[0], error[0]) == pytest.approx(expected)


def test_errors_are_calibrated_and_cross_validation_tells_the_truth(rough):
    network, lon, lat, anomaly = rough
    estimate, error = network.anomaly.at(surface_positions(lon[700:], lat[700:]))
    misses = estimate - anomaly[700:]
    assert 0.92 < np.mean(np.abs(misses) < 2 * error) < 0.98
    assert network.validation.rms == pytest.approx(rms(misses), rel=0.15)
    spline = RBFInterpolator(np.c_[lon, lat][:700], anomaly[:700], neighbors=50)
    assert rms(misses) < rms(spline(np.c_[lon, lat][700:]) - anomaly[700:])
    assert not network.blunders


def test_the_field_passes_through_the_stations(rough):
    network, lon, lat, anomaly = rough
    estimate, error = network.anomaly.at(surface_positions(lon[:700], lat[:700]))
    assert rms(estimate - anomaly[:700]) < network.validation.rms / 100
    assert error.max() < network.validation.rms / 5


def test_the_field_has_no_steps(rough):
    # Along 100 km in strides of 2.5 m, through dozens of patches.
    along = np.linspace(0.1, 0.9, 40_000)
    for values in rough[0].anomaly.at(surface_positions(along, 0.2 + 0.5 * along)):
        assert np.abs(np.diff(values, 2)).max() < 1e-3


@given(st.integers(0, 2**32 - 1), st.integers(1, 200))
def test_a_result_is_the_same_to_the_bit_in_any_company(rough, seed, count):
    random = np.random.default_rng(seed)
    places = surface_positions(*random.uniform(0.4, 0.5, (2, 200)))
    some = random.permutation(200)[:count]
    field = rough[0].anomaly
    assert np.array_equal(np.array(field.at(places))[:, some], field.at(places[some]))


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_every_place_on_earth_has_a_finite_stand_in(rough, lon, lat):
    assert np.isfinite(rough[0].anomaly.at(surface_positions(np.array([lon]), np.array([lat])))).all()


def test_row_order_and_pickling_change_nothing():
    columns = np.array(stations(120))
    places = surface_positions(*stations(50, seed=5)[:2])
    first = Network.of(*columns, False).anomaly.at(places)
    second = pickle.loads(pickle.dumps(Network.of(*columns[:, ::-1], False))).anomaly.at(places)
    assert np.array_equal(first, second)


@pytest.mark.parametrize("centre", [(180, -17), (0, 90), (30, -90), (45, 35.264)])
def test_it_works_across_the_antimeridian_the_poles_and_the_corners_of_the_cube(centre):
    x, y = np.random.default_rng(3).uniform(-1, 1, (2, 300)) * np.repeat([30e3, 20e3], [250, 50])
    plane = Transformer.from_pipeline(f"+proj=aeqd +lon_0={centre[0]} +lat_0={centre[1]} +ellps=GRS80")
    lon, lat = plane.transform(x, y, direction="INVERSE")
    anomaly = 30 * np.sin(x / 12e3) * np.cos(y / 15e3)
    field = network_of(lon[:250], lat[:250], anomaly[:250]).anomaly
    assert field.at(surface_positions(lon[250:], lat[250:]))[0] == pytest.approx(anomaly[250:], abs=0.2)


@pytest.mark.parametrize("layout", ["lattice", "line", "fewest"])
@pytest.mark.parametrize("slope", [0, 100])
def test_degenerate_layouts_and_fields_are_interpolated(layout, slope):
    lon, lat = np.indices({"lattice": (9, 9), "line": (60, 1), "fewest": (4, 2)}[layout]).reshape(2, -1) / 100
    estimate, error = network_of(lon, lat, slope * lon - 50).anomaly.at(surface_positions(lon[[3]] + 0.004, lat[[3]]))
    assert estimate == pytest.approx(slope * (lon[3] + 0.004) - 50, abs=0.02)
    assert 0 <= error[0] < 0.1


def test_repeated_positions_are_merged_to_their_mean():
    lon, lat, height, gravity = (np.append(column, column[:2]) for column in stations(100))
    lat[-1] += 2e-6
    gravity[0], gravity[-2] = gravity[0] - 3, gravity[-2] + 3
    network = Network.of(lon, lat, height, gravity, False)
    assert len(network.used) == 100
    assert network.widest_repeat == (network.station_of[0], pytest.approx(6))
    estimate, _ = network.anomaly.at(surface_positions(lon[:1], lat[:1]))
    assert estimate == pytest.approx(anomaly_at(lon[0], lat[0]), abs=0.05)


@pytest.mark.parametrize("drop", [False, True])
def test_blunders_side_by_side_are_all_found_and_their_neighbours_are_not_blamed(drop):
    lon, lat, height, gravity = stations(300)
    gravity += np.random.default_rng(4).normal(0, 0.2, 300)
    wrong = np.argsort(np.hypot(lon + 7.6, lat - 40.3))[[0, 4, 9]]
    gravity[wrong] += [40, -30, 25]
    network = Network.of(lon, lat, height, gravity, drop)
    assert [blunder.station for blunder in network.blunders] == network.station_of[wrong].tolist()
    assert [blunder.residual for blunder in network.blunders] == pytest.approx([40, -30, 25], abs=2)
    assert len(network.used) == (297 if drop else 300)
    assert (network.validation.rms < 1) == drop


def test_too_few_distinct_positions_are_refused():
    with pytest.raises(InputError, match="too few gravity stations: 5 distinct"):
        Network.of(*np.tile(stations(5), 3), False)


def test_distances_are_metres_on_the_ellipsoid():
    lon, lat = np.indices((3, 3)).reshape(2, -1) / 10
    network = network_of(lon, lat, lon)
    assert network.spacing == pytest.approx(Geod(ellps="GRS80").inv(0, 0, 0, 0.1)[2], rel=1e-4)
    assert network.default_reach >= 5 * network.spacing
    places = surface_positions(np.array([0, 50, np.nan]), np.array([-0.1, 0, 0]))
    assert network.distance_to(places, 2e4) == pytest.approx([network.spacing, 2e4, 2e4], rel=1e-4)


def test_southern_africa_is_predicted_as_well_as_by_scipy(shared):
    path = shared / "gravity" / "southern_africa" / "southern-africa-gravity.csv.xz"
    lon, lat, height, gravity = np.loadtxt(path, delimiter=",", skiprows=1).T
    anomaly = gravity + 0.1967 * height - normal_gravity(lat)
    out = np.random.default_rng(1).permutation(lon.size) < lon.size // 10
    network = Network.of(lon[~out], lat[~out], height[~out], gravity[~out], False)
    estimate, error = network.anomaly.at(surface_positions(lon[out], lat[out]))
    plane = np.c_[lon * np.cos(np.radians(lat.mean())), lat] * 111.2
    known = plane[~out], anomaly[~out]
    rivals = [
        LinearNDInterpolator(*known),
        *(RBFInterpolator(*known, 50, smoothing) for smoothing in (10, 30)),
    ]
    assert rms(estimate - anomaly[out]) < min(rms(rival(plane[out]) - anomaly[out]) for rival in rivals)
    assert 0.90 < np.mean(np.abs(estimate - anomaly[out]) < 2 * error) < 0.98
