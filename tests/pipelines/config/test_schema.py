"""The schema that editors use to explain a pipeline file."""

from melrica.pipelines.config.base import Block


class Inner(Block):
    inherited: int = 0
    """From the base."""


class Outer(Inner):
    bare: int = 0
    own: int = 0
    """The first line,
    and the second."""


def test_each_key_is_described_by_its_own_docstring():
    found = {key: about.get("description") for key, about in Outer.model_json_schema()["properties"].items()}
    assert found == {"inherited": "From the base.", "bare": None, "own": "The first line,\nand the second."}
