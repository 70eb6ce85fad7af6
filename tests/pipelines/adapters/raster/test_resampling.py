"""The raster engine against the chain evaluated point by point."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from scipy import ndimage

from melrica.pipelines import transform_coordinates

from support.rasters import (
    D73,
    HORIZONTAL,
    TM06,
    TO_EVRF,
    centres,
    north_up,
    plane,
    read_raster,
    write_height_grid,
    write_hills,
    write_plane,
    write_raster,
    write_shift_grid,
)
from support.runs import MAIN_CHAIN, MAIN_STEPS, lineage_of, refusal, run

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")


def source_positions(x, y):
    """By iterating the forward chain, which owes nothing to the product's inverse."""
    start_x, start_y = x, y
    for _ in range(4):
        landed_x, landed_y = MAIN_CHAIN.transform(start_x, start_y)
        start_x, start_y = start_x - (landed_x - x), start_y - (landed_y - y)
    return start_x, start_y


def expected_heights(x, y, surface=plane):
    start_x, start_y = source_positions(x, y)
    return MAIN_CHAIN.transform(start_x, start_y, surface(start_x, start_y))[2]


def inner(values, rim=1):
    return ndimage.binary_erosion(~np.isnan(values), np.ones((3, 3)), iterations=rim)


def convert(folder, output=None, steps=MAIN_STEPS, source=None, name="out.tif", **more):
    source = {"path": "in.tif", "crs": D73, **(source or {})}
    run(folder, source, {"path": name, "report": False, **(output or {})}, steps, **more)
    return read_raster(folder / name)


@pytest.mark.parametrize(
    "output",
    [{}, {"resolution": 4}, {"resolution": 15}, {"resolution": 37}, {"resolution": 25, "resampling": "average"},
     {"resampling": "cubic"}, {"resolution": [20, 13]}],
)  # fmt: skip
def test_a_tilted_plane_is_right_to_two_millimetres(tmp_path, output):
    write_plane(tmp_path / "in.tif", (130, 300))
    values, x, y = convert(tmp_path, output)
    rim = 2 if output.get("resolution") == 4 else 1  # The source's own outer half cell is that wide.
    assert np.abs(values - expected_heights(x, y))[inner(values, rim)].max() < 0.002
    assert inner(values, rim).mean() > 0.8


def test_bilinear_on_rough_ground_matches_scipy(tmp_path):
    source = read_raster(write_hills(tmp_path / "in.tif"))[0]
    values, x, y = convert(tmp_path)

    def surface(x, y):
        return ndimage.map_coordinates(source, [(72_600 - y) / 10 - 0.5, (x - 44_000) / 10 - 0.5], order=1)

    assert np.abs(values - expected_heights(x, y, surface))[inner(values)].max() < 0.001
    assert np.all(x % 10 == 5) and np.all(y % 10 == 5)


@pytest.mark.parametrize("output", [{}, {"resolution": 23, "compress": "deflate"}, {"resampling": "cubic"}])
def test_the_file_is_the_same_for_any_chunks_and_workers(tmp_path, output):
    write_hills(tmp_path / "in.tif", (600, 900))
    made = set()
    for chunk, workers in ((1, 1), (400, 3), (5000, 2)):
        convert(tmp_path, output, flags=["--chunk-size", chunk, "--workers", workers, "--force"])
        made.add(((tmp_path / "out.tif").read_bytes(), str(lineage_of(tmp_path / "out.tif")["accuracy"])))
    assert len(made) == 1


def test_a_source_too_large_for_one_read_gives_the_same_cells(tmp_path, monkeypatch):
    write_hills(tmp_path / "in.tif")
    whole = convert(tmp_path, {"resolution": 70})[0]
    monkeypatch.setattr("melrica.pipelines.adapters.raster.warp.render._MOST_SOURCE_VALUES", 5000)
    np.testing.assert_array_equal(convert(tmp_path, {"resolution": 70}, flags=["--force"])[0], whole)


def test_heights_alone_keep_the_grid_and_resample_nothing(tmp_path):
    transform = north_up(44_000.123, 72_600.456, 7.77)
    source, x, y = read_raster(write_hills(tmp_path / "in.tif", transform=transform))
    values = convert(tmp_path, steps=TO_EVRF)[0]
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.transform == transform
    assert np.abs(values - MAIN_CHAIN.transform(x, y, source)[2]).max() < 0.0001
    assert lineage_of(tmp_path / "out.tif")["resampling"] is None


