"""Settling the form of a table's output."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from pathlib import Path

from melrica.pipelines.model.plan import Draft, Layout
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.methods.helmert import VELOCITIES
from melrica.transforms.operation import Remark

from ..options import RASTER_OUTPUT, refuse_options
from ..vector.formats import writable_suffixes
from .columns.roles import FURTHER_HEIGHT, KEY, own_normal_heights
from .columns.unlisted_heights import unlisted_heights
from .columns.untrue import untrue_headers
from .describe import POINTS
from .form import TableLayout
from .formats import TEXT
from .parsed import ParsedTable, parse_table
from .read.delimited import format_of
from .results import DECIMALS, added_columns, decimals_of, is_length, rounding_of
from .write.text import dialect_for


def lay_out(draft: Draft) -> Layout:
    output = draft.pipeline.output
    remedy = "Remove it; a raster is made from stations by the `grid` step."
    refuse_options(output, (*RASTER_OUTPUT, "densify"), draft.dataset.path, POINTS, remedy)
    refuse_options(output, ("scale",), draft.dataset.path, POINTS, "Remove it; a table is rounded by output.decimals.")
    table = parse_table(draft.pipeline.input, draft.dataset.path)
    chain = draft.routes[0].chain
    assert chain is not None
    _check_meaning_of_z(table, chain, draft)
    _check_against_history(table, draft)
    as_text = _is_text(draft.output)
    added = added_columns(table, chain, output)
    names = (*_names(table, as_text, added), *added.values())
    needs = _needs(table, chain, as_text and "z" not in added)
    targets = _targets(table, chain, needs, added)
    census = table.census(needs)
    if chain.target.horizontal.kind == "geocentric" and census.without_height:
        raise InputError(
            f"{census.without_height} has no height, which geocentric coordinates need.",
            "Give it a height, or remove the row.",
        )
    remarks = (*table.remarks_on(needs), *_remarks(table, chain, targets, draft.pipeline.input.height_fields))
    rounded = tuple(filter(is_length, targets)) if output.decimals is not None and output.decimals <= DECIMALS else ()
    count = census.extent.count
    if as_text:
        dialect = dialect_for(draft.output, table, adds_columns=bool(added))
        form = Layout(kind="table", format=format_of(dialect.delimiter))
        remarks += _encoding_remarks(table, draft) if output.encoding is None else ()
    else:
        from .write.layer import lay_out_layer

        refuse_options(output, ("encoding",), draft.output, "a layer of points, and is no text table")
        dialect, form = None, lay_out_layer(draft.output, table, needs, names, targets, chain.target)
    return TableLayout(
        kind=form.kind,
        format=form.format,
        format_version=form.format_version,
        summary=f"{count:,} row{'' if count == 1 else 's'}",
        remarks=(*remarks, *form.remarks),
        dialect=dialect,
        names=names,
        needs=needs,
        targets=targets,
        decimals={place: decimals_of(role, chain, output) for role, place in targets.items()},
        rounded=rounded,
        rounding=rounding_of(rounded, chain, output),
        count=count,
        skipped=census.screened.skipped,
    )


def _encoding_remarks(table: ParsedTable, draft: Draft) -> tuple[Remark, ...]:
    """For a table that Excel seems to have saved, and so is likely to open again."""
    if table.sheet.layer or draft.output.suffix.lower() != ".csv":
        return ()
    with table.sheet.path.open("rb") as file:
        is_marked = file.read(3) == codecs.BOM_UTF8
    is_windows = any(remark.code == "encoding-assumed" for remark in table.remarks)
    if not (is_marked or is_windows or draft.pipeline.input.encoding or table.sheet.path.suffix.lower() == ".xlsx"):
        return ()
    message = "The output is plain UTF-8. For Excel to show its accents, add `output.encoding: utf-8-sig`."
    return (Remark("encoding-changed", message),)


def _is_text(output: Path) -> bool:
    suffixes = (*TEXT.suffixes, *writable_suffixes())
    if output.suffix.lower() not in suffixes:
        raise PipelineError(
            f"A table of points cannot be written as {output.name}.",
            f"End output.path with one of {', '.join(suffixes)}; for a raster, add the `grid` step.",
            ("output", "path"),
        )
    return output.suffix.lower() in TEXT.suffixes


def _check_meaning_of_z(table: ParsedTable, chain: Chain, draft: Draft) -> None:
    """The CRS that an earlier output brings along describes `normal_height`, not the height beside it."""
    normal, z = own_normal_heights(table.sheet), table.roles.places.get("z")
    vertical = chain.source.vertical
    if normal is None or z is None or z in (normal, table.sheet.geometry.get("z")) or vertical is None:
        return
    if any(lineage.statistics.get("columns", {}).get("z") == table.sheet.heading(z) for lineage in draft.history):
        return
    if draft.pipeline.input.crs is None or vertical.kind == "normal":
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


def _changes_z(chain: Chain) -> bool:
    kinds = chain.source.horizontal.kind, chain.target.horizontal.kind
    return chain.moves_height or (chain.moves_position and "geocentric" in kinds)


def _needs(table: ParsedTable, chain: Chain, copies_z: bool) -> tuple[str, ...]:
    """The roles that the work uses. Any other column that was merely recognised may hold anything."""
    wanted = {"z"} if _changes_z(chain) or not copies_z else set()
    wanted.update(name for operation in chain.operations for name in operation.reads)
    return tuple(role for role in table.columns.places if role in wanted)


def _names(table: ParsedTable, as_text: bool, added: Mapping[str, str]) -> tuple[str, ...]:
    sheet = table.sheet
    if sheet.names is not None and as_text:
        return sheet.names
    roles = {place: role for role, place in table.roles.places.items() if FURTHER_HEIGHT not in role}
    roles = {place: f"input_{role}" if role in added.values() else role for place, role in roles.items()}
    given = sheet.names or [roles.get(place, "") for place in range(len(sheet.columns))]
    return tuple(name or f"column_{number}" for number, name in enumerate(given, 1))


def _targets(table: ParsedTable, chain: Chain, needs: tuple[str, ...], added: Mapping[str, str]) -> dict[str, int]:
    changed = set(needs) & set(VELOCITIES)
    if chain.moves_position:
        changed |= {"x", "y"}
    if _changes_z(chain):
        changed |= {role for role in table.roles.places if role == "z" or FURTHER_HEIGHT in role}
    targets = {role: place for role, place in table.roles.places.items() if role in changed}
    return targets | {role: place for place, role in enumerate(added, len(table.sheet.columns))}


def _remarks(table: ParsedTable, chain: Chain, targets: Mapping[str, int], listed: tuple[str, ...]) -> list[Remark]:
    sheet, places = table.sheet, table.roles.places
    remarks = []
    if not table.columns.sheets.count:
        remarks.append(Remark("no-rows", f"{sheet.path.name} has no rows of data.", warning=True))
    if not sheet.names:
        return remarks
    # With output.columns, the user keeps the original heights on purpose. So it is after `normal_heights`.
    if chain.moves_height and "z" in places and targets.get("z") == places["z"]:
        remarks += unlisted_heights(next(iter(table.columns.sheets), sheet), places["z"], places.values(), listed)
    overwritten = {axis: places[axis] for axis in "xyz" if axis in targets and targets[axis] == places[axis]}
    if untrue := untrue_headers(sheet.names, overwritten, chain.source, chain.target):
        return remarks + untrue
    target = chain.target.horizontal
    if chain.source.horizontal.kind != target.kind and "x" in overwritten and not sheet.geometry:
        message = (
            f"The columns {sheet.heading(places['x'])} and {sheet.heading(places['y'])} keep their names, "
            f"and now hold the {target.kind} x and y of {target.name}."
        )
        remarks.append(Remark("columns-keep-names", message))
    return remarks
