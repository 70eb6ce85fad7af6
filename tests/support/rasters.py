"""Small synthetic rasters and grids, for tests."""

import numpy as np
import rasterio
from affine import Affine

D73 = "EPSG:27493+5780"
TM06 = "EPSG:3763+5780"
TO_EVRF = [{"heights": {"to": "EPSG:5621"}}]
HORIZONTAL = [{"helmert": {"to": "EPSG:4258"}}, {"project": {"to": "EPSG:3763"}}]


def north_up(west=44_000.0, north=72_600.0, cell=10.0):
    return Affine(cell, 0, west, 0, -cell, north)


def centres(transform, shape):
    rows, columns = np.indices(shape) + 0.5
    t = transform
    return t.c + t.a * columns + t.b * rows, t.f + t.d * columns + t.e * rows


def plane(x, y):
    return 600 + 0.11 * (x - 44_000) + 0.07 * (y - 72_600)


def write_raster(path, values, transform=None, crs="EPSG:27493", edit=None, driver="GTiff", **options):
    values = np.asarray(values)
    bands = values if values.ndim == 3 else values[None]
    count, height, width = bands.shape
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open(path, "w", driver, crs=crs, transform=transform or north_up(), **shape, **options) as file:
        file.write(bands)
        if edit:
            edit(file)
    return path


def write_plane(path, shape=(60, 80), transform=None, dtype="float32", **options):
    transform = transform or north_up()
    return write_raster(path, plane(*centres(transform, shape)).astype(dtype), transform, **options)


def write_hills(path, shape=(300, 700), seed=1, **options):
    values = plane(*centres(north_up(), shape)) / 2 + np.random.default_rng(seed).normal(0, 3, shape)
    return write_raster(path, values.astype("float32"), **options)


def read_raster(path):
    """The first band with NaN for nodata, and the x and y of its cells."""
    with rasterio.open(path) as file:
        values = file.read(1, masked=True).astype("float64").filled(np.nan)
        return values, *centres(file.transform, file.shape)


def write_height_grid(path, function, west=-10.0, north=43.0, step=0.25, shape=(29, 17), crs="EPSG:4258", **options):
    """A grid whose nodes hold `function(lon, lat)`, the first of them at (west, north)."""
    transform = Affine(step, 0, west - step / 2, 0, -step, north + step / 2)
    return write_raster(path, function(*centres(transform, shape)).astype("float32"), transform, crs, **options)


def write_shift_grid(path, west=-10.0, north=43.0, shape=(29, 17), edit=None):
    """Datum 73 to ETRS89, synthetic: north by 2″ + 0.1″ a degree of latitude above 40°, and east by 3″."""
    transform = Affine(0.25, 0, west - 0.125, 0, -0.25, north + 0.125)
    _, lat = centres(transform, shape)
    offsets = np.stack([2 + 0.1 * (lat - 40), np.full(shape, 3.0)]).astype("float32")
    if edit:
        edit(offsets)

    def label(file):
        file.update_tags(TYPE="HORIZONTAL_OFFSET", target_crs_epsg_code="4258")
        file.descriptions = ("latitude_offset", "longitude_offset")
        file.units = ("arc-second", "arc-second")

    return write_raster(path, offsets, transform, "EPSG:4274", label, interleave="band")


def fractal(side, hurst=1.0, seed=0):
    """Synthetic self-similar terrain with a standard deviation of 60 m. A lower exponent is rougher."""
    waves = np.hypot(*np.meshgrid(np.fft.fftfreq(side), np.fft.fftfreq(side)))
    waves[0, 0] = np.inf
    ground = np.fft.ifft2(
        np.fft.fft2(np.random.default_rng(seed).normal(size=(side, side))) / waves ** (hurst + 1)
    ).real
    return 400 + 60 * ground / ground.std()
