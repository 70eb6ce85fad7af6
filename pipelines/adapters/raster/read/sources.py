"""Every file that a raster's cells come from, through any depth of VRTs and archives, and whether they agree."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...nodata import NoData
from ..formats import format_of
from .absent.sparse import SparseBlocks
from .addresses import file_behind, mrf_parts
from .gdal import open_dataset, reading
from .georeferencing import agreed_crs, crs_of
from .text.grids import TextGrid, look_at
from .truncation import check_archive, check_raw, check_raw_source, check_whole
from .units import is_stated, metres_in
from .vrt import Source, read_vrt, sources_of

_AS_MOSAIC = "Give the files themselves as input.path, with `input.mosaic: true`."


@dataclass
class Sources:
    """Filled by `visit`. `voids` is the nodata value of each band of a VRT's source that has one."""

    asked: Input
    files: dict[Path, None]
    remarks: list[Remark] = field(default_factory=list)
    voids: dict[tuple[str, int], float] = field(default_factory=dict)

    def visit(self, dataset: Any, name: str, path: Path) -> dict[int, str]:
        """Returns the units that only the sources state."""
        check_raw(dataset, name, path)
        if not name.startswith("/vsi"):
            self.remarks += check_whole(dataset, path)
        if dataset.driver == "VRT" and (root := read_vrt(name)) is not None:
            return self._visit_sources(dataset, path, list(sources_of(root, name)))
        names = [*dataset.files, *(mrf_parts(name) if dataset.driver == "MRF" else ())]
        listed = (file_behind(listed) for listed in names if not listed.endswith(".ovr"))
        self.files.update(dict.fromkeys(filter(None, listed)))
        return {}

    def _visit_sources(self, vrt: Any, path: Path, sources: list[Source]) -> dict[int, str]:
        by_name = defaultdict(list)
        for source in sources:
            by_name[source.name].append(source)
        packings: dict[int, dict[tuple[float, float], Path]] = defaultdict(dict)
        units: dict[int, dict[float | str, tuple[str, Path]]] = defaultdict(dict)
        systems: dict[str, str] = {}
        for name, uses in by_name.items():
            # A source that is missing fails the run if its cells are needed.
            if (file := file_behind(name)) is None:
                continue
            self._add(file, name, any(use.resampled for use in uses))
            if all(use.raw for use in uses):
                for use in () if name.startswith("/vsi") else uses:
                    check_raw_source(vrt, use, file)
                continue
            with reading(file), open_dataset(name) as dataset:
                inner_units = self.visit(dataset, name, file)
                self._check_alone(dataset, name, file, path)
                self.voids |= {(name, at): void for at, void in enumerate(dataset.nodatavals, 1) if void is not None}
                for band, into in ((use.band, use.into) for use in uses):
                    if band and into and band <= dataset.count:
                        packings[into].setdefault((dataset.scales[band - 1], dataset.offsets[band - 1]), file)
                        if is_stated(unit := dataset.units[band - 1] or inner_units.get(band, "")):
                            units[into].setdefault(metres_in(unit) or unit, (unit, file))
                        if crs := crs_of(dataset):
                            systems.setdefault(crs, str(file))
        if len(systems) > 1 and not self.asked.override_crs:
            agreed_crs({where: crs for crs, where in systems.items()})
        for band, found in packings.items():
            _check_packing(path, (vrt.scales[band - 1], vrt.offsets[band - 1]), found)
        return {band: _shared_unit(path, list(stated.values())) for band, stated in units.items()}

    def _add(self, file: Path, name: str, overviews: bool) -> None:
        if file not in self.files and name.startswith("/vsi"):
            check_archive(file)
        self.files.update(dict.fromkeys([file, *format_of(file).sidecars.read_with(file)]))
        if overviews and (overview := file.with_name(f"{file.name}.ovr")).is_file():
            self.files[overview] = None

    def _check_alone(self, dataset: Any, name: str, file: Path, vrt: Path) -> None:
        """Behind a VRT it is GDAL that reads a file, so its misreadings cannot be mended."""
        zeros_are_real = NoData(self.asked.nodata).trusting or dataset.dtypes[0] == "uint8"
        sparse = not zeros_are_real and SparseBlocks.of(dataset, dataset.indexes[:1])
        marks_its_gaps = dataset.driver == "XYZ" and dataset.nodata is not None
        if sparse or (not marks_its_gaps and look_at(dataset, name, file) != TextGrid()):
            raise InputError(f"{file} has cells that would be read wrongly, or as 0, through {vrt.name}.", _AS_MOSAIC)


def _check_packing(vrt: Path, own: tuple[float, float], found: dict[tuple[float, float], Path]) -> None:
    """A VRT may restate its sources' one scale, but GDAL applies none that it leaves out."""
    ((scale, offset), file), *others = found.items()
    if others:
        raise InputError(f"{file} and {others[0][1]}, both in {vrt.name}, differ in scale or offset.", _AS_MOSAIC)
    if own == (1, 0) != (scale, offset):
        raise InputError(
            f"{file} has a scale of {scale:g} and an offset of {offset:g}, but {vrt} has none.", _AS_MOSAIC
        )


def _shared_unit(vrt: Path, stated: list[tuple[str, Path]]) -> str:
    (unit, file), *others = stated
    if others:
        raise InputError(f"In {vrt}, {file} is in {unit}, but {others[0][1]} is in {others[0][0]}.", _AS_MOSAIC)
    return unit
