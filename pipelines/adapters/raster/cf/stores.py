"""Opening NetCDF and Zarr with xarray. Nothing is decoded, as Melrica's own rules say what a stored value means."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import xarray

from melrica.pipelines.files.reading import FileState, state_of
from melrica.transforms.errors import InputError, MelricaError

from ..formats import is_zarr, zarr_root
from ..read.addresses import open_bytes
from ..read.failures import failure
from ..read.gdal import gdal_name

with warnings.catch_warnings():
    # Wheels built against an older numpy say so, harmlessly.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

NETCDF_LIBRARY = threading.RLock()
"""It is not thread-safe, even on different files, and xarray guards only some of its calls."""
_RAW: dict[str, Any] = {"decode_cf": False, "cache": False}


def require_zarr(path: Path) -> None:
    if not find_spec("zarr"):
        raise InputError(
            f"{path.name} is a Zarr store, and the package zarr is not installed.",
            "Install it with `pip install 'melrica[zarr]'`.",
        )


@contextmanager
def opened(path: Path, group: str = "") -> Iterator[xarray.Dataset]:
    """Lazily, and never for long: a NetCDF file that is held open cannot be replaced."""
    with _store(path) as store:
        if is_zarr(path):
            within = f"{store.path}/{group}".strip("/") or None
            yield xarray.open_dataset(store.store, engine="zarr", group=within, consolidated=False, **_RAW)
        else:
            yield xarray.open_dataset(xarray.backends.NetCDF4DataStore(store[group] if group else store), **_RAW)


def groups_of(path: Path) -> list[str]:
    """The root, which is "", and every group below it, each after its parent."""

    def below(group: Any, name: str) -> Iterator[str]:
        yield name
        for own, child in sorted(group.groups()) if is_zarr(path) else group.groups.items():
            yield from below(child, f"{name}/{own}".lstrip("/"))

    with _store(path) as store:
        return list(below(store, ""))


def chunks_taken_as_zero(path: Path, group: str, name: str) -> int:
    """How many chunks of a Zarr array are not stored, if such a chunk is read as 0."""
    with _store(path) as store:
        array = store[f"{group}/{name}".lstrip("/")]
        return 0 if array.fill_value or array.shards else int(array.nchunks - array.nchunks_initialized)


@contextmanager
def _store(path: Path) -> Iterator[Any]:
    try:
        with ExitStack() as stack:
            if is_zarr(path):
                yield stack.enter_context(_zarr_group(path))
            else:
                stack.enter_context(NETCDF_LIBRARY)
                packed = path.suffix.lower() in (".zip", ".gz")
                memory = _unpacked(path, state_of(path)) if packed else None
                # The library takes some relative names for URLs.
                yield stack.enter_context(netCDF4.Dataset(path.absolute(), memory=memory))
    except (MelricaError, MemoryError):
        raise
    except Exception as error:  # Each codec has errors of its own.
        if "dimension" in str(error).lower() and isinstance(error, KeyError):
            raise InputError(
                f"{path} has an array whose dimensions have no names, so nothing says where its cells lie.",
                "Write it again with xarray or GDAL, with x and y coordinates.",
            ) from error
        raise failure(path, error) from error


@contextmanager
def _zarr_group(path: Path) -> Iterator[Any]:
    require_zarr(path)
    import zarr

    whole, stores = path.absolute(), zarr.storage
    with stores.LocalStore(whole, read_only=True) if path.is_dir() else stores.ZipStore(whole, mode="r") as store:
        try:
            group = zarr.open_group(store, mode="r", path=zarr_root(path), use_consolidated=False)
        except (zarr.errors.ContainsArrayError, zarr.errors.GroupNotFoundError):
            raise InputError(
                f"{path} is one Zarr array, without the coordinates that say where it lies.",
                "Give the folder of the whole store, which also holds x and y.",
            ) from None
        yield group


@lru_cache(maxsize=1)
def _unpacked(path: Path, state: FileState) -> bytes:
    with open_bytes(gdal_name(path)) as file:
        if file is None:
            raise InputError(f"{path} is packed in a way that Melrica cannot read.", "Unpack it first.")
        return file.read()
