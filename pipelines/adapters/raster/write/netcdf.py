"""NetCDF-4 under the CF conventions: one variable for each band, and the compound CRS as a grid mapping."""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError

from ..geobox import GeoBox, Window
from ..surface import Band
from ..warp.lattice import BLOCK
from ..warp.render import Rendered
from .layout import RasterLayout
from .sink import Sink, unwritten_error

with warnings.catch_warnings():
    # Wheels built against an older numpy say so, harmlessly.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

_MAPPING = "crs"
_NORTHWARD = re.compile(r"y|lat|latitude|north|northing|projection_y_coordinate", re.IGNORECASE)
_LONGEST_NAME = 200
# The NetCDF library is not thread-safe, even on different files.
_library = threading.Lock()


def check_axes(path: Path, variable: str) -> None:
    """GDAL takes the last axis for x, whatever it is, and spaces cells evenly even where the file does not."""
    with _library, netCDF4.Dataset(path) as file:
        names = file[variable].dimensions[-2:] if variable in file.variables else ()
        axes = [file[name] for name in names if name in file.variables]
        if len(axes) < 2:
            return
        labels = (axes[1].name, getattr(axes[1], "axis", ""), getattr(axes[1], "standard_name", ""))
        if any(_NORTHWARD.fullmatch(str(label)) for label in labels):
            raise InputError(
                f"{path} stores {variable} by ({', '.join(names)}), with north as its last axis.",
                f"Transpose it to ({', '.join(names[::-1])}).",
            )
        for axis in axes:
            stored = np.ma.getdata(axis[:])
            even, step = np.linspace(float(stored[0]), float(stored[-1]), stored.size, retstep=True)
            rounding = 2 * np.spacing(np.abs(stored).max()) if stored.dtype.kind == "f" else 0
            if np.abs(stored - even).max() > abs(step) / 50 + rounding:
                raise InputError(
                    f"The values of {axis.name} in {path} are not evenly spaced, so it is not a regular grid.",
                    "Interpolate it onto one first.",
                )


@contextmanager
def open_sink(path: Path, grid: GeoBox, layout: RasterLayout, tags: Mapping[str, str]) -> Iterator[Sink]:
    with _calling(path):
        file = netCDF4.Dataset(path, "w", format="NETCDF4")
    try:
        with _calling(path):
            file.setncatts(_attributes({**layout.cells.tags, **tags, **_cf_globals(layout.cells.tags, tags)}))
            axes = _add_axes(file, grid, layout.reference)
            _add_mapping(file, grid, layout.reference)
            variables = _add_bands(file, axes, grid, layout)

        def write(window: Window, rendered: Rendered) -> None:
            # Block by block, so that the file's bytes are the same for any chunk size.
            for block in window.cut(BLOCK, BLOCK):
                with _calling(path):
                    for variable, band in zip(variables, rendered.values, strict=True):
                        variable[block.within(grid.window)] = band[block.within(window)]

        yield write
    finally:
        with _calling(path):
            file.close()


@contextmanager
def _calling(path: Path) -> Iterator[None]:
    try:
        with _library:
            yield
    except (OSError, RuntimeError) as error:
        raise unwritten_error(path, f": {getattr(error, 'strerror', None) or error}") from error


def _cf_globals(inherited: Mapping[str, str], tags: Mapping[str, str]) -> dict[str, str]:
    """CF's `source` is how the original data was made, so the input's own is kept; `history` grows by a line."""
    software = f"Melrica {tags.get('MELRICA_VERSION', '')}".strip()
    history = (inherited.get("history"), f"{software}: {tags.get('MELRICA_LINEAGE', 'converted')}")
    return {
        "Conventions": "CF-1.9",
        "source": inherited.get("source") or f"{software}, from {tags.get('MELRICA_SOURCE', 'a raster')}",
        "history": "\n".join(filter(None, history)),
    }


