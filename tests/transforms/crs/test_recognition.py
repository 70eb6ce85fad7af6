import csv
import pickle

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

from melrica.transforms.crs.equivalence import same_coordinates
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.crs.recognition import recognise, recognise_vertical
from melrica.transforms.crs.reference import Reference, Vertical
from melrica.transforms.errors import InputError
from melrica.transforms.points import Points

HAYFORD = 'SPHEROID["International_1924",6378388,297]'
D73_GRID = "+proj=tmerc +lat_0=39.66666666666666 +lon_0=-8.131906111111112 +x_0=180.598 +y_0=-86.99"
TM06 = "+proj=tmerc +lat_0=39.66825833333333 +lon_0=-8.133108333333334 +ellps=GRS80"


def gauss(name="Grid", datum="D_Datum_73", spheroid=HAYFORD, east=180.598, north=-86.99, tail="", base="GCS"):
    return (
        f'PROJCS["{name}",GEOGCS["{base}",DATUM["{datum}",{spheroid}],PRIMEM["Greenwich",0],'
        'UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],'
        f'PARAMETER["False_Easting",{east}],PARAMETER["False_Northing",{north}],'
        'PARAMETER["Central_Meridian",-8.13190611],PARAMETER["Scale_Factor",1],'
        f'PARAMETER["Latitude_Of_Origin",39.66666667],UNIT["Meter",1]{tail}]'
    )


def vertcs(name, datum, direction=1, unit='"Meter",1', shift=0):
    return (
        f'VERTCS["{name}",VDATUM["{datum}"],PARAMETER["Vertical_Shift",{shift}],'
        f'PARAMETER["Direction",{direction}],UNIT[{unit}]]'
    )


def reference(text):
    return recognise(text).reference


def warnings_of(text):
    return [remark.code for remark in recognise(text).remarks if remark.warning]


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("epsg:3763", "EPSG:3763"),
        (" 3763\n", "EPSG:3763"),
        ("+init=epsg:3763", "EPSG:3763"),
        ("urn:ogc:def:crs:EPSG::3763", "EPSG:3763"),
        ("urn:x-ogc:def:crs:EPSG:6.6:3763", "EPSG:3763"),
        ("http://www.opengis.net/def/crs/EPSG/0/3763", "EPSG:3763"),
        ("http://www.opengis.net/gml/srs/epsg.xml#3763", "EPSG:3763"),
        ("EPSG:3763+5621", "EPSG:3763+5621"),
        ("EPSG:3763 + EPSG:5621", "EPSG:3763+5621"),
        ("urn:ogc:def:crs,crs:EPSG::3763,crs:EPSG::5621", "EPSG:3763+5621"),
        ("EPSG:3763+ellipsoidal", "EPSG:3763+ellipsoidal"),
        ("EPSG:4937", "EPSG:4258+ellipsoidal"),
        ("EPSG:4936", "EPSG:4936"),
        ("EPSG:7423", "EPSG:4258+5621"),
        ("EPSG:20791", "EPSG:20791"),
        ("EPSG:3041", "EPSG:3041"),
        ("EPSG:2963", "EPSG:2963"),
        ("ESRI:102160", "ESRI:102160"),
    ],
)
def test_a_code_is_taken_as_it_stands_with_no_remark(text, label):
    assert reference(text).label == label
    assert recognise(text).remarks == ()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("ESRI:102161+5780", "EPSG:27493+5780"),
        ("ESRI:102164", "EPSG:20790"),
        ("EPSG:102164", "EPSG:20790"),
        ("ESRI:102165", "EPSG:5018"),
        ("ESRI:102168", "EPSG:2190"),
        ("ESRI:102100", "EPSG:3857"),
        ("EPSG:27492", "EPSG:27493"),
        ("CRS84", "EPSG:4326"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4326"),
        ("ETRS89", "EPSG:4258"),
        ("PT-TM06", "EPSG:3763"),
        ("ETRS89 / Portugal TM06 + EVRF2007 height", "EPSG:3763+5621"),
        ("CH1903+ / LV95", "EPSG:2056"),
        ("+proj=utm +zone=29 +datum=WGS84", "EPSG:32629"),
        (f"{D73_GRID} +ellps=intl +towgs84=-223.237,110.193,36.649", "EPSG:27493"),
        (f"{TM06} +towgs84=0,0,0,0,0,0,0", "EPSG:3763"),
        ("+proj=utm +zone=29 +ellps=WGS84 +towgs84=0,0,0", "EPSG:32629"),
        (gauss(), "EPSG:27493"),
        ("\ufeff" + gauss(datum="DATUM 73"), "EPSG:27493"),
        (gauss(datum="D73") + "+5780", "EPSG:27493+5780"),
        (gauss(datum="Datum_Lisboa_Hayford", east=200000, north=300000), "EPSG:20790"),
        (gauss(east=200180.598, north=299913.01), "ESRI:102160"),
        (f"{gauss()},{vertcs('Cascais', 'Cascais')}", "EPSG:27493+5780"),
        (CRS("EPSG:3763").to_json(), "EPSG:3763"),
    ],
)
def test_other_spellings_give_the_same_value_and_say_so(text, code):
    assert reference(text) == reference(code)
    assert recognise(text).remarks[0].code == "crs-recognised"
    assert reference(code).label in recognise(text).remarks[0].message


