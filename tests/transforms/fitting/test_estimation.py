import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from melrica.transforms.errors import InputError
from melrica.transforms.fitting.estimation import PointPairs, estimate, local_axes
from melrica.transforms.fitting.outliers import find_outliers

from support.synthetic_points import GRS80, HAYFORD, TRUTH, common_points, displaced, helmert, moved, noise


def pairs(before, after, dimensions=3, sigma=1.0):
    flat = [[1], [1], [dimensions == 3]]
    return PointPairs(
        np.stack(HAYFORD.transform(*before * flat), axis=1),
        np.stack(GRS80.transform(*after * flat), axis=1),
        local_axes(after[0], after[1])[:, :dimensions],
        np.ones((before.shape[1], dimensions)) / np.reshape(sigma, (-1, 1)) ** 2,
    )


@given(
    st.tuples(*[st.floats(-500, 500)] * 3, *[st.floats(-60, 60)] * 4),
    st.sampled_from([3, 4, 7]),
    st.integers(0, 99),
)
def test_exact_points_give_back_the_parameters_that_proj_moved_them_by(values, size, seed):
    truth = dict(zip(("tx", "ty", "tz", "s", "rx", "ry", "rz"), values[:size], strict=False))
    found, _ = estimate(pairs(*common_points(8, seed, truth)), size).parameters()
    assert found == pytest.approx(truth, abs=2e-5)


def test_the_solution_is_that_of_the_textbook_equations():
    before, after = common_points()
    points = pairs(before, displaced(after, noise(30, 0.05)))
    rows = np.concatenate(
        [[[1, 0, 0, x, 0, -z, y], [0, 1, 0, y, z, 0, -x], [0, 0, 1, z, -y, x, 0]] for x, y, z in points.source / 1e6]
    )
    frame, squares, *_ = np.linalg.lstsq(rows, (points.target - points.source).ravel())
    units = np.array([1, 1, 1, 1, *[0.206264806] * 3])
    values, errors = estimate(points, 7).parameters()
    assert list(values.values()) == pytest.approx(frame * units * [1, 1, 1, 1, -1, -1, -1], abs=1e-5)
    expected = np.sqrt(squares / 83 * np.diag(np.linalg.inv(rows.T @ rows))) * units
    assert list(errors.values()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("size", "sigma"), [(7, np.full(30, 0.05)), (4, np.linspace(0.01, 0.3, 30))])
def test_standard_errors_agree_with_a_simulation(size, sigma):
    before, after = common_points(truth=TRUTH if size == 7 else {"tx": -200, "s": 3})
    trials = [
        estimate(pairs(before, displaced(after, noise(30, 1, seed) * sigma), sigma=sigma), size).parameters()
        for seed in range(600)
    ]
    for name in trials[0][0]:
        scatter = np.std([values[name] for values, _ in trials])
        assert np.mean([errors[name] for _, errors in trials]) == pytest.approx(scatter, rel=0.1)


def test_left_out_residuals_are_those_of_fitting_again_without_each_point():
    before, after = common_points(9)
    points = pairs(before, displaced(after, noise(9, 0.1)), sigma=np.linspace(0.05, 0.2, 9))
    for index, shortcut in enumerate(estimate(points, 7).left_out_residuals()):
        values, _ = estimate(points.only(np.arange(9) != index), 7).parameters()
        miss = points.target[index] - helmert(values, *points.source[index])
        assert shortcut == pytest.approx(points.axes[index] @ miss, abs=1e-6)


def test_exact_positions_alone_give_back_the_parameters():
    found, _ = estimate(pairs(*common_points(highest=0), dimensions=2), 7).parameters()
    assert found == pytest.approx(TRUTH, abs=1e-3)


def test_noisy_positions_in_a_small_area_give_usable_parameters():
    town = (-8.2, 39.0, -8.1, 39.1)
    before, after = common_points(15, box=town, highest=0)
    found, errors = estimate(pairs(before, displaced(after, noise(15, 0.02)), dimensions=2), 7).parameters()
    assert all(abs(found[name] - TRUTH[name]) < min(3 * errors[name], 100) for name in TRUTH)
    assert np.abs(moved(found, *before)[2]).max() < 10
    elsewhere, truth = common_points(50, seed=9, box=town, highest=0)
    assert np.abs(moved(found, *elsewhere) - truth)[:2].max() * 111e3 < 0.04


@given(st.integers(0, 999), st.sets(st.integers(0, 29), max_size=6), st.sampled_from([2, 3]))
def test_blunders_of_two_metres_are_flagged_and_nothing_else(seed, blunders, dimensions):
    before, after = common_points(seed=seed, highest=0)
    errors = noise(30, 0.05, seed)
    errors[seed % dimensions, list(blunders)] += 2
    flagged = find_outliers(pairs(before, displaced(after, errors), dimensions), 7)
    assert set(np.flatnonzero(flagged)) == blunders


def test_two_blunders_among_eight_points_do_not_hide_each_other():
    before, after = common_points(8)
    errors = noise(8, 0.03)
    errors[0, [2, 5]] += 2
    assert list(np.flatnonzero(find_outliers(pairs(before, displaced(after, errors)), 7))) == [2, 5]


@pytest.mark.parametrize("sigma", [0, [0.02, 0.02, 0.15]])
def test_neither_exact_points_nor_poorer_heights_are_blunders(sigma):
    before, after = common_points()
    assert not find_outliers(pairs(before, displaced(after, noise(30, sigma))), 7).any()


@pytest.mark.parametrize(("count", "size", "dimensions"), [(2, 7, 3), (3, 7, 2), (1, 3, 3), (2, 4, 2)])
def test_too_few_points_are_refused(count, size, dimensions):
    with pytest.raises(InputError, match="Too few"):
        estimate(pairs(*common_points(count), dimensions), size)


def test_points_along_a_line_on_the_map_give_no_rotations_though_the_earth_curves():
    before = np.array([np.linspace(-8.9, -7, 10), np.linspace(37.2, 41.8, 10), np.arange(10) % 2 * 900])
    points = pairs(before, moved({"tx": 5}, *before))
    with pytest.raises(InputError, match="collinear"):
        estimate(points, 7)
    assert estimate(points, 4).parameters()[0]["tx"] == pytest.approx(5)


def test_points_in_one_place_give_no_scale():
    with pytest.raises(InputError, match="one place"):
        estimate(pairs(*common_points(5, box=(-8, 39, -8, 39), highest=0)), 4)
