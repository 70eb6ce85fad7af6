"""Reading the points that are known in two systems, for `melrica fit`."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from melrica.pipelines.adapters.table.read_points import TableNumbers, read_numbers
from melrica.pipelines.config.input_output import Column, Input
from melrica.transforms import proj
from melrica.transforms.area import Floats, bounds_of
from melrica.transforms.crs.datums import Datum
from melrica.transforms.crs.plausibility import check_plausible
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.fitting.estimation import PointPairs, local_axes
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask, Points

ROLES = ("id", "x1", "y1", "z1", "x2", "y2", "z2", "weight", "sigma", "sigma_z")
_WEIGHTS = ("weight", "sigma", "sigma_z")
_FARTHEST_FROM_SURFACE = 20_000.0


@dataclass(frozen=True)
class CommonPoints:
    """`before` and `after` are the points' longitudes and latitudes on the two datums."""

    ids: tuple[str, ...]
    pairs: PointPairs
    before: Points
    after: Points
    remarks: tuple[Remark, ...]


def read_common_points(path: Path, source: Reference, target: Reference, columns: Mapping[str, Column]) -> CommonPoints:
    sides = {"1": source, "2": target}
    kinds = {side: reference.horizontal.kind for side, reference in sides.items()}
    table = read_numbers(
        Input(path=path),
        {role: columns.get(role) for role in ROLES},
        optional=[*_WEIGHTS, *(f"z{side}" for side in sides if kinds[side] != "geocentric")],
        angles=[f"{axis}{side}" for axis in "xy" for side in sides if kinds[side] == "geographic"],
    )
    rows = _Rows(path, table)
    if not table.ids:
        raise InputError(f"{path} has no points.", "Give one row for each common point.")
    rows.refuse_repeated_ids()
    remarks = list(table.remarks)
    for side, reference in sides.items():
        # The old datums have no geocentric code, so their geographic one must stand for it.
        if kinds[side] == "geographic" and _lie_on_ellipsoid(rows, side, reference.horizontal.datum):
            kinds[side] = "geocentric"
            sides[side] = Reference(replace(reference.horizontal, kind="geocentric"))
            message = f"x{side}, y{side} and z{side} were read as geocentric, on {reference.horizontal.datum.name}."
            remarks.append(Remark("fit-geocentric", message))
    obstacle = _why_heights_are_unused(rows, sides)
    if obstacle:
        message = (
            f"{obstacle}, so the set was fitted to positions alone, at h = 0, as `helmert` applies it to "
            "such data. Do not use it on ellipsoidal heights."
        )
        remarks.append(Remark("fit-positions-only", message))
    elif "geocentric" not in kinds.values() and np.array_equal(table.values["z1"], table.values["z2"]):
        message = (
            "z1 equals z2 at every point, which is unlike ellipsoidal heights. If they are heights above "
            "sea level, give compound CRSs, in the form HORIZONTAL+VERTICAL."
        )
        remarks.append(Remark("fit-equal-heights", message, warning=True))
    before, after = (_geographic(rows, side, reference, remarks) for side, reference in sides.items())
    dimensions = 2 if obstacle else 3
    pairs = PointPairs(
        _geocentric(before, source, flat=bool(obstacle)),
        _geocentric(after, target, flat=bool(obstacle)),
        local_axes(after.x, after.y)[:, :dimensions],
        _weights(rows, remarks)[:, :dimensions],
    )
    return CommonPoints(table.ids, pairs, before, after, tuple(remarks))


@dataclass(frozen=True)
class _Rows:
    path: Path
    table: TableNumbers

    def column(self, role: str) -> Floats | None:
        """A role's values, unless its column is absent or wholly blank."""
        values = self.table.values.get(role)
        return None if values is None or np.isnan(values).all() else values

    def refuse(self, faulty: Mask, problem: str, remedy: str) -> None:
        if faulty.any():
            row = int(np.argmax(faulty))
            place = f"{self.path}, line {self.table.lines[row]}"
            raise InputError(f'{place}: the point "{self.table.ids[row]}" {problem}.', remedy)

    def refuse_repeated_ids(self) -> None:
        repeated = np.ones(len(self.table.ids), dtype=bool)
        repeated[np.unique(self.table.ids, return_index=True)[1]] = False
        self.refuse(repeated, "has the id of an earlier one", "Give every point an id of its own.")


