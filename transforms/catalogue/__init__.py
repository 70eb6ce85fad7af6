"""One catalogue of operations: EPSG's, those in `catalogue.toml`, and the user's own."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, ValidationError, model_validator

from ..area import Area
from ..crs.epsg import ETRS89, geodetic_datums
from ..errors import PipelineError
from ..methods import epsg_entries
from ..methods.entry import CatalogueEntry, Kind
from ..methods.epsg_parameters import parameters_of
from ..methods.helmert import HelmertParameters
from ..methods.vertical_offset import OffsetParameters

BUILT_IN = Path(__file__).with_name("catalogue.toml")


class _Listed(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    id: str
    name: str
    kind: Kind
    source: str
    target: str
    publisher: str
    accuracy: NonNegativeFloat | None = None
    area: tuple[float, float, float, float] | None = None
    area_name: str = ""
    default: bool = False
    grid: str | None = None
    max_height: float | None = None
    note: str | None = None
    parameters: dict[str, Any] = {}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.id.upper().startswith("EPSG:") or self.id.isdigit():
            raise ValueError("the id must not look like an EPSG code")
        if self.kind in ("gridshift", "offset_grid", "geoid") and not self.grid:
            raise ValueError(f"an operation of kind {self.kind} needs `grid`")
        if shape := {"helmert": HelmertParameters, "offset": OffsetParameters}.get(self.kind):
            try:
                shape(**self.parameters)
            except (TypeError, PipelineError) as error:
                raise ValueError(f"its parameters are wrong: {error}") from error
        return self

    def entry(self) -> CatalogueEntry:
        source = _end(self.source, vertical=self.kind in ("offset", "offset_grid"))
        target = _end(self.target, vertical=self.kind in ("offset", "offset_grid", "geoid"))
        sloping = self.kind == "offset" and OffsetParameters(**self.parameters).slopes
        return CatalogueEntry(
            **self.model_dump(exclude={"source", "target", "area", "area_name"}),
            source=source,
            target=target,
            area=Area(*self.area, self.area_name) if self.area else None,
            territory=self.area_name,
            null=self.kind == "assumption",
            timed=self.kind == "helmert" and HelmertParameters(**self.parameters).time_dependent,
            lookup=source if self.kind == "geoid" else ETRS89 if sloping else None,
        )


class _Figures(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    kind: Literal["rms", "bound"] | None = None
    measured: NonNegativeFloat | None = None
    against: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.measured is None) != (not self.against):
            raise ValueError("`measured` and `against` go together")
        return self

    def on(self, entry: CatalogueEntry) -> CatalogueEntry:
        entry = replace(entry, accuracy_kind=self.kind or entry.accuracy_kind)
        return replace(entry, measured=self.measured, measured_against=self.against) if self.against else entry


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: Literal[1]
    defaults: list[str] = []
    on_request: list[str] = []
    faulty: dict[str, str] = {}
    figures: dict[str, _Figures] = {}
    publishers: dict[str, list[str]] = {}
    operation: list[_Listed] = []


def user_files() -> tuple[Path, ...]:
    return tuple(Path(name) for name in os.environ.get("MELRICA_CATALOGUE", "").split(os.pathsep) if name)


def entries() -> tuple[CatalogueEntry, ...]:
    texts = []
    for path in (BUILT_IN, *user_files()):
        try:
            texts.append((path, path.read_text(encoding="utf-8-sig")))
        except (OSError, UnicodeError) as error:
            raise PipelineError(f"The catalogue {path} cannot be read: {error}.", "Check MELRICA_CATALOGUE.") from error
    return _merged(tuple(texts))


def entries_named(name: str) -> tuple[CatalogueEntry, ...]:
    """The entry with this EPSG code, id or name; or, for a concatenated code, its steps."""
    wanted = name.strip().casefold()
    wanted = f"epsg:{wanted}" if wanted.isdigit() else wanted
    by_name = {key.casefold(): entry for entry in entries() for key in (entry.name, entry.id)}
    found = [
        by_name.get(code.casefold()) or _successor(code, entries())
        for code in epsg_entries.steps_of(wanted.upper()) or [wanted]
    ]
    if any(found):
        return tuple(filter(None, found))
    close = [] if wanted.startswith("epsg:") else get_close_matches(wanted, by_name, n=1, cutoff=0.7)
    hint = f"Did you mean {by_name[close[0]]}? " if close else ""
    withdrawn = epsg_entries.unlisted(wanted)
    raise PipelineError(
        f"EPSG has withdrawn {withdrawn}." if withdrawn else f"The catalogue has no operation {name}.",
        f"{hint}`melrica operations FILE` lists those that fit your data.",
    )


def do_alike(first: CatalogueEntry, second: CatalogueEntry) -> bool:
    """Whether two entries are one operation under two codes."""
    if any(getattr(first, name) != getattr(second, name) for name in ("source", "target", "grid", "null")):
        return False
    return bool(first.grid) or first.null or parameters_of(first) == parameters_of(second)


def _successor(code: str, listed: Iterable[CatalogueEntry]) -> CatalogueEntry | None:
    """The entry that does just what an unlisted code does. EPSG renumbers an operation when it renames a datum."""
    old = epsg_entries.unlisted(code)
    return next((entry for entry in listed if do_alike(entry, old)), None) if old else None


def _current(codes: Iterable[str], merged: dict[str, CatalogueEntry], strict: bool) -> list[CatalogueEntry]:
    """The entries that a catalogue file means by its ids, whichever version of the register is installed."""
    found = []
    for code in codes:
        entry = merged.get(code) or _successor(code, merged.values())
        if entry is None and (entry := epsg_entries.unlisted(code)):
            note = "EPSG has withdrawn this code, and the catalogue keeps it."
            entry = merged[entry.id] = replace(entry, note=note, on_request=True)
        if entry is None and strict:
            raise KeyError(code)
        found += [entry] if entry else []
    return found


@lru_cache(maxsize=4)
def _merged(texts: tuple[tuple[Path, str], ...]) -> tuple[CatalogueEntry, ...]:
    merged = {entry.id: entry for entry in epsg_entries.entries()}
    for path, text in texts:
        try:
            listed = _File.model_validate(tomllib.loads(text))
            added = [operation.entry() for operation in listed.operation]
            for entry in added:
                if entry.id in merged:
                    raise ValueError(f"the id {entry.id} is taken")
                merged[entry.id] = entry
            current = partial(_current, merged=merged, strict=path != BUILT_IN)
            for publisher, codes in listed.publishers.items():
                merged |= {entry.id: replace(entry, publisher=publisher) for entry in current(codes)}
            merged |= {entry.id: replace(entry, on_request=True) for entry in current(listed.on_request)}
            for code, figures in listed.figures.items():
                merged |= {entry.id: figures.on(entry) for entry in current([code])}
            for code, fault in listed.faulty.items():
                merged |= {entry.id: replace(entry, fault=fault, on_request=True) for entry in current([code])}
            _promote(merged, current(listed.defaults) + [merged[entry.id] for entry in added if entry.default])
        except (ValueError, KeyError) as error:
            raise PipelineError(
                f"The catalogue {path} is wrong: {_reason(error)}.", "docs/operations.md describes its form."
            ) from error
    return tuple(merged.values())


def _promote(merged: dict[str, CatalogueEntry], chosen: list[CatalogueEntry]) -> None:
    """Make these the defaults, in place of those of an earlier file that they cover."""

    def displaces(new: CatalogueEntry, old: CatalogueEntry) -> bool:
        covers = new.area is None or (old.area is not None and new.area.contains(old.area))
        return covers and new.kind == old.kind and {new.source, new.target} == {old.source, old.target}

    for old in [entry for entry in merged.values() if entry.default]:
        if any(displaces(new, old) for new in chosen):
            merged[old.id] = replace(old, default=False)
    merged |= {entry.id: replace(entry, default=True, on_request=False) for entry in chosen}


def _end(code: str, vertical: bool) -> str:
    known = epsg_entries.vertical_datums() if vertical else geodetic_datums()
    number = code.upper().removeprefix("EPSG:")
    if not number.isdigit() or int(number) not in known:
        raise ValueError(f"{code} is not the EPSG code of a {'vertical' if vertical else 'geographic'} CRS")
    return known[int(number)]


def _reason(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    return f"no operation has the id {error}" if isinstance(error, KeyError) else str(error)
