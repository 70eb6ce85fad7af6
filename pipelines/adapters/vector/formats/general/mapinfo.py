"""MapInfo TAB and MIF. Their CRS is not believed: programs write WGS 84 for any datum that MapInfo lacks."""

from __future__ import annotations

import csv
import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import utf8_evidence
from melrica.transforms.crs.reference import crs_from
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ...model.layer import FeatureBatch, Opened, damaged
from ..addresses import address_of
from ..statements import fits, reference_of
from .layer import STYLE, GeneralLayer, checked_head, codec_of, count_texts, losses, opened, styled, surveyed
from .mapinfo_counts import count_interchange, count_table, decimal_comma
from .suffixes import parts_of
from .unreadable import not_read

_WHY_NO_CRS = "MapInfo's own is not used, as programs write WGS 84 there for any datum that MapInfo lacks"
_OF_OTHERS = re.compile(rb'^\s*create\s+view\b|"\\IsSeamless"\s*=\s*"TRUE"', re.IGNORECASE | re.MULTILINE)
_STORAGE = re.compile(rb'^\s*type\s+"?(\w+)', re.IGNORECASE | re.MULTILINE)
_DELIMITER = re.compile(rb'^\s*delimiter\s+"(.)"', re.IGNORECASE | re.MULTILINE)
_OWN_UNIT = re.compile(rb'nonearth\s+units\s+"(?!m")([^"]+)"', re.IGNORECASE)
_CHARSET = re.compile(rb'charset\s+"?(?!neutral)\w', re.IGNORECASE)


def open_layers(source: Input, path: Path) -> Opened:
    head, parts = checked_head(path), parts_of(path)
    if path.suffix.lower() == ".tab":
        _check_table(path, head, parts)
        count, objects = count_table({part.suffix.lower(): part for part in parts})
    else:
        _check_interchange(path, head, parts)
        count, objects = count_interchange(path, parts[0] if parts else None), 0
    address, remarks = address_of(path), list[Remark]()
    codec = codec_of(source)
    if codec and _CHARSET.search(head):
        remarks.append(Remark("encoding-unused", f"input.encoding is not used: {path.name} names its own."))
        codec = None
    if not _CHARSET.search(head) and utf8_evidence(re.split(rb"(?i)\n\s*(?:data|begin_metadata)\s", head)[0])[1]:
        raise InputError(
            f"The field names of {path} are not UTF-8, and it does not name their encoding.",
            'Name it in the first lines of that file, which is text: for instance, Charset "WindowsLatin1".',
        )
    plain = replace(opened(path, address, None), codec=codec, count=count)
    if path.suffix.lower() == ".mif" and parts:
        _check_numbers(parts[0], head, plain)
    if unit := _OWN_UNIT.search(head):
        named = unit[1].decode("latin-1")
        message = f"{path.name} names {named} as its unit, but its coordinates are taken in the unit of its CRS."
        remarks.append(Remark("drawing-unit", message, warning=True))
    layer = plain
    if plain.spatial:
        styles = opened(path, address, None, sql=styled(plain.name))
        layer = _with_texts(plain, replace(styles, codec=codec, count=count), objects, remarks)
        remarks += _compared(source, plain)
    return Opened((replace(layer, crs=None, why_no_crs=_WHY_NO_CRS),), tuple(parts), tuple(remarks))


def _check_table(path: Path, head: bytes, parts: list[Path]) -> None:
    if _OF_OTHERS.search(path.read_bytes()):
        raise not_read(path, "a view or a seamless table", "Give the tables that it names, or save a copy of it.")
    storage = found[1].decode().upper() if (found := _STORAGE.search(head)) else "NATIVE"
    if storage not in ("NATIVE", "LINKED", "DBF"):
        raise not_read(path, f"a MapInfo table of type {storage}", "Export it from MapInfo as MIF or GeoPackage.")
    present = {part.suffix.lower() for part in parts}
    wanted = {".dbf" if storage == "DBF" else ".dat", *((".map", ".id") if present & {".map", ".id"} else ())}
    if absent := sorted(wanted - present):
        raise InputError(f"{path} has no {absent[0]} file beside it.", "Copy all the files of the table together.")


def _check_interchange(path: Path, head: bytes, parts: list[Path]) -> None:
    if not re.match(rb"\W*version\s", head, re.IGNORECASE):
        raise damaged(path, "it does not begin as a MIF file does")
    if not parts and re.search(rb"^\s*columns\s+[1-9]", head, re.IGNORECASE | re.MULTILINE):
        raise InputError(f"{path} has no .mid file beside it.", "Copy the .mif and the .mid together.")


def _check_numbers(rows: Path, head: bytes, layer: GeneralLayer) -> None:
    delimiter = found[1].decode("latin-1") if (found := _DELIMITER.search(head)) else "\t"
    places = [place for place, field in enumerate(layer.fields) if field.kind == "real"]
    with rows.open(encoding="latin-1", newline="") as file, suppress(csv.Error):
        for cells in csv.reader(file, delimiter=delimiter) if places else ():
            for cell in (cells[place] for place in places if place < len(cells)):
                if re.fullmatch(r" *-?\d+,\d+ *", cell):
                    raise decimal_comma(rows, cell)


def _with_texts(plain: GeneralLayer, styles: GeneralLayer, objects: int, remarks: list[Remark]) -> GeneralLayer:
    """The words of a text object are only in its style, so a layer that has any keeps its styles."""
    seen, read = Counter[str](), list[int]()

    def visit(batch: FeatureBatch, raised: Mask) -> None:
        seen["texts"] += count_texts(batch)
        read.append(int((batch.geometry.lengths > 0).sum()))

    layer, _ = surveyed(styles, [STYLE], visit)
    if sum(read) < objects:
        raise damaged(plain.path, f"only {sum(read)} of its {objects} objects can be read")
    if seen["texts"]:
        remarks += losses(
            plain.path, f"become points, with their words and unturned angle in {STYLE}", seen, "texts-as-points"
        )
    else:
        layer = replace(layer, fields=plain.fields)
    message = f"The colours and symbols of {plain.path.name} are {f'in {STYLE}' if seen['texts'] else 'left out'}"
    remarks.append(Remark("styles", f"{message}, and any arcs or ellipses become short straight lines."))
    return layer


def _compared(source: Input, layer: GeneralLayer) -> list[Remark]:
    """Its projection is sound as a rule, though a prime meridian is lost with the datum."""
    given = reference_of(source.crs) if source.crs else None
    if not (given and layer.crs) or source.override_crs or fits(given, layer.crs):
        return []
    meridian, unit = given.horizontal.crs.prime_meridian, crs_from(layer.crs).axis_info[0].unit_conversion_factor
    if meridian and meridian.longitude and math.isclose(unit, given.horizontal.crs.axis_info[0].unit_conversion_factor):
        return []
    message = (
        f"The projection that {layer.path.name} states is not that of {given.label}, which input.crs gives and is used."
    )
    return [Remark("crs-overridden", message, warning=True)]
