"""The README, the tutorial and the recipes are followed from top to bottom, as a reader would."""

import functools
import re
import shlex
import shutil
import threading
from dataclasses import replace
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from melrica.pipelines.files.checksums import sha256
from melrica.pipelines.grids.store import OFFICIAL_GRIDS

from support.rasters import write_height_grid, write_shift_grid
from support.runs import melrica

ROOT = Path(__file__).parents[2]
RECIPES = re.split(r"^## ", (ROOT / "docs" / "recipes.md").read_text("utf-8"), flags=re.MULTILINE)[1:]
BLOCK = re.compile(r"(?:Save this as `([^`]+)`[^\n]*\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("out"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def synthetic_grids_on_loopback(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("mirror")
    for grid in (
        write_shift_grid(folder / "pt_dgt_DLx_ETRS89_geo.tif"),
        write_height_grid(folder / "pt_dgt_GeodPT08.tif", lambda lon, lat: 55 + 0 * lon),
    ):
        monkeypatch.setitem(OFFICIAL_GRIDS, grid.name, replace(OFFICIAL_GRIDS[grid.name], sha256=sha256(grid)))
    with HTTPServer(("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        monkeypatch.setenv("MELRICA_GRIDS_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.005]).start()
        yield
        server.shutdown()


def type_in(command):
    result = melrica(*shlex.split(command, comments=True)[1:])
    assert result.exit_code == 0, f"{command}\n{result.output}"
    return result.output.replace("\\", "/")


def follow(text):
    for name, language, code in BLOCK.findall(text):
        code = code.replace("\\\n", "")
        if name:
            Path(name).write_text(code, "utf-8")
        elif language == "sh":
            for command in re.findall(r"^melrica .*", code, re.MULTILINE):
                type_in(command)
        elif language == "console":
            command, printed = code.removeprefix("$ ").split("\n", 1)
            assert type_in(command) == printed


@pytest.mark.parametrize(("page", "folder"), [("README.md", "out"), ("docs/tutorial.md", "first/out")])
def test_a_first_page_prints_what_it_shows(page, folder):
    follow((ROOT / page).read_text("utf-8"))
    assert "agrees with its lineage" in type_in(f"melrica verify {folder}")


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.split("\n")[0])
def test_a_recipe_ends_in_a_verified_output(recipe):
    follow(recipe)
    assert "agrees with its lineage" in type_in("melrica verify out")
