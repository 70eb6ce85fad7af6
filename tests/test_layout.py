"""The shape of the project: imports run one way, all of it is packaged, and start-up stays light."""

import ast
import functools
import inspect
import re
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from melrica import pipelines
from melrica.pipelines.adapters.adapter import Kind, load
from melrica.pipelines.adapters.registry import ADAPTERS

from support.runs import COMMAND, melrica

ROOT = Path(__file__).parents[1]
SOURCES = [path.relative_to(ROOT) for folder in ("pipelines", "transforms") for path in (ROOT / folder).rglob("*.py")]
MODULES = {path.with_suffix("").parts for path in SOURCES}
LAYERS = [
    "cli",
    "__init__",
    "api",
    "labelled",
    "commands",
    "running",
    "planning",
    "steps",
    "metadata",
    "grids",
    "adapters",
    "model",
    "config",
    "files",
]


def imports():
    """Each (importer, imported) as the parts of their paths. Late imports count, and so do those for types alone."""
    for path in SOURCES:
        for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names = [tuple(alias.name.split(".")) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                start = ("melrica", *path.parts[: -node.level]) if node.level else ()
                names = [(*start, *filter(None, (node.module or "").split(".")), alias.name) for alias in node.names]
            else:
                continue
            for name in (name[1:] for name in names if name[0] == "melrica"):
                homes = (name, (*name, "__init__"), name[:-1], (*name[:-1], "__init__"))
                yield path.with_suffix("").parts, next(home for home in homes if home in MODULES)


@functools.cache
def between_neighbours():
    """Each import as one between two modules or packages of the same folder."""
    edges = set()
    for importer, imported in imports():
        depth = next(i for i, (a, b) in enumerate(zip(importer, imported, strict=False)) if a != b)
        edges.add((importer[: depth + 1], imported[: depth + 1]))
    return sorted(edges)


def test_no_cycle_joins_the_modules_and_packages_of_any_folder():
    graph = TopologicalSorter()
    for importer, imported in between_neighbours():
        graph.add(importer, imported)
    order = list(graph.static_order())  # Raises CycleError, which names the cycle.
    assert order.index(("transforms",)) < order.index(("pipelines",))


def test_each_layer_imports_only_from_those_below():
    edges = {(a[1], b[1]) for a, b in between_neighbours() if len(a) == 2 and a[0] == "pipelines"}
    assert [(a, b) for a, b in edges if LAYERS.index(a) > LAYERS.index(b)] == []


def test_folders_stay_small():
    sizes = Counter(path.parent for path in SOURCES if path.stem != "__init__")
    assert {folder: size for folder, size in sizes.items() if size > 16} == {}
    assert [path.name for path in SOURCES if path.parent.name == "pipelines" and path.stem != "__init__"] == ["api.py"]


@pytest.mark.parametrize("adapter", ADAPTERS, ids=lambda adapter: adapter.name)
def test_every_adapter_has_the_same_entry_files(adapter):
    for entry in ["describe", "lay_out", "convert"] + ["inspect", "read_back"] * isinstance(adapter, Kind):
        assert callable(getattr(load(adapter.package, entry), entry))


def test_the_public_functions_document_each_parameter():
    functions = [value for name in pipelines.__all__ if inspect.isfunction(value := getattr(pipelines, name))]
    assert functions
    for function in functions:
        documented = ", ".join(re.findall(r"^    (\w[\w, ]*):", inspect.getdoc(function), re.MULTILINE)).split(", ")
        assert documented == list(inspect.signature(function).parameters)


def test_the_wheel_takes_every_kind_of_file_in_the_packages():
    patterns = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-data"]["*"]
    files = [path for folder in ("pipelines", "transforms") for path in (ROOT / folder).rglob("[!.]*")]
    data = [path for path in files if path.is_file() and path.suffix != ".py" and "__pycache__" not in path.parts]
    assert data
    assert [path for path in data if not any(map(path.match, patterns))] == []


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
