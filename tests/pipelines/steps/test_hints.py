"""What a refusal tells the user to write is written, and must then work."""

import json
import re
import shlex

import pytest
import rasterio

from melrica.pipelines import MelricaError

from support import features
from support.rasters import north_up, write_height_grid, write_plane
from support.routes import result_of, route_at, warnings_of
from support.runs import MAIN_CHAIN, MAIN_STEPS, lineage_of, melrica, refusal, run

SPOT = (-87503.0, -106351.0, 95.0)
CASCAIS, GNSS = "EPSG:27493+5780", "EPSG:27493 + Ellipsoidal height on ETRS89"


def offered(message):
    """Each CRS that is offered for the heights, as a shell would read it."""
    return [shlex.split(text)[0] for text in re.findall(r"`([^`:]+(?::[^` ][^`]*)?)` for ", message)]


def point(*arguments):
    result = melrica("point", *arguments)
    return [float(value) for value in result.stdout.split()], result.stderr


@pytest.fixture
def geoid(tmp_path):
    """A synthetic geoid of 50 m, as the default from ETRS89 to Cascais."""
    write_height_grid(tmp_path / "flat.tif", lambda lon, lat: 50 + 0 * lon)
    (tmp_path / "own.toml").write_text(
        'version = 1\n[[operation]]\nid = "flat"\nname = "Flat"\nkind = "geoid"\nsource = "EPSG:4258"\n'
        'target = "EPSG:5780"\npublisher = "Test"\ngrid = "flat.tif"\ndefault = true\narea = [-10, 36, -6, 43]\n'
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MELRICA_GRIDS", str(tmp_path))
        patch.setenv("MELRICA_CATALOGUE", str(tmp_path / "own.toml"))
        yield


@pytest.mark.parametrize("way", ["pipeline", "convert", "point"])
def test_heights_with_no_vertical_crs(tmp_path, geoid, way):
    table, out = tmp_path / "in.csv", tmp_path / "out.csv"
    table.write_text("x,y,z\n{},{},{}\n".format(*SPOT))

    def attempt(crs):
        if way == "point":
            return point(*SPOT, "--from", crs, "--to", "3763+5621")
        if way == "convert":
            said = melrica("convert", table, out, "--from", crs, "--to", "3763+5621", "--set", "output.report=false")
        else:
            content = {"input": {"path": "in.csv", "crs": crs}, "steps": MAIN_STEPS, "output": "out.csv"}
            (tmp_path / "p.yaml").write_text(json.dumps(content))
            said = melrica("run", tmp_path / "p.yaml", "--set", "output.report=false")
        return [float(v) for v in out.read_text().split()[1].split(",")] if out.exists() else [], said.output

    nothing, said = attempt("EPSG:27493")
    assert not nothing and offered(said) == [CASCAIS, GNSS]
    assert ("input.crs" if way == "pipeline" else "--from") in said and "--to" not in said
    x, y, z = MAIN_CHAIN.transform(*SPOT)
    assert attempt(CASCAIS)[0] == pytest.approx([x, y, z], abs=1e-4)
    assert attempt(GNSS)[0] == pytest.approx([x, y, z - 50], abs=1e-4)


def test_a_receivers_heights_are_not_put_on_the_old_ellipsoid():
    unchanged, said = point(*SPOT, "--from", 27493, "--to", 3763)
    assert offered(said) == [CASCAIS, GNSS]
    for crs in offered(said):
        moved, said = point(*SPOT, "--from", crs, "--to", 3763)
        assert moved == unchanged and "warning" not in said


@pytest.mark.parametrize(
    ("crs", "place", "to", "own"),
    [
        (5015, (617000, 4178000), 6187, "EPSG:5015+6187"),
        (5016, (321000, 3614000), 6178, "EPSG:5016+6178"),
        (25830, (440000, 4474000), 5730, "EPSG:25830+5782"),
        (31370, (150000, 170000), 5621, "EPSG:31370+5710"),
        (25832, (566000, 5934000), 5621, "EPSG:25832+7837"),
    ],
)
def test_the_heights_offered_are_those_of_the_place(crs, place, to, own):
    with pytest.raises(MelricaError) as caught:
        route_at(crs, place, {"heights": {"to": to}})
    choices = offered(str(caught.value))
    local = [choice for choice in choices if "ellipsoidal" not in choice.lower()]
    assert own in local and len(local) == len(choices) - 1
    for choice in local:
        if choice.endswith("+9927"):  # From EPSG 12 on, German Rail's heights have a route, by a grid.
            with pytest.raises(MelricaError, match="melrica grids fetch de_"):
                route_at(choice, place, {"heights": {"to": to}})
        else:
            assert abs(result_of(route_at(choice, place, {"heights": {"to": to}}))[2] - 100) < 3


def test_a_crs_with_no_code_is_given_its_heights_alone(tmp_path):
    wkt = rasterio.CRS.from_epsg(3763).to_wkt().replace(',AUTHORITY["EPSG","3763"]', "")
    write_plane(tmp_path / "in.tif", (4, 4), crs=wkt.replace('"false_easting",0', '"false_easting",7'))
    steps = [{"heights": {"to": 5621}}]
    choices = offered(refusal(tmp_path, "in.tif", "out.tif", steps))
    assert choices == ["EPSG:5780", "ellipsoidal"]
    run(tmp_path, {"path": "in.tif", "crs": choices[0]}, {"path": "out.tif", "report": False}, steps)


def test_a_global_dem_is_told_of_its_geoid_and_of_the_way_from_it(tmp_path, geoid):
    write_height_grid(tmp_path / "us_nga_egm96_15.tif", lambda lon, lat: 53 + 0 * lon, crs="EPSG:4326")
    write_plane(tmp_path / "in.tif", (4, 4), north_up(-9.1, 38.7, 0.001), crs="EPSG:4326")
    assert "`EPSG:4326+5773` for SRTM" in refusal(tmp_path, "in.tif", "out.tif", [{"heights": {"to": 5621}}])
    said = point(-9.1, 38.7, 100, "--from", "4326+5773", "--to", 5780)[1]
    first, second = re.findall(r"with `--to (\S+)`", said)
    between = point(-9.1, 38.7, 100, "--from", "4326+5773", "--to", first)[0]
    assert point(*between, "--from", f"4326+{first}", "--to", second)[0] == pytest.approx([-9.1, 38.7, 103], abs=1e-3)
    steps = [{"heights": {"to": to}} for to in (first, second)]
    assert result_of(route_at("4326+5773", (-9.1, 38.7), *steps))[2] == pytest.approx(103, abs=1e-3)


def test_heights_in_a_horizontal_step():
    with pytest.raises(MelricaError) as caught:
        route_at(27493, SPOT[:2], {"helmert": {"to": "3763+5621"}})
    flat = {"helmert": {"to": re.search(r"`to: (\S+)`", str(caught.value))[1]}}
    assert result_of(route_at(27493, SPOT[:2], flat))[2] == 100
    declared = offered(str(caught.value))[0]
    with pytest.raises(MelricaError) as caught:
        route_at(declared, SPOT[:2], {"helmert": {"to": "3763+5621"}})
    heights = {"heights": {"to": re.search(r"`heights: \{to: (\S+)\}`", str(caught.value))[1]}}
    assert result_of(route_at(CASCAIS, SPOT[:2], flat, heights), 95) == pytest.approx(MAIN_CHAIN.transform(*SPOT))


def test_an_inspire_dem_by_flags(tmp_path):
    flags = [write_plane(tmp_path / "in.tif", (4, 4)), tmp_path / "out.tif", "--set", "output.profile=inspire"]
    flags += ["--set", "metadata={namespace: 'https://example.org/', surface_type: DTM}"]
    said = melrica("convert", *flags, "--to", 4258).output
    heights = re.search(r"End --to with `(\S+)`", said)[1]
    done = melrica("convert", *flags, "--from", offered(said)[0], "--to", f"4258{heights}")
    assert done.exit_code == 0, done.output
    assert "EPSG:4258+5621" in json.dumps(lineage_of(tmp_path / "out.tif"))


@pytest.mark.parametrize(("crs", "place", "to"), [(20790, "112000 194000", 4258), (5015, "617000 4178000", 5013)])
def test_inspire_spot_heights(tmp_path, crs, place, to):
    features.layer(tmp_path, [f"POINT ({place})"], f"EPSG:{crs}", H=[5.0])
    properties, steps = {"propertyValue": {"field": "H"}}, [{"helmert": {"to": to}}]
    said = features.refused(tmp_path, "SpotElevation", properties, "plan", steps=steps)
    steps += [{"heights": {"to": code}} for code in re.findall(r"`heights: \{to: (\S+)\}`", said)]
    source = {"path": "in.gpkg", "crs": offered(said)[0]}
    assert features.mapped(tmp_path, "SpotElevation", properties, steps=steps, source=source)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("-25.67 37.74 --from 4664 --to 3763", ["EPSG:5015", "EPSG:5013"]),
        ("-31.13 39.45 --from 4326 --to 4258", ["EPSG:5014", "EPSG:5013"]),
        ("-16.9 32.65 --from 4326 --to 3763", ["EPSG:5016", "EPSG:5013"]),
        ("-3.7 40.4 600 --from 4258+5782 --to 5621", ["EPSG:5730", "EPSG:9389"]),
    ],
)
def test_another_target_is_named_where_there_is_no_way_to_this_one(arguments, expected):
    said = point(*arguments.split())[1]
    assert re.findall(r"`--to (\S+)`", said) == expected
    assert point(*arguments.split()[:-1], expected[0])[0]


