"""What a table may say that the run does not use is named in a warning."""

import pytest
from pyproj import CRS

from support.rasters import TM06, TO_EVRF
from support.runs import lineage_of, run


def warnings_of(folder, **more):
    source = {"path": "in.csv", "crs": TM06, "columns": {"z": "z"}, **more}
    run(folder, source, {"path": "out.csv", "report": False}, TO_EVRF)
    return [warning["message"] for warning in lineage_of(folder / "out.csv")["warnings"]]


def test_further_heights_that_would_stay_as_they_are(tmp_path):
    (tmp_path / "in.csv").write_text("x;y;z;copy;Cota;code\n1;2;100,5;100,5;7;3\n5;6;101,5;101,5;8;4\n")
    named = [message for message in warnings_of(tmp_path) if "input.height_fields" in message]
    assert len(named) == 2 and "'copy' equals 'z'" in named[0] and "'Cota' looks like a height" in named[1]
    assert "input.height_fields" not in str(warnings_of(tmp_path, height_fields=["copy", "Cota"]))


@pytest.mark.parametrize(("code", "warned"), [(27493, True), (3763, False)])
def test_a_prj_beside_it(tmp_path, code, warned):
    (tmp_path / "in.csv").write_text("x,y,z\n1,2,100\n")
    (tmp_path / "in.prj").write_text(CRS(code).to_wkt("WKT1_ESRI"))
    assert ("in.prj" in str(warnings_of(tmp_path))) == warned
