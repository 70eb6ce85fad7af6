"""The pipeline that a call of `save` amounts to."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from melrica.transforms.errors import PipelineError

from ..config.document import Document
from ..config.input_output import Gridding
from ..config.metadata import Metadata
from ..planning.pipeline import Pipeline, load_pipeline

INPUT_KEYS = ("crs", "override_crs", "accuracy", "metadata", "height_fields", "values", "nodata")
_BLOCKS = ("output", "metadata", "require", "checkpoints")
_OF_THE_PUBLISHER = {"organisation", "email", "role", "namespace", "language", "access", "licence"}
# They hold for one format, and so for an output of the pipeline's own kind.
_OF_THE_FORMAT = {"compress": None, "profile": None, "tile_size": None}


def pipeline_for(path: Any, metadata: Mapping[str, Any] | None, crs: Any, overrides: Mapping[str, Any]) -> Pipeline:
    """What the arguments say. Its input is only a name."""
    source = {"path": "data in Python"} | ({} if crs is None else {"crs": crs})
    content: dict[str, Any] = {
        "input": source,
        "steps": [],
        "output": {"path": path},
        "metadata": copy.deepcopy(metadata),
    }
    document = Document(content, "the call", Path.cwd())
    for key, value in overrides.items():
        block, _, name = key.partition(".")
        if not (name.partition(".")[0] in INPUT_KEYS if block == "input" else block in _BLOCKS) or key in (
            "output",
            "output.path",
        ):
            raise PipelineError(
                f"`save` has no use for {key} in `overrides`.",
                f"It takes the keys under {', '.join(_BLOCKS)}, and these under input: {', '.join(INPUT_KEYS)}.",
            )
        document.set(key, value)
    document.overridden.clear()  # They were not given with --set.
    return load_pipeline(document)[0]


def restates_data(asked: Pipeline) -> bool:
    """Whether the call says anew what the data is or means."""
    return bool(asked.input.model_fields_set - {"path"})


def changes_data(asked: Pipeline) -> bool:
    return restates_data(asked) or bool(asked.output.model_fields_set & {*Gridding.model_fields, "densify"})


def over_loaded(asked: Pipeline, loaded: Pipeline) -> Pipeline:
    """The pipeline that the data was loaded from, with the call's output and whatever else it states."""
    path, own = asked.output.path, loaded.output
    suffix = ".vrt" if own.tile_size else own.path.suffix.lower()
    alike = path.suffix.lower().replace("tiff", "tif") == suffix.replace("tiff", "tif")
    output = own.model_copy(update=({} if alike else _OF_THE_FORMAT) | _stated(asked.output))
    metadata = loaded.metadata.model_copy(update=({} if alike else {"conformity": None}) | _stated(asked.metadata))
    others = {name: getattr(asked, name) for name in asked.model_fields_set & {"require", "checkpoints"}}
    return loaded.model_copy(update={"output": output, "metadata": metadata, **others})


def with_inherited_metadata(asked: Pipeline, earlier: Sequence[Metadata], same_data: bool) -> Pipeline:
    """Who publishes stays true of changed data, but a title or an abstract need not. Only what all agree on is kept."""
    keys = Metadata.model_fields.keys() - {"conformity"} if same_data else _OF_THE_PUBLISHER
    agreed = {
        key: getattr(earlier[0], key)
        for key in keys
        if earlier and all(getattr(other, key) == getattr(earlier[0], key) for other in earlier)
    }
    if asked.metadata.organisation not in (None, agreed.get("organisation")):
        # Another organisation's address and terms are never put under the publisher's name.
        agreed = {key: value for key, value in agreed.items() if key not in _OF_THE_PUBLISHER}
    return asked.model_copy(update={"metadata": asked.metadata.model_copy(update=agreed | _stated(asked.metadata))})


def _stated(block: Any) -> dict[str, Any]:
    return {name: getattr(block, name) for name in block.model_fields_set}
