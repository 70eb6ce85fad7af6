"""The lineage lists the bytes that were read, and a run names what it did not read."""

import hashlib
import json
import os

import pytest

from melrica import pipelines
from melrica.pipelines.adapters.raster import convert
from melrica.pipelines.files.reading import files_in

from support.rasters import D73, write_hills
from support.runs import lineage_of, melrica, run_unprivileged, write_pipeline

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and times of change")


@pytest.fixture
def run_while(tmp_path, monkeypatch):
    """Run a pipeline, and act on its input once, just after the cells were read."""

    def run(act):
        source, acts, sound = write_hills(tmp_path / "in.tif", (20, 20)), [act], convert.convert

        def disturbed(*arguments):
            outcome = sound(*arguments)
            while acts:
                acts.pop()(tmp_path / "in.tif")
            return outcome

        monkeypatch.setattr(convert, "convert", disturbed)
        path = write_pipeline(tmp_path, {"path": source, "crs": D73}, {"path": "out.tif", "report": False})
        return pipelines.run(path, check=False).results[0]

    return run


def overwrite_a_cell(path, keep_date):
    status = path.stat()
    with path.open("r+b") as file:
        file.seek(status.st_size // 2)
        file.write(b"\x42\x42")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns + (not keep_date) * 10**9))


def test_an_input_that_is_edited_during_the_run_fails_it(tmp_path, run_while):
    assert "in.tif changed during the run" in str(run_while(lambda path: overwrite_a_cell(path, False)).error)
    assert not (tmp_path / "out.tif").exists()


@posix
def test_an_edit_that_keeps_the_size_and_date_is_not_recorded_as_what_was_read(tmp_path, run_while):
    result = run_while(lambda path: overwrite_a_cell(path, True))
    if result.error:
        assert "changed during the run" in str(result.error)
    else:  # The edit came before the checksum, so the work was done again.
        first = (tmp_path / "out.tif").read_bytes()
        pipelines.run(tmp_path / "pipeline.yaml", force=True)
        assert (tmp_path / "out.tif").read_bytes() == first


def test_a_backup_during_the_run_does_no_harm(tmp_path, run_while):
    assert run_while(lambda path: os.link(path, tmp_path / "backup")).status == "written"
    [source] = lineage_of(tmp_path / "out.tif")["sources"]
    assert source["sha256"] == hashlib.sha256((tmp_path / "in.tif").read_bytes()).hexdigest()


def test_a_sidecar_that_appears_during_the_run_is_read_and_listed(tmp_path, run_while):
    assert run_while(lambda path: path.with_name("in.tif.aux.xml").write_text("<PAMDataset/>")).status == "written"
    assert [file["path"] for file in lineage_of(tmp_path / "out.tif")["sources"]] == ["in.tif", "in.tif.aux.xml"]


@posix
def test_a_mosaic_names_the_folders_that_its_glob_could_not_search(tmp_path):
    for folder in ("in/north", "in/south", "elsewhere"):
        write_hills(tmp_path / folder / "a.tif", (20, 20))
    (tmp_path / "in" / "east").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "in" / "south").chmod(0)
    source = {"path": "in/**/*.tif", "crs": D73, "mosaic": True}
    done = run_unprivileged("run", write_pipeline(tmp_path, source, {"path": "out.tif", "report": False}), "--json")
    skipped = [str(tmp_path / "in" / name) for name in ("east", "south")]
    assert (done.returncode, json.loads(done.stdout)["passed_over"]) == (0, skipped), done.stderr
    told = " ".join(warning["message"] for warning in lineage_of(tmp_path / "out.tif")["warnings"])
    assert all(name in told and name in done.stderr for name in skipped)


@pytest.mark.parametrize("template", ["out/{stem}.tif", "out/{folder}/{stem}_new.tif", "out/{stem}/{folder}dem.tif"])
def test_a_batch_names_the_outputs_whose_input_has_gone_and_deletes_nothing(tmp_path, caplog, template):
    for name in ("in/a", "in/b", "in/deep/c", "other/d"):
        write_hills(tmp_path / f"{name}.tif", (20, 20))
    path = write_pipeline(tmp_path, {"path": "in", "crs": D73}, {"path": template, "report": False})
    outputs = [result.output for result in pipelines.run(path).results]
    pipelines.run(path, overrides={"input.path": "other"})
    for name in ("in/a", "in/deep/c", "other/d"):
        (tmp_path / f"{name}.tif").unlink()
    result, gone = melrica("run", path, "--json"), [str(outputs[0]), str(outputs[2])]
    assert (result.exit_code, json.loads(result.stdout)["orphans"]) == (0, gone)
    assert all(f"The input of {name} has gone" in caplog.text for name in gone)
    assert all(output.exists() for output in outputs)


@posix
def test_the_files_behind_a_link_in_a_folder_input_count(tmp_path):
    for name in ("dem.zarr", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "elsewhere" / "0.0").touch()
    (tmp_path / "dem.zarr" / "z").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "elsewhere" / "back").symlink_to(tmp_path / "dem.zarr")
    assert files_in(tmp_path / "dem.zarr") == [tmp_path / "dem.zarr" / "z" / "0.0"]
