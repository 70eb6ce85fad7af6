"""Rendering a raster of several layers, each as if it were alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from melrica.transforms.points import Outside

from ..geobox import Window
from ..layers import Layers
from ..surface import Cells, Surface
from .cell_errors import ErrorGauge
from .render import Rendered, Renderer
from .statistics import BlockStatistics
from .warp import Warp


def renderer_for(warp: Warp, cells: Cells, outside: Outside = "error", gauge: ErrorGauge | None = None) -> Renderer:
    return (_LayeredRenderer if isinstance(warp.surface, Layers) else Renderer)(warp, cells, outside, gauge)


def warp_of(layer: Surface, warp: Warp) -> Warp:
    """One layer's share of a warp."""
    resampling = "nearest" if layer.cells.classes and warp.resampling else warp.resampling
    return replace(warp, surface=layer, heights=layer.cells.meaning == "heights", resampling=resampling)


@dataclass(frozen=True)
class _LayeredRenderer(Renderer):
    """A cell is valid where any layer has it. The pictures and the map of errors are the first layer's."""

    def __call__(self, window: Window) -> Rendered:
        assert isinstance(self.warp.surface, Layers) and self.cells.nodata is not None
        parts, statistics = [], BlockStatistics()
        for layer in self.warp.surface.layers:
            warp = warp_of(layer, self.warp)
            cells = replace(layer.cells, dtype=self.cells.dtype, nodata=self.cells.nodata)
            parts.append(Renderer(warp, cells, self.outside, self.gauge if warp.heights else None)(window))
            statistics.add(parts[-1].statistics)
        values = np.concatenate([part.values for part in parts])
        empty = np.isnan(values) if np.isnan(self.cells.nodata) else values == values.dtype.type(self.cells.nodata)
        statistics.valid, statistics.patches = int(np.count_nonzero(~empty.all(0))), parts[0].statistics.patches
        statistics.examined = max(statistics.valid, *(part.statistics.examined for part in parts))
        statistics.tally.clear()
        for part in parts:
            statistics.tally |= part.statistics.tally
        return Rendered(window, values, None, statistics, parts[0].variances)
