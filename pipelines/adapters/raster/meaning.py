"""What a raster's cells hold: heights, classes, or another quantity. `input.values` says, or else the file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark

from ..nodata import NoData
from .attributes import turned_over
from .geobox import Window
from .read.absent.sparse import SparseBlocks
from .read.file_surface import StoredSurface
from .read.units import is_stated, metres_in, unit_factor, vertical_in
from .surface import NODATA, Band, Cells, Meaning, Surface

KEY = ("input", "values")
_FLAGS = ("flag_values", "flag_masks", "flag_meanings")
_THEMATIC = re.compile(
    r"(LAYER_TYPE|DataType)=thematic|PCRASTER_VALUESCALE=VS_(NOMINAL|ORDINAL|BOOLEAN|LDD)", re.IGNORECASE
)
"""The marks of ERDAS, ArcGIS and PCRaster. Programs give them to DEMs of whole numbers too, so they settle nothing."""
_OF_HEIGHT = re.compile(r"altitude|height|elevation|depth|topogra|bathym|orograph|terrain", re.IGNORECASE)
_MAY_BE_HEIGHT = re.compile(rf"{_OF_HEIGHT.pattern}|\bmet(re|er)|\bfeet|\bfoot", re.IGNORECASE)
_OTHER_LENGTHS = re.compile(
    r"(?<![a-z])(precipitation|rain(fall)?|snow|evapo\w+ion|runoff|thickness|wave|subsidence|displacement)(?![a-z])",
    re.IGNORECASE,
)
_SAMPLE_SIDE = 128
_MOST_CLASSES = 100


def interpret(surface: StoredSurface, source: Input, crs: str | None) -> tuple[StoredSurface, list[Remark]]:
    """The surface, giving the values that its meaning calls for."""
    cells, name = surface.cells, surface.path.name
    has_vertical = bool(vertical_in(crs) or vertical_in(source.crs))
    meaning, evidence = (source.values, None) if source.values else evidence_in(cells, has_vertical)
    remarks = []
    if evidence:
        taken = "classes" if meaning == "classes" else "a quantity other than height"
        remarks.append(Remark("values-recognised", f"The cells were taken as {taken}, because {evidence}."))
    if meaning == "heights" and len(cells.bands) > 1:
        raise PipelineError(
            f"{name} has {len(cells.bands)} bands, and heights are converted one band at a time.",
            "Say which band holds the heights in input.band.",
            KEY,
        )
    if source.min_height is not None and (meaning == "classes" or len(cells.bands) > 1):
        message = f"input.min_height was not applied, because {name} is not one band of heights."
        remarks.append(Remark("min-height-unused", message, warning=True))
    if meaning == "classes":
        gaps = None if isinstance(surface.gaps, SparseBlocks) else surface.gaps  # An absent block is of class 0.
        return replace(surface, cells=replace(cells, meaning=meaning), gaps=gaps), remarks
    if cells.palette or any(band.legend for band in cells.bands):
        message = f"The colour table or legend of {name} was left out, because its cells are not taken as classes."
        remarks.append(Remark("legend-dropped", message, warning=not source.values and not has_vertical))
    if isinstance(surface.gaps, SparseBlocks):
        message = (
            f"{name} lacks some of its blocks, and has no nodata value. Those blocks became nodata."
            " If they stand for real zeros, set `input.nodata: .nan`."
        )
        remarks.append(Remark("sparse-blocks", message, warning=True))
    marks = _thematic_marks(cells.tags) | _thematic_marks(cells.bands[0].tags)
    if marks and not (source.values or cells.meaning or has_vertical):
        message = (
            f"The file is marked as thematic ({', '.join(marks.values())}), as some DEMs are too, and its cells were"
            " not taken as classes. If they are, set `input.values: classes`; if not, `heights` or `continuous`."
        )
        remarks.append(Remark("marked-thematic", message, warning=True))
    bands = tuple(_without_classes(band) for band in cells.bands)
    tags = {name: value for name, value in cells.tags.items() if name not in marks}
    surface = replace(surface, cells=replace(cells, bands=bands, tags=tags, palette=None, meaning=meaning))
    if len(bands) > 1:
        rule = None if cells.dtype.startswith("uint") else NoData(source.nodata, heights=False)
        return replace(surface, decoding=replace(surface.decoding, rule=rule)), remarks
    surface, converted = _as_real_numbers(surface, source, crs)
    return surface, remarks + converted


def evidence_in(cells: Cells, has_vertical: bool) -> tuple[Meaning | None, str | None]:
    """What the file shows, and how it does, where that is worth saying."""
    if cells.meaning:
        return cells.meaning, None
    if cells.palette:
        return "classes", "the file has a colour table"
    for band in cells.bands:
        if band.legend and band.legend.names_classes:
            return "classes", "the file has category names or a thematic attribute table"
        if any(flag in band.tags for flag in _FLAGS):
            return "classes", "the file lists flag values"
    if len(cells.bands) > 1:
        picture = cells.dtype == "uint8" or any(band.colour in ("red", "green", "blue") for band in cells.bands)
        return "continuous" if picture else None, None
    [band] = cells.bands
    if not has_vertical:
        quantity = band.tags.get("standard_name")
        if quantity and (not _OF_HEIGHT.search(quantity) or _OTHER_LENGTHS.search(quantity)):
            return "continuous", f"the file calls them {quantity}"
        title = f"{band.variable.name} {band.tags.get('long_name', '')}" if band.variable and not quantity else ""
        if other := _OTHER_LENGTHS.search(title):
            return "continuous", f"their name speaks of {other[0].lower()}"
        if is_stated(band.unit) and metres_in(band.unit) is None and not _MAY_BE_HEIGHT.search(band.unit):
            return "continuous", f"their unit is {band.unit}"
    return "heights", None


def _thematic_marks(tags: Mapping[str, str]) -> dict[str, str]:
    return {name: mark for name, value in tags.items() if _THEMATIC.fullmatch(mark := f"{name}={value}")}


def _without_classes(band: Band) -> Band:
    tags = {name: value for name, value in band.tags.items() if name not in (*_FLAGS, *_thematic_marks(band.tags))}
    return replace(band, tags=tags, legend=None, colour="gray" if band.colour == "palette" else band.colour)


def _as_real_numbers(surface: StoredSurface, source: Input, crs: str | None) -> tuple[StoredSurface, list[Remark]]:
    """One band is a surface of real numbers, whatever it is stored as."""
    cells, [band], name = surface.cells, surface.cells.bands, surface.path.name
    heights, own, stated = cells.meaning == "heights", vertical_in(crs), vertical_in(source.crs)
    vertical = (stated or own) if source.override_crs else (own or stated)
    certain = heights and bool(vertical or source.values)
    factor = unit_factor(name, band.unit, crs, source.crs, source.override_crs) if heights else 1.0
    packed, remarks = (band.scale, band.offset) != (1, 0), []
    if packed:
        message = f"Stored values were multiplied by {band.scale:g}, and {band.offset:g} was added, as the file says."
        remarks.append(Remark("values-scaled", message))
    if factor != 1:
        # Rain, snow and subsidence come in millimetres more often than heights do.
        doubtful = factor < 0.1 and not certain and not _OF_HEIGHT.search(band.tags.get("standard_name", ""))
        message = f"The band is in {band.unit}; its values were converted to metres."
        hint = " If they are not heights, set `input.values: continuous`. If they are, set `input.values: heights`."
        remarks.append(Remark("unit-converted", message + hint * doubtful, warning=doubtful))
    if source.min_height is not None:
        message = f"Cells below {source.min_height:g} became nodata, as input.min_height asks."
        remarks.append(Remark("min-height", message))
    unit = "metre" if factor != 1 else band.unit
    if heights and vertical and band.upward == (vertical.unit < 0):
        said = "heights, positive up" if band.upward else "depths, positive down"
        message = f"{name} says that its values are {said}. Their sign was changed, to fit {vertical.name}."
        remarks.append(Remark("sign-changed", message, warning=vertical is own))
        factor, band = -factor, replace(band, tags=turned_over(band.tags, not band.upward), upward=not band.upward)
    scale, offset = band.scale * factor, band.offset * factor
    metres = vertical.unit if vertical and heights else 1.0
    decoding = replace(
        surface.decoding,
        scales=(scale,),
        offsets=(offset,),
        min_height=source.min_height,
        rule=NoData(source.nodata, unit=scale * metres or 1.0, offset=offset * metres, heights=certain),
        surveyed=heights,
    )
    dtype = "float64" if cells.dtype == "float64" or (not heights and cells.working_dtype == "float64") else "float32"
    real = replace(band, unit=unit, colour="gray", scale=1.0, offset=0.0)
    cells = replace(
        cells,
        bands=(real,),
        dtype=dtype,
        nodata=_safe_nodata(cells.nodata, dtype),
        may_be_classes=heights and not (certain or packed or metres_in(band.unit)) and "int" in cells.dtype,
    )
    return replace(surface, cells=cells, decoding=decoding), remarks


def _safe_nodata(declared: float | None, dtype: str) -> float:
    """The input's own, unless a converted height could take that value, as it could 0."""
    if declared is None or declared > NODATA:
        return NODATA
    return float(np.maximum(declared, np.finfo(dtype).min, dtype="float64").astype(dtype))


