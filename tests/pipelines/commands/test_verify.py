import hashlib
import json
import re
import shutil
from pathlib import Path

import pytest
import rasterio

from support.metadata_samples import PUBLISHER, SOURCE_CRS, run_dem, run_gravity, run_vector
from support.runs import lineage_of, melrica, run


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return run_dem(tmp_path_factory.mktemp("dem"), output={"report": True}, metadata=PUBLISHER)


@pytest.fixture
def dem(made, tmp_path):
    """A copy, in another folder and without its input."""
    return shutil.copytree(made.parent, tmp_path / "moved") / made.name


def verified(output):
    result = melrica("verify", output)
    assert result.exit_code == 0, result.output
    return result.output


def causes(output):
    result = melrica("verify", output)
    assert result.exit_code == 1, result.output
    return [line for line in result.output.splitlines() if line.startswith("failed")]


def rewrite_lineage(output, change=lambda lineage: None):
    """Make the checksums fit again, so that only the other checks can fail."""
    lineage = lineage_of(output)
    for file in lineage["outputs"]:
        file["sha256"] = hashlib.sha256((output.parent / file["path"]).read_bytes()).hexdigest()
    change(lineage)
    Path(f"{output}.lineage.json").write_text(json.dumps(lineage))


def test_an_output_passes_wherever_it_is_moved(dem):
    printed = verified(dem)
    assert "EPSG:3763+5621" in printed and "every mandatory element" in printed


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "geojson", "parquet"])
def test_every_vector_format_is_reread(tmp_path, suffix):
    assert "holds 3 features" in verified(run_vector(tmp_path, f"spots.{suffix}"))


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_a_gravity_grid_is_reread(tmp_path, suffix):
    assert "reads back with the CRS EPSG:3763 + Normal height" in verified(run_gravity(tmp_path, f"n.{suffix}"))


def test_a_table_is_reread_and_what_the_publisher_withheld_is_only_noted(tmp_path):
    (tmp_path / "marks.csv").write_text("a,b,c\n100.5,200.5,30\n400.5,500.5,60\n")
    run(tmp_path, {"path": "marks.csv", "crs": SOURCE_CRS, "columns": {"x": 1, "y": 2, "z": 3}}, "out.csv")
    printed = verified(tmp_path / "out.csv")
    assert "holds 2 rows" in printed and printed.count("not given") == 1 and "metadata.title" in printed


@pytest.mark.parametrize("suffix", ["", ".iso.xml"])
@pytest.mark.parametrize("place", [0, 900, -1])
def test_one_changed_byte_fails_and_names_the_file(dem, suffix, place):
    path = Path(f"{dem}{suffix}")
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)
    assert f"{path.name} has changed since it was written: its SHA-256 checksum" in causes(dem)[0]


def test_a_missing_sidecar_is_named(tmp_path):
    output = run_vector(tmp_path, "spots.shp")
    output.with_suffix(".dbf").unlink()
    assert "spots.dbf is missing" in causes(output)[0]


@pytest.mark.parametrize("crs", ["EPSG:3763+5780", "EPSG:27493+5621", "EPSG:3763"])
def test_another_crs_fails_even_with_fitting_checksums(dem, crs):
    with rasterio.open(dem, "r+") as raster:
        raster.crs = crs
    rewrite_lineage(dem)
    (cause,) = causes(dem)
    assert f"CRS {crs}, and the lineage gives EPSG:3763+5621" in cause


def test_another_count_fails(dem):
    rewrite_lineage(dem, lambda lineage: lineage["layers"][0].update(count=7))
    (cause,) = causes(dem)
    assert "valid cells, and the lineage gives 7" in cause


@pytest.mark.parametrize(
    ("element", "named"),
    [("abstract", "abstract"), ("extent", "bounding box"), ("referenceSystemInfo", "CRS EPSG:3763")],
)
def test_a_mandatory_element_that_was_taken_out_fails(dem, element, named):
    record = Path(f"{dem}.iso.xml")
    pattern = rf"(?s)<gmd:{element}>.*?</gmd:{element}>"
    record.write_text(re.sub(pattern, "", record.read_text("utf-8"), count=1), "utf-8")
    rewrite_lineage(dem)
    (cause,) = causes(dem)
    assert named in cause


def test_a_file_without_lineage_cannot_be_verified(dem):
    Path(f"{dem}.lineage.json").unlink()
    result = melrica("verify", dem)
    assert result.exit_code == 1 and "has no lineage" in result.output


def test_a_table_written_as_a_geopackage_of_another_name_verifies(tmp_path):
    (tmp_path / "marks.csv").write_text("x,y,z\n40100,69900,510\n40500,69500,620\n")
    run(tmp_path, {"path": "marks.csv", "crs": SOURCE_CRS}, {"path": "out.gpkg", "report": False})
    assert "holds 2 " in verified(tmp_path / "out.gpkg")


def test_an_empty_layer_verifies_and_its_run_warns_of_the_missing_box(tmp_path):
    (tmp_path / "none.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    run(tmp_path, "none.geojson", {"path": "out.fgb", "report": False}, [])
    assert "holds 0 features" in verified(tmp_path / "out.fgb")
    assert "no-extent" in [warning["code"] for warning in lineage_of(tmp_path / "out.fgb")["warnings"]]


def test_a_file_without_lineage_does_not_keep_the_others_from_being_verified(dem):
    result = melrica("verify", dem.with_name("stray.tif"), dem)
    assert result.exit_code == 1
    assert "stray.tif has no lineage" in result.output
    assert f"{dem} agrees" in result.output
