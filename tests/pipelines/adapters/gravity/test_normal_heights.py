from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from pyproj import CRS, Transformer

from support.runs import lineage_of, refusal, run
from support.synthetic_gravity import (
    anomaly_at,
    cell_centres,
    codes,
    stations,
    true_normal_height,
    write_dem,
    write_stations,
)

COLORADO = Path(__file__).parents[4] / "data" / "colorado_stations.dat"
STATIONS = {"path": "stations.csv", "crs": "EPSG:4258+5780"}


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def from_stations(**options):
    return [{"normal_heights": {"stations": STATIONS, **options}}]


@pytest.fixture
def folder(tmp_path):
    write_stations(tmp_path / "stations.csv", *stations())
    write_dem(tmp_path / "dem.tif")
    return tmp_path


@pytest.mark.parametrize(
    ("method", "column", "tolerance"),
    [("rigorous", "normal_height_m", 2e-4), ("nicacio2018", "published_normal_height_m", 1e-8)],
)
@pytest.mark.parametrize("headerless", [False, True])
def test_all_colorado_stations(shared, tmp_path, method, column, tolerance, headerless):
    control = shared / "control" / "colorado_normal_heights.csv"
    columns = {"x": "longitude", "y": "latitude", "z": "height_m", "gravity": "gravity_mgal"}
    source = {"path": COLORADO} if headerless else {"path": control, "columns": columns}
    run(tmp_path, {**source, "crs": "EPSG:4269"}, "out.csv", [{"normal_heights": {"method": method}}])
    assert read(tmp_path / "out.csv")["normal_height"] == pytest.approx(read(control)[column], abs=tolerance)


def test_the_published_method_warns_and_has_no_accuracy(tmp_path):
    steps = [{"normal_heights": {"method": "nicacio2018"}}]
    result = run(tmp_path, {"path": COLORADO, "crs": "EPSG:4269"}, "out.csv", steps)
    assert read(tmp_path / "out.csv")["normal_height"][0] == pytest.approx(2221.6760531618, abs=1e-8)
    lineage = lineage_of(tmp_path / "out.csv")
    assert "opposite sign" in result.output and "nicacio2018-sign" in codes(lineage)
    assert lineage["accuracy"]["vertical"]["total"] is None


def test_feet_come_out_as_metres(tmp_path):
    (tmp_path / "in.csv").write_text(f"lon,lat,H,g\n253.05167,37.065,{2221.10 * 3937 / 1200},979220.342\n")
    run(tmp_path, {"path": "in.csv", "crs": "EPSG:4269+6360"}, "out.csv", [{"normal_heights": {}}])
    row = read(tmp_path / "out.csv")
    assert (row["normal_height"], row["geopotential_number"]) == pytest.approx((2220.5235, 21751.5547), abs=2e-4)
    assert row["bouguer_anomaly"] == pytest.approx(-254, abs=0.1)


def test_gravity_that_does_not_suit_the_latitude_is_flagged(tmp_path):
    (tmp_path / "in.csv").write_text("lon,lat,H,g\n40,-8,1000,980000\n")
    assert (
        "check those columns"
        in run(tmp_path, {"path": "in.csv", "crs": 4326}, "out.csv", [{"normal_heights": {}}]).output
    )


@pytest.mark.parametrize(
    ("crs", "words"),
    [
        ("EPSG:4937", "ellipsoidal"),
        ("EPSG:4258+5621", "normal heights already"),
        ("EPSG:4258+5720", "normal heights already"),
        ("EPSG:4258+5715", "depths"),
    ],
)
def test_heights_that_are_not_orthometric_are_refused(folder, crs, words):
    assert words in refusal(folder, {**STATIONS, "crs": crs}, "out.csv", [{"normal_heights": {}}])


def test_a_dem_gets_normal_heights_that_cannot_be_corrected_again(folder):
    run(folder, "dem.tif", "out.tif", from_stations())
    with rasterio.open(folder / "out.tif") as out, rasterio.open(folder / "dem.tif") as dem:
        lon, lat = cell_centres(dem)
        assert out.read(1) == pytest.approx(true_normal_height(lat, dem.read(1), anomaly_at(lon, lat)), abs=1e-3)
        vertical = CRS(out.crs.to_wkt()).sub_crs_list[1]
    assert vertical.name == "Normal height on Cascais" and vertical.to_epsg(50) != 5780
    lineage = lineage_of(folder / "out.tif")
    assert lineage["steps"][0]["parameters"]["cross_validation"]["rms_mgal"] < 0.5
    assert ("stations.csv", "stations") in [(file["path"], file["role"]) for file in lineage["sources"]]
    (folder / "out.tif.lineage.json").unlink()
    assert "normal heights already" in refusal(folder, "out.tif", "again.tif", from_stations())


