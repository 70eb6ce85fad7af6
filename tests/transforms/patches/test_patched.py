"""The patches against the exact chain: close to it, on the same side of every limit, and blind to the batch."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from melrica.transforms.chain import Chain
from melrica.transforms.crs.projection import from_geographic
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.patches import Patched, engine, shortcuts
from melrica.transforms.patches.tiling import Patches
from melrica.transforms.points import Points

from support.rasters import write_height_grid, write_shift_grid
from support.routes import route_at

MICROMETRE = 1e-6
TM06, TO_ETRS89, EVRF2007 = {"project": {"to": 3763}}, {"helmert": {"to": 4258}}, {"heights": {"to": 5621}}
SHIFT, BACK, GEOID = "gridshift to ETRS89", "gridshift to Datum 73", "geoid"
IBERIA = (-11, 35, -5, 44)
"""It reaches past every edge of the synthetic grids, and of Portugal's areas of use."""
CASES = {
    "whole chain": ("EPSG:27493+5780", (-8, 40), IBERIA, [TO_ETRS89, TM06, EVRF2007]),
    "and back": ("EPSG:3763+5621", (-8, 40), IBERIA, [{"helmert": {"to": 4274}}, {"heights": {"to": 5780}}]),
    "heights alone": ("EPSG:20790+5780", (-8, 40), IBERIA, [EVRF2007]),
    "shift grid": ("EPSG:27493+5780", (-8, 40), IBERIA, [SHIFT, TM06, EVRF2007]),
    "shift grid, back": ("EPSG:3763", (-8, 40), IBERIA, [BACK, {"project": {"to": 27493}}]),
    "geoid": ("EPSG:3763+5780", (-8, 40), IBERIA, [GEOID]),
    "ellipsoidal heights": ("EPSG:4979", (-8, 40), IBERIA, [{"helmert": {"to": 4274}}]),
    "Bonne": ("EPSG:2963", (-8, 40), IBERIA, [{"project": {"to": 4666}}]),
    "Krovak to LAEA": ("EPSG:5514", (15, 50), (11, 47, 20, 52), [TO_ETRS89, {"project": {"to": 3035}}]),
    "grads and Paris": ("EPSG:4807", (2, 47), (-6, 41, 10, 52), [{"project": {"to": 27572}}]),
    "feet": ("EPSG:2263", (-74, 40.7), (-76, 39, -71, 42), [{"project": {"to": 26918}}]),
    "antimeridian": ("EPSG:32660", (177, 10), (175, 5, 185, 15), [{"project": {"to": 3857}}]),
    "pole": ("EPSG:3413", (0, 80), (-180, 84, 180, 90), [{"project": {"to": 4326}}]),
    "Mercator's limit": ("EPSG:4326", (0, 80), (-3, 80, 3, 90.2), [{"project": {"to": 3395}}]),
    "UTM's limit": ("EPSG:4326", (3, 5), (60, -5, 100, 15), [{"project": {"to": 32631}}]),
}


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("patches"), np.random.default_rng(0)

    def roughen(offsets):
        offsets += random.normal(0, 0.02, offsets.shape).astype("float32")
        offsets[:, 12, 8] = -9999

    def undulations(lon, lat):
        return np.where((lon == -7) & (lat == 41), np.nan, 52 + random.normal(0, 0.5, lon.shape))

    shift = write_shift_grid(folder / "shift.tif", edit=roughen)
    named = {
        SHIFT: {"gridshift": {"to": 4258, "grid": shift}},
        BACK: {"gridshift": {"to": 4274, "grid": shift}},
        GEOID: {"heights": {"to": "ellipsoidal", "grid": write_height_grid(folder / "geoid.tif", undulations)}},
    }
    return {
        name: chain_at(crs, place, *(named[step] if isinstance(step, str) else step for step in steps))
        for name, (crs, place, _, steps) in CASES.items()
    }


def chain_at(crs, place, *steps):
    start = from_geographic(recognise(crs).reference.horizontal, Points(*np.array([place], float).T))
    return route_at(crs, (start.x[0], start.y[0]), *steps).chain


