"""Making the plan for one job."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from melrica.transforms.errors import InputError, PipelineError

from ..adapters.adapter import Adapter
from ..adapters.gravity import GRAVITY
from ..adapters.input_crs import declared_reference
from ..adapters.registry import describe_input, kind_for, outdated_by, sidecars_of
from ..adapters.table import TABLE
from ..adapters.vector.formats import holds_vectors
from ..files.reading import check_readable
from ..metadata.history import earlier_crs, history_of
from ..metadata.source_files import files_read
from ..model.lineage import Lineage
from ..model.plan import Dataset, Draft, Part, Plan, Route
from ..steps import NormalHeights
from .jobs import Job
from .requirements import check_requirements
from .routes import require_heights, resolve_route
from .uncertainty import with_uncertainty

_OUTPUT_KEY = ("output", "path")


def make_plan(job: Job) -> Plan:
    pipeline = job.pipeline
    check_readable(job.paths[0])
    _refuse_overwriting(job.output, job.paths)
    adapter, dataset = _describe(job)
    history, remarks = history_of(job.paths)
    files = dict.fromkeys([*dataset.files, *(file for path in job.paths for file in (path, *sidecars_of(path)))])
    require_heights([part for part in dataset.parts if part.spatial], pipeline.steps)
    draft = Draft(
        pipeline=pipeline,
        dataset=replace(dataset, files=tuple(files), remarks=(*job.remarks, *dataset.remarks, *remarks)),
        routes=tuple(_route(job, part, history) for part in dataset.parts),
        output=job.output,
        stem=job.stem,
        history=history,
        inputs=len(job.paths),
    )
    plan = with_uncertainty(Plan(**vars(draft), adapter=adapter.name, layout=adapter.lay_out(draft)))
    _refuse_overwriting(job.output, files_read(plan))
    if pipeline.checkpoints:
        from ..metadata.checkpoints import read_checkpoints

        read_checkpoints(plan)  # A wrong table is refused now, and not after hours of work.
    return replace(plan, layout=replace(plan.layout, remarks=(*plan.layout.remarks, *check_requirements(plan))))


def _describe(job: Job) -> tuple[Adapter, Dataset]:
    """The adapter for a job, and what it finds in the input."""
    source, steps = job.pipeline.input, job.pipeline.steps
    adapter = GRAVITY if job.pipeline.makes_grid else kind_for(source, job.paths[0], job.output)
    needs_gravity = any(isinstance(step, NormalHeights) and step.stations is None for step in steps)
    if not needs_gravity or adapter in (GRAVITY, TABLE) or not holds_vectors(job.paths[0]):
        return adapter, describe_input(source, job.paths, adapter)
    # Only a table brings its own gravity, and a layer of points can be read as one.
    try:
        return TABLE, describe_input(source, job.paths, TABLE)
    except InputError as error:
        remedy = "`normal_heights` needs `stations:`, or else one layer of points that have heights and gravity."
        raise InputError(error.cause, remedy, error.key) from error


def _route(job: Job, part: Part, history: tuple[Lineage, ...]) -> Route:
    if not part.spatial:
        return Route(part, None)
    source = job.pipeline.input
    # With its columns named anew, a table's x, y and z need not be the ones that the lineage describes.
    trusted = len(history) == len(job.paths) and not (source.columns and source.override_crs)
    declared = declared_reference(source, part, earlier_crs(history, part) if trusted else None)
    return resolve_route(part, declared, job.pipeline.steps, insist=source.override_crs)


def _refuse_overwriting(output: Path, read: Collection[Path]) -> None:
    if output.is_dir():
        raise PipelineError(f"The output {output} is a folder.", "Give a file name with an extension.", _OUTPUT_KEY)
    for replaced in (output, *outdated_by(output)):
        if replaced.exists() and any(path.exists() and replaced.samefile(path) for path in read):
            raise PipelineError(
                f"The output would replace {replaced}, which is an input.", "Give another output path.", _OUTPUT_KEY
            )
