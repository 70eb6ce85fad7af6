"""The VRT that joins an output's tiles."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from lxml import etree
from rasterio.dtypes import dtype_rev, typename_fwd

from ..formats import tile_folder
from ..geobox import GeoBox, Window
from ..surface import MEANING_TAG
from .layout import RasterLayout


def tile_path(index: Path, window: Window, size: int) -> Path:
    return tile_folder(index) / f"{index.stem}_r{window.top // size:03d}_c{window.left // size:03d}.tif"


def frame(grid: GeoBox, layout: RasterLayout) -> etree._Element:
    """A VRT that has its place, and no bands yet."""
    root = etree.Element("VRTDataset", rasterXSize=str(grid.width), rasterYSize=str(grid.height))
    _add(root, "SRS", layout.reference.wkt, **({"coordinateEpoch": repr(layout.epoch)} if layout.epoch else {}))
    _add(root, "GeoTransform", ", ".join(map(repr, grid.transform.to_gdal())))
    return root


def write_index(path: Path, layout: RasterLayout, tags: dict[str, str], windows: Sequence[Window]) -> None:
    root, cells = frame(layout.grid, layout), layout.cells
    metadata = _add(root, "Metadata")
    for name, value in ({MEANING_TAG: cells.tags[MEANING_TAG], **tags} if MEANING_TAG in cells.tags else tags).items():
        _add(metadata, "MDI", value, key=name)
    for number, band in enumerate(cells.bands, start=1):
        element = _add(root, "VRTRasterBand", dataType=typename_fwd[dtype_rev[cells.dtype]], band=str(number))
        stated = {"Description": band.description, "UnitType": band.unit, "ColorInterp": band.colour}
        stated |= (
            {"Scale": repr(band.scale), "Offset": repr(band.offset)} if (band.scale, band.offset) != (1, 0) else {}
        )
        stated |= {} if cells.nodata is None else {"NoDataValue": repr(cells.nodata)}
        for name, value in stated.items():
            _add(element, name, value)
        if cells.palette:
            table = _add(element, "ColorTable")
            for colour in cells.palette.values():
                _add(table, "Entry", None, **{f"c{i}": str(part) for i, part in enumerate(colour, start=1)})
        if band.legend:
            band.legend.add_to(element)
        _add_sources(element, path, layout, windows, str(number))
    if cells.needs_mask:
        _add_sources(_add(_add(root, "MaskBand"), "VRTRasterBand", dataType="Byte"), path, layout, windows, "mask,1")
    path.write_bytes(etree.tostring(root, encoding="utf-8", pretty_print=True))


def _add_sources(
    parent: etree._Element, path: Path, layout: RasterLayout, windows: Sequence[Window], band: str
) -> None:
    assert layout.tile_size is not None
    for window in windows:
        source = _add(parent, "SimpleSource")
        name = tile_path(path, window, layout.tile_size).relative_to(path.parent).as_posix()
        size = {"ySize": str(window.shape[0]), "xSize": str(window.shape[1])}
        _add(source, "SourceFilename", name, relativeToVRT="1")
        _add(source, "SourceBand", band)
        _add(source, "SrcRect", None, xOff="0", yOff="0", **size)
        _add(source, "DstRect", None, xOff=str(window.left), yOff=str(window.top), **size)


def _add(parent: etree._Element, tag: str, text: str | None = None, **attributes: str) -> etree._Element:
    element = etree.SubElement(parent, tag, attributes)
    element.text = text
    return element
