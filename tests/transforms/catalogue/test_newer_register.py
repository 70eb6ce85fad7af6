"""EPSG's version 13 withdraws codes and splits national datums off ETRS89. Here that is done to a copy of ours."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from pyproj import CRS
from pyproj.datadir import get_data_dir

from melrica.transforms.crs.epsg import coded
from melrica.transforms.crs.recognition import recognise

from support.runs import MAIN_CHAIN, MAIN_STEPS


def copied(table, old, **changes):
    assignments = ", ".join(f"{name} = {value!r}" for name, value in changes.items())
    return (
        f"CREATE TEMP TABLE made AS SELECT * FROM {table} WHERE auth_name = 'EPSG' AND code = {old};"
        f"UPDATE made SET {assignments}; INSERT INTO {table} SELECT * FROM made; DROP TABLE made;"
    )


NAME = "ETRS89-PRT [1995]"
CHANGES = f"""
    {copied("geodetic_datum", 1186, code=1439, name=NAME)}
    INSERT INTO geodetic_datum_ensemble_member VALUES ('EPSG', 6258, 'EPSG', 1439, 50);
    {copied("geodetic_crs", 4258, name=NAME, datum_code=1439, code=11108)}
    UPDATE projected_crs SET geodetic_crs_code = 11108 WHERE auth_name = 'EPSG' AND code = 3763;
    {copied("grid_transformation", 6189, name="Renumbered", target_crs_code=11108, code=11577)}
    INSERT INTO usage VALUES ('EPSG', 99999, 'grid_transformation', 'EPSG', 11577, 'EPSG', 1294, 'EPSG', 1024);
    UPDATE grid_transformation SET deprecated = 1 WHERE code IN (6189, 10544, 10546);
    UPDATE helmert_transformation_table SET deprecated = 1 WHERE code = 1878;
    INSERT INTO geodetic_datum_ensemble_member VALUES ('EPSG', 6258, 'EPSG', 6619, 51);
"""
PROGRAM = """
import json, sys, pyproj
pyproj.datadir.set_data_dir(sys.argv[1])
from melrica.transforms import catalogue
from melrica.transforms.crs.recognition import recognise
from support.routes import codes_of, result_of, route_at, warnings_of

main = route_at("27493+5780", (1000, 2000), *json.loads(sys.argv[2]))
older = recognise(sys.argv[3])
print(json.dumps({
    "base": pyproj.CRS(3763).geodetic_crs.name,
    "main": [codes_of(main), warnings_of(main), result_of(main)],
    "named": [[e.id, e.default, e.publisher] for code in ("6189", "10544") for e in catalogue.entries_named(code)],
    "older": [older.reference.label, [remark.code for remark in older.remarks if remark.warning]],
    "sweden": codes_of(route_at(4619, (18, 59.3), {"helmert": {"to": 4258, "operation": 1878}})),
}))
"""


def test_the_catalogue_and_the_main_chain_outlive_it(tmp_path):
    if coded("geodetic_crs", "EPSG:11108"):
        pytest.skip("the installed register is the newer one, so every other test tries it")
    shutil.copy(Path(get_data_dir().split(os.pathsep)[0], "proj.db"), tmp_path)
    with closing(sqlite3.connect(tmp_path / "proj.db")) as register:
        register.executescript(CHANGES)
    arguments = [tmp_path, json.dumps(MAIN_STEPS), CRS(3763).to_wkt()]
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *arguments], cwd=Path(__file__).parents[2], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "base": NAME,
        "main": [
            ["EPSG:5037", "crs-eu-cascais-evrf2007"],
            {},
            pytest.approx(MAIN_CHAIN.transform(1000, 2000, 100), abs=1e-4),
        ],
        "named": [["EPSG:11577", True, "DGT"], ["EPSG:10544", True, "DGT"]],
        "older": ["EPSG:3763", []],
        "sweden": ["sweref99-as-etrs89"],
    }


@pytest.mark.parametrize(("version", "old", "new"), [
    ("WKT1_ESRI", "ETRS_1989", "ETRS89-PRT_1995"),
    ("WKT1_GDAL", "European_Terrestrial_Reference_System_1989", "ETRS89-PRT_1995"),
    ("WKT2_2015", "European Terrestrial Reference System 1989", NAME),
])  # fmt: skip
def test_a_file_written_with_it_is_read_with_ours(version, old, new):
    found = recognise(CRS(3763).to_wkt(version).replace(old, new).replace('"ETRS89 / ', f'"{NAME} / '))
    assert (found.reference.label, [remark for remark in found.remarks if remark.warning]) == ("EPSG:3763", [])
