"""What a raster holds: from its header alone, except that a grid of text is checked from end to end."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Horizontal
from melrica.transforms.errors import InputError, PipelineError

from .meaning import interpret
from .read.header import Header, read_header
from .read.header_cache import headers_of
from .read.mosaic import Mosaic
from .read.truncation import check_whole
from .surface import RasterPart, Surface

_NOT_FOR_RASTERS = ("height_fields", "columns", "encoding", "delimiter", "decimal", "geometry")


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    for key in _NOT_FOR_RASTERS:
        if getattr(source, key):
            raise PipelineError(
                f"{paths[0].name} is a raster, to which input.{key} does not apply.", "Remove it.", ("input", key)
            )
    headers = headers_of(source, paths, lambda path: read_header(source, path, _check_netcdf))
    crs, several = _shared_crs(headers, source), len(headers) > 1
    tiles, remarks = zip(*(interpret(header.surface, source, header.crs or crs) for header in headers), strict=True)
    surface: Surface = Mosaic.of(tiles, _turn(source.crs, crs)) if several else tiles[0]
    part = RasterPart(
        name="the mosaic" if several else paths[0].name,
        kind="raster",
        crs=crs,
        epoch=_shared_epoch(headers),
        bounds=surface.grid.bounds,
        has_heights=surface.cells.meaning == "heights",
        count=surface.grid.window.size,
        surface=surface,
    )
    said = (remark for header, more in zip(headers, remarks, strict=True) for remark in (*header.remarks, *more))
    return Dataset(
        path=source.path if several else paths[0],
        kind="raster",
        format=f"mosaic of {len(headers)} tiles" if several else headers[0].format,
        files=tuple(dict.fromkeys(file for header in headers for file in header.surface.files)),
        parts=(part,),
        remarks=tuple(dict.fromkeys(said)),
    )


def _check_netcdf(dataset: Any, path: Path) -> None:
    if dataset.driver == "netCDF" and path.suffix.lower() not in (".zip", ".gz"):
        from .write.netcdf import check_axes

        check_whole(dataset, path)
        check_axes(path, dataset.tags(1).get("NETCDF_VARNAME", ""))


def _shared_crs(headers: Sequence[Header], source: Input) -> str | None:
    if len(headers) == 1:
        return headers[0].crs
    # input.crs speaks for a tile that states none.
    placed = _horizontal(source.crs) is not None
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


def _horizontal(crs: str | None) -> Horizontal | None:
    with suppress(InputError):
        return recognise(crs).reference.horizontal if crs else None
    return None


def _same_crs(first: str | None, second: str | None) -> bool:
    return bool(first and second and recognise(first).reference == recognise(second).reference)


def _turn(stated: str | None, own: str | None) -> float | None:
    horizontal = _horizontal(stated) or _horizontal(own)
    return 360 / horizontal.unit if horizontal and horizontal.kind == "geographic" else None