def test_every_real_prj_file_resolves_to_its_true_system(shared):
    folder = shared / "vector" / "prj"
    rows = list(csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines()))
    assert len(rows) == 38
    for row in rows:
        text = (folder / row["file"]).read_text("utf-8")
        esri = "ESRI:102163" if "102163" in row["file"] else "ESRI:102160"
        assert reference(text) == reference(row["true_epsg"] or esri), row["file"]
        assert warnings_of(text) == [], row["file"]


@pytest.mark.parametrize(("code", "datum"), [("ESRI:102160", "EPSG:4274"), ("ESRI:102163", "EPSG:4666")])
def test_systems_of_esri_alone_stand_on_epsg_datums(code, datum):
    assert (reference(code).horizontal.code, reference(code).horizontal.datum.code) == (code, datum)


@pytest.mark.parametrize("version", ["WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"])
@pytest.mark.parametrize(
    "code",
    [2963, 5017, 20790, 20791, 4803, 3035, 27572, 4807, 27700, 31281, 2056, 5514, 2263, 2053, 3031, 7415],
)
def test_systems_of_any_country_come_back_from_every_dialect(code, version):
    text = CRS(f"EPSG:{code}").to_wkt(version)
    assert reference(text) == reference(f"EPSG:{code}")
    assert warnings_of(text) == []


@pytest.mark.parametrize(
    ("horizontal", "vertical"),
    [
        ("3763", Vertical.normal("Cascais")),
        ("4326", Vertical.normal()),
        ("3763", Vertical.normal("Chart Datum Portugal ")),
        ("3763", Vertical.ellipsoidal("Datum 73")),
        ("2154", Vertical.ellipsoidal("RGF93 v1")),
        ("4749", Vertical.ellipsoidal("RGNC91-93")),
        ("4258", Vertical.ellipsoidal("ETRS89")),
        ("ESRI:102160", recognise_vertical("5780")),
        ("3763", recognise_vertical("10349")),
    ],
)
def test_what_we_write_comes_back_equal(horizontal, vertical, tmp_path):
    ours = Reference(reference(horizontal).horizontal, vertical)
    layout = {
        "width": 1,
        "height": 1,
        "count": 1,
        "dtype": "uint8",
        "transform": rasterio.Affine.scale(2, -2),
    }
    rasterio.open(tmp_path / "a.tif", "w", crs=ours.wkt, **layout).close()
    with rasterio.open(tmp_path / "a.tif") as written:
        from_geotiff = written.crs.to_wkt()
    for text in (ours.wkt, ours.label, CRS(ours.wkt).to_wkt("WKT1_ESRI"), from_geotiff):
        assert reference(text) == ours, text


def test_esris_ellipsoidal_heights_stay_on_the_ellipsoid_that_they_name():
    grs80 = 'DATUM["D_ETRS_1989",SPHEROID["GRS_1980",6378137,298.257222101]]'
    heights = vertcs("ETRS_1989", "").replace('VDATUM[""]', grs80)
    for text in (f"{gauss()},{heights}", "27493+ESRI:115701"):
        assert reference(text).vertical == Vertical.ellipsoidal("ETRS89")
    assert recognise_vertical(heights) == Vertical.ellipsoidal("ETRS89")


def test_towgs84_is_ignored_and_said_to_be():
    recognised = recognise(gauss(spheroid=f"{HAYFORD},TOWGS84[-1,2,3,0,0,0,0]"))
    assert recognised.reference == reference("27493")
    assert "TOWGS84[-1, 2, 3" in {r.code: r.message for r in recognised.remarks}["towgs84-ignored"]


