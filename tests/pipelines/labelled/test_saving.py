import dask.dataframe
import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import shapely
import xarray

from melrica.pipelines import InputError, MelricaWarning, PipelineError, load, run, save

from support.labelled import opened
from support.loading import (
    QUIET,
    assert_verifies,
    dem_pipeline,
    is_recorded_as_changed,
    spots,
    spots_pipeline,
    steps_of,
)
from support.rasters import read_raster
from support.runs import everything_in, lineage_of
from support.vectors import WRITABLE, assert_valid_geopackage

pytestmark = pytest.mark.filterwarnings("ignore::melrica.transforms.errors.MelricaWarning")


def plain_raster():
    cells = np.arange(12, dtype="float32").reshape(3, 4)
    cells[1, 1] = np.nan
    return xarray.DataArray(cells, {"y": 1025 - 10.0 * np.arange(3), "x": 5 + 10.0 * np.arange(4)}, ("y", "x"))


def test_a_plain_raster_gets_its_crs_and_an_unknown_accuracy(tmp_path):
    with pytest.raises(InputError, match=r"has no CRS\. .* in `crs`"):
        save(plain_raster(), tmp_path / "out.tif")
    result = save(plain_raster(), tmp_path / "out.tif", crs="EPSG:3763+5621")
    assert (result.status, result.output) == ("written", tmp_path / "out.tif")
    values, x, y = read_raster(result.output)
    np.testing.assert_array_equal(values, plain_raster())
    assert (x[0, 0], y[0, 0]) == (5, 1025)
    lineage = lineage_of(result.output)
    assert lineage["accuracy"]["vertical"]["total"] is None and lineage["sources"] == lineage["history"] == []
    assert_verifies(result.output)


def test_further_settings_are_given_by_key(tmp_path):
    settings = {"output.compress": "deflate", "input.accuracy.vertical": 0.25, **QUIET}
    save(plain_raster(), tmp_path / "out.tif", crs="EPSG:3763+5621", overrides=settings)
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.compression.name == "deflate"
    assert lineage_of(tmp_path / "out.tif")["accuracy"]["vertical"]["total"] == 0.25


def test_what_is_worked_out_from_heights_is_not_passed_off_as_heights(tmp_path):
    def saved(data, **settings):
        result = save(data, tmp_path / "made.nc", overrides=QUIET | settings)
        doubts = [text for text in result.warnings if '`overrides={"input.values": "continuous"}`' in text]
        return opened(result.output), bool(lineage_of(result.output)["accuracy"]["vertical"]), bool(doubts)

    height = load(dem_pipeline(tmp_path)).height.compute()
    slope = height.copy(data=height.differentiate("x").data).rename("slope")
    made, as_heights, warned = saved(slope)
    assert "slope" in made and as_heights and warned
    made, as_heights, warned = saved(slope, **{"input.values": "continuous"})
    assert made.slope.long_name == "slope" and not as_heights and not warned
    made, as_heights, warned = saved(height.copy(data=height.data > float(height.mean())).rename("high"))
    assert made.high.encoding["dtype"] == "uint8" and "units" not in made.high.attrs and not as_heights
    np.testing.assert_array_equal(made.high, height > height.mean())


def test_a_requirement_that_changed_data_meets_says_what_it_leaves_out(tmp_path):
    result = save(load(dem_pipeline(tmp_path)) + 1, tmp_path / "up.tif", overrides=QUIET | {"require.vertical": 5})
    assert any("`require` leaves out the unknown share of changes made in Python" in text for text in result.warnings)


@pytest.mark.parametrize("suffix", WRITABLE)
def test_a_plain_frame_goes_to_every_vector_format(tmp_path, suffix):
    frame = spots().assign(kind=pd.Categorical(list("aabbcc")), geom=1).set_index("name")
    save(frame, output := tmp_path / f"out.{suffix}", crs="EPSG:5780", overrides=QUIET)
    found = (geopandas.read_parquet if suffix == "parquet" else geopandas.read_file)(output).set_index("name")
    assert (
        found.sort_index().geometry.geom_equals_identical(frame.geometry.set_crs(found.crs, allow_override=True)).all()
    )
    assert dict(found["kind"]) == dict(frame["kind"]) and set(found["geom"]) == {1}
    assert lineage_of(output)["layers"][0]["crs"]["label"] == "EPSG:27493+5780" and steps_of(output) == []
    assert_verifies(output)


