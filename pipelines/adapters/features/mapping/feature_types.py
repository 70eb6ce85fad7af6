"""Feature types as data: those in `feature_types.toml`, and any in the user's own files."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from melrica.pipelines.config.base import Block, Number
from melrica.pipelines.config.document import Document
from melrica.pipelines.config.metadata import Theme, Topic
from melrica.transforms.errors import Key, PipelineError

CODE_LISTS = "http://inspire.ec.europa.eu/codelist/"
IDENTIFIER = "inspireId"
SIMPLE = ("text", "uri", "integer", "decimal", "boolean", "date", "datetime", "code", "link", "height")
OWN_PREFIXES = ("gml", "wfs", "xlink", "xsi")

_NAME = r"[A-Za-z_][A-Za-z0-9_.-]*"
Prefix = Annotated[str, Field(pattern=rf"^{_NAME}$")]
Qualified = Annotated[str, Field(pattern=rf"^{_NAME}:{_NAME}$")]
Address = Annotated[str, Field(pattern=r"""^[^\s<>&"]+$""")]


class GeometryForm(NamedTuple):
    """`dimension` is None where points, lines and areas will all do."""

    dimension: int | None
    parts: Literal["one", "any", "multi"]


GEOMETRIES = {
    "point": GeometryForm(0, "one"),
    "curve": GeometryForm(1, "one"),
    "surface": GeometryForm(2, "any"),
    "multipoint": GeometryForm(0, "multi"),
    "multicurve": GeometryForm(1, "multi"),
    "multisurface": GeometryForm(2, "multi"),
    "geometry": GeometryForm(None, "any"),
}


class Namespace(Block):
    uri: Address
    location: Address | None = Field(None, alias="schema")


class CodeList(Block):
    values: tuple[str, ...] = ()
    extensible: bool = False
    """Whether the address of a value in another register will do too."""
    uri: Address | None = None
    narrower: dict[str, str] = Field(default_factory=dict)
    """The list to use instead, by the value of the property that `narrowed_by` names."""


class Property(Block):
    name: Annotated[str, Field(pattern=rf"^({_NAME}:)?{_NAME}$")]
    """With a prefix, if it is inherited from a type of another namespace."""
    type: str
    occurs: Literal["1", "0..1", "1..*", "0..*"] = "1"
    voidable: bool = False
    code_list: str | None = None
    narrowed_by: str | None = None
    target: str | None = None
    """The feature type that a link may lead to within the file."""
    wrapper: Qualified | None = None
    """An ISO 19139 element around the value."""
    uom: Address | None = None
    least: Number | None = None
    greatest: Number | None = None
    pattern: str | None = None
    example: str | None = None
    not_before: str | None = None
    after: str | None = None
    implied: Literal["namespace", "vertical_sense"] | None = None

    @property
    def key(self) -> str:
        """What a mapping calls it."""
        return local(self.name)

    @property
    def required(self) -> bool:
        return self.occurs.startswith("1")


class DataType(Block):
    properties: tuple[Property, ...] = Field(min_length=1)
    main: str | None = None

    def named(self, key: str | None) -> Property | None:
        return next((item for item in self.properties if item.key == key), None)


class FeatureType(DataType):
    theme: Theme | None = None
    topic: Topic | None = None

    @property
    def geometry(self) -> Property:
        """The one that takes a feature's own geometry."""
        return next(item for item in self.properties if item.type in GEOMETRIES)


class FeatureTypes(Block):
    version: Literal[1] = 1
    namespaces: dict[Prefix, Namespace] = Field(default_factory=dict)
    feature_types: dict[Qualified, FeatureType] = Field(default_factory=dict)
    data_types: dict[Qualified, DataType] = Field(default_factory=dict)
    code_lists: dict[Prefix, CodeList] = Field(default_factory=dict)

    def find(self, wanted: str, key: Key = ()) -> tuple[str, FeatureType]:
        """By its name, with or without the prefix. The user's own type comes before ours."""
        for name, found in reversed(self.feature_types.items()):
            if wanted in (name, local(name)):
                return name, found
        known = [local(name) for name in self.feature_types]
        remedy = f"{nearest(wanted, known)} Another type can be defined in a file that output.feature_types names."
        raise PipelineError(f"There is no feature type {wanted}.", remedy, key)


