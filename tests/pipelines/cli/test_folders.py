"""`verify`, `inspect` and `grids add` on a folder, and on all that `out/*` expands to."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

from support.runs import melrica

OUTPUTS = ["a.shp", "b.shp", "dem.vrt", "deep/dem.tif", "dem.zarr"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("folders")
    for name in "ab":
        (folder / f"{name}.csv").write_text("x,y\n100.5,200.5\n")
    write_grid(folder / "dem.tif", "EPSG:27493", rasterio.Affine(10, 0, 0, 0, -10, 400))
    for source, output, *more in [
        ("*.csv", "{stem}.shp"),
        ("dem.tif", "dem.tif", "--set", "output.tile_size=32"),
        ("dem.tif", "deep/dem.tif", "--set", "output.uncertainty=true"),
        ("dem.tif", "dem.zarr"),
    ]:
        result = melrica(
            "convert", folder / source, folder / "out" / output, "--from", "27493+5780", "--to", 3763, *more
        )
        assert result.exit_code == 0, result.output
    (folder / "out/README.md").write_text("Delivery")
    return folder / "out"


@pytest.fixture
def out(written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(written, "out"))


def write_grid(path, crs, transform):
    with rasterio.open(path, "w", "GTiff", 40, 40, 1, crs, transform, "float32") as file:
        file.write(np.full((1, 40, 40), 50, "float32"))


def spellings(folder):
    return [[folder], sorted(folder.iterdir()), [folder / "**" / "*"]]


def test_verify_checks_each_output_once(out):
    for arguments in spellings(out):
        result = melrica("verify", *arguments)
        assert result.exit_code == 0, result.output
        assert sorted(re.findall("(.*) agrees", result.stdout)) == sorted(str(out / name) for name in OUTPUTS)
        assert re.findall("passed over: (.*)", result.stdout) == [str(out / "README.md")]


@pytest.mark.parametrize("lost", ["a.shp", "a.shp.lineage.json", "a.dbf", "deep/dem.tif.uncertainty.tif"])
def test_verify_finds_a_loss_in_a_folder(out, lost):
    (out / lost).unlink()
    for arguments in spellings(out)[:2]:
        result = melrica("verify", *arguments, "--quiet")
        assert result.exit_code == 1
        assert Path(lost).name.partition(".lineage")[0] in result.stdout


def test_a_folder_with_nothing_to_verify_does_not_pass(tmp_path):
    (tmp_path / "foreign.csv").write_text("x,y\n1,2\n")
    assert melrica("verify", tmp_path).exit_code == 1


def test_inspect_describes_each_data_file_and_goes_on_past_a_damaged_one(out):
    for arguments in spellings(out)[:2]:
        found = json.loads(melrica("inspect", *arguments, "--json").stdout)
        assert sorted(Path(file["path"]) for file in found) == sorted(out / name for name in OUTPUTS)
    (out / "0.gpkg").write_text("damaged")
    result = melrica("inspect", out)
    assert (result.exit_code, result.stdout.count("Made on"), "0.gpkg" in result.stderr) == (1, len(OUTPUTS), True)


def test_grids_add_takes_the_grids_of_a_folder(tmp_path, monkeypatch):
    (downloads := tmp_path / "downloads").mkdir()
    write_grid(downloads / "geoid.tif", "EPSG:4258", rasterio.Affine(0.1, 0, -10, 0, -0.1, 42))
    for name in ("README.md", "geoid.tif.aux.xml", "geoid.tif.iso.xml"):
        (downloads / name).write_text("<PAMDataset/>")
    for number, arguments in enumerate(spellings(downloads)):
        monkeypatch.setenv("MELRICA_GRIDS", str(store := tmp_path / f"store{number}"))
        result = melrica("grids", "add", *arguments)
        assert (result.exit_code, [path.name for path in store.iterdir()]) == (0, ["geoid.tif"])
        assert "README.md" in result.stderr
