"""Carrying out one plan: convert, describe, read back, publish."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from melrica.transforms.errors import InputError, MelricaError

from ..adapters.registry import adapter_named
from ..files.full_disk import naming_a_full_disk
from ..files.moves import flush, flushing_meanwhile
from ..files.sidecars import LINEAGE_SUFFIX, RECORD_SUFFIX, REPORT_SUFFIX, TILE_LOG_SUFFIX, UNCERTAINTY_SUFFIX, beside
from ..grids.reading import verify
from ..metadata.checkpoints import measure
from ..metadata.publisher import Publisher, has_coverage, resolve_publisher
from ..metadata.record_lineage import limit_remarks, record, short_lineage
from ..metadata.source_files import entry_for
from ..model.lineage import FileEntry, Lineage
from ..model.outcome import Executor, Inline, Outcome, Preview, Progress, Workspace
from ..model.plan import Plan
from ..planning.jobs import Job
from ..planning.make_plan import make_plan
from ..planning.requirements import check_requirements
from .executors import Finishing
from .publishing import publish
from .read_back import check_layers
from .results import as_refusal
from .resume import current_lineage, fingerprint_of
from .reuse import EarlierWork
from .sources import Sources, states_before_planning
from .staging import Stage, staging

_ROLES = {UNCERTAINTY_SUFFIX: "uncertainty", TILE_LOG_SUFFIX: "tiles"}
_UNSOUND = "The disk may have been full for a moment. Run again, and please report it if it recurs."


@dataclass(frozen=True)
class Task:
    """A plan, with all else that a worker on another machine needs to carry it out."""

    plan: Plan
    publisher: Publisher
    sources: Sources
    fingerprint: str
    settings: str
    """The fingerprint without the names of the inputs."""
    own_report: bool
    force: bool
    chunk_size: int | None

    @classmethod
    def prepare(cls, job: Job, fingerprint: str, own_report: bool, force: bool, chunk_size: int | None) -> Task:
        before = states_before_planning(job.paths)
        plan = make_plan(job)
        sources, settings = Sources.of(plan, job.paths, before), fingerprint_of(replace(job, paths=()), False)
        return cls(plan, resolve_publisher(plan), sources, fingerprint, settings, own_report, force, chunk_size)


@dataclass(frozen=True)
class TaskResult:
    """`preview` is None when another run had made the output by the time that this one got the lock."""

    lineage: Lineage
    preview: Preview | None
    warnings: tuple[str, ...] = ()
    """About this run alone, and so not in the lineage."""


def attempt(
    task: Task,
    executor: Executor | None = None,
    progress: Progress | None = None,
    wait: bool = True,
) -> TaskResult | MelricaError:
    """Returns a failure and does not raise it, so that it cannot stop the tasks around it."""
    try:
        for resource in {r for chain in task.plan.chains for step in chain.operations for r in step.about.resources}:
            verify(resource)
        with staging(task.plan.output, wait) as stage, naming_a_full_disk(stage.folder, stage.output):
            if not task.force and (lineage := current_lineage(stage.output, task.fingerprint)):
                return TaskResult(lineage, None)
            return _execute(task, stage, executor or Inline(), progress or Progress())
    except Exception as error:
        return as_refusal(error)


def _execute(task: Task, stage: Stage, executor: Executor, progress: Progress) -> TaskResult:
    plan, earlier = task.plan, EarlierWork(stage, task.sources, task.settings, task.force)
    if task.force:
        stage.empty_store()
    with ThreadPoolExecutor(2, "melrica-disk") as background:
        sources = background.submit(lambda: list(map(earlier.source_entry, task.sources.files)))
        progress.enter("Converting")
        try:
            with flushing_meanwhile(stage.path), Finishing(executor) as finishing:
                workspace = Workspace(
                    stage.path,
                    finishing,
                    short_lineage(plan),
                    task.chunk_size,
                    progress.advance,
                    earlier,
                    progress.enter,
                )
                outcome = adapter_named(plan.adapter).convert(plan, workspace)
        except Exception:
            task.sources.check_unchanged()  # A file that is being rewritten looks like a damaged one.
            raise
        progress.enter("Checking the output")
        flushed = background.submit(flush, stage.files())
        outputs = background.submit(_output_entries, earlier, stage.files())
        lineage = _record(task, outcome, earlier, sources.result())
        for finding in check_layers(stage.path, lineage, outcome.contents):
            if finding.verdict == "failed":
                cause = finding.message.replace(str(stage.path), stage.path.name)
                raise InputError(f"The output was not published, as it failed its check: {cause}", _UNSOUND)
        lineage.outputs.extend(outputs.result())
        progress.enter("Writing the metadata")
        _describe(task, lineage, outcome.preview, stage)
        task.sources.check_unchanged(lineage.sources)
        flushed.result()
    return TaskResult(lineage, outcome.preview, tuple(publish(stage)))


def _output_entries(earlier: EarlierWork, files: Sequence[Path]) -> list[FileEntry]:
    roles = {beside(earlier.stage.path, suffix): role for suffix, role in _ROLES.items()}
    return [earlier.output_entry(path, roles.get(path, "data")) for path in files]


def _record(task: Task, outcome: Outcome, earlier: EarlierWork, sources: list[FileEntry]) -> Lineage:
    plan, publisher, stage = task.plan, task.publisher, earlier.stage
    remarks = [remark for written in outcome.parts for remark in limit_remarks(written)]
    check_requirements(plan, outcome.estimates)
    checked = measure(plan, stage.path)
    return record(
        plan,
        outcome,
        identifier=publisher.identifier,
        fingerprint=task.fingerprint,
        sources=sources,
        outputs=[],  # They are being hashed, while the output is read back.
        measured=(checked.horizontal, checked.vertical),
        remarks=[*remarks, *checked.remarks, *publisher.remarks],
    )


def _describe(task: Task, lineage: Lineage, preview: Preview, stage: Stage) -> None:
    """Write the record, the report and the lineage beside the staged data."""
    from ..metadata.iso import write_coverage, write_record

    plan, publisher, staged, data = task.plan, task.publisher, stage.path, len(lineage.outputs)
    if has_coverage(plan):
        write_coverage(coverage := beside(staged, ".gml"), plan, publisher, lineage.created)
        lineage.outputs.append(_listed(stage, coverage, "coverage"))
    write_record(iso := beside(staged, RECORD_SUFFIX), lineage, publisher)
    lineage.outputs.append(_listed(stage, iso, "record"))
    if task.own_report:
        from ..metadata.report.page import write_report

        write_report(page := beside(staged, REPORT_SUFFIX), plan, lineage, publisher, preview)
        lineage.outputs.append(_listed(stage, page, "report"))
    beside(staged, LINEAGE_SUFFIX).write_text(lineage.model_dump_json(indent=2) + "\n", "utf-8")
    flush([*(staged.with_name(entry.path) for entry in lineage.outputs[data:]), beside(staged, LINEAGE_SUFFIX)])


def _listed(stage: Stage, path: Path, role: str) -> FileEntry:
    return entry_for(path, role, stage.name_of(path))
