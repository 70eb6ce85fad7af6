"""A step's parameters and a run's statistics, each with a label and a unit in place of its key in the lineage."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from melrica.pipelines.model.lineage import INHERITED, Lineage, StepEntry
from melrica.pipelines.model.mapping import MAPPING
from melrica.transforms.figures import figure

from ..lineage_view import AN_ERROR, UNITS
from .language import Language

LABELS = {
    "tx": "X translation",
    "ty": "Y translation",
    "tz": "Z translation",
    "rx": "X rotation",
    "ry": "Y rotation",
    "rz": "Z rotation",
    "s": "Scale difference",
    "dtx": "Rate of X translation",
    "dty": "Rate of Y translation",
    "dtz": "Rate of Z translation",
    "drx": "Rate of X rotation",
    "dry": "Rate of Y rotation",
    "drz": "Rate of Z rotation",
    "ds": "Rate of scale difference",
    "px": "X of the pivot",
    "py": "Y of the pivot",
    "pz": "Z of the pivot",
    "convention": "Convention",
    "reference_epoch": "Reference epoch",
    "epoch": "Coordinate epoch",
    "heights": "Heights",
    "inverse": "Applied in reverse",
    "offset": "Vertical offset",
    "slope_lat": "Inclination in latitude",
    "slope_lon": "Inclination in longitude",
    "lat_0": "Latitude of origin",
    "lon_0": "Longitude of origin",
    "factor": "Factor",
    "grid": "Grid",
    "interpolation": "Interpolation",
    "values": "Grid values",
    "proj": "PROJ pipeline",
    "crs": "CRS",
    "moved_by": "Datum change",
    # Gravity
    "method": "Method",
    "normal_field": "Normal gravity field",
    "bouguer_gradient_mgal_per_m": "Bouguer gradient",
    "stations": "Stations",
    "stations_crs": "CRS of the stations",
    "median_spacing_m": "Median spacing",
    "max_distance_m": "Greatest distance from a station",
    "model": "Covariance model",
    "order_weights": "Weights of the orders",
    "length_m": "Correlation length",
    "signal_m": "Signal",
    "signal_mgal": "Signal",
    "nugget_m": "Nugget",
    "nugget_mgal": "Nugget",
    "nugget_range_m": "Range of the nugget",
    "scheme": "Cross-validation",
    "rms_m": "Cross-validation RMS of the height",
    "rms_mgal": "Cross-validation RMS of the anomaly",
    "anomaly_rms_mgal": "Cross-validation RMS of the anomaly",
    "normal_height_rms_m": "Cross-validation RMS of the normal height",
    "separation_rms_m": "Cross-validation RMS of H* − H",
    "at_height_m": "Height for that RMS",
    "standard_error_factor": "Factor on the standard errors",
    "suspected_blunders": "Suspected blunders",
    "blunders_dropped": "Blunders removed",
    # Statistics
    "skipped_rows": "Invalid rows skipped",
    "dropped_lines": "Rows not converted",
    "dropped_features": "Features not converted",
    "invalid_features": "Polygons that became invalid",
    "unlisted_inputs": "Inputs with no checksum",
    "columns": "Columns",
    "point_format": "Point format",
    "scales": "Scales of X, Y and Z",
    "offsets": "Offsets of X, Y and Z",
}
WORDS = {
    "position_vector": "position vector",
    "coordinate_frame": "coordinate frame",
    "left alone": "unchanged",
    "ellipsoidal": "ellipsoidal",
    "each row's own": "that of each row",
    "added": "added",
    "subtracted": "subtracted",
    "rigorous": "rigorous",
    "gravity": "gravity",
    "epoch": "epoch",
    "normal_height": "normal height",
    "geopotential_number": "geopotential number",
    "bouguer_anomaly": "Bouguer anomaly",
    "leave one out": "leave one out",
    "Gauss-Markov, orders 1 to 3 blended, tuned in each patch": "Gauss-Markov, orders 1 to 3, fitted locally",
}
"""For the values of `_WORDED`, and the roles of columns. Any other text is a name, and stays as it is."""
_WORDED = ("convention", "heights", "epoch", "values", "method", "scheme", "model")
_COUNTED = ("skipped_rows", "dropped_lines", "suspected_blunders")
_BY_LAYER = ("dropped_features", "invalid_features")
_NOT_SHOWN = (INHERITED, MAPPING, "header")
_ENDINGS = {"_mgal_per_m": " mGal/m", "_mgal": " mGal", "_m": " m"}
_MEASURE = re.compile(r"(-?[\d.]+(?:e[-+]\d+)?) ([\w ]+)")
_SYMBOLS = {"degree": "°", "metre": " m", "unity": ""}

Labelled = tuple[str, str]


def parameters(step: StepEntry, say: Language) -> list[Labelled]:
    stated = {key: value for key, value in step.parameters.items() if (key, value) != ("inverse", False)}
    return list(_labelled(stated, say))


def statistics(lineage: Lineage, say: Language) -> list[Labelled]:
    return list(_labelled({key: value for key, value in lineage.statistics.items() if key not in _NOT_SHOWN}, say))


def label_of(key: str) -> str:
    """A projection's parameters come with EPSG's names, and another package's step may bring any key."""
    return LABELS.get(key) or key[:1].upper() + key[1:].replace("_", " ")


def _labelled(values: Mapping[str, Any], say: Language) -> Iterator[Labelled]:
    for key, value in values.items():
        label = say(label_of(key))
        if key in _BY_LAYER:
            yield label, "; ".join(f"{layer}: {say.number(found['count'])}" for layer, found in value.items())
        elif key == "columns":
            yield label, "; ".join(f"{say(WORDS.get(role, role))} = {name}" for role, name in value.items())
        elif isinstance(value, Mapping):
            yield from _labelled(value, say)
        elif key in _COUNTED:
            yield label, say.number(len(value))
        elif isinstance(value, list | tuple):
            yield label, "; ".join(_value(key, item, say) for item in value) or say("none")
        else:
            yield label, _value(key, value, say)


def _value(key: str, value: Any, say: Language) -> str:
    if isinstance(value, bool):
        return say("yes") if value else say("no")
    if isinstance(value, int | float):
        unit = UNITS.get(key) or next((unit for ending, unit in _ENDINGS.items() if key.endswith(ending)), "")
        return say.decimal(figure(value) if AN_ERROR.search(key) else f"{Decimal(f'{value:z.12g}'):f}") + unit
    if key in _WORDED:
        return say(WORDS[value]) if value in WORDS else str(value)
    if key == "moved_by":
        return say.record.term(value)
    if key not in LABELS and (measure := _MEASURE.fullmatch(str(value))):
        return say.decimal(measure[1]) + _SYMBOLS.get(measure[2], f" {measure[2]}")
    return str(value)
