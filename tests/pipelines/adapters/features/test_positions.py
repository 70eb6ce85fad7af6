"""Geometries, heights and CRSs in the GML, as GDAL and Melrica read them back."""

import re

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from melrica.pipelines.adapters.features.mapping.area import areas_of
from melrica.pipelines.adapters.features.mapping.geometries import as_wkb
from melrica.pipelines.adapters.vector.geometry.wkb import decode
from melrica.transforms.crs.recognition import recognise

from support.features import (
    EPSG,
    PARCEL,
    PLACE,
    SCHEMAS,
    SPOT,
    found,
    layer,
    mapped,
    needs_schemas,
    refused,
    remarks,
    square,
)
from support.runs import MAIN_CHAIN, MAIN_STEPS, lineage_of, melrica, refusal
from support.vectors import SOURCE_CRS, run, write_layer

HOLED = (
    "(40000 70000, 40000 70100, 40100 70100, 40100 70000, 40000 70000), "
    "(40010 70010, 40020 70010, 40020 70020, 40010 70010)"
)
SHAPES = [
    "POINT (40000 70000)",
    "LINESTRING (40000 70000, 40100 70050)",
    f"POLYGON ({HOLED})",
    "MULTIPOINT (40000 70000, 40010 70000)",
    "MULTILINESTRING ((40000 70000, 40100 70050), (40000 71000, 40100 71050))",
    f"MULTIPOLYGON (({HOLED}), ((41000 70000, 41100 70000, 41100 70100, 41000 70000)))",
    f"GEOMETRYCOLLECTION (POINT (39000 70000), POLYGON ({HOLED}))",
]
TO_EVRF = MAIN_STEPS[::2]


@pytest.mark.parametrize("code", [4258, 3035, 3041])
def test_gdal_and_melrica_read_back_the_right_positions(tmp_path, code):
    layer(tmp_path, SHAPES, "EPSG:3763")
    places = mapped(tmp_path, "NamedPlace", PLACE, steps=[{"project": {"to": f"EPSG:{code}"}}])
    proj = Transformer.from_crs(3763, code, always_xy=True)
    expected = shapely.orient_polygons(shapely.transform(shapely.from_wkt(SHAPES), proj.transform, interleaved=False))
    tolerance = 1e-10 if code == 4258 else 1e-5
    # All three put north first.
    assert list(map(float, found(places[0], "pos")[0].split())) == pytest.approx(
        [expected[0].y, expected[0].x], abs=tolerance
    )
    run(tmp_path, "out.gml", "back.gpkg", [])
    for name in ("out.gml", "back.gpkg"):
        frame = pyogrio.read_dataframe(tmp_path / name)
        assert frame.crs.to_epsg() == code
        assert shapely.equals_exact(frame.geometry.values, expected, tolerance).all()
    assert melrica("verify", tmp_path / "out.gml").exit_code == 0  # With the .gfs that GDAL has left.


def test_the_azores_put_east_first(tmp_path):
    layer(tmp_path, ["POINT (650000 4370000)"], "EPSG:5014")
    assert found(mapped(tmp_path, "NamedPlace", PLACE)[0], "pos") == ["650000 4370000"]


