import pytest

from melrica.transforms.figures import figure


@pytest.mark.parametrize(
    ("value", "text"),
    [(2.0616, "2.1"), (2, "2"), (2.04, "2.0"), (0.1, "0.1"), (0.0996, "0.10"), (0.012, "0.012"), (0.1803, "0.18"),
     (123.4, "120"), (0.000237, "0.0002"), (0.000004, "0.000004"), (0, "0"), (-0.0314, "-0.031")],
)  # fmt: skip
def test_a_figure_has_two_digits_at_most(value, text):
    assert figure(value) == text


def test_rounding_never_crosses_a_limit():
    assert figure(0.1803, limit=0.18) == "0.1803"
    assert figure(0.186, limit=0.187) == "0.186"
    assert figure(2.0616, limit=0.2) == "2.1"
