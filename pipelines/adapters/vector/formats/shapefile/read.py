"""Reading Shapefiles, loose or zipped. GDAL would read a cut one as a shorter one, so each is checked."""

from __future__ import annotations

import struct
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.archives import zip_address
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ...geometry.shapes import ANY, LINE, MULTIPOINT, POINT, POLYGON, Ints
from ...model.fields import Field, distinct_names
from ...model.layer import FeatureBatch, Layer, Opened, damaged, reading
from ..addresses import address_of
from ..statements import agreed_crs
from .dbf import DbfColumn, Table, codec_named, decoded, scan_table

_SIDECARS = (".shx", ".dbf", ".prj", ".qpj", ".cpg")
# The last digit of a shape type gives its kind, and a 1 before it means Z.
_KINDS = {1: POINT, 3: LINE, 5: POLYGON, 8: MULTIPOINT}
_MULTIPATCH = 31
_HEADER_BYTES = 100
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Bundle:
    """The files of one Shapefile, by suffix: names in the folder of `path`, or in it if it is an archive."""

    path: Path
    names: Mapping[str, str]

    @property
    def zipped(self) -> bool:
        return self.path.suffix.lower() == ".zip"

    def label(self, suffix: str) -> Path:
        return (self.path if self.zipped else self.path.parent) / self.names[suffix]

    @contextmanager
    def open(self, suffix: str) -> Iterator[IO[bytes]]:
        with reading(self.label(suffix), *_ZIP_ERRORS):
            try:
                if self.zipped:
                    with zipfile.ZipFile(self.path) as archive, archive.open(self.names[suffix]) as member:
                        yield member
                else:
                    with self.label(suffix).open("rb") as file:
                        yield file
            except (EOFError, struct.error):
                raise damaged(self.label(suffix), "it is cut short") from None

    def text(self, suffix: str) -> str:
        if suffix not in self.names:
            return ""
        with self.open(suffix) as file:
            raw = file.read(1 << 20)
        try:
            return raw.decode("utf-8-sig").strip()
        except UnicodeDecodeError:
            return decoded(raw, "cp1252").strip()


@dataclass(frozen=True, kw_only=True)
class ShapefileLayer(Layer):
    """GDAL reads the text as Latin-1, which loses no byte, and it is decoded here."""

    address: str
    bundle: Bundle
    codec: str
    blank_logicals: tuple[Ints, ...]
    adjust_types: bool = False

    @property
    def options(self) -> dict[str, Any]:
        return {"ENCODING": "ISO-8859-1", "ADJUST_GEOM_TYPE": "ALL_SHAPES", "ADJUST_TYPE": self.adjust_types}

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        from ..gdal import read_batches

        for batch in read_batches(self, self.address, self.options, rows, bool(names)):
            self._check_nulls(batch.ids[batch.geometry.lengths == 0])
            attributes, remarks = {}, list(batch.remarks)
            for field, blanks in zip(self.fields, self.blank_logicals, strict=True):
                if field.name in names:
                    values = batch.attributes[field.name].cast(field.type)
                    if blanks.size:
                        values = pc.if_else(np.isin(batch.ids, blanks), None, values)
                    attributes[field.name] = self._decode(field, values, remarks)
            yield replace(batch, attributes=attributes, remarks=tuple(remarks))

    def recoded(self, text: str) -> str:
        try:
            return decoded(text.encode("latin-1"), self.codec)
        except UnicodeDecodeError:
            raise InputError(
                f"The text {text!r} in {self.bundle.label('.dbf')} is not {self.codec}.",
                "Give the right encoding as input.encoding.",
                ("input", "encoding"),
            ) from None

    def _decode(self, field: Field, values: pa.Array, remarks: list[Remark]) -> pa.Array:
        if field.kind != "text" or pc.all(pc.string_is_ascii(values), min_count=0).as_py():
            return values
        coded = values.dictionary_encode()
        texts = [self.recoded(text) for text in coded.dictionary.to_pylist()]
        if any(text.endswith("\ufffd") for text in texts):
            message = f"In {self.name}, values of {field.name} end in half a character, now U+FFFD."
            remarks.append(Remark("text-cut", message, warning=True))
        return pa.array(texts, pa.string()).take(coded.indices)

    def _check_nulls(self, ids: Ints) -> None:
        """GDAL gives a shape that it cannot read as no shape at all."""
        if not ids.size:
            return
        with self.bundle.open(".shx") as index, self.bundle.open(".shp") as shapes:
            for number in ids.tolist():
                index.seek(_HEADER_BYTES + 8 * number)
                offset, words = struct.unpack(">II", index.read(8))
                if words > 2:
                    shapes.seek(2 * offset + 8)
                    record = shapes.read(min(2 * words, 44))
                    # After its type and its box, an empty shape counts no parts and no points.
                    if any(record[:4]) and (len(record) < 40 or any(record[36:])):
                        raise damaged(self.bundle.label(".shp"), f"the shape of feature {number} cannot be read")


