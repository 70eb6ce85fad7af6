"""The scales and offsets by which coordinates are stored as 32-bit integers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.chain import Chain
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Accuracy, Remark
from melrica.transforms.points import Points

from .las.header import Header, Triple
from .las.points import Extent

GREATEST = 2**31 - 1
KEY = ("output", "scale")
_ROUND_STEPS = (10, 5, 2.5, 1)
"""Times a power of ten: the scales that LAS validators take for sound."""
_COARSEST_UNASKED = 1e-4
"""Metres. No scanner resolves less, so a finer step gives way where the points would not fit."""
_PROBE = 100
"""Stored steps, over which the chain's stretch is measured."""


@dataclass(frozen=True)
class Storage:
    scales: Triple
    offsets: Triple
    rounded: tuple[bool, bool, bool]
    """Which axes get new integers. The others keep theirs, with their scale and offset."""
    units: Triple
    """Metres on the ground in one unit of each axis."""
    asked: bool

    @property
    def steps(self) -> Floats:
        """In metres."""
        return np.abs(self.scales) * self.units

    @property
    def spelt(self) -> str:
        return "{:g}, {:g} and {:g}".format(*self.scales)

    def coarser_than(self, wanted: Storage) -> list[Remark]:
        message = f"32 bits cannot hold the output in steps of {wanted.spelt}. Its scales are {self.spelt}."
        return [Remark("scale-coarsened", message, warning=True)] * (self.scales != wanted.scales)

    def rounding(self, geocentric: bool) -> Accuracy:
        """An error that is spread evenly over a step has an RMS of the step over √12. None where nothing is rounded."""
        x, y, z = self.steps * self.rounded / math.sqrt(12)
        if geocentric:
            x = y = z = math.hypot(x, y, z) / math.sqrt(3)
        return Accuracy(math.hypot(x, y) or None, float(z) or None)

    def around(self, extent: Extent, name: str) -> Storage:
        """With round offsets in the middle of these points, so that neighbouring tiles share one lattice."""
        scales, offsets = list(self.scales), list(self.offsets)
        for axis, (low, high) in enumerate(zip(*extent, strict=True)):
            if not self.rounded[axis] or low > high:
                continue
            while (offset := _offset(low, high, scales[axis])) is None:
                if self.asked or scales[axis] * 10 * self.units[axis] > _COARSEST_UNASKED * 1.001:
                    least = 10 ** math.ceil(math.log10((high - low) / GREATEST / 1.99))
                    raise PipelineError(
                        f"The {'XYZ'[axis]} of {name} would run from {low:.10g} to {high:.10g}, which 32 bits cannot"
                        f" hold in steps of {scales[axis]:g}.",
                        f"Set output.scale to at least {least:g} for that axis, as in [x, y, z].",
                        KEY,
                    )
                scales[axis] = _round_step(scales[axis] * 10)
            offsets[axis] = offset
        return replace(self, scales=_triple(scales), offsets=_triple(offsets))


def choose_storage(
    header: Header, extent: Extent, chain: Chain, z_factor: float, asked: float | Triple | None
) -> Storage:
    """The scales alone: see `Storage.around`. A stored Z times `z_factor` is in the unit of the chain's source."""
    geocentric = "geocentric" in (chain.source.horizontal.kind, chain.target.horizontal.kind)
    moves_z = chain.moves_height or z_factor != 1 or (geocentric and chain.moves_position)
    moves = (chain.moves_position, chain.moves_position, moves_z)
    old = np.abs(header.scales)
    steps = old * (1, 1, z_factor * _z_unit(chain.source) / _z_unit(chain.target))
    middle = None if extent.bounds is None else np.nan_to_num(np.array(extent).T.clip(-1e300, 1e300).mean(axis=1))
    if chain.moves_position:
        count = 3 if geocentric else 2
        steps[:count] = _step_after(chain, middle, old * (1, 1, z_factor), count)
    scales = [
        own if not moved or step / 2.5 < own <= step * 1.05 else _round_step(step)
        for own, step, moved in zip(header.scales, steps, moves, strict=True)
    ]
    if asked is not None:
        scales = list(asked) if isinstance(asked, tuple) else [asked] * 3
    x, y, z = (moved or scale != own for moved, scale, own in zip(moves, scales, header.scales, strict=True))
    offsets = [0.0 if new else own for new, own in zip((x, y, z), header.offsets, strict=True)]
    return Storage(_triple(scales), _triple(offsets), (x, y, z), _units(chain, middle), asked is not None)


def extent_after(chain: Chain, extent: Extent, z_factor: float) -> Extent:
    """Near enough for choosing offsets: the run checks every point."""
    if extent.bounds is None:
        return Extent()
    heights = extent.z_range or (0.0, 0.0)
    sides = (np.linspace(low, high, 3) for low, high in zip(extent.low[:2], extent.high[:2], strict=True))
    x, y, z = np.array(list(product(*sides, heights))).T.copy()
    moved = chain.apply(Points(x, y, z * z_factor))
    assert moved.z is not None
    kept = moved.screen(moved, "drop")
    return Extent.of(moved.x[kept], moved.y[kept], moved.z[kept])


def _step_after(chain: Chain, middle: Floats | None, steps: Floats, axes: int) -> Floats:
    """How far along the output's axes a step along the input's goes. X and Y get the finer of their two."""
    if middle is not None:
        probes = middle + _PROBE * np.vstack([np.zeros(3), np.diag(steps)])
        moved = chain.apply(Points(*probes.T.copy()))
        ends = np.array([moved.x, moved.y, moved.z])[:axes]
        found = np.linalg.norm(ends[:, 1 : axes + 1] - ends[:, :1], axis=1) / _PROBE
        found[:2] = found[:2].min()
        if np.isfinite(found).all() and found.all():
            return found
    stretch = _metres(chain.source) / _metres(chain.target)
    return (steps * (stretch, stretch, 1))[:axes]


def _units(chain: Chain, middle: Floats | None) -> Triple:
    across = along = _metres(chain.target)
    if chain.target.horizontal.kind == "geographic" and middle is not None:
        latitude = chain.apply(Points(*middle[:, None])).y[0] * chain.target.horizontal.unit
        across *= abs(math.cos(math.radians(latitude))) if math.isfinite(latitude) else 1
    return across, along, _z_unit(chain.target)


def _metres(reference: Reference) -> float:
    horizontal = reference.horizontal
    return horizontal.unit * (math.radians(horizontal.datum.semi_major) if horizontal.kind == "geographic" else 1)


def _z_unit(reference: Reference) -> float:
    return abs(reference.vertical.unit) if reference.vertical else 1.0


def _round_step(step: float) -> float:
    """The largest round one that is no coarser."""
    power = math.floor(math.log10(step))
    return next(found for digit in _ROUND_STEPS if (found := float(f"{digit}e{power}")) <= step * 1.01)


def _offset(low: float, high: float, scale: float) -> float | None:
    for steps in (10**5, 1):
        unit = abs(scale) * steps
        offset = float(f"{round((low + high) / 2 / unit) * unit:.15g}")
        if max(high - offset, offset - low) / abs(scale) < GREATEST:
            return offset
    return None


def _triple(values: list[float]) -> Triple:
    x, y, z = map(float, values)
    return x, y, z
