"""Messages name the keys of a pipeline file. This puts them as the arguments of a function."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from melrica.transforms.errors import MelricaError

from .surface import MEANINGS

_SETTING = re.compile(r"`(?:input\.|output\.)?(\w+): ([^`]+)`")
_KEY = re.compile(r"`?\b(?:input|output)\.(\w+)`?")
_WHICH_BAND = (
    'Select the heights first, or say what the cells hold: `values="heights"`, or `values={"dem": "heights"}` for one'
    ' variable of a Dataset. If none are heights, give `values="continuous"`.'
)


def in_arguments(message: str) -> str:
    """A message that names a pipeline file's keys, for the caller of a function."""

    def argument(found: re.Match[str]) -> str:
        value = found[2]
        value = {".nan": "numpy.nan", ".inf": "numpy.inf", "-.inf": "-numpy.inf", "true": "True"}.get(value, value)
        return f'`{found[1]}="{value}"`' if value in MEANINGS else f"`{found[1]}={value}`"

    message = _KEY.sub(r"`\1`", _SETTING.sub(argument, message))
    return re.sub(r"^the (?=Data)", "The ", message)


@contextmanager
def as_arguments() -> Iterator[None]:
    try:
        yield
    except MelricaError as error:
        remedy = _WHICH_BAND if "input.band" in error.remedy else in_arguments(error.remedy)
        raise type(error)(in_arguments(error.cause), remedy) from error