def test_stations_on_another_datum_are_put_in_place(folder):
    lon, lat, height, gravity = stations()
    lisboa = Transformer.from_pipeline("EPSG:1997").transform(lat, lon, direction="INVERSE")
    x, y = Transformer.from_crs(4207, 20790).transform(*lisboa)
    write_stations(folder / "old.csv", x, y, height, gravity)
    write_stations(folder / "spots.csv", *(spots := stations(20, seed=9, half=0.15)))
    old = {"path": "old.csv", "crs": "EPSG:20790", "columns": {"x": 2, "y": 3, "z": 4, "gravity": 5}}
    run(folder, {**STATIONS, "path": "spots.csv"}, "out.csv", from_stations(stations=old))
    # Left where their own coordinates say, 200 m away, they would be 0.5 mGal off.
    assert read(folder / "out.csv")["bouguer_anomaly"] == pytest.approx(anomaly_at(*spots[:2]), abs=0.05)
    assert {"lookup-position", "own-gravity-unused"} <= codes(lineage_of(folder / "out.csv"))


def test_a_vector_layer_with_stations_given_by_path_alone(folder):
    lon, lat, height, _ = stations(10, seed=3, half=0.15)
    line = shapely.to_wkb([shapely.linestrings(lon, lat, height)])
    pyogrio.raw.write(folder / "in.gpkg", line, [], [], geometry_type="LineString Z", crs="EPSG:4258+5780")
    run(folder, "in.gpkg", "out.gpkg", from_stations(stations="stations.csv"))
    meta, _, written, _ = pyogrio.raw.read(folder / "out.gpkg")
    z = shapely.get_coordinates(shapely.from_wkb(written), include_z=True)[:, 2]
    assert z == pytest.approx(true_normal_height(lat, height, anomaly_at(lon, lat)), abs=5e-4)
    assert "Normal height on Cascais" in meta["crs"]
    assert "stations-crs-assumed" in codes(lineage_of(folder / "out.gpkg"))


def test_beyond_max_distance_cells_are_nodata_and_rows_are_an_error(folder):
    run(folder, "dem.tif", "out.tif", from_stations(max_distance=1500))
    with rasterio.open(folder / "out.tif") as out:
        assert 0.3 < out.read(1, masked=True).mask.mean() < 0.6
    (folder / "far.csv").write_text("lon,lat,H\n-7.6,40.3,900\n-7.6,41.5,900\n")
    assert "max_distance" in refusal(folder, {**STATIONS, "path": "far.csv"}, "out.csv", from_stations())


@pytest.mark.parametrize("west", [-100_000, 30_000])
def test_a_dem_with_no_cell_in_reach_is_refused(folder, west):
    write_dem(folder / "dem.tif", west=west)
    assert "max_distance" in refusal(folder, "dem.tif", "out.tif", from_stations(max_distance=0.01))
    assert not (folder / "out.tif").exists()


def test_bad_stations_are_refused_by_name(folder):
    assert "give a table of `stations:`" in refusal(folder, "dem.tif", "out.tif", [{"normal_heights": {}}]).lower()
    assert "absent.csv cannot be read" in refusal(folder, "dem.tif", "out.tif", from_stations(stations="absent.csv"))
    lon, lat, height, gravity = stations()
    write_stations(folder / "stations.csv", lat, lon, height, gravity)
    assert "x is the longitude" in refusal(folder, "dem.tif", "out.tif", from_stations(stations="stations.csv"))
    write_stations(folder / "stations.csv", lon * 1e3, lat * 1e3, height, gravity)
    assert "stations.crs" in refusal(folder, "dem.tif", "out.tif", from_stations(stations="stations.csv"))
    write_stations(folder / "stations.csv", *stations(3))
    assert "too few gravity stations" in refusal(folder, "dem.tif", "out.tif", from_stations())


def test_the_full_route_to_evrf2007_is_marked_as_not_official(folder):
    run(folder, "dem.tif", "out.tif", [*from_stations(), {"heights": {"to": "EPSG:5621"}}])
    with rasterio.open(folder / "out.tif") as out, rasterio.open(folder / "dem.tif") as dem:
        lon, lat = cell_centres(dem)
        normal = true_normal_height(lat, dem.read(1), anomaly_at(lon, lat))
        # The published offset, with its two slopes in metres a degree.
        offset = -0.25 - 0.00807 * (lat - 39.7833) - 0.00495 * (lon + 8.2167)
        assert out.read(1) == pytest.approx(normal + offset, abs=1e-3)
    lineage = lineage_of(folder / "out.tif")
    assert not lineage["steps"][-1]["official"] and "unofficial-route" in codes(lineage)
