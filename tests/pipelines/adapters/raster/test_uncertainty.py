"""`output.uncertainty`: the map of each cell's vertical RMSE."""

import math

import numpy as np
import pytest
import rasterio
from pyproj import CRS

from support.metadata_samples import run_vector
from support.rasters import D73, TM06, TO_EVRF, fractal, north_up, read_raster, write_plane, write_raster
from support.runs import lineage_of, melrica, refusal, run
from support.synthetic_gravity import stations, write_dem, write_stations

pytestmark = pytest.mark.filterwarnings("ignore::melrica.pipelines.MelricaWarning")
SOURCE = {"path": "in.tif", "crs": D73, "accuracy": {"vertical": 0.2}}


def asked(path="out.tif", **more):
    return {"path": path, "uncertainty": True, "report": False, **more}


def check_map(output):
    """The map, once it is shown to be listed, on the output's cells, verified and true to the budget."""
    path, lineage = output.with_name(f"{output.name}.uncertainty.tif"), lineage_of(output)
    assert [file["path"] for file in lineage["outputs"] if file["role"] == "uncertainty"] == [path.name]
    errors = read_raster(path)[0]
    assert np.isfinite(errors).sum() == lineage["layers"][0]["count"]
    assert math.sqrt(np.nanmean(errors**2)) == pytest.approx(lineage["accuracy"]["vertical"]["total"], abs=1e-4)
    verified = melrica("verify", output)
    assert verified.exit_code == 0 and "RMS is the budget's total" in verified.output
    return errors


def write_terrain(path):
    heights = fractal(120).astype("float32")
    heights[30:50, 60:90] = -9999
    return write_raster(path, heights, nodata=-9999)


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("out.tif", {}),
        ("out.nc", {}),
        ("out.vrt", {"tile_size": 50}),
        ("out.tif", {"profile": "cog", "resolution": 35}),
    ],
)
def test_its_rms_is_the_total_in_every_form(tmp_path, name, more):
    write_terrain(tmp_path / "in.tif")
    run(tmp_path, SOURCE, asked(name, **more))
    errors, (heights, *centres) = check_map(tmp_path / name), read_raster(tmp_path / name)
    np.testing.assert_array_equal(np.isnan(errors), np.isnan(heights))
    np.testing.assert_allclose(read_raster(tmp_path / f"{name}.uncertainty.tif")[1:], centres, atol=1e-6)
    with rasterio.open(tmp_path / f"{name}.uncertainty.tif") as file:
        assert (CRS(file.crs.to_wkt()).to_epsg(), file.units) == (3763, ("metre",))


def test_it_is_large_where_the_true_errors_are(tmp_path):
    ground = (fractal(240) - 400) * np.where(np.arange(240) < 120, 0.1, 1)
    write_raster(tmp_path / "in.tif", ground[::2, ::2], north_up(-10, 10, 20), "EPSG:3763")
    output = asked(resolution=10, bounds=[-5, -2385, 2385, 5])
    run(tmp_path, {"path": "in.tif", "crs": TM06}, output, [{"project": {"to": 3763}}])
    stated, true = check_map(tmp_path / "out.tif"), read_raster(tmp_path / "out.tif")[0] - ground[:-1, :-1]
    for half in (np.s_[:, :105], np.s_[:, 135:]):
        assert np.mean(stated[half] ** 2) ** 0.5 == pytest.approx(np.mean(true[half] ** 2) ** 0.5, rel=0.15)
    assert stated[::2, ::2].max() == 0  # These cells are source nodes.
    assert "uncertainty-incomplete" in str(lineage_of(tmp_path / "out.tif")["warnings"])


def test_with_nothing_that_varies_it_is_the_total_everywhere(tmp_path):
    write_plane(tmp_path / "in.tif", crs="EPSG:3763")
    run(tmp_path, {**SOURCE, "crs": TM06}, asked(), TO_EVRF)
    np.testing.assert_allclose(check_map(tmp_path / "out.tif"), math.hypot(0.2, 0.012), atol=1e-4)


