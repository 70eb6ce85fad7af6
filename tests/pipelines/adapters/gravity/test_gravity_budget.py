"""The budget of normal heights is that of the places written, and not that of the stations."""

import math

import numpy as np
import pytest
import rasterio
import shapely
from pyogrio.raw import write

from support.rasters import read_raster, write_plane
from support.runs import lineage_of, melrica, refusal, run, write_pipeline
from support.synthetic_gravity import cell_centres, observed_gravity, true_normal_height, write_dem, write_stations

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")
STATIONS = {"path": "stations.csv", "crs": "EPSG:4258+5780"}
REACH = {"max_distance": 9000}


def anomaly_at(lon, lat):
    """In mGal: sixty waves, 3 to 100 km long."""
    random, total = np.random.default_rng(3), -60.0
    for length in np.geomspace(0.03, 1, 60):
        heading, phase = random.uniform(0, 2 * np.pi, 2)
        along = 0.76 * lon * np.cos(heading) + lat * np.sin(heading)
        total = total + 12 * length * np.sin(2 * np.pi * along / length + phase)
    return total


@pytest.fixture
def folder(tmp_path):
    """Stations 400 m apart along roads that are 11 km apart."""
    along, across = (axis.ravel() for axis in np.meshgrid(np.linspace(-0.2, 0.2, 90), np.linspace(-0.2, 0.2, 5)))
    lon, lat = along - 7.6, 40.3 + across + 0.01 * np.sin(40 * along)
    height = 1300 + 3000 * along
    write_stations(tmp_path / "stations.csv", lon, lat, height, observed_gravity(lat, height, anomaly_at(lon, lat)))
    write_dem(tmp_path / "dem.tif", side=30)
    return tmp_path


def share_of(output, words="Normal heights"):
    [rmse] = [one["rmse"] for one in lineage_of(output)["accuracy"]["vertical"]["shares"] if words in one["name"]]
    return rmse


def band_rms(path):
    with rasterio.open(path) as raster:
        return math.sqrt(np.mean(raster.read(3, masked=True).astype(float) ** 2))


def test_a_grid_states_its_standard_error_band_which_is_near_the_truth(folder):
    run(folder, STATIONS, {"path": "out.tif", "report": False}, [{"grid": {"dem": "dem.tif", **REACH}}])
    with rasterio.open(folder / "dem.tif") as dem:
        lon, lat = cell_centres(dem)
        truth = true_normal_height(lat, dem.read(1).astype(float), anomaly_at(lon, lat))
    true = math.sqrt(np.mean((read_raster(folder / "out.tif")[0] - truth) ** 2))
    stated, step = share_of(folder / "out.tif"), lineage_of(folder / "out.tif")["steps"][-1]
    assert stated == pytest.approx(math.hypot(0.0002, band_rms(folder / "out.tif")), rel=0.002)
    assert true / 1.5 < stated < true * 1.5
    assert step["parameters"]["cross_validation"]["separation_rms_m"] < true / 5
    assert step["accuracy"]["vertical"] == stated


def test_interpolated_terrain_counts_over_the_cells_of_the_output_alone(folder):
    output = {"path": "out.tif", "report": False, "bounds": [-7.7, 40.32, -7.5, 40.38]}
    run(folder, STATIONS, output, [{"grid": {"resolution": 0.01, **REACH}}])
    total = lineage_of(folder / "out.tif")["accuracy"]["vertical"]["total"]
    assert total == pytest.approx(band_rms(folder / "out.tif"), rel=0.01)


def test_cells_rows_and_vertices_at_the_same_places_get_the_same_share(folder):
    run(folder, STATIONS, {"path": "grid.tif", "report": False}, [{"grid": {"dem": "dem.tif", **REACH}}])
    z, x, y = (values.ravel() for values in read_raster(folder / "dem.tif"))
    # One more point, far from every station, is dropped and must not count.
    points = np.vstack([np.column_stack([x, y, z]), [90_000, 150_000, 900]])
    np.savetxt(folder / "rows.csv", points, "%.3f", ",", header="x,y,z", comments="")
    shapes = shapely.to_wkb(shapely.points(points))
    write(folder / "spots.gpkg", shapes, [], [], geometry_type="Point Z", crs="EPSG:3763")
    steps = [{"normal_heights": {"stations": STATIONS, **REACH}}]
    for name in ("dem.tif", "rows.csv", "spots.gpkg"):
        source, output = {"path": name, "crs": "EPSG:3763+5780"}, {"path": f"out/{name}", "report": False}
        run(folder, source, output, steps, outside="drop")
        assert share_of(folder / "out" / name) == pytest.approx(share_of(folder / "grid.tif"), rel=0.002)


def test_require_waits_for_the_run(folder):
    steps, require = [{"grid": {"dem": {"path": "dem.tif", "accuracy": {"vertical": 0}}, **REACH}}], {"vertical": 0.001}
    planned = melrica("plan", write_pipeline(folder, STATIONS, "out.tif", steps, require=require))
    assert planned.exit_code == 0 and "Normal heights from gravity, estimated during the run" in planned.output
    assert "The largest share is Normal heights" in refusal(folder, STATIONS, "out.tif", steps, require=require)


def test_a_dem_on_another_datum_brings_the_error_of_its_move(folder):
    write_plane(folder / "dem.tif")
    run(folder, STATIONS, {"path": "out.tif", "report": False}, [{"grid": {"dem": "dem.tif", "crs": 3763, **REACH}}])
    shares = lineage_of(folder / "out.tif")["accuracy"]["horizontal"]["shares"]
    [move] = [share["rmse"] for share in shares if share["name"].startswith("Datum 73 to ETRS89")]
    slope = share_of(folder / "out.tif", "on slopes")
    assert move > 0.1 and slope == pytest.approx(move * math.hypot(0.11, 0.07) / math.sqrt(2), rel=0.01)
