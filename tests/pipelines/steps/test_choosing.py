"""Which operation a step takes, and what it refuses."""

import numpy as np
import pytest
from pyproj import Transformer

from melrica.pipelines import InputError, MelricaWarning, PipelineError, transform_coordinates

from support.runs import lineage_of, melrica, refusal, run

ROTATING = {"tx": 1, "ty": 2, "tz": 3, "rx": 1}


def plan_of(folder, crs, points, steps, **more):
    (folder / "in.csv").write_text("x,y,z\n" + "".join(f"{x},{y},100\n" for x, y in points))
    source = {"path": "in.csv", "crs": crs, "columns": {"x": "x", "y": "y", "z": "z"}}
    run(folder, source, "out.csv", steps, flags=["--set", "output.report=false"], **more)
    return lineage_of(folder / "out.csv")


def codes(lineage):
    return [step["code"] for step in lineage["steps"] if step["step"] != "project"]


@pytest.mark.parametrize(
    ("crs", "points", "expected"),
    [
        (4665, [(-28.32, 38.525)], ["EPSG:5030"]),  # São Roque do Pico, also within São Jorge's box
        (4665, [(-28.01, 38.60)], ["EPSG:5031"]),  # Calheta, also within Pico's
        (4665, [(-28.60, 38.59)], ["EPSG:5028"]),  # the east of Faial, also within Pico's
        (4665, [(-28.7, 38.58), (-27.2, 38.7)], ["EPSG:5027"]),
        (4183, [(-27.2, 38.7)], ["azores-central-1948-as-1995", "EPSG:5032"]),
        (4184, [(-25.1, 36.97)], ["azores-east-1940-as-1995", "EPSG:5026"]),
        (4182, [(-31.11, 39.7)], ["EPSG:5035"]),
        (4615, [(-16.33, 33.06)], ["madeira-1936-as-1995", "EPSG:5023"]),
        (4663, [(-16.9, 32.7)], ["EPSG:5022"]),
        (4326, [(-16.9, 32.7)], ["EPSG:4905"]),
    ],
)
def test_an_island_gets_its_own_set(tmp_path, crs, points, expected):
    lineage = plan_of(tmp_path, crs, points, [{"helmert": {"to": 5013}}])
    assert codes(lineage) == expected
    assert any("is taken as" in warning["message"] for warning in lineage["warnings"]) == (len(expected) == 2)


@pytest.mark.parametrize(("source", "target", "code", "lon", "lat"), [
    (4666, 4258, 5039, -8.0, 39.0), (4230, 4258, 5040, -8.0, 39.0), (4663, 5013, 5022, -16.9, 32.7),
    (4313, 4258, 15928, 4.4, 50.8),
])  # fmt: skip
def test_a_set_gives_what_proj_gives_for_its_code(source, target, code, lon, lat):
    step = {"to": target, "operation": code if source == 4313 else None}
    expected = Transformer.from_pipeline(f"urn:ogc:def:coordinateOperation:EPSG::{code}").transform(lat, lon)
    assert transform_coordinates(lon, lat, crs=source, steps=[{"helmert": step}]) == pytest.approx(
        expected[::-1], abs=1e-10
    )


@pytest.mark.parametrize(
    ("crs", "to", "expected"),
    [
        (4666, 4274, ["EPSG:5039", "EPSG:5037"]),
        (4274, 4326, ["EPSG:5037", "EPSG:1149"]),
        (4207, 4274, ["igp-d73-lisboa"]),
        (4207, 4230, ["igp-d73-lisboa", "igp-d73-ed50"]),  # 1.9 m, against 5.3 m through ETRS89
    ],
)
def test_routes_are_made_of_defaults(tmp_path, crs, to, expected):
    assert codes(plan_of(tmp_path, crs, [(-8, 39)], [{"helmert": {"to": to}}])) == expected


def test_a_set_published_for_wgs84_may_be_pinned_for_etrs89(tmp_path):
    steps = [{"helmert": {"to": 4258, "operation": 1987}}]
    assert codes(plan_of(tmp_path, 4274, [(-8, 39)], steps)) == ["EPSG:1987", "EPSG:1149"]