@pytest.mark.parametrize(
    "options",
    [{"resolution": 2000, "crs": 3763}, {"resolution": 1500, "dem": {"path": "dem.tif", "accuracy": {"vertical": 2}}}],
)
def test_a_gravity_grid_has_one_with_a_map_in_its_report(tmp_path, options):
    write_stations(tmp_path / "stations.csv", *stations())
    write_dem(tmp_path / "dem.tif")
    run(tmp_path, {"path": "stations.csv", "crs": "EPSG:4258+5780"}, asked(report=True), [{"grid": options}, *TO_EVRF])
    check_map(tmp_path / "out.tif")
    assert "<b>Uncertainty.</b>" in (tmp_path / "out.tif.report.html").read_text("utf-8")


def test_chunks_and_workers_change_no_byte_and_the_key_changes_no_height(tmp_path):
    write_raster(tmp_path / "in.tif", fractal(300).astype("float32"))
    run(tmp_path, SOURCE, {"path": "plain.tif", "report": False})
    maps = set()
    for flags in (["--chunk-size", 1, "--workers", 2], ["--force"]):
        run(tmp_path, SOURCE, asked(), flags=flags)
        maps.add((tmp_path / "out.tif.uncertainty.tif").read_bytes())
    assert len(maps) == 1
    np.testing.assert_array_equal(read_raster(tmp_path / "out.tif"), read_raster(tmp_path / "plain.tif"))
    totals = [lineage_of(tmp_path / name)["accuracy"]["vertical"]["total"] for name in ("plain.tif", "out.tif")]
    assert totals[0] == pytest.approx(totals[1], rel=0.03)


def test_verify_and_resume_miss_it_and_a_run_without_the_key_removes_it(tmp_path):
    write_plane(tmp_path / "in.tif")
    run(tmp_path, SOURCE, asked())
    assert "up to date" in run(tmp_path, SOURCE, asked()).output
    (path := tmp_path / "out.tif.uncertainty.tif").unlink()
    assert melrica("verify", tmp_path / "out.tif").exit_code == 1
    assert "wrote" in run(tmp_path, SOURCE, asked()).output and path.exists()
    path.with_suffix(".tif.aux.xml").write_text("<PAMDataset/>")
    run(tmp_path, SOURCE, asked(uncertainty=False))
    assert not list(tmp_path.rglob("*uncertainty*"))


def test_verify_holds_it_to_the_budget(tmp_path):
    write_plane(tmp_path / "in.tif")
    run(tmp_path, SOURCE, asked())
    path, total = tmp_path / "out.tif.lineage.json", lineage_of(tmp_path / "out.tif")["accuracy"]["vertical"]["total"]
    path.write_text(path.read_text("utf-8").replace(f'"total": {total}', '"total": 0.1'), "utf-8")
    verified = melrica("verify", tmp_path / "out.tif")
    assert verified.exit_code == 1 and "the budget's total is 0.1 m" in verified.output


@pytest.mark.parametrize("source", ["first", "first/*.tif"])
def test_a_batch_takes_no_map_for_an_input(tmp_path, source):
    write_plane(tmp_path / "in.tif")
    run(tmp_path, SOURCE, asked("first/a.tif"))
    write_plane(tmp_path / "first" / "own.uncertainty.tif", crs="EPSG:3763")  # Not named after an output.
    run(tmp_path, source, {"path": "second/{stem}.tif", "report": False}, [{"project": {"to": 4258}}])
    assert sorted(path.name for path in tmp_path.glob("second/*.tif")) == ["a.tif", "own.uncertainty.tif"]


def test_it_is_refused_where_it_has_no_meaning(tmp_path):
    still = [{"project": {"to": 3763}}]
    write_raster(tmp_path / "photo.tif", np.ones((3, 9, 9), "uint8"), crs="EPSG:3763")
    assert "holds none" in refusal(tmp_path, "photo.tif", asked(), still)
    write_plane(tmp_path / "in.tif", crs="EPSG:3763")
    assert "input.accuracy" in refusal(tmp_path, "in.tif", asked(), still)
    (tmp_path / "rows.csv").write_text("x,y,z\n0,0,5\n")
    assert "is not one" in refusal(tmp_path, {"path": "rows.csv", "crs": TM06}, asked("out.csv"), TO_EVRF)
    assert "is not one" in refusal(tmp_path, run_vector(tmp_path), asked("out.gpkg"), [{"project": {"to": 4258}}])
