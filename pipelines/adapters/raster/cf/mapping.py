"""CF's grid mapping: the CRS, the epoch and the GeoTransform, read in the forms that are in use, and written."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from melrica.pipelines.config.input_output import Input
from melrica.transforms.crs.equivalence import same_coordinates
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..geobox import GeoBox
from ..read.georeferencing import settled_crs
from ..read.units import horizontal_in
from .axes import Plane, axis_of, length_of, unit_of

_MARKS = ("crs_wkt", "spatial_ref", "grid_mapping_name", "GeoTransform")
_WHOLE = ("crs_wkt", "spatial_ref", "_CRS", "proj:wkt2", "proj:code", "proj:epsg", "esri_pe_string")
_SHORT = ("epsg_code", "EPSG_code", "epsg", "crs", "proj4", "proj4text", "proj4string", "proj4_string", "proj4_params")
_FIGURES = ("semi_major_axis", "earth_radius", "reference_ellipsoid_name", "horizontal_datum_name")
_ORIGIN = ("longitude_of_central_meridian", "longitude_of_projection_origin", "latitude_of_projection_origin")
_FALSE_ORIGIN = ("false_easting", "false_northing")
_UNIT_RATIOS = (1, 1000, 0.3048, 1 / 0.3048)
_EPOCH = "coordinate_epoch"


@dataclass(frozen=True)
class GridMapping:
    crs: str | None = None
    epoch: float | None = None
    transform: Affine | None = None
    remarks: tuple[Remark, ...] = ()


def is_mapping(variable: xarray.Variable) -> bool:
    return any(mark in variable.attrs for mark in _MARKS) and variable.size <= 1


def mapping_name(dataset: xarray.Dataset, variable: xarray.Variable, plane: Plane) -> str | None:
    """Arithmetic in xarray loses the attribute that names it, so a data set's only mapping counts too."""
    stated = str(variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping") or "")
    # The long form is "crs_a: x y crs_b: lat lon".
    pairs = re.findall(r"(\S+):((?:\s+[^\s:]+(?=\s|$))+)", stated)
    named = next((name for name, axes in pairs if plane.x in axes.split()), stated.partition(":")[0])
    if (named := named.strip().rpartition("/")[2]) in dataset.variables:
        return named
    found = [str(name) for name, one in dataset.variables.items() if is_mapping(one)]
    return found[0] if len(found) == 1 else None


def read_mapping(
    name: str, dataset: xarray.Dataset, variable: xarray.Variable, plane: Plane, asked: Input
) -> GridMapping:
    holder = mapping_name(dataset, variable, plane)
    own = dict(dataset.variables[holder].attrs) if holder else {}
    transform = None
    with suppress(ValueError, TypeError):
        terms = own.get("GeoTransform", "")
        transform = Affine.from_gdal(*map(float, terms.split() if isinstance(terms, str) else terms))
    crs = next(_spelt_out(_WHOLE, own, variable.attrs), None) or next(_spelt_out(_SHORT[:3], own), None)
    remarks: tuple[Remark, ...] = ()
    if crs:
        # The variable's own attributes are not compared: a reprojection in xarray leaves the old ones there.
        keys = (*_WHOLE, *_SHORT[:3])
        settled_crs({f"the {key} of {name}": next(_spelt_out((key,), own), None) for key in keys}, asked)
        remarks = () if asked.override_crs else _other_parameters(name, own, crs)
    if crs is None and "grid_mapping_name" in own:
        axis = axis_of(dataset, plane.x)
        unit = length_of(unit_of(axis)) if axis is not None else None
        crs, remarks = _from_parameters(name, own, unit or 1.0, asked)
    elif crs is None:
        crs = next(_spelt_out((*_WHOLE, *_SHORT), own, variable.attrs, dataset.attrs), None)
    return GridMapping(crs, float(own.get(_EPOCH, 0)) or None, transform, remarks)


def _spelt_out(keys: tuple[str, ...], *holders: Mapping[Any, Any]) -> Iterator[str]:
    for value in (holder[key] for holder in holders for key in keys if key in holder):
        if isinstance(value, Mapping):  # As GDAL writes it in Zarr.
            value = value.get("wkt") or value.get("projjson") or value.get("url")
        with suppress(CRSError), warnings.catch_warnings(action="ignore"):
            crs = CRS.from_user_input(int(value) if str(value).isdigit() else value)
            yield value if isinstance(value, str) and "[" in value else crs.to_wkt()


def _other_parameters(name: str, own: Mapping[str, Any], wkt: str) -> tuple[Remark, ...]:
    """A warning if CF's parameters put the origin elsewhere than the WKT. They may be in the axes' unit."""
    keys = [key for key in (*_ORIGIN, *_FALSE_ORIGIN) if key in own]
    with suppress(CRSError, ValueError, TypeError, KeyError):
        horizontal = horizontal_in(wkt) if keys else None
        expected = _cf_parameters(horizontal.crs) if horizontal else {}
        for key in (key for key in keys if key in expected):
            given, wanted = float(np.ravel(own[key])[0]), expected[key]
            if key in _ORIGIN:
                agrees = abs((given - wanted + 180) % 360 - 180) < 1e-3
            else:
                agrees = bool(np.isclose(np.multiply(given, _UNIT_RATIOS), wanted, rtol=1e-5, atol=0.5).any())
            if not agrees:
                message = (
                    f"The grid mapping of {name} has a {key} of {given:g}, but its WKT has {wanted:g}. The WKT was"
                    " used. If that is the wrong one, give input.crs with `override_crs: true`."
                )
                return (Remark("parameters-differ", message, warning=True),)
    return ()


def _from_parameters(
    name: str, own: dict[str, Any], unit: float, asked: Input
) -> tuple[str | None, tuple[Remark, ...]]:
    """`unit` is that of the axes, in metres. CF gives the false origin in it."""
    parameters = {key: np.asarray(value).tolist() for key, value in own.items() if key not in _WHOLE}
    stated = horizontal_in(asked.crs)
    try:
        for key in parameters.keys() & _FALSE_ORIGIN:
            # No false origin is 100,000 km: such a file has it in metres after all.
            parameters[key] *= unit if abs(parameters[key] * unit) < 1e8 else 1
        crs = CRS.from_cf(parameters)
    except (CRSError, KeyError, ValueError, TypeError) as error:
        if found := next(_spelt_out(_SHORT, own), None):
            return found, ()
        if stated and asked.override_crs:
            return None, ()
        raise InputError(
            f"The grid mapping of {name}, {own['grid_mapping_name']}, is incomplete or not known: {error}.",
            "Give the CRS in input.crs, with `override_crs: true`.",
        ) from error
    if crs.is_geographic and crs.is_derived and not (stated and asked.override_crs):
        raise InputError(
            f"{name} is on a grid with a rotated pole, so its axes are not true longitudes and latitudes.",
            "Interpolate it onto a projected or an ordinary geographic grid first.",
        )
    if any(key in own for key in _FIGURES):
        return crs.to_wkt(), ()
    if found := next(_spelt_out(_SHORT, own), None):
        return found, ()
    if stated and same_coordinates(crs, stated.crs):
        return None, ()
    message = f"The grid mapping of {name} names no datum, and WGS 84 was assumed. Give the true CRS in input.crs."
    return crs.to_wkt(), (Remark("datum-unnamed", message, warning=True),)


def mapping_attributes(grid: GeoBox, reference: Reference, epoch: float | None) -> dict[str, Any]:
    """CF's own parameters where they say all there is to say, and the WKT in any case."""
    attributes = _cf_parameters(reference.horizontal.crs)
    if reference.vertical and reference.vertical.kind != "ellipsoidal":
        attributes["geopotential_datum_name"] = reference.vertical.datum
    transform = " ".join(repr(float(term)) for term in grid.transform.to_gdal())
    attributes |= {"crs_wkt": reference.wkt, "spatial_ref": reference.wkt, "GeoTransform": transform, _EPOCH: epoch}
    return {name: value for name, value in attributes.items() if value is not None}


def _cf_parameters(crs: CRS) -> dict[str, Any]:
    """Empty where they would mean another place: CF's are in degrees, and some of its projections lack a parameter."""
    conversion = crs.coordinate_operation
    if conversion is None:
        return crs.to_cf() if crs.axis_info[0].unit_name == "degree" else {}
    values = {one.name: one.value for one in conversion.params}
    in_degrees = all(one.unit_name == "degree" for one in conversion.params if one.unit_category == "angular")
    scaled_cone = "Lambert Conic" in conversion.method_name and values.get("Scale factor at natural origin", 1) != 1
    if not in_degrees or scaled_cone or "Oblique Mercator" in conversion.method_name:
        return {}
    if "Pseudo Mercator" in conversion.method_name and crs.ellipsoid:
        # It is Mercator's projection of a sphere, whatever the datum's ellipsoid is.
        return {
            "grid_mapping_name": "mercator",
            "earth_radius": crs.ellipsoid.semi_major_metre,
            "standard_parallel": 0.0,
            "longitude_of_projection_origin": values["Longitude of natural origin"],
            "false_easting": values["False easting"],
            "false_northing": values["False northing"],
        }
    return crs.to_cf()