def scattered(chain, box, seed, count=600):
    """A third lie anywhere. The rest lie on or just beside lines on which the grids' and the areas' edges run."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(box[:2], box[2:], (count, 2)).T
    beside = random.choice([0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-5], count) * random.choice([-1, 1], count)
    step, kind = random.choice([0.25, 1], count), random.integers(3, size=count)
    lon = np.where(kind == 1, np.round(lon / step) * step + beside, lon)
    lat = np.where(kind == 2, np.round(lat / step) * step + beside, lat)
    for area in filter(None, (operation.about.area for operation in chain.operations)):
        rows = random.integers(count, size=(2, 20))
        lon[rows[0]] = random.choice([area.west, area.east], 20) + beside[rows[0]]
        lat[rows[1]] = random.choice([area.south, area.north], 20) + beside[rows[1]]
    z = np.where(kind == 0, random.choice([np.nan, 1000, 1000.25, 9000], count), random.uniform(-500, 4000, count))
    points = from_geographic(chain.source.horizontal, Points(lon, lat, z))
    points.x[:3], points.y[:3] = [np.nan, np.nan, 1e30], [np.nan, 40, 1e30]
    return points


def assert_agree(chain, points):
    exact, patched = chain.apply(points), Patched(chain).apply(points)
    target = chain.target.horizontal
    metres = target.unit * (111_700 if target.kind == "geographic" else 1)
    for ours, theirs in ((patched.x, exact.x), (patched.y, exact.y)):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=MICROMETRE / metres / np.sqrt(2))
    assert (patched.z is None) == (exact.z is None)
    if exact.z is not None:
        np.testing.assert_allclose(patched.z, exact.z, rtol=0, atol=MICROMETRE)
    assert list(patched.margins) == list(exact.margins)
    for limit, margin in exact.margins.items():
        np.testing.assert_array_equal(patched.margins[limit] < 0, margin < 0, err_msg=limit.text)


def bits(points):
    return np.nan_to_num(np.array([points.x, points.y, points.z]), nan=-1).view(np.int64)


def rows_of(points, rows):
    return Points(points.x[rows], points.y[rows], points.z[rows])


def forget_what_was_fitted():
    for value in vars(shortcuts).values():
        getattr(value, "cache_clear", bool)()


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), flat=st.booleans())
def test_within_a_micrometre_and_on_the_same_side_of_every_limit(chains, name, seed, flat):
    points = scattered(chains[name], CASES[name][2], seed)
    assert_agree(chains[name], replace(points, z=None) if flat else points)


@pytest.mark.parametrize("name", ["whole chain", "shift grid", "shift grid, back", "ellipsoidal heights", "feet"])
def test_locating_agrees_too(chains, name):
    chain = chains[name]
    wanted = replace(chain.apply(scattered(chain, CASES[name][2], 6)), z=None, margins={})
    exact, patched = chain.locate(wanted), Patched(chain).locate(wanted)
    metres = 111_700 if chain.source.horizontal.kind == "geographic" else 1
    np.testing.assert_allclose([patched.x, patched.y], [exact.x, exact.y], rtol=0, atol=MICROMETRE / metres)


@pytest.mark.parametrize("name", [name for name in CASES if name != "Mercator's limit"])
def test_ordinary_points_never_need_the_exact_chain(chains, name, monkeypatch):
    chain, place = chains[name], np.array(CASES[name][1]) + 0.6
    lon, lat = np.random.default_rng(1).uniform(place, place + 0.1, (500, 2)).T
    points = from_geographic(chain.source.horizontal, Points(lon, lat, np.full(500, 80.0)))
    monkeypatch.setattr(Chain, "apply", lambda *_: pytest.fail("the exact chain was asked"))
    assert np.isfinite(Patched(chain).apply(points).z).all()


@pytest.mark.parametrize("name", ["shift grid", "shift grid, back", "geoid", "ellipsoidal heights", "pole"])
def test_no_bit_depends_on_the_batch_the_order_the_thread_or_the_engine(chains, name, monkeypatch):
    patched, points = Patched(chains[name]), scattered(chains[name], CASES[name][2], 2, 3000)
    forget_what_was_fitted()
    monkeypatch.setattr(engine, "WORTH_COMPILING", 10**18)
    whole = bits(patched.apply(points))
    parts = np.split(np.random.default_rng(3).permutation(3000), [1, 3, 10, 200, 900, 2000])
    for threshold in (10**18, 0):
        forget_what_was_fitted()
        monkeypatch.setattr(engine, "WORTH_COMPILING", threshold)
        sent = pickle.loads(pickle.dumps(patched))
        with ThreadPoolExecutor(4) as pool:
            results = pool.map(sent.apply, [rows_of(points, rows) for rows in parts])
        np.testing.assert_array_equal(np.hstack(list(map(bits, results))), whole[:, np.concatenate(parts)])


def test_a_vertex_is_shared_whatever_its_height_and_whether_or_not_heights_are_converted(chains):
    chain = chains["shift grid"]
    points = scattered(chain, IBERIA, 4)
    horizontal = replace(chain, links=chain.links[:2])
    assert chain.moves_height and not horizontal.moves_height
    first = Patched(chain).apply(points)
    for other, z in ((chain, None), (chain, points.z[::-1]), (horizontal, points.z)):
        second = Patched(other).apply(replace(points, z=z))
        np.testing.assert_array_equal([first.x, first.y], [second.x, second.y])


def test_a_square_with_a_crease_is_split_and_only_its_creased_parts_are_given_up():
    x = np.arange(0.01, 2, 0.02)
    [values] = Patches(lambda x, y: np.abs(x - 0.3)[None], [1e-9]).at(x, np.ones(x.size))
    creased = (x > 0.25) & (x < 0.5)
    assert np.isnan(values[creased]).all()
    np.testing.assert_allclose(values[~creased], np.abs(x - 0.3)[~creased], atol=1e-12)


@pytest.mark.parametrize(
    ("crs", "place", "box", "steps"),
    [
        ("EPSG:27493+5780", (-8, 40), IBERIA, [{"gridshift": {"to": 4258}}, TM06, {"heights": {"to": "ellipsoidal"}}]),
        ("EPSG:23030", (-3, 40), (-1, 37, 5.5, 42), [{"gridshift": {"to": 4258}}]),  # Two subgrids, which overlap.
        ("EPSG:25830", (-3, 40), (-1, 37, 5.5, 42), [{"gridshift": {"to": 4230}}]),
        ("EPSG:27572", (2, 47), (-6, 40, 11, 53), [{"gridshift": {"to": 4171}}, {"project": {"to": 2154}}]),
    ],
)
def test_official_grids(shared, monkeypatch, crs, place, box, steps):
    monkeypatch.setenv("MELRICA_GRIDS", f"{shared / 'grids'}:{shared / 'grids_europe'}")
    chain = chain_at(crs, place, *steps)
    assert_agree(chain, scattered(chain, box, 5, 20_000))