def _lie_on_ellipsoid(rows: _Rows, side: str, datum: Datum) -> bool:
    """Whether most points, read as X, Y and Z, are on the Earth's surface."""
    x, y, z = (rows.table.values.get(f"{axis}{side}", np.nan) for axis in "xyz")
    radii = np.sqrt(x**2 + y**2 + (z * datum.semi_major / datum.semi_minor) ** 2)
    return bool(np.mean(np.abs(radii - datum.semi_major) < _FARTHEST_FROM_SURFACE) > 0.5)


def _why_heights_are_unused(rows: _Rows, sides: Mapping[str, Reference]) -> str | None:
    for side, reference in sides.items():
        if reference.vertical and not reference.on_own_ellipsoid:
            return f"The heights of {reference.label} are not on its own ellipsoid"
        if rows.column(f"z{side}") is None:
            return f"The points have no z{side}"
    for side in sides:
        remedy = "Give it one, or leave out the columns z1 and z2 to fit positions alone."
        rows.refuse(np.isnan(rows.table.values[f"z{side}"]), f"has no z{side}", remedy)
    return None


def _geographic(rows: _Rows, side: str, reference: Reference, remarks: list[Remark]) -> Points:
    horizontal, values = reference.horizontal, rows.table.values
    given = Points(values[f"x{side}"], values[f"y{side}"], values.get(f"z{side}"))
    remedy = f"Check {'--from' if side == '1' else '--to'}, and that x{side} is east or longitude."
    try:
        remarks += check_plausible(horizontal, bounds_of(given.x, given.y) or (0, 0, 0, 0))
    except InputError as error:
        raise InputError(f"{rows.path}, x{side} and y{side}: {error.cause}", remedy) from None
    points = to_geographic(horizontal, given)
    lost = ~np.isfinite(points.x) | ~(np.abs(points.y) <= 90)
    if points.z is not None:
        lost |= np.abs(points.z) > _FARTHEST_FROM_SURFACE
    rows.refuse(lost, f"is not on the Earth's surface in {horizontal.name}", remedy)
    return points


def _geocentric(points: Points, reference: Reference, flat: bool) -> Floats:
    height = np.zeros_like(points.x) if flat or points.z is None else points.z
    definition = f"+proj=cart {reference.horizontal.datum.ellipsoid}"
    return np.stack(proj.evaluate(definition, points.x, points.y, height), axis=1)


def _weights(rows: _Rows, remarks: list[Remark]) -> Floats:
    given = {role: values for role in _WEIGHTS if (values := rows.column(role)) is not None}
    _check_weight_columns(rows.path, given)
    for role, values in given.items():
        remedy = "Give every point one; to leave a point out, use --exclude."
        rows.refuse(~(values > 0), f"has no {role} above zero", remedy)
    weights = np.ones((len(rows.table.ids), 3))
    if "weight" in given:
        weights *= given["weight"][:, None]
    elif "sigma" in given:
        weights /= np.stack([given["sigma"], given["sigma"], given.get("sigma_z", given["sigma"])], axis=1) ** 2
    if given:
        remarks.append(Remark("fit-weighted", f"The points were weighted by their {' and '.join(given)}."))
    return weights


def _check_weight_columns(path: Path, roles: Collection[str]) -> None:
    if set(roles) not in (set(), {"weight"}, {"sigma"}, {"sigma", "sigma_z"}):
        raise InputError(
            f"{path} weights its points by {' and '.join(roles)}, which does not tell their weights.",
            "Give either weight, or sigma in metres and perhaps sigma_z beside it.",
        )
