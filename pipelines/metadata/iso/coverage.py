"""The ElevationGridCoverage GML, which makes a TIFF an INSPIRE elevation data set."""

from __future__ import annotations

import math
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree.ElementTree import Element

from melrica.pipelines.model.plan import Plan
from melrica.transforms.crs.projection import footprint
from melrica.transforms.crs.reference import Horizontal, Vertical

from ..publisher import Publisher
from .elements import EPSG, INSPIRE, NAMESPACES, bounding_box, node, timestamp, write_document

_COVERAGE = f"{INSPIRE}/schemas/el-cov/5.0"
_SCHEMA = "https://inspire.ec.europa.eu/schemas/el-cov/5.0/ElevationGridCoverage.xsd"
_WFS, _WFS_SCHEMA = "http://www.opengis.net/wfs/2.0", "http://schemas.opengis.net/wfs/2.0/wfs.xsd"
_NAMESPACES = {prefix: NAMESPACES[prefix] for prefix in ("gml", "gmd", "gco", "xlink", "xsi")} | {
    "wfs": _WFS,
    "el-cov": _COVERAGE,
    "base": f"{INSPIRE}/schemas/base/4.0",
    "gmlcov": "http://www.opengis.net/gmlcov/1.0",
    "swe": "http://www.opengis.net/swe/2.0",
}
_MISSING = "http://www.opengis.net/def/nil/OGC/0/missing"


def write_coverage(path: Path, plan: Plan, publisher: Publisher, created: datetime) -> None:
    layout: Any = plan.layout
    grid, target, stated = layout.grid, plan.chains[0].target, publisher.stated
    name = f"coverage-{publisher.identifier}"
    left, top = grid.transform.c, grid.transform.f
    corners = (left, top + grid.transform.e * grid.height, left + grid.transform.a * grid.width, top)
    area = footprint(target.horizontal, corners)
    assert area is not None
    depths = target.vertical is not None and target.vertical.unit < 0
    quantity = "depth" if depths else "height"
    member = node(
        "wfs:member/el-cov:ElevationGridCoverage",
        {"gml:id": name},
        _domain(name, grid, target.horizontal),
        node(
            "gml:rangeSet/gml:File",
            node("gml:rangeParameters", {"xlink:href": f"#{quantity}"}),
            node("gml:fileReference", quote(plan.output.name, errors="surrogateescape")),
            node("gml:fileStructure", "Record Interleaved"),
            node("gml:mimeType", "image/tiff"),
        ),
        node(
            "gml:coverageFunction/gml:GridFunction",
            node("gml:sequenceRule", {"axisOrder": "+1 +2"}, "Linear"),
            node("gml:startPoint", "0 0"),
        ),
        _range_type(quantity, layout.nodata, target.vertical),
        node("el-cov:beginLifespanVersion", timestamp(created)),
        node("el-cov:domainExtent/EX_Extent", bounding_box(area)),
        node(
            "el-cov:inspireId/base:Identifier",
            node("base:localId", publisher.code),
            node("base:namespace", stated.namespace),
        ),
        node("el-cov:propertyType", {"xlink:href": f"{INSPIRE}/codelist/ElevationPropertyTypeValue/{quantity}"}),
        node("el-cov:surfaceType", {"xlink:href": f"{INSPIRE}/codelist/SurfaceTypeValue/{stated.surface_type}"}),
    )
    # INSPIRE's data tests take no feature as the root, not even a lone coverage.
    counts = {"timeStamp": timestamp(created), "numberMatched": "1", "numberReturned": "1"}
    locations = {"xsi:schemaLocation": f"{_COVERAGE} {_SCHEMA} {_WFS} {_WFS_SCHEMA}"}
    write_document(path, node("wfs:FeatureCollection", locations, counts, member), _NAMESPACES)


def _uri(system: Horizontal | Vertical) -> str:
    return EPSG + (system.code or "").removeprefix("EPSG:")


def _domain(name: str, grid: Any, horizontal: Horizontal) -> Element:
    north_first = horizontal.crs.axis_info[0].direction == "north"
    system = {"srsName": _uri(horizontal), "srsDimension": "2"}

    def pair(x: float, y: float) -> str:
        """GML follows the CRS's own axis order."""
        return " ".join(f"{value + 0.0:.15g}" for value in ((y, x) if north_first else (x, y)))

    transform = grid.transform
    centre = pair(transform.c + transform.a / 2, transform.f + transform.e / 2)
    return node(
        "gml:domainSet/gml:RectifiedGrid",
        {"gml:id": f"{name}-grid", "dimension": "2"},
        node(
            "gml:limits/gml:GridEnvelope",
            node("gml:low", "0 0"),
            node("gml:high", f"{grid.width - 1} {grid.height - 1}"),
        ),
        node("gml:axisLabels", "x y"),
        node("gml:origin/gml:Point", {"gml:id": f"{name}-origin"}, system, node("gml:pos", centre)),
        node("gml:offsetVector", system, pair(transform.a, 0)),
        node("gml:offsetVector", system, pair(0, transform.e)),
    )


def _range_type(quantity: str, nodata: float, vertical: Vertical | None) -> Element:
    value = "NaN" if math.isnan(nodata) else f"{nodata:.9g}"
    return node(
        "gmlcov:rangeType/swe:DataRecord/swe:field",
        {"name": quantity},
        node(
            "swe:Quantity",
            {"id": quantity},
            {"referenceFrame": _uri(vertical)} if vertical and vertical.code else None,
            node("swe:nilValues/swe:NilValues/swe:nilValue", {"reason": _MISSING}, value),
            node("swe:uom", {"code": "m"}),
        ),
    )
