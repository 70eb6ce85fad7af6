"""The kinds of published accuracy, and the RMS figures that the catalogue has measured against official grids."""

import numpy as np
import pytest
from pyproj import Geod, Transformer

from melrica.transforms import catalogue
from melrica.transforms.figures import figure

from support.runs import lineage_of, melrica, refusal, run, write_pipeline

GRIDS = {"EPSG:6189": "pt_dgt_D73_ETRS89_geo.tif", "EPSG:6188": "pt_dgt_DLx_ETRS89_geo.tif"}
MEASURED = [entry for entry in catalogue.entries() if entry.measured and entry.publisher != "user"]
D73 = {"path": "in.csv", "crs": "EPSG:27493+5780"}


def by_proj(shared, entry_id):
    """An operation on longitude and latitude, by PROJ alone."""
    if entry_id in GRIDS:
        return Transformer.from_pipeline(f"+proj=hgridshift +grids={shared / 'grids' / GRIDS[entry_id]}").transform
    if entry_id.startswith("EPSG:"):
        registered = Transformer.from_pipeline(f"urn:ogc:def:coordinateOperation:{entry_id.replace(':', '::')}")
        return lambda lon, lat, **way: registered.transform(lat, lon, **way)[::-1]
    [entry] = catalogue.entries_named(entry_id)
    helmert = " ".join(f"+{name.removeprefix('t')}={value}" for name, value in entry.parameters.items())
    ellipsoid = "GRS80" if entry.target == "EPSG:4258" else "intl"
    steps = ("+proj=cart +ellps=intl", f"+proj=helmert {helmert}", f"+inv +proj=cart +ellps={ellipsoid}")
    return Transformer.from_pipeline(" +step ".join(("+proj=pipeline", *steps))).transform


@pytest.mark.parametrize("entry", MEASURED, ids=lambda entry: entry.id)
def test_a_measured_figure_is_the_rms_against_its_grid(shared, entry):
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.linspace(-8.69, -7.41, 65), np.linspace(37.11, 41.79, 235)))
    there, *back = entry.measured_against.split(" + ")
    official = by_proj(shared, there)(lon, lat)
    for code in back:
        official = by_proj(shared, code)(*official, direction="INVERSE")
    apart = Geod(ellps="GRS80").inv(*by_proj(shared, entry.id)(lon, lat), *official)[2]
    assert float(figure(np.sqrt(np.mean(apart**2)))) == entry.measured


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in.csv").write_text("x,y,z\n0,0,100\n")
    return tmp_path


def test_the_budget_takes_the_measured_figure_and_shows_the_publishers(folder):
    run(folder, D73, "out.csv")
    accuracy = lineage_of(folder / "out.csv")["accuracy"]
    assert accuracy["horizontal"]["total"] == 0.45
    assert accuracy["horizontal"]["shares"][1]["basis"] == {
        "stated": 2,
        "kind": "bound",
        "measured_against": "EPSG:6189",
    }
    planned = melrica("plan", folder / "pipeline.yaml").output
    for text in (planned, *((folder / f"out.csv.{name}").read_text("utf-8") for name in ("report.html", "iso.xml"))):
        assert "RMS against the official grid, EPSG:6189; the publisher states a bound of 2 m" in text
        assert "the publisher's RMS" in text.replace("&#39;", "'")


def test_a_figure_that_was_not_measured_is_said_to_be_used_as_it_is(folder):
    planned = melrica("plan", write_pipeline(folder, D73, "out.csv", [{"heights": {"to": 5730}}])).output
    assert "Cascais height to EVRF2000 height (1): the stated figure, used as it is" in planned


def test_ellipsoidal_heights_keep_the_stated_figure(folder):
    run(folder, {**D73, "crs": "EPSG:27493+ellipsoidal"}, "out.csv", [{"helmert": {"to": 4258}}])
    share = lineage_of(folder / "out.csv")["accuracy"]["vertical"]["shares"][1]
    assert (share["rmse"], share["basis"]["measured_against"]) == (2, None)


def test_users_give_figures_of_their_own(folder, monkeypatch):
    monkeypatch.setenv("MELRICA_CATALOGUE", str(own := folder / "own.toml"))
    own.write_text('version = 1\n[figures]\n"EPSG:5037" = { measured = 0.2, against = "town.gsb" }')
    run(folder, D73, "out.csv")
    share = lineage_of(folder / "out.csv")["accuracy"]["horizontal"]["shares"][1]
    assert (share["rmse"], share["basis"]) == (0.2, {"stated": 2, "kind": "bound", "measured_against": "town.gsb"})
    own.write_text('version = 1\n[figures]\n"EPSG:5037" = { measured = 0.2 }')
    assert "go together" in " ".join(refusal(folder, D73, "other.csv").split())
