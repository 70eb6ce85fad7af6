"""Reading YAML into plain values and line numbers, within limits, and without YAML 1.1's surprises."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from melrica.transforms.errors import Key, PipelineError
from melrica.transforms.operation import Remark

from ..files.environment import variable
from ..files.reading import may_be_western
from ..files.text_sample import word_at

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 200_000

_QUICK_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NOT_SETTINGS = "Is it really a YAML settings file?"
# Text copied from a web page has no-break spaces for its indentation, and after its keys.
_LINE_START = re.compile(r"^[- \xa0]*(\w+:[ \xa0]+)?", re.MULTILINE)
_VARIABLE = re.compile(r"\$(\$)?\{([A-Za-z_]\w*)(?::-([^}]*))?\}")
# YAML 1.1 reads 010 as eight and 1:30 as ninety.
_SURPRISING_NUMBER = re.compile(r"[-+]?0\d+|.*:.*")
_HINTS = {
    "'\\t'": "Indent with spaces, not tabs.",
    "escape": "Write a Windows path with forward slashes, or in single quotes.",
    "hexadecimal": "Write a Windows path with forward slashes, or in single quotes.",
    "'{'": "Put a value that holds {…} in quotes.",
    "'<scalar>'": "Put a value that starts with { or a quote in quotes.",
    "mapping values": "Check the indentation, and put text that holds a colon in quotes.",
}


@dataclass(frozen=True)
class Parsed:
    """`content` has `${VAR}` filled in, and `lines` has the line of every key in it."""

    content: Any
    lines: dict[Key, int]
    mistakes: dict[Key, str]
    """Those that do not stop the reading, so that they can be listed with the others."""
    remarks: tuple[Remark, ...] = ()


def read_yaml(path: Path) -> Parsed:
    text, remarks = _read_text(path)
    if "\xa0" in text:
        text = _LINE_START.sub(lambda start: start[0].replace("\xa0", " "), text)
    return replace(parse_yaml(text, str(path)), remarks=remarks)


def parse_yaml(text: str, origin: str) -> Parsed:
    try:
        _check_size(text, origin)
        reader = _Reader(yaml.SafeLoader(text), origin)
        root = reader.loader.get_single_node()
        return Parsed(None if root is None else reader.value(root, ()), reader.lines, reader.mistakes)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = next((hint for sign, hint in _HINTS.items() if sign in str(error.problem)), "Correct that line.")
        raise PipelineError(f"{origin}{line}: this is not valid YAML: {error.problem}.", hint) from error
    except yaml.YAMLError as error:
        raise PipelineError(f"{origin} holds a character that YAML forbids.", "Save it as plain UTF-8 text.") from error


def _read_text(path: Path) -> tuple[str, tuple[Remark, ...]]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise PipelineError(f"{path} cannot be read: {error.strerror}.", "Check the path.") from error
    if len(content) > MAX_BYTES:
        raise PipelineError(f"{path} is larger than {MAX_BYTES >> 20} MiB.", _NOT_SETTINGS)
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig"), ()
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        text = content.decode("cp1252", "replace")
        if wide or "\ufffd" in text or not may_be_western([content]):
            raise PipelineError(f"{path}, line {line}: the text is not UTF-8.", "Save the file as UTF-8.") from error
        sample = word_at(text, error.start)
    message = (
        f"{path.name} is not UTF-8 and was read as Windows-1252, which gives “{sample}” on line {line}. "
        "If that looks wrong, save the file as UTF-8."
    )
    return text, (Remark("encoding-assumed", message, warning=True),)


def _check_size(text: str, origin: str, loader: Any = _QUICK_LOADER) -> None:
    """Before composing, which recurses and is slow."""
    depth = values = 0
    try:
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            values += isinstance(event, yaml.NodeEvent)
            if depth > MAX_DEPTH:
                raise PipelineError(f"{origin} is nested more than {MAX_DEPTH} levels deep.", "Flatten it.")
            if values > MAX_VALUES:
                raise PipelineError(f"{origin} holds more than {MAX_VALUES:,} keys and values.", _NOT_SETTINGS)
    except (yaml.YAMLError, UnicodeError):
        if loader is yaml.SafeLoader:
            raise
        _check_size(text, origin, yaml.SafeLoader)  # It says better what is wrong.


def _with_decimal_commas(pairs: list[tuple[yaml.Node, yaml.Node]]) -> list[tuple[yaml.Node, yaml.Node]]:
    """To YAML, `{horizontal: 0,5}` has the value 0 and then a key 5. Joined again, it gets the right complaint."""
    joined: list[tuple[yaml.Node, yaml.Node]] = []
    for name, item in pairs:
        whole = joined[-1][1] if joined else name
        is_fraction = str(name.value)[:1].isdigit() and item.start_mark.index <= name.end_mark.index
        if is_fraction and whole.tag.endswith(":int") and whole.end_mark.index + 1 == name.start_mark.index:
            text = yaml.ScalarNode(
                "tag:yaml.org,2002:str", f"{whole.value},{name.value}", whole.start_mark, name.end_mark
            )
            joined[-1] = (joined[-1][0], text)
        else:
            joined.append((name, item))
    return joined


class _Reader:
    def __init__(self, loader: yaml.SafeLoader, origin: str) -> None:
        self.loader, self.origin = loader, origin
        self.lines: dict[Key, int] = {}
        self.mistakes: dict[Key, str] = {}
        self.values = self.characters = 0

    def value(self, node: yaml.Node, key: Key) -> Any:
        self.values += 1
        if self.values > MAX_VALUES or len(key) > MAX_DEPTH:
            cause = f"its aliases expand to more than {MAX_VALUES:,} values or {MAX_DEPTH} levels."
            raise self._error(node, cause, "Write the settings out.")
        self.lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*key, index)) for index, item in enumerate(node.value)]
        self._count_text(node, node.value)
        if node.tag.endswith((":int", ":float")) and _SURPRISING_NUMBER.fullmatch(node.value):
            return node.value
        try:
            scalar = self.loader.construct_object(node)
        except (ValueError, LookupError, AttributeError):  # A date that does not exist, or `!!bool maybe`.
            return node.value
        if not isinstance(scalar, str):
            return scalar
        return _VARIABLE.sub(lambda found: self._variable(found, node, key), scalar)

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, item in _with_decimal_commas(node.value):
            if not isinstance(name_node, yaml.ScalarNode):
                raise self._error(name_node, "a key must be a plain name.", "Put a value that starts with { in quotes.")
            name = self._count_text(name_node, name_node.value)
            if name in own:
                cause = f"the key `{name}` is given twice; the first is on line {self.lines[(*key, name)]}."
                self.mistakes[(*key, name)] = str(self._error(name_node, cause, "Keep one of them."))
            self.lines[(*key, name)] = name_node.start_mark.line + 1
            value = self.value(item, (*key, name))
            if name == "<<" and isinstance(value, dict):
                merged |= value
            else:
                own[name] = value
        return merged | own

    def _variable(self, found: re.Match[str], node: yaml.Node, key: Key) -> str:
        escaped, name, fallback = found.groups()
        if escaped:
            return found[0][1:]
        # An empty variable would turn ${OUT}/x into /x.
        if value := variable(name):
            return self._count_text(node, value)
        if fallback is None:
            remedy = f"Set it, give a default as ${{{name}:-value}}, or write $${{{name}}} to keep the text."
            self.mistakes[key] = str(self._error(node, f"the environment variable {name} is not set.", remedy))
            return found[0]
        return fallback

    def _count_text(self, node: yaml.Node, text: str) -> str:
        self.characters += len(text)
        if self.characters > 2 * MAX_BYTES:
            cause = f"its aliases and variables expand to more than {2 * MAX_BYTES >> 20} MiB of text."
            raise self._error(node, cause, "Use long texts fewer times.")
        return text

    def _error(self, node: yaml.Node, cause: str, remedy: str) -> PipelineError:
        return PipelineError(f"{self.origin}, line {node.start_mark.line + 1}: {cause}", remedy)
