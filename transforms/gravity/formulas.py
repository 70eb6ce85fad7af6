"""Normal heights from Helmert orthometric heights and gravity (Heiskanen and Moritz, Physical Geodesy).

Latitudes are in degrees, heights in metres, gravity and anomalies in mGal.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..area import Floats
from .grs80 import NormalGravity

Method = Literal["rigorous", "nicacio2018"]

MGAL = 1e-5
"""In m/s²."""
BOUGUER_GRADIENT = 0.1967
"""Free air less a plate of 2670 kg/m³, in mGal a metre."""
HELMERT_GRADIENT = 0.0424
"""From surface gravity to its mean along the plumb line, in mGal a metre."""

# Each pass gains a factor of H/a, so five reach float64's last digit even on Everest. A fixed number,
# unlike a test of convergence, gives a point the same result whatever other points come with it.
_PASSES = 5


def bouguer_anomaly(latitude: Floats, height: Floats, gravity: Floats) -> Floats:
    """The simple Bouguer anomaly."""
    return gravity + BOUGUER_GRADIENT * height - NormalGravity(latitude).on_ellipsoid / MGAL


def normal_height(latitude: Floats, height: Floats, anomaly: Floats, method: Method) -> tuple[Floats, Floats]:
    """The normal height, and the geopotential number in m²/s², from the simple Bouguer anomaly."""
    normal, result = NormalGravity(latitude), height
    if method == "nicacio2018":
        for _ in range(_PASSES):
            result = height * (1 - anomaly * MGAL / normal.mean_up_to(result))
        return result, result * normal.mean_up_to(result)
    mean_gravity = normal.on_ellipsoid + (anomaly + (HELMERT_GRADIENT - BOUGUER_GRADIENT) * height) * MGAL
    geopotential = height * mean_gravity
    for _ in range(_PASSES):
        result = geopotential / normal.mean_up_to(result)
    return result, geopotential


def separation_error(height: Floats | float, anomaly_error: Floats | float) -> Floats:
    """What an error in the anomaly does to the normal height, in metres."""
    return np.abs(height) * anomaly_error * MGAL / 9.8
