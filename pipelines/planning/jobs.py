"""Expanding a pipeline's input into jobs, each with one output."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from melrica.transforms.errors import InputError, MelricaError, PipelineError
from melrica.transforms.operation import Remark

from ..adapters.gravity import GRAVITY
from ..adapters.raster.formats import index_holding, is_raster_named_as_text, tile_index
from ..adapters.registry import is_data, kind_for, kinds_writing
from ..adapters.vector.formats import holds_vectors, is_general
from ..config.document import Document
from ..files.sidecars import LINEAGE_SUFFIX, REPORT_SUFFIX, beside, workplaces
from ..metadata.source_files import lineage_beside
from .height_fields import Siblings
from .matches import Matches, find_matches, is_one_input
from .output_names import OUTPUT_KEY, PLACEHOLDER, is_folder, output_for, slash_advice, split, stem_of
from .pipeline import Pipeline

_HOLD_DATA_SETS = (".gpkg", ".gml")


@dataclass(frozen=True)
class Job:
    """`paths` has one file, or all the tiles of a mosaic, or all the vector files of a data set."""

    pipeline: Pipeline
    paths: tuple[Path, ...]
    output: Path
    stem: str
    remarks: tuple[Remark, ...] = ()
    siblings: Siblings = field(default_factory=Siblings)

    @property
    def label(self) -> str:
        return str(self.paths[0] if len(self.paths) == 1 else self.pipeline.input.path)


@dataclass(frozen=True)
class Batch:
    jobs: tuple[Job, ...]
    passed_over: tuple[Path, ...] = ()
    """The files and folders that the search did not take."""
    orphans: tuple[Path, ...] = ()
    """Earlier outputs whose input has gone."""
    report: Path | None = None
    """The page that the jobs share, when they come from a glob or a folder."""
    warnings: tuple[str, ...] = ()


def find_jobs(pipeline: Pipeline, document: Document) -> Batch:
    """A refusal points into the pipeline file, whose name a batch's report also takes."""
    try:
        batch = _expand(pipeline, Path(document.origin).stem)
    except MelricaError as error:
        raise type(error)(document.explain(error)) from error
    return replace(batch, jobs=tuple(replace(job, remarks=(*document.remarks, *job.remarks)) for job in batch.jobs))


def _expand(pipeline: Pipeline, name: str) -> Batch:
    given = pipeline.input.path
    if given.is_file() or is_one_input(given) or not (given.is_dir() or re.search(r"[*?[]", str(given))):
        return Batch((Job(pipeline, (given,), output_for(pipeline, given, given.parent), stem_of(given)),))
    root = next(folder for folder in (given, *given.parents) if folder.is_dir())
    fixed, _ = split(pipeline.output)
    matches = _search(pipeline, root)
    found, closed = matches.files, matches.closed_folders
    remarks = (Remark("folder-not-searched", _unsearched(closed), warning=True),) if closed else ()
    if fixed != root and fixed.is_relative_to(root):
        # Our own folder within the input's may hold the outputs of inputs that have since gone.
        found = [path for path in found if not (path.is_relative_to(fixed) and _is_earlier_output(path))]
    general = [path for path in matches.other_files if is_general(path)] if _takes_vectors(pipeline) else []
    others = sorted({*matches.other_files} - {*general})
    if given == root and is_folder(pipeline.output) and not pipeline.input.columns:
        general = sorted([*general, *filter(_may_be_prose, found)])
        found = [path for path in found if path not in general]
    # Drawings, KML files and texts are often by-products of the data, so they are taken only where they are alone.
    written = {output_for(pipeline, path, root) for path in general}
    if general and all(_is_earlier_output(path, written) for path in found):
        found, general = general, []
    if pipeline.input.mosaic:
        output = output_for(pipeline, root, root.parent)
        tiles = [path for path in found if not _is_earlier_output(path, {output})]
        jobs = [Job(pipeline, tuple(tiles), output, stem_of(root), remarks)] if tiles else []
    elif _makes_data_sets(pipeline) and (vectors := [path for path in found if holds_vectors(path)]):
        others = sorted({*others, *found} - {*vectors})
        jobs = _data_sets(pipeline, vectors, root, remarks)
    else:
        jobs = _separate_jobs(pipeline, found, root)
    if not jobs:
        remedy = _unsearched(closed) if closed else "Paths are relative to the pipeline file."
        raise InputError(f"No data file matches {given}.", remedy, ("input", "path"))
    shared = pipeline.output.report and len(jobs) > 1
    orphans = tuple(_orphans(pipeline, jobs, root))
    warnings = [remark.message for remark in remarks]
    if others:
        warnings.append(f"These files of the folder are not data of this kind, and were passed over: {_named(others)}")
    if general:
        globs = " or ".join(sorted({str(root / "**" / f"*{path.suffix}") for path in general}))
        warnings.append(
            f"These were passed over, as the folder holds other data too: {_named(general)}. "
            f"To convert them, give {globs} as the input."
        )
    warnings += [
        f"The input of {path} has gone. The output is kept: delete it if it is not needed." for path in orphans
    ]
    report = fixed / f"{name}{REPORT_SUFFIX}" if shared else None
    return Batch(tuple(jobs), (*closed, *others, *general), orphans, report, tuple(warnings))


def _search(pipeline: Pipeline, root: Path) -> Matches:
    adapters = [GRAVITY] if pipeline.makes_grid else kinds_writing(pipeline.output.path)
    return find_matches(pipeline.input.path, root, lambda path: any(adapter.lists(path) for adapter in adapters))


