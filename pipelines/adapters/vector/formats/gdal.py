"""Calls into GDAL, through pyogrio: its errors become ours, and its warnings become remarks."""

from __future__ import annotations

import json
import sys
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from melrica.transforms.operation import Remark

from ...arrow_buffers import values_of
from ..geometry.shapes import kind_named
from ..geometry.wkb import Wkb
from ..model.fields import Field, distinct_names, lost_with
from ..model.geometries import geometry_field
from ..model.layer import FeatureBatch, Layer, reading
from . import writer_process
from .addresses import address_of
from .failed_writes import failed_write
from .pyogrio_private import GdalError, allow_every_geometry_type, hear_gdal_in_this_thread

ERRORS = (DataSourceError, DataLayerError, GdalError, ValueError, pa.ArrowException)
# Neither concerns the data: M does survive in WKB, and repeated ids are not used as ids.
_HARMLESS = ("Measured (M) geometry types", "'crs' was not provided", "Several features with id")

allow_every_geometry_type()


class _InAListeningThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return listening.heard is not None and issubclass(category, RuntimeWarning | UserWarning)


class _Heard(Warning, metaclass=_InAListeningThread):
    """As the category of a filter, it leaves the warnings of other threads to the other filters."""


class _Listener:
    """Gives each thread the warnings raised in it.

    `catch_warnings` in another thread may put the hook and the filter back at any time, so both are harmless if left.
    """

    def __init__(self) -> None:
        self.lock, self.thread, self.users = threading.Lock(), threading.local(), 0

    @property
    def heard(self) -> list[Remark] | None:
        return getattr(self.thread, "heard", None)

    @contextmanager
    def __call__(self, heard: list[Remark]) -> Iterator[None]:
        if not hasattr(self.thread, "heard"):
            hear_gdal_in_this_thread()
        outer, self.thread.heard = self.heard, heard
        with self.lock:
            warnings.simplefilter("always", _Heard)
            if warnings.showwarning != self.hear:
                self.show, warnings.showwarning = warnings.showwarning, self.hear
            self.users += 1
        try:
            yield
        finally:
            self.thread.heard = outer
            with self.lock:
                self.users -= 1
                if not self.users and warnings.showwarning == self.hear:
                    warnings.showwarning = self.show

    def hear(self, message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if (heard := self.heard) is None:
            self.show(message, category, *more, **named)
        elif category is RuntimeWarning:
            heard += _as_remarks([str(message)])


def _as_remarks(texts: Iterable[str]) -> list[Remark]:
    heeded = (text for text in texts if not text.startswith(_HARMLESS))
    return [Remark("gdal-warning", f"GDAL warns: {text.rstrip('.')}.", warning=True) for text in heeded]


listening = _Listener()


@dataclass(frozen=True, kw_only=True)
class GdalLayer(Layer):
    address: str
    options: Mapping[str, Any]
    """Arguments for pyogrio that choose the layer and say how to open it."""
    fid_name: str | None = None
    """What the file calls its features' ids, where it stores any."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        return read_batches(self, self.address, self.options, rows, bool(names))


def read_batches(
    layer: Layer, address: str, options: Mapping[str, Any], rows: int, with_attributes: bool, check_text: bool = True
) -> Iterator[FeatureBatch]:
    heard: list[Remark] = []
    with reading(layer.path, *ERRORS), ExitStack() as stack:
        with listening(heard):
            stream = stack.enter_context(_stream(address, options, rows, with_attributes))
        while True:
            with listening(heard):
                record = next(stream, None)
            if record is None:
                return
            # By position, as names may repeat: the id comes first and the geometries last.
            ids, *columns = (getattr(values, "indices", values) for values in record.columns)
            if not with_attributes:
                # GDAL cannot leave out a field that is named like one of its own, such as OGR_STYLE.
                columns = columns[len(columns) - layer.spatial - len(layer.other_geometries) :]
            for values in columns if check_text else ():
                values.validate(full=True)
            own = len(columns) - 1 - len(layer.other_geometries)
            geometry = Wkb.from_arrow(columns.pop(own)) if layer.spatial else Wkb.from_list([None] * len(ids))
            names = [field.name for field in layer.fields] if with_attributes else layer.other_geometries
            attributes = dict(zip(names, columns, strict=True))
            attributes |= {name: Wkb.from_arrow(attributes[name]).to_arrow() for name in layer.other_geometries}
            yield FeatureBatch(values_of(ids.cast(pa.int64()), np.int64).copy(), geometry, attributes, tuple(heard))
            heard.clear()


def layer_names(path: Path, address: str) -> list[str]:
    with reading(path, *ERRORS), listening([]):
        return [name for name, _ in pyogrio.list_layers(address)]


def open_layer(
    path: Path,
    address: str,
    name: str | None = None,
    by_query: bool = False,
    sql: str | None = None,
    counted: bool = False,
    **options: Any,
) -> GdalLayer:
    """A layer as GDAL declares it; the only one, unless `name` chooses.

    `by_query` reads it by SQL, and `sql` by this query. `counted` reads it through if only that gives its count.
    """
    with reading(path, *ERRORS), listening([]):
        info = pyogrio.read_info(address, layer=name or 0, force_feature_count=counted, **options)
        name = name or info["layer_name"]
        # The result of a query lacks what the layer says about its fields.
        with _stream(address, {**options, "layer": name}, 1, True) as stream:
            extras = lost_with(stream.schema)
        options |= {"sql": sql or _query(name)} if by_query or sql else {"layer": name}
        with _stream(address, options, 1, True) as stream:
            columns = list(stream.schema)[1:]
        shapes = [column for column in columns if _is_geometry(column)]
        columns = [*columns[: len(columns) - len(shapes)], *shapes[1:]]
        names = distinct_names([column.name for column in columns])
    spatial = bool(shapes)
    fields = [replace(_field(column), name=name) for column, name in zip(columns, names, strict=True)]
    bounds = info["total_bounds"]
    return GdalLayer(
        name=name,
        path=path,
        address=address,
        options=options,
        fields=tuple(fields),
        spatial=spatial,
        crs=info["crs"],
        bounds=tuple(map(float, bounds)) if bounds and np.isfinite(bounds).all() else None,  # type: ignore[arg-type]
        count=info["features"] if info["features"] >= 0 else None,
        size=path.stat().st_size,
        declared=kind_named(info["geometry_type"] or ""),
        has_z=(info["geometry_type"] or "").endswith(" Z"),
        geometry_source=info["geometry_name"] or None,
        fid_name=info["fid_column"] or None,
        extras=extras,
        notes=info["layer_metadata"] or {},
    )


def _is_geometry(column: pa.Field) -> bool:
    extension = (column.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    return "wkb" in (extension or getattr(column.type, "extension_name", ""))


def _field(column: pa.Field) -> Field:
    """GDAL gives a field with a coded domain as a dictionary, whose indices are the values that are stored."""
    if _is_geometry(column):
        return geometry_field(column.name)
    return Field.of(column.with_type(getattr(column.type, "index_type", column.type)))


def write_layer(path: Path, schema: pa.Schema, records: Iterable[pa.RecordBatch], **options: Any) -> list[Remark]:
    """Write batches whose last column is the geometry."""
    heard: list[Remark] = []
    failures: list[BaseException] = []

    def guarded() -> Iterator[pa.RecordBatch]:
        # An exception would cross GDAL as bare text, so it ends the stream and is raised afterwards.
        try:
            yield from records
        except BaseException as error:
            failures.append(error)

    stream = pa.RecordBatchReader.from_batches(schema, guarded())
    try:
        with listening(heard):
            pyogrio.write_arrow(stream, address_of(path), geometry_name=schema[-1].name, **options)
    except ERRORS as error:
        failures.append(failed_write(path, str(error)))
    if failures:
        raise failures[0]
    return heard


def write_layer_apart(path: Path, schema: pa.Schema, records: Iterable[pa.RecordBatch], **options: Any) -> list[Remark]:
    """As `write_layer`, in another process, so that this one can make the next batches meanwhile."""
    if not Path(sys.executable).name.lower().startswith("python"):  # Embedded, as in QGIS.
        return write_layer(path, schema, records, **options)
    order = json.dumps([list(map(str, sys.path)), address_of(path), {"geometry_name": schema[-1].name, **options}])
    command = [sys.executable, "-P", writer_process.__file__, order]
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL) as process:
        try:
            # A writer that has failed reads no more, and its answer says why.
            with suppress(BrokenPipeError), pa.ipc.new_stream(process.stdin, schema) as stream:
                for record in records:
                    stream.write_batch(record)
            answer, _ = process.communicate()
        except BaseException:
            process.kill()
            process.communicate()
            raise
    if process.returncode:
        raise failed_write(path, f"GDAL's writer stopped with the status {process.returncode}")
    failure, heard = json.loads(answer.splitlines()[-1])
    if failure is not None:
        raise failed_write(path, failure)
    return _as_remarks(heard)


@contextmanager
def _stream(address: str, options: Mapping[str, Any], rows: int, attributes: bool) -> Iterator[Any]:
    with pyogrio.open_arrow(
        address,
        columns=None if attributes else [],
        return_fids=True,
        batch_size=rows,
        use_pyarrow=True,
        datetime_as_string=True,
        **options,
    ) as (_, stream):
        yield stream


def _query(name: str) -> str:
    """All of a layer whose geometry column has no name. The cast makes GDAL go feature by feature."""
    quoted = name.replace("\\", "\\\\").replace('"', '\\"')
    return f'SELECT * EXCLUDE ("_ogr_geometry_"), CAST("_ogr_geometry_" AS GEOMETRY) FROM "{quoted}"'
