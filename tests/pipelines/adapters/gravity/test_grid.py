import numpy as np
import pytest
import rasterio
from pyproj import Geod

from support.runs import lineage_of, melrica, refusal, run
from support.synthetic_gravity import (
    anomaly_at,
    cell_centres,
    codes,
    observed_gravity,
    stations,
    terrain_at,
    true_normal_height,
    write_dem,
    write_stations,
)

STATIONS = {"path": "stations.csv", "crs": "EPSG:4258+5780"}
OUT = {"path": "out.tif", "report": False}
ON_DEM = {"grid": {"dem": "dem.tif"}}


@pytest.fixture
def folder(tmp_path):
    write_stations(tmp_path / "stations.csv", *stations())
    write_dem(tmp_path / "dem.tif")
    return tmp_path


def gridded(folder, *steps, source=STATIONS, flags=(), **more):
    """The bands, the cells' longitudes and latitudes, and the lineage."""
    run(folder, source, OUT, list(steps), ("--force", *flags), **more)
    with rasterio.open(folder / "out.tif") as out:
        return out.read(masked=True).filled(np.nan).astype(float), *cell_centres(out), lineage_of(out.name)


def test_a_known_field_is_recovered_within_two_millimetres(folder):
    lon, lat, height, gravity = stations()
    write_stations(folder / "stations.csv", lon, lat, height, gravity + np.random.default_rng(2).normal(0, 0.3, 300))
    (normal, separation, error), lon, lat, lineage = gridded(folder, ON_DEM)
    height = terrain_at(lon, lat)
    truth = true_normal_height(lat, height, anomaly_at(lon, lat))
    assert normal == pytest.approx(truth, abs=0.002)
    assert separation == pytest.approx(truth - height, abs=0.002)
    assert np.median(error / height) == pytest.approx(0.33 / 980_000, rel=0.2)
    assert np.mean(np.abs(normal - truth) < 2 * error) > 0.95
    # No prediction can beat the noise of the station left out, and a smooth field should add little.
    assert 0.3 < lineage["statistics"]["cross_validation"]["anomaly_rms_mgal"] < 1.5 * 0.3
    assert lineage["layers"][0]["crs"]["label"] == "EPSG:3763 + Normal height on Cascais"
    assert {file["role"] for file in lineage["sources"]} == {"input", "dem"}
    assert "Orthometric heights of dem.tif" in lineage["accuracy"]["vertical"]["leaves_out"]


def test_a_cell_agrees_with_the_station_that_shares_its_height(folder):
    with rasterio.open(folder / "dem.tif") as dem:
        lon, lat, height = (array[2::5, 2::5].ravel() for array in (*cell_centres(dem), dem.read(1).astype(float)))
    write_stations(folder / "stations.csv", lon, lat, height, observed_gravity(lat, height, anomaly_at(lon, lat)))
    run(folder, STATIONS, "own.csv", [{"normal_heights": {}}])
    own = np.loadtxt(folder / "own.csv", delimiter=",", skiprows=1, usecols=5)
    assert gridded(folder, ON_DEM)[0][0, 2::5, 2::5].ravel() == pytest.approx(own, abs=2e-4)


@pytest.mark.parametrize("name", ["out.tif", "out.nc"])
def test_chunks_and_workers_change_no_byte(folder, name):
    steps = [{"grid": {"dem": "dem.tif", "resolution": [50, 110], "max_distance": 800}}]
    written = []
    for flags in (("--workers", 1), ("--workers", 2, "--chunk-size", 64, "--force")):
        run(folder, STATIONS, {**OUT, "path": name}, steps, flags)
        written.append((folder / name).read_bytes())
    assert written[0] == written[1]
    shares = lineage_of(folder / name)["accuracy"]["vertical"]["shares"]
    assert shares[-1]["kind"] == "resampling" and shares[-1]["rmse"] > 1


def test_steps_before_change_nothing_and_steps_after_change_the_first_band(folder):
    plain = gridded(folder, ON_DEM)[0]
    assert np.array_equal(gridded(folder, {"normal_heights": {}}, ON_DEM)[0], plain)
    published = gridded(folder, {"normal_heights": {"method": "nicacio2018"}}, ON_DEM)
    assert published[0][1] == pytest.approx(-plain[1], abs=0.002)
    assert "nicacio2018-sign" in codes(published[3])
    evrf, *_, lineage = gridded(folder, ON_DEM, {"heights": {"to": "EPSG:5621"}})
    assert evrf[0] - plain[0] == pytest.approx(-0.257, abs=0.003)
    assert np.array_equal(evrf[1:], plain[1:])
    assert "unofficial-route" in codes(lineage)


def test_the_stated_accuracy_of_the_dem_enters_the_error(folder):
    bands, *_, lineage = gridded(folder, {"grid": {"dem": {"path": "dem.tif", "accuracy": {"vertical": 0.5}}}})
    assert bands[2] == pytest.approx(0.5, abs=1e-4)
    assert lineage["accuracy"]["vertical"]["total"] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("source", ["EPSG:4258+5780", "EPSG:4274+5780"])
