"""Small synthetic inputs, and a way to question an ISO record, for the tests of metadata."""

import json

import numpy as np
import rasterio
from lxml import etree

from support.runs import run

NS = {
    "gmd": "http://www.isotc211.org/2005/gmd",
    "gco": "http://www.isotc211.org/2005/gco",
    "gmx": "http://www.isotc211.org/2005/gmx",
    "gml": "http://www.opengis.net/gml/3.2",
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "el": "http://inspire.ec.europa.eu/schemas/el-cov/5.0",
    "base": "http://inspire.ec.europa.eu/schemas/base/4.0",
    "swe": "http://www.opengis.net/swe/2.0",
}
PUBLISHER = {
    "title": "Terrain model of Serra da Estrela",
    "abstract": "Heights in EVRF2007 on the PT-TM06 grid.",
    "organisation": "Example Mapping Agency",
    "email": "geodata@example.org",
    "namespace": "https://data.example.org/id/",
    "theme": "el",
    "topic": "elevation",
    "access": "noLimitations",
    "licence": "CC BY 4.0",
}
SOURCE_CRS = "EPSG:27493+5780"
SPOT_HEIGHTS = [(40_100.0, 69_900.0, 510.0), (40_500.0, 69_500.0, 620.0), (40_900.0, 69_300.0, 730.0)]


def plane(x, y):
    return 500 + 0.1 * (x - 40_000) + 0.05 * (70_000 - y)


def write_dem(path, left=40_000):
    """A tilted plane of 40 × 30 cells of 25 m in Datum 73, which any interpolation reproduces."""
    x, y = np.meshgrid(left + 12.5 + 25 * np.arange(40), 70_000 - 12.5 - 25 * np.arange(30))
    path.parent.mkdir(parents=True, exist_ok=True)
    transform = rasterio.Affine(25, 0, left, 0, -25, 70_000)
    with rasterio.open(path, "w", "GTiff", 40, 30, 1, SOURCE_CRS, transform, "float32", -9999) as raster:
        raster.write(plane(x, y).astype("float32"), 1)
    return path


def run_dem(folder, source=None, output=None, **more):
    """Convert the DEM by the main chain, and return the output's path."""
    source = {"path": "dem.tif", **(source or {})}
    output = {"path": "out/dem.tif", "report": False, **(output or {})}
    write_dem(folder / "dem.tif")
    run(folder, source, output, **more)
    return folder / output["path"]


def run_vector(folder, name="spots.gpkg", report=False, **more):
    features = [
        {"type": "Feature", "properties": {"name": "Torre"}, "geometry": {"type": "Point", "coordinates": at}}
        for at in SPOT_HEIGHTS
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27493"}}
    content = {"type": "FeatureCollection", "crs": crs, "features": features}
    (folder / "spots.geojson").write_text(json.dumps(content))
    run(
        folder,
        {"path": "spots.geojson", "crs": SOURCE_CRS},
        {"path": f"out/{name}", "report": report},
        **more,
    )
    return folder / "out" / name


def run_gravity(folder, name="normal.tif", report=False, **more):
    random = np.random.default_rng(7)
    lon, lat = random.uniform(-7.8, -7.4, 80), random.uniform(40.1, 40.4, 80)
    height = 600 + 300 * np.sin(lon * 9) * np.cos(lat * 8)
    gravity = 980_170 + 89 * (lat - 40) - 0.1967 * height - 40 + 10 * np.sin(lon * 6)
    rows = np.column_stack([lon, lat, height, gravity])
    np.savetxt(folder / "stations.csv", rows, "%.5f", ",", header="lon,lat,H,g", comments="")
    columns = {"x": "lon", "y": "lat", "z": "H", "gravity": "g"}
    source = {"path": "stations.csv", "crs": "EPSG:4258+5780", "columns": columns}
    steps = [{"grid": {"crs": "EPSG:3763", "resolution": 2000}}]
    run(folder, source, {"path": f"out/{name}", "report": report}, steps, **more)
    return folder / "out" / name


class Document:
    """Calling it evaluates an XPath."""

    def __init__(self, element):
        self.element = element

    def __call__(self, path):
        return self.element.xpath(path, namespaces=NS)

    def one(self, path):
        (found,) = self(path)
        return Document(found) if etree.iselement(found) else found

    def each(self, path):
        return [Document(found) for found in self(path)]


def record_of(output):
    return Document(etree.parse(f"{output}.iso.xml").getroot())
