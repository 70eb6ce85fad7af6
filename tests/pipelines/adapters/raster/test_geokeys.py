import numpy as np
import pyproj
import pytest

from melrica.pipelines.adapters.raster.read.geokeys import geokeys_of
from melrica.pipelines.adapters.raster.read_back import crs_in

from support.rasters import write_raster

CELLS = np.ones((2, 2), "float32")


@pytest.mark.parametrize("form", [{}, {"bigtiff": "yes"}, {"endianness": "big"}])
def test_files_that_differ_in_one_key_or_number_are_each_read_back_as_their_own(tmp_path, form):
    own = "+proj=tmerc +lon_0={} +ellps=GRS80".format
    for crs in ["EPSG:3763+5621", "EPSG:3763+5780", own(-8), own(-8.5)] * 2:
        path = write_raster(tmp_path / "a.tif", CELLS, crs=crs, **form)
        assert geokeys_of(path)
        assert pyproj.CRS(crs_in(path)).equals(crs)


def test_a_sidecar_counts_though_the_keys_have_been_seen(tmp_path):
    path = write_raster(tmp_path / "a.tif", CELLS, crs="EPSG:3763")
    assert pyproj.CRS(crs_in(path)).to_epsg() == 3763
    (tmp_path / "a.tif.aux.xml").write_text("<PAMDataset><SRS>EPSG:27493</SRS></PAMDataset>")
    assert pyproj.CRS(crs_in(path)).to_epsg() == 27493
