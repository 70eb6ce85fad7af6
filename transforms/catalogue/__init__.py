"""One catalogue of operations: EPSG's, those in `catalogue.toml`, and the user's own."""

from __future__ import annotations

import os
import tomllib
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, ValidationError, model_validator

from ..area import Area
from ..errors import PipelineError
from ..methods import epsg_entries
from ..methods.entry import CatalogueEntry, Kind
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
            null=self.kind == "assumption",
            lookup=source if self.kind == "geoid" else epsg_entries.ETRS89 if sloping else None,
        )


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: Literal[1]
    defaults: list[str] = []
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


def entry_named(name: str) -> CatalogueEntry:
    """The entry with this EPSG code, id or name. A concatenated code stands for its one real step."""
    wanted = name.strip().casefold()
    wanted = f"epsg:{wanted}" if wanted.isdigit() else wanted
    by_name = {key.casefold(): entry for entry in entries() for key in (entry.name, entry.id)}
    if wanted in by_name:
        return by_name[wanted]
    steps = [by_name[code.casefold()] for code in epsg_entries.steps_of(wanted.upper()) if code.casefold() in by_name]
    if len(steps) == 1:
        return steps[0]
    close = [] if wanted.startswith("epsg:") else get_close_matches(wanted, by_name, n=1, cutoff=0.7)
    hint = f"Did you mean {by_name[close[0]]}? " if close else ""
    raise PipelineError(
        f"The catalogue has no operation {name}.", f"{hint}`melrica operations` lists those that fit your data."
    )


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
            for publisher, codes in listed.publishers.items():
                merged |= {code: replace(merged[code], publisher=publisher) for code in codes}
            _promote(merged, [merged[code] for code in listed.defaults] + [e for e in added if e.default])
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
    merged |= {entry.id: replace(entry, default=True) for entry in chosen}


def _end(code: str, vertical: bool) -> str:
    known = epsg_entries.vertical_datums() if vertical else epsg_entries.geodetic_datums()
    number = code.upper().removeprefix("EPSG:")
    if not number.isdigit() or int(number) not in known:
        raise ValueError(f"{code} is not the EPSG code of a {'vertical' if vertical else 'geographic'} CRS")
    return known[int(number)]


def _reason(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    return f"no operation has the id {error}" if isinstance(error, KeyError) else str(error)
