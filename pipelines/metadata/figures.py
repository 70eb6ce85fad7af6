"""How the record and the report read a lineage, so that the two never disagree."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from .lineage import AccuracyEntry, Budget, CrsEntry, Lineage, Measured


def axes_of(accuracy: AccuracyEntry) -> Iterator[tuple[str, Budget | None, Measured | None]]:
    yield "horizontal", accuracy.horizontal, accuracy.measured_horizontal
    if accuracy.vertical or accuracy.measured_vertical:
        yield "vertical", accuracy.vertical, accuracy.measured_vertical


def generations(lineage: Lineage) -> list[Lineage]:
    """Every run that led to an output, each once, the earliest first and its own last."""
    runs = [run for earlier in lineage.history for run in generations(earlier)] + [lineage]
    return list({(run.identifier, run.created, run.fingerprint): run for run in runs}.values())


def format_metres(value: float) -> str:
    """To the millimetre, but never rounding a figure that is not zero to zero."""
    return f"{value:.3f}" if abs(value) >= 0.001 or value == 0 else f"{value:.1g}"


def format_parameter(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def crs_title(crs: CrsEntry) -> str:
    """The names with the codes, such as `ETRS89 / Portugal TM06 + EVRF2007 height (EPSG:3763+5621)`."""
    name = " + ".join(system.name for system in (crs.horizontal, crs.vertical) if system)
    if crs.vertical is None or crs.vertical.code:
        return name if crs.label == name else f"{name} ({crs.label})"
    code = f" ({crs.horizontal.code})" if crs.horizontal.code else ""
    return f"{crs.horizontal.name}{code} + {crs.vertical.name}"
