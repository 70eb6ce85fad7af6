"""The settings of a command that has flags in place of a pipeline file, so that its messages name those flags."""

from __future__ import annotations

import re
from dataclasses import dataclass

from melrica.transforms.errors import Key, MelricaError

from .document import Document
from .input_output import Input, Output
from .spelling import Spelling

_FLAGS = {"input.crs": "--from", "input.path": "IN", "output.path": "OUT"}
_KEYS = [f"{name}.{key}" for name, block in (("input", Input), ("output", Output)) for key in block.model_fields]
_SPELLING = Spelling({key: f"--set {key}" for key in _KEYS} | _FLAGS)
# Such as `outside: drop`, or `operation:` alone.
_SETTING = re.compile(r"(`[a-z_.]+:(?: [^`]+)?`)")
_STEP_OPTIONS = {"operation", "epoch", "inverse", "grid", "accuracy", "parameters", "convention"}
_ABOUT_STEPS = re.compile(r"`(?:helmert|gridshift|project|heights): \{|\b[Pp]ut (?:a|any) \S* ?step")
_NEEDS_A_FILE = " Steps are written in a pipeline file, and `melrica init DIR` makes one to start from."
_PHRASES = {
    r"(?:[Tt]he step |(?<=[Uu]se )|(?<=or ))`(gridshift|helmert)`": r"`--datum \1`",
    r"`(gridshift|helmert)`(?= with| \()": r"`--datum \1`",
    r"(?:this step's )?`to`": "--to",
    r"^`(?:heights|helmert|gridshift)` (finds|knows|has|cannot|leaves)": r"The conversion \1",
    r"Add the step `heights: \{to: EPSG:(\d+)\}`": r"End --to with `+\1`",
    r"Paths are relative to the pipeline file": "Check the path",
    r"Then convert that result with": "Then convert that result (a file needs no --from) with",
}
# Once the keys have become flags: each --set is shown as it is typed, and nobody is told to "set --set".
_AFTERWARDS = {
    r"\b(in|with|[Ss]et) --set ([a-z_.]+\w)(?![\w=])": r"\1 `--set \2=…`",
    r"\bset (?=`--)": "add ",
    r"\bSet (?=`--)": "Add ",
}


@dataclass
class Flags(Document):
    def place(self, key: Key) -> str:
        dotted = ".".join(map(str, key))
        if key[:1] == ("steps",) and len(key) > 2:
            if not self._is_overridden(key):
                return "--datum gridshift" if key[2] == "gridshift" else "--to"
            dotted = ".".join(map(str, (key[0], *key[2:])))
        return _FLAGS[dotted] if dotted in _FLAGS and not self._is_overridden(key) else f"--set {dotted}"

    def explain(self, error: MelricaError) -> str:
        message = self.spelt(str(error), error.key)
        return message if not error.key or self.place(error.key) in message else super().explain(error)

    def spelt(self, message: str, key: Key = ()) -> str:
        for phrase, flag in _PHRASES.items():
            message = re.sub(phrase, flag, message)
        if key[2:3] == ("heights",):
            message = re.sub(r"`to: EPSG:(\d+)`", rf"`to: {self._horizontal_target}\1`", message)
        pieces = _SETTING.split(message)
        pieces[::2] = map(_SPELLING.of, pieces[::2])
        pieces[1::2] = (self._as_flag(setting, key) for setting in pieces[1::2])
        spelt = "".join(pieces)
        for phrase, plainer in _AFTERWARDS.items():
            spelt = re.sub(phrase, plainer, spelt)
        return spelt + _NEEDS_A_FILE * bool(_ABOUT_STEPS.search(message))

    @property
    def _horizontal_target(self) -> str:
        """What stands before the code of the heights in --to, so that other heights do not replace all of it."""
        targets = [str(step[name]["to"]) for step in self.content["steps"] for name in step if name != "heights"]
        return f"{targets[-1]}+" if targets and re.fullmatch(r"EPSG:\d+", targets[-1]) else "EPSG:"

    def _as_flag(self, setting: str, key: Key) -> str:
        name, _, value = setting.strip("`").partition(":")
        value = value.strip() or "…"
        if name in _STEP_OPTIONS:
            name = f"steps.{self._step_taking(value, key)}.{name}"
        elif name == "metadata":
            name = "metadata.KEY"
        elif name in Input.model_fields:
            name = f"input.{name}"
        if flag := "--to" if name == "to" else _FLAGS.get(name):
            return f"`{flag} {value}`"
        if name != "outside" and "." not in name:
            return setting
        return f'`--set "{name}={value}"`' if re.search(r"[\s{\[]", value) else f"`--set {name}={value}`"

    def _step_taking(self, value: str, key: Key) -> str:
        """The step of the operation that is named, or else the one that the message is about."""
        from melrica.transforms import catalogue

        if steps := [entry.step for entry in catalogue.entries() if entry.id == value]:
            return steps[0]
        return str(key[2]) if key[:1] == ("steps",) and len(key) > 2 else next(iter(self.content["steps"][0]))
