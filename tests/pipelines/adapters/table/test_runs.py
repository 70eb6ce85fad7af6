"""Tables through whole pipelines. The data is synthetic, but for one published station."""

import csv
from datetime import datetime

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

from support import vectors
from support.runs import MAIN_CHAIN, MAIN_STEPS, lineage_of, refusal
from support.vectors import run, sql

DATUM_73 = "EPSG:27493+5780"
TO_EVRF = [{"heights": {"to": "EPSG:5621"}}]
TO_DEGREES = [{"project": {"to": "EPSG:4258"}}]
NORMAL = [{"normal_heights": {}}]
SPOTS = 'id,M,P,Cota,note\n007,0,0,100,"Évora, Praça"\n2,-110000,-107000,12.5, as typed \n'
# The first Colorado station of Nicacio, Carrión, de Freitas and Dalazoana (2018).
COLORADO = "1 37.065000 253.051670 2221.10 979220.342\n"


@pytest.fixture
def table(tmp_path):
    def write(content, crs=DATUM_73, name="in.csv", **options):
        (tmp_path / name).write_text(content, "utf-8")
        return {"path": name, "crs": crs, **options}

    return write


def rows_of(path, delimiter=","):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def floats(rows, *names):
    return np.array([[float(row[name].replace(",", ".")) for row in rows] for name in names])


def warning_codes(output):
    return [warning["code"] for warning in lineage_of(output)["warnings"]]


def layer_of(path):
    meta, fields = pyogrio.read_arrow(path)
    geometry = meta["geometry_name"] or "wkb_geometry"
    points = shapely.from_wkb(fields[geometry].to_pylist())
    return fields.drop_columns(geometry).to_pydict(), shapely.get_coordinates(points, include_z=True).T


EXPECTED = np.array(MAIN_CHAIN.transform([0, -110000], [0, -107000], [100, 12.5]))


@pytest.mark.parametrize(("name", "delimiter"), [("o.csv", ","), ("o.tsv", "\t"), ("o.dat", " ")])
def test_only_the_coordinates_change(tmp_path, table, name, delimiter):
    run(tmp_path, table(SPOTS), name)
    rows = rows_of(tmp_path / name, delimiter)
    assert list(rows[0]) == ["id", "M", "P", "Cota", "note"]
    assert [(row["id"], row["note"]) for row in rows] == [("007", "Évora, Praça"), ("2", " as typed ")]
    np.testing.assert_allclose(floats(rows, "M", "P", "Cota"), EXPECTED, rtol=0, atol=1e-6)


def test_decimal_commas_stay_decimal_commas(tmp_path, table):
    run(tmp_path, table("M;P;Cota;área\n0;0;100;1,50\n-110000;-107000;12,5;2\n"), "o.csv")
    text = (tmp_path / "o.csv").read_text("utf-8")
    assert "." not in text and ";1,50\n" in text
    rows = rows_of(tmp_path / "o.csv", ";")
    np.testing.assert_allclose(floats(rows, "M", "P", "Cota"), EXPECTED, rtol=0, atol=1e-6)


def test_chunks_change_nothing_and_order_is_kept(tmp_path, table):
    xyz = np.random.default_rng(1).uniform((-5e4, -1e5, 0), (5e4, 1e5, 900), (53, 3)).round(3)
    source = table("".join(f"{x} {y} {z}\n" for x, y, z in xyz), name="in.dat", columns={"x": 1, "y": 2, "z": 3})
    run(tmp_path, source, "whole.txt")
    run(tmp_path, source, "chunked.txt", flags=("--chunk-size", 16))
    assert (tmp_path / "whole.txt").read_bytes() == (tmp_path / "chunked.txt").read_bytes()
    np.testing.assert_allclose(np.loadtxt(tmp_path / "whole.txt").T, MAIN_CHAIN.transform(*xyz.T), rtol=0, atol=1e-6)


def test_positions_that_do_not_move_keep_their_text(tmp_path, table):
    run(tmp_path, table("lat,lon,H\n39°47'N,351°47',100\n", "EPSG:4258+5780"), "o.csv", TO_EVRF)
    (row,) = rows_of(tmp_path / "o.csv")
    assert (row["lat"], row["lon"]) == ("39°47'N", "351°47'")
    assert float(row["H"]) == pytest.approx(99.75, abs=1e-9)


