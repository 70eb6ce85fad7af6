"""Every operation against a value that somebody else published or computed."""

import csv

import numpy as np
import pytest
from pyproj import Geod, Transformer

from melrica.pipelines import transform_coordinates
from melrica.pipelines.planning.steps_for_crs import steps_to

from support.runs import MAIN_STEPS

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")
GRS80 = Geod(ellps="GRS80")

# Computed with PROJ 9.1.1's cct from DGT's and CRS-EU's parameters.
CHAIN = [
    ("EPSG:27493", (0, 0, 100), (-0.0694, -0.3399, 99.7505)),
    ("EPSG:27493", (114000, 238000, 690), (113994.6132, 238000.2127, 689.7267)),
    ("EPSG:27493", (44000, 72600, 1993), (43998.2715, 72599.9976, 1992.7427)),
    ("EPSG:20790", (90000, 193000, 12.5), (-109997.6575, -106999.5988, 12.2647)),
    ("EPSG:20790", (218000, 8000, 8), (18001.9848, -291996.5722, 7.7707)),
]


def move(point, crs, steps):
    return np.array(transform_coordinates(*point, crs=crs, steps=steps))


def degrees(whole, minutes, seconds):
    return whole + minutes / 60 + seconds / 3600


def rows(shared, name):
    with (shared / "control" / name).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("crs", "start", "end"), CHAIN)
def test_the_main_chain_there_and_back(crs, start, end):
    assert move(start, f"{crs}+5780", MAIN_STEPS) == pytest.approx(end, abs=0.001)
    assert move(end, "EPSG:3763+5621", steps_to(f"{crs}+5780")) == pytest.approx(start, abs=0.001)


def test_all_twenty_control_points(shared, official_grids):
    control = rows(shared, "chain.csv")
    assert len(control) == 20
    for row in control:
        start = [float(row[name]) for name in ("x", "y", "cascais_height")]
        end = [float(row[name]) for name in ("x_3763", "y_3763", "evrf2007_height")]
        steps = steps_to("EPSG:3763+5621", row["datum_step"])
        assert move(start, f"{row['source_crs']}+5780", steps) == pytest.approx(end, abs=0.001)


def test_dgt_worked_examples(shared, official_grids):
    for row in rows(shared, "dgt_webapp_examples.csv"):
        steps = [{"helmert" if row["method"] == "bursa-wolf" else "gridshift": {"to": row["target_crs"]}}]
        steps += [{"heights": {"to": 5780}}] if row["z_out_kind"] == "orthometric" else []
        start = [float(row[name]) for name in ("x_in", "y_in", "h_in_ellipsoidal")]
        x, y, z = move(start, "EPSG:3763+ellipsoidal", steps)
        assert (x, y) == pytest.approx((float(row["x_out"]), float(row["y_out"])), abs=0.002)
        assert z == pytest.approx(float(row["z_out"]), abs=0.015 if row["z_out_kind"] == "orthometric" else 0.002)


GEOCENTRIC = {
    "ITRF2020": 9988,
    "ETRF2020": 10569,
    "ITRF2014": 7789,
    "ETRF2014": 8401,
    "ITRF2000": 4919,
    "ETRF2000": 7930,
}


def test_euref_examples_from_every_itrf_to_every_frame(shared):
    examples = rows(shared, "euref_tn1_examples.csv")
    pairs = [(a, b) for a in examples for b in examples if a["epoch"] == b["epoch"]]
    pairs = [(a, b) for a, b in pairs if a["frame"].startswith("ITRF") and (a["frame"][4:] >= b["frame"][4:])]
    assert len(pairs) == 24
    for first, second in pairs:
        for start, end in ((first, second), (second, first)):
            step = {"helmert": {"to": GEOCENTRIC[end["frame"]], "epoch": float(start["epoch"])}}
            moved = move([float(start[axis]) for axis in "xyz"], GEOCENTRIC[start["frame"]], [step])
            assert moved == pytest.approx([float(end[axis]) for axis in "xyz"], abs=0.0002)


def test_itrf97_to_etrf97_follows_the_published_formula():
    station = np.array([4918524.0, -791213.0, 3969762.0])
    rate = np.radians(np.array([0.20, 0.50, -0.65]) / 3_600_000)
    expected = station + np.array([0.041, 0.041, -0.049]) + np.cross(rate, station) * (1995.4 - 1989.0)
    assert move(station, 4918, [{"helmert": {"to": 4936, "epoch": 1995.4}}]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("convention", "sign"), [("coordinate_frame", 1), ("position_vector", -1)])
