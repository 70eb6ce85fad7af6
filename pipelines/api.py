"""Running or loading a pipeline file, applying steps to data in memory, and saving such data."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from melrica.transforms.area import Floats, bounds_of
from melrica.transforms.errors import InputError, MelricaError, MelricaWarning, PipelineError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Outside, Points

from .adapters.input_crs import declared_reference
from .config.document import Document
from .config.spelling import Spelling
from .files.environment import own_settings
from .metadata.record_lineage import limit_remarks
from .model.outcome import Written
from .model.plan import Part, Route
from .planning.pipeline import Pipeline, Request, load_pipeline
from .planning.routes import require_heights, resolve_route
from .running.batch import Observer, Options, run_pipeline
from .running.results import Result, Summary

if TYPE_CHECKING:
    import xarray

Labelled = TypeVar("Labelled", bound="xarray.DataArray | xarray.Dataset")
Steps = Sequence[str | Mapping[str, Any]]
"""As under `steps:` in a pipeline file, such as `[{"heights": {"to": "EPSG:5621"}}]`."""

_ARGUMENTS = Spelling({"input.crs": "`crs`", "input.height_fields": "`height_fields`"})


@own_settings()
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
    """Run a pipeline file, as `melrica run` does, and return what became of each input.

    Args:
        path: The pipeline file.
        overrides: Settings by dotted key, as for `--set`: `{"output.resolution": 30}`.
        workers: How many threads to use. By default, one for each core.
        chunk_size: Cells along the side of a raster chunk, or features or rows in a batch. It changes no result.
        scheduler: The address of a dask cluster to run on.
        force: Redo outputs that are up to date.
        check: Raise any failure, once every input has had its turn. If false, it is only in the summary.
    """
    _check_counts(workers=workers, chunk_size=chunk_size)
    pipeline, document = _read(path, overrides)
    summary = run_pipeline(pipeline, document, Options(workers, chunk_size, scheduler, force), Observer())
    if check and summary.failed:
        kind = PipelineError if summary.exit_status == 2 else InputError
        raise kind("\n".join(f"{result.input}: {result.error}" for result in summary.failed))
    return summary


@own_settings()
def load(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    chunk_size: int | None = None,
) -> Any:
    """Return a pipeline's result, unwritten: a lazy xarray Dataset for a raster, or else a dask-geopandas frame.

    Args:
        path: The pipeline file.
        layer: Which layer of a vector input to give, where it has several.
        overrides: Settings by dotted key, as for `--set`: `{"output.resolution": 30}`.
        chunk_size: Cells along the side of a raster chunk, or features or rows in a partition.
    """
    from .labelled.loading import load_result

    _check_counts(chunk_size=chunk_size)
    data, remarks = load_result(*_read(path, overrides), layer, chunk_size)
    _warn(remarks, depth=4)
    return data


@own_settings()
def save(
    data: Any,
    path: str | os.PathLike[str],
    *,
    metadata: Mapping[str, Any] | None = None,
    crs: Any = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> Result:
    """Publish data as a run would: whole or not at all, with its CRS, lineage, ISO record and report.

    Args:
        data: A DataArray, a Dataset, a GeoDataFrame, a dask-geopandas frame, or a dict of frames by layer name.
        path: The output. Its suffix chooses the format.
        metadata: As under `metadata:` in a pipeline file, such as `{"title": "Land"}`.
        crs: What the data's own CRS lacks, such as `EPSG:5621` for its heights.
        overrides: Further settings by dotted key: `{"output.compress": "deflate", "input.accuracy.vertical": 0.3}`.
        workers: How many threads to use where there is no `dask.distributed` client. By default, one for each core.
    """
    from .labelled.saving import save_data
    from .labelled.settings import pipeline_for

    _check_counts(workers=workers)
    result = save_data(data, pipeline_for(path, metadata, crs, overrides or {}), workers)
    _warn((Remark("saved", message, warning=True) for message in result.warnings), depth=4)
    return result


def transform_coordinates(
    x: ArrayLike, y: ArrayLike, z: ArrayLike | None = None, *, crs: Any, steps: Steps, outside: Outside = "error"
) -> tuple[Floats, ...]:
    """Return (x, y) or (x, y, z) in the shape given.

    Args:
        x, y: East and north, or longitude and latitude, in the units of `crs`.
        z: Heights, in the unit of the vertical CRS.
        crs: What the coordinates are in: a code such as `EPSG:27493+5780`, a name, WKT, or a pyproj object.
        steps: As under `steps:` in a pipeline file.
        outside: For points that a grid does not cover: `error`, or `drop` to give NaN.
    """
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
    route, _ = _resolve(part, steps=steps, crs=crs, outside=outside)
    assert route.chain is not None
    moved = route.chain.apply(points)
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
    """Return a new GeoDataFrame, worked out in parallel; or, for a dask-geopandas frame, a lazy one.

    Args:
        frame: A GeoDataFrame or a dask-geopandas frame. It is not changed.
        steps: As under `steps:` in a pipeline file.
        crs: What the frame's own CRS lacks, such as `EPSG:5780` for its heights.
        override_crs: Let `crs` contradict the data's own.
        height_fields: The columns that hold heights, to be converted like Z.
        outside: For features that a grid does not cover: `error`, or `drop` to leave them out.
        workers: How many threads to use for a GeoDataFrame. By default, one for each core.
    """
    from .adapters.vector.data_frames import describe_frame
    from .labelled.describing import is_frame
    from .labelled.passing_on import moved_frame, traced

    if not is_frame(frame):
        raise InputError(f"A {type(frame).__name__} is not a GeoDataFrame.", "Make one of it, with a geometry column.")
    _check_counts(workers=workers)
    fields = (height_fields,) if isinstance(height_fields, str) else tuple(height_fields)
    part, found = traced(frame, describe_frame(frame, fields))
    route, _ = _resolve(part, steps=steps, crs=crs, override_crs=override_crs, outside=outside)
    moved, remarks = moved_frame(frame, found, route, fields, outside, workers)
    _warn(remarks)
    return moved


def transform_raster(
    array: Labelled,
    *,
    steps: Steps,
    crs: Any = None,
    override_crs: bool = False,
    resolution: float | tuple[float, float] | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    resampling: str | None = None,
    outside: Outside = "error",
    values: str | Mapping[str, str] | None = None,
    nodata: float | None = None,
) -> Labelled:
    """Return a lazy, dask-backed DataArray or Dataset on the output grid, with NaN for nodata.

    Args:
        array: A DataArray or a Dataset on a regular grid, with x and y coordinates and any further dimensions.
        steps: As under `steps:` in a pipeline file.
        crs: What the array's own CRS lacks, such as `EPSG:5780` for its heights.
        override_crs: Let `crs` contradict the data's own.
        resolution: The cell size in the unit of the output's CRS, as one number or (x, y). By default, the input's.
        bounds: West, south, east and north in that unit. By default, all of the data.
        resampling: `bilinear` (the default), `nearest`, `cubic` or `average`.
        outside: For cells that a grid does not cover: `error`, or `drop` to give NaN.
        values: What the cells hold: `heights`, `classes` or `continuous`. For a Dataset, also a mapping by variable.
        nodata: A value for a missing cell that the array does not declare. NaN says that every value is real.
    """
    import xarray

    from .adapters.raster import data_arrays
    from .labelled.passing_on import labelled_raster, traced

    if not isinstance(array, xarray.DataArray | xarray.Dataset):
        raise InputError(
            f"A {type(array).__name__} is not a DataArray or a Dataset.", "Make one of it, with its coordinates."
        )
    gridding = {"resolution": resolution, "bounds": bounds, "resampling": resampling}
    with data_arrays.as_arguments():
        stated = None if crs is None else _text(crs)
        part, read = data_arrays.describe_array(
            array, crs=stated, override_crs=override_crs, values=values, nodata=nodata
        )
        part, found = traced(array, part)
        route, request = _resolve(
            part, steps=steps, crs=crs, override_crs=override_crs, outside=outside, output=gridding
        )
        assert route.chain is not None
        moved, layout = data_arrays.transform_array(array, part, route.chain, request.output, outside, route.epoch)
    read = data_arrays.still_true(read, array, moved)
    _warn(replace(remark, message=data_arrays.in_arguments(remark.message)) for remark in (*read, *layout.remarks))
    return labelled_raster(moved, found, route, layout)


def _read(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None) -> tuple[Pipeline, Document]:
    document = Document.read(Path(path))
    for key, value in (overrides or {}).items():
        document.set(key, value)
    return load_pipeline(document)


def _resolve(part: Part, **arguments: Any) -> tuple[Route, Request]:
    document = Document(arguments, "the call", Path.cwd())
    request = document.validate(Request)
    if request.makes_grid:
        raise PipelineError(
            "`grid` makes a raster file from a table.", "Use it in a pipeline file, with `run` or `load`."
        )
    try:
        require_heights([part], request.steps)
        route = resolve_route(part, declared_reference(request, part), request.steps, insist=request.override_crs)
    except MelricaError as error:
        cause = _ARGUMENTS.of(error.cause)
        raise type(error)(cause[:1].upper() + cause[1:], _ARGUMENTS.of(error.remedy)) from error
    assert route.chain is not None
    _warn([*route.remarks, *(remark for step in route.chain.operations for remark in step.about.remarks)], depth=4)
    return route, request


def _check_counts(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and count < 1:
            raise PipelineError(f"`{name}` is {count}.", "Give 1 or more, or leave it out.")


def _text(crs: Any) -> str:
    return crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs)


def _tallied(part: Part, unit: str, examined: int, tally: Any) -> Written:
    return Written(name=part.name, count=examined, bounds=None, unit=unit, examined=examined, tally=tally)


def _warn(remarks: Iterable[Remark], depth: int = 3) -> None:
    for remark in remarks:
        if remark.warning:
            warnings.warn(remark.message, MelricaWarning, stacklevel=depth)
