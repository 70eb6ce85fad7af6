"""Ground whose height, and gravity whose anomaly, is known everywhere."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio

from melrica.transforms.area import Floats

SIDE = 300
Terrain = Callable[[np.random.Generator], Floats]
"""Heights at a square of nodes, in units of the nodes' spacing."""


def fractal(random: np.random.Generator, hurst: float, side: int = SIDE, blur: float = 0) -> Floats:
    """With a standard deviation of one. `blur` is upward continuation, in nodes."""
    waves = np.hypot(*np.meshgrid(np.fft.fftfreq(side), np.fft.fftfreq(side)))
    waves[0, 0] = np.inf
    spectrum = waves ** -(hurst + 1) * (np.exp(-2 * np.pi * waves * blur) if blur else 1)
    field = np.fft.ifft2(np.fft.fft2(random.normal(size=(side, side))) * spectrum).real
    return field / field.std()


def _steep(ground: Floats) -> Floats:
    """Scaled to an RMS slope of 0.3, or 17°."""
    return ground * 0.3 / np.sqrt(np.mean(np.square(np.gradient(ground[::3, ::3], 3)).sum(axis=0)))


def _town(random: np.random.Generator) -> Floats:
    ground = _steep(fractal(random, 1.5))
    for top, left, tall, wide in random.integers((0, 0, 8, 8), (SIDE, SIDE, 25, 25), (60, 4)):
        ground[top : top + tall, left : left + wide] += 4
    return ground


SYNTHETIC: dict[str, Terrain] = {
    "rough (H = 0.5)": lambda random: _steep(fractal(random, 0.5)),
    "hills (H = 1)": lambda random: _steep(fractal(random, 1)),
    "smooth (H = 1.6)": lambda random: _steep(fractal(random, 1.6)),
    "sharp ridges": lambda random: _steep(-np.abs(fractal(random, 1.3))),
    "buildings": _town,
}


def real(folder: Path) -> dict[str, Terrain]:
    """Random pieces of the land north of Lisbon, and the city itself."""
    with rasterio.open(f"/vsizip/{folder}/N38W010.SRTMGL1.hgt.zip/N38W010.hgt") as file:
        srtm = file.read(1, window=((0, 900), (2200, 3200))) / 27
    with rasterio.open(folder / "dem_lisbon.tif") as file:
        lisbon = file.read(1).astype(float) / 10

    def piece(random: np.random.Generator) -> Floats:
        top, left = random.integers(np.array(srtm.shape) - SIDE)
        return srtm[top : top + SIDE, left : left + SIDE]

    return {"SRTM 1″, real": piece, "Lisbon 10 m, real": lambda random: np.rot90(lisbon, random.integers(4))}


ANOMALIES: dict[str, Terrain] = {
    "rough": lambda random: fractal(random, 0.5, 512),
    "middling": lambda random: fractal(random, 1, 512),
    "deep sources": lambda random: fractal(random, 0.7, 512, blur=6),
}


def _lines(random: np.random.Generator) -> Floats:
    along, across = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, 90), np.linspace(0, 1, 5)))
    return np.array([along, across + 0.02 * np.sin(16 * along + random.uniform(0, 6))])


def _roads(random: np.random.Generator) -> Floats:
    along, ends = np.linspace(0, 1, 56), random.random((8, 2))
    roads = [np.array([along, start + (end - start) * along + 0.02 * np.sin(15 * along)]) for start, end in ends]
    return np.hstack([road[::-1] if number % 2 else road for number, road in enumerate(roads)])


LAYOUTS: dict[str, Callable[[np.random.Generator], Floats]] = {
    "scattered": lambda random: random.random((2, 450)),
    "clusters": lambda random: (random.random((2, 15, 1)) + random.normal(0, 0.03, (2, 15, 30))).reshape(2, -1),
    "parallel lines": _lines,
    "crossing roads": _roads,
}
"""The x and y of about 450 stations in a unit square."""
