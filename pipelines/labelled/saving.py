"""`save`: labelled data as a task, which is carried out as a run's is."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from melrica.transforms.errors import InputError, MelricaError
from melrica.transforms.operation import Remark

from ..adapters.input_crs import declared_reference
from ..adapters.raster.arguments import in_python
from ..adapters.raster.formats import tile_index
from ..adapters.spool import Spooling
from ..adapters.table import TABLE
from ..adapters.table.formats import is_table
from ..config.input_output import Input, Output
from ..config.spelling import Spelling
from ..metadata.publisher import resolve_publisher
from ..metadata.python_data import PythonData
from ..model.lineage import Lineage
from ..model.outcome import Executor
from ..model.plan import Draft, Plan
from ..planning.make_plan import plan_to_write, refuse_overwriting
from ..planning.pipeline import Pipeline
from ..planning.routes import resolve_route
from ..running.executors import Cluster, current_client, open_executor
from ..running.results import Result, as_refusal
from ..running.sources import Sources
from ..running.task import Task, attempt
from .describing import described, is_frame, is_raster
from .origin import Loaded, Origin
from .parked import Parked
from .settings import changes_data, over_loaded, with_inherited_metadata
from .tracing import Trace, trace

_ARGUMENTS = Spelling({"input.crs": "`crs`", "output.path": "`path`"})
_SETTING = re.compile(r"`((?:input|output)\.\w+): ([^`]+)`")
# A whole word only: the file `input.values.tif` is the user's text.
_KEY = re.compile(r"(?<![\w/\\.\"-])`?((?:input|output)\.\w+)(?![\w/\\-]|\.\w)`?")
_KEYS = {f"{block}.{key}" for block, model in (("input", Input), ("output", Output)) for key in model.model_fields}
_OF_OUTPUTS = ("epoch-lost", "requirement-incomplete", "uncertainty-incomplete")
"""Warnings about the output that a loaded pipeline names, which is never written."""
_Layers = dict[str | None, tuple[Any, Trace]]


def save_data(data: Any, asked: Pipeline, workers: int | None) -> Result:
    try:
        layers: _Layers = {name: (each, trace(each)) for name, each in _by_name(data).items()}
        if loaded := _to_run_again(layers, asked):
            return _run_again(loaded, layers, asked, workers)
        result = _write(layers, asked, workers)
        return replace(result, warnings=tuple(map(_in_arguments, result.warnings)))
    except Warning:
        raise
    except Exception as error:
        refusal = as_refusal(error)
        raise type(refusal)(_in_arguments(str(refusal))) from error


def _by_name(data: Any) -> dict[str | None, Any]:
    if is_raster(data) or is_frame(data):
        return {None: data}
    if isinstance(data, Mapping) and data and all(isinstance(name, str) and is_frame(data[name]) for name in data):
        return dict(data)
    raise InputError(
        f"A {type(data).__name__} cannot be saved.",
        "Give a DataArray, a Dataset, a GeoDataFrame, a dask-geopandas frame, or a dict of frames by layer name.",
    )


def _to_run_again(layers: _Layers, asked: Pipeline) -> Loaded | None:
    """Data that is just what `load` gave is best made again from its files: only so is its whole budget known."""
    if None not in layers or changes_data(asked) or not (found := layers[None][1]).untouched:
        return None
    loaded = found.origins[0].loaded
    return loaded if loaded and (loaded.adapter is TABLE or not is_table(asked.output.path)) else None


def _run_again(loaded: Loaded, layers: _Layers, asked: Pipeline, workers: int | None) -> Result:
    pipeline = over_loaded(asked, loaded.job.pipeline)
    output = _output_of(pipeline, layers)
    plan = plan_to_write(loaded.adapter, replace(loaded.draft, pipeline=pipeline, output=output))
    sources = Sources.of(plan, loaded.job.paths, {file.path: file.state for file in loaded.sources.files})
    if client := current_client():
        return _publish(plan, sources, loaded.job.label, Cluster(client))
    with open_executor(workers) as executor:
        return _publish(plan, sources, loaded.job.label, executor)


def _write(layers: _Layers, asked: Pipeline, workers: int | None) -> Result:
    traces = [found for _, found in layers.values()]
    origins = list(dict.fromkeys(origin for found in traces for origin in found.origins))
    jobs = [each.loaded.job for origin in origins for each in origin.ancestry() if each.loaded]
    same = all(found.untouched and found.origins[0].loaded for found in traces)
    pipeline = with_inherited_metadata(asked, [job.pipeline.metadata for job in jobs], same)
    output, source = _output_of(pipeline, layers), pipeline.input
    spooling = Spooling(next(folder for folder in output.parents if folder.is_dir()), current_client(), workers)
    parked = None
    if None in layers and is_raster(layers[None][0]):
        parked = Parked(layers[None][0], spooling)
        layers = {None: (parked.data, traces[0])}
    with described(layers, pipeline, spooling) as (adapter, dataset), open_executor(workers) as pool:
        # A CRS that is overridden is not the one that the earlier operations led to.
        changed = any(found.may_be_changed for found in traces) or bool(origins and source.override_crs)
        routes = (
            resolve_route(part, declared_reference(source, part), (), source.override_crs) for part in dataset.parts
        )
        draft = Draft(
            pipeline=pipeline,
            dataset=PythonData(**vars(dataset), may_be_changed=changed),
            routes=tuple(replace(route, remarks=_ARGUMENTS.remarks(route.remarks)) for route in routes),
            output=output,
            stem=jobs[0].stem if same else output.stem,
            inputs=len(origins) + sum(not found.origins for found in traces),
        )
        history = tuple(origin.as_history(output.parent) for origin in origins)
        remarks = (*dataset.remarks, *dict.fromkeys(_unreported(origins, history)))
        plan = plan_to_write(adapter, replace(draft, history=history, dataset=replace(draft.dataset, remarks=remarks)))
        if parked:
            parked.compute()
        return _publish(plan, Sources.of(plan, (), {}), dataset.format, pool)


def _unreported(origins: Sequence[Origin], history: Sequence[Lineage]) -> Iterator[Remark]:
    """What `load` or a `transform_*` function warned of is in no report yet, and still holds of the data."""
    calls = {each.lineage.identifier for origin in origins for each in origin.ancestry()}
    for run in (run for run in history if run.identifier in calls):
        yield from _unreported(origins, run.history)
        yield from (Remark(one.code, one.message, warning=True) for one in run.warnings if one.code not in _OF_OUTPUTS)


def _output_of(pipeline: Pipeline, layers: _Layers) -> Path:
    output = tile_index(pipeline.output.path) if pipeline.output.tile_size else pipeline.output.path
    refuse_overwriting(output, [file for _, found in layers.values() for file in found.files])
    return output


def _publish(plan: Plan, sources: Sources, label: str, executor: Executor) -> Result:
    unique = uuid.uuid4().hex  # No run may take this output for its own, and skip its work.
    task = Task(plan, resolve_publisher(plan), sources, unique, unique, plan.pipeline.output.report, True, None)
    if isinstance(answer := attempt(task, executor), MelricaError):
        raise answer
    warnings = (*(warning.message for warning in answer.lineage.warnings), *answer.warnings)
    return Result(label, plan.output, "written", warnings)


def _in_arguments(message: str) -> str:
    message = _ARGUMENTS.of(message).replace("`override_crs: true`", "`input.override_crs: true`")
    message = _SETTING.sub(lambda found: f'`overrides={{"{found[1]}": {in_python(found[2])}}}`', message)
    message = _KEY.sub(lambda found: f'`overrides["{found[1]}"]`' if found[1] in _KEYS else found[0], message)
    return re.sub(r"^the (?=Data|frame)", "The ", message)
