"""A settings file that remembers its lines, so that every complaint can point into it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from melrica.transforms.errors import Key, MelricaError, PipelineError

from .spelling import Spelling
from .yaml_loader import parse_yaml, read_yaml

Model = TypeVar("Model", bound=BaseModel)
_MOST_COMPLAINTS = 10
_NOT_A_BLOCK = "This must be a block of `key: value` settings."
_PLAINER = {
    "model_type": _NOT_A_BLOCK,
    "dict_type": _NOT_A_BLOCK,
    "tuple_type": "This must be a list.",
    "path_type": "This must be a path; put one that starts with { in quotes.",
}


@dataclass
class Document:
    """`origin` names it in messages; relative paths in it start from `folder`."""

    content: Any
    origin: str
    folder: Path
    lines: dict[Key, int] = field(default_factory=dict)
    overridden: set[Key] = field(default_factory=set)
    spelling: Spelling = field(default_factory=lambda: Spelling({}))

    @classmethod
    def read(cls, path: Path) -> Document:
        content, lines = read_yaml(path)
        if not isinstance(content, dict):
            raise PipelineError(f"{path} holds no settings.", "`melrica init` writes a pipeline file to start from.")
        return cls(content, str(path), path.resolve().parent, lines)

    def place(self, key: Key) -> str:
        """Such as `pipeline.yaml, line 7 (steps.1.project.to)`."""
        name = ".".join(map(str, key))
        prefixes = [key[:length] for length in range(len(key), -1, -1)]
        if any(prefix in self.overridden for prefix in prefixes):
            return f"--set {name}"
        line = next((f", line {self.lines[prefix]}" for prefix in prefixes if prefix in self.lines), "")
        return f"{self.origin}{line} ({name})" if key else self.origin

    def explain(self, error: MelricaError) -> str:
        message = self.spelling.of(str(error))
        return f"{self.place(error.key)}: {message}" if error.key else message

    def override(self, assignment: str) -> None:
        """Apply `key.subkey=value`, where the value is YAML."""
        dotted, equals, text = assignment.partition("=")
        if not equals or not dotted.strip():
            raise PipelineError(f"--set {assignment} is not of the form key=value.", "Try --set output.resolution=30.")
        try:
            value = parse_yaml(text, "--set")[0]
        except PipelineError:
            value = text
        if isinstance(value, dict | str) and not text.startswith(("{", "'", '"', "$")) and "${" not in text:
            value = text  # A title may hold a colon or a #.
        self.set(dotted.strip(), value)

    def set(self, dotted: str, value: Any) -> None:
        """A step is picked by its number from 0, or by its name."""
        *parents, last = dotted.split(".")
        holder: Any = self.content
        key: Key = ()
        for name in parents:
            holder, key = self._enter(holder, key, name, dotted)
            if not isinstance(holder[key[-1]], dict | list):
                # `output: x.tif` is short for `output: {path: x.tif}`.
                holder[key[-1]] = {} if holder[key[-1]] is None else {"path": holder[key[-1]]}
            holder = holder[key[-1]]
        holder, key = self._enter(holder, key, last, dotted)
        holder[key[-1]] = value
        self.overridden.add(key)

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.content, context={"folder": self.folder})
        except ValidationError as error:
            raise PipelineError("\n".join(self._complaints(error.errors())[:_MOST_COMPLAINTS])) from error

    def _enter(self, holder: Any, key: Key, name: str, dotted: str) -> tuple[Any, Key]:
        """The container that holds `name`, and the key of its place there."""
        if isinstance(holder, dict):
            holder.setdefault(name, None)
            return holder, (*key, name)
        if name.isdigit() and int(name) < len(holder):
            return holder, (*key, int(name))
        named = [
            index for index, item in enumerate(holder) if item == name or (isinstance(item, dict) and name in item)
        ]
        if len(named) != 1:
            raise PipelineError(
                f"--set {dotted}: `{name}` does not pick one item of `{key[-1]}`.",
                f"Give its number, from 0 to {len(holder) - 1}.",
            )
        if holder[named[0]] == name:
            holder[named[0]] = {name: None}
        return holder[named[0]], (*key, named[0], name)

    def _complaints(self, errors: list[ErrorDetails]) -> list[str]:
        # Each alternative of a union complains, and one that is merely of another type has least to say.
        located = [(self._key_of(error), error) for error in errors]
        telling = [key for key, error in located if not error["type"].endswith("_type")]
        complaints: dict[Key, str] = {}
        for key, error in located:
            if not (error["type"].endswith("_type") and any(other[: len(key)] == key for other in telling)):
                complaints.setdefault(key, f"{self.place(key)}: {_sentence(error)}")
        return list(complaints.values())

    def _key_of(self, error: ErrorDetails) -> Key:
        """pydantic's location, less the names of union members that it puts in."""
        key: Key = ()
        value = self.content
        for part in error["loc"]:
            in_list = isinstance(value, list) and isinstance(part, int) and part < len(value)
            if in_list or (isinstance(value, dict) and part in value):
                key, value = (*key, part), value[part]
        if error["type"] == "unknown_key":
            return (*key, error["ctx"]["key"])
        return (*key, error["loc"][-1]) if error["type"] == "missing" else key


def _sentence(error: ErrorDetails) -> str:
    kind, message = error["type"], error["msg"]
    if kind == "missing":
        return f"`{error['loc'][-1]}` is missing." if isinstance(error["loc"][-1], str) else "A value is missing."
    if kind in _PLAINER:
        return _PLAINER[kind]
    if kind in ("value_error", "unknown_key"):
        message = message.removeprefix("Value error, ")
    else:
        message = f"{message.replace('Input should', 'This should')}, not {error['input']!r:.60}"
    return message[0].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")


def load_block(path: Path, model: type[Model]) -> Model:
    return Document.read(path).validate(model)
