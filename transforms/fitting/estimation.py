"""Estimating a Helmert transformation from common points, by weighted least squares.

The model is PROJ's, X′ = T + (1 + s)·R·X with the small-angle R of the position vector convention. It is
linear in T, s and (1 + s)·r, so nothing is approximated. Equations are written along each point's east,
north and up, so that heights can be weighted apart or left out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..area import Floats
from ..errors import InputError
from ..points import Mask

Size = Literal[3, 4, 7]
NAMES = ("tx", "ty", "tz", "s", "rx", "ry", "rz")

_ARC_SECOND = math.radians(1 / 3600)
_UNITS = np.array([1, 1, 1, 1e-6, _ARC_SECOND, _ARC_SECOND, _ARC_SECOND])
_NARROWEST = 0.02
"""The least width of a network, as a share of its length, that fixes the rotation about its long axis."""
# Positions alone hardly see a lift or a tilt of the whole network, which noise would drive to kilometres
# and degrees. So the two ellipsoids are held to meet, and the axes to be parallel, give or take the most
# that real datums differ by.
_USUAL_LIFT = 100.0
_USUAL_TILT = 20 * _ARC_SECOND


@dataclass(frozen=True)
class PointPairs:
    """Common points: geocentric `source` and `target`, both (n, 3).

    `axes` (n, m, 3) holds each point's unit vectors east, north and, unless heights are left out, up.
    `weights` (n, m) goes with them.
    """

    source: Floats
    target: Floats
    axes: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.source)

    def only(self, kept: Mask) -> PointPairs:
        return PointPairs(self.source[kept], self.target[kept], self.axes[kept], self.weights[kept])

    @property
    def has_heights(self) -> bool:
        return self.axes.shape[1] == 3

    @cached_property
    def centre(self) -> Floats:
        return self.source.mean(axis=0)

    @cached_property
    def radius(self) -> float:
        return float(np.sqrt(((self.source - self.centre) ** 2).sum(axis=1).mean()))

    @cached_property
    def frame(self) -> Floats:
        """East, north and up at the centre."""
        x, y, z = self.centre
        return local_axes(np.degrees([math.atan2(y, x)]), np.degrees([math.atan2(z, math.hypot(x, y))]))[0]


def local_axes(lon: Floats, lat: Floats) -> Floats:
    """The geocentric unit vectors east, north and up at each position: (n, 3, 3)."""
    lam, phi = np.radians(lon), np.radians(lat)
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)
    return np.stack([east, np.cross(up, east), up], axis=1)


@dataclass(frozen=True)
class Estimate:
    """A solution. Its unknowns are taken about the network's centre and scaled to metres at its radius."""

    pairs: PointPairs
    unknowns: Floats
    cofactors: Floats
    variance: float
    """Of a coordinate of unit weight."""

    def residuals(self, points: PointPairs) -> Floats:
        """Given less computed, in metres along each point's axes."""
        return _shifts(points) - _design(points, self.pairs, len(self.unknowns)) @ self.unknowns

    def leverage(self, points: PointPairs) -> Floats:
        """The cofactors of each point's computed position, in units of its own weights: (n, m, m)."""
        rows = _design(points, self.pairs, len(self.unknowns)) * np.sqrt(points.weights)[..., None]
        return rows @ self.cofactors @ rows.transpose(0, 2, 1)

    @cached_property
    def redundancy(self) -> Floats:
        """Each coordinate's share of the degrees of freedom."""
        return 1 - np.diagonal(self.leverage(self.pairs), axis1=1, axis2=2)

    def left_out_residuals(self) -> Floats | None:
        """Each point's residual in the fit made without it; None if some point cannot be spared."""
        pairs = self.pairs
        spare = np.eye(pairs.axes.shape[1]) - self.leverage(pairs)
        if np.linalg.eigvalsh(spare).min() < 1e-7:
            return None
        root = np.sqrt(pairs.weights)
        return np.linalg.solve(spare, (self.residuals(pairs) * root)[..., None])[..., 0] / root

    def parameters(self) -> tuple[dict[str, float], dict[str, float]]:
        """The parameters about the Earth's centre, and their standard errors: m, ppm and arc seconds."""
        size, pairs = len(self.unknowns), self.pairs
        to_geocentre = np.diag([1, 1, 1, *[1 / (pairs.radius or 1)] * 4])
        to_geocentre[:3, 3:] = -_motions(pairs.centre[None] / (pairs.radius or 1))[0, :, 3:]
        to_geocentre = to_geocentre[:size, :size]
        values = to_geocentre @ self.unknowns
        errors = np.sqrt(self.variance * np.diag(to_geocentre @ self.cofactors @ to_geocentre.T))
        if size == 7:
            values[4:] /= 1 + values[3]
        values, errors = values / _UNITS[:size], errors / _UNITS[:size]
        return dict(zip(NAMES, values.tolist(), strict=False)), dict(zip(NAMES, errors.tolist(), strict=False))


