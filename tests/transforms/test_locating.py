"""`Chain.locate` finds where a position came from, which is where a raster's cell is sampled."""

import numpy as np
import pytest
from pyproj import Transformer

from melrica.pipelines.model.plan import Part
from melrica.pipelines.planning.pipeline import Request
from melrica.pipelines.planning.routes import resolve_route
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.points import Points

from support.rasters import write_shift_grid

LON, LAT = np.array([-8.6, -7.5, -8.0]), np.array([37.2, 41.7, 39.5])
MICROMETRES = 1e-10

# IGP's set from Datum 73 to Datum Lisboa, and DGT's from there to ETRS89, each at zero height.
IGP = Transformer.from_pipeline(
    "+proj=pipeline +step +proj=cart +ellps=intl +step +proj=helmert +x=49.137 +y=179.924 +z=-95.757"
    " +rx=-2.00 +ry=0.33 +rz=-1.42 +s=6.80 +convention=coordinate_frame +step +inv +proj=cart +ellps=intl"
)
DGT = Transformer.from_pipeline(
    "+proj=pipeline +step +proj=cart +ellps=intl +step +proj=helmert +x=-283.088 +y=-70.693 +z=117.445"
    " +rx=-1.157 +ry=0.059 +rz=-0.652 +s=-4.058 +convention=position_vector +step +inv +proj=cart +ellps=GRS80"
)


def located(positions, crs, *steps):
    part = Part(name="points", kind="vector", bounds=(LON.min(), LAT.min(), LON.max(), LAT.max()))
    chain = resolve_route(part, recognise(crs), Request.model_validate({"steps": list(steps)}).steps).chain
    found = chain.locate(Points(*positions))
    return np.array([found.x, found.y])


def test_two_datum_changes_are_undone_last_first():
    """The other order is out by millimetres."""
    on_datum_73 = np.array([LON, LAT])
    on_etrs89 = np.array(DGT.transform(*IGP.transform(LON, LAT)))
    to_lisboa, to_etrs89, to_datum_73 = ({"helmert": {"to": code}} for code in (4207, 4258, 4274))
    assert located(on_etrs89, "EPSG:4274", to_lisboa, to_etrs89) == pytest.approx(on_datum_73, abs=MICROMETRES)
    assert located(on_datum_73, "EPSG:4258", to_lisboa, to_datum_73) == pytest.approx(on_etrs89, abs=MICROMETRES)


def test_a_shift_grid_is_undone_in_whichever_direction_it_was_used(tmp_path):
    grid = write_shift_grid(tmp_path / "shift.tif")
    on_datum_73 = np.array([LON, LAT])
    on_etrs89 = np.array([LON + 3 / 3600, LAT + (2 + 0.1 * (LAT - 40)) / 3600])
    there, back = ({"gridshift": {"to": code, "grid": grid}} for code in (4258, 4274))
    assert located(on_etrs89, "EPSG:4274", there) == pytest.approx(on_datum_73, abs=MICROMETRES)
    assert located(on_datum_73, "EPSG:4258", back) == pytest.approx(on_etrs89, abs=MICROMETRES)
