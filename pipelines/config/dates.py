"""Dates as people write them. One that can be read in two ways is refused."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime
from typing import Any

# English, then Portuguese with and without its cedilla.
_MONTHS = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "janeiro fevereiro marco",
)
_TIME_OF_DAY = re.compile(r"[t ]\d\d?:\d\d[\d:.+z -]*$")
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|\.?º)|\b(?:of|de)\b")
_EXAMPLE = "such as 2024-05-31"


def read_date(value: Any) -> date:
    """Raises ValueError with advice."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    text = _FILLERS.sub(" ", _TIME_OF_DAY.sub("", str(value).strip().lower()))
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text))
    if len(parts) != 3 or not any(len(part) == 4 and part.isdecimal() for part in parts[::2]):
        raise ValueError(f"give a whole date with a four-digit year, {_EXAMPLE}")
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, orders = parts[0], [(parts[1], parts[2])]
    else:
        year, orders = parts[2], [(parts[1], parts[0]), (parts[0], parts[1])]
    readings = set()
    for month, day in orders:
        with suppress(ValueError, OverflowError):
            readings.add(date(int(year), _month(month), int(day)))
    if len(readings) > 1:
        first, second = sorted(readings)
        raise ValueError(f"{value} can mean two dates; write it as {first} or {second}, with the month before the day")
    if not readings:
        raise ValueError(f"{value} is not a date of the calendar; give one {_EXAMPLE}")
    return readings.pop()


def _month(text: str) -> int:
    for names in _MONTHS if len(text) >= 3 else ():
        for number, name in enumerate(names.split(), start=1):
            if name.startswith(text):
                return number
    return int(text)
