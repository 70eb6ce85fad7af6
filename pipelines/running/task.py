"""Carrying out one plan: convert, check, describe, publish."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from melrica.transforms.errors import InputError, MelricaError

from ..adapters.registry import adapter_named
from ..files.reading import FileState, state_of
from ..files.sidecars import LINEAGE_SUFFIX, RECORD_SUFFIX, REPORT_SUFFIX, beside
from ..grids.reading import verify
from ..metadata.checkpoints import measure
from ..metadata.publisher import Publisher, resolve_publisher
from ..metadata.record_lineage import limit_remarks, record, short_lineage
from ..metadata.source_files import entry_for, files_read, listed_name
from ..model.lineage import FileEntry, Lineage
from ..model.outcome import Executor, Inline, Outcome, Preview, Workspace, ignore_progress
from ..model.plan import Plan
from ..planning.jobs import Job
from ..planning.make_plan import make_plan
from ..planning.requirements import check_requirements
from .publishing import flush, publish, staged_files, staging
from .results import as_refusal
from .resume import current_lineage


@dataclass(frozen=True)
class SourceFile:
    """A file as it stood when the plan was made."""

    path: Path
    role: str
    name: str
    state: FileState


@dataclass(frozen=True)
class Task:
    """A plan, with all else that a worker on another machine needs to carry it out."""

    plan: Plan
    publisher: Publisher
    sources: tuple[SourceFile, ...]
    fingerprint: str
    own_report: bool
    force: bool
    chunk_size: int | None

    @classmethod
    def prepare(cls, job: Job, fingerprint: str, own_report: bool, force: bool, chunk_size: int | None) -> Task:
        plan = make_plan(job)
        sources = tuple(
            SourceFile(path, role, listed_name(path, role, plan.output.parent), state_of(path))
            for path, role in files_read(plan).items()
        )
        return cls(plan, resolve_publisher(plan), sources, fingerprint, own_report, force, chunk_size)


@dataclass(frozen=True)
class TaskResult:
    """`preview` is None when another run had made the output by the time that this one got the lock."""

    lineage: Lineage
    preview: Preview | None


def attempt(
    task: Task, executor: Executor | None = None, advance: Callable[[float], None] = ignore_progress
) -> TaskResult | MelricaError:
    """Returns a failure and does not raise it, so that it cannot stop the tasks around it."""
    try:
        return _execute(task, executor or Inline(), advance)
    except Exception as error:
        return as_refusal(error)


def _execute(task: Task, executor: Executor, advance: Callable[[float], None]) -> TaskResult:
    plan = task.plan
    for resource in {r for chain in plan.chains for step in chain.operations for r in step.about.resources}:
        verify(resource)
    with staging(plan.output) as staged, ThreadPoolExecutor(1, "melrica-disk") as background:
        if not task.force and (lineage := current_lineage(plan.output, task.fingerprint)):
            return TaskResult(lineage, None)
        sources = background.submit(lambda: [entry_for(s.path, s.role, s.name) for s in task.sources])
        workspace = Workspace(staged, executor, short_lineage(plan), task.chunk_size, advance)
        outcome = adapter_named(plan.adapter).convert(plan, workspace)
        flushed = background.submit(flush, staged_files(staged))
        lineage = _describe(task, outcome, staged, sources.result())
        for source in task.sources:
            # Not its time of change, which a new link or a backup also sets.
            if state_of(source.path)[:3] != source.state[:3]:
                raise InputError(f"{source.path} changed during the run.", "Run again once it is complete.")
        flushed.result()
        publish(staged, plan.output)
    return TaskResult(lineage, outcome.preview)


def _describe(task: Task, outcome: Outcome, staged: Path, sources: list[FileEntry]) -> Lineage:
    """Check the staged data, and write its record, its report and its lineage beside it."""
    from ..metadata.iso import write_coverage, write_record

    plan, publisher = task.plan, task.publisher
    remarks = [remark for written in outcome.parts for remark in limit_remarks(written)]
    check_requirements(plan, outcome.estimates)
    checked = measure(plan, staged)

    def listed(path: Path, role: str) -> FileEntry:
        return entry_for(path, role, path.relative_to(staged.parent).as_posix())

    lineage = record(
        plan,
        outcome,
        identifier=publisher.identifier,
        fingerprint=task.fingerprint,
        sources=sources,
        outputs=[listed(path, "data") for path in staged_files(staged)],
        measured=(checked.horizontal, checked.vertical),
        remarks=[*remarks, *checked.remarks, *publisher.remarks],
    )
    if plan.pipeline.output.profile == "inspire":
        write_coverage(coverage := beside(staged, ".gml"), plan, publisher, lineage.created)
        lineage.outputs.append(listed(coverage, "coverage"))
    write_record(iso := beside(staged, RECORD_SUFFIX), lineage, publisher)
    lineage.outputs.append(listed(iso, "record"))
    if task.own_report:
        from ..metadata.report.page import write_report

        write_report(page := beside(staged, REPORT_SUFFIX), plan, lineage, publisher, outcome.preview)
        lineage.outputs.append(listed(page, "report"))
    beside(staged, LINEAGE_SUFFIX).write_text(lineage.model_dump_json(indent=2) + "\n", "utf-8")
    flush(staged.with_name(entry.path) for entry in lineage.outputs if entry.role != "data")
    flush([beside(staged, LINEAGE_SUFFIX)])
    return lineage
