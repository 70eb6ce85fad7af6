"""Stated vertical RMSE over true, from whole runs on ground that is known: `python -m benchmarks.accuracy [FOLDER]`.

The folder holds real DEMs in `dem/` and DGT's grids in `grids/`. Without it, what needs them is left out.
Every valid cell counts, those at the edges too. It exits with 1 if any ratio is beyond a factor of 1.5.
"""

from __future__ import annotations

import json
import math
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from scipy import ndimage

from melrica.pipelines import run
from melrica.transforms.area import Floats

from .terrains import ANOMALIES, LAYOUTS, SYNTHETIC, Terrain, fractal, real

FACTOR = 1.5
FILTERS = ("nearest", "bilinear", "cubic", "average")
OUTPUT_CELLS = (0.4, 1, 3)
"""As multiples of the source's."""
DATUMS = {"Datum 73": (27493, "pt_dgt_D73_ETRS89_geo.tif"), "Lisboa": (5018, "pt_dgt_DLx_ETRS89_geo.tif")}
_THINNING = 3
_EXACT = {"horizontal": 0, "vertical": 0}

Pair = tuple[float, float]
"""The stated and the true RMSE of one run."""
Place = Callable[[Floats, Floats], tuple[Floats, Floats]]


def pooled(pairs: Iterable[Pair]) -> float:
    stated, true = zip(*pairs, strict=True)
    return math.hypot(*stated) / math.hypot(*true)


def places(count: int) -> Iterator[tuple[np.random.Generator, float, float]]:
    """Spread over mainland Portugal, each with its own seed."""
    for number in range(count):
        yield np.random.default_rng(number), -8.7 + 1.3 * (number * 0.618034 % 1), 37.1 + 4.7 * (number + 0.5) / count


def resampling(folder: Path, terrain: Terrain, method: str, scale: float, count: int = 4) -> float:
    """From PT-TM06 to INSPIRE's TM zone, which is exact and turns the cells a little."""
    back = Transformer.from_crs(3041, 3763, always_xy=True).transform
    step, output = {"project": {"to": 3041}}, {"resolution": 10 * scale, "resampling": method}
    return pooled(_dem(folder, terrain(random), 3763, at, 10, step, output, back) for random, *at in places(count))


