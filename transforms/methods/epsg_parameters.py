"""The parameters of the EPSG register's operations, under the catalogue's names and in its units."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from pyproj.crs import CoordinateOperation

from .entry import CatalogueEntry, Kind

_DEGREE, _ARC_SECOND, _PPM, _YEAR = math.radians(1), math.radians(1 / 3600), 1e-6, 31_556_925.445
# EPSG's parameter codes, with the catalogue's name for each and its unit in SI.
_HELMERT_PARAMETERS = {
    **{8605 + axis: (f"t{name}", 1.0) for axis, name in enumerate("xyz")},
    **{8608 + axis: (f"r{name}", _ARC_SECOND) for axis, name in enumerate("xyz")},
    **{1040 + axis: (f"dt{name}", 1 / _YEAR) for axis, name in enumerate("xyz")},
    **{1043 + axis: (f"dr{name}", _ARC_SECOND / _YEAR) for axis, name in enumerate("xyz")},
    **{code: (f"p{name}", 1.0) for code, name in zip((8617, 8618, 8667), "xyz", strict=True)},
    8611: ("s", _PPM),
    1046: ("ds", _PPM / _YEAR),
    1047: ("reference_epoch", _YEAR),
}
_OFFSET_PARAMETERS = {
    8603: ("offset", 1.0),
    8617: ("lat_0", _DEGREE),
    8618: ("lon_0", _DEGREE),
    8730: ("slope_lat", _ARC_SECOND),
    8731: ("slope_lon", _ARC_SECOND),
}


def parameters_of(entry: CatalogueEntry) -> dict[str, Any]:
    """An entry's parameters, under the names and in the units of the catalogue file."""
    if not entry.id.startswith("EPSG:"):
        return dict(entry.parameters)
    return dict(_registered_parameters(entry.id, entry.kind))


@cache
def _registered_parameters(code: str, kind: Kind) -> dict[str, Any]:
    operation = CoordinateOperation.from_epsg(code.removeprefix("EPSG:"))
    known = _OFFSET_PARAMETERS if kind == "offset" else _HELMERT_PARAMETERS
    values: dict[str, Any] = {}
    for parameter in operation.params:
        if int(parameter.code) in known:
            name, unit = known[int(parameter.code)]
            values[name] = float(f"{float(parameter.value) * parameter.unit_conversion_factor / unit:.12g}")
    if "rx" in values:
        frame = "Coordinate Frame" in operation.method_name or "(CF" in operation.method_name
        values["convention"] = "coordinate_frame" if frame else "position_vector"
    # EPSG states an offset along the target's axis, which for a depth points down.
    if (
        kind == "offset"
        and operation.to_json_dict()["target_crs"]["coordinate_system"]["axis"][0]["direction"] == "down"
    ):
        values["offset"] *= -1
    return values
