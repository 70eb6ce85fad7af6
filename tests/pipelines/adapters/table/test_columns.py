"""Which column is taken for what, and what becomes of rows that cannot be used. All data is synthetic."""

import numpy as np
import pytest

from melrica.pipelines.adapters.table.read_points import read_numbers, read_points
from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError

STATIONS = "id,lat,lon,H,g\nA,38.5,-8,10,980000\n\nB,39.5,-8,20,980100\nC,40.5,-8,30,980200\n"


@pytest.fixture
def source(tmp_path):
    def write(content, crs="EPSG:4258+5780", **options):
        (tmp_path / "t.csv").write_text(content, "utf-8")
        return Input(path=tmp_path / "t.csv", crs=crs, **options)

    return write


def first(table):
    points = table.points
    return points.x[0], points.y[0], None if points.z is None else points.z[0]


@pytest.mark.parametrize(
    "header", ["Y,X,Z", "P,M,Cota", "N,E,H", "Northing (m),Easting (m),Elevation", "coord_y,coord_x,h"]
)
def test_x_is_east_whatever_the_order_and_the_choice_is_said(source, header):
    table = read_points(source(f"{header}\n2,1,3\n", "EPSG:3763+5780"))
    assert first(table) == (1, 2, 3)
    assert f"{header.split(',')[1]} as x (east)" in table.remarks[0].message


def test_a_lone_n_is_not_a_northing(source):
    assert first(read_points(source("N,M,P\n9,1,2\n", "EPSG:3763"))) == (1, 2, None)


@pytest.mark.parametrize(("crs", "height"), [("EPSG:4258+5780", 100), ("EPSG:4937", 154)])
def test_the_crs_chooses_between_both_kinds_of_height(source, crs, height):
    assert first(read_points(source("lon,lat,h,H\n-8,39,154,100\n", crs)))[2] == height


@pytest.mark.parametrize(
    ("content", "crs", "message"),
    [
        ("lon,lat,h,H\n-8,39,154,100\n", "EPSG:4258", "may be z: h, H"),
        ("lon,lat,ellipsoidal_height\n-8,39,154\n", "EPSG:4258+5780", "not what the CRS declares"),
        ("lon,lat,M,P\n-8,39,1,2\n", "EPSG:4258", "may be x: lon, M"),
        ("a,b\n-8,39\n", "EPSG:4258", "columns are a, b"),
        ("39 -8 100 980000\n", "EPSG:4258", "4 columns and no header"),
        ("1 39 -8 100 -25.3\n", "EPSG:4258", "5 columns and no header"),
        ("1 253.1 37.1 2221 979220\n", "EPSG:4258", "5 columns and no header"),
        ("x,y\n4936172,-615880\n", "EPSG:4936", "plainly z"),
    ],
)
def test_doubt_about_a_column_asks_for_input_columns(source, content, crs, message):
    with pytest.raises(InputError, match=rf"{message}.*input\.columns"):
        read_points(source(content, crs))


def test_columns_are_mapped_by_exact_name_loose_name_or_number(source):
    columns = {"x": "LONG. oeste", "y": 1, "z": "h"}
    assert first(read_points(source("a,Long Oeste,H,h\n39,-8,1,2\n", columns=columns))) == (-8, 39, 2)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"z": "cota"}, "no column 'cota'. Its columns are id, lat"),
        ({"z": 6}, "no column 6"),
        ({"x": 2, "y": "lat"}, "both x and y"),
        ({"vx": "H"}, "plainly vy"),
    ],
)
def test_a_wrong_mapping_is_refused(source, columns, message):
    with pytest.raises(InputError, match=message):
        read_points(source(STATIONS, columns=columns))


def test_a_unit_in_the_header_must_be_that_of_the_crs(source):
    content = "lon,lat,H (ft)\n-105,39,5280\n"
    assert first(read_points(source(content, "EPSG:4269+8228")))[2] == 5280
    with pytest.raises(InputError, match=r"'H \(ft\)' states a unit of 0\.3048 m"):
        read_points(source(content, "EPSG:4269+5703"))


BAD_ROWS = {
    "B,,-8,20,980100": r", column 2 \(lat\): the value is missing",
    "B,395,-8,20,980100": r", column 2 \(lat\): the value '395' cannot be a latitude",
    "B,39 61 00,-8,20,980100": r", column 2 .*not valid as degrees",
    "B,8°00'W,-8,20,980100": r", column 2 .*swapped",
    "B,39.5,-8°00'W,20,980100": r", column 3 .*both a sign and a hemisphere",
    "B,39.5,-8,NaN,980100": r", column 4 \(H\): the value 'NaN' is not a number",
    "B,39.5,-8,1_0,980100": r", column 4 .*not a number",
    "B,39.5,-8,1e999,980100": r", column 4 .*not a number",
    "B,39.5,-8,-9999,980100": r", column 4 .*cannot be a height",
    "B,39.5,-8,20000,980100": r", column 4 .*station's height",
    "B,39.5,-8,20,98010": r", column 5 \(g\): .*observed gravity in mGal",
    "B,39.5,-8,20,9.801": r", column 5 \(g\): .*observed gravity in mGal",
    "B,39.5,-8": r", column 4 \(H\): the value is missing",
    "B,39,5,-8,20,980100": " has 6 values where the table has 5 columns",
}


