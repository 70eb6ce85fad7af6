"""Writing a GeoPackage, by SQL: pyogrio holds the GIL as it writes, and cannot declare curves."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...model.output_layer import LayerStream, OutputLayer, as_text, with_distinct_names, with_id_column
from ..addresses import PATIENCE, database_uri, read_only_uri
from ..failed_writes import failed_write, no_room
from .copy import SOURCE, copy_extras
from .layer import GeoPackageLayer
from .schema import create_tables, write_tags
from .sqlite import error_name, unavailable
from .table import TableWriter, table_name

_LARGE_FILE = 30_000_000
_LARGE_PAGE = 32_768
"""SQLite writes each page by a call of its own, so a large file is done sooner in large pages."""


def fit(target: OutputLayer) -> OutputLayer:
    layer = target.layer
    if isinstance(layer, GeoPackageLayer):
        plain = not layer.other_geometries and not set(target.heights) & set(layer.generated)
        if layer.copyable and plain and (layer.id_name or not layer.spatial):
            return replace(target, verbatim=True)
        ids = "" if layer.id_name else ", with new ids"
        target = target.noting("layer-materialised", f"the rows are written to a new, plain table{ids}")
    elif table_name(target) != layer.name:
        target = target.noting("layer-renamed", f"the name is reserved, and becomes {table_name(target)}")
    if not layer.ids_ascend:
        # As the table's key they would reorder the features.
        target = with_id_column(target)
        target = replace(target, layer=replace(layer, id_name=None))
    return with_distinct_names(as_text(target, ["other"]))


def write(path: Path, streams: Sequence[LayerStream], tags: Mapping[str, str]) -> list[Remark]:
    targets = [target for target, _ in streams]
    source = next((target.layer for target in targets if isinstance(target.layer, GeoPackageLayer)), None)
    remarks: list[Remark] = []
    path.touch()  # SQLite would make it unwritable for the group, whatever the umask.
    try:
        with closing(sqlite3.connect(database_uri(path), timeout=PATIENCE, uri=True, isolation_level=None)) as database:
            if any(target.layer.size > _LARGE_FILE for target in targets):
                database.execute(f"PRAGMA page_size = {_LARGE_PAGE}")
            # The file is staged, and is thrown away if anything fails: a journal would only slow it.
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;")
            create_tables(database)
            if source:
                database.execute(f"ATTACH ? AS {SOURCE}", (read_only_uri(source.path),))
            database.execute("BEGIN")
            for target, batches in streams:
                remarks += TableWriter(database, target).write(batches)
            if source:
                remarks += copy_extras(database, targets, whole=len(targets) == source.siblings)
            write_tags(database, tags)
            database.execute("COMMIT")
    except sqlite3.Error as error:
        name = error_name(error)
        if name.startswith(("FULL", "IOERR", "CANTOPEN")):
            raise (no_room(path) if name == "FULL" else failed_write(path, str(error))) from error
        if source and (refusal := unavailable(source.path, error)):
            raise refusal from error
        raise InputError(
            f"{targets[0].layer.path} cannot be copied to {path.name}: {error}.",
            "Check the input's tables and constraints, or leave the layer out with input.layers.",
        ) from error
    return remarks
