"""One position as people type it: with decimal commas, or in degrees, minutes and seconds."""

from __future__ import annotations

import math
import re

from ..adapters.table.columns import notation

_LETTER, _NO_LETTER = "[NSEWOLnewol]", "[^NSEWOLnewol]"
_LETTERS_AFTER = re.compile(rf"(\d{_NO_LETTER}*{_LETTER}) *(\d{_NO_LETTER}*{_LETTER})(?: +(\S+))?")
_LETTERS_BEFORE = re.compile(rf"({_LETTER} *\d{_NO_LETTER}*?) +({_LETTER} *\d.*)")
# Minutes or seconds that are marked as such belong to the degrees before them.
_VALUE = re.compile(r"""\S+(?: +[\d.,]+['"]+)*""")
_FORM = "Give X, Y and an optional height, with spaces or semicolons between them."


def read_position(line: str, in_degrees: bool) -> tuple[tuple[float, ...], str | None]:
    """x, y and perhaps z; and a doubt, if a mark could be read in two ways. A ValueError says what is wrong."""
    cells = _cells(notation.tidy(line), in_degrees)
    if len(cells) not in (2, 3):
        raise ValueError(f'"{line.strip():.80}" has {len(cells)} value{"s" * (len(cells) != 1)}. {_FORM}')
    # Hemisphere letters say which is the latitude, whichever comes first.
    if in_degrees and re.search("^[NS]|[NSn]$", cells[0]) and re.search("^[EWOL]|[EWOLewol]$", cells[1]):
        cells[:2] = cells[1], cells[0]
    angles, numbers = (cells[:2], cells[2:]) if in_degrees else ([], cells)
    values = [_angle(cell, axis) for cell, axis in zip(angles, "xy", strict=False)]
    marks = {mark for cell in angles for mark in ".," if mark in cell}
    marks |= {mark for cell in numbers if (mark := notation.mark_shown_by(cell))}
    either = [cell for cell in numbers if notation.reads_either_way(cell)]
    own = {"," if "," in cell else "." for cell in either}
    if either and len(marks | own) > 1:
        raise ValueError(
            f"The mark in {either[0]} may set off decimals or thousands. Use one decimal mark, and no other."
        )
    values += [_number(cell, notation.mark_shown_by(cell) or ("," if "," in cell else ".")) for cell in numbers]
    doubtful = own == {","} and not marks
    return tuple(values), f"The comma in {either[0]} was taken as the decimal mark." if doubtful else None


def _cells(text: str, in_degrees: bool) -> list[str]:
    if re.search("[;\t]", text):
        return [cell.strip() for cell in re.split("[;\t]", text.removesuffix(";"))]
    # A comma sets off values if a space follows it, or if there is no space to do so.
    if ", " in text or (" " not in text and ("." in text or text.count(",") > 1 or ",-" in text)):
        cells = [cell.strip() for cell in text.split(", " if ", " in text else ",")]
        if len(cells) > 1:
            return cells
    if in_degrees and (found := _LETTERS_AFTER.fullmatch(text)) and not re.search(r"\d[eE][+-]?\d", text):
        return [cell for cell in found.groups() if cell]
    if in_degrees and (found := _LETTERS_BEFORE.fullmatch(text)):
        # After `W 8 07 59`, only its symbols show where an angle ends and a height begins.
        marked = re.fullmatch(rf"""(.*[°'"]|{_LETTER}[\d.,:]+) +([-+]?[\d.,]+)""", found[2])
        return [found[1], *(marked.groups() if marked else [found[2]])]
    return _VALUE.findall(text)


def _angle(cell: str, axis: str) -> float:
    if notation.PLAIN["."].fullmatch(cell):
        return _number(cell, ".")
    try:
        return notation.angle(cell, axis)
    except ValueError as error:
        raise ValueError(f'The value "{cell:.40}" {error}. X is the longitude, and Y is the latitude.') from None


def _number(cell: str, mark: str) -> float:
    value = notation.number(cell, mark)
    if value is None and notation.looks_numeric(cell) and re.search("[°'\":NSEWO]", cell):
        raise ValueError(f'The value "{cell:.40}" is an angle. Angles need a CRS in degrees, such as --from EPSG:4258.')
    if value is None or not math.isfinite(value):
        raise ValueError(f'The value "{cell:.40}" is not a number. {_FORM}')
    return value
