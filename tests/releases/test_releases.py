"""The two promises: what was written against a release keeps working, and what was stored with it opens whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
import yaml

from melrica.pipelines.config.document import load_block
from melrica.pipelines.config.helmert_parameters import Parameters
from melrica.pipelines.model.lineage import read_lineage

from support.interface import interface
from support.labelled import opened
from support.rasters import read_raster
from support.runs import lineage_of, melrica, run

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
WIDER = {"minimum": min, "exclusiveMinimum": min, "minItems": min, "maximum": max, "maxItems": max}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    shutil.copytree(request.param, tmp_path / "release")
    monkeypatch.chdir(tmp_path / "release")


def stored(name):
    return json.loads(Path(name).read_text("utf-8"))


def breaks(old, new, place=""):
    """What a program written against `old` would trip on in `new`."""
    if isinstance(old, list):
        yield from (f"{place} lost {item}" for item in old if item not in new)
        return
    for name, was in old.items():
        now = new.get(name, was if name in WIDER else None)
        if name not in new and name not in WIDER:
            yield f"{place} lost {name}"
        elif isinstance(was, dict | list):
            yield from breaks(was, now, f"{place} {name}")
        elif name in WIDER:
            yield from [f"{place} has a narrower {name}"] * (WIDER[name](was, now) != now)
        elif now != was and not (name in ("required", "position", "default") and was in _loosened(name, old)):
            yield f"{place} changed its {name} from {was} to {now}"
    for name in new.keys() - old.keys():
        # A key is demanded only of those who already write the block that it is in.
        in_old_block = place != " keys" or name.rpartition(".")[0] in ("", *old)
        if name in WIDER or (isinstance(new[name], dict) and new[name].get("required") and in_old_block):
            yield f"{place} now demands {name}"


def _loosened(name, old):
    """The old values from which a change harms nobody."""
    return {"required": [True], "position": [None], "default": [None] * bool(old.get("required"))}[name]


def lacking(old, new):
    """The values of a stored document that its reading does not hold."""
    if isinstance(old, dict):
        return [lost for key in old for lost in (lacking(old[key], new[key]) if key in new else [key])]
    if isinstance(old, list):
        return [lost for pair in zip(old, new, strict=True) for lost in lacking(*pair)]
    return [] if old == new else [old]


def test_the_interface_only_grows(release):
    assert list(breaks(stored("interface.json"), interface())) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda now: now["python"].pop("run"),
        lambda now: now["python"]["run"]["parameters"]["check"].update(default="False"),
        lambda now: now["python"]["transform_coordinates"]["parameters"]["z"].update(position=3),
        lambda now: now["commands"]["melrica fit"]["parameters"].pop("-o"),
        lambda now: now["commands"]["melrica run"]["parameters"].update({"--new": {"required": True}}),
        lambda now: now["keys"]["output.compress"]["accepts"].pop(),
        lambda now: now["keys"]["output.tile_size"].update(minimum=32),
        lambda now: now["keys"]["output.tile_size"].update(maximum=32),
        lambda now: now["keys"].update({"output.new": {"required": True}}),
    ],
)
def test_a_break_would_be_seen(change):
    old, now = (stored(RELEASES[0] / "interface.json") for _ in range(2))
    change(now)
    assert len(list(breaks(old, now))) == 1


def test_exit_statuses_stay(release):
    statuses = stored("exit_statuses.json")
    assert {command: melrica(*command.split()).exit_code for command in statuses} == statuses


def test_lineages_open_whole(release):
    paths = list(Path().rglob("*.lineage.json"))
    assert len(paths) >= 3
    for path in paths:
        assert lacking(stored(path), json.loads(read_lineage(path).model_dump_json())) == []


def test_an_output_verifies_and_hands_on_its_history(release):
    assert melrica("verify", "written/dem.tif", "written/fitted.csv").exit_code == 0
    run(".", "written/dem.tif", "next.tif", [{"project": {"to": 4258}}])
    assert lacking([lineage_of("written/dem.tif")], lineage_of("next.tif")["history"]) == []


def test_a_pipeline_and_its_profile_give_the_same_output_and_summary(release):
    before, record = read_raster("written/dem.tif"), lineage_of("written/dem.tif")
    summary = json.loads(melrica("run", "dem.yaml", "--json", "--force").stdout)
    np.testing.assert_allclose(read_raster("written/dem.tif"), before, rtol=0, atol=1e-4)
    assert lineage_of("written/dem.tif")["identifier"] == record["identifier"]
    profile, written = yaml.safe_load(Path("publisher.yaml").read_bytes()), Path("written/dem.tif.iso.xml").read_bytes()
    assert all(profile[key].encode() in written for key in ("organisation", "email", "namespace", "licence"))

    old = stored("summary.json") | {"seconds": summary["seconds"]}
    for result in (*old["results"], *summary["results"]):
        result |= {key: Path(result[key]).name for key in ("input", "output")}
    assert lacking(old, summary) == []


def test_a_netcdf_output_verifies_opens_and_is_written_alike(release):
    assert melrica("verify", "written/dem.nc").exit_code == 0
    run(".", "written/dem.nc", {"path": "copy.nc", "report": False}, [])
    assert melrica("run", "dem.yaml", "--set", "output.path=again.nc").exit_code == 0
    before = opened("written/dem.nc")
    for made in map(opened, ("copy.nc", "again.nc")):
        xarray.testing.assert_allclose(made.drop_vars("crs"), before.drop_vars("crs"), rtol=0, atol=1e-4)
        assert (made.height.attrs, made.crs.crs_wkt) == (before.height.attrs, before.crs.crs_wkt)


def test_fitted_parameters_open_whole(release):
    read = load_block(Path("parameters.yaml"), Parameters).model_dump(mode="json")
    assert lacking(yaml.safe_load(Path("parameters.yaml").read_bytes()), read) == []


@pytest.mark.parametrize("name", ["fitted", "own_catalogue"])
def test_own_operations_give_the_same_numbers(release, name, monkeypatch):
    def numbers():
        return np.loadtxt(f"written/{name}.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))

    before = numbers()
    monkeypatch.setenv("MELRICA_CATALOGUE", "catalogue.toml")
    assert melrica("run", f"{name}.yaml", "--force").exit_code == 0
    np.testing.assert_allclose(numbers(), before, rtol=1e-12)
