"""Tiles in as one surface, and tiles out."""

import numpy as np
import pytest

from support.rasters import D73, north_up, read_raster, write_hills, write_raster
from support.runs import lineage_of, melrica, refusal, run

MOSAIC = {"path": "tiles/*.tif", "crs": D73, "mosaic": True}


@pytest.fixture
def uncut(tmp_path):
    """The result for a whole DEM, which also lies cut in four under `tiles`."""
    whole = read_raster(write_hills(tmp_path / "in.tif", (400, 500)))[0].astype("float32")
    for name, (top, bottom, left, right) in zip(
        "dcba", [(0, 150, 0, 270), (0, 150, 270, 500), (150, 400, 0, 270), (150, 400, 270, 500)], strict=True
    ):
        write_raster(
            tmp_path / "tiles" / f"{name}.tif",
            whole[top:bottom, left:right],
            north_up(44_000 + 10 * left, 72_600 - 10 * top),
        )
    run(tmp_path, {"path": "in.tif", "crs": D73}, {"path": "uncut.tif", "report": False})
    return read_raster(tmp_path / "uncut.tif")


def test_a_mosaic_is_the_uncut_dem_bit_for_bit(tmp_path, uncut):
    run(tmp_path, MOSAIC, "out.tif")
    np.testing.assert_array_equal(read_raster(tmp_path / "out.tif"), uncut)
    assert len(lineage_of(tmp_path / "out.tif")["sources"]) == 4


def test_tiles_and_their_vrt_are_the_same_again(tmp_path, uncut):
    run(tmp_path, MOSAIC, {"path": "out/dem.tif", "tile_size": 100})
    assert len(list((tmp_path / "out" / "dem_tiles").iterdir())) > 16
    run(tmp_path, MOSAIC, {"path": "out/dem.vrt", "tile_size": 300})
    np.testing.assert_array_equal(read_raster(tmp_path / "out" / "dem.vrt"), uncut)
    assert len(list((tmp_path / "out" / "dem_tiles").iterdir())) == 4
    assert melrica("verify", tmp_path / "out" / "dem.vrt").exit_code == 0
    (tmp_path / "out" / "dem_tiles" / "notes.txt").write_text("mine")
    assert "notes.txt" in refusal(tmp_path, MOSAIC, {"path": "out/dem.vrt", "tile_size": 200})


def test_a_missing_tile_is_a_hole_and_makes_a_rerun_work(tmp_path, uncut):
    run(tmp_path, MOSAIC, "out.tif")
    (tmp_path / "tiles" / "a.tif").unlink()
    run(tmp_path, MOSAIC, "out.tif")
    assert np.isfinite(read_raster(tmp_path / "out.tif")[0]).sum() == 400 * 500 - 250 * 230


@pytest.mark.parametrize(
    ("transform", "crs", "words"),
    [
        (north_up(49_003), "EPSG:27493", "line up"),
        (north_up(49_000), "EPSG:3763", "same CRS"),
        (north_up(48_950), "EPSG:27493", "differs"),
    ],
)
def test_tiles_that_are_not_one_surface_are_refused(tmp_path, uncut, transform, crs, words):
    write_raster(tmp_path / "tiles" / "odd.tif", np.zeros((10, 10), "float32"), transform, crs)
    message = refusal(tmp_path, MOSAIC, "out.tif")
    assert words in message and "odd.tif" in message
