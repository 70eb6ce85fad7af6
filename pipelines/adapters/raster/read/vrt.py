"""A VRT's own text: what it points to, and that none of it is on the network."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from melrica.pipelines.files.databases import refuse_abandoned_log
from melrica.transforms.errors import InputError

from .addresses import file_behind, open_bytes, path_span

# Drivers whose files only point at other data, which may be on the network. A VRT is checked instead.
_POINTERS = re.compile(
    rb"<(GDAL_WMS|GDAL_WMTS|WCS_GDAL|GDALTileIndex|WMT_MS|WMS_Cap|Capabilities|TileMap)|stac_version"
)
_SOURCE_NAME = re.compile(r"<(?:SourceFilename|SourceDataset)[^>]*>([^<]*)<", re.IGNORECASE)
_REMOTE = re.compile(r"://|&#|/vsi(?!zip|gzip|tar|subfile)|^(?!netcdf|hdf|gpkg)\w{2,}:", re.IGNORECASE)
_RESCALING = ("ScaleRatio", "ScaleOffset", "Exponent", "LUT", "ColorTableComponent")


@dataclass(frozen=True)
class Source:
    """`label` is the element that names it, and `name` is GDAL's for it from any folder."""

    name: str
    label: etree._Element

    @property
    def element(self) -> etree._Element:
        parent = self.label.getparent()
        assert parent is not None
        return parent

    @property
    def raw(self) -> bool:
        """Bare cells, which only the VRT describes."""
        return bool(self.element.tag == "VRTRasterBand")

    @property
    def band(self) -> int | None:
        number = self.element.findtext("SourceBand", "1").strip()
        return int(number) if number.isdigit() else None

    @property
    def into(self) -> int | None:
        """The VRT's band that takes the values as they are stored, if one does."""
        band = self.element.getparent()
        if band is None or band.tag != "VRTRasterBand" or band.get("subClass") == "VRTDerivedRasterBand":
            return None
        root = band.getparent()
        if root is None or root.tag != "VRTDataset" or any(self.element.find(tag) is not None for tag in _RESCALING):
            return None
        return root.findall("VRTRasterBand").index(band) + 1

    @property
    def resampled(self) -> bool:
        """Whether GDAL may read the source's overviews."""
        sizes = [[rect.get("xSize"), rect.get("ySize")] for rect in self.element.iterchildren("SrcRect", "DstRect")]
        return self.label.tag == "SourceDataset" or (len(sizes) == 2 and sizes[0] != sizes[1])


def parsed(text: bytes) -> etree._Element:
    """XML as GDAL writes it, which passes text on in whatever encoding it came."""
    try:
        decoded = text.decode("utf-8-sig")
    except UnicodeDecodeError:
        decoded = text.decode("cp1252", errors="replace")
    parser = etree.XMLParser(encoding="utf-8", recover=True, resolve_entities=False, huge_tree=True)
    root = etree.fromstring(decoded.encode().strip() or b"<Empty/>", parser)
    return etree.Element("Empty") if root is None else root


def read_vrt(name: str) -> etree._Element | None:
    """None for any other format. A file that points to the network is refused, before GDAL sees it."""
    with open_bytes(name) as file:
        head = file.read(1024) if file else b""
        text = head + file.read() if file and b"<VRTDataset" in head else b""
    sources = _SOURCE_NAME.findall(text.decode(errors="replace"))
    if (head.lstrip().startswith((b"<", b"{")) and _POINTERS.search(head)) or any(map(_REMOTE.search, sources)):
        raise InputError(
            f"{file_behind(name)} points to data that may be on the network, and a run never uses the network.",
            "Download the data, and give its local path.",
        )
    return parsed(text) if text else None


def sources_of(root: etree._Element, name: str) -> Iterator[Source]:
    # Not as a Path, which would merge the two slashes of /vsizip//data.
    folder = re.sub(r"[^/\\]*$", "", os.path.realpath(name) if Path(name).is_symlink() else name)
    for label in root.iter(etree.Element):
        if str(label.tag).lower() in ("sourcefilename", "sourcedataset") and (text := (label.text or "").strip()):
            attributes = {str(key).lower(): value for key, value in label.attrib.items()}
            relative = attributes.get("relativetovrt", "1" if Source(text, label).raw else "0") != "0"
            start, end = path_span(text)
            path = text[start:end]
            path = folder + path if relative and not Path(path).anchor else path
            yield Source(text[:start] + path + text[end:], label)


def check_before_opening(name: str, within: tuple[str, ...] = ()) -> None:
    """That GDAL will neither use the network nor write to an input, at any depth of VRTs."""
    if file := file_behind(name):
        refuse_abandoned_log(file)
    if (place := os.path.realpath(name)) in within:
        raise InputError(f"{file} is a VRT that has itself among its sources.", "Build it again.")
    root = read_vrt(name)
    for source in dict.fromkeys(source.name for source in sources_of(root, name)) if root is not None else ():
        check_before_opening(source, (*within, place))
