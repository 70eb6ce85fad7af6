"""`gridshift` and `heights` with the user's own grids, whose values are known functions."""

import struct

import numpy as np
import pytest
from pyproj import Transformer

from melrica.pipelines import InputError, PipelineError, transform_coordinates

from support.rasters import write_height_grid, write_shift_grid
from support.runs import lineage_of, melrica, run

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")


def geoid(lon, lat):
    return 50 + 2 * (lon + 8) + 3 * (lat - 40)


def move(point, crs, step, **more):
    return np.array(transform_coordinates(*point, crs=crs, steps=[step], **more))


def test_a_shift_grid_knows_its_own_direction(tmp_path):
    grid = write_shift_grid(tmp_path / "my grids" / "shift.tif")
    shifted = (-8 + 3 / 3600, 41 + 2.1 / 3600)
    assert move((-8, 41), 4274, {"gridshift": {"to": 4258, "grid": grid}}) == pytest.approx(shifted, abs=1e-10)
    assert move(shifted, 4258, {"gridshift": {"to": 4274, "grid": grid}}) == pytest.approx((-8, 41), abs=1e-10)
    with pytest.raises(PipelineError, match="does not join"):
        move((-8, 41), 4207, {"gridshift": {"to": 4258, "grid": grid}})


def test_the_ntv2_form_of_the_official_grid(shared):
    step = {"gridshift": {"to": 3763, "grid": shared / "grids" / "D73_ETRS89_geo.gsb", "accuracy": 0.1}}
    assert move((0, 0), 27493, step) == pytest.approx((0.3433, -0.0174), abs=0.001)


def test_longitudes_from_0_to_360(tmp_path):
    shift = write_shift_grid(tmp_path / "shift.tif", west=350.0)
    assert move((-8, 41), 4274, {"gridshift": {"to": 4258, "grid": shift}})[0] == pytest.approx(
        -8 + 3 / 3600, abs=1e-10
    )
    grid = write_height_grid(tmp_path / "geoid.tif", lambda lon, lat: geoid(lon - 360, lat), west=350.0)
    assert move((-8.1, 40.1, 150), 4937, {"heights": {"to": 5780, "grid": grid}})[2] == pytest.approx(99.9, abs=1e-5)


def test_a_global_geoid_joins_across_its_seam(tmp_path):
    grid = write_height_grid(tmp_path / "g.tif", lambda lon, lat: 1.0 * (lon == 0), 0, 90, 10, (19, 36), "EPSG:4326")
    assert move((-2.5, 0, 0), "EPSG:4326+5773", {"heights": {"to": "ellipsoidal", "grid": grid}})[2] == pytest.approx(
        0.75
    )


@pytest.mark.parametrize("hole", [np.nan, -9999])
def test_edges_and_holes_follow_outside(tmp_path, hole):
    def pierce(offsets):
        offsets[:, 12, 8] = hole

    shift = write_shift_grid(tmp_path / "shift.tif", edit=pierce)
    grid = write_height_grid(tmp_path / "geoid.tif", lambda lon, lat: np.where((lon == -8) & (lat == 40), hole, 50))
    points = ([-7.0, -8.24, -5.9], [41.0, 40.24, 41.0], 100)
    for crs, step in (
        (4274, {"gridshift": {"to": 4258, "grid": shift}}),
        (4937, {"heights": {"to": 5780, "grid": grid}}),
    ):
        with pytest.raises(InputError, match=r"\(-8.24, 40.24\).*outside: drop"):
            move(points, crs, step)
        assert np.isnan(move(points, crs, step, outside="drop")[0]).tolist() == [False, True, True]


def test_a_geoid_is_looked_up_at_etrs89_positions(tmp_path):
    grid = write_height_grid(tmp_path / "geoid.tif", geoid)
    lon, lat = move((-8, 40), 4274, {"helmert": {"to": 4258}})
    on_etrs89 = move((lon, lat, 100 + geoid(lon, lat)), 4937, {"helmert": {"to": 4274}})[2]
    x, y, z = move((-8, 40, 100), "EPSG:4274+5780", {"heights": {"to": "ellipsoidal", "grid": grid}})
    assert (x, y) == (-8, 40)
    assert z == pytest.approx(on_etrs89, abs=1e-4)
    assert abs(geoid(lon, lat) - geoid(-8, 40)) > 0.004
    assert move((x, y, z), "EPSG:4274+ellipsoidal", {"heights": {"to": 5780, "grid": grid}})[2] == pytest.approx(
        100, abs=1e-4
    )


def test_ellipsoidal_to_evrf2007_in_one_step(official_grids):
    """DGT's example: h = 701.784 is 646.417 in Cascais, to 15 mm; the offset there is -0.2654."""
    z = move((-48246.833, 250393.5715, 701.784), "EPSG:3763+ellipsoidal", {"heights": {"to": 5621}})[2]
    assert z == pytest.approx(646.417 - 0.2654, abs=0.015)


def test_bkg_grid_for_evrf2019_in_both_directions(tmp_path, grid_folder):
    write_height_grid(grid_folder / "pt_2019z.asc", lambda lon, lat: -0.27 + 0 * lon, crs=None, driver="AAIGrid")
    for own in ({}, {"grid": grid_folder / "pt_2019z.asc", "accuracy": 0.03}):
        assert move((-8, 40, 100), "EPSG:4258+5780", {"heights": {"to": 9389, **own}})[2] == pytest.approx(99.73)
        assert move((-8, 40, 99.73), "EPSG:4258+9389", {"heights": {"to": 5780, **own}})[2] == pytest.approx(100)


