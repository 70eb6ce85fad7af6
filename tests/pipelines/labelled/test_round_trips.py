"""`save(load(p))` against `run(p)`, for every pipeline that the project ships."""

import re
from pathlib import Path

import dask
import dask_geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray

from melrica.pipelines import load, run, save

from support.loading import assert_verifies, never, steps_of
from support.runs import lineage_of
from support.vectors import read_layer

ROOT = Path(__file__).parents[3]
CONFIGS = ROOT / "configs"
pytestmark = pytest.mark.filterwarnings("ignore::melrica.transforms.errors.MelricaWarning")
RASTERS = {"dem": ".tif", "full_route": ".tif", "gravity_grid": ".nc", "inspire": ".tif"}
QUIET = {"output.report": False}
# Coarse cells keep these quick.
COARSE = {"full_route": {"output.resolution": 400}, "gravity_grid": {"steps.grid.resolution": 400}}


def ran(name, path):
    return run(CONFIGS / f"{name}.yaml", overrides={"output.path": path, **QUIET, **COARSE.get(name, {})})


def loaded(name, **more):
    with dask.config.set(scheduler=never):
        return load(CONFIGS / f"{name}.yaml", overrides=QUIET | COARSE.get(name, {}), **more)


def cells_of(path):
    if path.suffix == ".nc":
        with xarray.open_dataset(path) as file:
            grids = [file[name].sortby("y", ascending=False) for name in file.data_vars if file[name].ndim == 2]
            return np.stack(grids), (float(file.x[0]), float(file.y.max()))
    with rasterio.open(path) as file:
        return file.read(masked=True).filled(np.nan), file.xy(0, 0)


def test_every_shipped_pipeline_that_can_be_loaded_is_tried_here():
    texts = {path.stem: path.read_text("utf-8") for path in CONFIGS.glob("*.yaml")}
    wanted = {name for name, text in texts.items() if re.search(r"path: out/\S+\.(tif|nc|zarr|gpkg|csv)\b", text)}
    assert wanted == {*RASTERS, "vector", "stations"}


@pytest.mark.parametrize(("name", "suffix"), RASTERS.items())
def test_a_raster_is_the_runs_whether_it_is_made_again_or_written_from_its_chunks(tmp_path, name, suffix):
    ours, copied, theirs = (tmp_path / folder / f"out{suffix}" for folder in ("saved", "copied", "run"))
    ran(name, theirs)
    data, (cells, corner) = loaded(name), cells_of(theirs)
    assert isinstance(data, xarray.Dataset) and data.height.chunks
    np.testing.assert_array_equal(data.height, cells[0])
    save(data, ours)
    save(data.map(lambda variable: variable + 0, keep_attrs=True), copied, overrides=QUIET)
    for path in (ours, copied):
        np.testing.assert_array_equal(cells_of(path)[0], cells)
        assert cells_of(path)[1] == pytest.approx(corner, abs=1e-9)
        assert lineage_of(path)["layers"][0]["crs"] == lineage_of(theirs)["layers"][0]["crs"]
        assert_verifies(path)
    for key in ("steps", "accuracy", "warnings", "sources", "layers"):
        assert lineage_of(ours)[key] == lineage_of(theirs)[key]
    assert steps_of(copied) == [*steps_of(theirs), "python"]


def test_each_layer_is_the_runs_alone_and_together(tmp_path):
    ran("vector", theirs := tmp_path / "run.gpkg")
    names = [layer["name"] for layer in lineage_of(theirs)["layers"]]
    frames = {name: loaded("vector", layer=name, chunk_size=50) for name in names}
    assert len(names) > 1 and all(isinstance(frame, dask_geopandas.GeoDataFrame) for frame in frames.values())
    save(frames, together := tmp_path / "together.gpkg", overrides=QUIET)
    for name, frame in frames.items():
        save(frame, alone := tmp_path / f"{name}.gpkg")
        expected = read_layer(theirs, layer=name, return_fids=True)
        for path in (alone, together):
            attributes, geometries = read_layer(path, layer=name, return_fids=True)
            assert (attributes.to_pydict(), geometries) == (expected[0].to_pydict(), expected[1])
            assert_verifies(path)
    assert "python" not in steps_of(together)
    assert lineage_of(together)["accuracy"]["vertical"]["total"] == lineage_of(theirs)["accuracy"]["vertical"]["total"]


def test_a_table_is_the_runs(tmp_path):
    ran("stations", theirs := tmp_path / "run.csv")
    frame, expected = loaded("stations", chunk_size=10), pd.read_csv(theirs)
    assert frame.npartitions == 3
    np.testing.assert_allclose(frame.compute().geometry.z, expected["normal_height"], rtol=0, atol=1e-9)
    save(frame, tmp_path / "saved.csv")
    assert (tmp_path / "saved.csv").read_bytes() == theirs.read_bytes()
    save(frame.assign(checked=True), tmp_path / "changed.csv", overrides=QUIET)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "changed.csv")[list(expected)], expected, rtol=0, atol=1e-9)
    assert_verifies(tmp_path / "saved.csv")
    assert_verifies(tmp_path / "changed.csv")
