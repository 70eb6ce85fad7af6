"""Which countries data lies in, and which an operation was made for. An area of use is a box, and tells neither.

`countries.npz` covers Europe and its neighbours in cells of 0.02°: see `data/make_countries.py`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..area import Area
from ..methods.entry import HEIGHT_KINDS, CatalogueEntry

COASTAL = 128
"""Added to a country's number for the sea along its coast."""
_MARGIN = 0.03
"""Degrees: what the outlines and their cells may be off by."""
_SMALL_PART, _LARGE_PART = 0.1, 0.25
_COVERS = 0.9
_TOWN = 0.5
"""Degrees. A box this small, as Melilla's is, says more than the outlines do."""
_MOST_COUNTRIES = 8
"""An operation for more countries than this is one for the continent."""
_OTHER_NAMES = {
    "UK": "United Kingdom",
    "Türkiye": "Turkey",
    "Russian Federation": "Russia",
    "Czech Republic": "Czechia",
}


@dataclass(frozen=True)
class Place:
    """Where data lies. `shares` has each country's part of its box, largest first, or nothing if unknown."""

    area: Area | None
    shares: Mapping[str, float]
    inland: bool = False

    @property
    def name(self) -> str:
        return spelt(self._main) or str(self.area)

    @property
    def _main(self) -> list[str]:
        return [country for country, share in self.shares.items() if share >= _LARGE_PART] or list(self.shares)[:1]

    @property
    def where(self) -> str:
        return f"{'mostly ' * (len(self.shares) > len(self._main))}in {self.name}"

    def is_foreign(self, entry: CatalogueEntry) -> bool:
        """Whether the operation is for other countries than the data's, or for the sea where the data is inland."""
        if self.inland and _is_for_the_sea(entry):
            return True
        covered, box = self._is_covered(entry), entry.area
        if covered and box and max(box.width, box.north - box.south) < _TOWN:
            return False
        least = _SMALL_PART if covered else _LARGE_PART
        return bool(countries_of(entry) and self.shares) and self.share_of(entry) < least

    def own(self, entries: Iterable[CatalogueEntry]) -> list[CatalogueEntry]:
        """Those of the data's own country. Its box may take in much of a neighbour, as Norway's does."""
        entries = [entry for entry in entries if not self.is_foreign(entry)]
        national = [entry for entry in entries if countries_of(entry)] if self.shares else []
        national = [entry for entry in national if self._is_covered(entry)] or national
        largest = max(map(self.share_of, national), default=0)
        homes = [countries_of(entry) for entry in national if self.share_of(entry) >= min(largest, _LARGE_PART)]
        return [entry for entry in entries if not homes or not countries_of(entry) or countries_of(entry) in homes]

    def share_of(self, entry: CatalogueEntry) -> float:
        return sum(self.shares.get(country, 0) for country in countries_of(entry))

    def _is_covered(self, entry: CatalogueEntry) -> bool:
        return not (entry.area and self.area) or entry.area.part_held(self.area) >= _COVERS


@lru_cache(maxsize=256)
def place_of(area: Area | None) -> Place:
    if area is None or area.west > area.east:
        return Place(area, {})
    names, (west, south, cell, width), starts, ends, numbers = _runs()
    left, right = (np.floor((lon - west) / cell) for lon in (area.west - _MARGIN, area.east + _MARGIN))
    low, high = (np.floor((lat - south) / cell) for lat in (area.south - _MARGIN, area.north + _MARGIN))
    rows = slice(*np.searchsorted(starts, (low * width, (high + 1) * width)))
    origin = starts[rows] // width * width
    inside = np.minimum(ends[rows] - origin, right + 1) - np.maximum(starts[rows] - origin, left)
    cells = np.bincount(numbers[rows], inside.clip(0), 2 * COASTAL)
    known = cells[1:COASTAL] + cells[COASTAL + 1 :]
    whole = (right + 1 - left) * (high + 1 - low)
    if known.sum() < whole / 2:
        return Place(area, {})
    shares = {names[index + 1]: known[index] / known.sum() for index in np.argsort(-known) if known[index]}
    return Place(area, shares, inland=bool(cells[1:COASTAL].sum() == whole))


def countries_of(entry: CatalogueEntry) -> frozenset[str]:
    """None for an operation of the whole continent, or of a place that is not on the map."""
    named = countries_named(entry.territory)
    return named if len(named) <= _MOST_COUNTRIES else frozenset()


@cache
def countries_named(text: str) -> frozenset[str]:
    found = (_OTHER_NAMES.get(name, name) for name in _country_pattern().findall(text.replace("islands", "Islands")))
    return frozenset(found)


def spelt(countries: Iterable[str]) -> str:
    """As in a sentence."""
    *others, last = [f"the {name}" if re.search("lands$|^United|^Isle", name) else name for name in countries] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _is_for_the_sea(entry: CatalogueEntry) -> bool:
    name = entry.area.name if entry.area and entry.kind not in HEIGHT_KINDS else ""
    return bool(re.search("offshore|North Sea", name)) and "onshore" not in name


@cache
def _country_pattern() -> re.Pattern[str]:
    return re.compile(rf"(?<!Northern )\b({'|'.join([*_runs()[0][1:], *_OTHER_NAMES])})\b")


@cache
def _runs() -> tuple[Any, ...]:
    """The names, the frame, and each run of equal cells along a row: its first cell, its end and its country."""
    with np.load(Path(__file__).with_name("countries.npz")) as stored:
        ends = np.cumsum(stored["lengths"], dtype=np.int64)
        return stored["names"].tolist(), stored["frame"], ends - stored["lengths"], ends, stored["countries"]
