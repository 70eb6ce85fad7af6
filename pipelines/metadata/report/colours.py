"""Colour scales, shaded relief and PNG encoding."""

from __future__ import annotations

import base64
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from melrica.transforms.area import Floats

from .frame import Tick, number, round_values

TERRAIN = ("#6f9f7a", "#a9c08b", "#e3d9a4", "#cfa877", "#a88672", "#f2eeea")
SEQUENTIAL = ("#ece3a0", "#a8d3b0", "#4fa8b8", "#3170a8", "#283272")
DIVERGING = ("#27598f", "#85b4d4", "#e2dfd6", "#e39c74", "#9c2f2c")
_LEGEND_LETTERS = 26
"""How many letters fit along a legend."""
_SUN = np.array([-0.5, 0.5, np.sqrt(0.5)])
"""From the north-west, 45° up, as (east, north, up)."""


@dataclass(frozen=True)
class Scale:
    """Evenly spaced colours from `low` to `high`."""

    colours: tuple[str, ...]
    low: float
    high: float
    unit: str

    @classmethod
    def over(cls, values: NDArray[Any], unit: str, colours: tuple[str, ...] = SEQUENTIAL) -> Scale:
        """A scale that spans the values. Diverging colours are centred on zero, if both signs occur."""
        finite = values[np.isfinite(values)]
        low, high = float(finite.min()), float(finite.max())
        if colours == DIVERGING:
            if low < 0 < high:
                return cls(colours, -max(-low, high), max(-low, high), unit)
            colours = SEQUENTIAL
        return cls(colours, low, high, unit)

    @property
    def constant(self) -> bool:
        return self.high - self.low < 5e-4

    def share(self, values: NDArray[Any]) -> Floats:
        """How far along the scale each value lies, from 0 to 1."""
        if self.constant:
            return np.full(values.shape, 0.5)
        return np.clip(np.nan_to_num((values - self.low) / (self.high - self.low)), 0, 1)

    def rgb(self, shares: Floats) -> Floats:
        stops = np.array([list(bytes.fromhex(colour[1:])) for colour in self.colours])
        positions = np.linspace(0, 1, len(stops))
        return np.stack([np.interp(shares, positions, channel) for channel in stops.T], axis=-1)

    def hex(self, share: float) -> str:
        return "#" + self.rgb(np.array(share)).round().astype(np.uint8).tobytes().hex()

    @property
    def ticks(self) -> list[Tick]:
        """Positions are from 0 to 1."""
        if self.constant:
            return [Tick(0.5, number(self.low, 3))]
        labelled = round_values(self.low, self.high, 5)
        letters = max(len(label) for _, label in labelled) + 1
        if labelled[1:] and (labelled[1][0] - labelled[0][0]) / (self.high - self.low) < letters / _LEGEND_LETTERS:
            labelled = labelled[::2]
        return [Tick((value - self.low) / (self.high - self.low), label) for value, label in labelled]


def coloured(values: NDArray[Any], scale: Scale) -> str:
    return _png(scale.rgb(scale.share(values)), np.isfinite(values))


def shaded(heights: NDArray[Any], scale: Scale, cell: tuple[float, float]) -> str:
    """Hypsometric tints under a hillshade. `cell` is a pixel's width and height in metres."""
    tints = scale.rgb(scale.share(heights))
    if min(heights.shape) > 1:
        southward, eastward = (np.nan_to_num(slope) for slope in np.gradient(heights, cell[1], cell[0]))
        # A thumbnail's slopes are gentler than the ground's, so they are scaled to read alike.
        steep = float(np.percentile(np.hypot(eastward, southward)[np.isfinite(heights)], 90))
        exaggeration = min(0.5 / steep, 50) if steep > 0 else 1
        east, north = eastward * exaggeration, -southward * exaggeration
        light = (_SUN[2] - east * _SUN[0] - north * _SUN[1]) / np.sqrt(1 + east**2 + north**2)
        tints = tints * (0.42 + 0.72 * np.clip(light, 0, 1))[..., None]
    return _png(tints, np.isfinite(heights))


def photographed(bands: NDArray[Any]) -> str:
    """One grey band or three of colour; whatever is not 8-bit is stretched."""
    pixels = np.moveaxis(np.broadcast_to(bands, (3, *bands.shape[-2:])), 0, -1)
    valid = np.isfinite(pixels).all(axis=-1)
    low, high = np.percentile(pixels[valid], [1, 99])
    if (low < 0 or high > 255 or high <= 1) and high > low:
        pixels = (pixels - low) * 255 / (high - low)
    return _png(np.nan_to_num(pixels), valid)


def _png(rgb: NDArray[Any], valid: NDArray[np.bool_]) -> str:
    pixels = np.dstack([np.clip(rgb, 0, 255), valid * 255]).round().astype(np.uint8)
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, "PNG", compress_level=3)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