@pytest.mark.parametrize("output", [{}, {"resampling": "cubic"}, {"resampling": "nearest"}, {"resolution": 30}])
def test_a_hole_neither_leaks_nor_grows(tmp_path, output):
    source = np.full((60, 80), 100, "float32")
    source[20:31, 30:47] = source[45, 10] = -9999
    write_raster(tmp_path / "in.tif", source, nodata=-9999)
    values, x, y = convert(tmp_path, output)
    start_x, start_y = source_positions(x, y)
    under = ndimage.map_coordinates(source, [(72_600 - start_y) // 10, (start_x - 44_000) // 10], order=0, cval=-9999)
    np.testing.assert_array_equal(np.isnan(values), under == -9999)
    assert np.nanmax(np.abs(values - 99.743)) < 0.001


@pytest.mark.parametrize("resampling", ["bilinear", "cubic", "average"])
def test_coarsening_does_not_alias(tmp_path, resampling):
    x, _ = centres(north_up(), (200, 400))
    write_raster(tmp_path / "in.tif", (100 + 10 * np.sin(2 * np.pi * x / 23)).astype("float32"))
    values = convert(tmp_path, {"resolution": 100, "resampling": resampling})[0]
    assert values[inner(values, 2)].std() < (0.8 if resampling == "average" else 0.15)  # Point samples give 7.


def test_ellipsoidal_heights_lean_as_they_do_for_points(tmp_path):
    def steep(x, y):
        return 2500 + 0.9 * (x - 44_000) - 0.8 * (y - 72_600)

    source = steep(*centres(north_up(), (60, 80)))
    write_raster(tmp_path / "in.tif", source)
    values, x, y = convert(tmp_path, steps=HORIZONTAL, source={"crs": "EPSG:27493+ellipsoidal"})
    keep = inner(values)
    back = transform_coordinates(
        x[keep], y[keep], values[keep], crs="EPSG:3763+ellipsoidal", steps=[{"helmert": {"to": 27493}}]
    )
    assert np.abs(back[2] - steep(*back[:2])).max() < 0.0005


def test_a_wavy_geoid_is_followed_between_lattice_nodes(tmp_path):
    write_height_grid(
        tmp_path / "geoid.tif",
        lambda lon, lat: 50 + 0.3 * np.sin(900 * lon) * np.cos(700 * lat),
        -7.7,
        40.4,
        0.004,
        (50, 50),
    )
    source, x, y = read_raster(write_plane(tmp_path / "in.tif", (300, 300), crs="EPSG:3763"))
    steps = [{"heights": {"to": "ellipsoidal", "grid": str(tmp_path / "geoid.tif")}}]
    values = convert(tmp_path, steps=steps, source={"crs": TM06})[0]
    lon, lat = Transformer.from_crs(3763, 4258, always_xy=True).transform(x, y)
    with rasterio.open(tmp_path / "geoid.tif") as grid:
        undulation = ndimage.map_coordinates(
            grid.read(1).astype(float), [(40.4 - lat) / 0.004, (lon + 7.7) / 0.004], order=1
        )
    assert np.abs(values - source - undulation).max() < 0.0005


def test_cells_beyond_a_grid_follow_outside(tmp_path):
    write_shift_grid(tmp_path / "shift.tif", shape=(29, 9))  # Its eastern edge is at 8° W.
    transform = north_up(-8.02, 40.0, 0.0005)
    write_raster(tmp_path / "in.tif", np.full((40, 80), 100, "float32"), transform, "EPSG:4274")
    steps, source = [{"gridshift": {"to": 4258, "grid": "shift.tif"}}], {"path": "in.tif", "crs": 4274}
    assert "outside: drop" in refusal(tmp_path, source, "out.tif", steps)
    assert not (tmp_path / "out.tif").exists()
    values, x, _ = convert(tmp_path, steps=steps, source=source, outside="drop")
    assert np.isfinite(values).sum() == 40 * 40
    assert x[np.isfinite(values)].max() < -8 + 3 / 3600
    assert [w["count"] for w in lineage_of(tmp_path / "out.tif")["warnings"] if "coverage" in w["code"]] == [40 * 40]


def test_cells_past_the_area_and_above_the_height_limit_are_counted(tmp_path):
    transform = north_up(-6.3, 42.25, 0.0004)
    x, y = centres(transform, (400, 500))
    source = (900 + 2000 * (x + 6.3)).astype("float32")
    write_raster(tmp_path / "in.tif", source, transform, "EPSG:4258")
    assert np.isfinite(convert(tmp_path, steps=TO_EVRF, source={"crs": "EPSG:4258+5780"})[0]).all()
    counts = {w["code"]: w["count"] for w in lineage_of(tmp_path / "out.tif")["warnings"]}
    assert counts["beyond-area-limit"] == ((x > -6.19) | (y > 42.16)).sum()
    assert counts["beyond-height-limit"] == (source > 1000).sum()


def test_the_resampling_error_is_near_the_true_one(tmp_path):
    def waves(x, y):
        return 500 + 20 * np.sin(x / 40) * np.cos(y / 55)

    write_raster(tmp_path / "in.tif", waves(*centres(north_up(), (200, 200))))
    values, x, y = convert(tmp_path)
    true = np.sqrt(np.mean((values - expected_heights(x, y, waves))[inner(values)] ** 2))
    assert lineage_of(tmp_path / "out.tif")["accuracy"]["vertical"]["shares"][-1]["rmse"] == pytest.approx(
        true, rel=0.1
    )


def test_bounds_and_like_fix_the_grid(tmp_path):
    write_plane(tmp_path / "in.tif")
    values, x, y = convert(tmp_path, {"bounds": [44_103, 72_207, 44_403, 72_407], "resolution": 20})
    assert values.shape == (10, 15) and (x[0, 0], y[0, 0]) == (44_113, 72_397)
    np.testing.assert_array_equal(convert(tmp_path, {"like": "out.tif"}, name="like.tif")[0], values)
    source = {"path": "in.tif", "crs": D73}
    assert "does not touch" in refusal(tmp_path, source, {"path": "far.tif", "bounds": [0, 0, 100, 100]})
    assert "is not in" in refusal(tmp_path, source, {"path": "far.tif", "like": "in.tif"})
    assert "metres" in refusal(tmp_path, source, {"path": "far.tif", "resolution": 0.0001})


@pytest.mark.parametrize(
    "transform",
    [
        Affine(10, 0, 44_000, 0, 10, 72_000),
        Affine(8, -6, 44_000, -6, -8, 72_600),
        Affine(-10, 0, 44_800, 0, -10, 72_600),
    ],
    ids=["south-up", "rotated", "mirrored"],
)
def test_any_orientation_gives_the_same_surface(tmp_path, transform):
    write_plane(tmp_path / "in.tif", transform=transform)
    values, x, y = convert(tmp_path)
    assert np.abs(values - expected_heights(x, y))[inner(values)].max() < 0.002
    assert np.isfinite(values).sum() == pytest.approx(60 * 80, rel=0.005)


def test_degrees_from_0_to_360_to_metres(tmp_path):
    transform = north_up(352.0, 40.0, 1 / 3600)
    lon, lat = centres(transform, (300, 300))
    write_raster(tmp_path / "in.tif", 9000 * (lon - 352) + 4000 * (40 - lat), transform, "EPSG:4258")
    values, x, y = convert(tmp_path, steps=[{"project": {"to": 3763}}], source={"crs": None})
    lon, lat = Transformer.from_crs(3763, 4258, always_xy=True).transform(x, y)
    assert np.abs(values - 9000 * (lon + 8) - 4000 * (40 - lat))[inner(values)].max() < 0.0002
    assert x[0, 1] - x[0, 0] == 31


def test_real_dems(tmp_path, shared):
    lisbon = shared / "dem" / "dem_lisbon.tif"
    source = read_raster(lisbon)[0]
    values = convert(tmp_path, steps=TO_EVRF, source={"path": lisbon, "crs": TM06})[0]
    np.testing.assert_array_equal(np.isnan(values), np.isnan(source))
    assert np.nanmax(np.abs(values - source + 0.2368)) < 0.001
    srtm = {"path": shared / "dem" / "N38W010.SRTMGL1.hgt.zip", "crs": "EPSG:4326+5780"}
    values = convert(tmp_path, {"resolution": 30, "bounds": [-130_000, -102_000, -105_000, -96_000]}, source=srtm)[0]
    assert 480 < values.max() < 530  # The Sintra hills.
    assert values[0, 0] == pytest.approx(-0.2346, abs=0.001)  # The sea, which is 0.
