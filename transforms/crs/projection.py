"""Between a CRS's own coordinates and longitude and latitude on its datum, in degrees from Greenwich."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from .. import proj
from ..area import Area, Bounds, scatter
from ..errors import PipelineError
from ..operation import Accuracy, Operation, Provenance
from ..points import Limit, Points
from .reference import Horizontal

# PROJ has no "Bonne (South Orientated)". It is the ordinary Bonne with both signs flipped.
_LISBON_BONNE = "+proj=bonne +lat_1=39.66666666666667 +lon_0=-8.131906111111111 +ellps=bessel"
_SOUTH_ORIENTATED_BONNE = ("EPSG:2963", "EPSG:5017")
_YUGOSLAV_FERRO = -(17 + 39 / 60 + 46.02 / 3600)
"""Degrees, by EPSG:3913: see `catalogue/ferro.py`."""
# These invert to nanometres as they are. Others, such as LAEA, miss by a millimetre.
_EXACT_INVERSE = re.compile(r"proj=(tmerc|utm|lcc|webmerc)\b")


def to_geographic(horizontal: Horizontal, points: Points) -> Points:
    definition = _definition(horizontal)
    if definition is None:
        return points
    forward, inverse = partial(proj.evaluate, definition), partial(proj.evaluate, definition, inverse=True)
    if horizontal.kind == "geocentric":
        assert points.z is not None
        lon, lat, height = proj.corrected_inverse(forward, inverse, points.x, points.y, points.z)
        return replace(points, x=lon, y=lat, z=height)
    if _EXACT_INVERSE.search(definition):
        lon, lat = inverse(points.x, points.y)
    else:
        lon, lat = proj.corrected_inverse(forward, inverse, points.x, points.y)
    return replace(points, x=lon, y=lat)


def from_geographic(horizontal: Horizontal, points: Points) -> Points:
    definition = _definition(horizontal)
    if definition is None:
        return points
    if horizontal.kind == "geocentric":
        assert points.z is not None
        x, y, z = proj.evaluate(definition, points.x, points.y, points.z)
        return replace(points, x=x, y=y, z=z)
    x, y = proj.evaluate(definition, points.x, points.y)
    return replace(points, x=x, y=y)


def footprint(horizontal: Horizontal, bounds: Bounds, z_range: tuple[float, float] | None = None) -> Area | None:
    """Where on Earth the bounds lie. Geocentric X and Y leave the hemisphere open: hence `z_range`."""
    x, y = scatter(bounds)
    z = None
    if horizontal.kind == "geocentric":
        northern = not z_range or sum(z_range) >= 0
        equatorial = np.minimum(np.hypot(x, y) / horizontal.datum.semi_major, 1)
        z = horizontal.datum.semi_minor * np.sqrt(1 - equatorial**2) * (1 if northern else -1)
    geographic = to_geographic(horizontal, Points(x, y, z))
    return Area.around(geographic.x, geographic.y)


@lru_cache(maxsize=256)
def area_of_use(horizontal: Horizontal) -> Area | None:
    area = horizontal.crs.area_of_use
    return Area(area.west, area.south, area.east, area.north, area.name) if area else None


def area_limit(about: Provenance) -> Limit:
    return Limit("area", f"outside the area of use of {about.name}, {about.area}")


@dataclass(frozen=True, kw_only=True)
class Projection(Operation):
    """A change of coordinates within one datum.

    It has nothing to compute: a chain works in longitude and latitude and projects once, at its end.
    """

    @classmethod
    def onto(cls, target: Horizontal) -> Projection:
        conversion = target.crs.coordinate_operation if target.kind == "projected" else None
        parameters = {p.name: f"{p.value:.15g} {p.unit_name}" for p in conversion.params} if conversion else {}
        if definition := _definition(target):
            parameters["proj"] = definition
        about = Provenance(
            name=target.name,
            code=target.code,
            method=conversion.method_name if conversion else f"{target.kind.capitalize()} coordinates",
            publisher=target.code.partition(":")[0] if target.code else "user",
            parameters=parameters,
            accuracy=Accuracy(0.0, 0.0),
            area=area_of_use(target) if conversion else None,
        )
        return cls(about=about)

    def forward(self, points: Points) -> Points:
        return points


@lru_cache(maxsize=256)
def _definition(horizontal: Horizontal) -> str | None:
    """The pipeline from degrees to the CRS, east first; None where there is nothing to do."""
    crs, datum = horizontal.crs, horizontal.datum
    if horizontal.kind == "geocentric":
        return f"+proj=cart {datum.ellipsoid}"
    if horizontal.code in _SOUTH_ORIENTATED_BONNE:
        # x stays the east-west axis, as everywhere: it holds the westing, and y the southing.
        return proj.pipeline(_LISBON_BONNE, "+proj=axisswap +order=-1,-2")
    base, meridian = crs.geodetic_crs, crs.prime_meridian
    assert base is not None and meridian is not None
    origin = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    if (horizontal.code, datum.code) == ("EPSG:4805", "EPSG:3906"):
        origin = _YUGOSLAV_FERRO
    unit = round(math.degrees(base.axis_info[0].unit_conversion_factor), 12)
    steps = []
    if origin or unit != 1:
        steps.append(f"+proj=affine +s11={1 / unit!r} +s22={1 / unit!r} +xoff={-origin / unit!r}")
    if horizontal.kind == "projected":
        steps += _conversion_steps(horizontal)
    return proj.pipeline(*steps) if steps else None


def _conversion_steps(horizontal: Horizontal) -> list[str]:
    # From a projected CRS's own base there is only its defining conversion: PROJ has nothing to choose.
    try:
        conversion = Transformer.from_crs(horizontal.crs.geodetic_crs, horizontal.crs, always_xy=True)
        definition = conversion.to_proj4()
    except ProjError:
        definition = None
    if not definition:
        raise PipelineError(
            f"PROJ cannot compute the projection of {horizontal.name}.", "Choose another projected CRS."
        )
    return [step.strip() for step in definition.removeprefix("+proj=pipeline").split("+step") if step.strip()]