@pytest.mark.parametrize(("crs", "point", "to"), [(4937, (-8, 39), 4936), (4936, (4918524, -791213), 4937)])
def test_geocentric_coordinates_need_z(crs, point, to):
    with pytest.raises(InputError, match="has no Z"):
        transform_coordinates(*point, crs=crs, steps=[{"project": {"to": to}}])


def test_wgs84_taken_as_etrs89_says_how_good_that_is(tmp_path):
    lineage = plan_of(tmp_path, 4326, [(-8, 39)], [{"helmert": {"to": 4258}}])
    assert lineage["accuracy"]["horizontal"]["total"] == 1
    assert any("WGS 84 is taken as ETRS89" in note["message"] and "1 m" in note["message"] for note in lineage["notes"])


@pytest.mark.parametrize(
    ("crs", "point", "step", "error", "words"),
    [
        (27493, (0, 0), {"project": {"to": 3763}}, PipelineError, "cannot change datum"),
        (4313, (4.4, 50.8), {"helmert": {"to": 4258}}, PipelineError, "(?s)EPSG:1652.*EPSG:15928.*`operation:`"),
        (4274, (-8, 39), {"helmert": {"to": 4301}}, PipelineError, "knows no operation"),
        (4274, (10, 50), {"helmert": {"to": 4258}}, InputError, "wholly outside"),
        (4258, (20, 50), {"project": {"to": 3763}}, InputError, "wholly outside"),
        (4274, (-8, 39), {"helmert": {"to": 4258, "operation": 5040}}, PipelineError, "does not lead from"),
        (4274, (-8, 39), {"helmert": {"to": 4258, "operation": "dgt-lisbao-etrs89"}}, PipelineError, "Did you mean"),
        (4274, (-8, 39), {"helmert": {"to": 4258, "parameters": ROTATING}}, PipelineError, "convention"),
        (9000, (-8, 39), {"helmert": {"to": 4258}}, PipelineError, "no epoch"),
        ("EPSG:27493+5780", (0, 0), {"helmert": {"to": "EPSG:3763+5621"}}, PipelineError, "does not convert heights"),
        ("EPSG:3763+5780", (0, 0), {"project": {"to": 4936}}, PipelineError, "to: ellipsoidal"),
        (3763, (0, 0), {"heights": {"to": 5621}}, InputError, "no vertical CRS"),
        ("EPSG:3763+5780", (0, 0), {"heights": {"to": 3763}}, PipelineError, "vertical"),
        ("EPSG:3763+5780", (0, 0), {"heights": {"to": 5703}}, PipelineError, "No known operation"),
        ("EPSG:5013+6178", (-16.9, 32.7), {"heights": {"to": 5621}}, PipelineError, "outside the European Vertical"),
        ("EPSG:4258+5780", (-9.1, 38.7), {"heights": {"to": 10349}}, PipelineError, "(?s)10380.*10381.*`operation:`"),
        ("EPSG:4258+5780", (-8, 39), {"heights": {"to": 9389}}, InputError, "pt_2019z.asc"),
        (4274, (-8, 39), {"gridshift": {"to": 4258}}, InputError, "melrica grids fetch pt_dgt_D73_ETRS89_geo.tif"),
        (4666, (-8, 39), {"gridshift": {"to": 4258}}, PipelineError, "knows no operation"),
        (4274, (-8, 39), {"gridshift": {"to": 4326}}, InputError, "melrica grids fetch pt_dgt_D73_ETRS89_geo.tif"),
        (4274, (-8, 39), {"helmert": {"to": 4258, "operation": 6189}}, PipelineError, "of the step `gridshift`"),
        (4277, (-1, 52), {"helmert": {"to": 4258}}, PipelineError, "has no default operation.*gridshift"),
        (5012, (-16.9, 32.7), {"heights": {"to": 6178}}, PipelineError, "No known operation.*own geoid"),
        (4230, (-8, 39), {"gridshift": {"to": 4326}}, PipelineError, "knows no operation.*in Portugal.*`helmert`"),
        (4230, (-8, 39), {"gridshift": {"to": 4258}}, PipelineError, "knows no operation.*in Portugal.*`helmert`"),
        (4313, (4.4, 50.8), {"helmert": {"to": 4258, "operation": 15748}}, PipelineError, "withdrawn EPSG:15748"),
    ],
)  # fmt: skip
def test_refusals(crs, point, step, error, words):
    with pytest.raises(error, match=words):
        transform_coordinates(*point, 100, crs=crs, steps=[step])


