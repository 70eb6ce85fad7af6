"""Make the synthetic gravity stations beside this file: `python data/make_gravity.py`."""

from pathlib import Path

import numpy as np
from pyproj import Transformer

from melrica.transforms.area import Floats
from melrica.transforms.gravity.formulas import bouguer_anomaly

# Four kilometres beyond each edge of dem_d73.tif, in EPSG:27493.
WEST, SOUTH, SIDE = 34_000.0, 62_000.0, 20_000.0
ROWS = 20


def anomaly(x: Floats, y: Floats) -> Floats:
    """An invented Bouguer anomaly in mGal: a regional slope, a light granite and a dense intrusion."""
    granite = -18 / (1 + ((x - 43_000) ** 2 + (y - 73_000) ** 2) / 6_000**2) ** 1.5
    intrusion = 9 / (1 + ((x - 49_000) ** 2 + (y - 67_500) ** 2) / 2_500**2) ** 1.5
    return -45 - 0.0006 * (x - WEST) + granite + intrusion


def height(x: Floats, y: Floats) -> Floats:
    """An invented massif. Only the anomaly is interpolated, so it need not match the DEM."""
    return 500 + 1_400 * np.exp(-((x - 44_000) ** 2 + (y - 72_000) ** 2) / 6_000**2)


def main() -> None:
    random = np.random.default_rng(1973)
    cells = np.indices((ROWS, ROWS)).reshape(2, -1) + random.uniform(0.1, 0.9, (2, ROWS**2))
    x, y = WEST + cells[0] * SIDE / ROWS, SOUTH + cells[1] * SIDE / ROWS
    lon, lat = Transformer.from_crs("EPSG:27493", "EPSG:4274", always_xy=True).transform(x, y)
    heights = height(x, y).round(2)
    gravity = anomaly(x, y) - bouguer_anomaly(lat, heights, np.zeros_like(x)) + random.normal(0, 0.05, x.size)
    rows = (
        f"S{number:03},{row[0]:.6f},{row[1]:.6f},{row[2]:.2f},{row[3]:.2f}\n"
        for number, row in enumerate(zip(lon, lat, heights, gravity, strict=True), 1)
    )
    path = Path(__file__).with_name("stations_synthetic.csv")
    path.write_text("id,lon,lat,H,g\n" + "".join(rows), "utf-8", newline="\n")


if __name__ == "__main__":
    main()
