"""One system at one place: what Melrica does, every hint followed, and whatever is wrong with it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from melrica.pipelines import MelricaError
from melrica.pipelines.model.plan import Part, Route
from melrica.pipelines.planning.routes import resolve_route
from melrica.pipelines.steps import STEPS
from melrica.transforms import catalogue
from melrica.transforms.catalogue.countries import countries_named
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.points import Points

from . import by_proj
from .cases import Case

WORKS, NAMED, GRID, NONE = VERDICTS = ("Converts", "Converts with `operation:`", "Needs a grid", "No operation")
_SAME = 0.01
"""Metres. PROJ's inverses miss by some millimetres."""
_HEIGHT = 100.0
_HINT = re.compile(r"^  (\S+) \(|`(helmert|gridshift|heights)`(?: with `operation: ([^`]+)`)? \(", re.MULTILINE)


@dataclass
class Trial:
    case: Case
    verdicts: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    misses: list[float] = field(default_factory=list)
    """For each result, its distance from PROJ running the same codes."""

    @classmethod
    def of(cls, case: Case) -> Trial:
        trial = cls(case)
        try:
            for step in ("heights",) if case.vertical else ("helmert", "gridshift"):
                trial._attempt(step)
            if not trial.verdicts:
                trial._check_there_is_none()
        except Exception as error:
            trial.faults.append(f"crashed: {error!r}")
        return trial

    @property
    def verdict(self) -> str:
        return next((verdict for verdict in VERDICTS if verdict in self.verdicts), NONE)

    @cached_property
    def crs(self) -> CRS:
        return CRS(self.case.code)

    @cached_property
    def _point(self) -> tuple[float, float, float]:
        case = self.case
        if case.vertical:
            return case.lon, case.lat, _HEIGHT / by_proj.upward(self.crs)
        try:
            return *by_proj.projected(self.crs, case.lon, case.lat), _HEIGHT
        except ProjError:
            return math.nan, math.nan, _HEIGHT

    def _attempt(self, step: str, operation: str | None = None, hinted: bool = False) -> None:
        said = f"`{step}`" + f" with {operation}" * bool(operation)
        try:
            route = self._plan(step, operation)
        except MelricaError as error:
            if re.search(r"The grid \S+ is missing", error.cause):
                self.verdicts.add(GRID)
            elif hinted:
                self.faults.append(f"the hint {said} fails: {error}")
            elif "input.crs" in str(error):
                self.faults.append(f"{said} blames a sound CRS: {error}")
            for listed, other, named in () if hinted else _HINT.findall(str(error)):
                self._attempt(other or step, listed or named or None, hinted=True)
            return
        gridded = any(operation.about.resources for operation in route.chain.operations)
        foreign = any(remark.code == "foreign-operation" for remark in route.remarks)
        if foreign and hinted:
            self.faults.append(f"the hint {said} leads abroad")
        if not foreign:
            self.verdicts.add(GRID if gridded else NAMED if operation else WORKS)
        if not math.isnan(self._point[0]):
            self._check_result(route, said)

    def _plan(self, step: str, operation: str | None) -> Route:
        x, y, _ = self._point
        options: dict[str, Any] = {"to": 5621 if self.case.vertical else 4258, "operation": operation}
        if step == "helmert":
            options["epoch"] = by_proj.EPOCH
        declared = recognise(f"EPSG:4258+{self.case.code}" if self.case.vertical else self.case.code)
        if math.isnan(x):
            # PROJ cannot compute this projection, so the datum is tried alone.
            declared, x, y = recognise(declared.reference.horizontal.datum.code), self.case.lon, self.case.lat
        part = Part(name="the point", kind="vector", bounds=(x, y, x, y), has_heights=True)
        return resolve_route(part, declared, [STEPS[step].model_validate(options)])

    def _check_result(self, route: Route, said: str) -> None:
        case = self.case
        moved = route.chain.apply(Points(*np.array([self._point]).T))
        if any(limit.voids for limit in moved.tally()):
            return
        ours = moved.x[0], moved.y[0], moved.z[0] if case.vertical else _HEIGHT
        steps = [step.about for step in route.chain.operations if "inverse" in step.about.parameters]
        moving = [about for about in steps if about.method != "Null transformation"]
        if all(about.code.startswith("EPSG:") for about in moving):
            codes = [(about.code, about.parameters["inverse"]) for about in moving]
            if (theirs := self._by_codes(codes)) is not None:
                self.misses.append(by_proj.apart(ours, theirs))
                if not self.misses[-1] < _SAME:
                    self.faults.append(f"{said} is {self.misses[-1]:.3f} m from PROJ running {codes}")
        if best := next((offer for offer in self._offers.transformers if not _is_faulty(offer.description)), None):
            start = self._point if case.vertical else (*by_proj.in_base(self.crs, case.lon, case.lat), 0)
            lon, lat, height, _ = best.transform(*start, by_proj.EPOCH)
            off = by_proj.apart(ours, (lon, lat, height if case.vertical else _HEIGHT))
            figures = [about.accuracy.vertical if case.vertical else about.accuracy.horizontal for about in steps]
            stated = sum(math.inf if figure is None else figure for figure in figures)
            if off > 3 * (stated + (best.accuracy if best.accuracy >= 0 else math.inf)) + (0.1 if case.vertical else 1):
                self.faults.append(f"{said} is {off:.2f} m from PROJ's best, {best.description}")

    def _by_codes(self, codes: list[tuple[str, bool]]) -> by_proj.Position | None:
        """None where PROJ does not know a grid by the name that it has on disk."""
        try:
            return by_proj.by_codes(codes, (self.case.lon, self.case.lat, _HEIGHT))
        except ProjError:
            return None

    @cached_property
    def _offers(self) -> Any:
        ends = (f"EPSG:4258+{self.case.code[5:]}", "EPSG:7423") if self.case.vertical else (self.crs.geodetic_crs, 4258)
        return by_proj.offers(CRS(ends[0]), CRS(ends[1]), self.case.lon, self.case.lat)

    def _check_there_is_none(self) -> None:
        """PROJ may have a way only by some other country's operation, or by a method that Melrica lacks."""
        for offer in (*self._offers.transformers, *self._offers.unavailable_operations):
            steps = [step for step in offer.operations or [offer] if step.area_of_use]
            homes = [countries_named(step.area_of_use.name) for step in steps]
            if self.case.country and all(self.case.country in home for home in homes if home):
                self.faults.append(f"refused, though PROJ has {offer.name}")
                return


def _is_faulty(description: str) -> bool:
    return any(entry.fault and entry.name in description for entry in catalogue.entries())
