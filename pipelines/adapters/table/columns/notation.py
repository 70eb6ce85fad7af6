"""How people write numbers and angles: decimal marks, groups of thousands, degrees-minutes-seconds."""

from __future__ import annotations

import re

_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None}
    | {"º": "°", "˚": "°", "′": "'", "’": "'", "´": "'", "″": '"', "”": '"'}
)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eED][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
PLAIN = {mark: re.compile(rf"[+-]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII) for mark in ".,"}
"""A bare number, by its decimal mark."""
_LONGEST = 80
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEWOL])?\ *(?P<sign>[+-])?(?P<degrees>{_PART})
    (?:(?:\ *[°d:]\ *|\ +)(?P<minutes>{_PART})
        (?:(?:\ *[':]\ *|m\ *|\ +)(?P<seconds>{_PART})\ *(?:"|''|(?<=\d)s(?=\ *[NSEWOL]))?|\ *['m])?
    |\ *°)?\ *(?P<after>(?i:[NSEWOL]))?""",
    re.VERBOSE | re.ASCII,
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# In Portuguese, west is O (oeste) and east may be L (leste).
_HEMISPHERES = {"x": "EWOL", "y": "NS"}


def tidy(cell: str) -> str:
    """A cell in plain characters, less the apostrophe with which spreadsheets mark text."""
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip().removeprefix("'")


def looks_numeric(cell: str) -> bool:
    """Whether a cell could be a number or an angle, in any notation."""
    text = tidy(cell)
    if len(text) > _LONGEST:
        return False
    if any(pattern.fullmatch(text) for pattern in _NUMBER.values()):
        return not text.endswith(",")
    angle = _ANGLE.fullmatch(text)
    # Names such as N1 and E2 are commoner than whole degrees written so.
    return bool(angle and not text.isalnum())


def reads_either_way(text: str) -> bool:
    """True for 1.234 and 1,234, whose mark may set off decimals or thousands."""
    return bool(_EITHER_WAY.fullmatch(text))


def mark_shown_by(text: str) -> str | None:
    """The decimal mark, if only one makes a number of this text."""
    possible = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
    return possible[0] if len(possible) == 1 else None


def number(text: str, mark: str) -> float | None:
    if not _NUMBER[mark].fullmatch(text):
        return None
    digits = re.sub(r"[, ']" if mark == "." else r"[. ']", "", text)
    return float(digits.replace(",", ".").replace("D", "e"))


def angle(text: str, axis: str) -> float:
    """Degrees from any usual way to write them. A ValueError completes the sentence "The value …"."""
    found = _ANGLE.fullmatch(text) if len(text) <= _LONGEST else None
    if not found or (found["before"] and found["after"]):
        raise ValueError("is not a number or an angle")
    parts = [part.replace(",", ".") for part in found.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        raise ValueError("is not valid as degrees, minutes and seconds")
    hemisphere = (found["before"] or found["after"] or "").upper()
    if hemisphere and found["sign"]:
        raise ValueError("has both a sign and a hemisphere")
    if hemisphere not in _HEMISPHERES.get(axis, hemisphere):
        raise ValueError(f"is not a {'longitude' if axis == 'x' else 'latitude'}; x and y may be swapped")
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if found["sign"] == "-" or hemisphere in ("S", "W", "O") else size
