"""GML's geometries, their dimension and their CRS. The WKB to expect is GDAL's, from WKT. All synthetic."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from melrica.transforms.errors import InputError

from support.gml import TM06, contents, described, envelope, gml, held, point, polygon, tag, warnings_of
from support.runs import lineage_of, refusal
from support.vectors import SOURCE_CRS, assert_moved, parse, read_layer, run, wkb_of, write_layer

RING, OUTLINE = "0 0 9 0 9 9 0 0", "(0 0, 9 0, 9 9, 0 0)"
TRIANGLE = polygon(RING)
SOLID_RING, SOLID_OUTLINE = "0 0 1 9 0 2 9 9 3 0 0 1", "(0 0 1, 9 0 2, 9 9 3, 0 0 1)"
CENTRE = tag("pos", "10 20") + tag("radius", "0.005", 'uom="km"')


def line(positions, name="LineString", about=""):
    return tag(f"{name} posList", positions, about)


def curve(*segments):
    return tag("Curve segments", "".join(segments))


def edge(positions, about=""):
    return tag("directedEdge Edge curveProperty", line(positions), about)


SHAPES = {
    "POINT (1 2)": tag("Point coord", tag("X", "1") + tag("Y", "2")),
    "POINT Z (1.5 2 3)": tag("Point", tag("coordinates", "1,5;2;3", 'decimal="," cs=";"')),
    "POINT EMPTY": tag("Point pos"),
    "LINESTRING (1 2, 3 4)": tag("LineString coordinates", "1, 2\n 3, 4"),
    "LINESTRING (1 2, 3 5)": tag("LineString coordinates", "1 2,3 5"),
    "LINESTRING (1 2, 3 6)": tag("LineString", tag("pos", "1 2") + tag("pointProperty Point pos", "3 6")),
    "LINESTRING (3 4, 1 2)": tag("OrientableCurve baseCurve", line("1 2 3 4"), 'orientation="-"'),
    "LINESTRING (0 0, 1 1, 2 0)": curve(line("0 0 1 1", "LineStringSegment"), line("1 1 2 0", "LineStringSegment")),
    "CIRCULARSTRING (0 0, 1 1, 2 0)": curve(line("0 0 1 1 2 0", "Arc")),
    "CIRCULARSTRING (-1 0, 0 1, 1 0, 0 -1, -1 0)": curve(line("-1 0 0 1 1 0", "Circle")),
    "CIRCULARSTRING (1 0, 0 1, -1 0, 0 -1, 1 0)": curve(line("1 0 0 1 -1 0", "Circle")),
    "CIRCULARSTRING (15 20, 10 25, 5 20, 10 15, 15 20)": curve(tag("CircleByCenterPoint", CENTRE)),
    "CIRCULARSTRING (10 25, 5 20, 10 15)": curve(
        tag("ArcByCenterPoint", CENTRE + tag("startAngle", "90") + tag("endAngle", "270"))
    ),
    "CIRCULARSTRING (2 0, 0 2, -2 0)": curve(
        tag("ArcByBulge", tag("posList", "2 0 -2 0") + tag("bulge", "2") + tag("normal", "-1"))
    ),
    "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0, 1 1, 2 0), (2 0, 0 0)))": tag(
        "Polygon exterior Ring",
        tag("curveMember", curve(line("0 0 1 1 2 0", "Arc"))) + tag("curveMember", line("2 0 0 0")),
    ),
    f"POLYGON ({OUTLINE}, (5 1, 8 1, 8 4, 5 1))": tag(
        "Polygon",
        tag("outerBoundaryIs LinearRing coordinates", "0,0 9,0 9,9 0,0")
        + tag("innerBoundaryIs LinearRing coordinates", "5,1 8,1 8,4 5,1"),
    ),
    f"POLYGON ({OUTLINE})": tag("Surface patches PolygonPatch exterior LinearRing posList", RING),
    "POLYGON ((0 0, 8 0, 8 8, 0 0))": tag(
        "TopoSurface directedFace Face", edge("0 0 8 0") + edge("8 8 0 0") + edge("8 8 8 0", 'orientation="-"')
    ),
    "POLYGON ((1 2, 3 2, 3 4, 1 4, 1 2))": tag("Envelope", tag("lowerCorner", "1 2") + tag("upperCorner", "3 4")),
    f"MULTIPOLYGON (({OUTLINE}), ({OUTLINE}))": tag("MultiSurface surfaceMembers", TRIANGLE * 2),
    "MULTICURVE (CIRCULARSTRING (0 0, 1 1, 2 0))": tag("MultiCurve curveMember", curve(line("0 0 1 1 2 0", "Arc"))),
    "GEOMETRYCOLLECTION (POINT (1 2))": tag("MultiGeometry geometryMember Point pos", "1 2"),
    f"TIN Z (({SOLID_OUTLINE}))": tag("Tin trianglePatches Triangle exterior LinearRing posList", SOLID_RING),
    f"POLYHEDRALSURFACE Z (({SOLID_OUTLINE}))": tag("Solid exterior Shell surfaceMember", polygon(SOLID_RING)),
    "MULTIPOINT (7 8)": "<MultiPoint><pointMember><Point><pos>7 8</pos></Point></pointMember></MultiPoint>",
    "POINT (7 8)": "<a:ElevatedPoint><gml:pos>7 8</gml:pos><a:elevation>3</a:elevation></a:ElevatedPoint>",
}


def assert_same(found, *texts):
    for shape, expected in zip(found, wkb_of(*texts), strict=True):
        assert parse(shape)[0] == parse(expected)[0]
        np.testing.assert_allclose(parse(shape)[1], parse(expected)[1], rtol=0, atol=1e-12)


@pytest.mark.parametrize("text", SHAPES)
def test_each_kind_of_geometry(tmp_path, text):
    assert_same(contents(gml(tmp_path, held(SHAPES[text])))[2], text)


def test_a_circle_in_degrees_keeps_its_radius_on_the_ground(tmp_path):
    circle = tag("Curve segments CircleByCenterPoint", tag("pos", "39 -8") + tag("radius", "2", 'uom="km"'))
    path = gml(tmp_path, held(circle), about='srsName="urn:ogc:def:crs:EPSG::4258"')
    x, y = parse(contents(path)[2][0])[1].T[:2]
    np.testing.assert_allclose(pyproj.Geod(ellps="GRS80").inv(x * 0 - 8, y * 0 + 39, x, y)[2], 2000, atol=1e-6)
    assert warnings_of(path) == ["gml-stroked"]


def test_a_gap_is_closed_and_told(tmp_path):
    path = gml(tmp_path, held(polygon("0 0 9 0 9 9 0 9", TM06)))
    assert_same(contents(path)[2], "POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0))")
    assert warnings_of(path) == ["gml-gaps"]


@pytest.mark.parametrize(
    ("geometry", "message", "is_damage"),
    [
        (tag("Point pos", "0"), "do not make a position", True),
        (line("1 2 x 4"), "'x' is not a number", True),
        (line("1 2 3 4", about='srsDimension="3"'), "do not make positions of 3", True),
        (tag("MultiPoint", tag("pointMember", about='xlink:href="#nowhere"')), "#nowhere", True),
        (tag("MultiGeometry", tag("geometryMember", about='xlink:href="#m"'), 'gml:id="m"'), "part of itself", True),
        (tag("MultiPoint", tag("pointMember", about='xlink:href="other.gml#a"')), "follows no link out", False),
        (curve(line("0 0 1 1 2 0", "CubicSpline")), "gml:CubicSpline", False),
        (tag("LineString", tag("pos", "1 2") + tag("pos", "1 2 3")), "only some of its positions", False),
        (line("1 2 3 4 5 6 7 8", about='srsDimension="4"'), "have 4 numbers", False),
    ],
)
def test_a_geometry_that_cannot_be_read_is_named(tmp_path, geometry, message, is_damage):
    with pytest.raises(InputError, match=f"feature p1 of P.*{message}") as caught:
        described(gml(tmp_path, point(), held(geometry)))
    assert ("damaged" in caught.value.cause) == is_damage


def test_links_lead_back_ahead_and_out_of_features_in_the_order_of_their_own_crs(tmp_path):
    ahead = polygon("0 0 0 9 9 9 0 0", 'gml:id="ahead"')
    loose = tag("Point pos", "1 2", 'gml:id="loose" srsName="EPSG:4258"')
    members = tag("surfaceMember", about='xlink:href="#ahead"') * 2
    path = gml(
        tmp_path,
        held(tag("MultiSurface", members, 'srsName="EPSG:4258"')),
        envelope("0 0", "9 9", 'srsName="urn:ogc:def:crs:EPSG::4258"') + held(ahead) + '<a:next xlink:href="#p0"/>',
        '<a:place xlink:href="#ahead"/>',
        '<a:place xlink:href="#loose"/>',
        before=held(loose, "shared"),
    )
    _, values, shapes = contents(path)
    assert_same(shapes, f"MULTIPOLYGON (({OUTLINE}), ({OUTLINE}))", *[f"POLYGON ({OUTLINE})"] * 2, "POINT (1 2)")
    assert values["next_href"] == [None, "#p0", None, None]
    assert warnings_of(path) == []


def test_a_geometry_in_another_file_is_not_fetched(tmp_path):
    path = gml(tmp_path, point(), '<a:place xlink:href="other.gml#a"/>')
    _, values, shapes = contents(path)
    assert (values["place_href"][1], shapes[1], warnings_of(path)) == ("other.gml#a", None, ["links-not-followed"])


@pytest.mark.parametrize(
    ("feature", "more"),
    [
        (held(tag("LineString", tag("posList", "1 2 3 4 5 6", 'srsDimension="3"'))), {}),
        (held(tag("LineString", tag("posList", "1 2 3 4 5 6", 'count="2"'))), {}),
        (held(line("1 2 3 4 5 6", about='srsDimension="3"')), {}),
        (held(line("1 2 3 4 5 6")), {"about": 'srsDimension="3"'}),
        (held(line("1 2 3 4 5 6")), {"before": envelope("1 2 3", "4 5 6", TM06)}),
        (held(line("2 1 3 5 4 6", about='srsName="urn:ogc:def:crs:EPSG::4937"')), {}),
    ],
)
def test_the_dimension_is_taken_from_wherever_it_is_stated(tmp_path, feature, more):
    path = gml(tmp_path, feature, **more)
    assert_same(contents(path)[2], "LINESTRING Z (1 2 3, 4 5 6)")
    assert warnings_of(path) == []


@given(st.lists(st.tuples(*[st.integers(0, 300)] * 3), min_size=2, max_size=7, unique_by=lambda v: v[0]), st.booleans())
def test_an_unstated_dimension_is_told_from_the_numbers(tmp_path_factory, offsets, has_z):
    vertices = np.add(offsets, [-87000, -105000, 40])[:, : 2 + has_z]
    path = gml(tmp_path_factory.mktemp("line"), held(line(" ".join(map(str, vertices.ravel())), about=TM06)))
    np.testing.assert_array_equal(parse(contents(path)[2][0])[1][:, : 2 + has_z], vertices)
    assert warnings_of(path) == ["gml-triples"] * has_z


def test_a_dimension_that_cannot_be_known_is_refused_until_it_is_stated(tmp_path):
    lines = held(line("1 2 3 4 5 6 7 8 9")), held(line("1 2 3 4 5 6"))
    with pytest.raises(InputError, match="pairs or triples"):
        described(gml(tmp_path, *lines))
    assert contents(gml(tmp_path, *lines, about='srsDimension="3"'))[2][1] == wkb_of("LINESTRING Z (1 2 3, 4 5 6)")[0]


def test_gdals_gml_of_several_types_with_and_without_z(tmp_path):
    shapes = ["POINT Z (1 2 3)", "LINESTRING Z (0 0 1, 5 5 2)", "LINESTRING (0 0, 5 5, 9 0)"]
    run(tmp_path, {"path": write_layer(tmp_path / "in.gml", shapes, crs="EPSG:27493"), "crs": SOURCE_CRS}, "out.gpkg")
    assert_moved(wkb_of(*shapes), read_layer(tmp_path / "out.gpkg")[1])


@pytest.mark.parametrize(
    ("name", "position", "about"),
    [
        ("EPSG:4258", "1 2", ""),
        ("http://www.opengis.net/gml/srs/epsg.xml#4258", "1 2", ""),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "1 2", ""),
        ("urn:ogc:def:crs:EPSG::3763", "1 2", ""),
        ("urn:adv:crs:ETRS89_UTM32", "1 2", ""),
        ("http://spatialreference.org/ref/epsg/4258/", "1 2", ""),
        ("urn:EPSG:geographicCRS:4258", "2 1", ""),
        ("urn:ogc:def:crs:EPSG::4258", "2 1", ""),
        ("urn:x-ogc:def:crs:EPSG:6.9:4258", "2 1", ""),
        ("http://www.opengis.net/def/crs/EPSG/0/3035", "2 1", ""),
        ("http://www.opengis.net/def/crs/EPSG/0/3041", "2 1", ""),
        ("EPSG:4258", "2 1", 'xmlns:fme="http://www.safe.com/gml/fme"'),
    ],
)
def test_the_form_of_the_srsname_gives_the_axis_order_of_those_without_one_too(tmp_path, name, position, about):
    path = gml(tmp_path, point(position, ""), point(position, f'srsName="{name}"'), about=about)
    layer, _, shapes = contents(path)
    assert shapes == wkb_of("POINT (1 2)") * 2
    assert layer.crs


@pytest.mark.parametrize(("position", "codes"), [("-8 39", []), ("39 -8", ["axis-order"])])
def test_under_a_short_srsname_the_area_of_the_crs_can_show_latitude_first(tmp_path, position, codes):
    path = gml(tmp_path, point(position, 'srsName="EPSG:4258"'))
    assert (contents(path)[2], warnings_of(path)) == (wkb_of("POINT (-8 39)"), codes)


@pytest.mark.parametrize(
    "name",
    [
        "urn:ogc:def:crs:EPSG::7423",
        "urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::5621",
        "http://www.opengis.net/def/crs-compound?1=http://www.opengis.net/def/crs/EPSG/0/4258"
        "&amp;2=http://www.opengis.net/def/crs/EPSG/0/5621",
    ],
)
def test_a_compound_crs_keeps_its_heights_and_they_are_not_shifted_twice(tmp_path, name):
    flat = point("39 -8", 'srsName="urn:ogc:def:crs:EPSG::4258"', "label")
    path = gml(tmp_path, point("39 -8 40", f'srsName="{name}"') + flat)
    run(tmp_path, path, "out.gpkg", [{"project": {"to": "EPSG:3763"}}])
    assert lineage_of(tmp_path / "out.gpkg")["layers"][0]["source_crs"]["label"] == "EPSG:4258+5621"
    again = refusal(tmp_path, {"path": path, "crs": "EPSG:5780"}, "b.gpkg", [{"heights": {"to": "EPSG:5621"}}])
    assert "says that it is in EVRF2007" in again


@pytest.mark.parametrize(
    "features",
    [
        [point(), point(about='srsName="EPSG:27493"')],
        [point() + point(about='srsName="EPSG:27493"', name="label")],
        [held(tag("MultiPoint pointMember", tag("Point pos", "1 2", 'srsName="EPSG:27493"'), TM06)), point()],
        [point("1 2 3", 'srsName="EPSG:7423"'), point("1 2 3", 'srsName="EPSG:7409"')],
        [point("1 2 3", 'srsName="EPSG:7423"'), point("1 2 3", 'srsName="EPSG:4258"')],
        [point(), point(about='srsName="local"')],
        [envelope("0 0", "5 5", 'srsName="EPSG:27493"') + point()],
    ],
)
def test_srsnames_that_disagree_are_refused(tmp_path, features):
    with pytest.raises(InputError, match="more than one CRS"):
        described(gml(tmp_path, *features))


def test_an_envelope_may_be_in_another_crs_or_add_the_heights(tmp_path):
    elsewhere = envelope("39 -9", "40 -8", 'srsName="urn:ogc:def:crs:EPSG::4326"')
    assert contents(gml(tmp_path, point(), before=elsewhere))[0].crs == "EPSG:3763"
    solid = envelope("0 0 0", "5 5 5", 'srsName="urn:ogc:def:crs,crs:EPSG::3763,crs:EPSG::5780"')
    assert pyproj.CRS(contents(gml(tmp_path, point("1 2 3"), before=solid))[0].crs) == pyproj.CRS("EPSG:3763+5780")
