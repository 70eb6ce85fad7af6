"""A file that Melrica did not write is never destroyed."""

import json
import os
import shutil
from pathlib import Path

import pyogrio
import pytest

from melrica import pipelines

from support.rasters import D73, write_hills
from support.runs import everything_in, melrica, run, write_pipeline

DATA = Path(__file__).parents[3] / "data"
DEM = {"path": "in.tif", "crs": D73}


@pytest.fixture
def out(tmp_path):
    write_hills(tmp_path / "in.tif", (20, 20))
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return files


def test_a_forgotten_output_argument_loses_no_shapefile(tmp_path):
    spots = pyogrio.read_dataframe(DATA / "survey_d73.gpkg", layer="spot_heights")
    for name, rows in (("a", spots[:3]), ("b", spots[3:9])):
        rows.to_file(tmp_path / f"{name}.shp")
    put(tmp_path, {"b.shp.xml": b"<metadata/>", "b.qix": b"index"})
    second = {name: content for name, content in everything_in(tmp_path).items() if name[0] == "b"}
    result = melrica("convert", tmp_path / "a.shp", tmp_path / "b.shp", "--to", 3763, "--json")
    assert result.exit_code == 0
    assert "b.shp.replaced" in json.loads(result.stdout)["results"][0]["warnings"][-1]
    assert everything_in(tmp_path / "b.shp.replaced") == second
    assert melrica("verify", tmp_path / "b.shp").exit_code == 0


def test_a_second_file_does_not_displace_the_first_even_under_our_lineage(out):
    for number in "123":
        put(out, {"a.tif": number.encode()})
        assert "a.tif.replaced" in run(out.parent, DEM, "out/a.tif").output
    kept = everything_in(out / "a.tif.replaced")
    assert [kept[name] for name in ("a.tif", "2/a.tif", "3/a.tif")] == [b"1", b"2", b"3"]


def test_our_own_output_and_what_a_gis_cached_of_it_are_simply_replaced(out):
    run(out.parent, DEM, "out/a.tif")
    names = everything_in(out).keys()
    put(out, {"a.tif.aux.xml": b"statistics", "a.tif.ovr": b"overviews"})
    os.utime(out / "a.tif")
    assert "replaced" not in run(out.parent, DEM, "out/a.tif", flags=["--set", "output.resolution=50"]).output
    (out / "a.tif.lineage.json").unlink()
    assert "replaced" not in run(out.parent, DEM, "out/a.tif", flags=["--set", "output.resolution=50"]).output
    assert everything_in(out).keys() == names


@pytest.mark.parametrize(
    ("output", "theirs"),
    [
        ({"path": "out/a.tif"}, {"a.tif.iso.xml": b"completed by hand"}),
        ({"path": "out/a.vrt", "tile_size": 16}, {"a_tiles/a_r000_c000.tif": b"edit"}),
    ],
)
def test_only_the_edited_files_of_an_output_are_set_aside(out, output, theirs):
    run(out.parent, DEM, output)
    put(out, theirs)
    run(out.parent, DEM, output)
    assert everything_in(out.parent / f"{output['path']}.replaced") == theirs


def test_a_sidecar_that_another_file_needs_is_copied_and_not_moved(out):
    theirs = put(out, {"a.tif": b"cells", "a.tfw": b"place", "a.prj": b"system"})
    put(out, {"a.asc": b"grid"})
    run(out.parent, DEM, "out/a.tif")
    assert everything_in(out / "a.tif.replaced") == theirs
    assert ((out / "a.prj").exists(), (out / "a.tfw").exists()) == (True, False)


def test_a_copied_lineage_does_not_make_the_original_ours_to_delete(out):
    run(out.parent, DEM, "out/a.tif")
    original = everything_in(out)
    for suffix in ("", ".lineage.json"):
        shutil.copy2(out / f"a.tif{suffix}", out / f"b.tif{suffix}")
    run(out.parent, DEM, "out/b.tif")
    assert everything_in(out).items() >= original.items()


def test_files_set_aside_are_not_inputs_and_a_page_in_the_reports_place_is_kept(tmp_path):
    for name in "ab":
        write_hills(tmp_path / "in" / f"{name}.tif", (20, 20))
    write_hills(tmp_path / "in" / "a_new.tif.replaced" / "a_new.tif", (20, 20))
    page = put(tmp_path / "out", {"pipeline.report.html": b"<p>mine"})
    path = write_pipeline(tmp_path, {"path": "in", "crs": D73}, "out/{stem}.tif")
    for _ in range(2):
        assert len(pipelines.run(path, force=True).written) == 2
        assert everything_in(tmp_path / "out" / "pipeline.report.html.replaced") == page


def test_a_fit_replaces_only_an_earlier_fit(tmp_path):
    marks = Path(__file__).parents[2] / "releases" / "a9e6cf7" / "marks.csv"
    theirs = put(tmp_path, {"set.yaml": b"tx: 1\n"})
    for _ in range(2):
        assert melrica("fit", marks, "--from", 27493, "--to", 3763, "-o", tmp_path / "set.yaml").exit_code == 0
        assert everything_in(tmp_path / "set.yaml.replaced") == theirs


def test_an_attribute_table_goes_aside_with_its_raster(out):
    theirs = put(out, {"a.tif": b"cells", "a.tif.vat.dbf": b"classes", "a.tif.vat.cpg": b"UTF-8"})
    run(out.parent, DEM, "out/a.tif")
    assert everything_in(out / "a.tif.replaced") == theirs


def test_a_legend_that_was_added_to_our_output_is_kept(out):
    run(out.parent, DEM, "out/a.tif")
    theirs = put(
        out, {"a.tif.aux.xml": b"<PAMDataset><PAMRasterBand band='1'><ColorTable/></PAMRasterBand></PAMDataset>"}
    )
    run(out.parent, DEM, "out/a.tif", flags=["--force"])
    assert everything_in(out / "a.tif.replaced").items() >= theirs.items()


def test_a_shapefile_in_capitals_is_not_torn_apart(out):
    theirs = put(out, {"A.SHP": b"shapes", "A.SHX": b"index", "A.DBF": b"table"})
    run(out.parent, {"path": DATA / "survey_d73.gpkg", "layers": ["spot_heights"], "crs": D73}, "out/A.shp")
    assert sorted(everything_in(out / "A.shp.replaced").values()) == sorted(theirs.values())


def test_a_dbf_without_its_shapes_is_named(out):
    write_hills(out / "a.tif", (20, 20))
    put(out, {"lost.dbf": b"table", "lost.prj": b"system"})
    summary = pipelines.run(write_pipeline(out.parent, {"path": "out", "crs": D73}, "new/"))
    assert summary.passed_over == (out / "lost.dbf",)
