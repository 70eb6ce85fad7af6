"""Making the plan for one job."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ...transforms.errors import PipelineError
from ...transforms.operation import Remark
from ...transforms.recognition import recognise
from ...transforms.reference import Reference
from ..adapters import adapter_named
from ..metadata.lineage import LINEAGE_SUFFIX, Lineage, beside, read_lineage
from ..metadata.sources import files_read, is_intact
from ..plan import Draft, Part, Plan, Route
from ..sidecars import outdated_by, sidecars_of
from .declared import declared_reference
from .inputs import adapter_for, check_readable, describe_input, makes_grid
from .jobs import Job
from .requirements import check_requirements
from .routes import require_heights, resolve_route


def make_plan(job: Job) -> Plan:
    pipeline, source = job.pipeline, job.pipeline.input
    check_readable(job.paths[0])
    adapter = "gravity" if makes_grid(pipeline) else adapter_for(source, job.paths[0], job.output)
    dataset = describe_input(source, job.paths, adapter)
    history, remarks = _history(job.paths)
    spatial = [part for part in dataset.parts if part.spatial]
    require_heights(spatial, pipeline.steps)
    routes = tuple(
        resolve_route(
            part,
            declared_reference(source, part, _earlier_crs(history, job, part)),
            pipeline.steps,
            source.override_crs,
        )
        if part.spatial
        else Route(part, None)
        for part in dataset.parts
    )
    files = [*dataset.files, *(file for path in job.paths for file in (path, *sidecars_of(path)))]
    dataset = replace(dataset, files=tuple(dict.fromkeys(files)), remarks=(*dataset.remarks, *remarks))
    draft = Draft(pipeline=pipeline, dataset=dataset, routes=routes, output=job.output, history=history)
    _refuse_overwriting(job.output, dataset.files)
    plan = Plan(**vars(draft), adapter=adapter, layout=adapter_named(adapter).lay_out(draft))
    _refuse_overwriting(job.output, files_read(plan))
    return replace(plan, dataset=replace(dataset, remarks=(*dataset.remarks, *check_requirements(plan))))


def _history(paths: tuple[Path, ...]) -> tuple[tuple[Lineage, ...], list[Remark]]:
    history, remarks = [], []
    for path in paths:
        if (lineage_path := beside(path, LINEAGE_SUFFIX)).exists():
            lineage = read_lineage(lineage_path)
            # A renamed output keeps its history, as long as its lineage was renamed with it.
            data = [entry for entry in lineage.outputs if entry.role == "data"]
            renamed = {entry.path: _renamed(entry.path, lineage.output, path) for entry in data}
            if all(is_intact(renamed[entry.path], entry, lineage_path) for entry in data):
                history.append(lineage)
            else:
                message = f"{path.name} has changed since its lineage was written, so that history is not carried on."
                remarks.append(Remark("stale-lineage", message, warning=True))
    return tuple(history), remarks


def _renamed(listed: str, listed_main: str, main: Path) -> Path:
    sibling = "/" not in listed and Path(listed).stem == Path(listed_main).stem
    return main.with_suffix(Path(listed).suffix) if sibling else main.parent / listed


def _earlier_crs(history: tuple[Lineage, ...], job: Job, part: Part) -> Reference | None:
    # With its columns named anew, a table's x, y and z need not be the ones that the lineage describes.
    source = job.pipeline.input
    if len(history) != len(job.paths) or (source.columns and source.override_crs):
        return None
    found = {
        layer.crs.wkt
        for lineage in history
        for layer in lineage.layers
        if layer.crs and (len(lineage.layers) == 1 or layer.name == part.name)
    }
    return recognise(found.pop()).reference if len(found) == 1 else None


def _refuse_overwriting(output: Path, read: Collection[Path]) -> None:
    if output.is_dir():
        raise PipelineError(
            f"The output {output} is a folder.", "Give a file name with an extension.", ("output", "path")
        )
    for replaced in (output, *outdated_by(output)):
        if replaced.exists() and any(path.exists() and replaced.samefile(path) for path in read):
            raise PipelineError(
                f"The output would replace {replaced}, which is an input.",
                "Give another output path.",
                ("output", "path"),
            )