def test_neither_chunks_nor_workers_change_a_byte(tmp_path):
    layer(tmp_path, [square(100 * (n // 2), south=100 * (n % 2)) for n in range(9)], key=[1, 2, 1, 3, 4, 2, 5, 1, 6])
    properties = {"inspireId": {"field": "key"}, "label": "a", "nationalCadastralReference": "b"}
    written = set()
    for flags in (["--chunk-size", 2, "--workers", 2], ["--workers", 1]):
        mapped(tmp_path, "CadastralParcel", properties, ["--force", *flags], merge=True)
        written.add((tmp_path / "out.gml").read_bytes())
    assert len(written) == 1 and b'numberReturned="6"' in written.pop()


@pytest.fixture
def survey(tmp_path):
    (tmp_path / "in").mkdir()
    layer(tmp_path, ["MULTIPOINT Z (40000 70000 500, 41000 70000 600)"], SOURCE_CRS, "in/spots.gpkg")
    lines = [
        "MULTILINESTRING ((40000 70000, 40001 70000), (41000 70000, 41001 70000))",
        "LINESTRING (40000 70000, 40000 70001)",
    ]
    layer(tmp_path, lines, SOURCE_CRS, "in/contours.gpkg", H=[500, 510])
    layer(tmp_path, ["LINESTRING Z (40000 70000 500, 40100 70000 520)"], SOURCE_CRS, "in/ridges.gpkg")
    layer(tmp_path, [SPOT], None, "in/unmapped.gpkg")
    master = {"field": "H", "values": {500: "master"}, "default": "ordinary"}
    return [
        {"layer": "spots", "type": "SpotElevation", "properties": {"propertyValue": {"geometry": "z"}}},
        {
            "layer": "contours",
            "type": "ContourLine",
            "properties": {"propertyValue": {"field": "H"}, "contourLineType": master},
        },
        {"layer": "ridges", "type": "BreakLine", "properties": {"breakLineType": "formLine"}},
    ]


@pytest.mark.parametrize("height_fields", [[], ["H"]])
def test_heights_are_converted_and_carry_their_own_crs(tmp_path, survey, height_fields):
    source = {"path": "in", "height_fields": height_fields}
    features = mapped(tmp_path, survey, source=source, steps=TO_EVRF, output={"profile": "inspire"})
    places = [(40000, 500), (41000, 600), (40000, 500), (41000, 500), (40000, 510)]
    heights = [float(found(feature, "propertyValue")[0]) for feature in features[:5]]
    assert heights == pytest.approx([MAIN_CHAIN.transform(x, 70000, z)[2] for x, z in places], abs=2e-6)
    assert [found(line, "contourLineType")[0][21:] for line in features[2:5]] == ["master", "master", "ordinary"]
    systems = set(re.findall(r'srsName="(.*?)" srsDimension="(.)"', (tmp_path / "out.gml").read_text("utf-8")))
    assert systems == {(f"{EPSG}4258", "2"), (f"{EPSG}5621", "1")}
    assert "1 multi-part feature is split into 2" in remarks(tmp_path)["features-split"]["message"]
    assert "ridges" in remarks(tmp_path)["z-left-out"]["message"]
    layers = [(own["name"], own["count"], own["crs"]["label"]) for own in lineage_of(tmp_path / "out.gml")["layers"]]
    assert layers == [
        ("SpotElevation", 2, "EPSG:4258+5621"),
        ("ContourLine", 3, "EPSG:4258+5621"),
        ("BreakLine", 1, "EPSG:4258"),
    ]
    result = melrica("verify", tmp_path / "out.gml")
    assert (result.exit_code, "only the lineage" in result.output) == (0, False)


def test_the_reader_takes_a_property_value_as_a_height_in_its_own_crs(tmp_path, survey):
    mapped(tmp_path, survey[1:2], source="in", steps=TO_EVRF)
    (tmp_path / "out.gml").rename(tmp_path / "theirs.gml")
    run(tmp_path, "theirs.gml", "back.gpkg", [{"heights": {"to": "EPSG:5780"}}])
    frame = pyogrio.read_dataframe(tmp_path / "back.gpkg")
    assert frame.propertyValue.tolist() == pytest.approx([500, 500, 510], abs=1e-5)
    assert [name for name in frame if "srs" in name] == []
    (tmp_path / "mixed.gml").write_text(
        (tmp_path / "theirs.gml").read_text("utf-8").replace("/5621", "/5730", 1), "utf-8"
    )
    source = {"path": "mixed.gml", "crs": "EPSG:5621", "height_fields": "propertyValue"}
    assert "name a CRS of their own" in refusal(tmp_path, source, "mixed.gpkg", [{"heights": {"to": "EPSG:5780"}}])


@pytest.mark.parametrize(("crs", "code"), [("EPSG:4258+5730", 7409), ("EPSG:4937", 4937)])
def test_lines_are_3d_where_inspire_lists_their_crs(tmp_path, crs, code):
    layer(tmp_path, ["LINESTRING Z (-8 39 500, -8.5 39.5 520)", "LINESTRING (-8 39, -8.5 39.5)"], crs)
    lines = mapped(tmp_path, "BreakLine", {"breakLineType": "formLine"})
    assert [found(line, "posList")[0] for line in lines] == ["39 -8 500 39.5 -8.5 520", "39 -8 39.5 -8.5"]
    assert [line.find(".//{*}LineString").get("srsName") for line in lines] == [f"{EPSG}{code}", f"{EPSG}4258"]
    assert melrica("verify", tmp_path / "out.gml").exit_code == 0


@pytest.mark.parametrize(
    ("crs", "place", "hint"),
    [
        ("EPSG:3763+5621", "40000 70000", "project: {to: EPSG:4258}"),
        ("EPSG:25829+5621", "500000 4400000", "project: {to: EPSG:3041}"),
        ("EPSG:27493+5621", "40000 70000", "helmert: {to: EPSG:4258}"),
        ("EPSG:4326+5621", "-8 39", "helmert: {to: EPSG:4258}"),
        ("EPSG:4258+5780", "-8 39", "heights: {to: EPSG:5621}"),
        ("EPSG:5016+6178", "320000 3620000", "project: {to: EPSG:5013}"),
    ],
)
def test_a_crs_that_is_not_listed_is_refused_with_a_step_that_works(tmp_path, crs, place, hint):
    layer(tmp_path, [f"POINT ({place})"], crs)
    assert hint in refused(tmp_path, "SpotElevation", {"propertyValue": 100}, "plan")
    step, to = re.fullmatch(r"(\w+): \{to: (.*)\}", hint).groups()
    assert mapped(tmp_path, "SpotElevation", {"propertyValue": 100}, steps=[{step: {"to": to}}])


def test_a_height_needs_a_vertical_crs_and_a_value(tmp_path):
    layer(tmp_path, [SPOT] * 2, H=[5.0, -9999.0])
    properties = {"propertyValue": {"field": "H"}}
    assert "no vertical CRS" in refused(tmp_path, "SpotElevation", properties, "plan")
    for more in ({"nodata": -9999}, {}):
        source = {"path": "in.gpkg", "crs": "EPSG:5621", **more}
        assert "eature 2 of" in refused(tmp_path, "SpotElevation", properties, source=source)


@pytest.mark.parametrize(
    ("shape", "said"),
    [
        (
            "POLYGON ((500000 4400000, 500100 4400100, 500100 4400000, 500000 4400100, 500000 4400000))",
            "self-intersection at 500050, 4400050",
        ),
        (f"GEOMETRYCOLLECTION ({square()}, {square(50)})", "not valid"),
        ("POLYGON ((500000 4400000, 500100 4400100, 500100 4400000))", "not closed"),
        ("CURVEPOLYGON (CIRCULARSTRING (500000 4400000, 500100 4400000, 500000 4400000))", "CONVERT_TO_LINEAR"),
        (SPOT, "a point where a polygon is needed"),
        ("POLYGON EMPTY", "no value for geometry"),
        (None, "no value for geometry"),
    ],
)
def test_a_bad_geometry_stops_the_run_and_is_named(tmp_path, shape, said):
    layer(tmp_path, [square(), shape])
    message = refused(tmp_path, "CadastralParcel", PARCEL)
    assert "Feature 2 of" in message and "localId is 2" in message and said in message, message


def test_curved_types_without_an_arc_are_written_as_what_they_are(tmp_path):
    ring = "COMPOUNDCURVE ((500000 4400000, 500100 4400000), (500100 4400000, 500100 4400100, 500000 4400000))"
    hole = "(500050 4400010, 500090 4400040, 500090 4400010, 500050 4400010)"
    layer(tmp_path, [f"MULTISURFACE (CURVEPOLYGON ({ring}, {hole}))", ring, f"MULTICURVE ({ring}, {hole})"])
    outer, inner = (
        "4400000 500000 4400000 500100 4400100 500100 4400000 500000",
        re.sub(r"\D*(\d+) (\d+)\D*", r"\2 \1 ", hole).strip(),
    )
    places = mapped(tmp_path, "NamedPlace", PLACE)
    assert [found(place, "posList") for place in places] == [[outer, inner], [outer], [outer, inner]]
    assert found(places[0], "Polygon/interior") == [inner]


def test_a_contour_takes_its_z_only_if_it_is_level(tmp_path):
    layer(tmp_path, ["LINESTRING Z (500000 4400000 5, 500100 4400000 6)"], "EPSG:3041+5621")
    assert "from 5.000 to 6.000" in refused(tmp_path, "ContourLine", {"propertyValue": {"geometry": "z"}})


def test_a_z_that_is_zero_throughout_is_warned_of(tmp_path):
    layer(tmp_path, ["POINT Z (500000 4400000 0)"] * 2, "EPSG:3041+5621")
    mapped(tmp_path, "SpotElevation", {"propertyValue": {"geometry": "z"}})
    assert "z-all-zero" in remarks(tmp_path)


def test_an_output_whose_z_is_left_out_claims_no_vertical_accuracy(tmp_path):
    layer(tmp_path, ["POINT Z (500000 4400000 100)"], crs="EPSG:3041+5621")
    mapped(tmp_path, "NamedPlace", PLACE, source={"path": "in.gpkg", "accuracy": {"horizontal": 1, "vertical": 2}})
    accuracy = lineage_of(tmp_path / "out.gml")["accuracy"]
    assert (accuracy["horizontal"]["total"], accuracy.get("vertical")) == (1, None)


def test_m_values_are_not_lost_in_silence(tmp_path):
    write_layer(tmp_path / "in.gpkg", ["POINT M (500000 4400000 3)"], crs="EPSG:3041")
    assert found(mapped(tmp_path, "NamedPlace", PLACE)[0], "pos") == ["4400000 500000"]
    assert "m-left-out" in remarks(tmp_path)


def test_a_parcels_area_is_the_true_one_and_its_reference_point_lies_on_it(tmp_path):
    layer(tmp_path, [square()])
    more = {"areaValue": {"geometry": "area"}, "referencePoint": {"geometry": "point"}}
    [parcel] = mapped(tmp_path, "CadastralParcel", PARCEL | more)
    # On its central meridian, UTM's scale is 0.9996.
    assert float(found(parcel, "areaValue")[0]) == pytest.approx(10_000 / 0.9996**2, abs=0.006)
    assert found(parcel, "referencePoint") == ["4400050 500050"]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-30, 40), st.floats(28, 71), st.floats(1e-4, 0.2), st.booleans())
def test_areas_agree_with_karneys(longitude, latitude, radius, reverse):
    centre = shapely.Point(longitude, latitude)
    ring = shapely.orient_polygons(centre.buffer(radius, 3).difference(centre.buffer(radius / 3, 2)))
    shapes = decode(as_wkb(np.array([ring.reverse() if reverse else ring, centre])))
    area, none = areas_of(shapes, recognise("EPSG:4258").reference.horizontal)
    assert area == pytest.approx(Geod(ellps="GRS80").geometry_area_perimeter(ring)[0], rel=1e-7, abs=0.002)
    assert np.isnan(none)


@needs_schemas
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("cp:label", "cp:lable", "CadastralParcel.1 in out.gml is not valid"),
        ("cp:CadastralParcel", "cp:Parcel", "of a type that the schemas do not have"),
        ("numberMatched", "matched", "out.gml is not valid"),
        ("https://inspire.ec.europa.eu/schemas/cp/4.0", "https://example.org/cp/9.0", "lacks the schema"),
    ],
)
def test_verify_validates_against_the_schemas_in_a_folder(tmp_path, old, new, said):
    layer(tmp_path, [square()])
    mapped(tmp_path, "CadastralParcel", PARCEL)
    (tmp_path / "out.gml").write_text((tmp_path / "out.gml").read_text("utf-8").replace(old, new), "utf-8")
    result = melrica("verify", tmp_path / "out.gml", "--schemas", SCHEMAS)
    assert result.exit_code == 1 and said in result.output, result.output


