"""Making the plan for one job."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ..adapters.adapter import Adapter
from ..adapters.features import FEATURES
from ..adapters.gravity import GRAVITY
from ..adapters.input_crs import declared_reference
from ..adapters.options import AbsentHeightField
from ..adapters.raster.formats import writes_a_folder
from ..adapters.registry import describe_input, kind_for, outdated_by, refuse_keys_of_others, sidecars_of
from ..adapters.table import TABLE
from ..adapters.table.columns.height_names import doubt_about_heights
from ..adapters.vector import VECTOR
from ..adapters.vector.formats import holds_vectors
from ..config.input_output import Input
from ..files.reading import check_readable
from ..metadata.history import earlier_crs, history_of
from ..metadata.source_files import files_read
from ..model.lineage import Lineage
from ..model.plan import Dataset, Draft, Layout, Part, Plan, Route
from ..steps import NormalHeights
from .height_fields import has_fields
from .jobs import Job
from .output_names import OUTPUT_KEY, slash_advice
from .requirements import check_requirements
from .routes import require_heights, resolve_route
from .uncertainty import with_uncertainty


def make_plan(job: Job) -> Plan:
    check_readable(job.paths[0])
    refuse_overwriting(job.output, job.paths)
    if not job.output.suffix:
        remedy = f"{slash_advice(job.pipeline)} If you mean a file, add the extension of its format."
        raise PipelineError(f"{job.output.name} has no extension.", remedy, OUTPUT_KEY)
    return plan_to_write(*make_draft(job))


def make_draft(job: Job) -> tuple[Adapter, Draft]:
    adapter, dataset, source = _describe_in_batch(job, job.pipeline.input)
    pipeline = job.pipeline.model_copy(update={"input": source})
    refuse_keys_of_others(adapter, pipeline.output, job.paths[0])
    paths = _paths_used(job, dataset)
    history, remarks = history_of(paths)
    files = _with_sidecars(paths)
    unused = {*_with_sidecars([*{*job.paths} - {*paths}])} - {*files}
    files = list(dict.fromkeys([*dataset.files, *files]))
    if unused:
        files = [file for file in files if unused.isdisjoint((file, *file.parents))]
    # If it lacks a height field, another file of the batch has heights.
    if source == job.pipeline.input or not has_fields(source, job.paths[0]):
        require_heights([part for part in dataset.parts if part.spatial], pipeline.steps)
    draft = Draft(
        pipeline=pipeline,
        dataset=replace(dataset, files=tuple(files), remarks=(*job.remarks, *dataset.remarks, *remarks)),
        routes=tuple(_route(job, part, history) for part in dataset.parts),
        output=job.output,
        stem=job.stem,
        history=history,
        inputs=len(paths),
    )
    return adapter, draft


def _paths_used(job: Job, dataset: Dataset) -> tuple[Path, ...]:
    """A file of a data set is no source of the output if none of its layers is taken."""
    if not _is_data_set(job):
        return job.paths
    from ..adapters.vector.data_set import as_stored

    used = {as_stored(part).path for part in dataset.parts}
    return tuple(path for path in job.paths if path in used) if used <= {*job.paths} else job.paths


def _with_sidecars(paths: Sequence[Path]) -> list[Path]:
    return [file for path in paths for file in (path, *sidecars_of(path))]


def plan_to_write(adapter: Adapter, draft: Draft) -> Plan:
    plan = completed(adapter, draft, adapter.lay_out(draft))
    refuse_overwriting(plan.output, files_read(plan))
    return plan


def completed(adapter: Adapter, draft: Draft, layout: Layout) -> Plan:
    plan = with_uncertainty(Plan(**vars(draft), adapter=adapter.name, layout=layout))
    if plan.pipeline.checkpoints:
        from ..metadata.checkpoints import read_checkpoints

        read_checkpoints(plan)  # A wrong table is refused now, and not after hours of work.
    return replace(plan, layout=replace(plan.layout, remarks=(*plan.layout.remarks, *check_requirements(plan))))


def _describe_in_batch(job: Job, source: Input) -> tuple[Adapter, Dataset, Input]:
    """Also `source`, less the height fields that only other files of the batch have."""
    if source.height_fields and not has_fields(source, job.paths[0]):
        unclaimed = tuple(name for name in source.height_fields if not job.siblings.have(source, name))
        source = source.model_copy(update={"height_fields": unclaimed})
    try:
        adapter, dataset = _describe(job, source)
    except AbsentHeightField as error:
        if not job.siblings.have(source, error.name):
            raise
        others = tuple(name for name in source.height_fields if name != error.name)
        adapter, dataset, source = _describe_in_batch(job, source.model_copy(update={"height_fields": others}))
        remark = Remark("height-field-absent", f"The height field {error.name} is not in {dataset.path.name}.")
        return adapter, replace(dataset, remarks=(*dataset.remarks, remark)), source
    if _is_data_set(job) and job.output != job.pipeline.output.path:
        dataset = replace(dataset, path=job.paths[0].parent)
    return adapter, dataset, source


def _is_data_set(job: Job) -> bool:
    return len(job.paths) > 1 and not job.pipeline.input.mosaic


def _describe(job: Job, source: Input) -> tuple[Adapter, Dataset]:
    """The adapter for a job, and what it finds in the input."""
    steps, output = job.pipeline.steps, job.pipeline.output
    if output.features or output.feature_types:
        return FEATURES, _describe_features(job, source)
    adapter = GRAVITY if job.pipeline.makes_grid else kind_for(source, job.paths[0], job.output)
    needs_gravity = any(isinstance(step, NormalHeights) and step.stations is None for step in steps)
    if not needs_gravity or adapter in (GRAVITY, TABLE) or not holds_vectors(job.paths[0]):
        return adapter, describe_input(source, job.paths, adapter)
    # Only a table brings its own gravity, and a layer of points can be read as one.
    try:
        if _is_data_set(job):
            raise InputError(f"{source.path} has several files, which are one data set.")
        return TABLE, describe_input(source, job.paths, TABLE)
    except InputError as error:
        remedy = "`normal_heights` needs `stations:`, or else one layer of points that have heights and gravity."
        raise InputError(error.cause, remedy, error.key) from error


def _describe_features(job: Job, source: Input) -> Dataset:
    if job.output.suffix.lower() != ".gml":
        cause = f"INSPIRE's feature types are written as GML, and not as {job.output.name}."
        raise PipelineError(cause, "End output.path with .gml.", OUTPUT_KEY)
    if not job.pipeline.output.features:
        cause, key = "output.feature_types has no use without output.features.", ("output", "feature_types")
        raise PipelineError(cause, "Add the mapping.", key)
    if job.pipeline.makes_grid or kind_for(source, job.paths[0], job.output) not in (VECTOR, TABLE):
        cause = f"output.features maps vectors and tables of points, and {job.label} gives neither."
        remedy = "For a DEM, remove it, and write a .tif with `output.profile: inspire`."
        raise PipelineError(cause, remedy, ("output", "features"))
    from ..adapters.features.select.choose import choose

    return choose(describe_input(source, job.paths, FEATURES), job.pipeline)


def _route(job: Job, part: Part, history: tuple[Lineage, ...]) -> Route:
    if not part.spatial:
        return Route(part, None)
    source, paths, name = job.pipeline.input, job.paths, part.name
    if _is_data_set(job):
        # Each file's lineage is about that file alone, and knows its layers by their own names.
        from ..adapters.vector.data_set import as_stored

        layer = as_stored(part)
        paths, name = (layer.path,), layer.name
        history = history_of(paths)[0] if history else ()
    # With its columns named anew, a table's x, y and z need not be the ones that the lineage describes.
    trusted = len(history) == len(paths) and not (source.columns and source.override_crs)
    earlier = earlier_crs(history, Part(name=name, kind=part.kind)) if trusted else None
    declared = declared_reference(source, part, earlier)
    route = resolve_route(part, declared, job.pipeline.steps, insist=source.override_crs)
    doubt = doubt_about_heights(part.name, part.height_name, declared.reference)
    # Under a name that an earlier run left, the heights are what its lineage says.
    if doubt is None or (earlier and earlier.vertical):
        return route
    return replace(route, remarks=(Remark("height-name-contradicts", doubt, warning=True), *route.remarks))


def refuse_overwriting(output: Path, read: Collection[Path]) -> None:
    if output.is_dir() and not writes_a_folder(output):
        raise PipelineError(f"The output {output} is a folder.", "Give a file name with an extension.", OUTPUT_KEY)
    whole = output.resolve()
    if output.is_dir() and (inside := next((path for path in read if whole in path.resolve().parents), None)):
        raise PipelineError(
            f"The output would replace {inside}, which is an input.", "Give another output path.", OUTPUT_KEY
        )
    if store := next((folder for folder in output.parents if folder in read), None):
        raise PipelineError(f"The output would lie inside the input, {store}.", "Give another path.", OUTPUT_KEY)
    existing = [path for path in (output, *outdated_by(output)) if path.exists()]
    inputs = [path.stat() for path in read if path.exists()] if existing else []
    for replaced in existing:
        if any(map(partial(os.path.samestat, replaced.stat()), inputs)):
            raise PipelineError(
                f"The output would replace {replaced}, which is an input.", "Give another output path.", OUTPUT_KEY
            )
