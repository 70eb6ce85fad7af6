import geopandas
import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from melrica.pipelines.adapters.vector.geometry.validity import newly_invalid
from melrica.pipelines.adapters.vector.geometry.wkb import Wkb, decode

from support.runs import lineage_of, melrica
from support.vectors import HORIZONTAL_STEPS, read_layer, run, write_layer

# On so small a lattice, rings touch and cross themselves in every way.
rings = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=3, max_size=7)
polygons = st.builds(shapely.Polygon, rings, st.lists(rings, max_size=1))
shapes = st.none() | polygons | st.builds(shapely.MultiPolygon, st.lists(polygons, max_size=2))


def decoded(geometries):
    return decode(Wkb.from_list(shapely.to_wkb(geometries).tolist()))


@given(st.lists(st.tuples(shapes, shapes), min_size=1, max_size=20))
def test_the_shortcuts_change_no_verdict_of_geos(pairs):
    before, after = (np.array(side, object) for side in zip(*pairs, strict=True))
    expected = shapely.is_valid(before) & ~shapely.is_valid(after) & ~shapely.is_missing(after)
    assert newly_invalid(decoded(before), decoded(after)).tolist() == expected.tolist()


def test_a_ring_that_goes_round_twice_is_not_taken_for_a_star():
    corners = np.exp(2j * np.pi * np.arange(5) / 5)
    pentagon, pentagram = (shapely.Polygon(np.c_[ring.real, ring.imag]) for ring in (corners, corners[[0, 2, 4, 1, 3]]))
    assert newly_invalid(decoded([pentagon]), decoded([pentagram])).all()


def test_polygons_that_become_invalid_are_counted_and_not_repaired(tmp_path):
    outline = "(0 0, 9000 0, 9000 9000, 0 9000, 0 0)"
    holes = [f"(4500 {y}, 4400 {y + up}, 4600 {y + up}, 4500 {y})" for y, up in ((0, 99), (9000, -99), (500, 99))]
    texts = [*(f"POLYGON ({outline}, {hole})" for hole in holes), "POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))"]
    run(tmp_path, write_layer(tmp_path / "in.gpkg", texts), output := tmp_path / "out.gpkg", HORIZONTAL_STEPS)
    valid = geopandas.GeoSeries.from_wkb(read_layer(output)[1]).is_valid.tolist()
    ids = [number for number in (1, 2, 3) if not valid[number - 1]]
    assert ids and lineage_of(output)["statistics"]["invalid_features"] == {"in": {"count": len(ids), "ids": ids}}
    assert f"{len(ids)} valid polygons became invalid" in str(lineage_of(output)["warnings"])


def test_a_feature_that_the_antimeridian_tears_is_counted(tmp_path):
    lines = [shapely.LineString([(east, 0), (east + 9000, 0)]) for east in (500_000, 829_000)]
    geopandas.GeoDataFrame(geometry=lines, crs=32660).to_file(tmp_path / "in.gpkg")
    result = melrica("convert", tmp_path / "in.gpkg", tmp_path / "out.gpkg", "--to", 4326)
    assert "1 features now span more than 180° of longitude (ids 2)" in " ".join(result.output.split())
