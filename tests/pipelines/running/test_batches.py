"""Many inputs: a bad file fails alone, and a rerun does only what has changed."""

import json
import os
import zipfile
from pathlib import Path

import pytest

from support.rasters import D73, write_hills, write_shift_grid
from support.runs import MAIN_STEPS, melrica, refusal, write_pipeline

SOURCE = {"path": "in", "crs": D73}


@pytest.fixture
def batch(tmp_path):
    """Runs four tiles in two folders, and says which were written."""

    def go(*flags, steps=MAIN_STEPS, status=0):
        path = write_pipeline(tmp_path, SOURCE, "out/{folder}/{stem}.tif", steps)
        result = melrica("run", path, "--json", *flags)
        assert result.exit_code == status, result.output
        go.summary = json.loads(result.stdout)
        return [
            os.path.relpath(r["output"], tmp_path / "out") for r in go.summary["results"] if r["status"] == "written"
        ]

    for seed, name in enumerate(("a", "b", "north/a", "north/c")):
        write_hills(tmp_path / "in" / f"{name}.tif", (20, 30), seed)
    return go


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_a_bad_file_fails_alone_and_a_rerun_rewrites_nothing(tmp_path, batch):
    (tmp_path / "in" / "aa.tif").write_text("not a raster")
    (tmp_path / "in" / "cut.tif").write_bytes((tmp_path / "in" / "a.tif").read_bytes()[:-500])
    assert batch(status=1) == ["a.tif", "b.tif", "north/a.tif", "north/c.tif"]
    failed = [result for result in batch.summary["results"] if result["status"] == "failed"]
    assert [Path(result["input"]).name in result["error"] for result in failed] == [True, True]
    [report] = (tmp_path / "out").rglob("*.html")
    assert "cut.tif" in report.read_text("utf-8")
    before = stamps(tmp_path / "out")
    assert batch(status=1) == []
    assert stamps(tmp_path / "out") == before
    assert len(batch("--force", status=1)) == 4


def flip_a_byte_and_keep_the_time(path):
    status = path.stat()
    content = bytearray(path.read_bytes())
    content[-3] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("in/b.tif", flip_a_byte_and_keep_the_time),
        ("out/b.tif", flip_a_byte_and_keep_the_time),
        ("out/b.tif.iso.xml", os.unlink),
        ("out/b.tif.lineage.json", lambda path: path.write_text("{")),
        ("in/b.tif.aux.xml", lambda path: path.write_text("<PAMDataset/>")),
    ],
)
def test_one_change_redoes_one_output(tmp_path, batch, name, change):
    batch()
    change(tmp_path / name)
    (tmp_path / "in" / "a.tif").touch()
    assert batch() == ["b.tif"]


def test_settings_grids_and_software_are_part_of_the_content(tmp_path, batch, monkeypatch):
    steps = [{"gridshift": {"to": 3763, "grid": write_shift_grid(tmp_path / "shift.tif")}}]
    batch(steps=steps)
    assert batch("--workers", 1, "--chunk-size", 99, steps=steps) == []
    write_shift_grid(tmp_path / "shift.tif", edit=lambda offsets: offsets.fill(2.5))
    assert len(batch(steps=steps)) == 4
    assert len(batch("--set", "output.resolution=20", steps=steps)) == 4
    monkeypatch.setattr("melrica.pipelines.running.resume.software_versions", lambda: {"melrica": "99"})
    assert len(batch("--set", "output.resolution=20", steps=steps)) == 4


def test_two_inputs_for_one_output_are_refused_up_front(tmp_path, batch):
    assert "{folder}" in refusal(tmp_path, SOURCE, "out/{stem}.tif")
    assert "not a placeholder" in refusal(tmp_path, SOURCE, "out/{name}.tif")
    assert "also an input" in refusal(tmp_path, SOURCE, "in/{folder}/{stem}.tif")
    assert not (tmp_path / "out").exists()


def test_outputs_among_the_inputs_are_not_taken_in_again(tmp_path, batch):
    path = write_pipeline(tmp_path, {"path": "in/*.tif", "crs": D73}, "in/{stem}_tm06.tif")
    assert [json.loads(melrica("run", path, "--json").stdout)["skipped"] for _ in range(2)] == [0, 2]
    assert len(list((tmp_path / "in").glob("*.tif"))) == 4


def test_json_is_printed_even_when_the_pipeline_file_is_wrong(tmp_path):
    result = melrica("run", write_pipeline(tmp_path, {"pth": "x"}, "out.tif"), "--json")
    assert result.exit_code == json.loads(result.stdout)["exit_status"] == 2


def test_the_batch_report_follows_the_inputs_even_when_nothing_is_written(tmp_path, batch):
    report = tmp_path / "out" / "pipeline.report.html"
    batch()
    (tmp_path / "in" / "broken.tif").write_text("not a raster")
    assert batch(status=1) == [] and "broken.tif" in report.read_text("utf-8")
    (tmp_path / "in" / "broken.tif").unlink()
    assert batch() == [] and "broken.tif" not in report.read_text("utf-8")
    report.unlink()
    report.mkdir()
    assert batch(status=1) == [] and batch.summary["skipped"] == 4


@pytest.mark.parametrize("more", [{}, {"tile_size": 16}])
def test_an_output_folder_within_the_input_folder(tmp_path, more):
    def counts():
        summary = json.loads(melrica("run", path, "--json").stdout)
        return summary["written"], summary["skipped"], summary["failed"]

    path = write_pipeline(tmp_path, SOURCE, {"path": "in/out/{stem}.tif", "report": False, **more})
    sources = [write_hills(tmp_path / "in" / f"{name}.tif", (20, 20)) for name in "ab"]
    assert counts() == (2, 0, 0)
    sources[1].unlink()
    assert counts() == (0, 1, 0)
    # As a run leaves things that is killed just before it publishes the lineage.
    [lineage] = (tmp_path / "in" / "out").glob("a.*.lineage.json")
    lineage.unlink()
    lineage.with_name(f".{lineage.name.removesuffix('.lineage.json')}.staging").mkdir()
    assert counts() == (1, 0, 0)


def test_sidecars_of_an_earlier_output_go_with_it(tmp_path, batch):
    batch()
    stale = [tmp_path / "out" / name for name in ("a.tif.gml", "a.tfw", "a.tif.ovr", "a.tif.aux.xml")]
    for path in stale:
        path.touch()
    batch("--force")
    assert not any(path.exists() for path in stale)


def test_odd_names_and_linked_folders(tmp_path, caplog):
    folder = tmp_path / "{2024}"
    for name in ("dem.north", "dem.south.tif"):
        with zipfile.ZipFile(write_hills(folder / "in" / f"{name}.zip", (8, 8)), "w") as archive:
            archive.write(write_hills(tmp_path / "elsewhere" / "dem.tif", (8, 8)), "dem.tif")
    (folder / "in" / "link").symlink_to(tmp_path / "elsewhere")
    assert melrica("run", write_pipeline(folder, SOURCE, {"path": "out/{stem}.tif", "report": False})).exit_code == 0
    assert sorted(path.name for path in (folder / "out").glob("*.tif")) == ["dem.north.tif", "dem.south.tif"]
    assert "link is left out" in caplog.text