def _add_axes(file: Any, grid: GeoBox, reference: Reference) -> tuple[str, str]:
    horizontal, t = reference.horizontal, grid.transform
    if horizontal.kind == "geographic" and horizontal.unit == 1:
        y, x = ("lat", "latitude", "degrees_north"), ("lon", "longitude", "degrees_east")
    else:
        unit = _udunit(horizontal.unit, "degree" if horizontal.kind == "geographic" else "m")
        y, x = ("y", "projection_y_coordinate", unit), ("x", "projection_x_coordinate", unit)
    for (name, meaning, unit), axis, size, edge, step in (
        (y, "Y", grid.height, t.f, t.e),
        (x, "X", grid.width, t.c, t.a),
    ):
        file.createDimension(name, size)
        variable = file.createVariable(name, "f8", (name,))
        variable.setncatts({"standard_name": meaning, "units": unit, "axis": axis})
        variable[:] = edge + step * (np.arange(size) + 0.5)
    return y[0], x[0]


def _add_mapping(file: Any, grid: GeoBox, reference: Reference) -> None:
    """CF's own parameters where they say all there is to say, and the WKT in any case."""
    attributes = reference.horizontal.crs.to_cf() if _cf_can_name(reference) else {}
    if reference.vertical and reference.vertical.kind != "ellipsoidal":
        attributes["geopotential_datum_name"] = reference.vertical.datum
    transform = " ".join(repr(float(term)) for term in grid.transform.to_gdal())
    attributes |= {"crs_wkt": reference.wkt, "spatial_ref": reference.wkt, "GeoTransform": transform}
    file.createVariable(_MAPPING, "i4").setncatts(_attributes(attributes))


def _cf_can_name(reference: Reference) -> bool:
    """CF's parameters are in degrees and the axes' unit, and its oblique Mercator lacks one."""
    crs = reference.horizontal.crs
    conversion = crs.coordinate_operation
    if conversion is None:
        return reference.horizontal.unit == 1
    in_degrees = all(one.unit_name == "degree" for one in conversion.params if one.unit_category == "angular")
    return in_degrees and "Oblique Mercator" not in conversion.method_name


def _add_bands(file: Any, axes: tuple[str, str], grid: GeoBox, layout: RasterLayout) -> list[Any]:
    variables = []
    for number, band in enumerate(layout.cells.bands, start=1):
        heights = layout.warp.heights and number == 1
        name = _identifier(band.description) or ("height" if heights else f"band_{number}")
        while name in file.variables:
            name = f"{name}_{number}"
        variable = file.createVariable(
            name,
            layout.cells.dtype,
            axes,
            compression="zlib" if layout.compress == "deflate" else None,
            chunksizes=(min(BLOCK, grid.height), min(BLOCK, grid.width)),
            fill_value=False if layout.cells.nodata is None else layout.cells.nodata,
        )
        variable.set_auto_maskandscale(False)
        variable.set_var_chunk_cache(size=1)
        variable.setncatts(
            _attributes(_band_attributes(band, layout.cells.dtype, layout.reference if heights else None))
        )
        variables.append(variable)
    return variables


def _band_attributes(band: Band, dtype: str, reference: Reference | None) -> dict[str, Any]:
    """`reference` is given for the band that holds its heights."""
    attributes: dict[str, Any] = {"long_name": band.description, **band.tags, "grid_mapping": _MAPPING}
    attributes["units"] = "m" if band.unit == "metre" else band.unit
    for name in {"flag_values", "flag_masks"} & band.tags.keys():
        # GDAL gives a list as text, and CF wants it in the variable's own type.
        with suppress(ValueError, OverflowError):
            attributes[name] = np.array(re.findall(r"[^{},\s]+", band.tags[name])).astype(dtype)
    if reference and (vertical := reference.vertical):
        attributes |= {"long_name": vertical.name, "units": _udunit(abs(vertical.unit), "m")}
    if (band.scale, band.offset) != (1, 0):
        attributes |= {"scale_factor": band.scale, "add_offset": band.offset}
    return attributes


def _udunit(factor: float, unit: str) -> str:
    return unit if factor == 1 else f"{factor:.15g} {unit}"


def _identifier(text: str) -> str:
    """CF's names are ASCII letters, digits and underscores, and start with a letter."""
    return re.sub(r"^[^A-Za-z]+", "", re.sub(r"[^A-Za-z0-9]+", "_", text))[:_LONGEST_NAME].rstrip("_")


def _attributes(values: Mapping[str, Any]) -> dict[str, Any]:
    # Text goes as bytes, or any accent would make it a NetCDF-4 string, which older readers skip.
    return {
        _identifier(name) or "tag": value.encode(errors="replace") if isinstance(value, str) else value
        for name, value in values.items()
        if value is not None and not (isinstance(value, str) and not value)
    }
