import struct

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from melrica.pipelines.adapters.vector.geometry import wkb as module
from melrica.pipelines.adapters.vector.geometry.wkb import DamagedGeometry, Wkb, decode, encode

from support.vectors import parse, wkb_of

TEXTS = [
    "POINT ZM (1 2 3 4)",
    "POINT EMPTY",
    "LINESTRING M (1 2 3, 4 5 6)",
    "POLYGON Z ((0 0 1, 9 0 2, 9 9 3, 0 0 1), (2 1 1, 3 1 1, 3 2 1, 2 1 1))",
    "POLYGON EMPTY",
    "GEOMETRYCOLLECTION (POINT (1 2), GEOMETRYCOLLECTION (MULTILINESTRING ((0 0, 1 1), (2 2, 3 3))))",
]


@pytest.fixture(params=[0, 6000], ids=["compiled", "interpreted"])
def either_walk(request, monkeypatch):
    monkeypatch.setattr(module, "_WORTH_COMPILING", request.param)


@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("order", [0, 1])
def test_every_dialect_comes_out_as_iso(either_walk, flavor, order):
    shapes = shapely.set_srid(shapely.from_wkt([*TEXTS, None]), 27493)
    given = shapely.to_wkb(shapes, flavor=flavor, byte_order=order, include_srid=flavor == "extended")
    expected = shapely.to_wkb(shapes, flavor="iso", byte_order=1)
    assert encode(decode(Wkb.from_list(given))).to_list() == expected.tolist()


def test_curves_and_surfaces_are_walked(either_walk):
    given = wkb_of(
        "MULTISURFACE ZM (CURVEPOLYGON ZM (COMPOUNDCURVE ZM (CIRCULARSTRING ZM (0 0 1 5, 1 1 2 6, 2 0 3 7),"
        " (2 0 3 7, 0 0 1 5))))",
        "TIN Z (((0 0 0, 0 1 1, 1 1 2, 0 0 0)))",
        "POLYHEDRALSURFACE Z (((0 0 0, 0 1 1, 1 1 2, 0 0 0)))",
    )
    shapes = decode(Wkb.from_list(given))
    found = np.column_stack([shapes.x, shapes.y, shapes.z, shapes.m])
    np.testing.assert_array_equal(found, np.concatenate([parse(wkb)[1] for wkb in given]))
    assert encode(shapes).to_list() == given


def test_every_cut_and_a_false_count_are_damage(either_walk):
    point, whole = wkb_of("POINT (1 2)", TEXTS[-1])
    for bad in [*(whole[:size] for size in range(1, len(whole))), whole + b"\0", struct.pack("<BII", 1, 2, 2**32 - 1)]:
        with pytest.raises(DamagedGeometry) as caught:
            decode(Wkb.from_list([point, bad, point]))
        assert caught.value.args == (1,)


@given(st.integers(0, 150), st.integers(0, 255))
def test_a_changed_byte_is_damage_or_another_geometry_of_the_same_length(at, value):
    wkb = bytearray(shapely.to_wkb(shapely.from_wkt(TEXTS[-1]), flavor="iso"))
    wkb[at % len(wkb)] = value
    try:
        assert encode(decode(Wkb.from_list([wkb]))).data.size == len(wkb)
    except DamagedGeometry as error:
        assert error.args == (0,)


@given(st.floats(0, 6.2), st.floats(0.1, 6.1), st.sampled_from([-1, 1]))
def test_the_box_of_an_arc_is_that_of_the_whole_arc(start, sweep, sense):
    along = 30 + 40j + 10 * np.exp(1j * (start + sense * sweep * np.linspace(0, 1, 2001)))
    wkb = struct.pack("<BII", 1, 8, 3) + along[[0, 700, -1]].tobytes()
    expected = [along.real.min(), along.imag.min(), along.real.max(), along.imag.max()]
    np.testing.assert_allclose(decode(Wkb.from_list([wkb])).boxes()[0], expected, atol=1e-4)


def test_the_box_of_a_full_circle_and_of_a_straight_arc():
    shapes = decode(Wkb.from_list(wkb_of("CIRCULARSTRING (0 0, 2 0, 0 0)", "CIRCULARSTRING (0 0, 1 1, 2 2)")))
    assert shapes.boxes().tolist() == [[0, -1, 2, 1], [0, 0, 2, 2]]
