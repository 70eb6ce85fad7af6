"""A raster's cells as CF's variables: their names, attributes and axes."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray

from melrica.transforms.crs.reference import Horizontal, Reference

from ..attributes import typed
from ..geobox import GeoBox
from ..surface import MEANING_TAG, Band, Cells, Variable
from .axes import Plane
from .variables import CATEGORY_NAMES

_LONGEST_NAME = 200


@dataclass(frozen=True)
class Labelled:
    """One variable of an output. It holds these `bands` of the cells."""

    name: str
    bands: slice
    about: Variable
    attributes: dict[str, Any]

    def stored(self, values: NDArray[Any], cells: Cells) -> NDArray[Any]:
        """Its own part of some rendered cells, in its own shape and type."""
        own = values[self.bands]
        if (self.about.dtype, str(self.about.nodata)) != (cells.dtype, str(cells.nodata)):
            assert self.about.nodata is not None
            own = np.where(is_empty(own, cells.nodata), self.about.nodata, own).astype(self.about.dtype)
        return own.reshape(*self.about.shape, *own.shape[1:])


def is_empty(values: NDArray[Any], nodata: float | None) -> NDArray[np.bool_]:
    if nodata is None:
        return np.zeros(values.shape, bool)
    return np.isnan(values) if np.isnan(nodata) else values == values.dtype.type(nodata)


def label_variables(cells: Cells, reference: Reference, heights: bool, taken: Collection[str]) -> list[Labelled]:
    """With `heights`, the first band holds them. No variable gets a name that is `taken`."""
    found: list[Labelled] = []
    names = {*taken, *cells.companions}
    # By name: from Python 3.13 on, two variables whose nodata is NaN are never equal.
    keys = [band.variable.name if band.variable else number for number, band in enumerate(cells.bands)]
    for _, numbered in groupby(enumerate(cells.bands), lambda pair: keys[pair[0]]):
        (first, band), *rest = numbered
        meaning = ("heights" if first == 0 else "continuous") if heights else cells.meaning
        about = band.variable or Variable("", meaning=meaning)
        about = about if about.dtype else replace(about, dtype=cells.dtype, nodata=cells.nodata)
        name = _name(band, about, first, cells)
        while name in names:
            name = f"{name}_{first + 1}"
        names.add(name)
        attributes = _attributes(band, about, name, reference)
        found.append(Labelled(name, slice(first, first + 1 + len(rest)), about, attributes))
    renamed = {one.about.name: one.name for one in found}
    for one in found:
        listed = str(one.attributes.pop("ancillary_variables", "")).split()
        if there := [renamed.get(name, name) for name in listed if name in renamed or name in cells.companions]:
            one.attributes["ancillary_variables"] = " ".join(there)
    return found


def _name(band: Band, about: Variable, index: int, cells: Cells) -> str:
    """The heights of a raster of one band are `height`, whatever its source called them."""
    if not band.variable:
        return identifier(band.description) or ("height" if about.meaning == "heights" else f"band_{index + 1}")
    own = "height" if len(cells.bands) == 1 and about.meaning == "heights" else about.name
    return identifier(about.label or own) or f"band_{index + 1}"


def _attributes(band: Band, about: Variable, name: str, reference: Reference) -> dict[str, Any]:
    vertical = reference.vertical if about.meaning == "heights" else None
    title = vertical.name if vertical else (about.name if band.variable else band.description) or name.replace("_", " ")
    attributes: dict[str, Any] = {"long_name": title, **{key: typed(value) for key, value in band.tags.items()}}
    for key, _ in band.position:
        attributes.pop(key, None)
    unit = udunit(abs(vertical.unit), "m") if vertical else "m" if band.unit == "metre" else band.unit
    attributes |= {"units": unit} if unit else {}
    for key in {"flag_values", "flag_masks"} & attributes.keys():
        # GDAL gives a list as text, and CF wants it in the variable's own type.
        with suppress(ValueError, OverflowError):
            codes = attributes[key]
            codes = np.array(re.findall(r"[^{},\s]+", codes), float) if isinstance(codes, str) else np.ravel(codes)
            attributes[key] = codes.astype(about.dtype)
    if band.legend and (names := band.legend.by_code(about.nodata)):
        words = [_word(text) for text in names.values()]
        attributes |= {"flag_values": np.array(list(names)).astype(about.dtype), "flag_meanings": " ".join(words)}
        if words != list(names.values()):
            attributes[CATEGORY_NAMES] = "\n".join(" ".join(text.split()) for text in names.values())
    if (band.scale, band.offset) != (1, 0):
        attributes |= {"scale_factor": band.scale, "add_offset": band.offset}
    if about.meaning in ("classes", "continuous"):
        attributes[MEANING_TAG] = about.meaning
    return attributes


def plane_for(horizontal: Horizontal) -> Plane:
    return Plane("lat", "lon") if horizontal.kind == "geographic" and horizontal.unit == 1 else Plane("y", "x")


def axes_of(grid: GeoBox, horizontal: Horizontal, plane: Plane) -> dict[str, xarray.Variable]:
    """The centres of the cells. A rotated grid has none, and is placed by its GeoTransform."""
    if plane_for(horizontal).x == "lon":
        y, x = ("latitude", "degrees_north"), ("longitude", "degrees_east")
    else:
        unit = udunit(horizontal.unit, "degree" if horizontal.kind == "geographic" else "m")
        y, x = ("projection_y_coordinate", unit), ("projection_x_coordinate", unit)
    t = grid.transform
    described = ((plane.y, y, "Y", grid.height, t.f, t.e), (plane.x, x, "X", grid.width, t.c, t.a))
    return {
        name: xarray.Variable(
            name,
            edge + step * (np.arange(size) + 0.5),
            {"standard_name": meaning, "units": unit, "axis": axis},
            {"_FillValue": None},
        )
        for name, (meaning, unit), axis, size, edge, step in described
        if not (t.b or t.d)
    }


def udunit(factor: float, unit: str) -> str:
    return unit if factor == 1 else f"{factor:.15g} {unit}"


def identifier(text: str) -> str:
    """CF's names are ASCII letters, digits and underscores, and start with a letter."""
    return re.sub(r"^[^A-Za-z]+", "", re.sub(r"[^A-Za-z0-9]+", "_", text))[:_LONGEST_NAME].rstrip("_")


def _word(text: str) -> str:
    """As flag_meanings may spell it."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9_.+@-]+", "_", plain.strip()) or "_"


def cf_globals(inherited: Mapping[str, str], tags: Mapping[str, str], title: str) -> dict[str, Any]:
    """CF's `source` is how the original data was made, so the input's own is kept; `history` grows by a line."""
    software = f"Melrica {tags.get('MELRICA_VERSION', '')}".strip()
    history = (inherited.get("history"), f"{software}: {tags.get('MELRICA_LINEAGE', 'converted')}")
    return {
        **{key: typed(value) for key, value in {**inherited, **tags}.items()},
        "Conventions": "CF-1.9",
        "title": str(inherited.get("title") or title),
        "source": str(inherited.get("source") or f"{software}, from {tags.get('MELRICA_SOURCE', 'a raster')}"),
        "history": "\n".join(filter(None, history)),
    }
