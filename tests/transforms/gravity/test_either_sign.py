"""Land below sea level, and gravity that is far too weak, are treated like their opposites."""

import numpy as np
import pytest

from melrica.transforms.gravity.formulas import separation_error

from support.runs import run
from support.synthetic_gravity import true_normal_height


@pytest.mark.parametrize("height", [-400.0, 2000.0])
def test_an_error_in_the_anomaly_gives_a_positive_error_in_height(height):
    low, high = (true_normal_height(np.array([31.5]), np.array([height]), anomaly) for anomaly in (-5.0, 5.0))
    assert separation_error(height, 10.0) == pytest.approx(abs(high - low).item(), rel=0.01)


def test_gravity_far_from_normal_is_flagged_on_both_sides(tmp_path):
    """GRS80's normal gravity at 45° is 980,619.9 mGal."""
    rows = "".join(f"5,45,0,{980_620 + anomaly}\n" for anomaly in (-900, -600, 0, 900))
    (tmp_path / "in.csv").write_text(f"lon,lat,H,g\n{rows}")
    output = {"path": "out.csv", "report": False}
    assert "2 of 4 " in run(tmp_path, {"path": "in.csv", "crs": 4258}, output, [{"normal_heights": {}}]).output