def looks_like_classes(surface: Surface) -> bool:
    """Whether, in samples along the diagonal, a few values recur with jumps between them, as in no terrain."""
    whole, samples = surface.grid.window, []
    for part in (0.25, 0.5, 0.75):
        top, left = (max(0, int(size * part) - _SAMPLE_SIDE // 2) for size in whole.shape)
        window = Window(top, left, min(top + _SAMPLE_SIDE, whole.bottom), min(left + _SAMPLE_SIDE, whole.right))
        samples.append(surface.read(window)[0])
    codes, counts = np.unique(np.concatenate([values[np.isfinite(values)] for values in samples]), return_counts=True)
    if not 1 < codes.size <= min(_MOST_CLASSES, counts.sum() / 30):
        return False
    changes = np.abs(np.concatenate([np.diff(values, axis=axis).ravel() for values in samples for axis in (0, 1)]))
    steps = changes[changes > 0]
    patchy, scattered = np.count_nonzero(changes == 0) > steps.size, codes.size < np.ptp(codes) / 2
    # From one cell to the next, terrain seldom covers so much of its relief.
    jumps = np.count_nonzero(steps > max(1, np.ptp(codes) / 8))
    return bool((patchy or scattered) and jumps > steps.size / (8 if patchy and codes.size <= 16 else 3))