def test_columns_that_no_step_uses_may_hold_anything(tmp_path, table):
    source = table("x,y,z,g,epoch\n0,0,,-25.3,Roman\n", "EPSG:3763+5780")
    run(tmp_path, source, "o.csv", TO_DEGREES)
    (row,) = rows_of(tmp_path / "o.csv")
    assert (row["z"], row["g"], row["epoch"]) == ("", "-25.3", "Roman")
    assert float(row["y"]) == pytest.approx(39 + 40 / 60 + 5.73 / 3600, abs=1e-12)
    assert "the value is missing" in " ".join(refusal(tmp_path, source, "h.csv", TO_EVRF).split())


def test_text_does_not_become_a_formula(tmp_path, table):
    notes = ["=1+2", "@SUM(A1)", "-2+3", " +A1", "-12.5", "+351", "-", "a=b"]
    run(tmp_path, table("x,y,z,=note\n" + "".join(f"0,0,1,{note}\n" for note in notes)), "o.csv")
    written = [row["'=note"] for row in rows_of(tmp_path / "o.csv")]
    assert written == [f"'{note}" for note in notes[:4]] + notes[4:]
    assert "formulas-guarded" in warning_codes(tmp_path / "o.csv")


def test_skipped_rows_are_all_listed_in_the_lineage(tmp_path, table):
    run(tmp_path, table(SPOTS + "3,0,0,,\n" * 12, bad_rows="skip"), "o.csv")
    assert len(rows_of(tmp_path / "o.csv")) == 2
    skipped = lineage_of(tmp_path / "o.csv")["statistics"]["skipped_rows"]
    assert [(entry["line"], entry["column"]) for entry in skipped] == [(line, "Cota") for line in range(4, 16)]


def test_further_heights_move_with_z(tmp_path, table):
    content = "lon,lat,z,top\n-8.216666666667,39.783333333333,100,130\n-8.2,39.7,5,\n"
    run(tmp_path, table(content, "EPSG:4258+5780", height_fields="top"), "o.csv", TO_EVRF)
    rows = rows_of(tmp_path / "o.csv")
    np.testing.assert_allclose(floats(rows[:1], "z", "top").ravel(), [99.75, 129.75], rtol=0, atol=1e-8)
    assert rows[1]["top"] == ""


def test_a_header_alone_gives_a_header_alone(tmp_path, table):
    run(tmp_path, table("id,x,y,z\n"), "o.csv")
    assert (tmp_path / "o.csv").read_text() == "id,x,y,z\n"
    assert "no-rows" in warning_codes(tmp_path / "o.csv")


@pytest.mark.parametrize(
    ("content", "output", "message"),
    [
        (SPOTS, {"path": "o.csv", "resolution": 10}, "output.resolution"),
        ('x,y,z,note\n0,0,1,"two\nlines"\n', "o.txt", "line break"),
        (SPOTS, "o.xlsx", "one of .csv, .tsv"),
        ("x,y,z,a,a\n0,0,1,2,3\n", "o.gpkg", "two columns called"),
    ],
)
def test_what_an_output_cannot_hold_is_refused(tmp_path, table, content, output, message):
    assert message in " ".join(refusal(tmp_path, table(content), output).split())
    assert not list(tmp_path.glob("o.*"))


def test_rows_beyond_a_grid_follow_outside(tmp_path, table):
    form = {"width": 3, "height": 3, "count": 1, "dtype": "float32", "crs": "EPSG:4258"}
    with rasterio.open(tmp_path / "geoid.tif", "w", transform=rasterio.Affine(2, 0, -11, 0, -2, 42), **form) as grid:
        grid.write(np.full((1, 3, 3), 54, "float32"))
    source = table("id,lon,lat,h\nin,-8,39,154\nout,-3,39,1\nalso,-8,40,64\n", "EPSG:4937")
    steps = [{"heights": {"to": "EPSG:5780", "grid": "geoid.tif", "accuracy": 0.1}}]
    assert "line 3" in " ".join(refusal(tmp_path, source, "o.csv", steps).split())
    run(tmp_path, source, "o.csv", steps, outside="drop")
    assert [(row["id"], float(row["h"])) for row in rows_of(tmp_path / "o.csv")] == [("in", 100), ("also", 10)]
    assert lineage_of(tmp_path / "o.csv")["statistics"]["dropped_lines"] == [3]


