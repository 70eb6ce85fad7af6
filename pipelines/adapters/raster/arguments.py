"""Messages name the keys of a pipeline file. This puts them as the arguments of a function."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from melrica.transforms.errors import MelricaError

_SETTING = re.compile(r"`(?:input\.|output\.)?(\w+): ([^`]+)`")
_KEY = re.compile(r"`?\b(?:input|output)\.(\w+)`?")
_WHICH_BAND = (
    'Select the heights first, or say what the cells hold: `values="heights"`, or `values={"dem": "heights"}` for one'
    ' variable of a Dataset. If none are heights, give `values="continuous"`.'
)


def in_arguments(message: str) -> str:
    """A message that names a pipeline file's keys, for the caller of a function."""
    message = _KEY.sub(r"`\1`", _SETTING.sub(lambda found: f"`{found[1]}={in_python(found[2])}`", message))
    return re.sub(r"^the (?=Data)", "The ", message)


def in_python(value: str) -> str:
    """A value as YAML spells it."""
    known = {".nan": "numpy.nan", ".inf": "numpy.inf", "-.inf": "-numpy.inf", "true": "True", "false": "False"}
    return known.get(value) or (f'"{value}"' if value[0].isalpha() else value)


@contextmanager
def as_arguments() -> Iterator[None]:
    try:
        yield
    except MelricaError as error:
        remedy = _WHICH_BAND if "input.band" in error.remedy else in_arguments(error.remedy)
        raise type(error)(in_arguments(error.cause), remedy) from error
