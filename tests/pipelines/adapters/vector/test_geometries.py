import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Geod

from melrica.pipelines.adapters.vector.convert import convert
from melrica.pipelines.model.outcome import Workspace
from melrica.pipelines.planning.jobs import find_jobs
from melrica.pipelines.planning.make_plan import make_plan
from melrica.pipelines.planning.pipeline import load_pipeline

from support.runs import MAIN_CHAIN, lineage_of, refusal, write_pipeline
from support.vectors import (
    HORIZONTAL_STEPS,
    WRITABLE,
    assert_moved,
    parse,
    read_layer,
    remark_codes,
    run,
    sql,
    wkb_of,
    write_layer,
)

ZOO = [
    "POINT ZM (1000 2000 300 7)",
    "LINESTRING M (0 0 1.5, 500 500 2.5)",
    "CIRCULARSTRING Z (0 0 10, 100 100 20, 200 0 30)",
    "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0, 100 100, 200 0), (200 0, 0 0)))",
    "GEOMETRYCOLLECTION Z (POINT Z (1 2 3), LINESTRING Z (0 0 1, 5 5 2))",
    "POINT (5 5)",
    "POINT EMPTY",
    "POLYGON EMPTY",
    None,
    "POLYGON ((0 0, 10 10, 10 0, 0 10, 0 0))",
]
LINES = [f"LINESTRING Z ({100 * n} 0 {n}, {100 * n} 900 {2 * n})" for n in range(23)]


def test_type_dimension_and_m_are_kept(tmp_path):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", ZOO), "out.gpkg")
    assert_moved(wkb_of(*ZOO), read_layer(tmp_path / "out.gpkg")[1])
    assert "arcs-kept" in remark_codes(tmp_path / "out.gpkg", "notes")


@pytest.mark.parametrize("suffix", WRITABLE)
def test_each_format_is_written_and_read_back(tmp_path, suffix):
    shapes = ["POLYGON Z ((0 0 1, 0 90 2, 90 90 3, 0 0 1))", None, "POLYGON Z ((5 5 1, 5 9 2, 9 9 3, 5 5 1))"]
    run(tmp_path, write_layer(tmp_path / "in.gpkg", shapes), f"out.{suffix}")
    assert_moved(wkb_of(*shapes), read_layer(output := tmp_path / f"out.{suffix}")[1])
    tmp_path.joinpath(f"out.{suffix}.lineage.json").unlink()
    back = [{"heights": {"to": "EPSG:5780"}}, {"helmert": {"to": "EPSG:4274"}}, {"project": {"to": "EPSG:27493"}}]
    run(tmp_path, output, "back.gpkg", back)
    assert lineage_of(tmp_path / "back.gpkg")["layers"][0]["source_crs"]["label"] == "EPSG:3763+5621"
    for old, new in zip(wkb_of(*shapes), read_layer(tmp_path / "back.gpkg")[1], strict=True):
        np.testing.assert_allclose(parse(new)[1], parse(old)[1], atol=5e-4)


@pytest.mark.parametrize("suffix", ["shp", "fgb"])
@pytest.mark.parametrize("shape", ["POINT ZM (1 2 3 4)", "LINESTRING M (0 0 1.5, 500 500 2.5)"])
def test_m_goes_in_and_out(tmp_path, suffix, shape):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", [shape]), f"same.{suffix}", [{"project": {"to": "EPSG:27493"}}])
    run(tmp_path, tmp_path / f"same.{suffix}", "out.gpkg", **({} if "ZM" in shape else {"steps": HORIZONTAL_STEPS}))
    assert_moved(wkb_of(shape), read_layer(tmp_path / "out.gpkg")[1])


