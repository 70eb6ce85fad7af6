"""A feature's further geometries move with it, in every output. All synthetic."""

import geopandas
import pytest
import shapely

from melrica.pipelines.adapters.vector.geometry.wkb import Wkb, decode
from melrica.pipelines.adapters.vector.geometry.wkt import longest_texts, texts_of

from support.gml import gml, held, point, polygon
from support.runs import refusal
from support.vectors import SOURCE_CRS, WRITABLE, assert_moved, read_layer, remark_codes, run, wkb_of

OUTLINE, LABEL = "POLYGON Z ((0 0 1, 9 0 1, 9 9 1, 0 0 1))", "POINT Z (6 3 1)"


def parcels(folder, *labels, **options):
    outline = held(polygon("0 0 1 9 0 1 9 9 1 0 0 1", 'srsDimension="3"'), "geometry")
    features = [(point(label, "", "referencePoint") if label else "") + outline for label in labels]
    return {"path": gml(folder, *features), "crs": SOURCE_CRS, **options}


@pytest.mark.parametrize("suffix", WRITABLE)
def test_a_parcel_converts_with_its_reference_point(tmp_path, suffix):
    run(tmp_path, parcels(tmp_path, "6 3 1", None), output := tmp_path / f"out.{suffix}")
    attributes, shapes = read_layer(output)
    labels = attributes.column(-1).to_pylist()
    assert_moved(wkb_of(LABEL, None), labels if suffix == "parquet" else wkb_of(*labels))
    assert shapely.from_wkb(shapes[0]).geom_type == "Polygon"
    assert ("geometry-as-text" in remark_codes(output)) == (suffix != "parquet")


def test_input_geometry_chooses(tmp_path):
    run(tmp_path, parcels(tmp_path, "6 3 1", geometry="referencepoint"), "out.parquet")
    attributes, shapes = read_layer(tmp_path / "out.parquet")
    assert_moved(wkb_of(LABEL, OUTLINE), shapes + attributes["geometry"].to_pylist())
    frame = geopandas.read_parquet(tmp_path / "out.parquet")
    assert frame["geometry"].crs == frame.crs


def test_input_geometry_that_names_none_is_given_the_candidates(tmp_path):
    said = refusal(tmp_path, parcels(tmp_path, "6 3 1", geometry="centre"), "out.gpkg")
    assert "It has: geometry, referencePoint" in said


def test_a_feature_is_dropped_whole_for_any_of_its_geometries(tmp_path):
    source = parcels(tmp_path, "1e12 3 1", "6 3 1")
    assert "in its geometry referencePoint" in refusal(tmp_path, source, "out.gpkg")
    run(tmp_path, source, "out.gpkg", outside="drop")
    attributes, shapes = read_layer(tmp_path / "out.gpkg")
    assert_moved(wkb_of(OUTLINE, LABEL), shapes + wkb_of(*attributes["referencePoint"].to_pylist()))


def test_gdal_reads_our_wkt_back_to_the_same_bytes():
    given = wkb_of(
        None,
        "POINT EMPTY",
        "POINT ZM (0.30000000000000004 -1.2345678901234567e-100 3 4)",
        "MULTIPOINT M ((1 2 3))",
        "MULTISURFACE (((0 0, 1 0, 1 1, 0 0)), "
        "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0, 1 1, 2 0), (2 0, 0 0))))",
        "GEOMETRYCOLLECTION Z (LINESTRING Z (0 0 0, 1 1 1), TIN Z (((0 0 1, 9 0 2, 9 9 3, 0 0 1))))",
    )
    shapes = decode(Wkb.from_list(given))
    texts = list(texts_of(shapes))
    assert wkb_of(*texts) == given
    assert all(len(text or "") <= most for text, most in zip(texts, longest_texts(shapes), strict=True))
