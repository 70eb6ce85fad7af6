"""A folder as the output: one file for each input, of its name and, where that can be written, its format."""

from pathlib import Path

import geopandas
import laspy
import numpy as np
import pytest
import rasterio

from support.clouds import write_cloud
from support.rasters import write_raster
from support.runs import MAIN_CHAIN, everything_in, melrica, run
from support.vectors import write_layer

HEIGHT_FIELD = ("--set", "input.height_fields=Elevation")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/north").mkdir(parents=True)


def convert(source, output, *more, crs="27493+5780", status=0):
    result = melrica("convert", source, output, "--from", crs, "--to", "3763+5621", "--set", "output.report=no", *more)
    assert result.exit_code == status, result.output
    return result.output


def outputs(folder):
    return sorted(path.relative_to(folder).as_posix()[:-13] for path in Path(folder).rglob("*.lineage.json"))


def write_dem(path, **options):
    return write_raster(Path(path), np.full((8, 8), 500, "float32"), **options)


def write_points(path):
    Path(path).write_text("x,y,z\n44000,72000,500\n")


def test_each_kind_keeps_its_format_and_a_height_field_need_be_in_one_file_only(caplog):
    write_dem("in/dem.v2.TIF")
    write_cloud("in/north/tile.laz")
    write_layer("in/contours.shp", ["LINESTRING (44000 72000, 44010 72000)"], {"Elevation": [500.0]})
    write_layer("in/north/spots.fgb", ["POINT Z (44000 72000 500)"], kind="Point Z")
    write_points("in/marks.csv")
    Path("in/README.txt").write_text("Surveyed in 1998.\n")
    convert("in", "out/new/", *HEIGHT_FIELD)
    assert "README.txt" in caplog.text
    assert outputs("out/new") == ["contours.shp", "dem.v2.TIF", "marks.csv", "north/spots.fgb", "north/tile.laz"]
    height = pytest.approx(MAIN_CHAIN.transform(44000, 72000, 500)[2], abs=1e-3)
    assert geopandas.read_file("out/new/contours.shp").Elevation[0] == height
    assert np.loadtxt("out/new/marks.csv", delimiter=",", skiprows=1)[2] == height
    with rasterio.open("out/new/dem.v2.TIF") as dem:
        assert dem.read(1)[4, 4] == height
    assert laspy.read("out/new/north/tile.laz").header.are_points_compressed
    assert "5 up to date" in convert("in", "out/new", *HEIGHT_FIELD)


def test_a_height_field_that_no_file_has_is_refused():
    write_dem("in/dem.tif")
    write_points("in/marks.csv")
    assert "0 written" in convert("in", "out/", *HEIGHT_FIELD, status=1)


def test_formats_that_are_only_read_become_the_usual_one_of_their_kind():
    write_dem("in/grid.asc", driver="AAIGrid")
    write_cloud("in/tile.copc.laz")
    write_layer("in/plain.gml", ["POINT Z (44000 72000 500)"], kind="Point Z")
    convert("in", "out\\")
    assert outputs("out") == ["grid.tif", "plain.gpkg", "tile.laz"]


def test_text_files_are_taken_where_they_are_alone():
    write_points("in/marks.txt")
    convert("in", "out/")
    assert outputs("out") == ["marks.txt"]


@pytest.mark.parametrize(
    ("output", "more", "written"),
    [
        ("out/", {}, "dem.tif"),
        ("out/v1.2/", {}, "v1.2/dem.tif"),
        ("out/{stem}/", {}, "dem/dem.tif"),
        ("out/one.zarr/", {}, "one.zarr"),
        ("out/", {"tile_size": 16}, "dem.vrt"),
    ],
)
def test_one_file_goes_to_a_folder_from_a_pipeline_file_too(tmp_path, output, more, written):
    write_dem("in/north/dem.tif")
    run(tmp_path, {"path": "in/north/dem.tif", "crs": "27493+5780"}, {"path": output, "report": False, **more})
    assert outputs("out") == [written]


def test_outputs_inside_the_input_folder_never_become_inputs(caplog):
    write_points("in/a.csv")
    write_points("in/north/b.csv")
    convert("in", "in/new/")
    Path("in/a.csv").unlink()
    convert("in", "in/new/")
    assert "a.csv has gone" in caplog.text
    assert outputs("in") == ["new/a.csv", "new/north/b.csv"]


@pytest.mark.parametrize(("source", "output"), [("in", "in"), ("in/a.csv", "in/"), ("in/*.csv", "in/north/..")])
def test_the_input_folder_as_the_output_replaces_nothing(source, output):
    write_points("in/a.csv")
    before = everything_in(Path("in"))
    assert "an input" in convert(source, output, status=2)
    assert everything_in(Path("in")) == before


def test_two_formats_of_one_name_are_refused_with_a_glob_that_works():
    write_dem("in/dem.asc", driver="AAIGrid")
    write_dem("in/dem.tif")
    assert str(Path("in/*.asc")) in convert("in", "out/", status=2)
    convert("in/*.asc", "out/")
    assert outputs("out") == ["dem.tif"]


@pytest.mark.parametrize("output", ["out/survey.gpkg", "out/survey/"])
def test_the_portalegre_folder(shared, output):
    folder = shared / "vector" / "portalegre_20790"
    convert(folder, output, *HEIGHT_FIELD, crs="20790+5780")
    for name in ("CNivel", "LAgua", "LFesto", "PtCotados"):
        before, after = (geopandas.read_file(path, layer=name) for path in (folder, output))
        old, new = (
            layer.Elevation if "Elevation" in layer else layer.get_coordinates(include_z=True).z
            for layer in (before, after)
        )
        # CRS-EU's offset is -0.250 m, and its slopes add under 1 mm here.
        assert new.to_numpy() == pytest.approx(old.to_numpy() - 0.25, abs=1e-3)
