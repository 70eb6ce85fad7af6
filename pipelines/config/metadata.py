"""The `metadata` and `checkpoints` blocks.

A value that would make a record fail INSPIRE's tests is refused here, before any work is done.
"""

from __future__ import annotations

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from .base import Block, Count, FilePath
from .dates import read_date
from .input_output import Column, FileBlock

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
EMAIL = re.compile(r"[A-Za-z0-9._%+-]+@(?:[A-Za-z0-9-]+\.)+[A-Za-z]{2,}")
_URL = re.compile(
    r"(?:https?|ftp)://(?:[a-z0-9]+(?:-+[a-z0-9]+)*\.)+[a-z]{2,}(?::\d{1,5})?"
    r"(?:[/?](?:[\w.~:/?@!$&'()*+,;=-]|%[0-9A-Fa-f]{2})*)?(?:#[\w.~:/?@!$&'()*+,;=-]*)?"
)

# fmt: off
Theme = Literal[
    "ac", "ad", "af", "am", "au", "br", "bu", "cp", "ef", "el", "er", "ge", "gg", "gn", "hb", "hh", "hy",
    "lc", "lu", "mf", "mr", "nz", "of", "oi", "pd", "pf", "ps", "rs", "sd", "so", "sr", "su", "tn", "us",
]
Topic = Literal[
    "biota", "boundaries", "climatologyMeteorologyAtmosphere", "economy", "elevation", "environment",
    "farming", "geoscientificInformation", "health", "imageryBaseMapsEarthCover", "inlandWaters",
    "intelligenceMilitary", "location", "oceans", "planningCadastre", "society", "structure",
    "transportation", "utilitiesCommunication",
]
Role = Literal[
    "author", "custodian", "distributor", "originator", "owner", "pointOfContact", "principalInvestigator",
    "processor", "publisher", "resourceProvider", "user",
]
Access = Literal[
    "noLimitations", "INSPIRE_Directive_Article13_1a", "INSPIRE_Directive_Article13_1b",
    "INSPIRE_Directive_Article13_1c", "INSPIRE_Directive_Article13_1d", "INSPIRE_Directive_Article13_1e",
    "INSPIRE_Directive_Article13_1f", "INSPIRE_Directive_Article13_1g", "INSPIRE_Directive_Article13_1h",
]
# The official languages of the EU and of EFTA, as ISO 639-2/B spells them; `zxx` is "no text".
DataLanguage = Literal[
    "bul", "cze", "dan", "dut", "eng", "est", "fin", "fre", "ger", "gle", "gre", "hrv", "hun", "ice", "ita",
    "lav", "lit", "mlt", "nor", "pol", "por", "rum", "slo", "slv", "spa", "swe", "zxx",
]
# fmt: on


def _as_written(value: Any) -> Any:
    """Undo YAML's reading of `2024` or `2024-05-01`. From `1.10` or `yes` there is no way back."""
    if isinstance(value, bool | float):
        raise ValueError("this was not read as text; put it in quotes")
    return str(value) if isinstance(value, int | date) else value


def _text(value: str) -> str:
    if found := NOT_XML.search(value):
        raise ValueError(f"XML cannot hold the character U+{ord(found[0]):04X}; take it out")
    if not value.strip():
        raise ValueError("the text is empty; write it, or leave the key out")
    return value.strip()


def _email(value: str) -> str:
    if not EMAIL.fullmatch(value):
        raise ValueError("give one plain e-mail address, such as geodata@example.org")
    return value


def _url(value: str) -> str:
    if not _URL.fullmatch(value):
        raise ValueError(
            "give an http, https or ftp address with a lower-case host name and no spaces, "
            "such as https://data.example.org/id/"
        )
    return value


def _plausible(day: date) -> date:
    if not 1600 <= day.year <= 2999:
        raise ValueError("INSPIRE takes dates from 1600 to 2999; check the year")
    return day


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[
    str, BeforeValidator(_as_written), AfterValidator(_text), WithJsonSchema({"type": ["string", "integer"]})
]
Url = Annotated[str, AfterValidator(_url)]
Day = Annotated[date, BeforeValidator(read_date), AfterValidator(_plausible)]
_SOME = Field(min_length=1)
Themes = Annotated[tuple[Theme, ...], _SOME, BeforeValidator(_listed, Theme | list[Theme])]
Topics = Annotated[tuple[Topic, ...], _SOME, BeforeValidator(_listed, Topic | list[Topic])]
Keywords = Annotated[tuple[Text, ...], BeforeValidator(_listed, Text | list[Text])]


class Period(Block):
    """The first and the last day."""

    start: Day
    end: Day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("the period ends before it starts")
        return self


class Metadata(Block):
    """What only the publisher knows. `{stem}` in `title`, `abstract` or `identifier` is the input's name."""

    profile: FilePath | None = None
    """A file of these same keys that pipelines share; the keys given here override it."""
    strict: bool = False
    """Refuse to run while a key that INSPIRE requires is missing."""
    title: Text | None = None
    abstract: Text | None = None
    organisation: Text | None = None
    email: Annotated[str, AfterValidator(_email)] | None = None
    role: Role = "pointOfContact"
    """What the organisation is to the data."""
    namespace: Url | None = None
    """The start of every identifier that the publisher issues."""
    identifier: Text | None = None
    """The data set's code within the namespace; by default a UUID that reruns keep."""
    language: Literal["eng", "por"] = "eng"
    """The language of the record and the report."""
    data_language: DataLanguage | None = None
    """The language of text inside the data."""
    theme: Themes | None = None
    """INSPIRE themes, such as `el` for elevation."""
    topic: Topics | None = None
    """ISO 19115 topic categories."""
    keywords: Keywords = ()
    access: Access | None = None
    """Limitations on public access."""
    licence: Text | None = None
    """The conditions of use, as text, or `noConditionsApply` or `conditionsUnknown`."""
    conformity: bool | None = None
    """Whether the data conforms to Regulation 1089/2010. Left out, it is "not evaluated"."""
    created: Day | None = None
    """When the data set was first made. The day of the run is then its revision date."""
    published: Day | None = None
    acquired: Period | None = None
    """When the data was surveyed."""
    url: Url | None = None
    """Where the data, or a page about it, is online."""
    scale: Count | None = None
    """The denominator of the equivalent scale."""
    surface_type: Literal["DTM", "DSM"] | None = None
    """Whether an elevation grid models the bare terrain or the surface."""


class CheckColumns(Block):
    """Which columns hold what, by name or by number from 1."""

    id: Column | None = None
    x1: Column | None = None
    """A common point in the input's CRS."""
    y1: Column | None = None
    z1: Column | None = None
    x2: Column | None = None
    """The same point as it is known in the output's CRS."""
    y2: Column | None = None
    z2: Column | None = None
    epoch: Column | None = None
    """Needed when the input's rows have epochs of their own."""
    gravity: Column | None = None
    """In mGal; needed when `normal_heights` works from the input's own gravity."""
    x: Column | None = None
    """A point in the output's CRS whose known height is compared with the written raster."""
    y: Column | None = None
    z: Column | None = None


class Checkpoints(FileBlock):
    """A table of independent points with known coordinates or heights in the output's CRS."""

    columns: CheckColumns = CheckColumns()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
