"""Inputs whose kind their name does not tell."""

import geopandas
import numpy as np
import pytest
import rasterio

from support.rasters import write_raster
from support.runs import refusal, run


@pytest.mark.parametrize(("name", "driver"), [("dem.dat", "ENVI"), ("dem.txt", "AAIGrid")])
def test_a_raster_with_a_tables_suffix(tmp_path, name, driver):
    write_raster(tmp_path / name, np.full((4, 5), 100, "float32"), driver=driver)
    run(tmp_path, {"path": name, "crs": "EPSG:27493+5780"}, "out.tif", [{"heights": {"to": 5730}}])
    with rasterio.open(tmp_path / "out.tif") as output:
        assert output.read(1) == pytest.approx(np.full((4, 5), 99.685))


def test_a_point_layer_brings_its_own_gravity(tmp_path):
    points = geopandas.points_from_xy([-8.0, -8.1], [40.0, 40.1], [1000.0, 1000.0])
    frame = geopandas.GeoDataFrame({"g": [979870.0, 979880.0]}, geometry=points, crs="EPSG:4258+5780")
    frame.to_file(tmp_path / "in.gpkg")
    run(tmp_path, "in.gpkg", "out.gpkg", ["normal_heights"])
    # The Bouguer anomaly is 979870 + 196.7 − 980169.8 mGal, which times H over gravity is −0.105 m.
    assert geopandas.read_file(tmp_path / "out.gpkg").geometry.z[0] == pytest.approx(999.895, abs=0.001)
    frame[["geometry"]].to_file(tmp_path / "bare.gpkg")
    assert "stations" in refusal(tmp_path, "bare.gpkg", "other.gpkg", ["normal_heights"])
    frame.set_geometry(points.shortest_line(points[::-1]).force_3d(5)).to_file(tmp_path / "lines.gpkg")
    assert "stations" in refusal(tmp_path, "lines.gpkg", "other.gpkg", ["normal_heights"])
