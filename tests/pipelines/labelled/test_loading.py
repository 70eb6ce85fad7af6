import datetime
import os

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from melrica.pipelines import InputError, MelricaWarning, PipelineError, load, run, save

from support.clouds import write_cloud
from support.loading import QUIET, dem_pipeline, never, runs_of, spots, spots_pipeline
from support.rasters import D73, north_up, read_raster, write_hills, write_plane
from support.runs import MAIN_CHAIN, everything_in, write_pipeline
from support.vectors import assert_moved, read_layer, wkb_of, write_layer


def test_a_mosaic_is_one_lazy_raster_and_nothing_is_written(tmp_path):
    for number in range(2):
        write_plane(tmp_path / "tiles" / f"{number}.tif", (300, 20), north_up(west=44_000 + 200 * number))
    path = write_pipeline(tmp_path, {"path": "tiles", "crs": D73, "mosaic": True}, "out/all.tif")
    before = everything_in(tmp_path)
    with dask.config.set(scheduler=never):
        dem = load(path, chunk_size=256)
    assert dem.height.data.npartitions == 2 and "EVRF2007" in dem.rio.crs.to_wkt()
    heights = dem.height.values
    assert everything_in(tmp_path) == before
    run(path, overrides=QUIET)
    np.testing.assert_array_equal(heights, read_raster(tmp_path / "out" / "all.tif")[0])


@pytest.mark.parametrize("rows", [None, 1, 4])
@pytest.mark.filterwarnings("error::melrica.transforms.errors.MelricaWarning")
def test_partitions_hold_every_feature_once_with_its_id(tmp_path, rows):
    frame, given = load(spots_pipeline(tmp_path), chunk_size=rows).compute(), spots().get_coordinates(include_z=True)
    expected = np.transpose(MAIN_CHAIN.transform(*given.T.values))
    np.testing.assert_allclose(frame.get_coordinates(include_z=True), expected, rtol=0, atol=1e-4)
    np.testing.assert_allclose(frame["H"], expected[:, 2], rtol=0, atol=1e-4)
    assert list(frame.index) == [1, 2, 3, 4, 5, 6] and [crs.to_epsg() for crs in frame.crs.sub_crs_list] == [3763, 5621]


@pytest.mark.filterwarnings("ignore::melrica.transforms.errors.MelricaWarning")
def test_attributes_and_geometries_survive_the_way_in_and_out(tmp_path):
    attributes = {
        "big": pa.array([2**53 + 1, None, 3]),
        "flag": pa.array([True, None, False]),
        "day": pa.array([datetime.date(1500, 1, 2), None, None]),
        "moment": pa.array([datetime.datetime(2020, 1, 2, 3, 4, 5, 6000), None, None], pa.timestamp("ms")),
        "blob": pa.array([b"\xff\0", None, b"a"]),
        "text": pa.array([None, None, "São João"]),
    }
    shapes = ["POINT ZM (50 25 100 4)", None, "MULTISURFACE Z (((0 0 1, 9 0 1, 9 9 1, 0 0 1)))"]
    write_layer(tmp_path / "in.gpkg", shapes, attributes)
    lazy = load(write_pipeline(tmp_path, "in.gpkg", "out.shp"), chunk_size=1)
    assert all(dict(part.compute().dtypes) == dict(lazy.dtypes) for part in lazy.partitions)
    assert lazy.compute()["moment"].iloc[0] == pd.Timestamp("2020-01-02 03:04:05.006")
    save(lazy.assign(n=1), tmp_path / "out.gpkg", overrides=QUIET)
    found, geometries = read_layer(tmp_path / "out.gpkg")
    assert found.drop_columns("n").to_pydict() == read_layer(tmp_path / "in.gpkg")[0].to_pydict()
    assert_moved(wkb_of(*shapes[:2], shapes[2].replace("SURFACE", "POLYGON")), geometries)


