"""A folder of vector files as one data set, and height fields that only some files have."""

import pyogrio
import pytest

from support.runs import MAIN_CHAIN, lineage_of, melrica, refusal
from support.vectors import SOURCE_CRS, run, write_layer

SURVEY = {"path": "in", "crs": SOURCE_CRS, "height_fields": ["H"]}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in" / "north").mkdir(parents=True)
    write_layer(tmp_path / "in/spots.shp", ["POINT Z (40000 70000 500)"], kind="Point Z")
    write_layer(tmp_path / "in/north/levels.gpkg", ["POINT (40000 70000)"], {"H": [500.0]}, layer="export")
    write_layer(tmp_path / "in/north/walls.gpkg", ["LINESTRING (40000 70000, 40010 70000)"], layer="export")
    return tmp_path


def layers(path):
    return sorted(pyogrio.list_layers(path)[:, 0])


def test_a_folder_becomes_one_geopackage_with_a_layer_for_each_file(folder, caplog):
    (folder / "in/notes.txt").write_text("Surveyed in spring.")
    run(folder, SURVEY, "in/all.gpkg")
    assert "notes.txt" in caplog.text
    output, height = folder / "in/all.gpkg", MAIN_CHAIN.transform(40000, 70000, 500)[2]
    assert layers(output) == ["levels", "spots", "walls"]
    assert pyogrio.read_dataframe(output, "levels").H[0] == pytest.approx(height, abs=1e-4)
    assert pyogrio.read_dataframe(output, "spots").geometry.z[0] == pytest.approx(height, abs=1e-4)
    assert {"spots.dbf", "north/levels.gpkg"} <= {file["path"] for file in lineage_of(output)["sources"]}
    assert melrica("verify", output).exit_code == 0
    write_layer(folder / "in/more.shp", ["POINT (40000 70000)"], kind="Point")
    run(folder, SURVEY, "in/all.gpkg")
    assert layers(output) == ["levels", "more", "spots", "walls"]


def test_layers_are_chosen_by_their_names_in_the_data_set(folder):
    for layer in ("spots", "wells"):
        write_layer(folder / "in/old.gpkg", ["POINT (40000 70000)"], layer=layer)
    run(folder, SURVEY | {"layers": ["levels", "old_spots", "wells"]}, "all.gpkg")
    assert layers(folder / "all.gpkg") == ["levels", "old_spots", "wells"]
    write_layer(folder / "in/levels.shp", ["POINT (40000 70000)"], kind="Point")
    assert "would both be the layer levels" in refusal(folder, SURVEY, "all.gpkg")


def test_each_folder_may_be_a_data_set(folder):
    run(folder, SURVEY, "out/{folder}/all.gpkg")
    assert (layers(folder / "out/north/all.gpkg"), layers(folder / "out/all.gpkg")) == (["levels", "walls"], ["spots"])


def test_each_file_brings_the_crs_of_its_own_lineage(tmp_path):
    write_layer(tmp_path / "a.gpkg", ["POINT Z (40000 70000 500)"])
    run(tmp_path, "a.gpkg", "in/new.geojson")
    write_layer(tmp_path / "in/old.gpkg", ["POINT Z (40000 70000 500)"])
    run(tmp_path, "in", "all.gpkg")
    sources = [layer["source_crs"]["label"] for layer in lineage_of(tmp_path / "all.gpkg")["layers"]]
    assert sources == ["EPSG:3763+5621", SOURCE_CRS]


@pytest.mark.parametrize("output", ["all.gpkg", "out/{stem}.gpkg"])
def test_a_height_field_must_be_in_some_file(folder, output):
    run(folder, SURVEY, output)
    assert "no field named Hx" in refusal(folder, SURVEY | {"height_fields": ["H", "Hx"]}, output)
