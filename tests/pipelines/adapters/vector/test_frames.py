import dask
import dask_geopandas
import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from melrica.pipelines import transform_frame
from melrica.pipelines.adapters.vector import data_frames
from melrica.pipelines.adapters.vector.data_frames import describe_frame
from melrica.transforms.errors import InputError

from support.runs import MAIN_CHAIN, MAIN_STEPS
from support.vectors import SOURCE_CRS, assert_moved, run

SHAPES = ["POINT ZM (50 25 1500 4)", None, "LINEARRING (0 0, 0 50, 100 50, 0 0)", "POINT Z (9000 9000 9)"]


@pytest.fixture
def frame():
    columns = {"name": list("abcd"), "shape": shapely.from_wkt(SHAPES), "H": pd.array([1, None, 100, 2], "Int64")}
    return geopandas.GeoDataFrame(columns, index=[3, 3, 7, 9], geometry="shape", crs=SOURCE_CRS)


def test_a_frame_keeps_its_form_and_the_input_is_untouched(frame, monkeypatch):
    monkeypatch.setattr(data_frames, "_VERTICES_IN_A_TASK", 2)
    before = frame.copy()
    with pytest.warns(UserWarning, match="^1 vertices lie above"):
        result = transform_frame(frame, steps=MAIN_STEPS, height_fields=["H"], workers=2)
    assert frame.equals(before) and frame.crs == SOURCE_CRS
    assert (list(result), list(result.index), result.geometry.name) == (list(frame), [3, 3, 7, 9], "shape")
    assert [crs.to_epsg() for crs in result.crs.sub_crs_list] == [3763, 5621]
    assert result.geom_type[7] == "LinearRing"
    assert_moved(*(shapely.to_wkb(side.geometry.array, flavor="iso") for side in (frame, result)))
    assert result["H"][7] == pytest.approx(MAIN_CHAIN.transform(50, 25, 100)[2]) and np.isnan(result["H"].iloc[1])


def test_a_lazy_frame_stays_lazy_and_warns_as_it_is_computed(frame):
    lazy = dask_geopandas.from_geopandas(frame, npartitions=2)
    lazy.calculate_spatial_partitions()
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("the frame was computed")):
        assert describe_frame(lazy).bounds == (0, 0, 9000, 9000)
        result = transform_frame(lazy, steps=MAIN_STEPS, height_fields=["H"])
    assert result.spatial_partitions is None and lazy.spatial_partitions is not None
    with pytest.warns(UserWarning, match="1 vertices lie"):
        expected = transform_frame(frame, steps=MAIN_STEPS, height_fields=["H"])
    assert result.crs == expected.crs
    with pytest.warns(UserWarning, match="1 vertices lie"):
        computed = result.compute()
    assert list(computed.geometry.to_wkb()) == list(expected.geometry.to_wkb())
    np.testing.assert_array_equal(computed["H"], expected["H"])


def test_bad_height_fields_are_refused(frame):
    with pytest.raises(InputError, match="no column named Z"):
        describe_frame(frame, ["Z"])
    with pytest.raises(InputError, match="does not hold numbers"):
        describe_frame(frame, ["name"])


def test_geoparquet_with_a_height_field_keeps_the_index_and_types_of_its_frame(tmp_path):
    columns = {"big": pd.array([2**53 + 1, None], "Int64"), "h": pd.array([100, None], "Int32")}
    frame = geopandas.GeoDataFrame(columns, geometry=[shapely.Point(0, 0)] * 2, crs=SOURCE_CRS, index=[5, 900])
    frame.to_parquet(tmp_path / "in.parquet")
    run(tmp_path, {"path": "in.parquet", "height_fields": ["h"]}, "out.parquet")
    written = geopandas.read_parquet(tmp_path / "out.parquet")
    assert written["big"].equals(frame["big"])
    assert written.loc[5, "h"] == pytest.approx(99.7505, abs=1e-4)
