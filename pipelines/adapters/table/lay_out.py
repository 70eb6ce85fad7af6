"""Settling the form of a table's output."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Draft, Layout
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.methods.helmert import VELOCITIES
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ..options import RASTER_OUTPUT, refuse_options
from ..vector.formats import writable_suffixes
from .columns.header_names import NORMAL_HEIGHT_COLUMNS
from .columns.roles import FURTHER_HEIGHT, KEY, own_normal_heights
from .describe import POINTS
from .formats import TEXT
from .parsed import ParsedTable, parse_table
from .read.delimited import format_of
from .sheet import listed
from .write.text import Dialect, dialect_for


@dataclass(frozen=True, kw_only=True)
class TableLayout(Layout):
    """`dialect` is None for a point layer. `names` heads the input's columns and then the added ones."""

    dialect: Dialect | None
    names: tuple[str, ...]
    needs: tuple[str, ...]
    """The roles, besides x and y, that every row must have."""
    targets: Mapping[str, int]
    """The column that takes each result: x, y, z, a velocity, a further height, or what a step adds."""


def lay_out(draft: Draft) -> Layout:
    remedy = "Remove it; a raster is made from stations by the `grid` step."
    refuse_options(draft.pipeline.output, (*RASTER_OUTPUT, "densify"), draft.dataset.path, POINTS, remedy)
    table = parse_table(draft.pipeline.input, draft.dataset.path)
    chain = draft.routes[0].chain
    assert chain is not None
    _check_meaning_of_z(table, chain, draft.pipeline.input)
    _check_against_history(table, draft)
    as_text = _is_text(draft.output)
    added = _added(table, chain)
    names = (*_names(table, as_text), *added)
    needs = _needs(table, chain, as_text)
    targets = _targets(table, chain, needs, added)
    points, screened = table.select(needs)
    _check_heights_for_geocentric(table, chain, screened.good)
    remarks = (*screened.remarks, *_remarks(table, chain))
    if as_text:
        dialect = dialect_for(draft.output, table, adds_columns=bool(added))
        form = Layout(kind="table", format=format_of(dialect.delimiter))
    else:
        from .write.layer import lay_out_layer

        dialect, form = None, lay_out_layer(draft.output, table, screened.good, names, targets, chain.target)
    return TableLayout(
        kind=form.kind,
        format=form.format,
        format_version=form.format_version,
        summary=f"{points.x.size:,} row{'' if points.x.size == 1 else 's'}",
        remarks=(*remarks, *form.remarks),
        dialect=dialect,
        names=names,
        needs=needs,
        targets=targets,
    )


def _is_text(output: Path) -> bool:
    suffixes = (*TEXT.suffixes, *writable_suffixes())
    if output.suffix.lower() not in suffixes:
        raise PipelineError(
            f"A table of points cannot be written as {output.name}.",
            f"End output.path with one of {', '.join(suffixes)}; for a raster, add the `grid` step.",
            ("output", "path"),
        )
    return output.suffix.lower() in TEXT.suffixes


def _check_meaning_of_z(table: ParsedTable, chain: Chain, source: Input) -> None:
    """The CRS that an earlier output brings along describes `normal_height`, not the height beside it."""
    normal, z = own_normal_heights(table.sheet), table.roles.places.get("z")
    vertical = chain.source.vertical
    if normal is None or z is None or z in (normal, table.sheet.geometry.get("z")) or vertical is None:
        return
    if source.crs is None or vertical.kind == "normal":
        raise InputError(
            f"In {table.sheet.path} it is normal_height that holds {vertical.name}, not {table.sheet.heading(z)}.",
            "Leave z out of input.columns, or give the other column's CRS in input.crs.",
            (*KEY, "z"),
        )


