"""A sample of `make europe`, which takes every European CRS towards ETRS89 and EVRF2007."""

import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def europe(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return (importlib.import_module(f"benchmarks.europe.{name}") for name in ("cases", "trial"))


@pytest.mark.parametrize(
    ("code", "verdicts"),
    [
        (31251, {"Austria": "Converts"}),
        (5513, {"Czechia": "Converts", "Slovakia": "Converts"}),
        (27572, {"France": "Converts"}),
        (2963, {"Portugal": "Converts"}),
        (31370, {"Belgium": "Converts with `operation:`"}),
        (2100, {"Greece": "Converts with `operation:`"}),
        (3057, {"Iceland": "No operation"}),
        (8357, {"Czechia": "Converts", "Slovakia": "Needs a grid"}),
        (5799, {"Denmark": "No operation"}),
        (5720, {"France": "No operation"}),
    ],
)
def test_a_system_converts_as_proj_does_or_is_truly_refused(europe, code, verdicts):
    cases, trial = europe
    trials = [trial.Trial.of(case) for case in cases.cases_of(f"EPSG:{code}")]
    assert [fault for each in trials for fault in each.faults] == []
    assert {each.case.country: each.verdict for each in trials} == verdicts


def test_the_sweep_notices_a_wrong_result(europe, monkeypatch):
    cases, trial = europe
    monkeypatch.setattr("melrica.transforms.methods.helmert.parameters_of", lambda entry: {"tx": 1.0})
    faults = " ".join(trial.Trial.of(next(cases.cases_of("EPSG:31251"))).faults)
    assert "from PROJ running" in faults and "from PROJ's best" in faults
