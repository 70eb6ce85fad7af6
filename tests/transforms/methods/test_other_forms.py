"""The operations on data in a less usual form: geocentric, in grads, without a height, or on the way back."""

import numpy as np
import pytest
from pyproj import Transformer

from melrica.pipelines import transform_coordinates

from support.rasters import write_height_grid
from support.runs import run

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")


def test_grads_from_paris_become_degrees_from_greenwich():
    """IGN: the Paris meridian is 2°20′14.025″ east of Greenwich, and a grad is 0.9°."""
    moved = transform_coordinates(1.0, 50.0, crs=4807, steps=[{"project": {"to": 4275}}])
    assert moved == pytest.approx((0.9 + 2 + 20 / 60 + 14.025 / 3600, 45.0), abs=1e-8)


def test_a_point_without_a_height_gets_none_from_a_datum_change():
    lon, lat, height = transform_coordinates(
        -8, 40, [0, np.nan], crs="EPSG:4274+ellipsoidal", steps=[{"helmert": {"to": 4937}}]
    )
    expected = Transformer.from_pipeline("urn:ogc:def:coordinateOperation:EPSG::5037").transform(40, -8)
    assert (lat[1], lon[1]) == pytest.approx(expected, abs=1e-10)
    assert np.isnan(height).tolist() == [False, True]


def test_station_velocities_regain_the_plate_rotation(tmp_path):
    """EUREF Technical Note 1, ITRF97 to ETRF97, taken backwards for a station at rest on the plate."""
    station = [4918524, -791213, 3969762]
    (tmp_path / "in.csv").write_text("x,y,z,t,vx,vy,vz\n{},{},{},1995.4,0.0,0.0,0.0\n".format(*station))
    columns = {"epoch": "t", **{name: name for name in ("x", "y", "z", "vx", "vy", "vz")}}
    source, output = {"path": "in.csv", "crs": 7928, "columns": columns}, {"path": "out.csv", "report": False}
    run(tmp_path, source, output, [{"helmert": {"to": 4918}}])
    turn = np.cross(np.radians(np.array([0.20, 0.50, -0.65]) / 3_600_000), station)
    assert np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[4:] == pytest.approx(-turn, abs=1e-6)


def test_a_change_of_height_moves_all_three_geocentric_coordinates(tmp_path):
    """Down by one geoid and up by another that is 10 m lower."""
    down = write_height_grid(tmp_path / "down.tif", lambda lon, lat: 50 + 0 * lon)
    up = write_height_grid(tmp_path / "up.tif", lambda lon, lat: 40 + 0 * lon)
    heights = [{"heights": {"to": 5780, "grid": down}}, {"heights": {"to": "ellipsoidal", "grid": up}}]
    geocentric = Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform
    moved = transform_coordinates(*geocentric(-8, 40, 300), crs=4936, steps=[*heights, {"project": {"to": 4936}}])
    assert moved == pytest.approx(geocentric(-8, 40, 290), abs=1e-5)
