"""Other meridians, other countries' grids, ensembles of heights, and realisations of ETRS89."""

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Geod, Transformer

from melrica.pipelines import InputError
from melrica.transforms.crs.epsg import query

from support.rasters import write_height_grid
from support.routes import codes_of, result_of, route_at, warnings_of


def apart(first, second):
    return Geod(ellps="GRS80").inv(*first[:2], *second[:2])[2]


def by_epsg(code, lon, lat):
    return Transformer.from_pipeline(f"urn:ogc:def:coordinateOperation:EPSG::{code}").transform(lat, lon)[::-1]


ROTATIONS = query(
    "SELECT code, source_crs_code, target_crs_code FROM other_transformation WHERE auth_name = 'EPSG'"
    " AND method_code = 9601 AND NOT deprecated AND code NOT IN (1764, 3913, 5133, 5134)"
)


@pytest.mark.parametrize(("code", "source", "target"), ROTATIONS)
def test_every_datum_on_another_meridian_is_its_greenwich_twin(code, source, target):
    west, south, east, north = CRS(target).area_of_use.bounds
    middle = (west + east) / 2, (south + north) / 2
    there = result_of(route_at(target, middle, {"project": {"to": source}}))
    assert apart(by_epsg(code, *there[:2]), middle) < 0.005
    assert apart(result_of(route_at(source, there[:2], {"project": {"to": target}})), middle) < 1e-6


def test_austrias_cadastre_is_one_grid_from_ferro_and_from_greenwich():
    ferro, greenwich = (route_at(crs, (74797, 164941), {"helmert": {"to": 4258}}) for crs in (31252, 31255))
    assert codes_of(ferro) == ["EPSG:1619"]
    assert apart(result_of(ferro), result_of(greenwich)) < 1e-6


def test_ferro_lies_14_seconds_further_east_in_the_former_yugoslavia():
    zagreb = by_epsg(3913, 33.64, 45.81)
    assert apart(result_of(route_at(4805, (33.64, 45.81), {"helmert": {"to": 4258}})), by_epsg(3963, *zagreb)) < 1e-3
    assert apart(result_of(route_at(3906, zagreb, {"project": {"to": 4805}})), (33.64, 45.81)) < 1e-3


@pytest.fixture
def national_grids(shared, monkeypatch):
    monkeypatch.setenv("MELRICA_GRIDS", str(shared / "grids_europe"))
    return shared / "grids_europe"


def by_grid(path, lon, lat, direction="FORWARD"):
    return Transformer.from_pipeline(f"+proj=hgridshift +grids={path}").transform(lon, lat, direction=direction)


@pytest.mark.parametrize(
    ("crs", "point", "options", "grid", "within"),
    [
        (4230, (-3.7, 40.42), {"to": 4258}, "es_ign_SPED2ETV2.tif", 1e-4),
        (4230, (2.65, 39.57), {"to": 4258}, "es_ign_SPED2ETV2.tif", 1e-4),
        (4230, (-6.95, 37.26), {"to": 4258}, "es_ign_SPED2ETV2.tif", 1e-4),
        (4275, (2.35, 48.85), {"to": 4171}, "fr_ign_ntf_r93.tif", 1e-4),
        (4275, (8.74, 41.93), {"to": 4258}, "fr_ign_ntf_r93.tif", 1e-4),
        # IGN's translations, against their NTv2 form.
        (4275, (2.35, 48.85), {"to": 4171, "operation": 9327}, "fr_ign_ntf_r93.tif", 0.005),
        (4275, (-4.49, 48.39), {"to": 4258, "operation": 9327}, "fr_ign_ntf_r93.tif", 0.005),
    ],
)
def test_spains_and_frances_grids(national_grids, crs, point, options, grid, within):
    route = route_at(crs, point, {"gridshift": options})
    moved = result_of(route)
    assert apart(moved, by_grid(national_grids / grid, *point)) < within and not warnings_of(route)
    assert apart(result_of(route_at(options["to"], moved[:2], {"gridshift": {**options, "to": crs}})), point) < 5e-4


@pytest.mark.parametrize("operation", [None, 8443])
def test_slovakias_grid_and_the_set_after_it(national_grids, operation):
    route = route_at(4156, (21.26, 48.72), {"gridshift": {"to": 4258, "operation": operation}})
    jtsk03 = by_grid(national_grids / "sk_gku_JTSK03_to_JTSK.tif", 21.26, 48.72, "INVERSE")
    assert codes_of(route) == ["EPSG:8364", "EPSG:8367"]
    assert apart(result_of(route), by_epsg(8367, *jtsk03)) < 1e-4


