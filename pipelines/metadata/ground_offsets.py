"""Differences of longitude and latitude, as metres on the ground."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod

from melrica.transforms.crs.datums import Datum
from melrica.transforms.points import Points

Offsets = NDArray[np.complex128]
"""Metres east + i × metres north."""


def ground_offsets(datum: Datum, start: Points, end: Points) -> Offsets:
    geod = Geod(a=datum.semi_major, b=datum.semi_minor)
    # Lists, because pyproj takes an array of one element for a scalar.
    azimuth, _, distance = geod.inv(*(axis.tolist() for axis in (start.x, start.y, end.x, end.y)))
    return np.array(distance) * np.exp(1j * np.radians(90 - np.array(azimuth)))
