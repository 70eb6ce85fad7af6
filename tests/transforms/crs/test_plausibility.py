import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer

from melrica.transforms.crs.plausibility import check_plausible
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import InputError

MAINLAND = (-120_000, -301_000, 162_000, 277_000)
MILITARY_MAINLAND = (80_000, -1_000, 362_000, 577_000)


def check(code, bounds):
    return check_plausible(recognise(str(code)).reference.horizontal, bounds)


@pytest.mark.parametrize(
    ("code", "bounds", "cause"),
    [
        (3763, (-9.2, 38.7, -9.1, 38.8), "like degrees"),
        (27493, (38.7, -9.2, 38.8, -9.1), "like degrees"),
        (20790, (-10, 38, -9, 39), "like degrees"),
        (3857, (-9.2, 38.7, -9.1, 38.8), "like degrees"),
        (25830, (-3.8, 40.3, -3.6, 40.5), "like degrees"),
        (4936, (-9.2, 38.7, -9.1, 38.8), "like degrees"),
        (4258, (-88_000, -106_000, -87_000, -105_000), "like metres.*EPSG:3763"),
        (4326, (480_000, 4_280_000, 490_000, 4_290_000), "like metres.*UTM zone 29"),
        (4258, (38.7, -9.2, 38.8, -9.1), "swapped"),
        (4326, (35, 139, 36, 140), "swapped"),
        (25829, (4_280_000, 480_000, 4_290_000, 490_000), "swapped"),
        (3763, (-295_000, 18_000, -294_000, 19_000), "swapped"),
        (27493, (255_000, 255_000, 265_000, 262_000), "military"),
        (3763, MILITARY_MAINLAND, "military"),
        (20790, (-88_000, -106_000, -87_000, -105_000), "central point"),
        ("ESRI:102160", MAINLAND, "central point"),
        (3763, (480_000, 4_280_000, 490_000, 4_290_000), "UTM zone 29"),
        (3763, (640_000, 4_360_000, 660_000, 4_376_000), "UTM zone"),
        (3763, (1e9, 1e9, 2e9, 2e9), "larger than the Earth"),
        (3035, (5e7, 5e7, 6e7, 6e7), "nowhere on Earth"),
        (4936, (-88_000, -106_000, -87_000, -105_000), "projected coordinates"),
    ],
)
def test_impossible_coordinates_are_refused_with_the_likely_cause(code, bounds, cause):
    with pytest.raises(InputError, match=cause):
        check(code, bounds)


@pytest.mark.parametrize(
    ("code", "bounds"),
    [
        (27493, (0, 0, 0, 0)),
        (27493, (0, 0, 100, 100)),
        (3763, (-50, -50, 50, 50)),
        (3763, (10, 10, 60, 60)),
        (3763, MAINLAND),
        (20790, MILITARY_MAINLAND),
        (2963, (-160_000, -270_000, 118_000, 300_000)),
        (3763, (-200_000, -450_000, 950_000, 520_000)),
        (3763, (900_000, 200_000, 910_000, 210_000)),
        (4326, (-0.125, -90.125, 359.875, 90.125)),
        (4326, (-182.5, -92.5, 177.5, 92.5)),
        (4258, (351, 38, 352, 39)),
        (4258, (130, -30, 131, -29)),
        (4803, (-0.3, 37, 2.9, 42)),
        (4807, (-5, 47, 6, 56)),
        (3857, (-2.0037e7, -2.0037e7, 2.0037e7, 2.0037e7)),
        ("ESRI:54009", (-1.8e7, -9e6, 1.8e7, 9e6)),
        (4936, (4_900_000, -800_000, 4_940_000, -600_000)),
    ],
)
def test_honest_data_passes_without_a_word(code, bounds):
    assert check(code, bounds) == ()


@pytest.mark.parametrize(
    ("code", "bounds", "cause"),
    [
        (4326, (38.7, -9.2, 38.8, -9.1), "swapped"),
        (3763, (150_000, 10_000, 250_000, 100_000), "military"),
        (3763, (-170_000, -50_000, -160_000, -40_000), "swapped"),
        (3763, (-10, 36, 4, 44), "degrees"),
        (3857, (10, 10, 20, 20), "degrees"),
    ],
)
def test_suspicious_coordinates_get_a_warning(code, bounds, cause):
    (remark,) = check(code, bounds)
    assert remark.warning
    assert cause in remark.message


@given(
    st.sampled_from([3763, 27493, 20790, 25829, 3035, 5015, 2154, 27700, 2263, 4258]),
    st.floats(0, 1),
    st.floats(0, 1),
    st.floats(1e-3, 0.1),
)
def test_any_tile_inside_the_area_of_use_passes(code, across, up, size):
    crs = CRS(code)
    west, south, east, north = crs.area_of_use.bounds
    lon, lat = west + across * (east - west), south + up * (north - south)
    project = Transformer.from_crs(CRS(4207) if code == 20790 else crs.geodetic_crs, crs, always_xy=True)
    assert check(code, project.transform_bounds(lon - size, lat - size, lon + size, lat + size)) == ()


def test_a_crs_without_an_east_axis_names_its_own_axes():
    krovak = recognise("EPSG:5513").reference.horizontal
    assert check_plausible(krovak, (1042797, 742949, 1042797, 742949)) == ()
    with pytest.raises(InputError, match=r"with westing first.*x is the southing and y the westing"):
        check_plausible(krovak, (742949, 1042797, 742949, 1042797))
