"""Which of a raster's own tags are still true of its output."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from melrica.transforms.crs.reference import Reference, Vertical

# These describe the input's values or its storage, and would be untrue of any output.
_OF_STORAGE = (
    *("STATISTICS_", "AREA_OR_POINT", "MELRICA_", "NETCDF_", "TIFFTAG_MINSAMPLE", "TIFFTAG_MAXSAMPLE", "OVR_"),
    *("missing_value", "scale_factor", "add_offset", "units", "grid_mapping", "actual_range", "valid_", "_"),
    *("Conventions", "GDAL", "geospatial_", "coordinates", "cell_measures", "nodata", "unpacked_valid", "node_offset"),
    *("least_significant_digit", "quantization", "external_variables"),
)
_OF_PLACE = re.compile(
    r"(esri_pe_string|spatial_ref|crs|crs_wkt|wkt|srs|epsg|proj4?|projection|map_proj|coordinate_system)([_:].*)?"
    r"|proj4.*|.*_(crs|srs|epsg|projection)|((horizontal|geodetic)_)?datum(_name)?|ellipsoid|spheroid|utm_zone",
    re.IGNORECASE,
)
_OF_GRID = re.compile(
    r"(geo)?transform|res|.*resolution|(cell|pixel|grid)_?(size|spacing)|d[xy]|n[xy]|n(col|row)s|bounds|bbox|extent"
    r"|(x|y|lat|lon|latitude|longitude)_?(min|max|range|step)|(min|max)_?(x|y|lat|lon|latitude|longitude)"
    r"|(north|south|east|west)(ernmost|_?bound).*|spatial:.*",
    re.IGNORECASE,
)
_OF_DATUM = re.compile(r".*(vert(ical)?|height|depth)_?(datum|crs|ref).*|geoid.*|datum|geopotential_.*", re.IGNORECASE)
_OF_RANGE = re.compile(
    r"(z|data|value|height|elevation)?_?(min|max|minimum|maximum|mean|range)(_value)?", re.IGNORECASE
)
_NAMES_A_LEVEL = re.compile(
    r"\b(above|below|relative to|datum|a?msl|sea.level|geoid|ellipsoid\w*|orthometric|egm ?\d+|n[ag]vd ?\d*)\b",
    re.IGNORECASE,
)
_HISTORICAL = ("history", "source", "references", "license", "licence", "title", "summary", "acknowledgement")
_ALONG_THE_GRID = re.compile(r"(^|_)[xy]_")
"""As in x_wind: a component along an axis of the old CRS."""
_ABOVE_THE_GEOID = re.compile(r"(surface_|bedrock_)?altitude|height_above_geopotential_datum")


class Typed(str):
    """A tag that was not text, such as a list of numbers. A format that has types gets `value` back."""

    value: Any


def typed(tag: str) -> Any:
    return tag.value if isinstance(tag, Typed) else tag


def is_lasting(tag: str) -> bool:
    # A name with # is GDAL's for an attribute of a NetCDF variable, such as the old CRS.
    return not tag.startswith(_OF_STORAGE) and "#" not in tag


def lasting_tags(attributes: Mapping[Any, Any]) -> dict[str, str]:
    named = {str(name).removeprefix("NC_GLOBAL#"): value for name, value in attributes.items()}
    return {name: _as_tag(value) for name, value in named.items() if is_lasting(name)}


def _as_tag(value: Any) -> str:
    if isinstance(value, str):
        return value
    listed = isinstance(value, list | tuple) or np.ndim(value)
    tag = Typed("{" + ",".join(map(str, value)) + "}" if listed else value)
    tag.value = value
    return tag


def still_true(tags: Mapping[str, str], source: Reference, target: Reference, regridded: bool) -> dict[str, str]:
    """Without those that restate a CRS or a grid that has changed."""
    moved, lifted = not source.horizontal.same_as(target.horizontal), _differ(source.vertical, target.vertical)
    changed = [side for side, differs in ((source.horizontal, moved), (source.vertical, lifted)) if side and differs]
    codes = [re.escape(side.code).replace(":", r"\W{1,3}") + r"\b" for side in changed if side.code]
    mentions = re.compile("|".join([*codes, r"\+proj=|(PROJ|GEOG|VERT_?)CR?S\["]), re.IGNORECASE)
    patterns = [_OF_PLACE] * bool(changed) + [_OF_GRID] * regridded + [_OF_DATUM] * lifted
    patterns += [_OF_RANGE] * (regridded or lifted)
    return {
        name: value
        for name, value in tags.items()
        if not any(pattern.fullmatch(name) for pattern in patterns)
        and not (moved and name == "standard_name" and _ALONG_THE_GRID.search(value))
        and not (changed and name.lower() not in _HISTORICAL and mentions.search(value))
    }


def true_of_heights(tags: Mapping[str, str], source: Vertical | None, target: Vertical | None) -> dict[str, str]:
    """The tags of a band of heights, once they are measured from another level or in the other direction."""
    if not (source and target and _differ(source, target)):
        return dict(tags)
    tags, turned = dict(tags), source.unit * target.unit < 0
    if turned:
        tags = turned_over(tags, upward=target.unit > 0)
    if name := tags.pop("standard_name", None):
        if target.kind == "ellipsoidal":
            tags["standard_name"] = "height_above_reference_ellipsoid"
        elif target.unit > 0:
            tags["standard_name"] = name if _ABOVE_THE_GEOID.fullmatch(name) else "height_above_geopotential_datum"
    own = re.sub(r" (height|depth)$", "", source.name).casefold()
    for key in {"long_name", "description", "comment"} & tags.keys():
        if _NAMES_A_LEVEL.search(tags[key]) or own in tags[key].casefold():
            del tags[key]
    return tags


def turned_over(tags: Mapping[str, str], upward: bool) -> dict[str, str]:
    """For depths that became heights, or heights that became depths."""
    kept = {name: value for name, value in tags.items() if name not in ("standard_name", "long_name")}
    kept = {name: value for name, value in kept.items() if not _OF_RANGE.fullmatch(name)}
    return kept | ({"positive": "up" if upward else "down"} if "positive" in tags else {})


def _differ(source: Vertical | None, target: Vertical | None) -> bool:
    return bool(source and not (target and source.same_as(target)))
