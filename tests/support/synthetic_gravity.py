"""Gravity stations of known truth. The formulas here are written apart from the product's."""

import numpy as np
import rasterio
from pyproj import CRS, Transformer


def normal_gravity(lat):
    """GRS80's published series, in mGal, good to 1e-4 mGal."""
    s = np.sin(np.radians(lat)) ** 2
    return 978032.67715 * (1 + 0.0052790414 * s + 0.0000232718 * s**2 + 1.262e-7 * s**3 + 7e-10 * s**4)


def observed_gravity(lat, height, anomaly):
    return normal_gravity(lat) + anomaly - 0.1967 * height


def true_normal_height(lat, height, anomaly):
    """A direct series in the geopotential number, by reversion of the series for mean normal gravity."""
    number = height * (observed_gravity(lat, height, anomaly) + 0.0424 * height)
    first = number / normal_gravity(lat)
    decay = 1.00680260 - 0.00670562 * np.sin(np.radians(lat)) ** 2
    return first * (1 + decay * first / 6378137 + (2 * decay**2 - 1) * (first / 6378137) ** 2)


def anomaly_at(lon, lat):
    """In mGal, around 7.6° W, 40.3° N."""
    return -90 + 35 * np.sin((lon + 7.6) * 9) * np.cos((lat - 40.3) * 11) + 40 * (lat - 40.3)


def terrain_at(lon, lat):
    return 1300 + 700 * np.sin((lon + 7.6) * 70) * np.cos((lat - 40.3) * 90)


def stations(count=300, seed=0, half=0.25):
    """Longitude, latitude, height and gravity."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(-half, half, (2, count)) + np.array([[-7.6], [40.3]])
    height = terrain_at(lon, lat)
    return lon, lat, height, observed_gravity(lat, height, anomaly_at(lon, lat))


def write_stations(path, lon, lat, height, gravity):
    rows = np.column_stack([np.arange(len(lon)) + 1, lon, lat, height, gravity])
    np.savetxt(path, rows, "P%d,%.9f,%.9f,%.4f,%.4f", header="id,lon,lat,H,g", comments="")
    return path


def write_dem(path, west=30_000, crs="EPSG:3763+5780", side=60):
    """30 km square, in the middle of the stations."""
    transform = rasterio.Affine(30_000 / side, 0, west, 0, -30_000 / side, 85_000)
    with rasterio.open(path, "w+", "GTiff", side, side, 1, crs, transform, "float32", -9999) as dem:
        dem.write(terrain_at(*cell_centres(dem)), 1)
    return path


def cell_centres(raster):
    """Longitude and latitude on the raster's own datum."""
    rows, columns = np.indices(raster.shape) + 0.5
    t, crs = raster.transform, CRS(raster.crs.to_wkt()).to_2d()
    inverse = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    return inverse.transform(t.c + t.a * columns, t.f + t.e * rows)


def codes(lineage):
    return {remark["code"] for remark in lineage["warnings"] + lineage["notes"]}