@pytest.mark.parametrize(
    "curve", ["CIRCULARSTRING Z (0 0 1, 5 5 1, 9 0 1)", "GEOMETRYCOLLECTION Z (COMPOUNDCURVE Z ((0 0 1, 5 5 1)))"]
)
def test_curves_are_refused_with_the_reason(tmp_path, curve):
    write_layer(tmp_path / "in.gpkg", ["POINT Z (0 0 1)", curve])
    with pytest.raises(InputError, match=r"shapely has no curves.*`run`"):
        load(write_pipeline(tmp_path, "in.gpkg", "out.gpkg"))


def test_layers_are_planned_together_and_chosen_by_name(tmp_path):
    path = spots_pipeline(tmp_path)
    roads = spots(2).drop(columns="H")
    roads.set_geometry(shapely.force_2d(roads.geometry.array), crs=27493).to_file(tmp_path / "in.gpkg", layer="roads")
    with pytest.raises(InputError, match=r"several layers.*`layer`: (spots, roads|roads, spots)"):
        load(path)
    with pytest.raises(InputError, match="no layer named rivers"):
        load(path, layer="rivers")
    with pytest.warns(MelricaWarning, match="roads has no heights"):
        assert load(path, layer="ROADS").crs.to_epsg() == 3763


@pytest.mark.filterwarnings("ignore::melrica.transforms.errors.MelricaWarning")
def test_a_warning_on_the_values_comes_as_they_are_computed_and_is_remembered(tmp_path):
    lazy = load(spots_pipeline(tmp_path, spots(2, [100, 1500])), chunk_size=1)
    with pytest.warns(MelricaWarning, match="vertices of spots lie above"):
        frame = lazy.compute()
    save(frame.assign(n=1), tmp_path / "out.gpkg", overrides=QUIET)
    loading, saving = runs_of(tmp_path / "out.gpkg")
    for lineage in (loading, saving):
        assert [warning["code"] for warning in lineage["warnings"]].count("beyond-height-limit") == 1


def test_what_a_run_refuses_load_refuses_in_the_same_words(tmp_path):
    path = dem_pipeline(tmp_path)
    for overrides in ({"require.vertical": 0.01}, {"input.crs": "EPSG:3763+5780"}, {"input.path": "absent.tif"}):
        [failed] = run(path, overrides=overrides, check=False).failed
        with pytest.raises(type(failed.error)) as caught:
            load(path, overrides=overrides)
        assert str(caught.value) == str(failed.error)


def test_a_batch_is_refused_with_a_hint_that_works(tmp_path):
    for name in "ab":
        write_hills(tmp_path / "in" / f"{name}.tif", (9, 9))
    path = write_pipeline(tmp_path, {"path": "in", "crs": D73}, "out/{stem}.tif")
    with pytest.raises(PipelineError, match=r"makes 2 outputs.*'input.path': '.*a\.tif'"):
        load(path)
    assert load(path, overrides={"input.path": tmp_path / "in" / "a.tif"}).height.ndim == 2


def test_a_point_cloud_is_refused(tmp_path):
    write_cloud(tmp_path / "in.las")
    with pytest.raises(PipelineError, match=r"gives rasters, vector layers and tables.*Use `run`"):
        load(write_pipeline(tmp_path, {"path": "in.las", "crs": D73}, "out.las"))


@pytest.mark.filterwarnings("ignore::melrica.transforms.errors.MelricaWarning")
def test_foreign_gdal_settings_reach_neither_load_nor_lazy_reading_nor_save(tmp_path, monkeypatch):
    from melrica.pipelines.adapters.raster.read.file_surface import FileSurface

    path, seen, read = dem_pipeline(tmp_path), [], FileSurface.read
    expected = load(path).height.values
    monkeypatch.setenv("GDAL_GEOREF_SOURCES", "WORLDFILE")
    monkeypatch.setattr(FileSurface, "read", lambda *a: (seen.append(os.getenv("GDAL_GEOREF_SOURCES")), read(*a))[1])
    dem = load(path)
    np.testing.assert_array_equal(dem.height, expected)
    save(dem + 0, tmp_path / "saved.tif", overrides=QUIET)
    assert set(seen) == {None} and os.environ["GDAL_GEOREF_SOURCES"] == "WORLDFILE"
