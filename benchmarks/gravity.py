"""Gridding gravity stations, against SciPy: `python -m benchmarks.gravity [SOUTHERN_AFRICA_FOLDER]`.

Melrica is timed as a whole command, from start-up to the published files, and SciPy for its fit and its
evaluation alone. Without the Southern Africa data, as many synthetic stations stand in.
"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

from melrica.transforms.area import Floats
from melrica.transforms.gravity.formulas import bouguer_anomaly
from melrica.transforms.gravity.grs80 import surface_positions
from melrica.transforms.gravity.network import Network

from .timing import MELRICA, run_timed

SOUTHERN_AFRICA = Path(__file__).resolve().parents[2] / "shared" / "data" / "gravity" / "southern_africa"
WEST, SOUTH, EAST, NORTH = 12.0, -35.0, 33.0, -17.0
SIDE = 1000
SPLITS = 5


def measure(folder: Path = SOUTHERN_AFRICA) -> dict[str, Any]:
    """Seconds, megabytes and mGal."""
    real = folder / "southern-africa-gravity.csv.xz"
    stations = np.loadtxt(real, delimiter=",", skiprows=1).T if real.exists() else _synthetic(14_359)
    with tempfile.TemporaryDirectory() as scratch:
        _grid(Path(scratch), _synthetic(100))  # Compiles the kernels, if this is the first run.
        many, usual = _grid(Path(scratch), _synthetic(200_000)), _grid(Path(scratch), stations)
    scipy = _scipy(stations)
    return {
        "stations": "Southern Africa" if real.exists() else "synthetic",
        "million_cells": usual,
        "million_cells_scipy": scipy,
        "time_ratio": round(usual["seconds"] / scipy["seconds"], 3),
        "200000_stations": many,
        "one_in_ten_left_out": [_left_out(stations, seed) for seed in range(SPLITS)],
    }


def _terrain(lon: Floats, lat: Floats) -> Floats:
    return 1000 + 600 * np.sin(3 * lon) * np.cos(4 * lat)


def _synthetic(count: int) -> Floats:
    random = np.random.default_rng(0)
    lon, lat = random.uniform(WEST, EAST, count), random.uniform(SOUTH, NORTH, count)
    anomaly = -100 + 40 * np.sin(2 * lon) * np.cos(3 * lat) + 8 * np.sin(17 * lon + 11 * lat)
    height = _terrain(lon, lat)
    return np.array([lon, lat, height, anomaly - bouguer_anomaly(lat, height, random.normal(0, 1, count))])


def _centres() -> tuple[Floats, Floats]:
    shares = (np.arange(SIDE) + 0.5) / SIDE
    lon, lat = np.meshgrid(WEST + shares * (EAST - WEST), NORTH - shares * (NORTH - SOUTH))
    return lon, lat


def _grid(folder: Path, stations: Floats) -> dict[str, float]:
    """A `max_distance` this long leaves no cell out, so that Melrica computes as many as SciPy."""
    np.savetxt(folder / "stations.csv", stations.T, "%.6f", ",", header="lon,lat,H,g", comments="")
    transform = rasterio.Affine((EAST - WEST) / SIDE, 0, WEST, 0, (SOUTH - NORTH) / SIDE, NORTH)
    with rasterio.open(folder / "dem.tif", "w", "GTiff", SIDE, SIDE, 1, "EPSG:4326", transform, "float32") as dem:
        dem.write(_terrain(*_centres()), 1)
    pipeline = {
        "version": 1,
        "input": {"path": "stations.csv", "crs": "EPSG:4326"},
        "steps": [{"grid": {"dem": "dem.tif", "max_distance": 3_000_000}}],
        "output": "out.tif",
    }
    (folder / "pipeline.yaml").write_text(json.dumps(pipeline), "utf-8")
    cost = run_timed([MELRICA, "run", "pipeline.yaml", "--force"], folder)
    return {"seconds": round(cost.seconds, 1), "peak_mb": round(cost.megabytes)}


def _kilometres(lon: Floats, lat: Floats) -> Floats:
    return np.column_stack([lon.ravel() * np.cos(np.radians((SOUTH + NORTH) / 2)), lat.ravel()]) * 111.2


def _scipy(stations: Floats) -> dict[str, float]:
    start = time.perf_counter()
    spline = RBFInterpolator(_kilometres(*stations[:2]), bouguer_anomaly(*stations[1:]), neighbors=50, smoothing=30)
    spline(_kilometres(*_centres()))
    return {"seconds": round(time.perf_counter() - start, 1)}


def _left_out(stations: Floats, seed: int) -> dict[str, float]:
    """SciPy's figure is the best of seven interpolators, chosen afresh for each split."""
    count = stations.shape[1]
    out = np.random.default_rng(seed).permutation(count) < count // 10
    plane, anomaly = _kilometres(*stations[:2]), bouguer_anomaly(*stations[1:])
    known = plane[~out], anomaly[~out]
    rivals = [
        LinearNDInterpolator(*known),
        *(RBFInterpolator(*known, neighbors=50, smoothing=amount) for amount in (1, 10, 30, 100)),
        *(RBFInterpolator(*known, neighbors=50, smoothing=amount, kernel="linear") for amount in (0.01, 0.5)),
    ]
    lon, lat, height, gravity = stations[:, ~out]
    network = Network.of(lon, lat, height, gravity, drop_blunders=False)
    estimate, error = network.anomaly.at(surface_positions(*stations[:2, out]))

    def rms(predicted: Floats) -> float:
        return round(float(np.sqrt(np.nanmean((predicted - anomaly[out]) ** 2))), 3)

    return {
        "rms": rms(estimate),
        "scipy_rms": min(rms(rival(plane[out])) for rival in rivals),
        "within_two_errors": round(float(np.mean(np.abs(estimate - anomaly[out]) < 2 * error)), 3),
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(Path, sys.argv[1:2])), indent=2))
