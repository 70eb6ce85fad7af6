"""The normal gravity field of GRS80 (Moritz, Geodetic Reference System 1980). Gravity is in m/s²."""

from __future__ import annotations

import numpy as np

from ..area import Floats

SEMI_MAJOR = 6378137.0
SEMI_MINOR = 6356752.3141
FLATTENING = 1 / 298.257222101
CENTRIFUGAL_RATIO = 0.00344978600308
EQUATORIAL_GRAVITY = 9.7803267715
POLAR_GRAVITY = 9.8321863685


class NormalGravity:
    """Normal gravity above the given latitudes, in degrees."""

    def __init__(self, latitude: Floats) -> None:
        sin2 = np.sin(np.radians(latitude)) ** 2
        equatorial, polar = SEMI_MAJOR * (1 - sin2), SEMI_MINOR * sin2
        # Somigliana's formula.
        self.on_ellipsoid: Floats = (equatorial * EQUATORIAL_GRAVITY + polar * POLAR_GRAVITY) / np.sqrt(
            SEMI_MAJOR * equatorial + SEMI_MINOR * polar
        )
        self._decay = 1 + FLATTENING + CENTRIFUGAL_RATIO - 2 * FLATTENING * sin2

    def mean_up_to(self, height: Floats) -> Floats:
        """The mean along the plumb line, from the ellipsoid to a height in metres."""
        ratio = height / SEMI_MAJOR
        return self.on_ellipsoid * (1 - self._decay * ratio + ratio**2)


def surface_positions(longitude: Floats, latitude: Floats) -> Floats:
    """Rows of geocentric X, Y and Z in metres, on the ellipsoid. They have no antimeridian and no pole."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    across, up = SEMI_MAJOR * np.cos(lat), SEMI_MINOR * np.sin(lat)
    radius = np.hypot(across, up)
    across *= SEMI_MAJOR / radius
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), up * SEMI_MINOR / radius])
