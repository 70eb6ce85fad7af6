"""What DXF and DGN share: one layer of mixed elements, and no CRS but that of a .prj beside the file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.transforms.operation import Remark

from ...model.layer import Opened
from .layer import STYLE, GeneralLayer, Levels, without_false_z

STRAIGHTENED = "curves become short straight lines"


def as_drawing(source: Input, layer: GeneralLayer, levels: Levels, texts: int, heard: Sequence[Remark]) -> Opened:
    path, remarks = layer.path, list(heard)
    if texts:
        message = (
            f"In {path.name}, {texts} texts become points. Their size and angle are in the field {STYLE} "
            "as they were, and are not turned to the new grid north."
        )
        remarks.append(Remark("texts-as-points", message, warning=True, count=texts))
    if world := _beside(path, ".wld"):
        message = f"{world.name} may move {path.name} to its place on the map, and is not applied."
        remarks.append(Remark("world-file-unused", message, warning=True))
    # A Shapefile of the same name owns the .prj, and may well have been converted from the drawing.
    prj = None if _beside(path, ".shp") else _beside(path, ".prj")
    layer = replace(layer, name=path.stem, crs=prj.read_text("utf-8-sig", "replace").strip() or None if prj else None)
    return Opened((without_false_z(source, layer, levels, remarks),), (prj,) if prj else (), tuple(remarks))


def _beside(path: Path, suffix: str) -> Path | None:
    return next((file for file in map(path.with_suffix, (suffix, suffix.upper())) if file.is_file()), None)
