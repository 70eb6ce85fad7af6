"""Finding a band's legend: in the file, in its .aux.xml, or in the .vat.dbf that ArcGIS writes."""

from __future__ import annotations

import re
from pathlib import Path

from lxml import etree

from melrica.pipelines.files.sidecars import beside
from melrica.transforms.errors import InputError

from ..legend import GENERIC, INTEGER, REAL, TEXT, VALUE, Column, Legend
from .vrt import parsed

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def legend_of(description: etree._Element, band: int, path: Path) -> Legend | None:
    element = description.find(f"VRTRasterBand[@band='{band}']")
    legend = Legend() if element is None else Legend.from_xml(element)
    if not legend.columns and (auxiliary := beside(path, ".aux.xml")).is_file():
        # GDAL leaves a very large table out of the description.
        element = parsed(auxiliary.read_bytes()).find(f"PAMRasterBand[@band='{band}'][GDALRasterAttributeTable]")
        legend = legend if element is None else Legend.from_xml(element)
    if not legend.columns and band == 1 and (table := beside(path, ".vat.dbf")).is_file():
        legend = _with_esri_table(legend, table)
    return legend or None


def legend_files(path: Path) -> list[Path]:
    return [file for suffix in (".vat.dbf", ".vat.cpg") if (file := beside(path, suffix)).is_file()]


def _with_esri_table(legend: Legend, path: Path) -> Legend:
    import pyogrio.errors
    import pyogrio.raw

    try:
        about, _, _, fields = pyogrio.raw.read(path, read_geometry=False, datetime_as_string=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path}, the raster's attribute table, cannot be read: {str(error).rstrip('.')}.",
            "Copy it again, or move it away and say what the cells hold in input.values.",
        ) from error
    types = {"i": INTEGER, "f": REAL}
    columns = [
        Column(name, types.get(values.dtype.kind, TEXT), VALUE if name.lower() == "value" else GENERIC)
        for name, values in zip(about["fields"], fields, strict=True)
    ]
    texts = [["" if cell is None else _NOT_IN_XML.sub("", str(cell)) for cell in field.tolist()] for field in fields]
    return legend.with_table(columns, zip(*texts, strict=True))
