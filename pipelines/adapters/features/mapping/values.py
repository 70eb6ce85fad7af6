"""One value as its property's type spells it. A constant is checked by the plan, and a field's values by the run."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation

from melrica.pipelines.config.metadata import NOT_XML

from .feature_types import CODE_LISTS, CodeList, Property, local, nearest

VOID_REASONS = ("Unpopulated", "Unknown", "Withheld")
NOT_IN_ID = r"(?:[^A-Za-z0-9_.-]|_x)x*"

_ADDRESS = re.compile(r"""https?://(?:[^\s<>"{}|\\^`%#]|%[0-9A-Fa-f]{2})+(#[^\s<>"{}|\\^`#]*)?""")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_TRUTH = {"true": "true", "1": "true", "false": "false", "0": "false"}


class Misfit(Exception):
    """Why a value does not suit its property, as a clause that follows the value; and the way out."""

    def __init__(self, clause: str, remedy: str = "") -> None:
        self.clause, self.remedy = clause, remedy


@dataclass(frozen=True)
class Speller:
    """`lists` has the property's code list, and those that it may be narrowed to."""

    about: Property
    lists: Mapping[str, CodeList]

    def __call__(self, text: str, scheme: str | None = None) -> str:
        """`scheme` is the value of the property that narrows the code list. Links and codes become addresses."""
        item = self.about
        if found := NOT_XML.search(text):
            raise Misfit(f"holds the character U+{ord(found[0]):04X}, which XML cannot", "Take it out.")
        if item.type == "text":
            if item.pattern and not re.fullmatch(item.pattern, text):
                raise Misfit(f"is not {item.example or f'of the form {item.pattern}'}")
            return text
        text = text.strip()
        if item.type == "code":
            return self._code(text, scheme)
        if item.type in ("link", "uri"):
            return self._link(text)
        if item.type in ("date", "datetime"):
            moment = moment_of(text)
            return moment.date().isoformat() if item.type == "date" else moment.isoformat().replace("+00:00", "Z")
        if item.type != "boolean":
            return self._number(text)
        if text.lower() not in _TRUTH:
            raise Misfit("is neither true nor false")
        return _TRUTH[text.lower()]

    def list_address(self, name: str) -> str:
        return self.lists[name].uri or CODE_LISTS + name

    def _code(self, text: str, scheme: str | None) -> str:
        name = self.about.code_list or ""
        if narrower := self.lists[name].narrower:
            name = narrower.get((scheme or "").rpartition("/")[2], name)
        codes, address = self.lists[name], self.list_address(name)
        # The official tests know the register's addresses only with http.
        value = re.sub(r"^https?://" + re.escape(address.partition("://")[2]) + "/", "", text)
        # Where the register lists nothing, there is nothing to hold a value against.
        is_free = codes.extensible and not codes.values and not codes.narrower and re.fullmatch(r"[\w-]+", value)
        if value in codes.values or is_free:
            return value if self.about.wrapper else f"{address}/{value}"
        if codes.extensible and value == text and _ADDRESS.fullmatch(text):
            return text
        own = "A value of your own is given as its http address." if codes.extensible else ""
        raise Misfit(
            f"is not in the code list {name}", f"{nearest(value, codes.values) if codes.values else ''} {own}".strip()
        )

    def _link(self, text: str) -> str:
        if _ADDRESS.fullmatch(text):
            return text
        if not self.about.target or "://" in text:
            raise Misfit("is not an http address", "Write it in full, with %20 for any space.")
        return f"#{gml_id(self.about.target, text)}"

    def _number(self, text: str) -> str:
        item, number = self.about, None
        with suppress(InvalidOperation):
            number = Decimal(text) if _NUMBER.fullmatch(text) else None
        if number is None or (item.type == "integer" and number != int(number)):
            kind = "a whole number" if item.type == "integer" else "a number with a point as its decimal mark"
            raise Misfit(f"is not {kind}")
        if item.least is not None and number < item.least:
            raise Misfit(f"is less than {item.least:g}")
        if item.greatest is not None and number > item.greatest:
            raise Misfit(f"is more than {item.greatest:g}")
        return str(int(number)) if item.type == "integer" else f"{number:f}"


def shortest(number: Decimal) -> str:
    """With no exponent and no zeros after its last decimal, as every field of numbers is spelt."""
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def moment_of(text: str) -> datetime:
    """A date stands for its first moment. Day and month are never guessed, so the year must come first."""
    try:
        return datetime.fromisoformat(re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text))
    except ValueError:
        raise Misfit("is not a date such as 2024-05-31, or 2024-05-31T14:30:00Z") from None


def in_order(first: str, second: str, strictly: bool) -> bool:
    """A time without a zone is taken as UTC."""
    start, end = (moment.replace(tzinfo=moment.tzinfo or UTC) for moment in map(moment_of, (first, second)))
    return start < end if strictly else start <= end


def gml_id(feature_type: str, local_id: str) -> str:
    return f"{local(feature_type)}.{as_name(local_id)}"


def as_name(text: str) -> str:
    """What an XML name cannot hold is written as _x and its code, so that different texts stay different."""
    return re.sub(NOT_IN_ID, lambda found: "".join(f"_x{ord(each):X}_" for each in found[0]), text)


def from_name(name: str) -> str:
    """The localId in what follows the type in a gml:id."""
    return re.sub(r"_x([0-9A-F]+)_", lambda found: chr(int(found[1], 16)), name.partition("_xv_")[0])


def quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else f"{text[:80]}…")
