"""Gravity stations of known truth. The formulas here are written apart from the product's."""

import numpy as np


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
