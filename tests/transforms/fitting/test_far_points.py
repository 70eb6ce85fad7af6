"""A fit is less sure of a point far from the others, so a larger miss there is no blunder."""

import numpy as np
import pytest

from melrica.transforms.fitting.estimation import PointPairs, local_axes
from melrica.transforms.fitting.outliers import find_outliers

from support.synthetic_points import GRS80, HAYFORD, common_points, displaced, noise


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_point_far_from_the_rest_is_kept(seed):
    town = common_points(14, seed, box=(-8.2, 39.0, -8.1, 39.1))
    far = common_points(1, seed, box=(-7.1, 41.5, -7.0, 41.6))
    before, after = (np.hstack(both) for both in zip(town, far, strict=True))
    after = displaced(after, noise(15, 0.02, seed))
    source, target = np.stack(HAYFORD.transform(*before), axis=1), np.stack(GRS80.transform(*after), axis=1)
    assert not find_outliers(PointPairs(source, target, local_axes(*after[:2]), np.ones((15, 3))), 7).any()
