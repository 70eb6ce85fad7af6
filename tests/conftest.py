from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of real test data, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("the real test data in ../shared/data is absent")
    return SHARED


@pytest.fixture(autouse=True)
def grid_folder(tmp_path_factory, monkeypatch):
    """An empty grid folder, so that no test sees the grids or the catalogue of whoever runs it."""
    folder = tmp_path_factory.mktemp("grids")
    monkeypatch.setenv("MELRICA_GRIDS", str(folder))
    monkeypatch.setenv("PROJ_USER_WRITABLE_DIRECTORY", str(folder / "proj"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    monkeypatch.delenv("MELRICA_CATALOGUE", raising=False)
    return folder


@pytest.fixture
def official_grids(shared, monkeypatch):
    monkeypatch.setenv("MELRICA_GRIDS", str(shared / "grids"))