def open_layers(source: Input, path: Path) -> Opened:
    bundles = _bundles(path)
    remarks: list[Remark] = []
    layers = [_layer(source, bundle, remarks) for bundle in bundles]
    if len({layer.name.lower() for layer in layers}) < len(layers):
        full_names = [bundle.names[".shp"][:-4].replace("/", "_") for bundle in bundles]
        layers = [replace(layer, name=name) for layer, name in zip(layers, full_names, strict=True)]
    loose = [bundle for bundle in bundles if not bundle.zipped]
    sidecars = [bundle.label(suffix) for bundle in loose for suffix in _SIDECARS if suffix in bundle.names]
    return Opened(tuple(layers), tuple(sidecars), tuple(remarks))


def _bundles(path: Path) -> list[Bundle]:
    if path.suffix.lower() == ".zip":
        with reading(path, *_ZIP_ERRORS, EOFError), zipfile.ZipFile(path) as archive:
            if broken := archive.testzip():
                raise damaged(path, f"{broken} fails its checksum")
            present = {name for name in archive.namelist() if not name.startswith("__MACOSX/")}
        mains = sorted(name for name in present if name.lower().endswith(".shp"))
    else:
        spellings = [spell(suffix) for suffix in _SIDECARS for spell in (str.lower, str.upper)]
        mains = [path.name]
        present = {path.stem + suffix for suffix in spellings if path.with_suffix(suffix).is_file()}
    bundles = []
    for main in mains:
        names = {".shp": main}
        for suffix in _SIDECARS:
            if found := present & {main[:-4] + suffix, main[:-4] + suffix.upper()}:
                names[suffix] = max(found)
            elif suffix in (".shx", ".dbf"):
                raise InputError(
                    f"{Bundle(path, names).label('.shp')} has no {suffix} file beside it.",
                    "Copy all the files of the Shapefile together.",
                )
        bundles.append(Bundle(path, names))
    return bundles


