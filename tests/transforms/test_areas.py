"""Boxes of longitude and latitude, in both hemispheres and across the antimeridian."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from melrica.transforms.area import Area, enclosing
from melrica.transforms.crs.projection import footprint
from melrica.transforms.crs.recognition import recognise

corners = st.tuples(*[st.integers(-80, 80)] * 2, *[st.integers(1, 9)] * 2)
boxes = corners.map(lambda box: (box[0], box[1], box[0] + box[2], box[1] + box[3]))


def turned(box, degrees):
    west, south, east, north = box
    return Area((west + degrees + 180) % 360 - 180, south, (east + degrees + 180) % 360 - 180, north)


@given(corners, st.integers(170, 190))
def test_boxes_relate_across_the_antimeridian_as_they_do_on_a_plane(other, turn):
    first, (x, y) = (-6, -5, 6, 5), (other[0] / 8, other[1] / 8)
    second = (x, y, x + other[2], y + other[3])
    one, two = turned(first, turn), turned(second, turn)
    assert one.intersects(two) == shapely.box(*first).intersects(shapely.box(*second))
    assert one.contains(two) == shapely.box(*first).covers(shapely.box(*second))


def test_the_margin_is_the_same_however_a_longitude_is_written():
    area = Area(176.0, -21.0, -178.0, -12.0)
    lon = np.array([177.0, -179.0, 181.0, -177.0, 175.0])
    assert area.margin(lon, np.full(5, -16.0)).tolist() == [1, 1, 1, -1, -1]


@given(st.lists(boxes, min_size=1, max_size=4))
def test_enclosing_bounds_are_those_of_the_union(listed):
    assert enclosing([None, *listed]) == shapely.union_all([shapely.box(*box) for box in listed]).bounds


@pytest.mark.parametrize("lat", [38.7, -33.9])
def test_z_tells_the_hemisphere_of_geocentric_coordinates(lat):
    x, y, z = Transformer.from_pipeline("+proj=cart +ellps=WGS84").transform(18.4, lat, 0)
    horizontal = recognise("EPSG:4978").reference.horizontal
    assert footprint(horizontal, (x, y, x, y), (z, z)).centre == pytest.approx((18.4, lat), abs=1e-6)