def test_evrf2007_is_never_shifted_again():
    with pytest.warns(MelricaWarning, match="already"):
        assert transform_coordinates(0, 0, 100, crs="EPSG:3763+5621", steps=[{"heights": {"to": 5621}}])[2] == 100


def test_feet_and_depths_become_metres_upward():
    assert transform_coordinates(-100, 40, 3937, crs="EPSG:4269+6360", steps=[{"heights": {"to": 5703}}])[
        2
    ] == pytest.approx(1200)
    assert transform_coordinates(-8, 39, 7, crs="EPSG:4258+10364", steps=[{"heights": {"to": 5730}}])[
        2
    ] == pytest.approx(-7.315)


def test_data_partly_beyond_a_limit_is_converted_and_counted():
    with pytest.warns(MelricaWarning) as caught:
        z = transform_coordinates(
            [-8, -8, -5], 40, [100, 1500, 100], crs="EPSG:4258+5780", steps=[{"heights": {"to": 5621}}]
        )[2]
    assert np.all(np.abs(z - [99.75, 1499.75, 99.75]) < 0.02)
    assert [str(warning.message)[:55] for warning in caught] == [
        "1 of 3 points of the data lie outside the area of use o",
        "1 of 3 points of the data lie above 1000 m, the limit o",
    ]


def test_station_velocities_lose_the_plate_rotation(tmp_path):
    (tmp_path / "in.csv").write_text("x,y,z,t,vx,vy,vz\n4918524,-791213,3969762,1995.4,-0.007,0.019,0.013\n")
    columns = {"epoch": "t", **{name: name for name in ("x", "y", "z", "vx", "vy", "vz")}}
    run(tmp_path, {"path": "in.csv", "crs": 4918, "columns": columns}, "out.csv", [{"helmert": {"to": 7928}}])
    row = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    turn = np.cross(np.radians(np.array([0.20, 0.50, -0.65]) / 3_600_000), [4918524, -791213, 3969762])
    assert row[4:] == pytest.approx(np.array([-0.007, 0.019, 0.013]) + turn, abs=1e-6)
    assert row[:3] == pytest.approx(np.array([4918524.041, -791212.959, 3969761.951]) + 6.4 * turn, abs=1e-4)


OWN_CATALOGUE = """
version = 1
[[operation]]
id = "town-survey"
name = "Town survey"
kind = "helmert"
source = "EPSG:4274"
target = "EPSG:4258"
publisher = "The town"
accuracy = 0.05
area = [-8.1, 38.9, -7.9, 39.1]
default = true
parameters = { tx = -223.0, ty = 110.0, tz = 36.0 }
"""


def test_users_extend_the_catalogue(tmp_path, monkeypatch):
    (tmp_path / "own.toml").write_text(OWN_CATALOGUE)
    monkeypatch.setenv("MELRICA_CATALOGUE", str(tmp_path / "own.toml"))
    assert codes(plan_of(tmp_path, 4274, [(-8, 39)], [{"helmert": {"to": 4258}}])) == ["town-survey"]
    assert codes(plan_of(tmp_path, 4274, [(-8, 41)], [{"helmert": {"to": 4258}}])) == ["EPSG:5037"]
    assert "town-survey" in melrica("operations", "EPSG:27493").output
    (tmp_path / "own.toml").write_text(OWN_CATALOGUE.replace("tx =", "txx ="))
    assert "own.toml is wrong" in refusal(
        tmp_path, {"path": "in.csv", "crs": 4274}, "other.csv", [{"helmert": {"to": 4258}}]
    )
