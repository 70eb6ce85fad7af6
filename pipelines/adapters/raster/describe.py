"""What a raster holds: from its header alone, except that a grid of text is checked from end to end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from .layers import layers_of, stacked
from .read.file_surface import StoredSurface
from .read.gdal import is_labelled
from .read.header import Header, read_header
from .read.header_cache import headers_of
from .read.mosaic import Mosaic
from .read.units import horizontal_in
from .surface import RasterPart, Surface

_NOT_FOR_RASTERS = ("height_fields", "columns", "encoding", "delimiter", "decimal", "geometry")


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    for key in _NOT_FOR_RASTERS:
        if getattr(source, key):
            raise PipelineError(
                f"{paths[0].name} is a raster, to which input.{key} does not apply.", "Remove it.", ("input", key)
            )
    headers = headers_of(source, paths, partial(header_at, source))
    part, remarks = part_of(headers, source, {})
    return Dataset(
        path=source.path if len(headers) > 1 else paths[0],
        kind="raster",
        format=f"mosaic of {len(headers)} tiles" if len(headers) > 1 else headers[0].format,
        files=tuple(dict.fromkeys(file for header in headers for file in header.surface.files)),
        parts=(part,),
        remarks=remarks,
    )


def part_of(
    headers: Sequence[Header], source: Input, meanings: Mapping[str, str]
) -> tuple[RasterPart, tuple[Remark, ...]]:
    """The one way from headers to a raster, for files and arrays. `meanings` is input.values by variable."""
    crs, several = _shared_crs(headers, source), len(headers) > 1
    sheets, remarks = zip(
        *(layers_of((header.surface, *header.further), source, header.crs or crs, meanings) for header in headers),
        strict=True,
    )
    surface = stacked(_joined(sheets, _turn(source.crs, crs)) if several else sheets[0])
    part = RasterPart(
        name="the mosaic" if several else headers[0].surface.path.name,
        kind="raster",
        crs=crs,
        epoch=_shared_epoch(headers),
        bounds=surface.grid.bounds,
        has_heights=surface.cells.meaning == "heights",
        count=surface.grid.window.size,
        surface=surface,
    )
    said = (remark for header, more in zip(headers, remarks, strict=True) for remark in (*header.remarks, *more))
    return part, tuple(dict.fromkeys(said))


def header_at(source: Input, path: Path) -> Header:
    if is_labelled(path):
        from .cf.header import read_store

        if header := read_store(source, path):
            return header
    return read_header(source, path)


def _joined(sheets: Sequence[Sequence[StoredSurface]], turn: float | None) -> list[Surface]:
    """A mosaic of each layer."""

    def contents(layers: Sequence[StoredSurface]) -> object:
        named = len(layers) > 1
        return [
            (named and layer.cells.bands[0].description, {b.position for b in layer.cells.bands}) for layer in layers
        ]

    for layers in sheets:
        if contents(layers) != contents(sheets[0]):
            raise InputError(
                f"{layers[0].path} and {sheets[0][0].path} differ in their variables or their dates, so they are not"
                " one surface.",
                "Convert them apart.",
            )
    return [Mosaic.of(tiles, turn) for tiles in zip(*sheets, strict=True)]


def _shared_crs(headers: Sequence[Header], source: Input) -> str | None:
    if len(headers) == 1:
        return headers[0].crs
    # input.crs speaks for a tile that states none.
    placed = horizontal_in(source.crs) is not None
    stating = [header for header in headers if header.crs or not placed] or headers
    first = stating[0]
    for crs, header in {header.crs: header for header in stating}.items():
        if crs != first.crs and not source.override_crs and not _same_crs(crs, first.crs):
            raise InputError(
                f"{header.surface.path.name} and {first.surface.path.name} do not state the same CRS, so they are"
                " not one surface.",
                "Convert them apart or, if one is mislabelled, give input.crs with `override_crs: true`.",
            )
    return first.crs


def _shared_epoch(headers: Sequence[Header]) -> float | None:
    epochs = {header.epoch: header.surface.path.name for header in headers if header.epoch}
    if len(epochs) > 1:
        found = " and ".join(f"{name} states {epoch:g}" for epoch, name in list(epochs.items())[:2])
        raise InputError(f"The tiles differ in their coordinate epoch: {found}.", "Convert them apart.")
    return next(iter(epochs), None)


def _same_crs(first: str | None, second: str | None) -> bool:
    return bool(first and second and recognise(first).reference == recognise(second).reference)


def _turn(stated: str | None, own: str | None) -> float | None:
    horizontal = horizontal_in(stated) or horizontal_in(own)
    return 360 / horizontal.unit if horizontal and horizontal.kind == "geographic" else None
