import numpy as np
import pytest

from support.metadata_samples import SOURCE_CRS, SPOT_HEIGHTS, plane, record_of, run_dem, run_vector, write_dem
from support.runs import MAIN_CHAIN, MAIN_STEPS, lineage_of, refusal, run

SOURCE = np.array(SPOT_HEIGHTS)
TARGET = np.column_stack(MAIN_CHAIN.transform(*SOURCE.T))
# Output minus known. Horizontal lengths are 0.5, 0.5 and 0, and the mean vector is (0.2, 0).
ERRORS = np.array([[0.3, 0.4, 0.1], [0.3, -0.4, -0.2], [0, 0, -0.2]])
COMMON = np.hstack([SOURCE, TARGET - ERRORS])
HORIZONTAL = {"points": 3, "rmse": (0.5 / 3) ** 0.5, "bias": 0.2, "maximum": 0.5}
VERTICAL = {"points": 3, "rmse": 0.03**0.5, "bias": -0.1, "maximum": 0.2}


def write_points(folder, header, rows):
    lines = [",".join([f"P{number}", *map(str, row)]) for number, row in enumerate(rows, 1)]
    (folder / "check.csv").write_text("\n".join([header, *lines]).strip())
    return "check.csv"


def measured(output):
    accuracy = lineage_of(output)["accuracy"]
    return accuracy["measured_horizontal"], accuracy["measured_vertical"]


def close(figures):
    return pytest.approx(figures, abs=2e-4)


def unused(output):
    return [warning for warning in lineage_of(output)["warnings"] if warning["code"] == "checkpoints-unused"]


@pytest.mark.parametrize("header", ["id,x1,y1,z1,x2,y2,z2", ""])
def test_common_points_give_rmse_bias_and_maximum(tmp_path, header):
    output = run_vector(tmp_path, checkpoints=write_points(tmp_path, header, COMMON))
    assert measured(output) == (close(HORIZONTAL), close(VERTICAL))
    direct = "//gmd:report/*[gmd:evaluationMethodType/*='directExternal']//gco:Record/text()"
    assert list(map(float, record_of(output)(direct))) == close([HORIZONTAL["rmse"], VERTICAL["rmse"]])


def test_named_columns_and_heights_alone(tmp_path):
    path = write_points(tmp_path, "id,M,P,cota,evrf", COMMON[:, [0, 1, 2, 5]])
    block = {"path": path, "columns": {"x1": "M", "y1": "P", "z1": "cota", "z2": "evrf"}}
    assert measured(run_vector(tmp_path, checkpoints=block)) == (None, close(VERTICAL))


def test_residuals_in_a_geographic_system_are_metres(tmp_path):
    (tmp_path / "marks.csv").write_text("lon,lat\n-8,40\n-7.5,40.2\n")
    path = write_points(tmp_path, "id,x1,y1,x2,y2", [(-8, 40, -8.00001, 40), (-8, 40, -8, 39.99999)])
    source = {"path": "marks.csv", "crs": "EPSG:4326"}
    run(tmp_path, source, {"path": "out.csv", "report": False}, MAIN_STEPS[:1], checkpoints=path)
    # At 40° a degree of longitude is 85 394 m, and one of latitude 111 035 m.
    both = np.hypot(0.85394, 1.11035)
    expected = {"points": 2, "rmse": both / 2**0.5, "bias": both / 2, "maximum": 1.11035}
    assert measured(tmp_path / "out.csv") == (close(expected), None)


def test_normal_heights_are_checked_with_each_points_own_gravity(tmp_path):
    (tmp_path / "stations.csv").write_text("lon,lat,H,g\n-8,40,1000,979900\n")
    columns = {"x": "lon", "y": "lat", "z": "H", "gravity": "g"}
    pipeline = (tmp_path, {"path": "stations.csv", "crs": "EPSG:4258+5780", "columns": columns}, "out.csv")
    path = write_points(tmp_path, "id,x1,y1,z1,z2", [(-8, 40, 1000, 1000)])
    assert "have no gravity" in refusal(*pipeline, ["normal_heights"], checkpoints=path)
    write_points(tmp_path, "id,x1,y1,z1,z2,gravity", [(-8, 40, 1000, 1000, 979_900)])
    run(*pipeline, ["normal_heights"], checkpoints=path)
    # Normal gravity at 40° is 980 169.83 mGal, so the anomaly is −73.13 mGal and H* − H is −0.0746 m.
    assert measured(tmp_path / "out.csv")[1]["bias"] == close(-0.0746)


def test_spot_heights_are_compared_with_the_written_surface(tmp_path):
    x, y = SOURCE[:, 0] + 3.3, SOURCE[:, 1] + 17.1
    known = np.column_stack(MAIN_CHAIN.transform(x, y, plane(x, y))) - ERRORS * [0, 0, 1]
    output = run_dem(tmp_path, checkpoints=write_points(tmp_path, "id,x,y,z", [*known, (0, 0, 100)]))
    assert measured(output) == (None, close(VERTICAL))
    (warning,) = unused(output)
    assert warning["count"] == 1 and "P4" in warning["message"]


def test_a_tile_of_a_batch_may_have_no_points(tmp_path):
    write_dem(tmp_path / "in" / "near.tif"), write_dem(tmp_path / "in" / "far.tif", left=50_000)
    path = write_points(tmp_path, "id,x,y,z", TARGET)
    run(tmp_path, "in/*.tif", {"path": "out/{stem}.tif", "report": False}, checkpoints=path)
    assert measured(tmp_path / "out" / "near.tif")[1]["points"] == 3
    assert measured(tmp_path / "out" / "far.tif") == (None, None)
    assert unused(tmp_path / "out" / "far.tif")[0]["count"] == 3


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("id,x,y,z", TARGET[:, [1, 0, 2]], "None of the 3 check points"),
        ("id,x1,y1,x2", COMMON[:, [0, 1, 3]], "have no y2"),
        ("id,x1,y1,z2", COMMON[:, [0, 1, 5]], "have no z1"),
        ("id,a,b,c", TARGET, "no columns of check points"),
        ("", COMMON[:, :5], "no header"),
    ],
)
def test_points_that_check_nothing_stop_the_run(tmp_path, header, rows, cause):
    source = {"path": write_dem(tmp_path / "dem.tif"), "crs": SOURCE_CRS}
    printed = refusal(tmp_path, source, "out.tif", checkpoints=write_points(tmp_path, header, rows))
    assert cause in " ".join(printed.split())
    assert not (tmp_path / "out.tif").exists()


def test_a_layer_of_check_points_in_another_crs_is_refused(tmp_path):
    # Datum 73 coordinates are within metres of PT-TM06 ones, so they would pass for them.
    write_dem(tmp_path / "dem.tif")
    run_vector(tmp_path)
    assert "are in EPSG:27493" in refusal(tmp_path, "dem.tif", "out.tif", checkpoints="spots.geojson")
    output = run_dem(tmp_path, checkpoints="out/spots.gpkg")
    assert lineage_of(output)["accuracy"]["measured_vertical"]["points"] == 3
