"""Reading Shapefiles, loose or zipped. GDAL would read a cut one as a shorter one, so each is checked."""

from __future__ import annotations

import struct
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....transforms.errors import InputError, PipelineError
from ....transforms.operation import Remark
from ...spec.data import Input
from .dbase import Table, codec_named, decoded, scan_table
from .fields import Field
from .gdal import GdalLayer, address_of, open_layer
from .layer import Batch, Opened, damaged, reading
from .shapes import Ints

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_WITH_Z = (11, 13, 15, 18, 31)
_HEADER_BYTES = 100
_OPTIONS = {"ENCODING": "ISO-8859-1", "ADJUST_GEOM_TYPE": "ALL_SHAPES"}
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
class ShapefileLayer(GdalLayer):
    """GDAL reads the text as Latin-1, which loses no byte, and it is decoded here."""

    bundle: Bundle
    codec: str
    blank_logicals: tuple[Ints, ...]

    def read(self, rows: int, names: Collection[str]) -> Iterator[Batch]:
        for batch in super().read(rows, names):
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
    address = f"/vsizip/{{{bundle.path.absolute()}}}/{main}" if bundle.zipped else address_of(bundle.path)
    plain = open_layer(bundle.path, address, **_OPTIONS)
    if len(plain.fields) != len(table.columns):
        raise damaged(bundle.label(".dbf"), "its fields cannot be read")
    layer = ShapefileLayer(
        **vars(plain),
        bundle=bundle,
        codec=_codec(source, bundle, table, remarks),
        blank_logicals=tuple(np.array(ids, np.int64) for ids in table.blank_logicals),
    )
    fields = [
        replace(field, name=layer.recoded(field.name), width=width, precision=decimals)
        if field.kind in ("integer", "real")
        else replace(field, name=layer.recoded(field.name))
        for field, (_, width, decimals) in zip(plain.fields, table.columns, strict=True)
    ]
    # GDAL guesses at a code for a .prj, and may drop its vertical part. Only old Arc/Info ones need it.
    stated = bundle.text(".prj")
    layer = replace(
        layer,
        name=PurePosixPath(main).stem,
        fields=tuple(fields),
        crs=stated if "[" in stated else plain.crs or stated or None,
        count=shapes - table.deleted,
        size=size + shapes * sum(width for _, width, _ in table.columns),
        bounds=plain.bounds if shapes and any(plain.bounds or ()) else None,
        has_z=struct.unpack_from("<i", header, 32)[0] in _WITH_Z,
        notes={},
    )
    return _with_long_integers(layer)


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


def _with_long_integers(layer: ShapefileLayer) -> ShapefileLayer:
    """GDAL takes whole numbers in a field over 18 wide for reals, which rounds those beyond 2^53."""
    wide = [field.name for field in layer.fields if field.kind == "real" and field.precision == 0]
    rounded = {
        name
        for batch in (layer.batches(wide) if wide else ())
        for name in wide
        if (pc.max(pc.abs(batch.attributes[name])).as_py() or 0) >= 2**53
    }
    if not rounded:
        return layer
    adjusted = open_layer(layer.path, layer.address, **_OPTIONS, ADJUST_TYPE="YES")
    fields = [
        replace(field, kind=exact.kind, type=exact.type) if field.name in rounded else field
        for field, exact in zip(layer.fields, adjusted.fields, strict=True)
    ]
    return replace(layer, fields=tuple(fields), options=adjusted.options)
