"""What INSPIRE asks of an elevation grid: its CRS, its zoned grid, and the TIFF profile."""

from __future__ import annotations

import struct
from pathlib import Path

from affine import Affine

from melrica.pipelines.config.input_output import Output
from melrica.transforms.area import Bounds
from melrica.transforms.catalogue.height_hints import towards_inspire
from melrica.transforms.chain import Chain
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark

from ..geobox import GeoBox
from ..surface import Cells
from ..warp.target_grid import snapped

# fmt: off
_LEVEL_SECONDS = (
    3600, 3000, 1800, 1200, 600, 300, 120, 60, 30, 15, 5, 3, 1.5, 1, 0.75, 0.5, 0.3, 0.15, 0.1, 0.075, 0.03,
    0.015, 0.01, 0.0075, 0.003,
)
# fmt: on
_ZONE_FACTORS = ((50, 1), (70, 2), (75, 3), (80, 4), (90, 6))
_MAINLAND = {f"EPSG:{code}" for code in (4258, 3034, *range(3038, 3052))}
_ISLANDS = {f"EPSG:{code}" for code in (5013, 5014, 5015)}
_EVRS = {f"EPSG:{code}" for code in (5621, 5730, 9389, 9390)}
_LISTED = "EPSG:4258 (geographic), EPSG:3041 (TM zone 29) or EPSG:3034 (LCC); for the islands, EPSG:5013 to 5015"
_CLASSIC_TIFF_BYTES = 4_200_000_000
_WORST_GROWTH = {"none": 1.0, "packbits": 1.01, "lzw": 1.5}
"""On noise, as the last bits of heights are, LZW spends a code of up to 12 bits on every byte."""
_ORIENTATION = 274
_KEY = ("output", "profile")


def zoned_grid(bounds: Bounds, level: int, target: Reference) -> GeoBox:
    key = ("output", "level")
    if target.horizontal.code != "EPSG:4258":
        raise PipelineError(
            f"The zoned grid is in EPSG:4258, but the steps end in {target.label}.", "End them in EPSG:4258.", key
        )
    factors = {next(f for limit, f in _ZONE_FACTORS if abs(latitude) <= limit) for latitude in bounds[1::2]}
    if len(factors) > 1:
        raise PipelineError(
            "The data lies in two zones of the zoned grid.", "Cut it at the zones' border with output.bounds.", key
        )
    down = _LEVEL_SECONDS[level] / 3600
    across = down * factors.pop()
    west, south, east, north = snapped(bounds, across, down)
    return GeoBox(
        Affine(across, 0, west, 0, -down, north), round((east - west) / across), round((north - south) / down)
    )


def listing_remarks(target: Reference) -> list[Remark]:
    if target.horizontal.code != "EPSG:3763":
        return []
    message = f"PT-TM06 is not on INSPIRE's list of CRSs. For INSPIRE, also offer the data in {_LISTED}."
    return [Remark("crs-not-inspire", message)]


def check_inspire(chain: Chain, source: GeoBox, grid: GeoBox, cells: Cells, output: Output) -> None:
    target = chain.target
    code, vertical = target.horizontal.code, target.vertical
    if code not in _MAINLAND | _ISLANDS:
        name = "PT-TM06 (EPSG:3763)" if code == "EPSG:3763" else target.horizontal.name
        raise PipelineError(
            f"{name} is not on INSPIRE's list of CRSs for elevation grids.", f"Project to {_LISTED}.", _KEY
        )
    if len(cells.bands) > 1 or cells.meaning not in ("heights", None):
        raise PipelineError(
            "An INSPIRE elevation grid has one band of heights.",
            "Choose it with input.band. After a `grid` step, convert band 1 of its output in a second pipeline.",
            _KEY,
        )
    if (
        vertical is None
        or vertical.kind == "ellipsoidal"
        or vertical.unit != 1
        or (code in _MAINLAND and vertical.code not in _EVRS)
    ):
        raise PipelineError(
            "INSPIRE asks for gravity-related heights in metres and, on the continent, in the EVRS; the steps end"
            f" in {target.label}.",
            towards_inspire(chain, source.bounds, dem=True),
            _KEY,
        )
    if output.compress and output.compress not in _WORST_GROWTH:
        raise PipelineError(
            f"INSPIRE's TIFF profile forbids {output.compress}.", "Use lzw, packbits or none.", ("output", "compress")
        )
    if output.tile_size or not grid.north_up or not fits(grid, "none"):
        raise PipelineError(
            "An INSPIRE elevation grid is one north-up TIFF of under 4 GB.",
            "Convert it in pieces with output.bounds, and without output.tile_size.",
            _KEY,
        )
    if output.compress and not fits(grid, output.compress):
        raise PipelineError(
            f"{output.compress} can make heights larger, and this grid could then pass INSPIRE's limit of 4 GB.",
            "Set `output.compress: none`, or convert it in pieces with output.bounds.",
            ("output", "compress"),
        )


def fits(grid: GeoBox, compress: str) -> bool:
    """Whether a classic TIFF is sure to hold the grid's 32-bit floats."""
    return 4 * grid.window.size * _WORST_GROWTH[compress] <= _CLASSIC_TIFF_BYTES


def add_orientation_tag(path: Path) -> None:
    """The profile demands a tag that GDAL never writes, so a directory that has it is appended."""
    with path.open("r+b") as file:
        order = "<" if file.read(4).startswith(b"II") else ">"
        file.seek(struct.unpack(f"{order}I", file.read(4))[0])
        entries = [file.read(12) for _ in range(struct.unpack(f"{order}H", file.read(2))[0])]
        next_directory = file.read(4)
        entries.append(struct.pack(f"{order}HHIHH", _ORIENTATION, 3, 1, 1, 0))
        entries.sort(key=lambda entry: struct.unpack(f"{order}H", entry[:2]))
        file.write(b"\0" * (file.seek(0, 2) % 2))
        start = file.tell()
        file.write(struct.pack(f"{order}H", len(entries)) + b"".join(entries) + next_directory)
        file.seek(4)
        file.write(struct.pack(f"{order}I", start))
