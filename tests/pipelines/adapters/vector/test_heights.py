import fiona
import numpy as np
import pyarrow as pa
import pytest
import rasterio

from support.runs import MAIN_CHAIN, lineage_of, refusal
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

CONTOURS = ["LINESTRING (0 0, 100 50)", "LINESTRING (40000 150000, 40100 150000)", "LINESTRING (5 5, 6 6)"]
EXPECTED = [MAIN_CHAIN.transform(50, 25, 100)[2], MAIN_CHAIN.transform(40050, 150000, 800)[2], None]


def contours(path, heights=(100, 800, None), **options):
    return {"path": write_layer(path, CONTOURS, {"Elevation": list(heights)}, **options), "height_fields": "Elevation"}


@pytest.fixture
def by_geoid(tmp_path):
    """A step through a synthetic geoid that covers 9° to 8° W and rises from 50 m to 60 m across it."""
    path = tmp_path / "geoid.tif"
    profile = {"width": 11, "height": 11, "count": 1, "dtype": "float32", "crs": "EPSG:4258"}
    with rasterio.open(path, "w", transform=rasterio.Affine(0.1, 0, -9.05, 0, -0.1, 40.05), **profile) as grid:
        grid.write(np.tile(np.arange(50, 61, dtype="float32"), (1, 11, 1)))
    return [{"heights": {"to": "EPSG:5780", "grid": path, "accuracy": 0.1}}]


@pytest.mark.parametrize("suffix", WRITABLE)
def test_an_integer_height_field_becomes_real_and_null_stays_null(tmp_path, suffix):
    run(tmp_path, contours(tmp_path / "in.gpkg"), f"out.{suffix}")
    attributes, shapes = read_layer(tmp_path / f"out.{suffix}")
    assert attributes["Elevation"].to_pylist() == pytest.approx(EXPECTED, abs=1e-5)
    assert_moved(wkb_of(*CONTOURS), shapes)
    assert "field-retyped" in remark_codes(tmp_path / f"out.{suffix}")


def test_a_narrow_height_field_does_not_round_the_result(tmp_path):
    schema = {"geometry": "Point", "properties": {"H": "float:5.1", "wide": "float:19.11"}}
    with fiona.open(tmp_path / "in.shp", "w", schema=schema, crs="EPSG:27493") as file:
        file.write({"geometry": {"type": "Point", "coordinates": (50, 25)}, "properties": {"H": 100.0, "wide": 100.0}})
    run(tmp_path, {"path": "in.shp", "crs": "EPSG:27493+5780", "height_fields": ["h", "wide"]}, "out.shp")
    with fiona.open(tmp_path / "out.shp") as file:
        assert [*dict(next(iter(file)).properties).values()] == pytest.approx(EXPECTED[:1] * 2, abs=1e-6)
        assert file.schema["properties"]["wide"] == "float:19.11"


def test_z_and_a_field_are_converted_apart(tmp_path):
    source = write_layer(tmp_path / "in.gpkg", ["POINT Z (50 25 7)"], {"H": pa.array([100], pa.float32())})
    run(tmp_path, {"path": source, "height_fields": ["H"]}, "out.parquet")
    attributes, shapes = read_layer(tmp_path / "out.parquet")
    assert attributes["H"].to_pylist() == pytest.approx(EXPECTED[:1], abs=1e-6)
    assert_moved(wkb_of("POINT Z (50 25 7)"), shapes)


def test_bad_height_fields_are_refused(tmp_path):
    source = contours(tmp_path / "in.gpkg")
    assert "Did you mean Elevation?" in refusal(tmp_path, {**source, "height_fields": "Elevatoin"}, "out.gpkg")
    assert "input.height_fields" in refusal(tmp_path, source["path"], "out.gpkg")
    assert "does not hold numbers" in refusal(tmp_path, contours(tmp_path / "text.gpkg", "123"), "out.gpkg")


def test_nodata_is_never_shifted(tmp_path):
    source = contours(tmp_path / "in.gpkg", (100, 800, -9999))
    assert "input.nodata: -9999" in refusal(tmp_path, source, "out.gpkg")
    run(tmp_path, {**source, "nodata": -9999}, "out.gpkg")
    assert read_layer(tmp_path / "out.gpkg")[0]["Elevation"].to_pylist() == pytest.approx([*EXPECTED[:2], -9999])


def test_a_height_with_no_place_is_not_left_as_it_was(tmp_path):
    source = {
        "path": write_layer(tmp_path / "in.gpkg", [CONTOURS[0], None, None], {"H": [100, 5, None]}),
        "height_fields": "H",
    }
    assert "Feature 2 " in refusal(tmp_path, source, "out.gpkg")
    run(tmp_path, source, "out.gpkg", outside="drop")
    assert sql(tmp_path / "out.gpkg", 'SELECT fid FROM "in"') == [(1,), (3,)]


