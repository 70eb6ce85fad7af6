"""How the record and the report read a lineage, so that the two never disagree."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from melrica.transforms.figures import figure

from ..adapters.registry import is_sidecar
from ..model.lineage import AccuracyEntry, Budget, CrsEntry, Inherited, Lineage, Measured, StepEntry

_MOST_ITEMS = 12
AN_ERROR = re.compile(r"(^|_)(rms|error)(_|$)")
UNITS = {
    name: unit
    for unit, names in {
        " m": "tx ty tz px py pz offset",
        "″": "rx ry rz slope_lat slope_lon",
        " ppm": "s",
        " m/a": "dtx dty dtz",
        "″/a": "drx dry drz",
        " ppm/a": "ds",
        "°": "lat_0 lon_0",
    }.items()
    for name in names.split()
}


def axes_of(accuracy: AccuracyEntry) -> Iterator[tuple[str, Budget | None, Measured | None]]:
    yield "horizontal", accuracy.horizontal, accuracy.measured_horizontal
    if accuracy.vertical or accuracy.measured_vertical:
        yield "vertical", accuracy.vertical, accuracy.measured_vertical


def generations(lineage: Lineage) -> list[Lineage]:
    """Every run that led to an output, each once, the earliest first and its own last."""
    runs = [run for earlier in lineage.history for run in generations(earlier)] + [lineage]
    return list({(run.identifier, run.created, run.fingerprint): run for run in runs}.values())


def inherited_by(runs: Sequence[Lineage]) -> list[Inherited]:
    """What the runs took from their inputs' records. The record of one of the runs would tell it all twice."""
    own = {run.identifier for run in runs[:-1]}
    return list(dict.fromkeys(record for run in runs if (record := run.inherited).identifier not in own))


def input_names(lineage: Lineage) -> list[str]:
    """Of the data files alone: a Shapefile is one input, and its .dbf and .prj are not two more."""
    paths = [Path(file.path) for file in lineage.sources if file.role == "input"]
    return [path.name for place, path in enumerate(paths) if not place or not is_sidecar(path)]


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Names and short texts. Of a list of records, or a long one, only the length: the lineage has it whole."""
    for key, value in values.items():
        name = prefix + key
        if isinstance(value, Mapping):
            yield from flattened(value, f"{name}.")
        elif isinstance(value, float) and AN_ERROR.search(key):
            yield name, figure(value)
        elif not isinstance(value, list | tuple):
            yield name, _plain(value)
        elif not 0 < len(value) <= _MOST_ITEMS or any(isinstance(item, Mapping) for item in value):
            yield f"{name}.count", str(len(value))
        else:
            yield name, ", ".join(map(_plain, value))


def _plain(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def parameters_of(step: StepEntry) -> list[tuple[str, str]]:
    """With the units that the lineage leaves implied."""
    stated = {name: value for name, value in step.parameters.items() if (name, value) != ("inverse", False)}
    return [(name, text + UNITS.get(name, "")) for name, text in flattened(stated)]


def crs_title(crs: CrsEntry) -> str:
    """The names with the codes, such as `ETRS89 / Portugal TM06 + EVRF2007 height (EPSG:3763+5621)`."""
    name = " + ".join(system.name for system in (crs.horizontal, crs.vertical) if system)
    if crs.vertical is None or crs.vertical.code:
        return name if crs.label == name else f"{name} ({crs.label})"
    code = f" ({crs.horizontal.code})" if crs.horizontal.code else ""
    return f"{crs.horizontal.name}{code} + {crs.vertical.name}"