@pytest.mark.parametrize("text", [gauss(name="ETRS89 / Portugal TM06"), gauss(tail=',AUTHORITY["EPSG","20790"]')])
def test_a_name_or_code_that_the_parameters_contradict_is_not_believed(text):
    assert reference(text) == reference("27493")
    assert warnings_of(text) == ["crs-contradicted"]


def test_a_custom_projection_keeps_its_definition_but_no_false_claim():
    text = gauss("Datum 73 / Modified Portuguese Grid", east=181.598, tail=',AUTHORITY["EPSG","27493"]')
    custom = reference(text).horizontal
    assert (custom.code, custom.datum.code) == (None, "EPSG:4274")
    assert "Modified Portuguese" not in custom.wkt
    origin = to_geographic(custom, Points(np.array([181.598]), np.array([-86.99])))
    assert (origin.x[0], origin.y[0]) == pytest.approx((-8.13190611, 39.66666667), abs=1e-10)
    assert reference(custom.wkt).horizontal.same_as(custom)
    assert warnings_of(custom.wkt) == []


@given(st.floats(0.01, 5000), st.booleans())
def test_a_shifted_false_origin_is_never_taken_for_the_registered_one(metres, northward):
    shifted = gauss(north=-86.99 + metres) if northward else gauss(east=180.598 + metres)
    assert reference(shifted).horizontal.code is None


def test_a_datum_with_no_name_is_taken_from_the_crs_with_a_warning():
    text = gauss("Datum_73_Modified_Portuguese_Grid", datum="D_unknown")
    assert reference(text) == reference("27493")
    assert warnings_of(text) == ["datum-inferred"]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (f"{D73_GRID} +ellps=intl", "candidates are EPSG:27493"),
        (TM06, "candidates are EPSG:3763"),
        (gauss(datum="D_unknown"), "candidates are EPSG:27493"),
        (gauss("Datum_73_Modified_Portuguese_Grid", datum="Harbour_Works"), "candidates are EPSG:27493"),
        (gauss(datum="D_International_1924"), "not recognised"),
        (gauss(spheroid='SPHEROID["Bessel_1841",6377397.155,299.1528128]'), "another ellipsoid"),
        (gauss(datum="Graciosa"), "EPSG:4183.*EPSG:4665"),
        ("+proj=utm +zone=29 +ellps=GRS80 +towgs84=0,0,0", "may be any of"),
        ("+proj=longlat +ellps=intl", "datums are EPSG:4274"),
        ("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +datum=WGS84", "ordinary geographic"),
        ("+proj=pipeline +step +proj=noop", "pipeline"),
        ('LOCAL_CS["Site",UNIT["metre",1]]', "local CRS"),
        ('PROJCS["Cut short",', "cannot be read"),
        (f"{gauss()},{vertcs('Cascais', 'Cascais', shift=2.08)}", "Vertical_Shift of 2.08"),
        ("Portugal", "exact name.*EPSG:3763"),
        ("foo", "exact name"),
        ("EPSG:99999", "not the code"),
        ("EPSG:5621", "is a vertical CRS"),
        ("EPSG:3763+4258", "not a vertical CRS"),
        ("EPSG:4937+5621", "already says"),
        (" ", "empty"),
    ],
)
def test_what_cannot_be_recognised_is_refused(text, says):
    with pytest.raises(InputError, match=says):
        recognise(text)


@given(st.integers(0, len(gauss())), st.integers(1, 30), st.text(max_size=3))
def test_damaged_text_is_recognised_or_refused_cleanly(start, length, rubbish):
    try:
        found = reference(gauss()[:start] + rubbish + gauss()[start + length :])
    except InputError as error:
        assert error.remedy
    else:
        assert found.horizontal.datum.code == "EPSG:4274"
        assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("5621", "EPSG:5621"),
        ("EVRF2007 height", "EPSG:5621"),
        ("cascais", "EPSG:5780"),
        (vertcs("Mine", "European_Vertical_Reference_Frame_2007"), "EPSG:5621"),
        (vertcs("EVRF_2007", "Cascais"), "EPSG:5780"),
        (vertcs("ZH", "Chart_Datum_Portugal", direction=-1), "EPSG:10349"),
        (vertcs("NAVD_1988", "North_American_Vertical_Datum_1988", unit='"Foot",0.3048'), "EPSG:8228"),
    ],
)
def test_vertical_systems_are_told_by_datum_unit_and_direction(text, code):
    assert recognise_vertical(text) == Vertical.of(CRS(code))