def weakness(pairs: PointPairs, size: Size) -> InputError | None:
    """Why the points cannot give so many parameters and a check on them, if they cannot."""
    needed = size // pairs.axes.shape[1] + 1
    if len(pairs) < needed:
        kind = "points" if pairs.has_heights else "points without ellipsoidal heights"
        return InputError(
            f"Too few points: {size} parameters need at least {needed} {kind}, not {len(pairs)}.",
            "Add common points, or fit fewer parameters with --parameters." if size > 3 else "Add some.",
        )
    if size > 3 and pairs.radius < 1:
        return InputError(
            "The points all lie in one place, which gives no scale or rotation.",
            "Add points around the area, or use --parameters 3.",
        )
    length, width = np.linalg.svd((pairs.source - pairs.centre) @ pairs.frame[:2].T, compute_uv=False)
    if size == 7 and width < _NARROWEST * length:
        return InputError(
            f"The points are collinear (their spread across is {width / length:.1%} of that along), "
            "which leaves the rotation about their line open.",
            "Add points away from the line, or use --parameters 3 or 4.",
        )
    return None


def estimate(pairs: PointPairs, size: Size) -> Estimate:
    if error := weakness(pairs, size):
        raise error
    if pairs.has_heights:
        return _solve(pairs, size, np.empty((0, size)), np.empty(0))
    restraints, expected = np.zeros((3, 7)), np.zeros(3)
    restraints[0, :3] = pairs.frame[2] / _USUAL_LIFT
    expected[0] = restraints[0, :3] @ (pairs.target.mean(axis=0) - pairs.centre)
    restraints[1:, 4:] = pairs.frame[:2] / (_USUAL_TILT * (pairs.radius or 1))
    # The restraints weigh in proportion to the points' own scatter, so exact points are not held back.
    variance = float(np.median(pairs.weights))
    for _ in range(20):
        scatter = math.sqrt(variance)
        solution = _solve(pairs, size, restraints[:, :size] * scatter, expected * scatter)
        if math.isclose(solution.variance, variance, rel_tol=1e-3):
            break
        variance = max(solution.variance, 1e-14 * float(np.median(pairs.weights)))
    return solution


def _solve(pairs: PointPairs, size: int, restraints: Floats, expected: Floats) -> Estimate:
    root = np.sqrt(pairs.weights)
    rows = (_design(pairs, pairs, size) * root[..., None]).reshape(-1, size)
    inverse = np.linalg.pinv(np.vstack([rows, restraints]))
    unknowns = inverse @ np.concatenate([(_shifts(pairs) * root).ravel(), expected])
    solution = Estimate(pairs, unknowns, inverse @ inverse.T, math.nan)
    squares = float((solution.residuals(pairs) ** 2 * pairs.weights).sum())
    return replace(solution, variance=squares / float(solution.redundancy.sum()))


def _shifts(points: PointPairs) -> Floats:
    return np.einsum("nij,nj->ni", points.axes, points.target - points.source)


def _design(points: PointPairs, about: PointPairs, size: int) -> Floats:
    return points.axes @ _motions((points.source - about.centre) / (about.radius or 1))[..., :size]


def _motions(offsets: Floats) -> Floats:
    """How a unit of each of `NAMES` moves each point: (n, 3, 7)."""
    shifts = np.broadcast_to(np.eye(3), (len(offsets), 3, 3))
    turns = np.stack([np.cross(axis, offsets) for axis in np.eye(3)], axis=-1)
    return np.concatenate([shifts, offsets[..., None], turns], axis=-1)
