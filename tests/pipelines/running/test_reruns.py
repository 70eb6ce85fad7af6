"""What a second run does with the files of the first."""

import os
import shutil

import pytest

from melrica import pipelines

from support.rasters import D73, write_hills
from support.runs import lineage_of, melrica, write_pipeline

OWN_CATALOGUE = """
version = 1
[[operation]]
id = "town-survey"
name = "Town survey"
kind = "helmert"
source = "EPSG:4274"
target = "EPSG:4258"
publisher = "The town"
area = [-8.0, 40.0, -7.0, 41.0]
default = true
parameters = { tx = -223.0, ty = 110.0, tz = 36.0 }
"""


@pytest.fixture
def statuses(tmp_path):
    def go(output, source="in/a.tif"):
        summary = pipelines.run(write_pipeline(tmp_path, {"path": source, "crs": D73}, output))
        return [result.status for result in summary.results]

    write_hills(tmp_path / "in" / "a.tif", (20, 20))
    return go


def test_a_catalogue_that_was_not_there_before_redoes_the_output(tmp_path, statuses, monkeypatch):
    output = {"path": "a.tif", "report": False}
    statuses(output)
    (tmp_path / "own.toml").write_text(OWN_CATALOGUE)
    monkeypatch.setenv("MELRICA_CATALOGUE", str(tmp_path / "own.toml"))
    assert statuses(output) == ["written"]
    assert lineage_of(tmp_path / "a.tif")["steps"][0]["code"] == "town-survey"


def test_an_output_of_a_batch_gets_its_own_report_when_it_is_run_alone(tmp_path, statuses):
    write_hills(tmp_path / "in" / "b.tif", (20, 20))
    statuses("out/{stem}.tif", source="in")
    assert not (tmp_path / "out" / "a.tif.report.html").exists()
    statuses("out/a.tif")
    assert (tmp_path / "out" / "a.tif.report.html").exists()


def test_another_outputs_lineage_does_not_stand_for_a_missing_output(tmp_path, statuses):
    statuses({"path": "a.tif", "report": False})
    shutil.copy(tmp_path / "a.tif.lineage.json", tmp_path / "b.tif.lineage.json")
    assert statuses({"path": "b.tif", "report": False}) == ["written"]
    assert melrica("verify", tmp_path / "b.tif").exit_code == 0


def test_larger_tiles_leave_none_of_the_smaller_ones(tmp_path, statuses):
    for folder, tile_size in (("out", 16), ("out", 32), ("fresh", 32)):
        statuses({"path": f"{folder}/a.tif", "tile_size": tile_size, "report": False})
    out, fresh = ({p.relative_to(tmp_path / name) for p in (tmp_path / name).rglob("*")} for name in ("out", "fresh"))
    assert out == fresh
    assert melrica("verify", tmp_path / "out" / "a.vrt").exit_code == 0


def test_every_file_is_on_the_disk_before_it_has_its_name(tmp_path, statuses, monkeypatch):
    """Or a power cut could leave a whole-looking file of zeros."""
    real, flushed = os.fsync, set()

    def fsync(descriptor):
        real(descriptor)
        if (file := os.fstat(descriptor).st_ino) not in published():
            flushed.add(file)

    def published():
        return {path.stat().st_ino for path in (tmp_path / "out").glob("a.tif*")}

    monkeypatch.setattr(os, "fsync", fsync)
    statuses("out/a.tif")
    assert len(published()) == 4 and published() <= flushed