def test_the_arithmetic_in_either_convention(convention, sign):
    own = {"tx": -231.03, "ty": 102.62, "tz": 26.84, "s": 1.786, "convention": convention}
    own |= {"rx": -0.615 * sign, "ry": 0.198 * sign, "rz": 1.786 * sign}
    on_hayford = Transformer.from_pipeline("+inv +proj=cart +ellps=intl").transform(
        4936172.422, -615880.0092, 3979409.019
    )
    moved = move(on_hayford, "EPSG:4274+ellipsoidal", [{"helmert": {"to": 4936, "parameters": own}}])
    assert moved == pytest.approx((4935941.056, -615833.095, 3979445.869), abs=0.001)


def test_epsg_1992_at_the_origin_as_torres_gives_it():
    lon, lat = move((0, 0), 27493, [{"helmert": {"to": 4258, "operation": "EPSG:1992"}}])
    assert GRS80.inv(lon, lat, -degrees(8, 7, 59.19170), degrees(39, 40, 5.72275))[2] < 0.001


@pytest.mark.parametrize(
    ("lon", "lat", "height"),
    [
        (-degrees(8, 13, 0), degrees(39, 47, 0), 99.75),
        (-9.4185, 38.6934, 99.7649),
        (-6.757, 41.806, 99.7266),
        (-7.93, 37.02, 99.7708),
    ],
)
def test_cascais_to_evrf2007(lon, lat, height):
    assert move((lon, lat, 100), "EPSG:4258+5780", [{"heights": {"to": 5621}}]) == pytest.approx(
        (lon, lat, height), abs=1e-4
    )


def test_cascais_to_evrf2000_and_on_to_evrf2007():
    origin = (-degrees(8, 13, 0), degrees(39, 47, 0))
    assert move((*origin, 100), "EPSG:4258+5780", [{"heights": {"to": 5730}}])[2] == pytest.approx(99.685, abs=1e-9)
    assert move((*origin, 99.685), "EPSG:4258+5730", [{"heights": {"to": 5621}}])[2] == pytest.approx(99.75, abs=1e-6)


def test_pt_tm06_origin_and_scale():
    origin = (-degrees(8, 7, 59.19), degrees(39, 40, 5.73))
    assert move(origin, 4258, [{"project": {"to": 3763}}]) == pytest.approx((0, 0), abs=1e-5)
    lon, lat = move(([150_000, 150_000], [-50, 50]), 3763, [{"project": {"to": 4258}}])
    assert (100 / GRS80.inv(lon[0], lat[0], lon[1], lat[1])[2] - 1) * 1e6 == pytest.approx(276.9, abs=0.1)


def test_laea_against_iogp_guidance_note_7_2():
    assert move((5, 50), 4258, [{"project": {"to": 3035}}]) == pytest.approx((3962799.45, 2999718.85), abs=0.01)


def test_the_south_orientated_bonne_flips_both_signs():
    bonne = Transformer.from_pipeline("+proj=bonne +lat_1=39.66666666666667 +lon_0=-8.131906111111111 +ellps=bessel")
    east, north = bonne.transform(-7.5, 41.0)
    for code in (2963, 5017):
        assert move((-7.5, 41.0), 4666, [{"project": {"to": code}}]) == pytest.approx((-east, -north), abs=1e-6)
    assert move((-7.5, 41.0), 4666, [{"project": {"to": "ESRI:102163"}}]) == pytest.approx((east, north), abs=1e-6)


@pytest.mark.parametrize(("target", "worst"), [(4207, 5), (4230, 2.5)])
def test_igp_sets_close_through_etrs89_as_coordinate_frame(target, worst):
    """Read as position vector they are 12 m and 21 m off."""
    start = (np.array([-8.6, -7.5, -8.0]), np.array([37.2, 41.7, 39.5]))
    direct = move(start, 4274, [{"helmert": {"to": target}}])
    around = move(start, 4274, [{"helmert": {"to": 4258}}, {"helmert": {"to": target}}])
    assert 0.01 < GRS80.inv(*direct, *around)[2].max() < worst


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "operation", "depth"),
    [("EPSG:4258+5780", -8.8, 41.1, None, 3.0), ("EPSG:4258+5780", -9.1, 38.7, 10381, 2.92),
     ("EPSG:4258+5780", -9.1, 38.7, 10392, 3.0), ("EPSG:5013+6178", -16.9, 32.6, None, 3.6)],
)  # fmt: skip
def test_chart_datum_depths(crs, lon, lat, operation, depth):
    assert move((lon, lat, -5), crs, [{"heights": {"to": 10349, "operation": operation}}])[2] == pytest.approx(depth)
    back = [{"heights": {"to": crs[-4:], "operation": operation}}]
    assert move((lon, lat, depth), crs[:-4] + "10349", back)[2] == pytest.approx(-5)


def test_another_country_against_iogp_guidance_note_7_2():
    """The Swiss example of method 1046: LN02 to EVRF2000."""
    point = (degrees(9, 40, 0), degrees(47, 20, 0), 473.0)
    assert move(point, "EPSG:4258+5728", [{"heights": {"to": 5730}}])[2] == pytest.approx(472.69, abs=0.001)
