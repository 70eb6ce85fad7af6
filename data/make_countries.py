"""Makes transforms/catalogue/countries.npz: which country each place in and around Europe lies in.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python data/make_countries.py package/countries-10m.json

The outlines are Natural Earth's at 1:10 million (version 4.1.0), which are in the public domain. They serve to choose
among operations, and say nothing about any boundary.
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapely
from rasterio import Affine, features
from scipy import ndimage

from melrica.transforms.catalogue.countries import COASTAL

WEST, SOUTH, EAST, NORTH, CELL = -32, 27, 51, 72, 0.02
COASTAL_CELLS = 20
"""The sea this near to a coast goes with it, and so do the islets that the outlines lack."""
# EPSG's name for a country, or for the one whose operations serve it.
NAMES = {
    "Bosnia and Herz.": "Bosnia and Herzegovina",
    "Faeroe Is.": "Faroe Islands",
    "Macedonia": "North Macedonia",
    "W. Sahara": "Western Sahara",
    "Åland": "Finland",
    "Monaco": "France",
    **dict.fromkeys(("Jersey", "Guernsey"), "Channel Islands"),
    **dict.fromkeys(("San Marino", "Vatican"), "Italy"),
    **dict.fromkeys(("N. Cyprus", "Cyprus U.N. Buffer Zone", "Akrotiri", "Dhekelia"), "Cyprus"),
}
CRIMEA = shapely.Point(34, 45)
"""EPSG's extent of Ukraine includes it."""


def polygons(topology):
    """Each polygon of a TopoJSON file, with its country."""
    scale, origin = (np.array(topology["transform"][key]) for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    for country in topology["objects"]["countries"]["geometries"]:
        name = country["properties"]["name"]
        for rings in country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]:
            shell, *holes = (np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring]) for ring in rings)
            if len(shell) < 4:
                continue
            shell[:, 0] = np.unwrap(shell[:, 0], period=360)
            shell[:, 0] -= 360 * np.round(shell[:, 0].mean() / 360)
            polygon = shapely.Polygon(shell, [hole for hole in holes if len(hole) >= 4])
            if shapely.box(*polygon.bounds).intersects(shapely.box(WEST, SOUTH, EAST, NORTH)):
                yield "Ukraine" if polygon.contains(CRIMEA) else NAMES.get(name, name), polygon


def main(source):
    found = list(polygons(json.loads(Path(source).read_text("utf-8"))))
    names = ["", *sorted({name for name, _ in found})]
    shape = round((NORTH - SOUTH) / CELL), round((EAST - WEST) / CELL)
    shapes = [(polygon, names.index(name)) for name, polygon in found]
    cells = features.rasterize(shapes, shape, transform=Affine(CELL, 0, WEST, 0, CELL, SOUTH), dtype="uint8")
    distance, nearest = ndimage.distance_transform_edt(cells == 0, return_indices=True)
    cells = np.where((cells == 0) & (distance <= COASTAL_CELLS), cells[tuple(nearest)] + COASTAL, cells)
    # Runs of equal cells along each row, from the south.
    starts = np.ones(shape, dtype=bool)
    starts[:, 1:] = cells[:, 1:] != cells[:, :-1]
    np.savez_compressed(
        Path(__file__).parents[1] / "transforms" / "catalogue" / "countries.npz",
        names=names,
        frame=[WEST, SOUTH, CELL, shape[1]],
        lengths=np.diff(np.flatnonzero(starts), append=cells.size).astype(np.uint16),
        countries=cells[starts],
    )


if __name__ == "__main__":
    main(sys.argv[1])
