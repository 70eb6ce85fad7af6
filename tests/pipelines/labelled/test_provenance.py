"""`save` claims only what it can prove."""

import hashlib
import json
import os
import pickle
from pathlib import Path

import dask.dataframe
import numpy as np
import pytest
import shapely
import xarray

from melrica.pipelines import InputError, MelricaWarning, load, run, save, transform_frame, transform_raster
from melrica.pipelines.labelled.tracing import trace

from support.loading import (
    CHANGES,
    QUIET,
    assert_verifies,
    dem_pipeline,
    is_recorded_as_changed,
    runs_of,
    spots,
    spots_pipeline,
    steps_of,
)
from support.rasters import D73, HORIZONTAL, TO_EVRF, read_raster, write_hills
from support.runs import MAIN_STEPS, lineage_of

pytestmark = pytest.mark.filterwarnings("ignore::melrica.transforms.errors.MelricaWarning")
CHAIN = ["helmert", "project", "heights"]


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return load(dem_pipeline(tmp_path_factory.mktemp("dem")))


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    return load(spots_pipeline(tmp_path_factory.mktemp("spots")), chunk_size=4)


def edited(data, edit):
    edit(data)
    return data


def one_cell_raised(data):
    data.height.values[10, 10] += 0.001


def one_vertex_raised(frame):
    x, y, z = frame.geometry.iloc[2].coords[0]
    frame.iloc[2, -1] = shapely.Point(x, y, z + 0.001)


@pytest.mark.parametrize(
    "handle",
    [
        lambda dem: dem,
        lambda dem: dem.height,
        lambda dem: dem.copy(deep=True),
        lambda dem: dem.compute(),
        lambda dem: dem.persist(),
        lambda dem: pickle.loads(pickle.dumps(dem.compute())),
    ],
)
def test_a_raster_that_is_provably_the_same_is_untouched(dem, handle):
    assert trace(handle(dem)).untouched


RASTER_CHANGES = {
    "arithmetic that keeps attributes": lambda dem: dem.assign(height=(dem.height + 1).assign_attrs(dem.height.attrs)),
    "arithmetic that loses them": lambda dem: (dem.height + 1).drop_attrs(deep=False),
    "an edit after compute": lambda dem: edited(dem.compute(), one_cell_raised),
    "an edit of lazy cells": lambda dem: edited(dem.copy(deep=True), lambda d: d.height.data.__setitem__((10, 10), 5)),
    "a slice": lambda dem: dem.isel(x=slice(2, 20)),
    "moved axes": lambda dem: dem.assign_coords(x=dem.x + 10),
    "another CRS": lambda dem: dem.rio.write_crs("EPSG:3763+5780"),
    "another unit": lambda dem: dem.height.assign_attrs(units="ft"),
    "a reprojection": lambda dem: dem.rio.reproject(25829),
    "another variable": lambda dem: dem.assign(twice=dem.height * 2),
}


@pytest.mark.parametrize("change", RASTER_CHANGES.values(), ids=RASTER_CHANGES)
def test_a_raster_that_may_differ_keeps_its_origin_and_is_not_vouched_for(dem, change):
    assert trace(change(dem)).may_be_changed
    assert trace(dem).untouched


FRAME_CHANGES = {
    "a filter": lambda frame: frame[frame["name"] != "P1"],
    "a column set in place": lambda frame: edited(frame.copy(), lambda copy: copy.__setitem__("H", 5.0)),
    "a cell edited after compute": lambda frame: edited(frame.compute(), lambda f: f.iloc.__setitem__((0, 0), "Q")),
    "a vertex edited after compute": lambda frame: edited(frame.compute(), one_vertex_raised),
    "a reprojection": lambda frame: frame.to_crs(25829),
    "another CRS": lambda frame: frame.compute().set_crs("EPSG:3763+5780", allow_override=True),
    "fewer rows": lambda frame: frame.compute().iloc[:-1],
    "a new lazy frame": lambda frame: dask.dataframe.from_pandas(frame.compute().iloc[1:], 2),
}


@pytest.mark.parametrize("change", FRAME_CHANGES.values(), ids=FRAME_CHANGES)
def test_a_frame_that_may_differ_keeps_its_origin_and_is_not_vouched_for(frame, change):
    assert trace(change(frame)).may_be_changed
    assert trace(frame).untouched and trace(frame.compute().copy()).untouched


def test_changed_data_is_written_as_it_is_and_says_so_everywhere(tmp_path):
    publisher = {"organisation": "Example Mapping Agency", "title": "Terrain", "abstract": "Bare earth."}
    dem = load(dem_pipeline(tmp_path, metadata=publisher))
    changed, output = edited(dem.compute(), one_cell_raised), tmp_path / "new" / "land.tif"
    save(changed, output, metadata={"title": "Land"})
    np.testing.assert_array_equal(read_raster(output)[0], changed.height)
    assert is_recorded_as_changed(output) and steps_of(output) == [*CHAIN, "python"]
    assert lineage_of(output)["version"] == 1
    [source] = runs_of(output)[0]["sources"]
    assert source["sha256"] == hashlib.sha256((output.parent / source["path"]).read_bytes()).hexdigest()
    record, page = (Path(f"{output}{suffix}").read_text("utf-8") for suffix in (".iso.xml", ".report.html"))
    assert CHANGES in record and CHANGES in page and "were not changed" not in record
    assert "Example Mapping Agency" in record and "Land" in record and "Bare earth" not in record
    assert b"melrica_provenance" not in output.read_bytes().lower()
    assert_verifies(output)


