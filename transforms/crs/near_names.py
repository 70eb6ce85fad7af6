"""The CRSs whose names are nearest to one that is unknown. They are only ever suggested."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from ..area import Area
from . import epsg, portuguese

_MOST_WORDS = 10
_ENOUGH = 0.5
"""The part of the text that a name must have. Rare words count for more."""
_AS_GOOD = 0.9
_NEARLY = 0.85
"""What a word is worth that is misspelt or cut short."""
_REGIONS = (Area(-9.56, 36.95, -6.19, 42.16), Area(-31.3, 35, 40, 72))
"""Among equal names, Portugal's come first, and then Europe's."""


class _Name(NamedTuple):
    """In the order of preference."""

    remoteness: int
    depth: bool
    words: int
    code: str
    shown: str
    vertical: bool


def near_names(text: str, vertical: bool) -> list[tuple[str, str]]:
    """Codes and names, best first. A word may be misspelt or cut short, but a number must be exact."""
    index = _index()
    scores: dict[_Name, float] = defaultdict(float)
    whole = 0.0
    for word in list(dict.fromkeys(_words(text)))[:_MOST_WORDS]:
        alike = [] if word in index or word.isdigit() else get_close_matches(word, index, n=3, cutoff=0.8)
        longer = [other for other in index if other.startswith(word)] if len(word) > 3 and word.isalpha() else []
        found = {name: _NEARLY for other in (*alike, *longer) for name in index[other]}
        found |= dict.fromkeys(index.get(word, ()), 1.0)
        # A word that no name has says little about which name is meant.
        weight = math.log(2 + len(index) / len(found)) if found else 3.0
        whole += weight
        for name, worth in found.items():
            scores[name] += weight * worth
    fitting = {name: score for name, score in scores.items() if name.vertical or not vertical}
    least = max(_ENOUGH * whole, _AS_GOOD * max(fitting.values(), default=0))
    best = sorted((name for name in fitting if fitting[name] >= least), key=lambda name: (-fitting[name], name))
    return list({name.code: (name.code, name.shown) for name in best}.values())


def _words(name: str) -> list[str]:
    """A year is the same with or without its century, and a number with or without leading zeros."""
    return [re.sub(r"^(?:(?:19|20)(?=\d\d$))?0*(?=\d+$)", "", word) for word in epsg.words_of(name)]


@cache
def _index() -> dict[str, list[_Name]]:
    """For each word, the names that have it: EPSG's, their aliases, and those in Portuguese use."""
    rows = epsg.query(
        """
        WITH live AS (SELECT * FROM crs_view WHERE auth_name = 'EPSG' AND NOT deprecated
                      AND type NOT IN ('geocentric', 'geographic 3D', 'engineering', 'compound'))
        SELECT 'EPSG:' || code, name, type = 'vertical', name FROM live
        UNION SELECT 'EPSG:' || code, name, type = 'vertical', alt_name
        FROM alias_name JOIN live USING (table_name, auth_name, code) WHERE source = 'EPSG'
        """
    )
    extents = epsg.query(
        """
        SELECT 'EPSG:' || object_code, west_lon, south_lat, east_lon, north_lat FROM usage
        JOIN extent ON (extent.auth_name, extent.code) = (extent_auth_name, extent_code)
        WHERE object_auth_name = 'EPSG' AND object_table_name LIKE '%crs' AND west_lon IS NOT NULL
        """
    )
    remoteness = {code: sum(not region.intersects(Area(*box)) for region in _REGIONS) for code, *box in extents}
    heights = {code for code, _, vertical, _ in rows if vertical}
    rows += [(system.code, system.name, system.code in heights, system.name) for system in portuguese.SYSTEMS]
    index = defaultdict(list)
    for code, shown, vertical, name in rows:
        words = set(_words(name))
        for word in words:
            index[word].append(_Name(remoteness.get(code, 0), "depth" in words, len(words), code, shown, vertical))
    return dict(index)