@pytest.mark.parametrize(
    ("suffix", "shapes", "words"),
    [
        ("shp", ["POINT (1 2)", "LINESTRING (0 0, 1 1)"], "LineString and Point"),
        ("shp", ["POINT (1 2)", "POINT Z (1 2 3)"], "some without"),
        ("shp", ["CIRCULARSTRING (0 0, 1 1, 2 0)"], "CircularString"),
        ("fgb", ["POINT (1 2)", "POINT Z (1 2 3)"], "some without"),
        ("fgb", ["POINT Z (1 2 3)", "LINESTRING Z (0 0 0, 1 1 1)"], "several types"),
        ("geojson", ["GEOMETRYCOLLECTION (CIRCULARSTRING (0 0, 1 1, 2 0))"], "CircularString"),
        ("geojson", ["POINT M (1 2 3)"], "M values"),
        ("parquet", ["POINT M (1 2 3)"], "M values"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, suffix, shapes, words):
    source = write_layer(tmp_path / "in.gpkg", shapes)
    assert words in refusal(tmp_path, source, f"out.{suffix}", HORIZONTAL_STEPS)
    assert not list(tmp_path.glob("out.*"))


def test_flatgeobuf_promotes_mixed_lines_rather_than_lose_z(tmp_path):
    shapes = ["LINESTRING Z (0 0 1, 5 5 2)", "MULTILINESTRING Z ((0 0 1, 5 5 2), (7 7 1, 9 9 1))"]
    run(tmp_path, write_layer(tmp_path / "in.gpkg", shapes), "out.fgb")
    assert_moved(wkb_of("MULTILINESTRING Z ((0 0 1, 5 5 2))", shapes[1]), read_layer(tmp_path / "out.fgb")[1])
    assert "promoted-to-multi" in remark_codes(tmp_path / "out.fgb")


@pytest.mark.parametrize("suffix", ["shp", "fgb"])
def test_empty_geometries_become_null_with_a_warning(tmp_path, suffix):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", [LINES[0], "LINESTRING Z EMPTY"]), f"out.{suffix}")
    assert read_layer(tmp_path / f"out.{suffix}")[1][1] is None
    assert "empty-geometries" in remark_codes(tmp_path / f"out.{suffix}")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "parquet"])
def test_a_layer_with_no_features_keeps_its_schema(tmp_path, suffix):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", [], kind="LineString Z"), f"out.{suffix}")
    run(tmp_path, tmp_path / f"out.{suffix}", "again.gpkg")
    assert read_layer(tmp_path / "again.gpkg")[0].to_pydict() == {"n": []}
    assert sql(tmp_path / "again.gpkg", "SELECT geometry_type_name, z FROM gpkg_geometry_columns") == [
        ("LINESTRING", 1)
    ]


def test_batches_and_workers_change_nothing(tmp_path):
    source = {"path": write_layer(tmp_path / "in.gpkg", [*LINES, *ZOO[:6]]), "height_fields": ["n"]}
    results = []
    for flags in (["--workers", 1], ["--chunk-size", 1, "--workers", 2], ["--chunk-size", 7]):
        run(tmp_path, source, {"path": "out.gpkg", "densify": 400}, flags=[*flags, "--force"])
        results.append((sql(tmp_path / "out.gpkg", 'SELECT * FROM "in"'), lineage_of(tmp_path / "out.gpkg")["layers"]))
    assert results[0] == results[1] == results[2]


def test_a_long_edge_is_densified_only_on_request(tmp_path):
    source = write_layer(tmp_path / "in.gpkg", ["LINESTRING ZM (0 0 0 0, 90000 0 900 9, 90000 10 900 10)", ZOO[2]])
    run(tmp_path, source, "plain.gpkg")
    assert len(parse(read_layer(tmp_path / "plain.gpkg")[1][0])[1]) == 3
    run(tmp_path, source, {"path": "out.gpkg", "densify": 10000})
    vertices = ", ".join(f"{10000 * n} 0 {100 * n} {n}" for n in range(10))
    assert_moved(wkb_of(f"LINESTRING ZM ({vertices}, 90000 10 900 10)", ZOO[2]), read_layer(tmp_path / "out.gpkg")[1])
    assert "in metres" in refusal(tmp_path, source, {"path": "out.gpkg", "densify": 0.0001})


def test_densify_is_in_metres_for_degrees_too_and_keeps_shared_edges_shared(tmp_path):
    shapes = ["LINESTRING (-8.7 38.1, -7.3 40.9)", "LINESTRING (-7.3 40.9, -8.7 38.1)"]
    source = write_layer(tmp_path / "in.gpkg", shapes, crs="EPSG:4258")
    run(tmp_path, source, {"path": "out.gpkg", "densify": 1000}, [{"project": {"to": "EPSG:4258"}}])
    there, back = shapely.from_wkb(read_layer(tmp_path / "out.gpkg")[1])
    lengths = Geod(ellps="GRS80").line_lengths(*there.xy)
    assert 980 < min(lengths) <= max(lengths) <= 1000
    assert list(there.coords) == list(back.coords)[::-1]


