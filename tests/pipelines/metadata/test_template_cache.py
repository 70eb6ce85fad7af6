"""Compiled templates are kept for the next run, and nothing that befalls them changes a page."""

import pytest
from jinja2 import DictLoader, Environment

from melrica.pipelines.metadata.report import template_cache


@pytest.fixture(autouse=True)
def cache_here(tmp_path, monkeypatch):
    monkeypatch.setattr(template_cache, "user_cache_path", lambda name: tmp_path)


def rendered(source):
    return (
        Environment(loader=DictLoader({"page": source}), bytecode_cache=template_cache.TemplateCache("eng"))
        .get_template("page")
        .render(n=2)
    )


def test_a_template_is_compiled_again_only_if_it_has_changed(monkeypatch):
    assert (rendered("{{ n }} m"), rendered("{{ n }} km")) == ("2 m", "2 km")
    monkeypatch.setattr(Environment, "compile", lambda *_: pytest.fail("it was compiled again"))
    assert rendered("{{ n }} km") == "2 km"


@pytest.mark.parametrize("kept", [0, 25, -10])
def test_a_file_that_is_cut_short_is_passed_over(tmp_path, kept):
    rendered("{{ n }} m")
    [file] = (tmp_path / "templates").iterdir()
    file.write_bytes(file.read_bytes()[:kept])
    assert rendered("{{ n }} m") == "2 m"


def test_a_folder_that_cannot_be_made_does_not_matter(tmp_path):
    (tmp_path / "templates").touch()
    assert rendered("{{ n }} m") == "2 m"
