"""How far, in metres, Melrica's results in `ours/` lie from the peer's in `peer/`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
import shapely
from pyarrow import csv
from pyproj import Transformer
from rasterio.windows import from_bounds

from melrica.transforms.area import Floats

from .by_hand import WHOLE_CHAIN


def rasters(folder: Path) -> float:
    """Over every cell but the outer three, where the two treat the edge differently."""
    worst = []
    for path in (folder / "peer").glob("*.tif"):
        with rasterio.open(path) as peer, rasterio.open(folder / "ours" / path.name) as ours:
            bounds = np.array(ours.bounds) + np.array([1, 1, -1, -1]) * 3 * ours.res[0]
            first, second = (file.read(1, window=from_bounds(*bounds, file.transform)) for file in (ours, peer))
        worst.append(np.abs(first - second).max())
    return float(np.max(worst))


def heights(folder: Path) -> float:
    """The peer only copies, so PROJ gives its cells the offset, on every tenth row and column."""
    with rasterio.open(folder / "peer" / "dem.tif") as peer, rasterio.open(folder / "ours" / "dem.tif") as ours:
        copied, shifted = peer.read(1)[::10, ::10], ours.read(1)[::10, ::10]
        rows, columns = np.indices(copied.shape) * 10 + 0.5
        x, y = peer.bounds.left + columns * peer.res[0], peer.bounds.top - rows * peer.res[1]
    return float(np.abs(Transformer.from_pipeline(WHOLE_CHAIN).transform(x, y, copied)[2] - shifted).max())


def vertices(folder: Path) -> float:
    [name] = (path.name for path in (folder / "peer").iterdir() if path.suffix in (".gpkg", ".shp"))
    ours, peer = (
        shapely.get_coordinates(shapely.from_wkb(pyogrio.raw.read(folder / side / name)[2]), include_z=True)
        for side in ("ours", "peer")
    )
    return float(np.abs(ours - peer).max())


def positions(folder: Path) -> float:
    """In the text of two GML files in degrees. No degree is longer than 111.7 km."""

    def lists(side: str) -> Iterator[Floats]:
        with (folder / side / "parcels.gml").open("rb") as file:
            for line in file:
                yield from (np.array(text.split(), float) for text in re.findall(rb"<gml:posList>([^<]*)", line))

    pairs = zip(lists("ours"), lists("peer"), strict=True)
    return 111_700 * max(float(np.abs(ours - peer).max()) for ours, peer in pairs)


def rows(folder: Path) -> float:
    ours, peer = (csv.read_csv(folder / side / "points.csv") for side in ("ours", "peer"))
    return float(np.max([np.abs(ours[axis].to_numpy() - peer[axis].to_numpy()).max() for axis in "xyz"]))
