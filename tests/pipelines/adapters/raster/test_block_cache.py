"""Reading through the cache of decoded blocks gives the file's own cells, and decodes each block once."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from melrica.pipelines.adapters.raster.block_cache import read_through_cache
from melrica.pipelines.adapters.raster.geobox import Window

from support.rasters import D73, read_raster, write_hills
from support.runs import run

CELLS = np.arange(2 * 50 * 70).reshape(2, 50, 70)
WHOLE = Window(0, 0, 50, 70)


def spans(end):
    return st.lists(st.integers(0, end), min_size=2, max_size=2, unique=True).map(sorted)


@given(st.lists(st.tuples(spans(50), spans(70)), min_size=1, max_size=5))
def test_any_windows_come_out_as_they_are_and_no_run_is_read_twice(ranges):
    asked, key = [], object()

    def read(run):
        asked.append(run)
        return CELLS[:, *run.within(WHOLE)].copy()

    for (top, bottom), (left, right) in ranges:
        found = read_through_cache(key, WHOLE, (16, 32), Window(top, left, bottom, right), read)
        np.testing.assert_array_equal(found, CELLS[:, top:bottom, left:right])
        found.fill(-1)
    assert len(asked) == len(set(asked))


def test_a_compressed_file_that_is_replaced_is_decoded_anew(tmp_path):
    for seed in (1, 2):
        write_hills(tmp_path / "plain.tif", seed=seed)
        write_hills(tmp_path / "packed.tif", seed=seed, compress="deflate", tiled=True)
        for name in ("plain", "packed"):
            output = {"path": f"out/{name}.vrt", "tile_size": 256, "report": False}
            run(tmp_path, {"path": f"{name}.tif", "crs": D73}, output)
        np.testing.assert_array_equal(*(read_raster(tmp_path / "out" / f"{name}.vrt") for name in ("plain", "packed")))
