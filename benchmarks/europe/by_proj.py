"""The same conversions by PROJ alone. Positions are longitude, latitude and height, in degrees from Greenwich."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import cache

from pyproj import CRS, Geod, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.crs import CoordinateOperation
from pyproj.transformer import TransformerGroup

Position = tuple[float, float, float]
EPOCH = 2020.0


def in_base(crs: CRS, lon: float, lat: float) -> tuple[float, float]:
    """A position in the units of the CRS's geographic base, and from its meridian."""
    base = crs.geodetic_crs
    meridian = math.degrees(base.prime_meridian.longitude * base.prime_meridian.unit_conversion_factor)
    unit = math.degrees(base.axis_info[0].unit_conversion_factor)
    return (lon - meridian) / unit, lat / unit


def projected(crs: CRS, lon: float, lat: float) -> tuple[float, float]:
    return Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(*in_base(crs, lon, lat), errcheck=True)


def by_codes(steps: Sequence[tuple[str, bool]], position: Position) -> Position:
    """Run EPSG's operations, each given with whether it is inverted. Heights are metres upward."""
    lon, lat, height = position
    for code, inverse in steps:
        operation, ends = _operation(code)
        start, end = reversed(ends) if inverse else ends
        direction = "INVERSE" if inverse else "FORWARD"
        if start.is_geocentric:
            xyz = operation.transform(*_cartesian(start).transform(lon, lat, 0), EPOCH, direction=direction)[:3]
            lon, lat, _ = _cartesian(end).transform(*xyz, direction="INVERSE")
        elif len(start.axis_info) == len(end.axis_info) == 2:
            lat, lon = operation.transform(lat, lon, direction=direction)
        else:
            # Between two vertical CRSs, PROJ takes latitude first for a slope and longitude first for a grid.
            flat = (lon, lat) if start.is_vertical and "axisswap" not in operation.definition else (lat, lon)
            height = operation.transform(*flat, height / upward(start), direction=direction)[2] * upward(end)
    return lon, lat, height


def offers(source: CRS, target: CRS, lon: float, lat: float) -> TransformerGroup:
    """What PROJ would use there, best first, with no ballpark."""
    around = AreaOfInterest(lon - 1e-4, lat - 1e-4, lon + 1e-4, lat + 1e-4)
    with warnings.catch_warnings(action="ignore"):
        return TransformerGroup(source, target, always_xy=True, area_of_interest=around, allow_ballpark=False)


def upward(crs: CRS) -> float:
    axis = crs.axis_info[-1]
    return axis.unit_conversion_factor * (-1 if axis.direction == "down" else 1)


def apart(first: Position, second: Position) -> float:
    return math.hypot(Geod(ellps="GRS80").inv(*first[:2], *second[:2])[2], first[2] - second[2])


@cache
def _operation(code: str) -> tuple[Transformer, list[CRS]]:
    number = code.removeprefix("EPSG:")
    described = CoordinateOperation.from_epsg(number).to_json_dict()
    ends = [CRS.from_json_dict(described[end]) for end in ("source_crs", "target_crs")]
    return Transformer.from_pipeline(f"urn:ogc:def:coordinateOperation:EPSG::{number}"), ends


def _cartesian(crs: CRS) -> Transformer:
    return Transformer.from_pipeline(
        f"+proj=cart +a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
    )
