"""Which catalogue entries fit a CRS or a file, and their table."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from melrica.transforms import catalogue
from melrica.transforms.area import Area
from melrica.transforms.catalogue.countries import countries_of, place_of
from melrica.transforms.catalogue.search import reaches
from melrica.transforms.crs.projection import area_of_use, footprint
from melrica.transforms.crs.recognition import recognise, recognise_vertical
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.methods.entry import CatalogueEntry

from ..adapters.registry import describe_input
from ..config.input_output import Input
from ..grids.store import has_grid


def fitting_entries(subject: str | None, everything: bool = False) -> list[CatalogueEntry]:
    entries = catalogue.entries()
    if subject is not None:
        places = _places(subject)
        entries = tuple(
            e for e in entries if any({e.source, e.target} & ends and _suits(e, area) for ends, area in places)
        )
    elif not everything:
        entries = tuple(filter(_concerns_portugal, entries))
    return sorted(entries, key=lambda entry: (entry.step, entry.name.partition(" (")[0], not entry.default, entry.id))


def catalogue_table(entries: list[CatalogueEntry]) -> str:
    rows = [("ID", "STEP", "NAME", "ACCURACY", "PUBLISHER", "AREA", "")]
    for entry in entries:
        marks = ["default"] * entry.default + ["superseded"] * entry.superseded + ["faulty"] * bool(entry.fault)
        if entry.grid:
            marks.append(f"grid {entry.grid}" + ("" if has_grid(entry.grid) else " (missing)"))
        accuracy = "unknown" if entry.rmse is None else f"{entry.rmse:g} m"
        if kind := "measured" if entry.measured_against else entry.accuracy_kind:
            accuracy += f" ({kind})"
        area = (entry.area.name or str(entry.area)) if entry.area else ""
        rows.append((entry.id, entry.step, entry.name, accuracy, entry.publisher, area, ", ".join(marks)))
    widths = [min(45, max(map(len, column))) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _concerns_portugal(entry: CatalogueEntry) -> bool:
    """The user's own operations are listed wherever they lie."""
    if not entry.id.startswith("EPSG:") and entry.publisher != "EPSG" and not entry.id.startswith("crs-eu-"):
        return True
    countries = countries_of(entry)
    return "Portugal" in countries or (entry.default and not countries)


def _suits(entry: CatalogueEntry, area: Area | None) -> bool:
    """A CRS's area may span many countries, so an operation is left out only if none of its own is there."""
    place = place_of(area)
    return reaches(entry, area) and (not place.is_foreign(entry) or place.share_of(entry) > 0)


def _places(subject: str) -> list[tuple[set[str], Area | None]]:
    """The datums that the subject is on, each set with where it lies."""
    if len(subject) < 1000 and Path(subject).is_file():
        parts = [part for part in describe_input(Input(path=Path(subject))).parts if part.crs]
        if not parts:
            raise InputError(f"{subject} has no CRS.", "Give the CRS in place of the file.")
        references = [(recognise(part.crs or "").reference, part.bounds) for part in parts]
        return [(_ends(found), footprint(found.horizontal, bounds) if bounds else None) for found, bounds in references]
    with suppress(InputError):
        return [({recognise_vertical(subject).datum}, None)]
    try:
        reference = recognise(subject).reference
    except InputError as error:
        raise PipelineError(f"{subject} is not a file. {error.cause}", error.remedy) from error
    return [(_ends(reference), area_of_use(reference.horizontal))]


def _ends(reference: Reference) -> set[str]:
    datum, vertical = reference.horizontal.datum.code or "", reference.vertical
    # An assumption leads straight on to the datum that the published sets start from.
    assumed = {e.target for e in catalogue.entries() if e.kind == "assumption" and e.source == datum}
    return {datum, *assumed, *([vertical.datum] if vertical else [])}
