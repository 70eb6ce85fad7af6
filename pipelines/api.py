"""Running a pipeline file, and applying steps to data in memory."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from melrica.transforms.area import Floats, bounds_of
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, MelricaError, MelricaWarning, PipelineError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Outside, Points

from .adapters.input_crs import declared_reference
from .config.document import Document
from .metadata.record_lineage import limit_remarks
from .model.outcome import Written
from .model.plan import Part
from .planning.pipeline import Request, load_pipeline
from .planning.routes import require_heights, resolve_route
from .running.batch import Observer, Options, run_pipeline
from .running.results import Summary

if TYPE_CHECKING:
    import xarray

Steps = Sequence[str | Mapping[str, Any]]
"""As under `steps:` in a pipeline file, such as `[{"heights": {"to": "EPSG:5621"}}]`."""


def run(
    path: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    check: bool = True,
) -> Summary:
    """Run a pipeline file, as `melrica run` does. `overrides` is `--set`: `{"output.resolution": 30}`.

    Once every input has had its turn, a failure is raised unless `check` is false.
    """
    _check_counts(workers=workers, chunk_size=chunk_size)
    document = Document.read(Path(path))
    for key, value in (overrides or {}).items():
        document.set(key, value)
    pipeline, document = load_pipeline(document)
    summary = run_pipeline(pipeline, document, Options(workers, chunk_size, scheduler, force), Observer())
    if check and summary.failed:
        kind = PipelineError if summary.exit_status == 2 else InputError
        raise kind("\n".join(f"{result.input}: {result.error}" for result in summary.failed))
    return summary


def transform_coordinates(
    x: ArrayLike, y: ArrayLike, z: ArrayLike | None = None, *, crs: Any, steps: Steps, outside: Outside = "error"
) -> tuple[Floats, ...]:
    """Return (x, y) or (x, y, z) in the shape given; x is east or longitude. Dropped points are NaN."""
    given = (np.ma.filled(np.ma.asarray(axis, np.float64), np.nan) for axis in (x, y, z) if axis is not None)
    try:
        axes = np.broadcast_arrays(*given)
    except (ValueError, TypeError) as error:
        raise InputError("x, y and z are not numbers, or arrays of numbers of one shape.", "Check them.") from error
    points = Points(axes[0].ravel(), axes[1].ravel(), None if z is None else axes[2].ravel())
    heights = np.empty(0) if points.z is None else points.z[np.isfinite(points.z)]
    part = Part(
        name="the data",
        kind="vector",
        bounds=bounds_of(points.x, points.y),
        z_range=(heights.min(), heights.max()) if heights.size else None,
        has_heights=z is not None,
    )
    chain, _ = _resolve(part, steps=steps, crs=crs, outside=outside)
    moved = chain.apply(points)
    kept = moved.screen(points, outside)
    _warn(limit_remarks(_tallied(part, "points", points.x.size, moved.tally(kept))))
    results = (axis for axis in (moved.x, moved.y, moved.z) if axis is not None)
    return tuple(np.where(kept, axis, np.nan).reshape(axes[0].shape) for axis in results)


def transform_frame(
    frame: Any,
    *,
    steps: Steps,
    crs: Any = None,
    override_crs: bool = False,
    height_fields: Sequence[str] = (),
    outside: Outside = "error",
    workers: int | None = None,
) -> Any:
    """Return a new GeoDataFrame, worked out in parallel; or, for a dask-geopandas frame, a lazy one."""
    from .adapters.vector import data_frames

    if not (hasattr(frame, "columns") and hasattr(type(frame), "crs")):
        raise InputError(f"A {type(frame).__name__} is not a GeoDataFrame.", "Make one of it, with a geometry column.")
    _check_counts(workers=workers)
    fields = (height_fields,) if isinstance(height_fields, str) else tuple(height_fields)
    part = data_frames.describe_frame(frame, fields)
    chain, _ = _resolve(part, steps=steps, crs=crs, override_crs=override_crs, outside=outside)
    moved, tally = data_frames.transform_frame(frame, chain, height_fields=fields, outside=outside, workers=workers)
    _warn(Remark("limit", f"{count:,} vertices lie {limit.text}.", True) for limit, count in tally.items())
    return moved


def transform_raster(
    array: xarray.DataArray,
    *,
    steps: Steps,
    crs: Any = None,
    override_crs: bool = False,
    resolution: float | tuple[float, float] | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    resampling: str | None = None,
    outside: Outside = "error",
) -> xarray.DataArray:
    """Return a lazy, dask-backed DataArray on the output grid, with NaN for nodata."""
    import xarray

    from .adapters.raster import data_arrays

    if not isinstance(array, xarray.DataArray):
        raise InputError(f"A {type(array).__name__} is not a DataArray.", "Give one variable, with its coordinates.")
    gridding = {"resolution": resolution, "bounds": bounds, "resampling": resampling}
    part = data_arrays.describe_array(array, crs=None if crs is None else _text(crs), override_crs=override_crs)
    chain, request = _resolve(part, steps=steps, crs=crs, override_crs=override_crs, outside=outside, output=gridding)
    return data_arrays.transform_array(array, part, chain, request.output, outside)


def _resolve(part: Part, **arguments: Any) -> tuple[Chain, Request]:
    document = Document(arguments, "the call", Path.cwd())
    request = document.validate(Request)
    if request.makes_grid:
        raise PipelineError("`grid` makes a raster file from a table.", "Use it in a pipeline file.")
    try:
        require_heights([part], request.steps)
        route = resolve_route(part, declared_reference(request, part), request.steps, insist=request.override_crs)
    except MelricaError as error:
        raise type(error)(_as_arguments(error.cause), _as_arguments(error.remedy)) from error
    assert route.chain is not None
    _warn([*route.remarks, *(remark for step in route.chain.operations for remark in step.about.remarks)], depth=4)
    return route.chain, request


def _check_counts(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and count < 1:
            raise PipelineError(f"`{name}` is {count}.", "Give 1 or more, or leave it out.")


def _as_arguments(message: str) -> str:
    """A call has arguments where a pipeline file has keys under `input`."""
    message = re.sub(r"`?input\.(crs|height_fields)`?", r"`\1`", message.removesuffix(" (--from, for convert)."))
    return message[:1].upper() + message[1:] + "." * (message[-1:] not in ".?\n")


def _text(crs: Any) -> str:
    return crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs)


def _tallied(part: Part, unit: str, examined: int, tally: Any) -> Written:
    return Written(name=part.name, count=examined, bounds=None, unit=unit, examined=examined, tally=tally)


def _warn(remarks: Iterable[Remark], depth: int = 3) -> None:
    for remark in remarks:
        if remark.warning:
            warnings.warn(remark.message, MelricaWarning, stacklevel=depth)