def test_the_islands_are_not_asked_for_heights_that_could_not_be_converted():
    with pytest.raises(MelricaError, match="outside the European Vertical"):
        route_at(5013, (-25.67, 37.74), {"heights": {"to": 5621}})


@pytest.mark.parametrize("states_one", [False, True])
def test_metres_declared_as_degrees(tmp_path, states_one):
    source = write_plane(tmp_path / "in.tif", (4, 4), crs="EPSG:4258" if states_one else None)
    command = ["convert", source, tmp_path / "out.tif", "--to", 3763, "--set", "output.report=false"]
    said = melrica(*command, "--from", 4258).output
    assert "Give the true CRS in --from." in said and "pipeline" not in said
    flags = [word for flag in re.findall(r"Also add `(.*?)`", said) for word in flag.split()]
    assert bool(flags) == states_one
    assert melrica(*command, "--from", re.search(r"(\S+) on Datum 73", said)[1], *flags).exit_code == 0


def test_ellipsoidal_in_portuguese(tmp_path, geoid):
    assert point(-9.1, 38.7, 95, "--from", "4258+5780", "--to", "elipsoidal")[0][2] == 145
    write_plane(tmp_path / "in.tif", (4, 4), crs="EPSG:3763")
    source = {"path": "in.tif", "crs": "Altitude elipsoidal"}
    run(tmp_path, source, {"path": "out.tif", "report": False}, [{"heights": {"to": "Cascais"}}])


