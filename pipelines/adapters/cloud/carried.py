"""What comes through beside the coordinates, and which of it a change of CRS makes untrue."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from .formats import sidecar
from .las.crs import is_crs
from .las.header import EXTERNAL_WAVEFORMS, INTERNAL_WAVEFORMS, LASZIP, WAVEFORMS, Header, Record, text_of

_EXTRA_BYTES, _DESCRIPTOR = ("LASF_Spec", 4), 192
_INDEX = ("LAStools", 30)
_BOXES = (("LAStools", 10), ("LAStools", 20))
"""The bounds of a tile, and those of a tile before it was given a buffer."""
# Names of extra dimensions, in small letters and without separators. A height above the ground stays true.
_OF = "(orig|original|ref|abs|absolute|sensor|origin|beamorigin|ground|ellipsoid|ellipsoidal|ortho|orthometric)?"
_HEIGHT = re.compile(f"{_OF}(z|elev|elevation|alt|altitude){_OF}|(ellipsoid|ellipsoidal|ortho|orthometric)h(eight)?")
_POSITION = re.compile(
    f"{_OF}([xy]|easting|northing|lat|latitude|lon|longitude){_OF}|n[xy]|.*(normal|dir|direction)[xy01]"
)


def carried_records(header: Header) -> frozenset[Record]:
    return frozenset(r for r in header.records if not (is_crs(r) or _is_copc(r) or r.key in (LASZIP, _INDEX)))


def _is_copc(record: Record) -> bool:
    """Drafts of COPC went by the name of Entwine."""
    return record.user == "copc" or record.key in (("entwine", 1), ("entwine", 1000))


def extra_dimensions(header: Header) -> list[str]:
    records = header.data_of(_EXTRA_BYTES)
    return [text_of(data[at + 4 : at + 36]) for data in records for at in range(0, len(data), _DESCRIPTOR)]


def external_waveforms(header: Header) -> Path | None:
    return sidecar(header.path, ".wdp") if header.has_waveforms and header.flagged(EXTERNAL_WAVEFORMS) else None


def remarks_on_the_rest(header: Header, chain: Chain, z_factor: float, output: Path) -> Iterator[Remark]:
    name = header.path.name
    if any(map(_is_copc, header.records)):
        message = f"{name} is COPC. The output is a plain point cloud without that index, which would be out of date."
        yield Remark("index-left-out", message, warning=True)
    elif any(record.key == _INDEX for record in header.records) or _has_appended_index(header):
        yield Remark("index-left-out", f"The spatial index in {name} would be out of date, and was left out.", True)
    if output.name.lower().endswith(".copc.laz"):
        message = f"{output.name} is not COPC, though some programs will take it for that by its name."
        yield Remark("not-copc", message, warning=True)
    if chain.moves_position and any(record.key in _BOXES for record in header.records):
        message = f"The LAStools records of {name} were carried over, and still give the tile's bounds in the old CRS."
        yield Remark("records-not-converted", message, warning=True)
    patterns = [_POSITION] * chain.moves_position + [_HEIGHT] * (chain.moves_height or z_factor != 1)
    plain = {extra: re.sub(r"[^a-z0-9]", "", extra.lower()) for extra in extra_dimensions(header)}
    if extras := [extra for extra in plain if any(pattern.fullmatch(plain[extra]) for pattern in patterns)]:
        message = (
            f"The extra dimensions {', '.join(extras)} of {name} may hold coordinates or directions."
            " They were carried over as they are, and not converted."
        )
        yield Remark("dimensions-not-converted", message, warning=True)
    if header.has_waveforms:
        yield from _on_waveforms(header, chain, z_factor)


def _has_appended_index(header: Header) -> bool:
    """Before LAS 1.4 had extended records, LASzip counted such ones in its own."""
    return any(int.from_bytes(data[16:24], "little", signed=True) > 0 for data in header.data_of(LASZIP))


def _on_waveforms(header: Header, chain: Chain, z_factor: float) -> Iterator[Remark]:
    """A packet's direction is in the CRS's units a picosecond, along its axes."""
    name = header.path.name
    before, after = (
        (side.horizontal.kind, round(side.horizontal.unit, 5), round(side.vertical.unit if side.vertical else 1, 5))
        for side in (chain.source, chain.target)
    )
    # A point format that has room for packets is also used without any.
    described = any(record.user == WAVEFORMS[0] and 100 <= record.number <= 354 for record in header.records)
    if (before != after or z_factor != 1) and (described or header.flagged(EXTERNAL_WAVEFORMS | INTERNAL_WAVEFORMS)):
        raise InputError(
            f"{name} has waveform packets, whose directions would be wrong in the units of {chain.target.label}.",
            "Choose a CRS with the input's units, or first save the file in a point format without waveforms.",
        )
    if chain.moves_position:
        message = f"The waveform packets of {name} were kept as they are: their directions were not rotated."
        yield Remark("waveforms-not-rotated", message, warning=True)
    if header.flagged(EXTERNAL_WAVEFORMS) and not external_waveforms(header):
        message = f"{name} keeps its waveforms in {header.path.stem}.wdp, which is missing. The output has none either."
        yield Remark("waveforms-missing", message, warning=True)
