"""Real files, against PROJ's `cct` and as LASzip decodes them."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from pyproj import Transformer

from support.clouds import Read, warnings_of
from support.runs import lineage_of, melrica, run

# The horizontal CRS, whether the file fails to state it, another on the same datum, the heights' CRS, and warnings.
FILES = {
    "fr_las12_no_crs.laz": (2154, True, 3944, "", []),
    "fr_las14_pf8_two_eb_vlrs.laz": (2154, False, 4171, "", []),
    "pl_las12_empty_wkt.las": (2180, True, 2178, "", ["crs-records"]),
    "us_las12_geographic.las": (4326, False, 32615, "", []),
    "us_las12_geokeys_utm.las": (26910, False, 2991, "", []),
    "us_las12_geokeys_vertical_feet.las": (2903, False, 2826, "+6360", []),
    "us_las14_wkt_compound.las": (2991, False, 26910, "+6360", []),
    "us_simple.copc.laz": (2991, False, 4269, "+6360", ["index-left-out"]),
}


@pytest.mark.skipif(not shutil.which("cct"), reason="needs PROJ's programs")
@pytest.mark.parametrize("name", FILES)
def test_a_real_file_converts(shared, name):
    source, unstated, target, vertical, warnings = FILES[name]
    path, steps = shared / "las" / name, [{"project": {"to": f"EPSG:{target}"}}]
    steps += [{"heights": {"to": "EPSG:5703"}}] * bool(vertical)
    run(".", {"path": path, "crs": source if unstated else None}, {"path": "out.laz", "report": False}, steps)
    before, after, text = Read(path), Read("out.laz"), io.StringIO()
    np.savetxt(text, before.xyz, "%.10f")
    command = ["cct", "-d", "12", "-t", "0", *Transformer.from_crs(source, target, always_xy=True).to_proj4().split()]
    done = subprocess.run(command, input=text.getvalue(), capture_output=True, text=True, check=True)
    x, y = np.loadtxt(io.StringIO(done.stdout), usecols=(0, 1)).T
    after.holds(x, y, before.xyz[:, 2] * (1200 / 3937 if vertical else 1))
    assert after.rest == before.rest and list(warnings_of("out.laz")) == warnings
    assert lineage_of("out.laz")["layers"][0]["source_crs"]["label"] == f"EPSG:{source}{vertical}"
    assert melrica("verify", "out.laz").exit_code == 0
