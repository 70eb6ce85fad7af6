"""Cells so coarse that a shift grid's kinks take a node at nearly every one."""

import numpy as np
import pytest
import rasterio
from rasterio import Affine

from melrica.pipelines import transform_coordinates

from support.rasters import centres, write_height_grid, write_raster, write_shift_grid
from support.runs import run

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")


def test_every_cell_is_within_a_millimetre_and_a_hole_takes_just_its_own_in_any_chunks(tmp_path):
    """The DEM rises a metre for each metre east, so an error of position is as large an error of height."""
    random = np.random.default_rng(0)

    def roughen(offsets):
        offsets += random.normal(0, 0.01, offsets.shape).astype("float32")
        offsets[:, 13, 8] = -9999

    shift = write_shift_grid(tmp_path / "shift.tif", edit=roughen)
    geoid = write_height_grid(tmp_path / "geoid.tif", lambda lon, lat: 52 + random.normal(0, 0.3, lon.shape))
    transform, shape = Affine(10, 0, 29_000, 0, -200, 60_000), (600, 500)
    write_raster(tmp_path / "in.tif", centres(transform, shape)[0] - 29_000.0, transform, "EPSG:27493")
    horizontal = [{"gridshift": {"to": 4258, "grid": str(shift)}}, {"project": {"to": 3763}}]
    back = [{"gridshift": {"to": 4274, "grid": str(shift)}}, {"project": {"to": 27493}}]
    source = {"path": "in.tif", "crs": "EPSG:27493+5780"}
    for steps in (horizontal, [*horizontal, {"heights": {"to": "ellipsoidal", "grid": str(geoid)}}]):
        results = []
        for size in (256, 1024):
            output = {"path": f"{len(steps)}-{size}.tif", "report": False, "resolution": [10, 200]}
            run(tmp_path, source, output, steps, flags=["--chunk-size", size], outside="drop")
            with rasterio.open(tmp_path / output["path"]) as file:
                results.append(file.read(1, masked=True).filled(np.nan))
                wanted = centres(file.transform, file.shape)
        np.testing.assert_array_equal(*results)
        x, y = transform_coordinates(*wanted, crs=3763, steps=back, outside="drop")
        heights = transform_coordinates(x, y, x - 29_000, crs=source["crs"], steps=steps, outside="drop")[2]
        within = (abs(x - 31_500) < 2480) & (abs(y) < 59_700)
        assert np.isnan(x).mean() > 0.1 and within.mean() > 0.3
        assert np.isnan(results[0][np.isnan(x)]).all()
        np.testing.assert_allclose(results[0][within], heights[within], rtol=0, atol=0.0013)
