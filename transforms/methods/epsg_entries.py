"""The EPSG register's operations, as catalogue entries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from ..area import Area
from ..crs.epsg import ETRS89, ETRS89_ENSEMBLE, etrs89_members, geodetic_datums, plain_etrs89, query
from .entry import CatalogueEntry, Kind

# The rest hold at one epoch only, or need velocity grids or tilted geoids that are not implemented.
_HELMERT_METHODS = "1031, 1032, 1033, 1053, 1056, 1061, 1063, 9603, 9606, 9607, 9636"
_GRID_METHODS: dict[str, Kind] = {
    "NTv2": "gridshift",
    "Geographic3D to GravityRelatedHeight": "geoid",
    "Geographic3D to Depth": "geoid",
    "Geog3D to Geog2D+GravityRelatedHeight": "geoid",
    "Geog3D to Geog2D+Depth": "geoid",
    "Vertical Offset by Grid Interpolation": "offset_grid",
}
_TIMED_METHODS = (1053, 1056)
_GEOCENTRIC_GRID = 1087
# Members of the ETRS89 ensemble in EPSG's version 13, which older versions do not join to it.
_LATER_MEMBERS = (9140, 10284, 10305)
_LIVE = "NOT o.deprecated"


@cache
def entries() -> tuple[CatalogueEntry, ...]:
    # A national datum that is plain ETRS89 here repeats ETRS89's own null operations.
    split = ", ".join(map(str, plain_etrs89()))
    repeated = f"o.tx = 0 AND o.source_crs_code IN (SELECT code FROM geodetic_crs WHERE datum_code IN ({split}))"
    helmerts = list(_helmerts(f"{_LIVE} AND NOT ({repeated} AND o.rx IS NULL)"))
    return (*helmerts, *_once_each(_grids(_LIVE)), *_offsets(_LIVE), *_realisations(helmerts), *_height_ensembles())


def unlisted(code: str) -> CatalogueEntry | None:
    """An operation that `entries` leaves out, as withdrawn or as a second form of one that it has."""
    number = code.upper().removeprefix("EPSG:")
    if not number.isdecimal():
        return None
    which = f"o.code = {int(number)}"
    return next(iter((*_helmerts(which), *_grids(which), *_offsets(which))), None)


def steps_of(code: str) -> list[str]:
    """The codes that a concatenated operation is made of."""
    rows = query(
        "SELECT step_code FROM concatenated_operation_step WHERE operation_auth_name || ':' || operation_code = ?", code
    )
    return [f"EPSG:{step}" for (step,) in rows]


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
               e.west_lon, e.south_lat, e.east_lon, e.north_lat, e.name, e.description, {columns}
        FROM {table} o
        JOIN usage u ON u.object_table_name = '{table}' AND u.object_auth_name = 'EPSG' AND u.object_code = o.code
        JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
        WHERE o.auth_name = 'EPSG' AND {condition}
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
            "territory": f"{rest[4]}. {rest[5]}",
            "superseded": bool(superseded),
        }
        yield common, source, target, rest[6:]


def _helmerts(which: str) -> Iterator[CatalogueEntry]:
    datums = geodetic_datums()
    columns = "o.tx = 0 AND o.ty = 0 AND o.tz = 0 AND coalesce(abs(o.rx) + abs(o.ry) + abs(o.rz), 0) = 0"
    columns += " AND coalesce(o.scale_difference, 0) = 0, o.method_code"
    condition = f"{which} AND o.method_code IN ({_HELMERT_METHODS})"
    for common, source, target, (zeros, method) in _rows("helmert_transformation", columns, condition):
        if source in datums and target in datums and datums[source] != datums[target]:
            timed = method in _TIMED_METHODS
            null = bool(zeros) and not timed
            yield CatalogueEntry(
                **common, kind="helmert", source=datums[source], target=datums[target], null=null, timed=timed
            )


def _grids(which: str) -> Iterator[CatalogueEntry]:
    heights = vertical_datums()
    compounds = query("SELECT code, vertical_crs_code FROM compound_crs WHERE auth_name = 'EPSG'")
    ends = geodetic_datums() | heights | {code: heights[part] for code, part in compounds if part in heights}
    copy = "(SELECT {} FROM grid_alternatives WHERE original_grid_name = o.grid_name)".format
    columns = f"o.method_code, o.method_name, o.interpolation_crs_code, o.grid_name, {copy('proj_grid_name')}, "
    columns += copy("inverse_direction")
    # VERTCON's files are in millimetres.
    condition = f"{which} AND o.method_name NOT LIKE '%VERTCON%'"
    for common, source, target, row in _rows("grid_transformation", columns, condition):
        code, method, lookup, original, grid, backwards = row
        kind = _GRID_METHODS.get(method.partition(" (")[0])
        # These two are read only from PROJ's copy, which is one GeoTIFF.
        if grid and (method == "NADCON" or code == _GEOCENTRIC_GRID):
            kind = "gridshift"
        if not (kind and source in ends and target in ends) or (backwards and kind != "gridshift"):
            continue
        if ends[source] != ends[target]:
            yield CatalogueEntry(
                **common,
                kind=kind,
                source=ends[source],
                target=ends[target],
                grid=grid or original,
                grid_reversed=bool(backwards),
                geocentric=code == _GEOCENTRIC_GRID,
                lookup=ends[source] if kind == "geoid" else ends.get(lookup),
            )


def _once_each(grids: Iterator[CatalogueEntry]) -> list[CatalogueEntry]:
    """EPSG lists most geoids twice: to a vertical CRS, and to a compound one, whose name has a plus sign."""
    listed = list(grids)
    plain = {(entry.source, entry.target, entry.grid) for entry in listed if " + " not in entry.name}
    return [e for e in listed if " + " not in e.name or (e.source, e.target, e.grid) not in plain]


def _offsets(which: str) -> Iterator[CatalogueEntry]:
    datums = vertical_datums()
    for common, source, target, (lookup,) in _rows(
        "other_transformation", "o.interpolation_crs_code", f"{which} AND o.method_code IN (1046, 9616)"
    ):
        if source in datums and target in datums and datums[source] != datums[target]:
            lookup = geodetic_datums().get(lookup)
            yield CatalogueEntry(**common, kind="offset", source=datums[source], target=datums[target], lookup=lookup)


def _realisations(helmerts: list[CatalogueEntry]) -> Iterator[CatalogueEntry]:
    """Each member of the ETRS89 ensemble stands for it, within the ensemble's accuracy."""
    [(accuracy,)] = query(
        "SELECT ensemble_accuracy FROM geodetic_datum WHERE auth_name = 'EPSG' AND code = ?", ETRS89_ENSEMBLE
    )
    later = query(f"SELECT code, name FROM geodetic_crs WHERE auth_name = 'EPSG' AND code IN {_LATER_MEMBERS}")
    joined = {ETRS89, *(entry.source for entry in helmerts if entry.realises_etrs89)}
    for code, name in dict([*etrs89_members().values(), *later]).items():
        if geodetic_datums()[code] not in joined:
            yield CatalogueEntry(
                id=f"{_slug(name)}-as-etrs89",
                name=f"{name} taken as ETRS89",
                kind="assumption",
                source=f"EPSG:{code}",
                target=ETRS89,
                publisher="EPSG",
                accuracy=accuracy,
                # As a default, a national one would pass over the grid between two of them.
                default=bool(re.fullmatch(r"ETRF\d+", name)),
                null=True,
            )


def _height_ensembles() -> Iterator[CatalogueEntry]:
    """Likewise for heights, such as Denmark's DVR90, which stands for each of its realisations."""
    rows = query(
        """
        SELECT datum.name, ensemble.name, ensemble.ensemble_accuracy FROM vertical_datum_ensemble_member member
        JOIN vertical_datum datum ON datum.auth_name = 'EPSG' AND datum.code = member.member_code
        JOIN vertical_datum ensemble ON ensemble.auth_name = 'EPSG' AND ensemble.code = member.ensemble_code
        """
    )
    for member, ensemble, accuracy in rows:
        yield CatalogueEntry(
            id=f"{_slug(member)}-as-ensemble",
            name=f"{member.strip()} taken as {ensemble.strip()}",
            kind="offset",
            source=member,
            target=ensemble,
            publisher="EPSG",
            accuracy=accuracy,
            null=True,
            parameters={"offset": 0.0},
        )


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