@pytest.mark.parametrize(("point", "operation"), [((21.26, 48.72), None), ((17.11, 48.15), 8363)])
def test_slovakias_two_quasigeoids(national_grids, point, operation):
    baltic, evrf = (
        Transformer.from_pipeline(
            f"+proj=vgridshift +multiplier=1 +grids={national_grids}/sk_gku_Slovakia_ETRS89h_to_{name}.tif"
        ).transform(*point, 0)[2]
        for name in ("Baltic1957", "EVRF2007")
    )
    route = route_at("4258+8357", point, {"heights": {"to": 5621, "operation": operation}})
    assert result_of(route)[2] == pytest.approx(100 + baltic - evrf, abs=1e-4) and not warnings_of(route)


def synthetic_shift(path, north, east):
    """Constant offsets in arc seconds, over Europe."""
    form = {"width": 50, "height": 30, "count": 2, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(path, "w", transform=rasterio.Affine(1, 0, -15, 0, -1, 60), **form) as grid:
        grid.write(np.full((30, 50), north, "float32"), 1)
        grid.write(np.full((30, 50), east, "float32"), 2)
        grid.descriptions = "latitude_offset", "longitude_offset"


@pytest.mark.parametrize(
    ("name", "crs", "point", "to", "sign"),
    [
        ("fr_ign_ntf_r93.tif", 4275, (2.35, 48.85), 4171, 1),
        ("fr_ign_ntf_r93.tif", 4258, (2.35, 48.85), 4275, -1),
        ("es_ign_SPED2ETV2.tif", 4230, (-3.7, 40.42), 4258, 1),
        ("PENR2009.gsb", 4230, (-3.7, 40.42), 4258, 1),
        ("sk_gku_JTSK03_to_JTSK.tif", 4156, (21.26, 48.72), 8351, -1),
    ],
)
def test_each_grid_is_found_by_its_name_and_run_the_right_way(grid_folder, name, crs, point, to, sign):
    step = {"gridshift": {"to": to}}
    with pytest.raises(InputError, match="is missing"):
        route_at(crs, point, step)
    synthetic_shift(grid_folder / "made.tif", 3.6, 7.2)
    (grid_folder / "made.tif").rename(grid_folder / name)
    expected = point[0] + sign * 0.002, point[1] + sign * 0.001
    assert apart(result_of(route_at(crs, point, step)), expected) < 1e-3


def test_spains_grid_warns_on_the_border_though_portugal_has_only_a_set(grid_folder):
    synthetic_shift(grid_folder / "es_ign_SPED2ETV2.tif", 3.6, 7.2)
    assert "Portugal" in warnings_of(route_at(4230, (-8.64, 42.03), {"gridshift": {"to": 4258}}))["border-operation"]


def test_a_realisation_of_dvr90_is_dvr90():
    route = route_at("25832+10485", (574000, 6224000), {"heights": {"to": 5799}})
    assert result_of(route)[2] == 100
    assert route.chain.operations[0].about.accuracy.vertical == 0.05


def test_an_ensemble_takes_ones_own_geoid(tmp_path):
    geoid = write_height_grid(tmp_path / "geoid.tif", lambda lon, lat: 40 + 0 * lon)
    assert result_of(route_at(4937, (-8, 39), {"heights": {"to": 5799, "grid": geoid}}))[2] == pytest.approx(60)


@pytest.mark.parametrize(
    ("crs", "point"), [(2154, (652000, 6862000)), (3006, (674000, 6580000)), (9141, (7513000, 4724000))]
)
@pytest.mark.parametrize("step", ["project", "helmert", "gridshift"])
def test_a_national_realisation_serves_as_etrs89(crs, point, step):
    lon, lat = Transformer.from_crs(crs, CRS(crs).geodetic_crs, always_xy=True).transform(*point)
    expected = Transformer.from_crs(4258, 3035, always_xy=True).transform(lon, lat)
    route = route_at(crs, point, {step: {"to": 3035}})
    assert result_of(route)[:2] == pytest.approx(expected, abs=1e-4) and not warnings_of(route)


def test_two_realisations_meet_in_etrs89():
    assert codes_of(route_at(4171, (7, 45), {"helmert": {"to": 9067}})) == ["EPSG:1591", "etrf2000-as-etrs89"]