def test_a_known_vertical_datum_in_another_unit_keeps_the_unit():
    depths = recognise_vertical(vertcs("Cascais", "Cascais", direction=-1, unit='"Foot",0.3048'))
    assert (depths.code, depths.datum, depths.unit) == (None, "Cascais", -0.3048)
    assert recognise_vertical(depths.wkt).same_as(depths)


def test_a_vertical_part_that_says_nothing_leaves_the_heights_unknown():
    text = f"{gauss()},{vertcs('unknown', 'unknown')}"
    assert reference(text).vertical is None
    assert warnings_of(text) == ["vertical-unknown"]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("3763", "not a vertical"),
        ("WGS 1984", "not a vertical"),
        ("7423", "EPSG:5621"),
        ("3763+5621", "alone, as in 5621"),
        ("EVRF", "nearest names"),
    ],
)
def test_only_a_vertical_crs_is_taken_for_one(text, says):
    with pytest.raises(InputError, match=says):
        recognise_vertical(text)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [(5018, 20791, True), (25829, 3041, True), (2963, 5017, True), (5018, 20790, False), (4207, 4803, False)],
)
def test_meridian_and_axis_order_alone_do_not_part_two_projections(first, second, same):
    assert same_coordinates(CRS(first), CRS(second)) is same


@pytest.mark.parametrize("degree", ["0.017453293", "0.01745329", "0.0174533", "0.01745329251994328"])
def test_a_rounded_degree_is_still_a_degree(degree):
    for code in (3763, 4274):
        text = CRS(code).to_wkt("WKT1_ESRI")
        assert "0.0174532925199433" in text
        assert reference(text.replace("0.0174532925199433", degree)) == reference(str(code))


@pytest.mark.parametrize(("latitude", "code"), [("39.666667", "EPSG:27493"), ("39.6666671", None), ("39.66667", None)])
def test_only_the_very_rounding_to_six_decimals_passes(latitude, code):
    text = CRS(27493).to_wkt("WKT1_ESRI").replace("-8.13190611111111", "-8.131906")
    assert reference(text.replace("39.6666666666667", latitude)).horizontal.code == code


@pytest.mark.parametrize("code", [3035, 3763, 25829, 4258])
def test_etrs89_that_gdal_calls_irenet95_is_etrs89(code):
    text = CRS(code).to_wkt("WKT1_ESRI").replace("D_ETRS_1989", "IRENET95")
    assert "IRENET95" in text
    assert reference(text) == reference(str(code))
    assert warnings_of(text) == []


@pytest.mark.parametrize(("code", "base"), [(3763, "ETRS89"), (3763, "unnamed"), (25829, "ETRS89"), (4258, "ETRS89")])
def test_etrs_1989_that_proj_gives_irelands_code_is_etrs89(code, base):
    text = CRS(code).to_wkt("WKT1_ESRI").replace("D_ETRS_1989", "ETRS_1989").replace("GCS_ETRS_1989", base)
    assert reference(text) == reference(str(code))


@pytest.mark.parametrize(("code", "base"), [(2157, "GCS_ETRS_1989"), (2158, "GCS_IRENET95"), (4173, "GCS_IRENET95")])
def test_irelands_own_systems_stay_irish(code, base):
    assert reference(CRS(code).to_wkt("WKT1_ESRI").replace("GCS_IRENET95", base)) == reference(str(code))


@pytest.mark.parametrize(
    ("text", "code"),
    [(f"{TM06} +towgs84=0,0,0", 3763), (f"{D73_GRID} +ellps=intl +towgs84=-223.237,110.193,36.649", 27493)],
)
def test_a_bound_crs_is_read_from_wkt2(text, code):
    assert reference(CRS(text).to_wkt()) == reference(str(code))


@pytest.mark.parametrize("version", ["WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"])
@pytest.mark.parametrize("code", [5799, 9451, 10551, 10552])
def test_heights_on_an_ensemble_of_datums_come_back_from_every_dialect(code, version):
    assert reference(CRS(f"EPSG:25832+{code}").to_wkt(version)).label == f"EPSG:25832+{code}"