def test_verify_finds_schemas_by_the_end_of_their_address(tmp_path):
    """With synthetic ones, which declare only the root and a feature that must have no content."""
    layer(tmp_path, [square()])
    mapped(tmp_path, "CadastralParcel", PARCEL)
    for path, uri, declaration in [
        ("wfs/2.0/wfs.xsd", "http://www.opengis.net/wfs/2.0", '<element name="FeatureCollection"/>'),
        (
            "cp/4.0/CadastralParcels.xsd",
            "http://inspire.ec.europa.eu/schemas/cp/4.0",
            '<element name="CadastralParcel" type="string"/>',
        ),
    ]:
        assert "lacks the schema" in melrica("verify", tmp_path / "out.gml", "--schemas", tmp_path).output
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_text(
            f'<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{uri}">{declaration}</schema>'
        )
    assert (
        "CadastralParcel.1 in out.gml is not valid"
        in melrica("verify", tmp_path / "out.gml", "--schemas", tmp_path).output
    )


def test_a_twin_code_changes_the_order_of_axes_and_no_digit(tmp_path):
    layer(tmp_path, ["POINT (512345.678 4412345.678)"], "EPSG:25829")
    [place] = mapped(tmp_path, "NamedPlace", PLACE, steps=[{"project": {"to": "EPSG:3041"}}])
    assert found(place, "pos") == ["4412345.678 512345.678"]


def test_a_height_whose_own_unit_is_not_that_of_the_crs(tmp_path):
    layer(tmp_path, [SPOT], "EPSG:3041+5621", h=[100.0], h_uom=["ft"], k=[30.5], k_uom=["m"])
    assert "is in ft" in refused(tmp_path, "SpotElevation", {"propertyValue": {"field": "h"}})
    [spot] = mapped(tmp_path, "SpotElevation", {"propertyValue": {"field": "k"}})
    assert [float(text) for text in found(spot, "propertyValue")] == [30.5]