def test_geocentric_coordinates_need_z(tmp_path):
    steps = [{"project": {"to": "EPSG:4936"}}]
    source = write_layer(tmp_path / "in.gpkg", ["POINT Z (-8 40 100)"], crs="EPSG:4937")
    run(tmp_path, source, "out.gpkg", steps)
    lon, lat, e2 = np.radians(-8), np.radians(40), 0.00669438002290
    radius = 6378137 / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    across = (radius + 100) * np.cos(lat)
    expected = [across * np.cos(lon), across * np.sin(lon), (radius * (1 - e2) + 100) * np.sin(lat)]
    np.testing.assert_allclose(parse(read_layer(tmp_path / "out.gpkg")[1][0])[1][0, :3], expected, rtol=0, atol=1e-4)
    assert "Shapefile cannot hold" in refusal(tmp_path, source, "out.shp", steps)
    mixed = write_layer(tmp_path / "mixed.gpkg", ["POINT Z (-8 40 100)", "POINT (-8 40)"], crs="EPSG:4937")
    assert "Feature 2 " in refusal(tmp_path, mixed, "out.gpkg", steps)


def test_the_lineage_has_the_extent_that_was_written(tmp_path):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", ["POINT Z (0 0 10)", "POINT Z (900 800 1500)"]), "out.gpkg")
    (layer,) = lineage_of(tmp_path / "out.gpkg")["layers"]
    (west, south, low), (east, north, high) = MAIN_CHAIN.transform(0, 0, 10), MAIN_CHAIN.transform(900, 800, 1500)
    assert [*layer["bounds"], *layer["z_range"]] == pytest.approx([west, south, east, north, low, high], abs=1e-4)
    assert 1 in [
        remark["count"] for remark in lineage_of(tmp_path / "out.gpkg")["warnings"] if "1000" in remark["message"]
    ]


@pytest.mark.parametrize("option", [{"resolution": 5}, {"profile": "cog"}, {"compress": "deflate"}])
def test_raster_options_are_refused(tmp_path, option):
    assert "does not apply" in refusal(
        tmp_path, write_layer(tmp_path / "in.gpkg", LINES), {"path": "out.gpkg", **option}
    )


def test_a_multipatch_goes_in_and_out(tmp_path):
    shapes = ["TIN Z (((0 0 1, 0 90 2, 90 90 3, 0 0 1)))"]
    run(tmp_path, write_layer(tmp_path / "in.shp", shapes, SHPT="MULTIPATCH"), "out.shp")
    assert_moved(wkb_of(*shapes), read_layer(tmp_path / "out.shp")[1])


def test_the_work_can_be_sent_to_a_cluster_and_gives_a_preview(tmp_path):
    class Pickling:
        def map(self, function, items):
            for item in items:
                yield pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(item)))))

    source = write_layer(tmp_path / "in.gpkg", [LINES[3], "POINT Z (0 0 100)"])
    (job,) = find_jobs(*load_pipeline(write_pipeline(tmp_path, source, "out.gpkg"))).jobs
    plan, shares = make_plan(job), []
    plan = replace(plan, **pickle.loads(pickle.dumps({"routes": plan.routes, "layout": plan.layout})))
    preview = convert(plan, Workspace(job.output, Pickling(), chunk_size=1, advance=shares.append)).preview
    assert shares == [0.5, 0.5]
    np.testing.assert_allclose(preview.outlines[0].T, MAIN_CHAIN.transform([300, 300], [0, 900], [3, 6])[:2], atol=1e-4)
    x, y, z = MAIN_CHAIN.transform(0, 0, 100)
    points, change = preview.spots["points"], preview.spots["height_change"]
    assert [*points.x, *points.y, change.values[-1]] == pytest.approx([x, y, z - 100], abs=1e-4)


@pytest.mark.parametrize("suffix", ["shp", "fgb", "geojson", "parquet"])
def test_a_multisurface_with_no_curve_suits_any_format(tmp_path, suffix):
    parts = "(((0 0 1, 0 9 1, 9 9 1, 0 0 1)), ((20 0 1, 20 9 1, 29 9 1, 20 0 1)))"
    run(tmp_path, write_layer(tmp_path / "in.gpkg", [f"MULTISURFACE Z {parts}"]), output := tmp_path / f"out.{suffix}")
    assert_moved(wkb_of(f"MULTIPOLYGON Z {parts}"), read_layer(output)[1])
    assert "geometry-retyped" in remark_codes(output)


def test_a_flat_empty_geometry_in_a_3d_flatgeobuf(tmp_path):
    run(tmp_path, write_layer(tmp_path / "in.gpkg", ["POINT Z (0 0 1)", "POINT EMPTY"]), "out.fgb")
    assert_moved(wkb_of("POINT Z (0 0 1)", None), read_layer(tmp_path / "out.fgb")[1])