def test_each_row_moves_at_its_own_epoch_with_its_velocity(tmp_path, table):
    position, velocity = np.array([4917537.0, -815726.0, 3965857.0]), np.array([-0.007, 0.017, 0.012])
    line = ",".join(map(str, [*position, *velocity]))
    source = table(f"X,Y,Z,VX,VY,VZ,epoch\n{line},1995.4\n{line},2020\n", "EPSG:4918")
    run(tmp_path, source, "o.csv", [{"helmert": {"to": "EPSG:7928"}}])
    rows = rows_of(tmp_path / "o.csv")
    # ITRF97 to ETRF97, from EUREF Technical Note 1.
    drift = np.cross(np.radians(np.array([0.20, 0.50, -0.65]) / 3.6e6), position)
    expected = [position + np.array([0.041, 0.041, -0.049]) + drift * (t - 1989) for t in (1995.4, 2020)]
    np.testing.assert_allclose(floats(rows, "X", "Y", "Z").T, expected, rtol=0, atol=1e-5)
    np.testing.assert_allclose(floats(rows, "VX", "VY", "VZ").T, [velocity + drift] * 2, rtol=0, atol=1e-7)
    assert [row["epoch"] for row in rows] == ["1995.4", "2020"]


def test_normal_heights_are_added_beside_the_height(tmp_path, table):
    source = table(COLORADO, "EPSG:4269", "in.dat")
    run(tmp_path, source, "o.dat", [{"normal_heights": {"method": "nicacio2018"}}])
    (row,) = rows_of(tmp_path / "o.dat", " ")
    assert list(row.values())[:5] == COLORADO.split()
    assert list(row)[5:] == ["normal_height", "geopotential_number", "bouguer_anomaly"]
    assert float(row["normal_height"]) == pytest.approx(2221.6760531618, abs=1e-8)


def test_an_earlier_output_means_its_normal_height(tmp_path, table):
    source = table("lon,lat,H,g\n-8.216666666667,39.783333333333,900,979900\n", "EPSG:4258+5780")
    run(tmp_path, source, "normal.csv", NORMAL)
    run(tmp_path, source, "at_once.csv", NORMAL + TO_EVRF)
    run(tmp_path, "normal.csv", "later.csv", TO_EVRF)
    run(tmp_path, source, "normal.gpkg", NORMAL)
    run(tmp_path, "normal.gpkg", "from_layer.csv", TO_EVRF)
    normal = float(rows_of(tmp_path / "normal.csv")[0]["normal_height"])
    for name in ("at_once.csv", "later.csv", "from_layer.csv"):
        (row,) = rows_of(tmp_path / name)
        assert (row["H"], float(row["normal_height"])) == ("900", pytest.approx(normal - 0.25, abs=1e-8))
    wrong = {"path": "normal.csv", "columns": {"z": "H"}}
    assert "normal_height" in refusal(tmp_path, wrong, "wrong.csv", TO_EVRF)


def test_an_earlier_outputs_crs_is_not_lent_to_columns_that_it_left_alone(tmp_path, table):
    columns = {"x": "M", "y": "P"}
    run(
        tmp_path,
        table("M,P,old_m,old_p\n0,0,10,10\n", "EPSG:27493", columns=columns),
        "o.csv",
        MAIN_STEPS[:2],
    )
    source = {"path": "o.csv", "columns": {"x": "old_m", "y": "old_p"}}
    assert "its x is M, not old_m" in refusal(tmp_path, source, "again.csv", TO_DEGREES)
    run(tmp_path, {**source, "crs": "EPSG:27493", "override_crs": True}, "again.csv", MAIN_STEPS[:2])
    np.testing.assert_allclose(
        floats(rows_of(tmp_path / "again.csv"), "old_m"), MAIN_CHAIN.transform(10, 10)[0], rtol=0, atol=1e-6
    )


def test_an_added_column_may_not_replace_one(tmp_path, table):
    source = table("lon,lat,H,g,Bouguer_Anomaly\n-8,39,900,979900,1\n", "EPSG:4258+5780")
    assert "Bouguer_Anomaly" in refusal(tmp_path, source, "o.csv", NORMAL)


def test_a_layer_gets_types_that_harm_no_value(tmp_path, table):
    content = (
        "id,x,y,z,code,count,area,sheet,long_code\n"
        "1,0,0,100,007,9007199254740993,1.50,1.1,12345678901234567890\n"
        "2,-110000,-107000,12.5,12,,2,1.10,1\n"
    )
    run(tmp_path, table(content), "o.gpkg")
    fields, xyz = layer_of(tmp_path / "o.gpkg")
    np.testing.assert_allclose([xyz, [fields.pop(axis) for axis in "xyz"]], [EXPECTED] * 2, rtol=0, atol=1e-6)
    assert fields == {
        "id": ["1", "2"],
        "code": ["007", "12"],
        "count": [2**53 + 1, None],
        "area": [1.5, 2.0],
        "sheet": ["1.1", "1.10"],
        "long_code": ["12345678901234567890", "1"],
    }


