"""A file's coordinate epoch is used, held against the step's, and passed on while it is true."""

import numpy as np
import pytest
from pyproj import Transformer

from melrica.pipelines import InputError, PipelineError
from melrica.pipelines.model.plan import Part
from melrica.pipelines.planning.routes import resolve_route
from melrica.pipelines.steps import STEPS
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.points import Points

ITRF2014, ITRF2020, ETRF2014 = 9000, 9990, 9069


def route_of(crs, epoch, *steps, insist=False, columns=()):
    part = Part(name="gnss", kind="vector", bounds=(-8, 39, -8, 39), epoch=epoch, columns=frozenset(columns))
    resolved = [STEPS[name].model_validate(options) for step in steps for name, options in step.items()]
    return resolve_route(part, recognise(f"EPSG:{crs}"), resolved, insist)


def helmert(to, **more):
    return {"helmert": {"to": to, **more}}


def assert_evaluated_at(route, epoch):
    moved = route.chain.apply(Points(np.array([-8.0]), np.array([39.0])))
    expected = Transformer.from_crs(7912, 8403, always_xy=True).transform(-8, 39, 0, epoch)
    assert (moved.x[0], moved.y[0]) == pytest.approx(expected[:2], abs=1e-9)


@pytest.mark.parametrize("more", [{}, {"epoch": 2010.5}])
def test_the_files_epoch_is_used(more):
    assert_evaluated_at(route_of(ITRF2014, 2010.5, helmert(4258, **more)), 2010.5)


def test_a_step_may_round_the_files_epoch():
    assert_evaluated_at(route_of(ITRF2014, 2010.46, helmert(4258, epoch=2010.5)), 2010.5)


@pytest.mark.parametrize("to", [4258, ITRF2014, ITRF2020])
def test_a_step_that_contradicts_the_file_is_refused(to):
    with pytest.raises(PipelineError, match=r"at epoch 2010\.5.*2024\.5.*override_crs"):
        route_of(ITRF2014, 2010.5, helmert(to, epoch=2024.5))


def test_override_crs_lets_the_step_win_with_a_warning():
    route = route_of(ITRF2014, 2010.5, helmert(4258, epoch=2024.5), insist=True)
    assert_evaluated_at(route, 2024.5)
    assert [remark.code for remark in route.remarks if remark.warning] == ["epoch-overridden"]


def test_an_epoch_that_is_no_year_is_refused():
    with pytest.raises(InputError, match="not a decimal year"):
        route_of(ITRF2014, 10.5, helmert(4258))


@pytest.mark.parametrize(
    ("crs", "epoch", "steps", "expected"),
    [
        (ITRF2014, 2010.5, [], 2010.5),
        (ITRF2014, 2010.5, [helmert(ITRF2020)], 2010.5),
        (ITRF2014, None, [helmert(ITRF2020, epoch=2024.5)], 2024.5),
        (ETRF2014, None, [helmert(ITRF2014, epoch=2024.5)], 2024.5),
        (4326, 2021.3, [{"project": {"to": 32629}}], 2021.3),
        (ITRF2014, 2010.5, [helmert(4258)], None),
        (4258, 2010.5, [{"project": {"to": 3763}}], None),
        (ITRF2014, 2010.5, [helmert(4258), helmert(4326)], None),
        (ITRF2014, 2010.5, [helmert(ETRF2014), helmert(ITRF2014, epoch=2024.5)], 2024.5),
    ],
)
def test_the_output_states_the_epoch_that_it_is_at(crs, epoch, steps, expected):
    assert route_of(crs, epoch, *steps).epoch == expected


def test_rows_with_epochs_of_their_own_have_no_common_one():
    assert route_of(ITRF2014, 2010.5, helmert(ITRF2020), columns=["epoch"]).epoch is None
