"""Which CRS a LAS file is taken to be in, and how the output's is stated."""

from pathlib import Path

import laspy
import numpy as np
import pytest
from pyproj import CRS

from melrica.pipelines.commands.inspect import inspect_file

from support.clouds import PROJECTION, Read, key_records, warnings_of, wkt_record, write_cloud
from support.rasters import D73, HORIZONTAL, TO_EVRF, write_height_grid
from support.runs import MAIN_CHAIN, lineage_of, melrica, refusal, run

KEYS = {1024: 1, 3072: 27493}
FOOT, US_FOOT = 0.3048, 1200 / 3937


def found(name="in.las"):
    inspected = inspect_file(Path(name))
    crs = inspected["layers"][0]["crs"]
    return crs and crs["label"], " ".join(remark["message"] for remark in inspected["remarks"] if remark["warning"])


@pytest.mark.parametrize(
    ("keys", "citation", "label"),
    [
        ({4096: 5780}, None, "+5780"),
        ({4096: 5178}, None, "+5780"),  # The datum's code, as GeoTIFF 1.0 has it.
        ({4096: 32767, 4098: 5178, 4099: 9001}, None, "+5780"),
        ({4096: 5703, 4099: 9003}, None, "+6360"),
        ({4096: 5103, 4098: 5703, 4099: 9002}, None, "+8228"),
        ({4099: 9003}, "NAVD88 - Geoid12B (Feet)", "+6360"),
        ({4096: 5022}, None, "+ellipsoidal"),
        ({4096: 5715}, None, "+5715"),
        ({4096: 0, 4099: 9001}, "unknown", ""),
    ],
)
def test_the_vertical_keys_are_read(keys, citation, label):
    write_cloud("in.las", 9, "1.2", 0, key_records(KEYS | keys, citation))
    assert found() == (f"EPSG:27493{label}", "")


@pytest.mark.parametrize(("keys", "citation"), [({4096: 1234}, None), ({4096: 5030}, None), ({}, "Harbour zero")])
def test_heights_that_are_not_understood_are_named(keys, citation):
    write_cloud("in.las", 9, "1.2", 0, key_records(KEYS | keys, citation))
    label, warning = found()
    assert label == "EPSG:27493" and str(citation or keys[4096]) in warning


@pytest.mark.parametrize("keyword", ["VERTCS", "VERT_CS"])
def test_a_vertical_crs_inside_the_horizontal_one_is_named(keyword):
    inner = f',{keyword}["Cascais",VERT_DATUM["Cascais",2005],UNIT["US survey foot",1.0]]]'
    write_cloud("in.las", 9, crs=[wkt_record(CRS(27493).to_wkt("WKT1_GDAL")[:-1] + inner)])
    label, warning = found()
    assert label == "EPSG:27493" and '"Cascais"' in warning and "input.crs" in warning


@pytest.mark.parametrize(
    ("version", "form", "flag", "label"),
    [
        ("1.2", 0, False, 27493),
        ("1.3", 0, True, 27493),
        ("1.4", 0, False, 27493),
        ("1.4", 0, True, 3763),
        ("1.4", 6, False, 3763),
    ],
)
def test_the_versions_own_rule_decides_between_twins(version, form, flag, label):
    records = [*key_records(KEYS), wkt_record("EPSG:3763"), wkt_record("EPSG:3763", "liblas")]
    write_cloud("in.las", 9, version, form, records, flag=flag)
    run(".", "in.las", {"path": "out.las", "report": False}, [])
    assert "disagree" in warnings_of("out.las")["crs-records"]
    after = Read("out.las")
    assert laspy.read("out.las").header.parse_crs().to_epsg() == label and after.wkt_flag == (version == "1.4")
    assert set(after.crs) == {(PROJECTION, number) for number in ([2112] if version == "1.4" else [34735, 34737])}


