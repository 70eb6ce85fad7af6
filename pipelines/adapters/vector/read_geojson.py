"""Reading GeoJSON. Its `crs` member is read here: GDAL takes one that it does not know for WGS 84."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ....transforms.errors import InputError
from ....transforms.operation import Remark
from ....transforms.recognition import recognise
from ...spec.data import Input
from .fields import unused_name
from .formats import address_of
from .gdal import open_layer
from .layer import Batch, Opened, damaged
from .survey import survey, surveyed

_MEMBERS = re.compile(
    rb'"(?:(crs|geometry)"\s*:\s*\{|(id)"\s*:\s*-?\d|(coordinates)"\s*:[\s\[]+(?:[-+.\deE\s]+,){3})', re.IGNORECASE
)
_BLOCK, _LONGEST_CRS = 1 << 22, 1 << 15


def open_layers(source: Input, path: Path) -> Opened:
    systems, members = _scan(path)
    if len(systems) > 1:
        raise InputError(f"{path} states more than one CRS.", "Split it into one file for each.")
    crs, remarks = next(iter(systems), None), []
    if crs is None and not _states_position(source.crs):
        crs = "EPSG:4326"
        remarks.append(Remark("geojson-default-crs", f"{path.name} states no CRS, which in GeoJSON means WGS 84."))
    if members[b"coordinates"]:
        message = f"Positions in {path.name} have a fourth number, which GeoJSON does not define; it is left out."
        remarks.append(Remark("m-left-out", message, warning=True))
    # JSON has no dates, and text that GDAL took for one would be respelt.
    layer = open_layer(path, f"GeoJSON:{address_of(path)}", DATE_AS_STRING="YES")
    numbered_fields = 0

    def count_ids(batch: Batch) -> None:
        nonlocal numbered_fields
        numbered_fields += sum(len(batch.attributes[name]) - batch.attributes[name].null_count for name in ids)

    ids = [field.name for field in layer.fields if field.name == "id" and field.kind in ("integer", "real")]
    found = survey(layer, ids, count_ids)
    named_alike = any(field.name.lower() == "geometry" for field in layer.fields)
    if found.nulls and not named_alike and members[b"geometry"] > found.count - found.nulls:
        raise damaged(path, "some of its geometries cannot be read")
    id_name = None
    if members[b"id"] > numbered_fields:
        id_name = unused_name("id", [field.name for field in layer.fields])
    return Opened((replace(surveyed(layer, found), crs=crs, id_name=id_name),), remarks=tuple(remarks))


def _states_position(crs: str | None) -> bool:
    """Whether `input.crs` gives a horizontal CRS, and not only what the heights mean."""
    try:
        return crs is not None and recognise(crs) is not None
    except InputError:
        return False


def _scan(path: Path) -> tuple[set[str], Counter[bytes]]:
    """The CRSs that the text states, and its counts of geometries, whole-number ids and 4D coordinates."""
    systems: set[str] = set()
    members = Counter[bytes]()
    with path.open("rb") as file:
        text = file.read(_BLOCK + _LONGEST_CRS)
        if not text.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
            raise damaged(path, "it does not begin as GeoJSON in UTF-8 does")
        while text:
            for match in _MEMBERS.finditer(text):
                if match.start() < _BLOCK:
                    members[match[1] or match[2] or match[3]] += 1
                    if (match[1] or b"").lower() == b"crs":
                        systems.update(_stated(path, text[match.end() - 1 :][:_LONGEST_CRS]))
            text = text[_BLOCK:] + file.read(_BLOCK)
    return systems, members


def _stated(path: Path, text: bytes) -> list[str]:
    """The CRS of a `crs` member; nothing for an attribute that merely has that name."""
    try:
        member = json.JSONDecoder().raw_decode(text.decode(errors="replace"))[0]
    except (ValueError, RecursionError):
        raise damaged(path, "its crs member is not JSON") from None
    member = {key.lower(): value for key, value in member.items()}
    if "type" not in member or not isinstance(properties := member.get("properties"), dict):
        return []
    code = properties.get("code")
    name = properties.get("name") or properties.get("urn") or (code and f"EPSG:{code}")
    if not isinstance(name, str) or str(member["type"]).lower().startswith(("link", "url")):
        raise InputError(
            f"The crs member of {path} does not name a CRS, and a run follows no link.",
            "Remove the member and give the CRS as input.crs.",
        )
    return ["EPSG:4326" if name.upper().endswith("CRS84") else name]