def _check_against_history(table: ParsedTable, draft: Draft) -> None:
    """A lineage's CRS holds for the columns that its run converted, and for no others."""
    sheet, source = table.sheet, draft.pipeline.input
    if not draft.history or sheet.layer or (source.columns and source.override_crs):
        return
    converted = draft.history[0].statistics.get("columns", {})
    for axis, place in table.roles.places.items():
        earlier = converted.get(axis)
        if axis in ("x", "y", "z") and earlier in (sheet.names or ()) and earlier != sheet.heading(place):
            raise InputError(
                f"By the lineage of {sheet.path}, its {axis} is {earlier}, not {sheet.heading(place)}.",
                "Name the converted columns in input.columns. To use others, name those, "
                "and give their CRS in input.crs with `override_crs: true`.",
                (*KEY, axis),
            )


def _check_heights_for_geocentric(table: ParsedTable, chain: Chain, good: Mask) -> None:
    codes = table.codes.get(table.roles.places.get("z", -1))
    if chain.target.horizontal.kind == "geocentric" and codes is not None and (lacking := codes & good).any():
        raise InputError(
            f"{table.sheet.place(int(lacking.argmax()))} has no height, which geocentric coordinates need.",
            "Give it a height, or remove the row.",
        )


def _changes_z(chain: Chain) -> bool:
    kinds = chain.source.horizontal.kind, chain.target.horizontal.kind
    return chain.moves_height or (chain.moves_position and "geocentric" in kinds)


def _needs(table: ParsedTable, chain: Chain, as_text: bool) -> tuple[str, ...]:
    """The roles that the work uses. Any other column that was merely recognised may hold anything."""
    wanted = {"z"} if _changes_z(chain) or not as_text else set()
    wanted.update(name for operation in chain.operations for name in operation.reads)
    return tuple(role for role in table.numbers if role in wanted)


def _added(table: ParsedTable, chain: Chain) -> tuple[str, ...]:
    if not any(link.step == "normal_heights" for link in chain.links):
        return ()
    sheet = table.sheet
    if clashes := [name for name in sheet.names or () if name.casefold() in NORMAL_HEIGHT_COLUMNS]:
        raise InputError(
            f"{sheet.path} already has {listed(clashes)}, which the normal_heights step would add.",
            "Rename those columns, or leave the step out if it has been done.",
        )
    if any(FURTHER_HEIGHT in role for role in table.numbers):
        raise PipelineError(
            f"The normal_heights step takes one height from each row of {sheet.path.name}.",
            "Name that height as z in input.columns, and remove input.height_fields.",
            ("input", "height_fields"),
        )
    return NORMAL_HEIGHT_COLUMNS


def _names(table: ParsedTable, as_text: bool) -> tuple[str, ...]:
    sheet = table.sheet
    if sheet.names is not None and as_text:
        return sheet.names
    roles = {place: role for role, place in table.roles.places.items() if FURTHER_HEIGHT not in role}
    given = sheet.names or [roles.get(place, "") for place in range(len(sheet.columns))]
    return tuple(name or f"column_{number}" for number, name in enumerate(given, 1))


def _targets(table: ParsedTable, chain: Chain, needs: tuple[str, ...], added: tuple[str, ...]) -> dict[str, int]:
    changed = set(needs) & set(VELOCITIES)
    if chain.moves_position:
        changed |= {"x", "y"}
    if _changes_z(chain):
        changed |= {role for role in table.numbers if role == "z" or FURTHER_HEIGHT in role}
    targets = {role: place for role, place in table.roles.places.items() if role in changed}
    # The first of the added columns is the normal height, which is what z has become.
    results = ("z", *added[1:]) if added else ()
    return targets | {name: place for place, name in enumerate(results, len(table.sheet.columns))}


def _remarks(table: ParsedTable, chain: Chain) -> list[Remark]:
    sheet, places = table.sheet, table.roles.places
    remarks = []
    if not sheet.lines.size:
        remarks.append(Remark("no-rows", f"{sheet.path.name} has no rows of data.", warning=True))
    target = chain.target.horizontal
    if chain.source.horizontal.kind != target.kind and sheet.names and not sheet.geometry:
        message = (
            f"The columns {sheet.heading(places['x'])} and {sheet.heading(places['y'])} keep their names, "
            f"and now hold the {target.kind} x and y of {target.name}."
        )
        remarks.append(Remark("columns-keep-names", message))
    return remarks