def test_the_twin_that_lost_can_be_chosen_as_the_warning_says():
    write_cloud("in.las", 9, "1.2", 0, [*key_records(KEYS), wkt_record("EPSG:3763")])
    assert "give it in input.crs, with `override_crs: true`" in found()[1]
    run(".", {"path": "in.las", "crs": "EPSG:3763", "override_crs": True}, {"path": "out.las", "report": False}, [])
    assert Read("out.las").keys[3072] == 3763


@pytest.mark.parametrize(
    ("version", "records", "label", "words"),
    [
        ("1.4", [wkt_record("''"), *key_records(KEYS)], "EPSG:27493", "taken from the GeoKeys"),
        ("1.2", [wkt_record(D73)], D73, "taken from the WKT"),
        ("1.2", [wkt_record(""), *key_records(KEYS)], "EPSG:27493", "is empty"),
        ("1.4", [wkt_record("EPSG:27493"), *key_records(KEYS | {4096: 5780})], D73, "Only one"),
        ("1.4", [wkt_record("EPSG:3763"), wkt_record(D73)], D73, "several CRS records"),
        ("1.4", [wkt_record(D73), laspy.VLR(PROJECTION, 2111, "", b"PARAM_MT[]\0")], D73, "math transform"),
        ("1.4", [wkt_record("PROJCS[")], None, "input.crs"),
        ("1.2", key_records({1025: 1, 3076: 9001}), None, "has no CRS: its CRS records name none"),
    ],
)
def test_records_out_of_rule_are_warned_of(version, records, label, words):
    write_cloud("in.las", 9, version, 0, records)
    assert found()[0] == label and words in found()[1]


def test_a_file_without_a_crs_takes_its_prj_or_asks():
    write_cloud("in.las", crs=[])
    assert "input.crs" in refusal(".", "in.las", "out.las")
    Path("in.prj").write_text(CRS("EPSG:27493").to_wkt("WKT1_ESRI"))
    assert found() == ("EPSG:27493", "")
    write_cloud("in.las", crs=[wkt_record("EPSG:3763")])
    assert found() == ("EPSG:3763", "in.prj gives another CRS than in.las itself, and was not used.")
    Path("in.shp").touch()
    assert found() == ("EPSG:3763", "")


def test_a_datum_without_a_unit_beside_feet_is_not_taken_as_metres():
    write_cloud("in.las", ([1.64e6], [1.45e6], [7000]), "1.2", 0, key_records({1024: 1, 3072: 2903, 4096: 5103}))
    assert found()[0] == "EPSG:2903" and "with no unit" in found()[1]


def test_the_output_states_a_compound_crs_as_its_version_does():
    for version in ("1.2", "1.4"):
        write_cloud("in.las", 9, version, 1)
        run(".", "in.las", {"path": f"{version}.las", "report": False})
    assert {1024: 1, 3072: 3763, 3076: 9001, 4096: 5621, 4099: 9001}.items() <= Read("1.2.las").keys.items()
    text = Read("1.4.las").crs[PROJECTION, 2112].decode()
    assert text.startswith("COMPD_CS[") and text.endswith("]\0")
    assert [part.to_epsg() for part in CRS(text[:-1]).sub_crs_list] == [3763, 5621]


@pytest.mark.parametrize("version", ["1.2", "1.4"])
@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:3763+ellipsoidal",
        "EPSG:3763+Normal height on Cascais",
        "+proj=tmerc +lon_0=-8.5 +lat_0=39 +datum=WGS84 +units=ft",
    ],
)
def test_systems_without_a_code_are_held_too(version, crs):
    write_cloud("in.las", 9, version, 1, [])
    run(".", {"path": "in.las", "crs": crs}, {"path": "out.las", "report": False}, [])
    label = lineage_of("out.las")["layers"][0]["crs"]["label"]
    Path("out.las").rename("alone.las")
    assert found("alone.las") == (label, "")


