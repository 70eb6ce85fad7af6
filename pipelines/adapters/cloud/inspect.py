"""A point cloud's form, for `melrica inspect`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from laspy import PointFormat

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part

from .carried import extra_dimensions
from .describe import Cloud, describe
from .las.header import SOFTWARE, text_of


def inspect(source: Input) -> tuple[Dataset, Callable[[Part], dict[str, Any]]]:
    return describe(source, [source.path]), _details


def _details(cloud: Part) -> dict[str, Any]:
    assert isinstance(cloud, Cloud)
    header, unit = cloud.header, cloud.heights.unit
    return {
        "columns": [*PointFormat(header.point_format).dimension_names, *extra_dimensions(header)],
        "details": {
            "format": header.point_format,
            "scales": header.scales,
            "offsets": header.offsets,
            "z_unit": unit.name if unit else None,
            "records": list(dict.fromkeys(f"{record.user} {record.number}" for record in header.records)),
            "software": text_of(SOFTWARE.get(header.block)) or None,
        },
    }
