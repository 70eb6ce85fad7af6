"""A LiDAR tile through the whole chain, against a plain copy by laspy."""

from __future__ import annotations

import sys
from pathlib import Path

import laspy
import numpy as np
from pyproj import CRS, Transformer

from . import inputs
from .by_hand import WHOLE_CHAIN
from .timing import RUN, Cost, in_turn, ratio, summary

POINTS = 25_000_000
TARGET = "at least 0.77 (1.3 times the copy), under 600 MB"
_PIECE, _LINE, _SPACING = 1_000_000, 5000, 0.2
_COPY = """
import laspy
with laspy.open("tile.laz") as source, laspy.open("peer/tile.laz", "w", header=source.header) as copy:
    for points in source.chunk_iterator(1_000_000):
        copy.write_points(points)
"""
# Only to show what reading back costs: a run has no way to leave it out.
_UNCHECKED = """
from melrica.pipelines.adapters.cloud import convert
from melrica.pipelines.adapters.cloud.las.crs import read_crs
from melrica.pipelines.adapters.cloud.las.header import read_header
from melrica.pipelines.cli import main
from melrica.pipelines.model.outcome import Contents
convert.decode = lambda path, *_: Contents(read_crs(header := read_header(path))[0].text, header.count)
main()
"""
COMMANDS = {
    "ours": RUN,
    "peer": [sys.executable, "-c", _COPY],
    "unchecked": [sys.executable, "-c", _UNCHECKED, "run", "pipeline.yaml", "--set", "output.path=unchecked/tile.laz"],
}


def write_tile(path: Path, count: int) -> None:
    """Synthetic scan lines over hills with some trees, in format 8: about 8 bytes a point, like a survey's tiles."""
    header = laspy.LasHeader(version="1.4", point_format=8)
    header.scales, header.offsets = np.full(3, 0.001), np.array([inputs.WEST, inputs.NORTH, 0])
    header.add_crs(CRS("EPSG:27493+5780"))
    random = np.random.default_rng(0)
    with laspy.open(path, "w", header=header) as tile:
        for first in range(0, count, _PIECE):
            number = np.arange(first, min(first + _PIECE, count))
            line, along = np.divmod(number, _LINE)
            x = inputs.WEST + _SPACING * np.where(line % 2, _LINE - along, along) + random.normal(0, 0.04, line.size)
            y = inputs.NORTH - _SPACING * number / _LINE + random.normal(0, 0.04, line.size)
            tree = (np.sin(x / 9) * np.cos(y / 7) > 0.5) & (random.random(line.size) < 0.7)
            points = laspy.ScaleAwarePointRecord.zeros(line.size, header=header)
            points.x, points.y = x, y
            points.z = 700 + 12 * np.sin(x / 90) * np.cos(y / 70) + random.normal(0, 0.02 + 2 * tree) + 9 * tree
            points.classification, points.number_of_returns = np.where(tree, 5, 2), 1 + tree
            points.return_number, points.scan_direction_flag = np.ones_like(line), line % 2
            points.scan_angle, points.point_source_id = (x - inputs.WEST - 500).astype("i2") * 6, 1 + line // 2000
            points.intensity = random.normal(900 - 400 * tree, 60).astype("u2")
            points.gps_time = 4e8 + number * 1e-6
            shade = 120 + 50 * np.sin(x / 30) * np.cos(y / 20) + random.normal(0, 6, line.size)
            for band, gain in {"red": 1.0, "green": 1.1, "blue": 0.8, "nir": 1.4}.items():
                points[band] = (shade * gain + random.normal(0, 2, line.size)).clip(0, 255).astype("u2") << 8
            tile.write_points(points)


def disagreement(folder: Path) -> float:
    """From PROJ on every hundredth point, in metres. All else must be the same in every point."""
    chain, worst = Transformer.from_pipeline(WHOLE_CHAIN), 0.0
    with laspy.open(folder / "tile.laz") as source, laspy.open(folder / "ours/tile.laz") as ours:
        for before, after in zip(source.chunk_iterator(_PIECE), ours.chunk_iterator(_PIECE), strict=True):
            first, second = (points.array.view("u1").reshape(len(points), -1)[:, 12:] for points in (before, after))
            if not np.array_equal(first, second):
                sys.exit("A dimension other than X, Y and Z has changed.")
            old, new = ([np.asarray(points[axis])[::100] for axis in "xyz"] for points in (before, after))
            worst = max(worst, float(np.abs(np.subtract(chain.transform(*old), new)).max()))
    return worst


def measure(folder: Path, count: int, repeats: int, sides: tuple[str, ...]) -> dict[str, list[Cost]]:
    inputs.make_once(folder / "tile.laz", lambda path: write_tile(path, count))
    inputs.write_pipeline(folder, "tile.laz", "ours/tile.laz", inputs.HORIZONTAL + inputs.HEIGHTS)
    in_turn({"ours": RUN}, folder, 1)  # Untimed: it leaves the compiled kernels behind.
    return in_turn({side: COMMANDS[side] for side in sides}, folder, repeats)


def rows(home: Path, repeats: int, count: int = POINTS) -> list[list[str]]:
    """The cells of the benchmark's table: a fifth of the tile shows whether memory grows."""
    folder = home / f"cloud-{count}"
    small = measure(home / f"cloud-{count // 5}", count // 5, repeats, ("ours", "peer"))
    whole = measure(folder, count, repeats, tuple(COMMANDS))
    if not (worst := disagreement(folder)) <= 0.000501:
        sys.exit(f"The cloud differs from PROJ by {worst} m, which is over half a step.")
    return [
        [
            f"LAZ, {count / 1e6:g} million points, against a laspy copy",
            *_pair(whole, "ours"),
            TARGET,
            f"{1000 * worst:.3f} mm",
        ],
        ["the same, if it were not read back", *_pair(whole, "unchecked"), "", ""],
        ["a fifth of the points", *_pair(small, "ours"), "the same memory", ""],
    ]


def _pair(costs: dict[str, list[Cost]], side: str) -> list[str]:
    return [summary(costs[side]), summary(costs["peer"]), ratio(costs[side], costs["peer"])]