@pytest.mark.parametrize(("version", "crs"), [("1.4", "EPSG:8857"), ("1.2", "EPSG:3763+5780")])
def test_what_the_version_cannot_hold_is_refused(version, crs):
    own = 'VERT_CS["Quay",VERT_DATUM["Quay mark",2005],UNIT["metre",1]]'
    crs = crs if version == "1.4" else f'COMPD_CS["",{CRS(3763).to_wkt("WKT1_GDAL")},{own}]'
    write_cloud("in.las", 9, version, 1, [])
    assert "cannot hold" in refusal(".", {"path": "in.las", "crs": crs}, "out.las", [])


@pytest.mark.parametrize(
    ("keys", "crs", "unit"),
    [
        ({4096: 5780, 4099: 9002}, None, FOOT),
        ({4099: 9003}, "EPSG:5780", US_FOOT),
        ({4099: 9003}, "overruled", 1),
    ],
)
def test_heights_in_feet_are_converted(keys, crs, unit):
    x, y, z = Read(write_cloud("in.las", 50, "1.2", 0, key_records(KEYS | keys))).xyz.T
    stated = {"crs": D73, "override_crs": True} if crs == "overruled" else {"crs": crs}
    run(".", {"path": "in.las", **stated}, {"path": "out.las", "report": False})
    after = Read("out.las")
    after.holds(*MAIN_CHAIN.transform(x, y, z * unit))
    assert after.keys[4099] == 9001 and after.scales[2] == (0.001 if unit == 1 else 0.00025)


@pytest.mark.parametrize("version", ["1.2", "1.4"])
def test_a_unit_without_a_datum_is_carried_to_the_next_run(version):
    before = Read(write_cloud("in.las", 50, version, 0, key_records(KEYS | {4099: 9002}), flag=False))
    run(".", "in.las", {"path": "flat.las", "report": False}, HORIZONTAL)
    assert (Read("flat.las").xyz[:, 2] == before.xyz[:, 2]).all() and melrica("verify", "flat.las").exit_code == 0
    run(".", {"path": "flat.las", "crs": "EPSG:5780"}, {"path": "out.las", "report": False}, TO_EVRF)
    expected = MAIN_CHAIN.transform(*(before.xyz * (1, 1, FOOT)).T)[2]
    assert Read("out.las").xyz[:, 2] == pytest.approx(expected, abs=0.000126)


def test_heights_of_no_stated_unit_beside_feet_are_warned_of():
    write_cloud("in.las", ([1.64e6] * 2, [1.45e6] * 2, [7000] * 2), crs=[wkt_record("EPSG:2903")])
    assert "unit of its heights" in run(".", "in.las", "out.las", [{"project": {"to": "EPSG:2826"}}]).output


def test_ellipsoidal_heights_go_through_a_geoid():
    write_height_grid(Path("geoid.tif"), lambda lon, lat: 50 + 0 * lon)
    before = Read(write_cloud("in.las", 50, "1.2", 0, key_records({1024: 1, 3072: 3763, 4096: 5019})))
    run(".", "in.las", "out.las", [{"heights": {"to": "EPSG:5780", "grid": "geoid.tif"}}])
    Read("out.las").holds(*(before.xyz - (0, 0, 50)).T)


def test_an_epoch_in_the_wkt_is_used_and_its_loss_is_named():
    dated = f"COORDINATEMETADATA[{CRS(7912).to_wkt()},EPOCH[2024.5]]"
    write_cloud("in.las", ([-8.0], [40.0], [100.0]), crs=[wkt_record(dated)], scale=(1e-9, 1e-9, 1e-4))
    assert "epoch 2024.5" in run(".", "in.las", {"path": "same.las", "report": False}, []).output
    Path("in.csv").write_text("x,y,z\n-8,40,100\n")
    run(".", {"path": "in.csv", "crs": "EPSG:7912"}, "out.csv", [{"helmert": {"to": "EPSG:4937", "epoch": 2024.5}}])
    run(".", "in.las", {"path": "out.las", "report": False}, [{"helmert": {"to": "EPSG:4937"}}])
    Read("out.las").holds(*np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, None])