def test_a_dem_on_another_datum_lands_where_its_own_conversion_does(folder, source):
    write_dem(folder / "dem.tif", crs="EPSG:27493+5780")
    to_etrs = {"helmert": {"to": "EPSG:3763"}}
    run(folder, "dem.tif", "moved.tif", [to_etrs])
    bands, *_, lineage = gridded(folder, to_etrs, ON_DEM, source={**STATIONS, "crs": source})
    with rasterio.open(folder / "moved.tif") as moved:
        expected = moved.read(1, masked=True).filled(np.nan)
    assert bands[0] - bands[1] == pytest.approx(expected, abs=1e-3, nan_ok=True)
    assert "dem-moved" in codes(lineage)


def test_without_a_dem_the_far_larger_error_is_shown(folder):
    step = {"grid": {"crs": 3763, "resolution": 500, "bounds": [30_000, 55_000, 60_000, 85_000]}}
    (normal, _, error), lon, lat, lineage = gridded(folder, step)
    misses = normal - true_normal_height(lat, terrain_at(lon, lat), anomaly_at(lon, lat))
    stated = lineage["statistics"]["cross_validation"]["normal_height_rms_m"]
    assert stated > 20 and 0.4 < np.sqrt(np.mean(misses**2)) / stated < 1.5
    assert np.mean(np.abs(misses) < 2 * error) > 0.9
    assert "terrain-interpolated" in codes(lineage)
    assert "0.1" in refusal(folder, STATIONS, OUT | {"path": "b.tif"}, [step], require={"vertical": 0.1})


def test_cells_beyond_max_distance_are_nodata_even_across_the_antimeridian(tmp_path):
    lon, lat, height, _ = stations(40)
    lon, lat = (lon + 7.6) % 360 - 180, lat - 57
    write_stations(tmp_path / "stations.csv", lon, lat, height, observed_gravity(lat, height, 10 * (lat + 17)))
    step = {"grid": {"resolution": 0.02, "max_distance": 4000}}
    bands, x, y, _ = gridded(tmp_path, step, source={**STATIONS, "crs": 4326})
    apart = Geod(ellps="WGS84").inv(*np.broadcast_arrays(x[..., None], y[..., None], lon, lat))[2]
    assert x.shape[1] < 30
    assert all(np.array_equal(np.isnan(band), apart.min(axis=2) > 4000) for band in bands)


@pytest.mark.parametrize("blunders", ["keep", "drop"])
def test_blunders_repeats_and_bad_rows_are_listed(folder, blunders):
    lon, lat, height, gravity = (np.append(column, column[:2]) for column in stations())
    wrong = np.hypot(lon + 7.6, lat - 40.3).argmin()
    gravity[wrong] += 60
    gravity[-1] = np.nan
    write_stations(folder / "stations.csv", lon, lat, height, gravity)
    assert "line 303" in refusal(folder, STATIONS, OUT, [ON_DEM])
    step = {"grid": {"dem": "dem.tif", "blunders": blunders}}
    (normal, _, _), lon, lat, lineage = gridded(folder, step, source={**STATIONS, "bad_rows": "skip"})
    [listed] = lineage["steps"][-1]["parameters"]["suspected_blunders"]
    assert (listed["id"], listed["line"], round(listed["residual_mgal"])) == (f"P{wrong + 1}", wrong + 2, 60)
    assert {"suspected-blunders", "repeated-positions"} <= codes(lineage)
    assert len(lineage["statistics"]["skipped_rows"]) == 1
    worst = np.abs(normal - true_normal_height(lat, terrain_at(lon, lat), anomaly_at(lon, lat))).max()
    assert (worst < 0.002) == (blunders == "drop")


def test_min_height_leaves_out_the_sea_and_marine_stations(folder):
    with rasterio.open(folder / "dem.tif", "r+") as dem:
        dem.write(np.full((10, 60), -3000, "float32"), 1, window=((0, 10), (0, 60)))
    assert "sea-floor" in codes(gridded(folder, ON_DEM)[3])
    step = {"grid": {"dem": {"path": "dem.tif", "min_height": 0}}}
    bands, *_, lineage = gridded(folder, step, source={**STATIONS, "min_height": 1000})
    assert np.isnan(bands[:, :10]).all() and np.isfinite(bands[:, 10:]).all()
    assert lineage["steps"][-1]["parameters"]["stations"] == np.count_nonzero(stations()[2] >= 1000)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([{"grid": {}}], "no cell size"),
        ([{"grid": {"resolution": 1e-7}}], "degrees"),
        ([{"grid": {"resolution": 100}}], "degrees"),
        ([{"grid": {"resolution": 100, "crs": 27493}}], "cannot change datum"),
        ([{"grid": {"resolution": 100, "crs": "EPSG:3763+5780"}}], "always normal heights"),
        ([{"grid": {"resolution": 0.1, "bounds": [-9, 38, -8.5, 38.5]}}], "No part of the grid lies within"),
        ([{"grid": {"dem": "dem.tif", "max_distance": 0.01}}], "No cell that has a height"),
        ([{"grid": {"dem": "absent.tif"}}], "absent.tif cannot be read"),
        ([{"grid": {"dem": {"path": "dem.tif", "crs": 27493}}}], "dem.crs says"),
        ([ON_DEM, ON_DEM], "only one"),
        ([ON_DEM, {"normal_heights": {}}], "normal heights already"),
        ([{"heights": {"to": 5621}}, ON_DEM], "normal heights already"),
        ([{"normal_heights": {}}, {"heights": {"to": 5621}}, ON_DEM], "after `grid`"),
    ],
)
def test_what_cannot_be_gridded_is_refused(folder, steps, words):
    assert words in refusal(folder, STATIONS, OUT, steps)
    assert not (folder / "out.tif").exists()


