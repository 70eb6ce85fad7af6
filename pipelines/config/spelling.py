"""Messages name settings by their keys in a pipeline file. This puts them as a given user wrote them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from melrica.transforms.errors import MelricaError
from melrica.transforms.operation import Remark

from .input_output import Input

# A whole word only: the file `input.crs.csv` and the path `data/input.band` are users' text.
_KEY = re.compile(r"(?<![\w/\\.-])(`?)((?:input|output)\.\w+)(?![\w/\\-]|\.\w)(`?)")


@dataclass(frozen=True)
class Spelling:
    """`names` gives the flag, argument or other key that stands for a key such as `input.crs`."""

    names: Mapping[str, str]

    @classmethod
    def of_input(cls, block: str) -> Spelling:
        """For a step's own input, such as `dem`."""
        return cls({f"input.{key}": f"{block}.{key}" for key in Input.model_fields})

    def of(self, message: str) -> str:
        return _KEY.sub(self._spelt, message)

    def remarks(self, remarks: Iterable[Remark]) -> tuple[Remark, ...]:
        return tuple(replace(remark, message=self.of(remark.message)) for remark in remarks)

    @contextmanager
    def errors(self) -> Iterator[None]:
        """They also lose their key, which is not one that this user wrote."""
        try:
            yield
        except MelricaError as error:
            raise type(error)(self.of(error.cause), self.of(error.remedy)) from error

    def _spelt(self, found: re.Match[str]) -> str:
        opening, key, closing = found.groups()
        name = self.names.get(key, key)
        return opening + (name.strip("`") if opening or closing else name) + closing
