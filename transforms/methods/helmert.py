"""Helmert (Bursa-Wolf) datum changes: X′ = T + (1 + s)·R·X on geocentric coordinates.

IOGP Guidance Note 7-2, with its time-dependent and Molodensky-Badekas forms.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import proj
from ..area import Floats
from ..crs.datums import Datum
from ..errors import PipelineError
from ..operation import Accuracy, Operation, Remark
from ..points import Points
from .entry import Leg
from .epsg_parameters import parameters_of

VELOCITIES = ("vx", "vy", "vz")
_PROJ_NAMES = {"tx": "x", "ty": "y", "tz": "z", "dtx": "dx", "dty": "dy", "dtz": "dz", "reference_epoch": "t_epoch"}


@dataclass(frozen=True, kw_only=True)
class HelmertParameters:
    """Metres, arc seconds and ppm. Names in `d` are yearly rates, and those in `p` a pivot point."""

    tx: float = 0.0
    ty: float = 0.0
    tz: float = 0.0
    rx: float = 0.0
    ry: float = 0.0
    rz: float = 0.0
    s: float = 0.0
    convention: str | None = None
    dtx: float = 0.0
    dty: float = 0.0
    dtz: float = 0.0
    drx: float = 0.0
    dry: float = 0.0
    drz: float = 0.0
    ds: float = 0.0
    reference_epoch: float | None = None
    px: float = 0.0
    py: float = 0.0
    pz: float = 0.0

    def __post_init__(self) -> None:
        if any(isinstance(value, str) for name, value in vars(self).items() if name != "convention"):
            raise TypeError("each must be a number")
        rotates = any((self.rx, self.ry, self.rz, self.drx, self.dry, self.drz))
        if (rotates or self.convention) and self.convention not in ("position_vector", "coordinate_frame"):
            raise PipelineError(
                "The rotations have no convention, and the two conventions differ by metres.",
                "Give `convention: position_vector` or `coordinate_frame`.",
            )
        if self.time_dependent and self.reference_epoch is None:
            raise PipelineError("The rates have no epoch to count from.", "Give `reference_epoch`.")

    @property
    def time_dependent(self) -> bool:
        return any((self.dtx, self.dty, self.dtz, self.drx, self.dry, self.drz, self.ds))

    @property
    def pivoted(self) -> bool:
        return any((self.px, self.py, self.pz))

    @property
    def stated(self) -> dict[str, float | str]:
        return {name: value for name, value in vars(self).items() if value or name in ("tx", "ty", "tz")}

    @property
    def method(self) -> str:
        if self.convention is None:
            return "Helmert, translations and scale" if self.s else "Helmert, translations"
        form = "Molodensky-Badekas" if self.pivoted else "Helmert"
        return f"{'Time-dependent ' * self.time_dependent}{form}, {self.convention.replace('_', ' ')}"

    @property
    def proj_step(self) -> str:
        words = {"convention": "position_vector", **self.stated}
        listed = " ".join(f"+{_PROJ_NAMES.get(name, name)}={value}" for name, value in words.items())
        return f"+proj={'molobadekas' if self.pivoted else 'helmert'} {listed}"


@dataclass(frozen=True, kw_only=True)
class Helmert(Operation):
    """`source` and `target` are the datums as published; `inverse` goes the other way.

    Unless `solid`, heights are not ellipsoidal: the set is evaluated at h = 0 and z is left alone, so
    that a spot height lands where its 2D twin does. With `epoch` None, each point brings its own.
    """

    parameters: HelmertParameters
    source: Datum
    target: Datum
    inverse: bool = False
    solid: bool = False
    epoch: float | None = None

    @classmethod
    def along(cls, leg: Leg, start: Datum, end: Datum, *, solid: bool = False, epoch: float | None = None) -> Helmert:
        """The operation for a catalogue leg that leads from `start` to `end`."""
        entry = leg.entry
        parameters = HelmertParameters(**parameters_of(entry))
        stated: dict[str, object] = {**parameters.stated, "heights": "ellipsoidal" if solid else "left alone"}
        if parameters.time_dependent:
            stated["epoch"] = "each row's own" if epoch is None else epoch
        method = "Null transformation" if entry.null else parameters.method
        # A grid measures positions alone, so heights keep the publisher's figure where there is one.
        in_height = entry.rmse if entry.accuracy is None else entry.accuracy
        accuracy = Accuracy(entry.rmse, in_height if solid else 0.0)
        remarks = (_taken_as(leg, start, end),) if entry.null else ()
        source, target = (end, start) if leg.inverse else (start, end)
        return cls(
            about=leg.provenance(method, stated, accuracy, remarks=remarks),
            parameters=parameters,
            source=source,
            target=target,
            inverse=leg.inverse,
            solid=solid,
            epoch=epoch,
        )

    @property
    def moves_position(self) -> bool:
        return True

    @property
    def moves_height(self) -> bool:
        return self.solid

    @property
    def reads(self) -> frozenset[str]:
        if not self.parameters.time_dependent:
            return frozenset(VELOCITIES)
        return frozenset(VELOCITIES if self.epoch is not None else (*VELOCITIES, "epoch"))

    def forward(self, points: Points) -> Points:
        epochs = self._epochs(points)
        if self.solid and points.z is not None:
            lon, lat, height = self._move(self.inverse, epochs, points.x, points.y, np.nan_to_num(points.z))
            moved = replace(points, x=lon, y=lat, z=np.where(np.isnan(points.z), np.nan, height))
        else:
            lon, lat = self._move(self.inverse, epochs, points.x, points.y)
            moved = replace(points, x=lon, y=lat)
        if all(name in points.columns for name in VELOCITIES):
            moved = replace(moved, columns={**points.columns, **self._velocities(points, epochs)})
        return moved

    def locate(self, points: Points) -> Points:
        lon, lat = self._move(not self.inverse, self._epochs(points), points.x, points.y)
        return replace(points, x=lon, y=lat)

    def _epochs(self, points: Points) -> tuple[Floats, ...]:
        if not self.parameters.time_dependent:
            return ()
        if self.epoch is not None:
            return (np.full(points.x.shape, self.epoch),)
        # Sample points, such as a footprint's, belong to no row and so have no epoch.
        return (points.columns.get("epoch", np.full(points.x.shape, self.parameters.reference_epoch)),)

    def _move(self, inverse: bool, epochs: tuple[Floats, ...], *axes: Floats) -> tuple[Floats, ...]:
        if not any(self.parameters.stated.values()):
            return axes
        definition = proj.pipeline(
            f"+proj=cart {self.source.ellipsoid}", self.parameters.proj_step, f"+inv +proj=cart {self.target.ellipsoid}"
        )

        def run(lon: Floats, lat: Floats, height: Floats | None = None, *, back: bool) -> tuple[Floats, ...]:
            at = np.zeros_like(lon) if height is None else height
            return proj.evaluate(definition, lon, lat, at, *epochs, inverse=back)[: len(axes)]

        if inverse:
            return proj.corrected_inverse(partial(run, back=False), partial(run, back=True), *axes)
        return run(*axes, back=False)

    def _velocities(self, points: Points, epochs: tuple[Floats, ...]) -> dict[str, Floats]:
        """Where each station is a year later, less where it is now, both in the new frame."""
        datum = self.target if self.inverse else self.source
        height = np.nan_to_num(points.z) if self.solid and points.z is not None else np.zeros_like(points.x)
        now = proj.evaluate(f"+proj=cart {datum.ellipsoid}", points.x, points.y, height)
        later = [axis + points.columns[name] for axis, name in zip(now, VELOCITIES, strict=True)]
        move = partial(proj.evaluate, self.parameters.proj_step, inverse=self.inverse)
        before, after = move(*now, *epochs), move(*later, *(epoch + 1 for epoch in epochs))
        return {name: after[axis] - before[axis] for axis, name in enumerate(VELOCITIES)}


def _taken_as(leg: Leg, start: Datum, end: Datum) -> Remark:
    taken = f"{start.name} is taken as {end.name}, with no change to the coordinates"
    if leg.entry.accuracy is None:
        return Remark(
            "datum-assumed",
            f"{taken}. No operation between the two is published, so their difference is unknown.",
            True,
        )
    apart = f"agree to about {leg.entry.accuracy:g} m" if leg.entry.accuracy else "are the same by definition"
    return Remark("datum-assumed", f"{taken}. The two {apart}.")