def test_southern_africa_grids_from_one_pipeline_file(shared, tmp_path):
    data = shared / "gravity" / "southern_africa"
    source = {"path": data / "southern-africa-gravity.csv.xz", "crs": 4326}
    dem = {"path": data / "south-africa-topography.nc", "crs": 4326, "min_height": 0}
    run(tmp_path, source, "out.tif", [{"grid": {"dem": dem}}])
    with rasterio.open(tmp_path / "out.tif") as out:
        assert out.shape == (171, 211)
        # Johannesburg, at 1700 m with an anomaly of about −140 mGal; and the Kalahari, with no station.
        city, desert = out.sample([(28.0, -26.2), (23.5, -22.5)])
    assert city[1] == pytest.approx(-0.24, abs=0.04) and (desert == -9999).all()
    assert 3.5 < lineage_of(tmp_path / "out.tif")["statistics"]["cross_validation"]["anomaly_rms_mgal"] < 3.9
    assert melrica("verify", tmp_path / "out.tif").exit_code == 0


def test_asking_for_the_dems_own_cell_size_keeps_its_cells(folder):
    with rasterio.open(folder / "dem.tif", "r+") as dem:
        across, _, west, _, down, north = dem.transform[:6]
        dem.transform = own = rasterio.Affine(across, 0, west + across / 2, 0, down, north + down / 2)
    *_, lineage = gridded(folder, {"grid": {"dem": "dem.tif", "resolution": own.a}})
    assert lineage["resampling"] is None
    with rasterio.open(folder / "out.tif") as out:
        assert out.transform == own


def test_a_dem_that_is_an_earlier_output_brings_its_history_and_accuracy(folder):
    source = {"path": "dem.tif", "accuracy": {"horizontal": 0.5, "vertical": 0.3}}
    run(folder, source, {"path": "made.tif", "report": False}, [])
    (_, _, error), *_, lineage = gridded(folder, {"grid": {"dem": "made.tif"}})
    assert [earlier["output"] for earlier in lineage["history"]] == ["made.tif"]
    assert lineage["accuracy"]["horizontal"]["total"] == 0.5
    assert error == pytest.approx(0.3, abs=0.001)


def test_stations_that_are_an_earlier_output_bring_their_crs(folder):
    run(folder, STATIONS, {"path": "plane.csv", "report": False}, [{"project": {"to": "EPSG:3763"}}])
    run(folder, "dem.tif", OUT, [{"normal_heights": {"stations": "plane.csv"}}])
    lineage = lineage_of(folder / "out.tif")
    assert lineage["steps"][0]["parameters"]["stations_crs"] == "EPSG:3763+5780"
    assert [earlier["output"] for earlier in lineage["history"]] == ["plane.csv"]


def test_a_column_of_normal_heights_is_not_gridded_as_terrain(folder):
    run(folder, STATIONS, {"path": "own.csv", "report": False}, [{"normal_heights": {}}])
    (folder / "own.csv.lineage.json").unlink()
    source = {"path": "own.csv", "crs": "EPSG:4258"}
    assert "corrected twice" in refusal(folder, source, OUT, [{"grid": {"resolution": 0.01}}])


def test_resampling_the_dem_twice_is_said(folder):
    coarser = {"grid": {"dem": "dem.tif", "resolution": 330}}
    run(folder, STATIONS, "twice.tif", [coarser, {"project": {"to": "EPSG:3041"}}])
    page = (folder / "twice.tif.report.html").read_text("utf-8")
    assert "resampled twice" in page
    assert "resampled once" not in page


def test_a_doubtful_height_in_the_dem_is_said_to_be_the_dems(folder):
    with rasterio.open(folder / "dem.tif", "r+") as dem:
        dem.write(np.full((1, 1), -999, "float32"), 1, window=((5, 6), (5, 6)))
    output = run(folder, STATIONS, OUT, [ON_DEM]).output
    assert "The DEM holds -999" in output and "`dem.nodata: -999`" in output
