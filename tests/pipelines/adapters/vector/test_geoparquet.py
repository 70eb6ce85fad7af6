import json

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from support.runs import refusal
from support.vectors import assert_moved, parse, read_layer, remark_codes, run, wkb_of, write_parquet

RING, HOLE = "(0 0 1, 0 90 2, 90 90 3, 0 0 1)", "(5 50 1, 5 60 1, 9 60 1, 5 50 1)"
POINTS = ["POINT Z (1 2 3)"]
SAME = [{"project": {"to": "EPSG:4326"}}]


@pytest.mark.parametrize(
    "shapes",
    [
        ["POINT Z (1 2 3)", None, "POINT Z (4 5 6)"],
        [f"LINESTRING Z {RING}", None, f"LINESTRING Z {HOLE}"],
        [None, f"POLYGON Z ({RING}, {HOLE})", f"POLYGON Z ({HOLE})"],
        ["MULTIPOINT Z ((1 2 3), (4 5 6))", "MULTIPOINT Z ((7 8 9))"],
        [f"MULTILINESTRING Z ({RING}, {HOLE})", None],
        [f"MULTIPOLYGON Z (({RING}, {HOLE}), ({HOLE}))", None, f"MULTIPOLYGON Z (({RING}))"],
    ],
)
def test_native_encodings_are_read(tmp_path, shapes):
    frame = geopandas.GeoDataFrame(geometry=shapely.from_wkt(shapes), crs="EPSG:27493+5780")
    frame.to_parquet(tmp_path / "in.parquet", geometry_encoding="geoarrow")
    run(tmp_path, "in.parquet", "out.parquet", flags=["--chunk-size", 2])
    assert_moved(wkb_of(*shapes), read_layer(tmp_path / "out.parquet")[1])


def two_geometries(path, other_crs):
    frame = geopandas.GeoDataFrame(geometry=shapely.from_wkt(POINTS), crs="EPSG:27493+5780")
    frame["gate"] = geopandas.GeoSeries.from_wkt(["POINT Z (50 60 7)"], crs=other_crs)
    frame.to_parquet(path)
    return path


def test_every_geometry_column_is_converted(tmp_path):
    run(tmp_path, two_geometries(tmp_path / "in.parquet", "EPSG:27493+5780"), "out.parquet")
    frame = geopandas.read_parquet(tmp_path / "out.parquet")
    assert_moved(wkb_of("POINT Z (50 60 7)"), shapely.to_wkb(frame["gate"], flavor="iso").tolist())
    assert frame["gate"].crs == frame.crs


def test_a_geometry_column_in_another_crs_is_never_moved_with_the_first(tmp_path):
    source = two_geometries(tmp_path / "in.parquet", "EPSG:3763")
    output = tmp_path / "out.parquet"
    assert "input.geometry" in refusal(tmp_path, source, output)
    run(tmp_path, {"path": source, "geometry": "geometry"}, output)
    assert pq.read_schema(output).names == ["geometry"] and "geometries-left-out" in remark_codes(output)


def test_a_null_crs_is_unknown_and_an_absent_one_is_wgs_84(tmp_path):
    assert "has no CRS" in refusal(tmp_path, write_parquet(tmp_path / "a.parquet", POINTS, crs=None), "out.gpkg", SAME)
    run(tmp_path, write_parquet(tmp_path / "b.parquet", POINTS, crs=...), "out.parquet", SAME)
    assert geopandas.read_parquet(tmp_path / "out.parquet").crs == "EPSG:4326"


def test_an_undeclared_column_of_bounds_is_not_left_in_the_old_crs(tmp_path):
    boxes = pa.array([{"xmin": 1.0, "xmax": 1.0, "ymin": 2.0, "ymax": 2.0}])
    run(tmp_path, write_parquet(tmp_path / "in.parquet", POINTS, {"bbox": boxes}), "out.parquet")
    attributes, (shape,) = read_layer(tmp_path / "out.parquet")
    assert attributes["bbox"][0]["xmin"].as_py() == parse(shape)[1][0, 0] != 1


def test_spherical_edges_are_kept_or_followed_or_named(tmp_path):
    source = write_parquet(tmp_path / "in.parquet", ["LINESTRING (-40 50, 0 50)"], crs="EPSG:4326", edges="spherical")
    run(tmp_path, source, output := tmp_path / "out.parquet", SAME)
    assert json.loads(pq.read_metadata(output).metadata[b"geo"])["columns"]["geometry"]["edges"] == "spherical"
    assert "edges-straightened" not in remark_codes(output)
    run(tmp_path, source, output := tmp_path / "out.gpkg", SAME)
    assert "edges-straightened" in remark_codes(output)
    run(tmp_path, source, {"path": output, "densify": 100_000}, SAME)
    lon, lat = np.radians(parse(read_layer(output)[1][0])[1][:, :2]).T
    # The great circle whose northernmost point lies at 20° W.
    expected = np.tan(np.radians(50)) * np.cos(lon + np.radians(20)) / np.cos(np.radians(20))
    assert lon.size > 25 and np.tan(lat) == pytest.approx(expected, abs=1e-12)
