"""Naming each input's output: by the placeholders of `output.path`, or after the input if that is a folder."""

from __future__ import annotations

import re
from pathlib import Path

from melrica.transforms.errors import PipelineError

from ..adapters.raster import RASTER
from ..adapters.raster.formats import is_index, tile_index
from ..adapters.registry import is_data, kind_for, kinds
from ..adapters.table import TABLE
from ..adapters.vector import VECTOR
from ..config.input_output import Output
from .matches import is_one_input
from .pipeline import Pipeline

PLACEHOLDER = re.compile(r"\{(\w*)\}")
OUTPUT_KEY = ("output", "path")
_WRAPPERS = (".zip", ".gz", ".xz", ".bz2")
_USUAL_SUFFIXES = {RASTER.name: ".tif", VECTOR.name: ".gpkg", TABLE.name: ".csv"}


def stem_of(path: Path) -> str:
    """The name less its extension, and less an archive's too."""
    inner = Path(path.stem)
    return inner.stem if is_data(inner) and path.suffix.lower() in _WRAPPERS else inner.name


def is_folder(output: Output) -> bool:
    """A name such as `dem.zarr/` is still one output."""
    path = output.path
    if any(kind.writing_of(path) for kind in kinds()):
        return False
    return (output.ends_in_slash or path.is_dir()) and not is_one_input(path)


def slash_advice(pipeline: Pipeline) -> str:
    path, start = pipeline.output.path, pipeline.folder or Path.cwd()
    typed = path.relative_to(start) if path.is_relative_to(start) else path
    return f"If you mean a folder, end it with a slash: `{typed.as_posix()}/`."


def split(output: Output) -> tuple[Path, str]:
    """The folder that all outputs share, and the template within it. An existing folder's braces are only its name."""
    path = output.path / "{stem}" if is_folder(output) else output.path
    folder = next(folder for folder in path.parents if folder.is_dir())
    for name in path.relative_to(folder).parts[:-1]:
        if PLACEHOLDER.search(name):
            break
        folder /= name
    template = path.relative_to(folder)
    if is_folder(output) and "{folder}" not in str(template):
        template = template.parent / "{folder}" / template.name
    return folder, str(template)


def output_for(pipeline: Pipeline, path: Path, root: Path) -> Path:
    """`root` is the folder that {folder} starts from."""
    values = {"stem": stem_of(path), "folder": path.parent.relative_to(root).as_posix()}

    def filled(found: re.Match[str]) -> str:
        if found[1] not in values:
            raise PipelineError(f"{found[0]} is not a placeholder.", "Use {stem} or {folder}.", OUTPUT_KEY)
        return values[found[1]]

    folder, template = split(pipeline.output)
    output = folder / PLACEHOLDER.sub(filled, template)
    if is_folder(pipeline.output):
        # The index of a COPC file is not written, so the output must not keep that name.
        output = output.with_name(output.name.removesuffix(".copc") + _suffix_for(pipeline, path))
    return tile_index(output) if pipeline.output.tile_size else output


def _suffix_for(pipeline: Pipeline, path: Path) -> str:
    """The input's own, unless its format is only read or the settings call for another."""
    output, suffix = pipeline.output, path.suffix
    if output.features:
        return ".gml"
    if pipeline.makes_grid or pipeline.input.mosaic or output.profile or output.tile_size:
        return ".tif"
    kind = kind_for(pipeline.input, path)
    # GML is written only through a mapping, and a VRT only as the index of tiles.
    is_written = kind.writing_of(path) and suffix.lower() != ".gml" and not is_index(path)
    return suffix if is_written else _USUAL_SUFFIXES.get(kind.name, suffix)
