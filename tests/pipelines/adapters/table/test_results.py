"""`output.columns`, `output.decimals`, and headers that a conversion makes untrue. The data is synthetic."""

import csv
import math

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer

from melrica.pipelines.adapters.table.columns.untrue import untrue_headers
from melrica.transforms.crs.recognition import recognise

from support import vectors
from support.runs import MAIN_CHAIN, lineage_of, refusal
from support.vectors import run

TO_MAP = [{"project": {"to": "EPSG:3763"}}]
TO_DEGREES = [{"project": {"to": "EPSG:4258"}}]
TO_EVRF = [{"heights": {"to": "EPSG:5621"}}]
GNSS = "Ponto,Latitude,Longitude,Cota\n007,39.783333333333,-8.216666666667,100\n"
NEW = {"x": "M", "y": "P", "z": "H"}
M, P = Transformer.from_crs(4258, 3763, always_xy=True).transform(-8.216666666667, 39.783333333333)


@pytest.fixture
def table(tmp_path):
    def write(content=GNSS, crs="EPSG:4258+5780", **options):
        (tmp_path / "in.csv").write_text(content, "utf-8")
        return {"path": "in.csv", "crs": crs, **options}

    return write


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def warnings_of(output):
    return {warning["code"]: warning["message"] for warning in lineage_of(output)["warnings"]}


def test_results_go_to_new_columns_beside_the_originals(tmp_path, table):
    run(tmp_path, table(), {"path": "o.csv", "columns": NEW, "decimals": 3}, TO_MAP + TO_EVRF)
    header, row = GNSS.splitlines()
    assert (tmp_path / "o.csv").read_text() == f"{header},M,P,H\n{row},{M:.3f},{P:.3f},99.750\n"
    assert "header-untrue" not in warnings_of(tmp_path / "o.csv")


def test_a_layer_gets_the_new_fields_and_a_rounded_geometry(tmp_path, table):
    run(tmp_path, table(), {"path": "o.gpkg", "columns": NEW, "decimals": 2}, TO_MAP + TO_EVRF)
    (feature,) = pyogrio.read_arrow(tmp_path / "o.gpkg")[1].to_pylist()
    expected = [round(M, 2), round(P, 2), 99.75]
    assert [feature[name] for name in ("Latitude", "Cota", *"MPH")] == [39.783333333333, 100, *expected]
    assert list(shapely.from_wkb(feature["geom"]).coords[0]) == expected


