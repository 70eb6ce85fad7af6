"""The pipeline file as a whole."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, create_model, field_validator, model_validator

from melrica.transforms.errors import PipelineError
from melrica.transforms.points import Outside

from ..config.base import AnyCrsCode, Block, Figures, unknown_key
from ..config.document import Document
from ..config.input_output import Gridding, Input, Output
from ..config.metadata import Checkpoints, Metadata
from ..steps import STEPS, Grid
from ..steps.step import Step

FORMAT_VERSION = 1


def _one_step(value: Any) -> Any:
    value = {value: None} if isinstance(value, str) else value
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError(
            "each step is one name with its options indented under it, such as `- project: {to: EPSG:3763}`"
        )
    [(name, options)] = value.items()
    if name not in STEPS:
        raise unknown_key(name, STEPS, "step")
    return {name: {} if options is None else options}


def _listed_steps(schema: dict[str, Any]) -> None:
    """Tell editors of the short forms: a step with no options may be its name alone."""
    bare = [name for name, step in STEPS.items() if not any(f.is_required() for f in step.model_fields.values())]
    schema["items"] = {"anyOf": [{**schema["items"], "minProperties": 1, "maxProperties": 1}, {"enum": bare}]}


if TYPE_CHECKING:
    NamedStep = Block
else:
    NamedStep = create_model("NamedStep", __base__=Block, **{name: (step | None, None) for name, step in STEPS.items()})


class Recipe(Block):
    """The part of a pipeline that says what to do, apart from any file."""

    named_steps: tuple[Annotated[NamedStep, BeforeValidator(_one_step)], ...] = Field(
        alias="steps", title="Steps", json_schema_extra=_listed_steps
    )
    outside: Outside = "error"
    """What becomes of data that a grid does not cover."""

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(getattr(named, name) for named in self.named_steps for name in named.model_fields_set)

    @property
    def makes_grid(self) -> bool:
        return any(isinstance(step, Grid) for step in self.steps)


class Request(Recipe):
    """The arguments of a call on data in memory."""

    crs: AnyCrsCode | None = None
    override_crs: bool = False
    output: Gridding = Gridding.model_construct()


class Pipeline(Recipe):
    """A Melrica pipeline: one input, the steps, and one output."""

    version: Literal[1] = 1
    input: Input
    output: Output
    metadata: Metadata = Metadata.model_construct()
    require: Figures = Figures()
    """Refuse to be less accurate than this."""
    checkpoints: Checkpoints | None = None
    _folder: Path | None = None

    @property
    def folder(self) -> Path | None:
        """Where the pipeline file lies."""
        return self._folder

    def model_post_init(self, context: Any) -> None:
        self._folder = (context or {}).get("folder")

    @field_validator("version", mode="before")
    @classmethod
    def _readable(cls, version: Any) -> Any:
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(f"this Melrica reads pipeline files up to version {FORMAT_VERSION}; upgrade it")
        return int(version) if isinstance(version, str) and version.isdigit() else version

    @model_validator(mode="before")
    @classmethod
    def _without_empty_blocks(cls, value: Any) -> Any:
        return {key: block for key, block in value.items() if block is not None} if isinstance(value, dict) else value


def load_pipeline(source: Path | Document, overrides: Iterable[str] = ()) -> tuple[Pipeline, Document]:
    document = Document.read(source) if isinstance(source, Path) else source
    for assignment in overrides:
        document.override(assignment)
    mistakes, shared = [], None
    try:
        pipeline = document.validate(Pipeline)
    except PipelineError as error:
        mistakes.append(str(error))
    try:
        shared = _profile_of(document)
    except PipelineError as error:
        mistakes.append(str(error))
    if mistakes:
        raise PipelineError("\n".join(mistakes))
    if shared:
        stated = {name: getattr(pipeline.metadata, name) for name in pipeline.metadata.model_fields_set}
        pipeline = pipeline.model_copy(update={"metadata": shared.model_copy(update=stated)})
    return pipeline, document


def _profile_of(document: Document) -> Metadata | None:
    """Read even if the pipeline has mistakes, so that its own are listed with them."""
    try:
        named = {"profile": document.content["metadata"]["profile"]}
        path = Metadata.model_validate(named, context={"folder": document.folder}).profile
    except (LookupError, TypeError, ValidationError):
        return None
    if path is None or ("metadata", "profile") in document.mistakes:
        return None
    try:
        profile = Document.read(path)
    except PipelineError as error:
        raise PipelineError(f"{document.place(('metadata', 'profile'))}: {error}") from error
    document.remarks += profile.remarks
    if profile.content.pop("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise PipelineError(
            f"{profile.place(('version',))}: this Melrica reads version {FORMAT_VERSION}.", "Upgrade it."
        )
    if "profile" in profile.content:
        raise PipelineError(f"{profile.place(('profile',))}: a profile cannot name another.", "Copy its keys in.")
    return profile.validate(Metadata)
