"""Running a pipeline: skip what is up to date, plan the rest, then carry the plans out in one pool."""

from __future__ import annotations

import hashlib
import json
import logging
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from melrica.transforms.errors import MelricaError

from ..adapters.registry import adapter_named
from ..config.document import Document
from ..files.locks import Busy
from ..files.moves import flush
from ..model.lineage import Lineage
from ..model.outcome import Executor, Preview, Progress
from ..model.plan import Plan
from ..planning.jobs import Batch, Job, find_jobs
from ..planning.pipeline import Pipeline
from ..steps import Grid, NormalHeights
from .executors import Finishing, open_executor
from .publishing import publish_page
from .results import Result, Summary, as_refusal
from .resume import current_lineage, fingerprint_of
from .sources import Touched
from .staging import clear_leftovers, staging
from .task import Task, TaskResult, attempt

log = logging.getLogger("melrica")
_SEAL = re.compile(rb"<!-- [0-9a-f]{64} -->\n\Z")


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    chunk_size: int | None = None
    scheduler: str | None = None
    force: bool = False


class Observer(Progress):
    """Follows a run. This one does nothing; the command line's shows progress."""

    def begin(self, stage: str, outputs: int) -> None:
        """Each of so many outputs will now be `planned` or will `finish`."""

    def planned(self) -> None: ...

    def finish(self, result: Result, lineage: Lineage | None) -> None: ...

    def reported(self, page: Path) -> None:
        """The batch's own report has been written."""


def run_pipeline(pipeline: Pipeline, document: Document, options: Options, observer: Observer) -> Summary:
    started = time.perf_counter()
    batch = find_jobs(pipeline, document)
    for warning in batch.warnings:
        log.warning("%s", document.spelt(warning))
    run = _Run(batch, document, options, observer)
    fits_gravity = any(isinstance(step, Grid | NormalHeights) for step in pipeline.steps)
    observer.begin("Planning and fitting gravity" if fits_gravity else "Planning", len(batch.jobs))
    if tasks := dict(run.prepare()):
        observer.begin("Converting", len(tasks))
        with open_executor(options.workers, options.scheduler) as executor:
            run.carry_out(tasks, executor)
    results = [run.results[job.output] for job in batch.jobs]
    if batch.report:
        try:
            run.write_report(batch.report)
        except (OSError, MelricaError) as error:
            results.append(Result(str(batch.report), batch.report, "failed", error=as_refusal(error)))
            observer.finish(results[-1], None)
    return Summary(tuple(results), time.perf_counter() - started, batch.passed_over, batch.orphans)


@dataclass
class _Run:
    batch: Batch
    document: Document
    options: Options
    observer: Observer
    results: dict[Path, Result] = field(default_factory=dict)
    lineages: dict[Path, Lineage] = field(default_factory=dict)
    sample: tuple[Plan, Preview] | None = None

    def prepare(self) -> Iterator[tuple[int, Task]]:
        """Every plan is made before anything is written."""
        for index, job in enumerate(self.batch.jobs):
            if task := self._task_for(job):
                self.observer.planned()
                yield index, task

    def carry_out(self, tasks: dict[int, Task], executor: Executor) -> None:
        small = {index: task for index, task in tasks.items() if len(tasks) > 1 and _is_small(task.plan)}
        try:
            with Finishing(executor) as pool:
                # Only this thread waits for a lock, since only this one hears a signal to stop.
                for index, answer in zip(small, pool.map(partial(attempt, wait=False), small.values()), strict=True):
                    if isinstance(answer, Busy):
                        log.warning("%s is waiting for another run, so the others go first", tasks[index].plan.output)
                    elif not isinstance(answer, Touched):
                        self._settle(self.batch.jobs[index], answer, tasks.pop(index).plan)
        except MelricaError as error:
            # The cluster gave up on one of them. Those that remain are tried one at a time, to find it.
            log.warning("%s", error)
        for index, task in tasks.items():
            job, answer = self.batch.jobs[index], attempt(task, executor, self.observer)
            if not isinstance(answer, Touched):
                self._settle(job, answer, task.plan)
            elif again := self._task_for(job):
                self._settle(job, attempt(again, executor), again.plan)

    def _task_for(self, job: Job) -> Task | None:
        """None if that settles the job: it is up to date, or cannot be planned."""
        own_report, options = job.pipeline.output.report and self.batch.report is None, self.options
        try:
            fingerprint = fingerprint_of(job, own_report)
            if options.force or not (lineage := current_lineage(job.output, fingerprint)):
                return Task.prepare(job, fingerprint, own_report, options.force, options.chunk_size)
            clear_leftovers(job.output)
            self._settle(job, TaskResult(lineage, None))
        except Exception as error:
            self._settle(job, as_refusal(error))
        return None

    def write_report(self, path: Path) -> None:
        """The page ends with a digest of what it tells, so that a rerun can see whether it is still true."""
        if not self.lineages and not path.exists():
            return
        lineages = [self.lineages[output] for output in sorted(self.lineages)]
        failures = {result.input: str(result.error) for result in self.results.values() if result.error}
        told = [[entry.sha256 for entry in lineage.outputs] for lineage in lineages], sorted(failures.items())
        seal = f"<!-- {hashlib.sha256(json.dumps(told).encode()).hexdigest()} -->\n".encode()
        if self.sample is None and path.exists() and path.read_bytes().endswith(seal):
            clear_leftovers(path)
            return
        from ..metadata.report.page import write_batch_report

        self.observer.enter("Writing the report")
        language = self.batch.jobs[0].pipeline.metadata.language
        with staging(path) as stage:
            write_batch_report(stage.path, lineages, failures, self.sample, language)
            with stage.path.open("ab") as page:
                page.write(seal)
            flush([stage.path])
            for warning in publish_page(stage, is_ours=path.is_file() and bool(_SEAL.search(path.read_bytes()))):
                log.warning("%s", warning)
        self.observer.reported(path)

    def _settle(self, job: Job, answer: TaskResult | MelricaError, plan: Plan | None = None) -> None:
        if isinstance(answer, MelricaError):
            error = type(answer)(self.document.explain(answer))
            result = Result(job.label, job.output, "failed", error=error)
        else:
            self.lineages[job.output] = answer.lineage
            if plan and answer.preview:
                self.sample = self.sample or (plan, answer.preview)
            warnings = (*(warning.message for warning in answer.lineage.warnings), *answer.warnings)
            # When a worker dies with its result, the next one finds that this run has already made the output.
            written = answer.preview or (plan and self.options.scheduler)
            result = Result(job.label, job.output, "written" if written else "skipped", warnings)
        self.results[job.output] = result
        self.observer.finish(result, self.lineages.get(job.output))


def _is_small(plan: Plan) -> bool:
    size = sum(part.count or 0 for part in plan.dataset.parts)
    return size <= adapter_named(plan.adapter).small_job
