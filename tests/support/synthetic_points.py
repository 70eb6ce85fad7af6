"""Synthetic common points, moved by PROJ itself from Datum 73 to ETRS89."""

import numpy as np
from pyproj import Transformer

# DGT's set, EPSG:5037, in the position vector convention.
TRUTH = {"tx": -230.994, "ty": 102.591, "tz": 25.199, "rx": 0.633, "ry": -0.239, "rz": 0.9, "s": 1.95}
MAINLAND = (-8.8, 37.2, -7.0, 41.8)
HAYFORD = Transformer.from_pipeline("+proj=cart +ellps=intl")
GRS80 = Transformer.from_pipeline("+proj=cart +ellps=GRS80")


def helmert(parameters, *geocentric):
    words = [f"+{name.removeprefix('t')}={parameters[name]}" for name in TRUTH if name in parameters]
    convention = parameters.get("convention", "position_vector")
    step = Transformer.from_pipeline(f"+proj=helmert {' '.join(words)} +convention={convention}")
    return step.transform(*geocentric)


def moved(parameters, lon, lat, height):
    return np.array(GRS80.transform(*helmert(parameters, *HAYFORD.transform(lon, lat, height)), direction="INVERSE"))


def common_points(count=30, seed=1, truth=TRUTH, box=MAINLAND, highest=1500):
    """Longitude, latitude and height on each datum: two arrays of shape (3, count)."""
    before = np.random.default_rng(seed).uniform([*box[:2], 0], [*box[2:], highest], (count, 3)).T
    return before, moved(truth, *before)


def displaced(points, metres):
    """Geographic points on GRS80, moved by metres east, north and up."""
    sine = np.sin(np.radians(points[1]))
    across = 6378137 / np.sqrt(1 - 0.00669438 * sine**2)
    along = across * (1 - 0.00669438) / (1 - 0.00669438 * sine**2)
    east = np.degrees(metres[0] / ((across + points[2]) * np.sqrt(1 - sine**2)))
    return points + np.array([east, np.degrees(metres[1] / (along + points[2])), metres[2]])


def noise(count, sigma, seed=2):
    return np.random.default_rng(seed).normal(size=(3, count)) * np.reshape(sigma, (-1, 1))
