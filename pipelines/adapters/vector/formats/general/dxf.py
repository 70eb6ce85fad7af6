"""AutoCAD DXF. GDAL passes over what it cannot read without a word, so the file's entities are counted first."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import utf8_evidence
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ...model.layer import FeatureBatch, Opened, damaged
from ..addresses import address_of
from .drawing import STRAIGHTENED, as_drawing
from .dxf_elevations import ElevatedLayer, elevation_of
from .dxf_groups import BINARY, groups_of
from .layer import STYLE, checked_head, codec_of, count_texts, losses, opened, styled, surveyed

_MEMBERS = ("VERTEX", "SEQEND", "ATTRIB")
_CURVES = ("ARC", "CIRCLE", "ELLIPSE", "SPLINE", "HELIX")
_READ = (
    *("POINT", "TEXT", "MTEXT", "ATTDEF", "LINE", "POLYLINE", "LWPOLYLINE", "MLINE", "INSERT", "HATCH", "3DFACE"),
    *("SOLID", "TRACE", "DIMENSION", "LEADER", "MLEADER", "MULTILEADER", "WIPEOUT", *_CURVES),
)
_UNITS = {"1": "inches", "2": "feet", "4": "millimetres", "5": "centimetres", "7": "kilometres", "21": "US feet"}
_ORDINATES = frozenset(("10", "20", "30", "11", "21", "31", "38"))
_OWN_DATA = re.compile("acad|acdb|accm|hatchbackground", re.IGNORECASE)
"""The applications whose extended data is only about how AutoCAD draws an entity."""
_TEMPLATE_UNITS = ("1", "4")
"""What CAD programs state until they are told otherwise, whatever is drawn."""


@dataclass
class _Census:
    """`entities` are those of model space, each with its handle where it has one."""

    entities: list[tuple[str, str | None]] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    curves: Counter[str] = field(default_factory=Counter)
    units: str = ""
    utf8: bool = False
    has_elevations: bool = False


def open_layers(source: Input, path: Path) -> Opened:
    head = checked_head(path)
    if not head.startswith(BINARY) and not re.match(rb"(\xef\xbb\xbf)?\s*(0|999)\s*[\r\n]", head):
        raise damaged(path, "it does not begin as a DXF file does")
    census, codec = _census_of(path), codec_of(source)
    # To GDAL, UTF-8 means that the bytes are to be left alone.
    options = {"ENCODING": "UTF-8"} if codec or census.utf8 else {}
    query = styled("entities", "PaperSpace IS NULL OR PaperSpace = 0")
    layer = replace(opened(path, address_of(path), None, sql=query, **options), codec=codec, count=None)
    layer = ElevatedLayer(**vars(layer)) if census.has_elevations else layer
    handles, texts = set[str | None](), 0

    def visit(batch: FeatureBatch, raised: Mask) -> None:
        nonlocal texts
        handles.update(batch.attributes["EntityHandle"].to_pylist())
        texts += count_texts(batch)

    layer, levels = surveyed(layer, ["EntityHandle", STYLE], visit)
    if not census.entities or census.entities[-1][1] not in handles - {None}:
        # GDAL stops at a broken entity as if the file ended there, and owns up only when it is asked to count.
        opened(path, layer.address, None, counted=True, **options)
    return as_drawing(source, layer, levels, texts, list(_remarks(path, census, handles)))


def _remarks(path: Path, census: _Census, handles: set[str | None]) -> Iterator[Remark]:
    unread = Counter(
        f"{kind} entities"
        for kind, handle in census.entities
        if (handle not in handles if handle else kind not in _READ)
    )
    yield from losses(path, "are left out", unread + census.left_out)
    yield from losses(path, STRAIGHTENED, census.curves, "curves-straightened")
    if blocks := sum(kind == "INSERT" for kind, _ in census.entities):
        message = (
            f"In {path.name}, {blocks} block references become the lines and texts that they draw. "
            "The blocks' names, their insertion points and the tags of their attributes are lost."
        )
        yield Remark("blocks-exploded", message, warning=True, count=blocks)
    if unit := _UNITS.get(census.units):
        message = f"{path.name} names {unit} as its unit, but its coordinates are taken in the unit of its CRS."
        yield Remark("drawing-unit", message, warning=census.units not in _TEMPLATE_UNITS)


def _census_of(path: Path) -> _Census:
    census, section, sound, stray = _Census(), "", 0, 0
    for kind, groups in _records(path):
        more_sound, more_stray = utf8_evidence("".join(groups.values()).encode("latin-1"))
        sound, stray = sound + more_sound, stray + more_stray
        census.has_elevations |= bool(elevation_of(kind, groups))
        if kind == "SECTION":
            section = groups.get("2", "").upper()
            census.units = groups.get("$INSUNITS", census.units)
        elif kind == "GEODATA":
            census.left_out["geographic locations, with any CRS that they name"] += 1
        elif section == "BLOCKS" and kind not in (*_READ, *_MEMBERS, "BLOCK", "ENDBLK", "ENDSEC", "VIEWPORT"):
            census.left_out[f"{kind} entities within blocks"] += 1
        elif section == "ENTITIES" and kind not in ("ENDSEC", "EOF", "VIEWPORT"):
            _count(census, kind, groups)
    census.utf8 = sound > stray
    return census


def _count(census: _Census, kind: str, groups: dict[str, str]) -> None:
    if groups.get("67") == "1":
        census.left_out["entities of paper space"] += kind not in _MEMBERS
        return
    if kind not in _MEMBERS:
        census.entities.append((kind, groups.get("5")))
    census.left_out["sets of extended data (XDATA)"] += "1001" in groups
    if kind in _CURVES:
        census.curves[kind] += 1
    elif kind in ("LWPOLYLINE", "VERTEX") and "42" in groups:
        census.curves["polyline arcs"] += 1


def _records(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    """Each record's type, and the first value of each of its group codes and of each header variable."""
    kind, groups, variable = "", dict[str, str](), None
    for code, text in groups_of(path):
        value = text.strip(" \t\x1a")
        if code == "0":
            yield kind, groups
            kind, groups = value.upper(), {}
            if kind == "EOF":
                return
        elif not code.lstrip("-").isdigit() or (code in _ORDINATES and not _is_number(value)):
            raise damaged(path, f"a {kind or 'first'} record has {value[:30]!r} under the group code {code[:30]!r}")
        elif not (code == "42" and not value.strip("-0.")) and not (code == "1001" and _OWN_DATA.match(value)):
            groups.setdefault(variable or code, value)
        variable = value if code == "9" else None
    # Some programs leave out the last mark, but none stops within a section.
    if kind != "ENDSEC":
        raise damaged(path, "it is cut short")


def _is_number(text: str) -> bool:
    """GDAL would read `12,5` as 12."""
    try:
        float(text)
    except ValueError:
        return False
    return True
