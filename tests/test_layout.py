"""The shape of the project: imports run one way, all of it is packaged, and start-up stays light."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support.runs import COMMAND, melrica

ROOT = Path(__file__).parents[1]
SOURCES = [path.relative_to(ROOT) for folder in ("pipelines", "transforms") for path in (ROOT / folder).rglob("*.py")]
LAYERS = [
    {"cli", "__init__"},
    {"api", "commands"},
    {"running"},
    {"planning"},
    {"steps"},
    {"metadata"},
    {"grids"},
    {"adapters"},
    {"model"},
    {"config", "files"},
    {"transforms"},
]


def unit_of(parts):
    return parts[0] if parts[0] == "transforms" else parts[1].removesuffix(".py")


def imports_in(node):
    """Those that run: an import for the type checker alone is left out."""
    if isinstance(node, ast.ImportFrom) and node.level:
        yield node
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports_in(child)


def test_imports_run_one_way():
    depth = {unit: level for level, units in enumerate(LAYERS) for unit in units}
    upward = []
    for path in SOURCES:
        for node in imports_in(ast.parse((ROOT / path).read_text("utf-8"))):
            target = (*path.parts[: -node.level], *(node.module or node.names[0].name).split("."))
            importer, imported = unit_of(path.parts), unit_of(target)
            if importer != imported and depth[importer] >= depth[imported]:
                upward.append(f"{path} imports {'.'.join(target)}")
    assert upward == []


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(("melrica", *path.parent.parts)) for path in SOURCES}


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy", "pyproj", "pydantic"}), (["plan", "pipeline.yaml"], {"numba", "pandas", "dask", "scipy"})],
)
def test_heavy_libraries_are_imported_late(tmp_path, arguments, unwanted):
    melrica("init", tmp_path)
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); " + COMMAND[-1]
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert unwanted & set(done.stdout.splitlines()[-1].split()) == set()
