"""LERC is lossy unless it is told otherwise, and has ways of its own with NaN and alpha."""

import shutil
import subprocess

import numpy as np
import pytest
import rasterio

from support.rasters import TM06, TO_EVRF, write_raster
from support.runs import refusal, run

SHAPE = (270, 300)
STAY = [{"project": {"to": 3763}}]


def heights(dtype="float32", bands=1, void=np.nan):
    """Noise to the last bit, with a hole in one band, and one block that is all empty."""
    values = np.random.default_rng(0).uniform(0, 2000, (bands, *SHAPE)).astype(dtype)
    values[0, 5:40, 7:90] = values[:, 256:, 256:] = void
    return values


def picture():
    values = np.random.default_rng(0).integers(0, 256, (4, *SHAPE), "uint8")
    values[3] = 255
    values[:, values[0] < 99] = 0
    return values


def out(name="out.tif", compress="lerc_zstd", **keys):
    return {"path": name, "compress": compress, "report": False, **keys}


@pytest.mark.parametrize(
    ("values", "options", "output"),
    [
        (heights(void=-9999), {"nodata": -9999}, out(compress="lerc")),
        (heights(void=-9999), {"nodata": -9999}, out(profile="cog")),
        (heights(), {"nodata": np.nan}, out()),
        (heights("float64"), {"nodata": np.nan}, out(compress="lerc", profile="cog")),
        (heights(bands=3), {"nodata": np.nan}, out()),
        (heights("int16", 2, -5), {"nodata": -5}, out(profile="cog")),
        (picture(), {"photometric": "rgb", "alpha": "yes"}, out(profile="cog")),
    ],
)
def test_every_bit_is_kept(tmp_path, values, options, output):
    write_raster(tmp_path / "in.tif", values, crs="EPSG:3763", **options)
    run(tmp_path, "in.tif", output, STAY)
    with rasterio.open(tmp_path / "out.tif") as file:
        structure = file.tags(ns="IMAGE_STRUCTURE")
        assert file.read().tobytes() == values.tobytes()
        np.testing.assert_equal(file.nodata, options.get("nodata"))
    assert structure["COMPRESSION"] == output["compress"].upper()
    assert (structure.get("LAYOUT") == "COG") == ("profile" in output)
    if shutil.which("gdal_translate"):  # Often an older GDAL than rasterio's.
        command = ["gdal_translate", "-of", "ENVI", "-co", "INTERLEAVE=BSQ", "out.tif", "out.raw"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        assert (tmp_path / "out.raw").read_bytes() == values.tobytes()


def test_the_file_is_the_same_for_any_chunk_size(tmp_path):
    write_raster(tmp_path / "in.tif", heights(bands=2), crs="EPSG:3763")
    made = set()
    for size in (256, 512):
        run(tmp_path, "in.tif", out(), STAY, flags=("--force", "--chunk-size", size))
        made.add((tmp_path / "out.tif").read_bytes())
    assert len(made) == 1


def test_tiles_hold_the_same_heights_as_a_plain_file(tmp_path):
    source = {"path": write_raster(tmp_path / "in.tif", heights(), crs="EPSG:3763"), "crs": TM06}
    run(tmp_path, source, out("plain.tif", "none"), TO_EVRF)
    run(tmp_path, source, out("out.vrt", tile_size=256), TO_EVRF)
    with rasterio.open(tmp_path / "plain.tif") as plain, rasterio.open(tmp_path / "out.vrt") as tiled:
        assert tiled.read().tobytes() == plain.read().tobytes()


@pytest.mark.parametrize(
    ("values", "options", "output", "words"),
    [
        (heights("int64", 2, 0), {}, out(), "64-bit"),
        (heights(bands=2), {}, out(profile="cog"), "several bands"),
        (heights(), {}, out("out.nc"), "no compression but deflate"),
    ],
)
def test_what_it_cannot_hold_is_refused(tmp_path, values, options, output, words):
    write_raster(tmp_path / "in.tif", values, crs="EPSG:3763", **options)
    assert words in refusal(tmp_path, "in.tif", output, STAY)


def test_inspire_forbids_it(tmp_path):
    source = {"path": write_raster(tmp_path / "in.tif", heights(), crs="EPSG:3763"), "crs": TM06}
    steps = [*TO_EVRF, {"project": {"to": 3041}}]
    assert "forbids lerc" in refusal(tmp_path, source, out(compress="lerc", profile="inspire"), steps)
