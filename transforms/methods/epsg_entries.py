"""The EPSG register's operations, as catalogue entries."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from pyproj.crs import CoordinateOperation

from ..area import Area
from ..crs.epsg import query
from .entry import CatalogueEntry, Kind

ETRS89 = "EPSG:4258"
_ETRS89_ENSEMBLE = 6258
# The rest hold at one epoch only, or need velocity grids or tilted geoids that are not implemented.
_HELMERT_METHODS = "1031, 1032, 1033, 1053, 1056, 1061, 1063, 9603, 9606, 9607, 9636"
_GRID_METHODS: dict[str, Kind] = {
    "NTv2": "gridshift",
    "Geographic3D to GravityRelatedHeight": "geoid",
    "Geographic3D to Depth": "geoid",
    "Vertical Offset by Grid Interpolation": "offset_grid",
}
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


@cache
def entries() -> tuple[CatalogueEntry, ...]:
    return (*_helmerts(), *_grids(), *_offsets(), *_realisations())


def parameters_of(entry: CatalogueEntry) -> dict[str, Any]:
    """An entry's parameters, under the names and in the units of the catalogue file."""
    if not entry.id.startswith("EPSG:"):
        return dict(entry.parameters)
    return dict(_registered_parameters(entry.id, entry.kind))


def steps_of(code: str) -> list[str]:
    """The codes that a concatenated operation is made of."""
    rows = query(
        "SELECT step_code FROM concatenated_operation_step WHERE operation_auth_name || ':' || operation_code = ?", code
    )
    return [f"EPSG:{step}" for (step,) in rows]


@cache
def geodetic_datums() -> dict[int, str]:
    """For every EPSG geodetic CRS, the code of the 2D geographic CRS on its datum."""
    rows = query(
        "SELECT code, datum_code, type FROM geodetic_crs WHERE auth_name = 'EPSG'"
        " ORDER BY deprecated DESC, coordinate_system_code = 6422, code DESC"
    )
    flat = {datum: f"EPSG:{code}" for code, datum, kind in rows if kind == "geographic 2D"}
    return {code: flat[datum] for code, datum, _ in rows if datum in flat}


@cache
def vertical_datums() -> dict[int, str]:
    """For every EPSG vertical CRS, the name of its datum."""
    return dict(
        query(
            "SELECT crs.code, datum.name FROM vertical_crs crs JOIN vertical_datum datum"
            " ON datum.auth_name = crs.datum_auth_name AND datum.code = crs.datum_code WHERE crs.auth_name = 'EPSG'"
        )
    )


@cache
def upright_crs_on(vertical_datum: str) -> str | None:
    """A vertical CRS on the datum: the one of heights in metres, if there is one."""
    codes = {code for code, name in vertical_datums().items() if name == vertical_datum}
    rows = query("SELECT code FROM vertical_crs WHERE auth_name = 'EPSG' AND coordinate_system_code = 6499")
    upright = codes & {code for (code,) in rows}
    return f"EPSG:{min(upright or codes)}" if codes else None


@cache
def datum_code_named(name: str) -> str | None:
    rows = query("SELECT code FROM geodetic_crs WHERE auth_name = 'EPSG' AND name = ? AND NOT deprecated", name)
    return geodetic_datums().get(rows[0][0]) if rows else None


def _rows(table: str, columns: str, condition: str) -> Iterator[tuple[dict[str, Any], int, int, list[Any]]]:
    rows = query(
        f"""
        SELECT o.code, o.name, o.accuracy, o.source_crs_code, o.target_crs_code,
               o.code IN (SELECT superseded_code FROM supersession WHERE same_source_target_crs),
               e.west_lon, e.south_lat, e.east_lon, e.north_lat, e.name, {columns}
        FROM {table} o
        JOIN usage u ON u.object_table_name = '{table}' AND u.object_auth_name = 'EPSG' AND u.object_code = o.code
        JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
        WHERE o.auth_name = 'EPSG' AND NOT o.deprecated AND {condition}
        GROUP BY o.code
        """
    )
    for code, name, accuracy, source, target, superseded, *rest in rows:
        common = {
            "id": f"EPSG:{code}",
            "name": name,
            "publisher": "EPSG",
            # EPSG writes 999 for an accuracy that nobody knows.
            "accuracy": None if accuracy == 999 else accuracy,
            "area": Area(*rest[:5]),
            "superseded": bool(superseded),
        }
        yield common, source, target, rest[5:]


def _helmerts() -> Iterator[CatalogueEntry]:
    datums = geodetic_datums()
    null = "o.tx = 0 AND o.ty = 0 AND o.tz = 0 AND o.rx IS NULL"
    for common, source, target, (is_null,) in _rows(
        "helmert_transformation", null, f"o.method_code IN ({_HELMERT_METHODS})"
    ):
        if source in datums and target in datums:
            yield CatalogueEntry(
                **common, kind="helmert", source=datums[source], target=datums[target], null=bool(is_null)
            )


def _grids() -> Iterator[CatalogueEntry]:
    ends = geodetic_datums() | vertical_datums()
    columns = (
        "o.method_name, o.interpolation_crs_code, coalesce((SELECT proj_grid_name FROM grid_alternatives"
        " WHERE original_grid_name = o.grid_name), o.grid_name)"
    )
    # VERTCON's files are in millimetres; a grid that PROJ's copy stores reversed would be misread too.
    usable = (
        "o.method_name NOT LIKE '%VERTCON%' AND o.grid_name NOT IN"
        " (SELECT original_grid_name FROM grid_alternatives WHERE inverse_direction)"
    )
    for common, source, target, (method, lookup, grid) in _rows("grid_transformation", columns, usable):
        kind = _GRID_METHODS.get(method.partition(" (")[0])
        if kind and source in ends and target in ends:
            lookup = ends[source] if kind == "geoid" else ends.get(lookup)
            yield CatalogueEntry(
                **common, kind=kind, source=ends[source], target=ends[target], grid=grid, lookup=lookup
            )


def _offsets() -> Iterator[CatalogueEntry]:
    datums = vertical_datums()
    for common, source, target, (lookup,) in _rows(
        "other_transformation", "o.interpolation_crs_code", "o.method_code IN (1046, 9616)"
    ):
        if source in datums and target in datums and datums[source] != datums[target]:
            lookup = geodetic_datums().get(lookup)
            yield CatalogueEntry(**common, kind="offset", source=datums[source], target=datums[target], lookup=lookup)


def _realisations() -> Iterator[CatalogueEntry]:
    """Each ETRF is a member of the ETRS89 ensemble, and so stands for it within the ensemble's accuracy."""
    rows = query(
        """
        SELECT crs.code, crs.name, ensemble.ensemble_accuracy
        FROM geodetic_datum_ensemble_member member
        JOIN geodetic_datum ensemble ON ensemble.auth_name = 'EPSG' AND ensemble.code = member.ensemble_code
        JOIN geodetic_crs crs ON crs.datum_auth_name = 'EPSG' AND crs.datum_code = member.member_code
        WHERE member.ensemble_code = ? AND crs.auth_name = 'EPSG' AND crs.type = 'geographic 2D'
        """,
        _ETRS89_ENSEMBLE,
    )
    for code, name, accuracy in rows:
        yield CatalogueEntry(
            id=f"{name.lower()}-as-etrs89",
            name=f"{name} taken as ETRS89",
            kind="assumption",
            source=f"EPSG:{code}",
            target=ETRS89,
            publisher="EPSG",
            accuracy=accuracy,
            default=True,
            null=True,
        )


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