def test_a_datum_change_asked_of_project():
    with pytest.raises(MelricaError, match="Write `helmert` in place of `project`"):
        route_at(27493, SPOT[:2], {"project": {"to": 3763}})
    route = route_at(27493, SPOT[:2], {"helmert": {"to": 3763}})
    assert result_of(route)[:2] == pytest.approx(MAIN_CHAIN.transform(*SPOT)[:2]) and not warnings_of(route)


@pytest.mark.parametrize(
    ("arguments", "new"),
    [
        ("5462000 5101000 --from 31275 --to 4258", "EPSG:3907"),
        ("5550000 5157000 --from 31275 --to 4258", "EPSG:3907"),  # Maribor, in Austria's box
        ("7457000 4962000 --from 31277 --to 4258", "EPSG:3909"),
        ("587000 327000 --from 31700 --to 4258", "EPSG:3844"),
        ("321000 3614000 --from 2191 --to 5016", "EPSG:2942"),
    ],
)
def test_a_withdrawn_code_whose_datum_leads_nowhere_is_told_its_successor(arguments, new):
    *given, _, _, to = arguments.split()
    assert f"Give `{new}` in --from" in point(*arguments.split())[1]
    moved, said = point(*given, new, "--to", to)
    assert moved and "another area" not in said


@pytest.mark.parametrize("arguments", ["-1.9 52.48 --from 4277", "-7.16 38.88 --from 4230 --datum gridshift"])
def test_a_step_is_named_as_its_flag(arguments):
    said = point(*arguments.split(), "--to", 4258)[1]
    assert not re.search("`(helmert|gridshift)`", said)
    flags = re.search(r"`(--datum helmert)`(?: with `(.*?)`)?", said).groups("")
    assert point(*arguments.split(), "--to", 4258, *" ".join(flags).split())[0]


def test_a_requirement_that_no_published_figure_can_meet(tmp_path):
    (tmp_path / "in.csv").write_text("x,y\n-25.67,37.74\n")
    source, steps = {"path": "in.csv", "crs": 4184}, [{"helmert": {"to": 5013}}]
    said = refusal(tmp_path, source, "out.csv", steps, require={"horizontal": 5})
    assert "Remove `require.horizontal`" in said and "`accuracy:`" not in said


def test_a_requirement_that_a_smaller_share_stands_in_the_way_of(tmp_path):
    """The source's 0.5 m is the largest share, but with the grid's 0.1 m in place of 0.45 m the total is 0.51 m."""
    (tmp_path / "in.csv").write_text("x,y\n1000,2000\n")
    source = {"path": "in.csv", "crs": 27493, "accuracy": {"horizontal": 0.5}}
    said = refusal(tmp_path, source, "out.csv", MAIN_STEPS[:2], require={"horizontal": 0.6})
    assert re.search("`gridshift` would meet it: .* gives 0.51 m", said)
