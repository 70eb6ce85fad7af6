"""Deciding, by content, whether an output has to be made again."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path

from melrica.transforms import catalogue

from ..adapters.registry import sidecars_of
from ..files.reading import files_in
from ..files.sidecars import LINEAGE_SUFFIX, beside
from ..metadata.software import software_versions
from ..metadata.source_files import is_intact, lineage_beside, path_of, unlisted_in
from ..model.lineage import Lineage
from ..planning.jobs import Job


def fingerprint_of(job: Job, own_report: bool) -> str:
    """The settings, the software and the input's file names. With the files' content, they fix the plan."""
    settings = job.pipeline.model_dump_json(exclude={"input": {"path"}, "output": {"path"}}, exclude_defaults=True)
    files = [str(file) for path in job.paths for file in (path, *files_in(path), *sidecars_of(path))]
    catalogues = [str(path) for path in catalogue.user_files()]
    stated = [settings, job.output.name, own_report, files, catalogues, software_versions()]
    return hashlib.sha256(json.dumps(stated).encode()).hexdigest()


def current_lineage(output: Path, fingerprint: str) -> Lineage | None:
    """The output's lineage, if everything that it lists is still just as it says."""
    path = beside(output, LINEAGE_SUFFIX)
    if not (lineage := lineage_beside(output)):
        return None
    files = (*lineage.outputs, *lineage.sources)
    fresh = lineage.fingerprint == fingerprint and not unlisted_in(output, lineage)
    return lineage if fresh and all(is_intact(path_of(entry, output.parent), entry, path) for entry in files) else None
