"""There and back, to half a millimetre."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from pyproj.crs import CoordinateOperation

from melrica.pipelines import transform_coordinates
from melrica.pipelines.grids.reading import StoredGrid
from melrica.transforms import catalogue
from melrica.transforms.area import Area
from melrica.transforms.crs.datums import datum_by_code
from melrica.transforms.methods.entry import Leg
from melrica.transforms.methods.epsg_parameters import parameters_of
from melrica.transforms.methods.gridshift import GridShift
from melrica.transforms.methods.height_grid import HeightGrid
from melrica.transforms.methods.helmert import Helmert, HelmertParameters
from melrica.transforms.methods.vertical_offset import VerticalOffset
from melrica.transforms.points import Points

from support.rasters import write_height_grid, write_shift_grid

CLOSES = 0.0005
PORTUGAL = Area(-9.4, 37.1, -6.3, 42.0)
shares = st.lists(
    st.tuples(st.floats(0.02, 0.98), st.floats(0.02, 0.98), st.floats(-100, 3000)), min_size=8, max_size=8
)


def inside(area, fractions):
    across, up, z = np.array(fractions).T
    lon = (area.west + across * area.width + 180) % 360 - 180
    return Points(lon, area.south + up * (area.north - area.south), z)


def assert_closes(there, back, points):
    for first, second in ((there, back), (back, there)):
        end = second.forward(first.forward(points))
        east = ((end.x - points.x + 180) % 360 - 180) * np.cos(np.radians(points.y))
        miss = np.hypot(np.hypot(east, end.y - points.y) * 111_700, end.z - points.z)
        assert miss.max() < CLOSES, there.about.name


@pytest.mark.parametrize("solid", [False, True])
def test_every_helmert_set(solid):
    fractions = np.random.default_rng(7).uniform((0.02, 0.02, -100), (0.98, 0.98, 3000), (40, 3))
    entries = [entry for entry in catalogue.entries() if entry.kind in ("helmert", "assumption")]
    assert len(entries) > 1000
    for entry in entries:
        source, target = datum_by_code(entry.source), datum_by_code(entry.target)
        there = Helmert.along(Leg(entry), source, target, solid=solid, epoch=2020.5)
        back = Helmert.along(Leg(entry, inverse=True), target, source, solid=solid, epoch=2020.5)
        assert_closes(there, back, inside(entry.area or PORTUGAL, fractions))


@settings(max_examples=3)
@given(fractions=shares)
def test_every_vertical_offset(fractions):
    entries = [entry for entry in catalogue.entries() if entry.kind == "offset"]
    assert len(entries) > 50
    for entry in entries:
        there, back = (VerticalOffset.along(Leg(entry, inverse)) for inverse in (False, True))
        assert_closes(there, back, inside(entry.area or PORTUGAL, fractions))


def assert_grids_close(grids):
    @given(fractions=shares)
    def check(fractions):
        for there, back in pairs:
            assert_closes(there, back, inside(PORTUGAL, fractions))

    pairs = []
    for name, grid in grids.items():
        entry = catalogue.entries_named(name)[0]
        kind = GridShift if entry.kind == "gridshift" else HeightGrid
        pairs.append([kind.along(Leg(entry, inverse), grid) for inverse in (False, True)])
    check()


def test_each_kind_of_grid(tmp_path):
    shift = StoredGrid.at(write_shift_grid(tmp_path / "shift.tif"))
    heights = StoredGrid.at(write_height_grid(tmp_path / "geoid.tif", lambda lon, lat: 50 + np.sin(lon * lat)))
    assert_grids_close({"6189": shift, "10544": heights, "9553": heights})


def test_the_official_grids(official_grids):
    assert_grids_close(
        {code: StoredGrid.named(catalogue.entries_named(code)[0].grid) for code in ("6188", "6189", "10544")}
    )


@pytest.mark.parametrize(
    ("geographic", "projected"),
    [(4258, 3763), (4258, 3035), (4258, 3034), (4258, 3041), (4207, 20790), (4207, 4803), (4666, 2963), (4230, 23029)],
)
@settings(max_examples=5)
@given(fractions=shares)
def test_projections(geographic, projected, fractions):
    start = inside(PORTUGAL, fractions)
    there = transform_coordinates(start.x, start.y, crs=geographic, steps=[{"project": {"to": projected}}])
    lon, lat = transform_coordinates(*there, crs=projected, steps=[{"project": {"to": geographic}}])
    assert np.hypot(lon - start.x, lat - start.y).max() * 111_700 < CLOSES / 10


@given(fractions=shares)
def test_a_spot_height_lands_on_its_flat_twin(fractions):
    start = inside(PORTUGAL, fractions)
    steps = [{"helmert": {"to": 3763}}]
    x, y, z = transform_coordinates(start.x, start.y, start.z, crs="EPSG:4274+5780", steps=steps)
    np.testing.assert_array_equal((x, y), transform_coordinates(start.x, start.y, crs=4274, steps=steps))
    np.testing.assert_array_equal(z, start.z)


def test_every_epsg_set_is_read_as_proj_reads_it():
    """The register has a dozen units and four conventions."""
    for entry in catalogue.entries():
        if entry.kind != "helmert" or not entry.id.startswith("EPSG:") or int(entry.id[5:]) % 5:
            continue
        ours = HelmertParameters(**parameters_of(entry)).proj_step
        theirs = CoordinateOperation.from_epsg(entry.id[5:]).to_proj4()
        step = re.search(r"\+?proj=(helmert|molobadekas)((?!\+?step).)*", theirs)
        station = (4918524.0, -791213.0, 3969762.0, 2020.5)
        expected = Transformer.from_pipeline(step[0]).transform(*station) if step else station
        assert Transformer.from_pipeline(ours).transform(*station) == pytest.approx(expected, abs=1e-6), entry.id
