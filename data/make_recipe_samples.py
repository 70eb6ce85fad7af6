"""Write the synthetic inputs of docs/recipes.md: an old survey, GNSS points and LiDAR tiles."""

import datetime
from pathlib import Path

import geopandas
import laspy
import numpy as np
import pyproj

from melrica.pipelines.commands.sample_dem import synthetic_terrain

FOLDER = Path(__file__).parent


def write_old_survey(folder: Path) -> None:
    """Shapefiles on the military grid of Datum Lisboa. Only the spot heights have a height field."""
    folder.mkdir(exist_ok=True)
    for name in ("spot_heights", "streams"):
        layer = geopandas.read_file(FOLDER / "survey_d73.gpkg", layer=name, rows=12)
        layer = layer.set_geometry(layer.translate(200_000, 300_000)).set_crs("ESRI:102164", allow_override=True)
        layer.to_file(folder / f"{name}.shp", layer_options={"DBF_DATE_LAST_UPDATE": "2026-01-01"})


def write_gnss(path: Path, random: np.random.Generator) -> None:
    """As a receiver's software exports it in Portugal: latitude first, with decimal commas."""
    rows = random.uniform((40.27, -7.68, 500), (40.36, -7.55, 900), (6, 3))
    lines = [f"P{number};{lat:.9f};{lon:.9f};{height:.3f}" for number, (lat, lon, height) in enumerate(rows, 1)]
    text = "Ponto;Latitude;Longitude;Alt. elipsoidal\n" + "".join(f"{line}\n".replace(".", ",") for line in lines)
    path.write_text(text, "utf-8", newline="\n")


def write_lidar(folder: Path, random: np.random.Generator) -> None:
    """Two tiles of LAS 1.4 in PT-TM06, which do not name their heights."""
    folder.mkdir(exist_ok=True)
    for west in (44_000, 45_000):
        header = laspy.LasHeader(version="1.4", point_format=8)
        header.scales, header.offsets = np.full(3, 0.001), np.array([west, 72_000, 0])
        header.system_identifier, header.creation_date = "Synthetic", datetime.date(2026, 1, 1)
        header.add_crs(pyproj.CRS(3763))
        cloud = laspy.LasData(header)
        x, y = random.uniform((west, 72_000), (west + 1000, 73_000), (1500, 2)).T
        cloud.x, cloud.y, cloud.z = x, y, synthetic_terrain(x, y)
        cloud.classification[:], cloud.return_number[:], cloud.number_of_returns[:] = 2, 1, 1
        cloud.write(folder / f"tile_{west // 1000}.laz")


if __name__ == "__main__":
    write_old_survey(FOLDER / "old_survey")
    write_gnss(FOLDER / "gnss.csv", np.random.default_rng(89))
    write_lidar(FOLDER / "lidar", np.random.default_rng(89))
