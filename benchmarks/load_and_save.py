"""The same work as a file run, through `load` and `save`, and from NetCDF to NetCDF."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import rioxarray

from . import inputs
from .cases import CASES, prepare
from .timing import RUN, in_turn, ratio, run_timed, summary

HEADINGS = ("Work", "Way", "Cost", "Times the run's time", "Target")
_SCRIPT = "from melrica.pipelines import load, save; data = load('pipeline.yaml'); save({}, '{}')"


def rows(home: Path, repeats: int, size: float) -> Iterator[Sequence[str]]:
    """`data` alone is made again from its files. A change makes every value pass through xarray or geopandas."""
    folder = prepare(CASES["dem"], home, size)
    inputs.make_once(folder / "dem.nc", lambda path: _write_netcdf(folder / "dem.tif", path))
    netcdf = [*RUN, "--set", "input.path=dem.nc", "--set", "output.path=netcdf/dem.nc"]
    ways = {
        "same": ("`save(data)`", _saving("data", "same/dem.tif"), "2, under 1 GB"),
        "changed": ("`save(data + 1)`", _saving("data + 1", "changed/dem.tif"), ""),
        "netcdf": ("`melrica run`, compressed NetCDF to NetCDF", netcdf, "under 1 GB"),
    }
    yield from _against_a_run(CASES["dem"].title, ways, folder, repeats)
    ways = {"changed": ("`save(data.assign(n=1))`", _saving("data.assign(n=1)", "changed/parcels.gpkg"), "")}
    yield from _against_a_run(CASES["vector"].title, ways, prepare(CASES["vector"], home, size), repeats)


def _against_a_run(
    title: str, ways: dict[str, tuple[str, list[str], str]], folder: Path, repeats: int
) -> Iterator[Sequence[str]]:
    """`ways` has the name, the command and the target of each, by the folder that it writes to."""
    run_timed(RUN, folder)  # Untimed: it leaves the compiled kernels behind.
    costs = in_turn({"ours": RUN} | {side: command for side, (_, command, _) in ways.items()}, folder, repeats)
    yield title, "`melrica run`", summary(costs["ours"]), "", ""
    for side, (name, _, target) in ways.items():
        yield "", name, summary(costs[side]), ratio(costs["ours"], costs[side]), target


def _saving(data: str, output: str) -> list[str]:
    return [sys.executable, "-c", _SCRIPT.format(data, output)]


def _write_netcdf(dem: Path, path: Path) -> None:
    """As most are: south first, and compressed in the library's own chunks, which are thousands of rows high."""
    with rioxarray.open_rasterio(dem) as cells:
        heights = cells.squeeze(drop=True).rename("z").load()[::-1]
        heights.to_netcdf(path, encoding={"z": {"zlib": True, "complevel": 1}})