def _layer(source: Input, bundle: Bundle, remarks: list[Remark]) -> ShapefileLayer:
    header, size = _checked_header(bundle, ".shp")
    shapes = (_checked_header(bundle, ".shx")[1] - _HEADER_BYTES) // 8
    with bundle.open(".dbf") as file:
        try:
            table = scan_table(file)
        except ValueError as error:
            raise damaged(bundle.label(".dbf"), str(error)) from None
    if table.records != shapes and table.columns:
        raise damaged(bundle.label(".shp"), f"it has {shapes} shapes but {table.records} rows of attributes")
    main = bundle.names[".shp"]
    address = zip_address(bundle.path, main) if bundle.zipped else address_of(bundle.path)
    kind, *box = struct.unpack_from("<i4d", header, 32)
    layer = ShapefileLayer(
        name=PurePosixPath(main).stem,
        path=bundle.path,
        fields=(),
        # GDAL would guess at a code for it, and may drop its vertical part.
        crs=bundle.text(".prj") or None,
        bounds=(box[0], box[1], box[2], box[3]) if shapes and any(box) and np.isfinite(box).all() else None,
        count=shapes - table.deleted,
        size=size + shapes * sum(column.width for column in table.columns),
        declared=ANY if kind == _MULTIPATCH else _KINDS.get(kind % 10, ANY),
        has_z=kind // 10 == 1 or kind == _MULTIPATCH,
        address=address,
        bundle=bundle,
        codec=_codec(source, bundle, table, remarks),
        blank_logicals=tuple(np.array(column.blanks, np.int64) for column in table.columns),
    )
    names = distinct_names([layer.recoded(column.name.decode("latin-1")) for column in table.columns])
    layer = replace(layer, fields=tuple(map(DbfColumn.as_field, table.columns, names)))
    for column, field in zip(table.columns, layer.fields, strict=True):
        if column.letter not in b"CNFDL":
            message = (
                f"In {layer.name}, {field.name} is a memo or binary field of dBASE, which a Shapefile cannot have. "
                "What the .dbf stores for it is carried as text, and may not be its value."
            )
            remarks.append(Remark("field-misread", message, warning=True))
    if table.deleted:
        message = f"In {layer.name}, {table.deleted} features that are marked as deleted are left out."
        remarks.append(Remark("features-deleted", message, count=table.deleted))
    layer = _with_gdal_s_help(layer, table)
    statements = {"its .prj": layer.crs, "its .qpj": bundle.text(".qpj")}
    return replace(layer, crs=agreed_crs(source, bundle.label(".shp"), statements))


def _with_gdal_s_help(layer: ShapefileLayer, table: Table) -> ShapefileLayer:
    """GDAL is slow to load, and is asked only about an old Arc/Info .prj or very long integers."""
    old_prj = layer.crs and "[" not in layer.crs
    long = any(column.long for column in table.columns)
    if not (old_prj or long):
        return layer
    from ..gdal import open_layer

    layer = replace(layer, adjust_types=long)
    opened = open_layer(layer.path, layer.address, **layer.options)
    fields = [
        replace(field, kind=exact.kind, type=exact.type) if column.long else field
        for column, field, exact in zip(table.columns, layer.fields, opened.fields, strict=True)
    ]
    return replace(layer, fields=tuple(fields), crs=(opened.crs if old_prj else None) or layer.crs)


def _checked_header(bundle: Bundle, suffix: str) -> tuple[bytes, int]:
    with bundle.open(suffix) as file:
        header = file.read(_HEADER_BYTES)
        code, words = struct.unpack(">i20xI72x", header)
        if code != 9994:
            raise damaged(bundle.label(suffix), "it does not begin as a Shapefile does")
        if file.seek(0, 2) < 2 * words:
            raise EOFError
    return header, 2 * words


def _codec(source: Input, bundle: Bundle, table: Table, remarks: list[Remark]) -> str:
    name, stated = bundle.label(".dbf").name, bundle.text(".cpg")
    if source.encoding:
        if codec := codec_named(source.encoding):
            return codec
        raise PipelineError(
            f"{source.encoding} is not an encoding that a Shapefile can have.",
            "Give one such as utf-8 or cp1252.",
            ("input", "encoding"),
        )
    if table.ascii:
        return "ascii"
    if codec := codec_named(stated):
        if table.like_utf8 != (codec == "utf-8"):
            message = f"The text of {name} does not look like {codec}, which its .cpg states"
            if codec == "utf-8":
                raise InputError(f"{message}.", "Give its encoding as input.encoding.", ("input", "encoding"))
            remarks.append(Remark("encoding-doubted", f"{message}. Set input.encoding if it is UTF-8.", True))
        return codec
    codec = "utf-8" if table.like_utf8 else table.code_page or "cp1252"
    message = f"{name} has no .cpg that names its encoding; its text is read as {codec}."
    remarks.append(Remark("encoding-detected", message))
    return codec