def test_z_is_found_in_a_layer_declared_flat(tmp_path):
    shapes = ["POINT (1 1)"] * 50 + ["POINT Z (1 1 5)"]
    source = write_layer(tmp_path / "in.gpkg", shapes, kind="Point")
    sql(source, "UPDATE gpkg_geometry_columns SET z = 0")
    run(tmp_path, source, "out.gpkg")
    assert_moved(wkb_of(*shapes), read_layer(tmp_path / "out.gpkg")[1])


def test_a_field_that_only_some_layers_have(tmp_path):
    source = contours(tmp_path / "in.gpkg", layer="contours")
    write_layer(source["path"], CONTOURS, layer="roads")
    run(tmp_path, source, "out.gpkg")
    labels = {layer["name"]: layer["crs"]["label"] for layer in lineage_of(tmp_path / "out.gpkg")["layers"]}
    assert labels == {"contours": "EPSG:3763+5621", "roads": "EPSG:3763"}


def test_a_long_contour_takes_the_middle_shift_and_says_how_far_off_it_is(tmp_path, by_geoid):
    source = write_layer(
        tmp_path / "in.gpkg", ["LINESTRING (-8.8 39.5, -8.7 39.5, -8.4 39.5)"], {"h": [200.0]}, crs="EPSG:4937"
    )
    run(tmp_path, {"path": source, "height_fields": "h"}, "out.gpkg", by_geoid)
    assert read_layer(tmp_path / "out.gpkg")[0]["h"].to_pylist() == pytest.approx([200 - 54])
    assert any("2.000 m off" in remark["message"] for remark in lineage_of(tmp_path / "out.gpkg")["warnings"])


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_feature_partly_beyond_a_grid_stops_the_run_or_is_dropped_whole(tmp_path, by_geoid, suffix):
    shapes = [f"LINESTRING Z (-8.5 39.5 100, {lon} 39.5 100)" for lon in (-8.4, -7.5, -8.3)]
    source = write_layer(tmp_path / "in.gpkg", shapes, crs="EPSG:4937")
    message = refusal(tmp_path, source, f"out.{suffix}", by_geoid)
    assert "Feature 2 " in message and "outside: drop" in message
    assert not list(tmp_path.glob("out.*"))
    run(tmp_path, source, f"out.{suffix}", by_geoid, ["--chunk-size", 1], outside="drop")
    attributes, written = read_layer(output := tmp_path / f"out.{suffix}")
    assert attributes["n"].to_pylist() == [0, 2]
    assert [parse(wkb)[1][1, 2] for wkb in written] == pytest.approx([44, 43])
    assert lineage_of(output)["statistics"]["dropped_features"] == {"in": {"count": 1, "ids": [2]}}
    assert lineage_of(output)["layers"][0]["count"] == 2


def test_a_code_that_stands_apart_is_named_whatever_the_batches(tmp_path):
    source = contours(tmp_path / "in.gpkg", (100, 800, -999))
    run(tmp_path, source, output := tmp_path / "out.gpkg", flags=["--chunk-size", 1])
    assert "the field Elevation holds -999" in str(lineage_of(output)["warnings"])
    run(tmp_path, {**source, "nodata": -999}, output)
    assert "nodata-suspected" not in remark_codes(output)


def test_fields_that_look_like_heights_and_are_not_converted_are_named(tmp_path):
    z = [788.749, 12.2, 301.6]
    fields = {"copy": z, "rounded": [789, 12, 302], "Cota_m": [1, 2, 3], "ALTITUDE": ["5,5", None, "7"], "listed": z}
    fields |= {"zone": [1, 2, 3], "unused": [0, 0, 0], "h": ["a", "b", "c"], "Elevator": [1, 0, 1]}
    source = write_layer(tmp_path / "in.gpkg", [f"POINT Z (1 2 {value})" for value in z], fields)
    run(tmp_path, {"path": source, "height_fields": "listed"}, output := tmp_path / "out.gpkg")
    said = [remark["message"] for remark in lineage_of(output)["warnings"] if remark["code"] == "height-field-unlisted"]
    assert [message.split()[4] for message in said] == ["copy", "rounded", "Cota_m", "ALTITUDE"]
    assert all("input.height_fields" in message for message in said)
    run(tmp_path, source, output, HORIZONTAL_STEPS)
    assert "height-field-unlisted" not in remark_codes(output)


def test_a_height_field_that_states_another_unit(tmp_path):
    fields = {"elev_ft": [1.0] * 3, "h": [1.0] * 3, "h_uom": ["m", None, "ft"], "k": [1.0] * 3, "k_uom": ["m"] * 3}
    source = {"path": write_layer(tmp_path / "in.gpkg", CONTOURS, fields)}
    assert "is in ft" in refusal(tmp_path, {**source, "height_fields": ["h"]}, "out.gpkg")
    for name, doubted in (("k", False), ("elev_ft", True)):
        run(tmp_path, {**source, "height_fields": [name]}, output := tmp_path / "out.gpkg")
        assert ("height-field-unit" in remark_codes(output)) == doubted