def local(name: str) -> str:
    return name.rpartition(":")[2]


def prefix(name: str) -> str:
    return name.rpartition(":")[0]


def nearest(wanted: str, known: Iterable[str]) -> str:
    """A sentence that suggests one, or lists them."""
    folded = {name.casefold(): name for name in known}
    close = get_close_matches(wanted.casefold(), folded, 1)
    close = close or [name for name in folded if len(wanted) > 2 and name.startswith(wanted.casefold())][:1]
    if close:
        return f"Did you mean {folded[close[0]]}?"
    return f"Choose from: {', '.join(list(folded.values())[:60])}." if folded else "There is none to choose from."


def load_types(own_files: Sequence[Path] = ()) -> FeatureTypes:
    types = _built_in()
    for path in own_files:
        own, tables = _read(path), ("namespaces", "feature_types", "data_types", "code_lists")
        for name in own.namespaces:
            if name in OWN_PREFIXES or types.namespaces.get(name, own.namespaces[name]).uri != own.namespaces[name].uri:
                raise PipelineError(f"{path}: the prefix {name} is taken by another namespace.", "Choose another.")
        types = types.model_copy(update={table: getattr(types, table) | getattr(own, table) for table in tables})
        for name, defined in (own.feature_types | own.data_types).items():
            if fault := next(_faults(types, name, defined), None):
                raise PipelineError(f"{path}, in {name}: {fault}")
    return types


@cache
def _built_in() -> FeatureTypes:
    return _read(Path(__file__).with_suffix(".toml"))


def _read(path: Path) -> FeatureTypes:
    key = ("output", "feature_types")
    try:
        content = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise PipelineError(f"{path} cannot be read: {error.strerror}.", "Check the path.", key) from error
    except ValueError as error:
        raise PipelineError(f"{path} is not valid TOML in UTF-8: {error}.", "Correct it.", key) from error
    return Document(content, str(path), path.parent).validate(FeatureTypes)


def _faults(types: FeatureTypes, name: str, defined: DataType) -> Iterator[str]:
    keys = [item.key for item in defined.properties]
    references: list[tuple[str, str | None, Iterable[str]]] = [("prefix", prefix(name), types.namespaces)]
    for item in defined.properties:
        references += [
            ("type", item.type, (*SIMPLE, *GEOMETRIES, *types.data_types)),
            ("code list", item.code_list, types.code_lists),
            *(("prefix", prefix(used or ""), types.namespaces) for used in (item.name, item.wrapper)),
            *(("property", other, keys) for other in (item.narrowed_by, item.not_before, item.after)),
        ]
        if item.code_list in types.code_lists:
            references += [
                ("code list", own, types.code_lists) for own in types.code_lists[item.code_list].narrower.values()
            ]
        if item.type == "code" and not item.code_list:
            yield f"{item.key} is a code, and needs a `code_list`."
    for noun, wanted, known in [*references, ("property", defined.main, keys)]:
        if wanted and wanted not in known:
            yield f"there is no {noun} {wanted}. {nearest(wanted, known)}"
    if len(set(keys)) < len(keys):
        yield "two properties have one name."
    if isinstance(defined, FeatureType):
        if not any(item.type in GEOMETRIES for item in defined.properties):
            yield f"a feature type needs a property of one of these types: {', '.join(GEOMETRIES)}."
        if not types.namespaces[prefix(name)].location:
            yield f"the namespace {prefix(name)} needs a `schema`, the address of its .xsd file."
        identifier = types.data_types.get(held.type) if (held := defined.named(IDENTIFIER)) else None
        if held and not (identifier and identifier.named("localId") and identifier.named("namespace")):
            yield f"{IDENTIFIER} must be of the type base:Identifier or base33:Identifier."
