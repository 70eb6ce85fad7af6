"""Write the synthetic DEM and the synthetic survey of the same ground. Run it from anywhere."""

from pathlib import Path

import geopandas
import numpy as np
import shapely

from melrica.pipelines.commands.sample_dem import synthetic_terrain, write_sample_dem

FOLDER = Path(__file__).parent
CRS = "EPSG:27493"


def spot_heights(random: np.random.Generator) -> geopandas.GeoDataFrame:
    x, y = random.uniform((38_200, 66_200), (49_800, 77_800), (60, 2)).round(2).T
    z = synthetic_terrain(x, y).round(2)
    names = [f"{number:03d}" for number in range(1, 61)]
    return geopandas.GeoDataFrame({"name": names, "Elevation": z}, geometry=shapely.points(x, y, z), crs=CRS)


def streams(random: np.random.Generator) -> geopandas.GeoDataFrame:
    """Each runs downhill from a random spring."""
    lines = []
    for spring in random.uniform((39_500, 67_500), (48_500, 76_500), (24, 2)):
        course, heading = [spring], np.zeros(2)
        for _ in range(25):
            x, y = course[-1]
            fall = synthetic_terrain(x - np.array([150, 0]), y - np.array([0, 150])) - synthetic_terrain(x, y)
            heading = 0.7 * heading + fall / np.hypot(*fall)
            course.append(course[-1] + 60 * heading / np.hypot(*heading))
        x, y = np.round(course, 2).T
        lines.append(shapely.linestrings(x, y, synthetic_terrain(x, y).round(2)))
    return geopandas.GeoDataFrame({"name": [f"Ribeira sintética {n + 1}" for n in range(24)]}, geometry=lines, crs=CRS)


if __name__ == "__main__":
    write_sample_dem(FOLDER / "dem_d73.tif")
    survey = FOLDER / "survey_d73.gpkg"
    survey.unlink(missing_ok=True)
    for make in (spot_heights, streams):
        layer = make(np.random.default_rng(73))
        layer.to_file(survey, layer=make.__name__, layer_options={"DESCRIPTION": "Synthetic; not a real place"})
