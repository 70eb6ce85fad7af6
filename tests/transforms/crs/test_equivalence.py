"""Two definitions count as the same only if PROJ gives a point the same coordinates in both."""

import pytest
from pyproj import CRS, Proj

from melrica.transforms.crs.equivalence import same_coordinates


def conic(first, second):
    return CRS(f"+proj=lcc +lat_0=46.5 +lon_0=3 +lat_1={first} +lat_2={second} +ellps=GRS80")


@pytest.mark.parametrize(("parallels", "same"), [((44, 49), True), ((44, 48), False)])
def test_standard_parallels_may_come_in_either_order(parallels, same):
    one, other = conic(49, 44), conic(*parallels)
    assert (Proj(one)(6, 43) == pytest.approx(Proj(other)(6, 43), abs=1e-6)) == same
    assert same_coordinates(one, other) == same