def test_an_index_gives_the_ids_only_while_it_is_unique(tmp_path):
    frame = load(spots_pipeline(tmp_path)).compute()
    save(frame.iloc[[2, 4]], tmp_path / "some.gpkg", overrides=QUIET)
    assert dict(geopandas.read_file(tmp_path / "some.gpkg", fid_as_index=True)["name"]) == {3: "P2", 5: "P4"}
    save(frame.iloc[[2, 2]], tmp_path / "twice.gpkg", overrides=QUIET)
    assert list(geopandas.read_file(tmp_path / "twice.gpkg")["name"]) == ["P2", "P2"]
    save(frame.iloc[:0], tmp_path / "none.gpkg", overrides=QUIET)
    for name in ("twice.gpkg", "none.gpkg"):
        assert_valid_geopackage(tmp_path / name)


def test_a_lazy_frame_is_computed_once(tmp_path):
    calls = []
    lazy = dask.dataframe.from_pandas(spots(), 3)
    save(
        lazy.map_partitions(lambda part: calls.append(1) or part, meta=lazy._meta),
        tmp_path / "out.shp",
        overrides=QUIET,
    )
    assert len(calls) == 3 and list(geopandas.read_file(tmp_path / "out.shp")["name"]) == list(spots()["name"])


def test_untouched_points_as_a_table_are_not_recorded_as_changed(tmp_path):
    frame = load(spots_pipeline(tmp_path))
    save(frame, tmp_path / "out.csv", overrides=QUIET)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")[["x", "y"]], frame.compute().get_coordinates())
    assert not is_recorded_as_changed(tmp_path / "out.csv")
    assert_verifies(tmp_path / "out.csv")


@pytest.mark.parametrize(
    "handle", [lambda d: d, lambda d: d.compute(), lambda d: (d.height + 1).drop_attrs(deep=False)]
)
def test_an_input_is_never_replaced(tmp_path, handle):
    dem = load(dem_pipeline(tmp_path))
    (tmp_path / "alias.tif").symlink_to("in.tif")
    before = everything_in(tmp_path)
    for name in ("in.tif", "alias.tif"):
        with pytest.raises(PipelineError, match="which is an input"):
            save(handle(dem), tmp_path / name)
    assert everything_in(tmp_path) == before


@pytest.mark.parametrize("chunks", [None, 8])
def test_nor_is_an_earlier_output_that_another_library_still_reads(tmp_path, chunks):
    run(dem_pipeline(tmp_path))
    before = everything_in(tmp_path)
    lazy = rioxarray.open_rasterio(tmp_path / "out.tif", chunks=chunks, masked=True)
    with lazy, pytest.raises(PipelineError, match="which is an input"):
        save(lazy + 1 if chunks else lazy, tmp_path / "out.tif")
    assert everything_in(tmp_path) == before


def test_a_failure_keeps_the_earlier_output_and_a_foreign_file_is_set_aside(tmp_path):
    def broken(cells):
        raise ZeroDivisionError("the user's own fault")

    (output := tmp_path / "out.tif").write_text("someone's work")
    with pytest.warns(MelricaWarning, match="Nothing is lost"):
        save(plain_raster(), output, crs=3763, overrides=QUIET)
    before, lazy = everything_in(tmp_path), plain_raster().chunk()
    assert b"someone's work" in before.values()
    with pytest.raises(InputError, match="the user's own fault"):
        save(lazy.copy(data=lazy.data.map_blocks(broken, meta=lazy.data._meta)), output, crs=3763)
    assert everything_in(tmp_path) == before


@pytest.mark.parametrize(
    ("data", "name", "more", "words"),
    [
        (lambda: pd.DataFrame({"a": [1]}), "out.csv", {}, "A DataFrame cannot be saved"),
        (spots, "out.tif", {}, "Vectors cannot be written as out.tif. End `path`"),
        (plain_raster, "out.gpkg", {"crs": 3763}, "A raster cannot be written as out.gpkg"),
        (lambda: plain_raster() - 9999, "out.tif", {"crs": 3763}, '^The DataArray.*overrides={"input.nodata": -9999}'),
        (spots, "out.gpkg", {"crs": 3763}, "but `crs` says"),
        (spots, "out.gpkg", {"metadata": {"titel": "A"}}, "Did you mean `title`"),
        (spots, "out.gpkg", {"overrides": {"steps": []}}, "no use for steps"),
        (lambda: spots(2).assign(odd=[1, "a"]), "out.gpkg", {}, "column odd of the frame cannot be stored"),
        (lambda: spots().assign(old=lambda f: f.geometry.to_crs(4274)), "out.gpkg", {}, "column old are in Datum 73"),
        (lambda: spots(1).set_geometry([shapely.box(0, 0, 1, 1)], crs=3763), "out.csv", {}, "a table cannot hold"),
        (lambda: {"a": spots(), "b": spots()}, "out.shp", {}, "only one layer"),
    ],
)
def test_what_cannot_be_saved_is_refused_in_words(tmp_path, data, name, more, words):
    with pytest.raises((InputError, PipelineError), match=words):
        save(data(), tmp_path / name, **more)
    assert everything_in(tmp_path) == {}
