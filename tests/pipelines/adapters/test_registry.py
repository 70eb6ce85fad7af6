"""A kind of data and a vector format from outside the project need only be registered."""

import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import shapely

from melrica.pipelines.adapters import registry
from melrica.pipelines.adapters.vector import formats

from support.runs import MAIN_CHAIN, lineage_of, melrica, run

POINTS = [[44_000.0, 72_600.0, 600.0], [45_000.0, 73_000.0, 650.0]]
MOVED = np.transpose(MAIN_CHAIN.transform(*np.transpose(POINTS)))


@pytest.fixture(autouse=True)
def toys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(Path(__file__).with_name("outside"))
    registry.register(import_module("toy_soundings").SOUNDINGS)
    formats.register_format(import_module("toy_hex").HEX)
    Path("in").mkdir()
    yield
    del registry.ADAPTERS[0], formats.FORMATS[".hex"]


def test_a_new_kind_of_data_runs_through_to_a_verified_output(caplog):
    for name in "ab":
        Path(f"in/{name}.snd").write_text(json.dumps({"crs": "EPSG:27493+5780", "pings": POINTS}))
    Path("in/a.boat").write_text("A sidecar.")
    assert "2 written" in run(".", "in", "out/{stem}.snd").output
    assert caplog.messages == []

    np.testing.assert_allclose(json.loads(Path("out/a.snd").read_bytes())["pings"], MOVED, rtol=0, atol=1e-4)
    lineage = lineage_of("out/a.snd")
    assert (lineage["kind"], [file["path"] for file in lineage["sources"]]) == (
        "soundings",
        ["../in/a.snd", "../in/a.boat"],
    )
    verified = melrica("verify", "out/a.snd")
    assert verified.exit_code == 0 and "holds 2 pings" in verified.output and "EPSG:3763+5621" in verified.output
    assert "pings: 2 pings" in melrica("inspect", "out/a.snd").output
    assert "Pings" in Path("out/pipeline.report.html").read_text("utf-8")
    assert "2 up to date" in run(".", "in", "out/{stem}.snd").output


def test_an_output_of_a_kind_that_is_not_known_is_named_as_such():
    Path("a.snd").write_text(json.dumps({"crs": "EPSG:27493+5780", "pings": POINTS}))
    run(".", "a.snd", "b.snd")
    Path("b.snd.lineage.json").write_text(json.dumps(lineage_of("b.snd") | {"kind": "voxels"}))
    assert "does not know voxels" in melrica("verify", "b.snd").output


def test_a_new_vector_format_runs_through_to_a_verified_output():
    Path("in/a.hex").write_text("\n".join(shapely.to_wkb(shapely.points(POINTS), hex=True)))
    Path("in/a.crs").write_text("EPSG:27493+5780")
    run(".", "in", "{stem}.hex")
    Path("a.index").write_text("Made from the first output.")
    run(".", "in", "{stem}.hex", flags=["--force"])

    shapes = shapely.from_wkb(Path("a.hex").read_text().split())
    np.testing.assert_allclose(shapely.get_coordinates(shapes, include_z=True), MOVED, rtol=0, atol=1e-4)
    assert [file["path"] for file in lineage_of("a.hex")["sources"]] == ["in/a.hex", "in/a.crs"]
    assert not Path("a.index").exists()
    verified = melrica("verify", "a.hex")
    assert verified.exit_code == 0 and "holds 2 features" in verified.output and "EPSG:3763+5621" in verified.output
    run(".", "a.hex", "a.csv", [])
    np.testing.assert_allclose(np.loadtxt("a.csv", delimiter=",", skiprows=1), MOVED, rtol=0, atol=1e-4)