def test_a_layers_own_position_is_kept_as_fields(tmp_path):
    vectors.write_layer(tmp_path / "in.gpkg", ["POINT Z (10 20 30)"], {"n": [1]}, "Point Z")
    run(tmp_path, {"path": "in.gpkg", "columns": {"id": "n"}}, {"path": "o.gpkg", "columns": NEW})
    (feature,) = pyogrio.read_arrow(tmp_path / "o.gpkg")[1].to_pylist()
    expected = [10, 20, 30, *MAIN_CHAIN.transform(10, 20, 30)]
    np.testing.assert_allclose([feature[name] for name in "xyzMPH"], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("names", [NEW, {"x": "=a", "y": "b, c", "z": "d"}, {"x": "Y", "y": "X"}])
def test_later_runs_take_the_columns_that_the_lineage_describes(tmp_path, table, names):
    run(tmp_path, table(), {"path": "first.csv", "columns": names}, TO_MAP)
    run(tmp_path, "first.csv", "second.csv", TO_DEGREES)
    run(tmp_path, "second.csv", "third.csv", TO_MAP + TO_EVRF)
    values = list(rows_of(tmp_path / "third.csv")[0].values())
    assert values[1:3] == ["39.783333333333", "-8.216666666667"]
    height = values[6 if "z" in names else 3]
    np.testing.assert_allclose(np.array([*values[4:6], height], float), [M, P, 99.75], rtol=0, atol=1e-6)
    originals = {"path": "first.csv", "columns": {"x": "Longitude", "y": "Latitude"}}
    assert "degrees" in refusal(tmp_path, originals, "o.csv", TO_DEGREES)


def test_a_table_that_has_changed_is_not_read_by_its_lineage(tmp_path, table):
    run(tmp_path, table(), {"path": "o.csv", "columns": NEW}, TO_MAP)
    (tmp_path / "o.csv").write_text("lon,lat,M,P\n-8,39,0,0\n")
    assert "several columns" in " ".join(refusal(tmp_path, {"path": "o.csv", "crs": 4258}, "p.csv", TO_MAP).split())


def test_z_can_name_the_normal_height(tmp_path, table):
    source, normal = table("lon,lat,H,g\n-8.216666666667,39.783333333333,900,979900\n"), [{"normal_heights": {}}]
    run(tmp_path, source, "usual.csv", normal)
    run(tmp_path, source, {"path": "named.csv", "columns": {"z": "Hn"}}, normal)
    run(tmp_path, "named.csv", "later.csv", TO_EVRF)
    (usual,), (later,) = rows_of(tmp_path / "usual.csv"), rows_of(tmp_path / "later.csv")
    assert (later["H"], float(later["Hn"])) == ("900", pytest.approx(float(usual["normal_height"]) - 0.25, abs=1e-8))


def test_degrees_get_five_more_decimals_and_the_budget_counts_the_rounding(tmp_path, table):
    source = table(f"x,y,z\n{M},{P},100\n", "EPSG:3763+5780")
    run(tmp_path, source, {"path": "o.csv", "decimals": 1}, TO_DEGREES + TO_EVRF)
    assert rows_of(tmp_path / "o.csv")[0]["y"] == "39.783333"
    shares = lineage_of(tmp_path / "o.csv")["accuracy"]["vertical"]["shares"]
    assert [s["rmse"] for s in shares if s["kind"] == "rounding"] == [pytest.approx(0.1 / math.sqrt(12), abs=1e-4)]


def test_rounding_spares_the_code_for_a_missing_height_and_gives_no_minus_zero(tmp_path, table):
    source = table("lon,lat,z\n-8,39,-999.99\n-8,39,0.1\n", nodata=-999.99)
    run(tmp_path, source, {"path": "o.csv", "decimals": 0, "columns": {"z": "H"}}, TO_EVRF)
    assert [row["H"] for row in rows_of(tmp_path / "o.csv")] == ["-999.99", "0"]


@pytest.mark.parametrize(
    ("content", "output", "steps", "message"),
    [
        (GNSS, {"columns": {"x": "M"}}, TO_MAP, "both x and y"),
        (GNSS, {"columns": {"x": "M", "y": "M"}}, TO_MAP, "a name of its own"),
        (GNSS, {"columns": {"z": "Cota"}}, TO_EVRF, "already has a column 'Cota'"),
        ("lon,lat\n-8,39\n", {"columns": NEW}, TO_MAP, "leave z out of output.columns"),
        (GNSS, {"decimals": -1}, TO_MAP, "output.decimals"),
    ],
)
def test_new_columns_that_cannot_be_are_refused(tmp_path, table, content, output, steps, message):
    assert message in " ".join(refusal(tmp_path, table(content), {"path": "o.csv", **output}, steps).split())


@pytest.mark.parametrize("option", [{"columns": NEW}, {"decimals": 0}])
def test_vectors_and_rasters_refuse_the_options(tmp_path, option):
    vectors.write_layer(tmp_path / "in.gpkg", ["POINT Z (0 0 1)"], kind="Point Z")
    (tmp_path / "in.asc").write_text("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2\n3 4\n")
    for source, path in (("in.gpkg", "o.gpkg"),):
        assert f"output.{next(iter(option))} does not apply" in refusal(tmp_path, source, {"path": path, **option})


def test_the_warning_names_the_headers_and_a_setting_that_ends_it(tmp_path, table):
    run(tmp_path, table(), "o.csv", TO_MAP + TO_EVRF)
    message = warnings_of(tmp_path / "o.csv")["header-untrue"]
    assert "'Longitude' and 'Latitude'" in message and "Cota" not in message
    assert "`output.columns: {x: E, y: N, z: H}`" in message
    run(tmp_path, table(), {"path": "o.csv", "columns": {"x": "E", "y": "N", "z": "H"}}, TO_MAP + TO_EVRF)
    assert "header-untrue" not in warnings_of(tmp_path / "o.csv")


@pytest.mark.parametrize(
    ("axis", "source", "target", "untrue", "true"),
    [
        ("x", "4258", "3763", ["Longitude", "LON_DD", "x (graus)", "gps lon"], ["X", "coluna"]),
        ("x", "3763", "4258", ["M", "Easting", "X (m)"], ["X", "POINT_X"]),
        ("x", "27493", "3763", ["M_D73", "X Datum73"], ["M", "E (m)", "X datum"]),
        ("y", "4274", "4258", ["lat (gms)", "Lat Datum 73"], ["Latitude", "lat (deg)"]),
        ("x", "4258", "25829", ["Long"], ["X_ETRS89"]),
        ("z", "4937", "3763+5780", ["Alt. elipsoidal", "Ellipsoidal height (m)", "hell"], ["Cota", "h", "Altitude"]),
        ("z", "4258+5780", "4937", ["Alt. ortométrica", "H_Cascais"], ["Z", "height"]),
        ("z", "4258+5780", "4258+5621", ["Cota Cascais"], ["Cota", "H (m)"]),
        ("z", "4258+8228", "4258+5703", ["H (ft)"], ["H"]),
        ("z", "4937", "4936", ["height"], ["Z"]),
    ],
)
def test_only_a_header_that_has_become_untrue_is_named(axis, source, target, untrue, true):
    systems = [recognise(f"EPSG:{code}").reference for code in (source, target)]
    assert [name for name in untrue + true if untrue_headers([name], {axis: 0}, *systems)] == untrue