@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_bad_row_is_named_or_skipped_and_listed(source, row):
    content = STATIONS.replace("B,39.5,-8,20,980100", row)
    with pytest.raises(InputError, match=rf"t\.csv, line 4{BAD_ROWS[row]}.*bad_rows"):
        read_points(source(content), ("z", "gravity"))
    table = read_points(source(content, bad_rows="skip"), ("z", "gravity"))
    assert (table.ids, table.lines.tolist(), table.points.z.tolist()) == (("A", "C"), [2, 5], [10, 30])
    assert [entry["line"] for entry in table.skipped] == [4]
    assert [remark.count for remark in table.remarks if remark.code == "rows-skipped"] == [1]


@pytest.mark.parametrize(
    "content",
    [
        "id,lat,lon,H,g\nA,n/a,n/a,n/a,n/a\n{}",
        "id,lat,lon,H,g\nA,,,,\n{}",
        "A,,,10,\n{}",
    ],
)
def test_a_bad_first_row_is_not_taken_for_a_title(source, content):
    with pytest.raises(InputError, match=r"line [12], column [23]"):
        read_points(source(content.format("B,39.5,-8,20,980100\nC,40.5,-8,30,980200\n")))


@pytest.mark.parametrize("short", ["A 38.5 10 980000", "38.5 -8 10 980000"])
def test_a_gap_in_an_aligned_table_does_not_shift_its_columns(source, short):
    with pytest.raises(InputError, match="line 1 has 4 values"):
        read_points(source(f"{short}\nB 39.5 -8 20 980100\nC 40.5 -8 30 980200\n"))


def test_a_row_of_totals_is_not_a_point(source):
    content = "id,x,y\nA,1,2\nB,3,4\nTotal:,4,6\n"
    with pytest.raises(InputError, match="line 4 is labelled 'Total:'"):
        read_points(source(content, "EPSG:3763"))
    assert read_points(source(content, "EPSG:3763", bad_rows="skip")).ids == ("A", "B")


def test_lines_are_counted_through_cells_that_span_them(source):
    with pytest.raises(InputError, match="line 4, column 2"):
        read_points(source('note,lon,lat\n"two\nlines",-8,39\nc,?,39\n'))


def test_anomalies_are_refused_only_when_gravity_is_wanted(source):
    content = "lon,lat,g\n-8,39,-25.3\n-8,40,9.8\n-8,41,12\n"
    assert read_points(source(content)).points.columns == {}
    with pytest.raises(InputError, match=r"line 2, column 3.*anomalies"):
        read_points(source(content, bad_rows="skip"), ("gravity",))
    with pytest.raises(InputError, match="anomalies"):
        read_points(source(content, columns={"gravity": "g"}))


def test_skipping_every_row_is_an_error(source):
    with pytest.raises(InputError, match="No row can be used"):
        read_points(source("lon,lat,z\n-8,39,\n-8,40,\n", bad_rows="skip"), ("z",))


def test_numbers_are_found_by_name_by_mapping_and_by_place(source):
    wanted = {"id": None, "x1": None, "y1": "north", "weight": None, "z1": None}
    table = read_numbers(source("ID,north,X1,weight\n01,2,1,\n02,4,3,9\n"), wanted, optional=("weight", "z1"))
    assert table.ids == ("01", "02")
    np.testing.assert_equal(dict(table.values), {"x1": [1, 3], "y1": [2, 4], "weight": [np.nan, 9]})
    bare = read_numbers(source("P1 1 2\n"), dict.fromkeys(("id", "x1", "y1")))
    assert (bare.ids, bare.values["y1"][0]) == (("P1",), 2)
    with pytest.raises(InputError, match="no column for y1"):
        read_numbers(source("x1,other\n1,2\n"), dict.fromkeys(("x1", "y1")))


@pytest.mark.parametrize(
    ("name", "columns", "header_lines", "order"),
    [
        ("southern-africa-gravity.csv.xz", None, 1, [0, 1, 2, 3]),
        ("south-africa-gravity.ast.xz", {"y": 1, "x": 2, "z": 3, "gravity": 4}, 0, [1, 0, 2, 3]),
    ],
)
def test_the_southern_africa_files_read_as_they_lie(shared, name, columns, header_lines, order):
    path = shared / "gravity/southern_africa" / name
    points = read_points(Input(path=path, crs=4326, columns=columns), ("z", "gravity")).points
    expected = np.loadtxt(path, delimiter="," if header_lines else None, skiprows=header_lines, usecols=order)
    np.testing.assert_array_equal([points.x, points.y, points.z, points.columns["gravity"]], expected.T)