def test_the_wrong_kind_of_grid_and_a_damaged_one_are_refused(tmp_path):
    shift = write_shift_grid(tmp_path / "shift.tif")
    with pytest.raises(PipelineError, match="several bands"):
        move((-8, 40, 100), 4937, {"heights": {"to": 5780, "grid": shift}})
    grid = write_height_grid(tmp_path / "geoid.tif", geoid)
    with pytest.raises(InputError, match="not a grid of horizontal offsets"):
        move((-8, 40), 4274, {"gridshift": {"to": 4258, "grid": grid, "inverse": False}})
    grid.write_bytes(grid.read_bytes()[:-900])
    with pytest.raises(InputError, match="damaged"):
        move((-8, 40, 100), 4937, {"heights": {"to": 5780, "grid": grid}})


def write_ntv2(path, names, axes):
    """One cell around Portugal, which moves everything 2″ north."""

    def record(key, value):
        packed = (
            f"{value:8}".encode()
            if isinstance(value, str)
            else struct.pack("<d" if type(value) is float else "<q", value)
        )
        return f"{key:8}".encode() + packed

    header = {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": 1, "GS_TYPE": "SECONDS", "VERSION": "1"}
    header |= {"SYSTEM_F": names[0], "SYSTEM_T": names[1]}
    header |= {"MAJOR_F": axes[0], "MINOR_F": 0.0, "MAJOR_T": axes[1], "MINOR_T": 0.0}
    header |= {"SUB_NAME": "ALL", "PARENT": "NONE", "CREATED": "", "UPDATED": ""}
    degrees = {"S_LAT": 36, "N_LAT": 43, "E_LONG": 4, "W_LONG": 11, "LAT_INC": 3.5, "LONG_INC": 3.5}
    header |= {key: value * 3600.0 for key, value in degrees.items()} | {"GS_COUNT": 9}
    nodes = struct.pack("<4f", 2, 0, 0, 0) * 9
    path.write_bytes(b"".join(record(*item) for item in header.items()) + nodes + record("END", 0))
    return path


@pytest.mark.parametrize(
    ("names", "axes", "fits_lisboa"),
    [
        (("DATUM73", "ETRS89"), (6378388.0, 6378137.0), False),
        (("DATUM73", "WGS84"), (0.0, 0.0), False),
        (("OLD", "NEW"), (6378388.0, 6378137.0), True),
        (("", ""), (0.0, 0.0), True),
    ],
)
def test_an_ntv2_file_is_held_to_the_datums_that_it_names(tmp_path, names, axes, fits_lisboa):
    grid = write_ntv2(tmp_path / "own.gsb", names, axes)
    assert move((-8, 40), 4274, {"gridshift": {"to": 4258, "grid": grid}})[1] == pytest.approx(40 + 2 / 3600, abs=1e-9)
    assert move((-8, 40), 4258, {"gridshift": {"to": 4274, "grid": grid}})[1] == pytest.approx(40 - 2 / 3600, abs=1e-9)
    if not fits_lisboa:
        with pytest.raises(PipelineError, match="does not join"):
            move((-8, 40), 4207, {"gridshift": {"to": 4258, "grid": grid}})


def test_a_gtx_file_cut_short_is_not_filled_with_zeros(tmp_path):
    grid = write_height_grid(tmp_path / "geoid.gtx", geoid, driver="GTX")
    grid.write_bytes(grid.read_bytes()[:-200])
    with pytest.raises(InputError, match="cut short"):
        move((-8, 42.9, 100), 4937, {"heights": {"to": 5780, "grid": grid}})


def test_a_geoid_is_not_added_as_an_offset(tmp_path):
    step = {"to": 5621, "grid": write_height_grid(tmp_path / "geoid.tif", geoid)}
    with pytest.raises(PipelineError, match="looks like a geoid"):
        move((-8, 40, 100), "EPSG:4258+5773", {"heights": step})
    assert move((-8, 40, 100), "EPSG:4258+5773", {"heights": {**step, "inverse": False}})[2] == pytest.approx(150)


def test_the_direction_taken_for_offsets_is_recorded(tmp_path):
    grid = write_height_grid(tmp_path / "offsets.tif", lambda lon, lat: 0.25 + 0 * lon)
    (tmp_path / "in.csv").write_text("x,y,z\n-8,40,100\n")
    source = {"path": "in.csv", "crs": "EPSG:4258+9389"}
    run(tmp_path, source, {"path": "out.csv", "report": False}, [{"heights": {"to": 5621, "grid": grid}}])
    assert np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[2] == pytest.approx(99.75)
    assert any("were subtracted" in note["message"] for note in lineage_of(tmp_path / "out.csv")["notes"])


@pytest.mark.parametrize(("to", "height"), [("EPSG:27493+5780", 100), ("EPSG:5780", 100), ("ellipsoidal", None)])
def test_convert_takes_geocentric_points_to_heights(tmp_path, to, height):
    grid = write_height_grid(tmp_path / "geoid.tif", geoid)
    point = Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform(-8, 40, 150)
    (tmp_path / "in.csv").write_text("x,y,z\n{},{},{}\n".format(*point))
    flags = ["--from", 4936, "--to", to, "--set", f"steps.heights.grid={grid}", "--set", "output.report=false"]
    result = melrica("convert", tmp_path / "in.csv", tmp_path / "out.csv", *flags)
    assert result.exit_code == 0, result.output
    z = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[2]
    assert z == pytest.approx(height or point[2], abs=1e-4)
