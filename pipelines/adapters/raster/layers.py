"""Several variables, or the dates of one, as one raster in which each keeps its own meaning."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from melrica.pipelines.config.input_output import Input
from melrica.transforms.operation import Remark

from ..nodata import Survey
from .geobox import GeoBox, Window
from .meaning import evidence_in, interpret
from .read.file_surface import StoredSurface
from .read.units import vertical_in
from .surface import Band, Cells, Meaning, Surface, Values

HEIGHT_NAMES = re.compile(
    r"((normal|orthometric|ellipsoidal)_)?heights?|elev(ation)?|alt(itude)?|z|d[ets]m|topo(graphy)?|bathymetry|depth",
    re.IGNORECASE,
)
_HEIGHT_QUANTITIES = re.compile(
    r"(surface_|bedrock_)?altitude|sea_floor_depth_below_\w+"
    r"|height_above_(mean_sea_level|reference_ellipsoid|geopotential_datum)"
)


@dataclass(frozen=True)
class Layers:
    """Heights come first, in a layer for each band. `cells` has every layer's bands, in a type that holds them all."""

    grid: GeoBox
    cells: Cells
    layers: tuple[Surface, ...]

    def read(self, window: Window, surveys: list[Survey] | None = None) -> Values:
        return np.concatenate([layer.read(window, surveys) for layer in self.layers], dtype=self.cells.working_dtype)


def layers_of(
    variables: Sequence[StoredSurface], source: Input, crs: str | None, stated: Mapping[str, Any]
) -> tuple[list[StoredSurface], list[Remark]]:
    """Each variable with its meaning. `stated` has the user's word for some of them, by name."""
    if not variables[0].cells.bands[0].variable:
        surface, remarks = interpret(variables[0], source, crs)
        return [surface], remarks
    has_vertical = bool(vertical_in(crs) or vertical_in(source.crs))
    meanings = [stated.get(_name(one)) or source.values for one in variables]
    remarks, layers, unsure = [], list[StoredSurface](), []
    for variable, given in zip(variables, meanings, strict=True):
        # Like the bands of a GeoTIFF, those of a dimension called band need not be one quantity.
        is_alone = len(variables) == 1 and len({dict(band.position).get("band") for band in variable.cells.bands}) == 1
        meaning = given or (None if is_alone else _shown(variable))
        known = bool(meaning or is_alone)
        first: Any = replace(variable, cells=replace(variable.cells, bands=variable.cells.bands[:1]))
        first = (
            first if given or is_alone else replace(first, cells=replace(first.cells, meaning=meaning or "continuous"))
        )
        asked = {"values": given, "min_height": source.min_height if is_alone or meaning == "heights" else None}
        first, said = interpret(first, source.model_copy(update=asked), crs)
        remarks += said
        unsure += [] if known else [_name(variable)]
        whole = _with_all_its_bands(first, variable, first.cells.meaning if known else None)
        layers += map(whole.band, range(len(whole.cells.bands))) if whole.cells.meaning == "heights" else [whole]
    layers.sort(key=lambda layer: layer.cells.meaning != "heights")
    if unsure and layers[0].cells.meaning == "heights":
        message = (
            f"The heights are taken to be {_name(layers[0])}. The values of {', '.join(unsure)} are taken as other"
            " quantities, and no step changes them. If they are heights too, give them CF's standard_name for it,"
            " such as surface_altitude."
        )
        remarks.append(Remark("variables-not-heights", message, warning=has_vertical))
    return layers, remarks


def _name(variable: StoredSurface) -> str:
    about = variable.cells.bands[0].variable
    return about.name if about else ""


def _shown(variable: StoredSurface) -> Meaning | None:
    """Beside other variables, a length is not enough to show heights: their errors are lengths too."""
    first, *others = variable.cells.bands
    meaning, _ = evidence_in(replace(variable.cells, bands=(first,)), has_vertical=False)
    if meaning != "heights" or variable.cells.meaning:
        return meaning
    if quantity := first.tags.get("standard_name"):
        return "heights" if _HEIGHT_QUANTITIES.fullmatch(quantity) else "continuous"
    is_one_quantity = all(dict(band.position).get("band") == dict(first.position).get("band") for band in others)
    if is_one_quantity and HEIGHT_NAMES.fullmatch(_name(variable)):
        return "heights"
    return "continuous" if _name(variable) in ("separation", "standard_error") else None


def _with_all_its_bands(first: Any, variable: StoredSurface, meaning: Meaning | None) -> Any:
    """What was decided of a variable's first band holds for the others."""
    [decided] = first.cells.bands
    about = replace(decided.variable, meaning=meaning)
    bands = tuple(
        replace(
            decided,
            description=band.description,
            tags={**decided.tags, **dict(band.position)},
            position=band.position,
            variable=about,
        )
        for band in variable.cells.bands
    )
    may_be_classes = first.cells.may_be_classes and len(bands) == 1
    return replace(first, cells=replace(first.cells, bands=bands, meaning=meaning, may_be_classes=may_be_classes))


def stacked(layers: Sequence[Surface]) -> Surface:
    if len(layers) == 1:
        return layers[0]
    every, first = [layer.cells for layer in layers], layers[0].cells
    dtype, nodata = first.dtype, first.nodata
    if nodata is None or len({(cells.dtype, str(cells.nodata)) for cells in every}) > 1:
        dtype, nodata = np.result_type(*(cells.working_dtype for cells in every)).name, math.nan
    meanings = {cells.meaning for cells in every}
    meaning = first.meaning if len(meanings) == 1 or first.meaning == "heights" else "continuous"
    cells = replace(
        first,
        bands=tuple(_in_its_own_type(band, cells) for cells in every for band in cells.bands),
        dtype=dtype,
        nodata=nodata,
        meaning=None if None in meanings and meaning != "heights" else meaning,
        may_be_classes=False,
    )
    return Layers(layers[0].grid, cells, tuple(layers))


def _in_its_own_type(band: Band, cells: Cells) -> Band:
    assert band.variable is not None
    dtype, nodata = (cells.working_dtype.name, math.nan) if cells.nodata is None else (cells.dtype, cells.nodata)
    return replace(band, variable=replace(band.variable, dtype=dtype, nodata=nodata))