def datum_change(folder: Path, terrain: Terrain, datum: str, cell: float, grids: Path, count: int = 24) -> float:
    """By `helmert`, with each filter in turn. The truth lies where the official grid puts it."""
    code, grid = DATUMS[datum]
    unproject = Transformer.from_crs(3763, 4258, always_xy=True).transform
    shift = Transformer.from_pipeline(f'+inv +proj=hgridshift +grids="{(grids / grid).resolve()}"').transform
    project = Transformer.from_crs(CRS(code).geodetic_crs, code, always_xy=True).transform

    def back(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return project(*shift(*unproject(x, y)))

    return pooled(
        _dem(folder, terrain(random), code, at, cell, {"helmert": {"to": 3763}}, {"resampling": method}, back)
        for (random, *at), method in zip(places(count), cycle(FILTERS), strict=False)
    )


def gravity(folder: Path, anomaly: Terrain, layout: str, with_dem: bool, count: int = 12) -> float:
    return pooled(_grid(folder, anomaly, layout, with_dem, *place) for place in places(count))


def _dem(
    folder: Path, ground: Floats, code: int, at: list[float], cell: float, step: Any, output: Any, back: Place
) -> Pair:
    """The source has every third node of the ground, and knows nothing of those between."""
    spacing = cell / _THINNING
    west, north = Transformer.from_crs(CRS(code).geodetic_crs, code, always_xy=True).transform(*at)
    transform = rasterio.Affine(cell, 0, west + 2 * spacing - cell / 2, 0, -cell, north - 2 * spacing + cell / 2)
    _write(folder / "in.tif", ground[2:-2:_THINNING, 2:-2:_THINNING] * spacing, transform, code)
    stated, heights, x, y = _convert(folder, {"path": "in.tif"}, step, output)
    x, y = back(x, y)
    nodes, known = [(north - y) / spacing, (x - west) / spacing], np.isfinite(ground)
    filled = ground[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]
    return stated, _rms(heights - spacing * ndimage.map_coordinates(filled, nodes, mode="nearest"))


def _grid(
    folder: Path, anomaly: Terrain, layout: str, with_dem: bool, random: np.random.Generator, west: float, south: float
) -> Pair:
    """Stations read to 0.03 mGal, over a square of 0.4°. On the ground, the fields are alike in all directions."""
    fields = 20 * anomaly(random) - 50, 1200 + 250 * fractal(random, 0.8, 512)

    def truth(lon: Floats, lat: Floats) -> list[Floats]:
        nodes = [100 + 750 * (lat - south), 100 + 750 * (lon - west) * math.cos(math.radians(south))]
        bouguer, height = (ndimage.map_coordinates(field, nodes, mode="mirror") for field in fields)
        sine = np.sin(np.radians(lat)) ** 2
        normal = 978032.67715 * (1 + 0.0052790414 * sine + 0.0000232718 * sine**2 + 1.262e-7 * sine**3)
        # Heiskanen and Moritz's series in the geopotential number, which owes nothing to the product's iteration.
        first = height * (normal + bouguer + (0.0424 - 0.1967) * height) / normal
        ratio = first / 6378137
        normal_height = first * (1 + (1.0068026 - 0.00670562 * sine) * ratio + ratio**2)
        return [height, normal + bouguer - 0.1967 * height, normal_height]

    lon, lat = 0.4 * LAYOUTS[layout](random) + [[west], [south]]
    height, observed, _ = truth(lon, lat)
    rows = np.column_stack([lon, lat, height, observed + random.normal(0, 0.03, lon.size)])
    np.savetxt(folder / "stations.csv", rows, "%.8f", ",", header="lon,lat,H,g", comments="")
    options: dict[str, Any] = {"resolution": 0.01, "bounds": [west, south, west + 0.4, south + 0.4]}
    if with_dem:
        down, across = 0.01 * (np.indices((40, 40)) + 0.5)
        cells = rasterio.Affine(0.01, 0, west, 0, -0.01, south + 0.4)
        _write(folder / "dem.tif", truth(west + across, south + 0.4 - down)[0], cells, 4258)
        options = {"dem": {"path": "dem.tif", "accuracy": _EXACT}}
    source, step = {"path": "stations.csv", "crs": "EPSG:4258"}, {"grid": {**options, "max_distance": 6000}}
    stated, heights, x, y = _convert(folder, source, step, {})
    return stated, _rms(heights - truth(x, y)[2])


def _write(path: Path, heights: Floats, transform: rasterio.Affine, code: int) -> None:
    with rasterio.open(
        path, "w", "GTiff", *heights.shape[::-1], 1, f"EPSG:{code}", transform, "float64", np.nan
    ) as dem:
        dem.write(heights, 1)


def _convert(folder: Path, source: Any, step: Any, output: Any) -> tuple[float, Floats, Floats, Floats]:
    """The stated total, and the height, x and y of each valid cell."""
    output = {"path": "out.tif", "report": False, **output}
    content = {"version": 1, "input": {**source, "accuracy": _EXACT}, "steps": [step], "output": output}
    (folder / "pipeline.yaml").write_text(json.dumps(content), "utf-8")
    with warnings.catch_warnings(action="ignore"):
        run(folder / "pipeline.yaml", workers=1, force=True)
    with rasterio.open(folder / "out.tif") as file:
        heights, t = file.read(1, masked=True), file.transform
    rows, columns = np.array(np.nonzero(~np.ma.getmaskarray(heights))) + 0.5
    budget = json.loads((folder / "out.tif.lineage.json").read_bytes())["accuracy"]["vertical"]
    return budget["total"], heights.compressed(), t.c + t.a * columns, t.f + t.e * rows


def _rms(errors: Floats) -> float:
    return math.sqrt(np.mean(errors**2))


def _table(head: list[str], rows: Iterable[tuple[str, list[list[float]]]]) -> list[float]:
    print(f"\n| {' | '.join(head)} |\n{'|---' * len(head)}|")
    ratios = []
    for name, cells in rows:
        print(f"| {name} | {' | '.join(', '.join(f'{one:.2f}' for one in cell) for cell in cells)} |", flush=True)
        ratios += [one for cell in cells for one in cell]
    return ratios


def main(folder: Path, data: Path | None) -> int:
    terrains = SYNTHETIC | (real(data / "dem") if data else {})
    ratios = _table(
        [f"Output cells of {', '.join(map(str, OUTPUT_CELLS))} times the source's", *FILTERS],
        (
            (name, [[resampling(folder, terrain, method, scale) for scale in OUTPUT_CELLS] for method in FILTERS])
            for name, terrain in terrains.items()
        ),
    )
    if data:
        ratios += _table(
            ["`helmert`, cells of 1, 5 and 30 m", *DATUMS],
            (
                (
                    name,
                    [[datum_change(folder, terrain, d, cell, data / "grids") for cell in (1, 5, 30)] for d in DATUMS],
                )
                for name, terrain in terrains.items()
            ),
        )
    fields = [*product(ANOMALIES.values(), [True]), (ANOMALIES["middling"], False)]
    ratios += _table(
        ["`grid`, stations", *(f"{name} anomaly" for name in ANOMALIES), "no DEM"],
        ((layout, [[gravity(folder, anomaly, layout, dem)] for anomaly, dem in fields]) for layout in LAYOUTS),
    )
    print(f"\n{len(ratios)} ratios, from {min(ratios):.2f} to {max(ratios):.2f}")
    return int(not 1 / FACTOR <= min(ratios) <= max(ratios) <= FACTOR)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), Path(sys.argv[1]) if len(sys.argv) > 1 else None))
