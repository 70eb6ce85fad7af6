"""Synthetic labelled rasters."""

import numpy as np
import xarray

X, Y = 44_005 + 10.0 * np.arange(12), 72_595 - 10.0 * np.arange(9)
PLANE = (100 + (X - X[0]) / 10 + (Y[:, None] - Y[0]) / 20).astype("float32")


def surface(values=PLANE, **attributes):
    """Cells of 10 m in central Portugal, with no CRS."""
    return xarray.DataArray(values.copy(), {"y": Y, "x": X}, ("y", "x"), "z", attributes)


def stored(path, data, **options):
    """Write it with no help from xarray's encoders, unless the options ask for that."""
    dataset = data.to_dataset() if isinstance(data, xarray.DataArray) else data.copy()
    for variable in dataset.variables.values():
        variable.encoding = (
            variable.encoding if "_FillValue" in variable.attrs else {"_FillValue": None, **variable.encoding}
        )
    if path.suffix == ".zarr":
        dataset.to_zarr(path, mode="w", **{"zarr_format": 2, "consolidated": False, **options})
    else:
        dataset.to_netcdf(path, **options)
    return path


def opened(path, **options):
    with xarray.open_dataset(path, **options) as dataset:
        return dataset.load()


def with_mapping(data, **attributes):
    return data.assign_attrs(grid_mapping="crs").to_dataset().assign(crs=xarray.Variable((), 0, attributes))