def test_a_layers_geometry_has_the_normal_height_and_longitudes_from_greenwich(tmp_path, table):
    run(tmp_path, table(COLORADO, "EPSG:4269", "in.dat"), "o.gpkg", NORMAL)
    fields, xyz = layer_of(tmp_path / "o.gpkg")
    assert xyz[0, 0] == pytest.approx(253.05167 - 360, abs=1e-12)
    assert xyz[2, 0] == fields["normal_height"][0] == pytest.approx(2220.5235, abs=2e-4)
    assert (fields["x"], fields["z"]) == ([253.05167], [2221.1])


def write_layer(path, xyz, crs, **fields):
    geometry = shapely.to_wkb(shapely.points(xyz), flavor="iso")
    kind = "Point Z" if len(xyz[0]) == 3 else "Point"
    arrays = [np.array(values) for values in fields.values()]
    pyogrio.raw.write(path, geometry, arrays, list(fields), geometry_type=kind, crs=crs)


@pytest.mark.parametrize(("field", "axes"), [("n", "xyz"), ("X", ["geometry_x", "geometry_y", "geometry_z"])])
def test_a_point_layer_becomes_a_table(tmp_path, field, axes):
    write_layer(tmp_path / "in.gpkg", [(0, 0, 100), (-110000, -107000, 12.5)], DATUM_73, **{field: [2**53 + 1, 5]})
    run(tmp_path, "in.gpkg", "o.csv")
    rows = rows_of(tmp_path / "o.csv")
    assert [row[field] for row in rows] == ["9007199254740993", "5"]
    np.testing.assert_allclose(floats(rows, *axes), EXPECTED, rtol=0, atol=1e-6)


def test_stations_in_a_layer_keep_their_fields_and_their_height(tmp_path):
    write_layer(tmp_path / "in.gpkg", [(-106.94833, 37.065, 2221.1)], "EPSG:4269", obs=[979220.342], ok=[True])
    run(tmp_path, {"path": "in.gpkg", "columns": {"gravity": "obs"}}, "o.gpkg", NORMAL)
    fields, xyz = layer_of(tmp_path / "o.gpkg")
    assert (fields["obs"], fields["z"]) == ([979220.342], [2221.1])
    assert fields["ok"][0] is True
    assert xyz[2, 0] == pytest.approx(2220.5235, abs=2e-4)


def test_a_vertical_crs_alone_completes_a_layers_own(tmp_path):
    write_layer(tmp_path / "in.gpkg", [(0.0, 0.0), (-110000, -107000)], "EPSG:27493", cota=[100, 12.5])
    run(tmp_path, {"path": "in.gpkg", "crs": "EPSG:5780"}, "o.csv")
    np.testing.assert_allclose(floats(rows_of(tmp_path / "o.csv"), "x", "y", "cota"), EXPECTED, rtol=0, atol=1e-6)


def test_fields_cannot_contradict_a_layers_geometry(tmp_path):
    write_layer(tmp_path / "in.gpkg", [(11000.0, -74000.0)], "EPSG:3763", lon=[-8.0], lat=[39.0])
    source = {"path": "in.gpkg", "columns": {"x": "lon", "y": "lat"}}
    assert "geometry" in refusal(tmp_path, source, "o.csv", TO_DEGREES)


def test_a_layer_taken_as_a_table_keeps_its_name_ids_and_field_types(tmp_path):
    fields = {"objid": [5, 17, 900], "H": [100.0, None, 5.0], "seen": [datetime(2020, 1, 2)] * 3}
    vectors.write_layer(tmp_path / "in.gpkg", ["POINT (0 0)"] * 3, fields, "Point", layer="marks", FID="objid")
    source = {"path": "in.gpkg", "columns": {"z": "H"}, "bad_rows": "skip"}
    run(tmp_path, source, "out.gpkg", MAIN_STEPS)
    assert sql(tmp_path / "out.gpkg", "SELECT objid FROM marks") == [(5,), (900,)]
    assert sql(tmp_path / "out.gpkg", "SELECT type FROM pragma_table_info('marks') WHERE name = 'seen'") == [
        ("DATETIME",)
    ]
    run(tmp_path, source, "out.csv", MAIN_STEPS)
    assert [row["objid"] for row in rows_of(tmp_path / "out.csv")] == ["5", "900"]
