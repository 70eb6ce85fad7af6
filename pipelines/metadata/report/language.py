"""The report's own words and numbers, in the language of the metadata."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from melrica.transforms.area import Area
from melrica.transforms.figures import figure

from ..iso.portuguese import gist_for
from ..iso.wording import Wording
from .frame import number


@cache
def portuguese() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("portuguese.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Language:
    """Calling it translates an English phrase, and then fills in its values, which are never translated."""

    code: str

    def __call__(self, english: str, /, **values: object) -> str:
        phrase = portuguese().get(english, english) if self.code == "por" else english
        return phrase.format(**values) if values else phrase

    @property
    def tag(self) -> str:
        return "pt-PT" if self.code == "por" else "en"

    @property
    def record(self) -> Wording:
        """For what the ISO record says too."""
        return Wording(self.code)

    def decimal(self, digits: str) -> str:
        """With the language's decimal mark, and a true minus sign."""
        return (digits.replace(".", ",") if self.code == "por" else digits).replace("-", "−")

    def number(self, value: float, decimals: int = 0) -> str:
        return self.decimal(number(value, decimals))

    def span(self, low: float, high: float, decimals: int) -> str:
        return self("{low} to {high}", low=self.number(low, decimals), high=self.number(high, decimals))

    def metres(self, error: float | None) -> str:
        return self("unknown") if error is None else f"{self.decimal(figure(error))}\u00a0m"

    def counted(self, count: int, things: str) -> str:
        return f"{self.number(count)} {self(things.removesuffix('s') if count == 1 else things)}"

    def area(self, area: Area) -> str:
        longitudes, latitudes = self.span(area.west, area.east, 2), self.span(area.south, area.north, 2)
        box = f"longitude {longitudes}, latitude {latitudes}"
        return f"{area.name.rstrip('.')} ({box})" if area.name else box

    def gist(self, code: str) -> str | None:
        """What a remark of this code is about. Its message is in English."""
        return gist_for(code) if self.code == "por" else None