def _takes_vectors(pipeline: Pipeline) -> bool:
    kinds = kinds_writing(pipeline.output.path)
    return not (pipeline.makes_grid or pipeline.input.mosaic or all(kind.gridded for kind in kinds))


def _may_be_prose(path: Path) -> bool:
    return path.suffix.lower() == ".txt" and not is_raster_named_as_text(path)


def _named(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths[:5]) + ", …" * (len(paths) > 5)


def _unsearched(folders: list[Path]) -> str:
    why = "cannot be read or is a link" if len(folders) == 1 else "cannot be read or are links"
    return f"Any data in {', '.join(map(str, folders))} is left out, as the folder{'s' * (len(folders) > 1)} {why}."


def _orphans(pipeline: Pipeline, jobs: list[Job], root: Path) -> Iterator[Path]:
    """The outputs, named as this pipeline names them, of inputs that are no longer there."""
    folder, template = split(pipeline.output)
    if not PLACEHOLDER.search(template):
        return
    pattern = Path(glob.escape(template).replace("{stem}", "*").replace("{folder}/", "**/").replace("{folder}", "*"))
    pattern = tile_index(pattern) if pipeline.output.tile_size else pattern
    # "**" may only stand for whole folders.
    wildcards = re.sub(r"(?<=[^/*])\*{2,}|\*{2,}(?!/)", "*", pattern.as_posix())
    current = {beside(job.output, LINEAGE_SUFFIX) for job in jobs}
    for path in sorted({*folder.glob(wildcards + LINEAGE_SUFFIX)} - current):
        output = path.with_name(path.name.removesuffix(LINEAGE_SUFFIX))
        if (lineage := lineage_beside(output)) and lineage.sources:
            source = Path(os.path.normpath(path.parent.resolve() / lineage.sources[0].path))
            if source.is_relative_to(root.resolve()) and _has_gone(source):
                yield output


def _has_gone(path: Path) -> bool:
    """A file in a folder that cannot be read may well be there."""
    try:
        path.lstat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _makes_data_sets(pipeline: Pipeline) -> bool:
    output, as_tables = pipeline.output.path, pipeline.makes_grid or pipeline.input.columns is not None
    return output.suffix.lower() in _HOLD_DATA_SETS and "{stem}" not in split(pipeline.output)[1] and not as_tables


def _data_sets(pipeline: Pipeline, found: list[Path], root: Path, remarks: tuple[Remark, ...]) -> list[Job]:
    """One, or one for each folder if output.path has {folder}."""
    outputs, members = _outputs(pipeline, found, root), dict[Path, list[Path]]()
    for path, output in outputs.items():
        members.setdefault(output, []).append(path)
    siblings = Siblings(tuple(outputs) if len(members) > 1 else ())
    return [
        Job(pipeline, tuple(paths), output, _stem_of_all(paths, root, len(members) == 1), remarks, siblings)
        for output, paths in members.items()
    ]


def _stem_of_all(paths: list[Path], root: Path, is_whole: bool) -> str:
    return stem_of(paths[0] if len(paths) == 1 else root if is_whole else paths[0].parent)


def _outputs(pipeline: Pipeline, found: list[Path], root: Path) -> dict[Path, Path]:
    outputs = {path: output_for(pipeline, path, root) for path in found}
    written = {output for path, output in outputs.items() if output != path}
    # Where outputs land among the inputs, last night's must not become tonight's inputs.
    outputs = {path: output for path, output in outputs.items() if not _is_earlier_output(path, written)}
    for output in outputs.values():
        if output in outputs:
            raise PipelineError(f"The output {output} is also an input.", "Write to another folder.", OUTPUT_KEY)
    return outputs


def _separate_jobs(pipeline: Pipeline, found: list[Path], root: Path) -> list[Job]:
    outputs, writer = _outputs(pipeline, found, root), dict[str, Path]()
    for path, output in outputs.items():
        # Letter case is ignored, as it is on Windows and on most shares.
        if (other := writer.setdefault(str(output).casefold(), path)) != path:
            cause = f"{other} and {path} would both be written to {output}."
            raise PipelineError(cause, _how_to_part(pipeline, other, path), OUTPUT_KEY)
    siblings = Siblings(tuple(outputs))
    return [Job(pipeline, (path,), output, stem_of(path), siblings=siblings) for path, output in outputs.items()]


def _how_to_part(pipeline: Pipeline, one: Path, other: Path) -> str:
    if (one.parent, stem_of(one)) == (other.parent, stem_of(other)):
        return f"Take one format at a time, with a glob such as {one.parent / f'*{one.suffix}'} as input.path."
    if is_folder(pipeline.output):
        return "Rename one of them."
    if not is_data(pipeline.output.path):
        return slash_advice(pipeline)
    advice = "For one output each, give a folder such as out/ as output.path, or put {stem} and {folder} in it."
    if holds_vectors(other):
        return f"{advice} Or join vector files in a .gpkg output."
    return advice + " Or join tiles with `input.mosaic: true`." * kind_for(pipeline.input, other).gridded


def _is_earlier_output(path: Path, outputs: Container[Path] | None = None) -> bool:
    """Whether a run wrote this file, or cut it as a tile: as one of these outputs, if any are given."""
    path = index_holding(path) or path
    if outputs is not None and path not in outputs:
        return False
    # A run that was killed while it published leaves its staging folder, and no lineage.
    return beside(path, LINEAGE_SUFFIX).exists() or workplaces(path)[0].exists()
