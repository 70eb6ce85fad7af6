"""`load`: a pipeline's plan, as lazy data in place of a file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ..adapters.adapter import Adapter
from ..config.document import Document
from ..files.reading import check_readable
from ..metadata.source_files import resources_of
from ..model.outcome import Written
from ..model.plan import Draft, Plan
from ..planning.jobs import Job, find_jobs
from ..planning.make_plan import completed, make_draft
from ..planning.pipeline import Pipeline
from ..running.results import as_refusal
from ..running.sources import Sources, states_before_planning
from .origin import ATTRIBUTE, Loaded, Origin, Traits
from .seals import FrameSeal, RasterSeal
from .watch import Watch

_NAME = Path("the result of load")
_Start = Callable[[Plan, int, Traits], tuple[Origin, Watch]]


def load_result(
    pipeline: Pipeline, document: Document, layer: str | None, chunk_size: int | None
) -> tuple[Any, list[Remark]]:
    """The data, and all that is known of it before any value is computed."""
    batch = find_jobs(pipeline, document)
    remarks = [Remark("batch", message, warning=True) for message in batch.warnings]
    try:
        job = _only(batch.jobs)
        _refuse_features(job)
        check_readable(job.paths[0])
        before = states_before_planning(job.paths)
        adapter, draft = make_draft(job)
        loader, draft = _loader_for(adapter, job), _with_layer(draft, adapter, layer)

        def start(plan: Plan, count: int, traits: Traits) -> tuple[Origin, Watch]:
            sources = Sources.of(plan, job.paths, before)
            written = Written(name=plan.routes[0].part.name, count=count, bounds=None)
            origin = Origin.of(replace(plan, output=_NAME), written, False, loaded=Loaded(job, adapter, draft, sources))
            origin.traits = traits
            remarks.extend(plan.remarks)
            read = tuple(file for file in sources.files if file.role not in ("checkpoints", "settings"))
            return origin, Watch(origin.provenance(), tuple(resources_of(plan)), read)

        return loader(adapter, draft, start, chunk_size), remarks
    except Warning:
        raise
    except Exception as error:
        refusal = as_refusal(error)
        raise type(refusal)(document.explain(refusal)) from error


def _only(jobs: tuple[Job, ...]) -> Job:
    if len(jobs) > 1:
        raise PipelineError(
            f"The pipeline makes {len(jobs)} outputs, and `load` gives one result.",
            f"Choose an input with overrides={{'input.path': {str(jobs[0].paths[0])!r}}}, "
            "or join the tiles of a raster with `input.mosaic: true`.",
        )
    return jobs[0]


def _refuse_features(job: Job) -> None:
    if getattr(job.pipeline.output, "features", None):
        raise PipelineError(
            "`load` cannot give INSPIRE features, whose nested properties do not fit the columns of a frame.",
            "Use `run` to write them. For the converted layers, give "
            "overrides={'output': 'layers.gpkg'}: nothing is written there.",
        )


def _loader_for(adapter: Adapter, job: Job) -> Callable[[Adapter, Draft, _Start, int | None], Any]:
    loaders = {"raster": _raster, "gravity": _raster, "vector": _layer, "table": _table}
    if adapter.name not in loaders:
        raise PipelineError(
            f"`load` gives rasters, vector layers and tables, and {job.label} is none of these ({adapter.name}).",
            "Use `run`, and open its output.",
        )
    return loaders[adapter.name]


def _with_layer(draft: Draft, adapter: Adapter, name: str | None) -> Draft:
    """All the layers were planned together, as in a run: one may have the heights or the field that another lacks."""
    routes, path = {route.part.name: route for route in draft.routes}, draft.dataset.path
    spatial = [known for known, route in routes.items() if route.chain]
    choices = f"Give one of these as `layer`: {', '.join(spatial)}."
    if name is None and len(spatial) > 1:
        raise InputError(f"{path} has several layers, and a frame holds one.", choices)
    if name is not None and draft.dataset.kind == "raster":
        raise PipelineError(f"{path} is a raster, which has no layers.", "Leave `layer` out.")
    folded = {known.lower(): route for known, route in routes.items()}
    route = routes[spatial[0]] if name is None else routes.get(name) or folded.get(name.lower())
    if route is None:
        raise InputError(f"{path} has no layer named {name}.", choices)
    if route.chain is None:
        raise InputError(f"{name} is a table without geometries, so the pipeline does nothing to it.", choices)
    remarks = draft.dataset.remarks
    if name is None and (others := [known for known in routes if known != route.part.name]):
        message = f"The tables without geometries are left out: {', '.join(others)}."
        remarks += (Remark("layer-left-out", message, warning=True),)
    return replace(draft, routes=(route,), dataset=replace(draft.dataset, parts=(route.part,), remarks=remarks))


def _raster(adapter: Adapter, draft: Draft, start: _Start, chunk_size: int | None) -> Any:
    from ..adapters.raster.data_arrays import lazy_dataset
    from ..adapters.raster.write.layout import RasterLayout

    plan = completed(adapter, draft, adapter.lay_out(draft))
    assert isinstance(plan.layout, RasterLayout)
    origin, watch = start(plan, plan.layout.grid.window.size, Traits(epoch=plan.layout.epoch))
    data = lazy_dataset(plan.layout, plan.pipeline.outside, chunk_size, watch.rendering)
    for attributes in (data.attrs, *(data.variables[name].attrs for name in data.data_vars)):
        attributes[ATTRIBUTE] = watch.provenance
    origin.seal = RasterSeal(data, recompute=True)
    return data


def _layer(adapter: Adapter, draft: Draft, start: _Start, chunk_size: int | None) -> Any:
    from ..adapters.vector.frames.from_layer import LayerFrames, fit_frame
    from ..adapters.vector.lay_out import lay_out

    # The format that the pipeline names is not written, so what it cannot hold is no reason to refuse.
    plan = completed(adapter, draft, lay_out(replace(draft, output=draft.output.with_suffix(".gpkg")), fit_frame))
    return _frame(plan, LayerFrames.of(plan), start, chunk_size)


def _table(adapter: Adapter, draft: Draft, start: _Start, chunk_size: int | None) -> Any:
    from ..adapters.vector.frames.from_table import TableFrames

    plan = completed(adapter, draft, adapter.lay_out(replace(draft, output=draft.output.with_suffix(".parquet"))))
    return _frame(plan, TableFrames.of(plan, adapter.convert), start, chunk_size)


def _frame(plan: Plan, frames: Any, start: _Start, chunk_size: int | None) -> Any:
    from .frames import lazy_frame

    [route], layer, empty = plan.routes, frames.target.layer, frames.empty()
    traits = Traits(route.part.name, empty.index.name, layer.height_fields, route.epoch)
    origin, watch = start(plan, layer.count, traits)
    frame = lazy_frame(frames, frames.spans(chunk_size), empty, watch)
    origin.seal = FrameSeal(frame, recompute=True)
    return frame