def test_computed_data_that_is_the_same_gets_the_runs_own_budget(tmp_path):
    run(path := dem_pipeline(tmp_path))
    save(load(path).compute(), tmp_path / "saved.nc")
    assert lineage_of(tmp_path / "saved.nc")["accuracy"] == lineage_of(tmp_path / "out.tif")["accuracy"]
    assert not is_recorded_as_changed(tmp_path / "saved.nc")


def test_two_origins_are_both_told(tmp_path, dem, frame):
    other = load(dem_pipeline(tmp_path / "other", seed=2))
    save(dem - other, tmp_path / "difference.tif", overrides=QUIET)
    save(
        xarray.concat([dem.isel(y=slice(9)), other.isel(y=slice(9, None))], "y"), tmp_path / "two.tif", overrides=QUIET
    )
    both = dask.dataframe.concat([frame, load(spots_pipeline(tmp_path / "more", spots(2)))])
    save(both, tmp_path / "both.gpkg", overrides=QUIET)
    for name in ("difference.tif", "two.tif", "both.gpkg"):
        assert is_recorded_as_changed(tmp_path / name)
        assert len({run["sources"][0]["sha256"] for run in lineage_of(tmp_path / name)["history"]}) == 2
    assert lineage_of(tmp_path / "both.gpkg")["layers"][0]["count"] == 8


def test_an_input_that_changed_after_load(tmp_path):
    lazy = load(dem_pipeline(tmp_path))
    computed = lazy.compute()
    write_hills(tmp_path / "in.tif", (20, 30), seed=9)
    for attempt in (lazy.compute, lambda: save(lazy, tmp_path / "lazy.tif")):
        with pytest.raises(InputError, match=r"in\.tif was changed or removed after `load`"):
            attempt()
    assert not list(tmp_path.glob("*lazy*"))
    with pytest.warns(MelricaWarning, match=r"in\.tif may have changed since `load`"):
        save(computed, output := tmp_path / "computed.tif", overrides=QUIET)
    np.testing.assert_array_equal(read_raster(output)[0], computed.height)
    assert is_recorded_as_changed(output) and runs_of(output)[0]["sources"] == []


def test_an_edit_that_keeps_the_files_size_and_date_is_not_vouched_for(tmp_path):
    lazy, before = load(dem_pipeline(tmp_path)), (tmp_path / "in.tif").stat()
    write_hills(tmp_path / "in.tif", (20, 30), seed=9)
    os.utime(tmp_path / "in.tif", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert trace(lazy).may_be_changed


def test_provenance_that_went_through_a_file_tells_its_history_and_proves_nothing(tmp_path, dem):
    assert json.loads(dem.attrs["melrica_provenance"])["format"] == "melrica-lineage"
    dem.to_netcdf(tmp_path / "own.nc")
    with xarray.open_dataset(tmp_path / "own.nc", decode_coords="all") as reopened:
        save(reopened, tmp_path / "out.tif", overrides=QUIET)
    assert steps_of(tmp_path / "out.tif") == [*CHAIN, "python"]


@pytest.mark.parametrize(
    ("change", "steps"), [(lambda d: d, CHAIN), (lambda d: d + 1, [*CHAIN[:2], "python", CHAIN[2]])]
)
def test_transform_raster_passes_provenance_on(tmp_path, change, steps):
    moved = transform_raster(change(load(dem_pipeline(tmp_path, steps=HORIZONTAL))), steps=TO_EVRF)
    save(moved, output := tmp_path / "moved.tif", overrides=QUIET)
    assert steps_of(output) == steps and is_recorded_as_changed(output) == ("python" in steps)
    assert runs_of(output)[0]["sources"][0]["path"] == "in.tif"
    assert lineage_of(output)["accuracy"]["vertical"]["total"] > 0.3
    assert trace((moved * 2).drop_attrs(deep=False)).may_be_changed


@pytest.mark.parametrize("lazy", [False, True])
def test_transform_frame_passes_provenance_on(tmp_path, lazy):
    plain = dask.dataframe.from_pandas(spots(), 2) if lazy else spots()
    moved = transform_frame(plain, steps=MAIN_STEPS, crs=D73, height_fields=["H"])
    save(moved, tmp_path / "moved.gpkg", overrides=QUIET)
    save(moved.assign(H=1.0), tmp_path / "changed.gpkg", overrides=QUIET)
    assert steps_of(tmp_path / "moved.gpkg") == CHAIN and not is_recorded_as_changed(tmp_path / "moved.gpkg")
    assert steps_of(tmp_path / "changed.gpkg") == [*CHAIN, "python"] and not trace(plain).origins


def test_a_run_does_not_take_a_saved_file_for_its_own_and_a_later_one_keeps_its_history(tmp_path):
    path = dem_pipeline(tmp_path, steps=HORIZONTAL)
    save(load(path) + 1, tmp_path / "out.tif", overrides=QUIET)
    later = {"input": "out.tif", "steps": TO_EVRF, "output.path": "later.tif"}
    assert is_recorded_as_changed(run(path, overrides=later).written[0].output)
    assert run(path).written and not is_recorded_as_changed(tmp_path / "out.tif")
