"""A settings file that remembers its lines, so that every complaint can point into it."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from melrica.transforms.errors import Key, MelricaError, PipelineError
from melrica.transforms.operation import Remark

from .yaml_loader import parse_yaml, read_yaml

Model = TypeVar("Model", bound=BaseModel)
log = logging.getLogger("melrica")
_MOST_COMPLAINTS = 50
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
    mistakes: dict[Key, str] = field(default_factory=dict)
    """Those found in reading it, which `validate` lists with its own."""
    remarks: tuple[Remark, ...] = ()

    @classmethod
    def read(cls, path: Path) -> Document:
        parsed = read_yaml(path)
        if not isinstance(parsed.content, dict):
            raise PipelineError(f"{path} holds no settings.", "`melrica init` writes a pipeline file to start from.")
        return cls(origin=str(path), folder=path.resolve().parent, **vars(parsed))

    def place(self, key: Key) -> str:
        """Such as `pipeline.yaml, line 7 (steps.1.project.to)`."""
        name = ".".join(map(str, key))
        if self._is_overridden(key):
            return f"--set {name}"
        line = f", line {number}" if (number := self._line_of(key)) else ""
        return f"{self.origin}{line} ({name})" if key else self.origin

    def explain(self, error: MelricaError) -> str:
        message = self.spelt(str(error), error.key)
        first = f"{self.place(error.key)}: {message}" if error.key else message
        return "\n".join([first, *map(self.explain, error.further)])

    def spelt(self, message: str, key: Key = ()) -> str:
        """A message about the setting at `key`, with settings named as this document's writer names them."""
        return message

    def override(self, assignment: str) -> None:
        """Apply `key.subkey=value`, where the value is YAML."""
        dotted, equals, text = assignment.partition("=")
        if not equals or not dotted.strip():
            raise PipelineError(f"--set {assignment} is not of the form key=value.", "Try --set output.resolution=30.")
        try:
            parsed = parse_yaml(text, "--set")
            value = text if parsed.mistakes else parsed.content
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
        """Refuses with all the mistakes at once, in the order of their lines."""
        complaints = self.mistakes
        try:
            valid = model.model_validate(self.content, context={"folder": self.folder})
        except ValidationError as error:
            complaints = self._complaints(error.errors()) | complaints
        if not complaints:
            return valid
        listed = list(dict.fromkeys(complaints[key] for key in sorted(complaints, key=self._line_of)))
        if len(listed) > _MOST_COMPLAINTS:
            listed[_MOST_COMPLAINTS:] = [f"There are {len(listed) - _MOST_COMPLAINTS} more mistakes."]
        raise PipelineError("\n".join(listed))

    def _line_of(self, key: Key) -> int:
        """Of the key or, if that is absent, of its block; 0 where there are no lines."""
        return next((self.lines[key[:length]] for length in range(len(key), -1, -1) if key[:length] in self.lines), 0)

    def _is_overridden(self, key: Key) -> bool:
        return any(key[:length] in self.overridden for length in range(len(key) + 1))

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

    def _complaints(self, errors: list[ErrorDetails]) -> dict[Key, str]:
        # Each alternative of a union complains, and one that is merely of another type has least to say.
        located = [(self._key_of(error), error) for error in errors]
        telling = [key for key, error in located if not error["type"].endswith("_type")]
        complaints: dict[Key, str] = {}
        for key, error in located:
            if not (error["type"].endswith("_type") and any(other[: len(key)] == key for other in telling)):
                complaints.setdefault(key, f"{self.place(key)}: {self.spelt(_sentence(error), key)}")
        return complaints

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
    if kind in ("float_parsing", "int_parsing") and re.fullmatch(r"[-+]?\d+,\d+", text := str(error["input"])):
        if kind == "int_parsing" or re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            return f"Write {text} with no comma: the decimal mark is a point, and thousands are not separated."
        return f"Write {text.replace(',', '.')}, with a point."
    if kind in _PLAINER:
        return _PLAINER[kind]
    if kind in ("value_error", "unknown_key"):
        message = message.removeprefix("Value error, ")
    else:
        message = f"{message.replace('Input should', 'This should')}, not {error['input']!r:.60}"
    return message[0].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")


def load_block(path: Path, model: type[Model]) -> Model:
    document = Document.read(path)
    for remark in document.remarks:
        log.warning("%s", remark.message)
    return document.validate(model)
