"""A raster that is a folder is one input, and one output."""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import rasterio

from support.labelled import PLANE, opened, stored, surface
from support.runs import everything_in, lineage_of, melrica, refusal, run

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
SOURCE = {"path": "in.zarr", "crs": "EPSG:3763+5780"}
OUT = {"path": "out/a.zarr", "report": False}
TO_EVRF = [{"heights": {"to": 5621}}]


def write_esri_grid(folder):
    """One uncompressed tile of floats."""
    folder.mkdir(parents=True)
    (rows, columns), cells = PLANE.shape, PLANE.astype(">f4").tobytes()
    header = b"GRID1.2\0".ljust(16, b"\0") + struct.pack(">ii", 2, 1)
    (folder / "hdr.adf").write_bytes(
        header.ljust(256, b"\0") + struct.pack(">4d5i", 10, 10, 0, 0, 1, 1, columns, 1, rows)
    )
    (folder / "dblbnd.adf").write_bytes(struct.pack(">4d", 44_000, 72_510, 44_120, 72_600))
    (folder / "sta.adf").write_bytes(struct.pack(">4d", PLANE.min(), PLANE.max(), PLANE.mean(), PLANE.std()))
    words = len(cells) // 2
    for name, body in (("w001001", struct.pack(">h", words) + cells), ("w001001x", struct.pack(">ii", 50, words))):
        start = b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(24, b"\0") + struct.pack(">i", 50 + len(body) // 2)
        (folder / f"{name}.adf").write_bytes(start.ljust(100, b"\0") + body)


def test_each_is_one_input_of_a_batch_and_is_checksummed_whole(tmp_path):
    write_esri_grid(tmp_path / "in" / "esri")
    stored(tmp_path / "in" / "store.zarr", surface())
    assert (
        "passed over" not in run(tmp_path, {**SOURCE, "path": "in"}, {**OUT, "path": "out/{stem}.tif"}, TO_EVRF).output
    )
    for name in ("esri", "store.zarr"):
        output = tmp_path / "out" / f"{Path(name).stem}.tif"
        with rasterio.open(output) as file:
            np.testing.assert_allclose(file.read(1), PLANE - 0.257, atol=2e-3)
        listed = {entry["path"] for entry in lineage_of(output)["sources"] if entry["role"] == "input"}
        assert listed == {f"../in/{name}/{file}" for file in everything_in(tmp_path / "in" / name)}
        assert melrica("inspect", tmp_path / "in" / name).exit_code == 0


def test_a_chunk_that_is_added_to_the_input_is_noticed(tmp_path):
    store = stored(tmp_path / "in.zarr", surface(_FillValue=np.float32(-9999)), encoding={"z": {"chunks": (5, 12)}})
    (store / "z" / "1.0").rename(tmp_path / "late")
    run(tmp_path, SOURCE, OUT, TO_EVRF)
    assert "up to date" in run(tmp_path, SOURCE, OUT, TO_EVRF).output
    assert opened(tmp_path / OUT["path"]).height.count() == 60
    (tmp_path / "late").rename(store / "z" / "1.0")
    run(tmp_path, SOURCE, OUT, TO_EVRF)
    assert opened(tmp_path / OUT["path"]).height.count() == 108
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "a.zarr",
        "a.zarr.iso.xml",
        "a.zarr.lineage.json",
    ]


@pytest.mark.parametrize("change", ["added", "edited", "removed", "foreign", "linked"])
def test_nothing_of_another_is_lost_when_a_store_is_replaced(tmp_path, change):
    stored(tmp_path / "in.zarr", surface())
    run(tmp_path, SOURCE, OUT, TO_EVRF)
    store = tmp_path / OUT["path"]
    sound = everything_in(store)
    if change == "removed":
        (store / "height" / "0.0").unlink()
    elif change == "foreign":
        stored(store, surface()).with_name("a.zarr.lineage.json").unlink()
    else:
        (store / "height" / ("0.0" if change == "edited" else "notes.txt")).write_text("mine")
    if change == "linked":
        store.symlink_to(store.rename(tmp_path / "elsewhere"))
    changed = everything_in(store)
    assert melrica("verify", store).exit_code == 1
    run(tmp_path, SOURCE, OUT, TO_EVRF)
    assert everything_in(store) == sound and melrica("verify", store).exit_code == 0
    assert everything_in(tmp_path / "out/a.zarr.replaced/a.zarr") == ({} if change == "removed" else changed)


def test_a_publication_that_fails_puts_the_earlier_store_back(tmp_path, monkeypatch):
    stored(tmp_path / "in.zarr", surface())
    run(tmp_path, SOURCE, OUT, TO_EVRF)
    earlier = everything_in(tmp_path / "out")

    def failing(source, target, sound=Path.replace):
        if source.parent.name == "new" and source.name.endswith(".lineage.json"):
            raise PermissionError(13, "Permission denied", str(target))
        return sound(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    refusal(tmp_path, SOURCE, {**OUT, "resolution": 20}, TO_EVRF)
    assert everything_in(tmp_path / "out") == earlier


def test_a_store_carries_its_history_and_never_holds_its_own_input_or_output(tmp_path):
    stored(tmp_path / "in.zarr", surface())
    run(tmp_path, SOURCE, OUT, TO_EVRF)
    run(tmp_path, OUT["path"], {**OUT, "path": "b.tif"}, steps := [{"project": {"to": 3035}}])
    assert [earlier["output"] for earlier in lineage_of(tmp_path / "b.tif")["history"]] == ["a.zarr"]
    assert "inside the input" in refusal(tmp_path, SOURCE, "in.zarr/c.tif", steps)
    shutil.copy(tmp_path / "b.tif", tmp_path / OUT["path"])
    assert "is an input" in refusal(tmp_path, "out/a.zarr/b.tif", OUT, steps)
