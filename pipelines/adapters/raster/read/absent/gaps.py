"""The cells between a VRT's sources, which GDAL hands over as 0."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from lxml import etree
from numpy.typing import NDArray

from melrica.transforms.points import Mask

from ...geobox import Window
from ..gdal import open_dataset
from ..vrt import Source, read_vrt, sources_of

_FILLER = "113"
"""Any value that is not 0, and that every type can hold."""


@dataclass(frozen=True)
class VrtGaps:
    """`probe` is the VRT with another value where nothing is: a cell that differs between the two is a gap."""

    probe: str
    always_zero: bool
    """Whether a gap can only show as 0, so that a window with no zero needs no second read."""

    @classmethod
    def of(cls, name: str, voids: Mapping[tuple[str, int], float]) -> VrtGaps | None:
        """`voids` is the nodata value of each source's band that has one."""
        if (root := read_vrt(name)) is None:
            return None
        changes = _mark_gaps(root, name, voids)
        return cls(etree.tostring(root, encoding="unicode"), changes == {"zero"}) if changes else None

    def find(self, stored: NDArray[Any], indexes: tuple[int, ...], window: Window) -> Mask | None:
        if self.always_zero and stored.all():
            return None
        with open_dataset(self.probe) as probe:
            return np.asarray(probe.read(indexes, window=window.ranges) != stored)


def _mark_gaps(root: etree._Element, name: str, voids: Mapping[tuple[str, int], float]) -> set[str]:
    """Turn a VRT into its probe. Returns what gaps may show as: "zero" or "other"."""
    changes = set()
    fills: dict[int | None, float] = {}
    for number, band in enumerate(root.findall("VRTRasterBand"), start=1):
        if band.get("subClass") == "VRTRawRasterBand":
            continue
        if (fill := band.findtext("NoDataValue")) and band.findtext("HideNoDataValue", "0") == "0":
            fills[number] = float(fill)
            continue
        changes.add("other" if fill else "zero")
        etree.strip_elements(band, "NoDataValue")
        etree.SubElement(band, "NoDataValue").text = _FILLER
    for options in root.iterfind("GDALWarpOptions") if changes else ():
        for option in options.findall("Option[@name='INIT_DEST']"):
            options.remove(option)
        etree.SubElement(options, "Option", name="INIT_DEST").text = _FILLER
    for source in list(sources_of(root, name)):
        source.label.attrib.clear()
        source.label.set("relativeToVRT", "0")
        source.label.text = source.name
        if (inner := read_vrt(source.name)) is not None and _mark_gaps(inner, source.name, voids):
            source.label.text = etree.tostring(inner, encoding="unicode")
            changes.add("other")
        void = voids.get((source.name, source.band or 0))
        if void is not None and source.into and not _is(fills.get(source.into), void) and _skip(source, void):
            changes.add("other")
    return changes


def _is(fill: float | None, void: float) -> bool:
    return bool(np.isnan(void) or (fill is not None and np.isclose(fill, void, rtol=1e-6, atol=0)))


def _skip(source: Source, void: float) -> bool:
    """Have the probe leave out a source's own nodata, if the VRT would pass it on as a value."""
    element = source.element
    if element.tag not in ("SimpleSource", "ComplexSource") or element.findall("NODATA") + element.findall(
        "UseMaskBand"
    ):
        return False
    element.tag = "ComplexSource"
    etree.SubElement(element, "NODATA").text = repr(void)
    return True
