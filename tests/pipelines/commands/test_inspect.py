import json

import fiona
import pytest
import rasterio

from support.metadata_samples import SOURCE_CRS, run_dem, run_gravity, write_dem
from support.runs import melrica, run


def inspected(*arguments):
    result = melrica("inspect", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_a_raster_gives_its_grid_bands_and_crs(tmp_path):
    found = inspected(write_dem(tmp_path / "dem.tif"))
    (layer,) = found["layers"]
    assert layer["crs"]["label"] == SOURCE_CRS
    assert layer["grid"] == {"columns": 40, "rows": 30, "resolution": [25, 25]}
    assert [(band["type"], band["nodata"]) for band in layer["bands"]] == [("float32", -9999)]
    assert layer["bounds"] == [40_000, 69_250, 41_000, 70_000]
    assert found["lineage"] is None


def test_a_nodata_of_nan_is_still_json(tmp_path):
    with rasterio.open(write_dem(tmp_path / "dem.tif"), "r+") as raster:
        raster.nodata = float("nan")
    assert inspected(tmp_path / "dem.tif")["layers"][0]["bands"][0]["nodata"] == "nan"


def test_a_shapefile_gives_field_widths_and_a_missing_crs_is_only_reported(tmp_path):
    schema = {"geometry": "3D Point", "properties": {"name\x1b[2J": "str:12", "cota": "float:9.2"}}
    with fiona.open(tmp_path / "spots.shp", "w", "ESRI Shapefile", schema) as layer:
        point = {"type": "Point", "coordinates": (40_000, 70_000, 5)}
        layer.write({"geometry": point, "properties": {"name\x1b[2J": "Torre", "cota": 5.0}})
    found = inspected(tmp_path / "spots.shp")
    assert found["layers"][0]["crs"] is None
    assert any("has no CRS" in remark["message"] for remark in found["remarks"])
    printed = melrica("inspect", tmp_path / "spots.shp", "--crs", "27493").stdout
    for expected in ("EPSG:27493", "Point Z", r"name\x1b[2J: text(12)", "cota: real(9.2)"):
        assert expected in printed


def test_an_output_shows_how_it_was_made(tmp_path):
    printed = melrica("inspect", run_dem(tmp_path)).stdout
    for expected in ("EPSG:3763+5621", "from dem.tif", "Datum 73 to ETRS89", "horizontal 0.45 m from the conversion"):
        assert expected in printed


def test_a_table_takes_its_crs_from_its_lineage_until_it_is_changed(tmp_path):
    (tmp_path / "marks.csv").write_text("x,y,z\n100.5,200.5,30\n400.5,500.5,60\n")
    run(tmp_path, {"path": "marks.csv", "crs": SOURCE_CRS}, {"path": "out.csv", "report": False})
    output = tmp_path / "out.csv"
    assert inspected(output)["layers"][0]["crs"]["label"] == "EPSG:3763+5621"
    output.write_text("x,y,z\n1.5,2.5,3\n")
    found = inspected(output)
    assert found["lineage"] is None and "stale-lineage" in [remark["code"] for remark in found["remarks"]]


def test_a_table_whose_columns_are_unclear_is_still_shown(tmp_path):
    (tmp_path / "marks.csv").write_text("first,second\n1.5,2.5\n")
    found = inspected(tmp_path / "marks.csv")
    assert (found["layers"][0]["count"], found["layers"][0]["columns"]) == (1, ["first", "second"])
    assert any("input.columns" in remark["message"] for remark in found["remarks"])


def test_each_variable_of_a_netcdf_file_is_a_layer(tmp_path):
    layers = inspected(run_gravity(tmp_path, "normal.nc"))["layers"]
    assert [layer["crs"]["horizontal"] for layer in layers] == ["EPSG:3763"] * 3


def test_a_missing_file_is_an_error(tmp_path):
    result = melrica("inspect", tmp_path / "absent.tif")
    assert result.exit_code == 1 and "absent.tif" in result.output
