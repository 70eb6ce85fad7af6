"""The vector formats. Each is a package with `read.py` and, if it is an output too, `write.py`."""

from __future__ import annotations

import sqlite3
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from melrica.pipelines.files.sidecars import Sidecars

from ...adapter import Format, Writing, by_suffix, load
from ...raster.formats import has_raster_suffix
from .addresses import connect_to_read
from .general import suffixes
from .gml.files import holds_gml

if TYPE_CHECKING:
    from melrica.pipelines.config.input_output import Input
    from melrica.transforms.operation import Remark

    from ..model.layer import Opened
    from ..model.output_layer import LayerStream, OutputLayer


class Reader(Protocol):
    def open_layers(self, source: Input, path: Path) -> Opened: ...


class Writer(Protocol):
    def fit(self, target: OutputLayer) -> OutputLayer:
        """Refuse what the format cannot hold, or change it with a remark."""

    def write(self, path: Path, streams: Sequence[LayerStream], tags: Mapping[str, str]) -> list[Remark]: ...


@dataclass(frozen=True, kw_only=True)
class VectorWriting(Writing):
    many_layers: bool
    keeps_text_widths: bool
    keeps_number_widths: bool


@dataclass(frozen=True, kw_only=True)
class VectorFormat(Format):
    package: str
    writing: VectorWriting | None
    takes_encoding: bool
    """Whether `input.encoding` applies."""
    holds_vectors: Callable[[Path], bool] | None
    """For a container that may hold a raster instead."""

    @property
    def reader(self) -> Reader:
        return load(self.package, "read")

    @property
    def writer(self) -> Writer:
        return load(self.package, "write")


def _has_features(path: Path) -> bool:
    with closing(connect_to_read(path)) as database:
        kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    return "features" in kinds or kinds <= {"attributes", "aspatial"}


def _has_other_data(path: Path) -> bool:
    """Beside a Shapefile or a raster, GML is only its footprint or its description."""
    with zipfile.ZipFile(path) as archive:
        return _has_shapefile(path) or any(has_raster_suffix(Path(name)) for name in archive.namelist())


def _has_shapefile(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".shp") for name in archive.namelist())


_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".qpj", ".cpg")

GEOPACKAGE = VectorFormat(
    name="GeoPackage",
    suffixes=(".gpkg",),
    package=f"{__name__}.geopackage",
    sidecars=Sidecars(),
    takes_encoding=False,
    holds_vectors=_has_features,
    writing=VectorWriting(
        version="1.3",
        holds_compound_crs=True,
        driver="GPKG",
        many_layers=True,
        keeps_text_widths=True,
        keeps_number_widths=False,
    ),
)
SHAPEFILE = VectorFormat(
    name="Shapefile",
    suffixes=(".shp",),
    package=f"{__name__}.shapefile",
    sidecars=Sidecars(_SHAPEFILE_PARTS, (*_SHAPEFILE_PARTS, ".qix", ".sbn", ".sbx")),
    takes_encoding=True,
    holds_vectors=None,
    writing=VectorWriting(
        version=None,
        holds_compound_crs=False,
        driver="ESRI Shapefile",
        many_layers=False,
        keeps_text_widths=True,
        keeps_number_widths=True,
    ),
)
ZIPPED_SHAPEFILE = replace(
    SHAPEFILE, suffixes=(".zip",), sidecars=Sidecars(), holds_vectors=_has_shapefile, writing=None
)
FLATGEOBUF = VectorFormat(
    name="FlatGeobuf",
    suffixes=(".fgb",),
    package=f"{__name__}.flatgeobuf",
    sidecars=Sidecars(),
    takes_encoding=False,
    holds_vectors=None,
    writing=VectorWriting(
        version="3",
        holds_compound_crs=False,
        driver="FlatGeobuf",
        many_layers=False,
        keeps_text_widths=True,
        keeps_number_widths=False,
    ),
)
GEOJSON = VectorFormat(
    name="GeoJSON",
    suffixes=(".geojson", ".json"),
    package=f"{__name__}.geojson",
    sidecars=Sidecars(),
    takes_encoding=False,
    holds_vectors=None,
    writing=VectorWriting(
        version="2008",
        holds_compound_crs=False,
        driver="GeoJSON",
        many_layers=False,
        keeps_text_widths=False,
        keeps_number_widths=False,
    ),
)
GEOPARQUET = VectorFormat(
    name="GeoParquet",
    suffixes=(".parquet", ".geoparquet"),
    package=f"{__name__}.geoparquet",
    sidecars=Sidecars(),
    takes_encoding=False,
    holds_vectors=None,
    writing=VectorWriting(
        version="1.1.0",
        holds_compound_crs=True,
        driver=None,
        many_layers=False,
        keeps_text_widths=True,
        keeps_number_widths=False,
    ),
)
GML = VectorFormat(
    name="GML",
    suffixes=(".gml",),
    package=f"{__name__}.gml",
    sidecars=Sidecars((".xsd", ".gfs"), (".xsd", ".gfs")),
    takes_encoding=False,
    holds_vectors=None,
    writing=VectorWriting(
        version="3.2.1",
        holds_compound_crs=False,
        driver=None,
        many_layers=True,
        keeps_text_widths=False,
        keeps_number_widths=False,
    ),
)
GML_AS_XML = replace(GML, suffixes=(".xml",), holds_vectors=holds_gml, writing=None)


def _general(name: str, *endings: str, holds_vectors: Callable[[Path], bool] | None = None) -> VectorFormat:
    return VectorFormat(
        name=name,
        suffixes=endings,
        package=f"{__name__}.general",
        sidecars=Sidecars((".prj",) if name in ("DXF", "DGN") else ()),
        takes_encoding=name in ("DXF", "DGN", "MapInfo"),
        holds_vectors=holds_vectors,
        writing=None,
    )


DXF = _general("DXF", ".dxf")
DGN = _general("DGN", ".dgn")
MAPINFO = _general("MapInfo", ".tab", ".mif", holds_vectors=suffixes.is_mapinfo)
GEODATABASE = _general("File Geodatabase", ".gdb")
KML = _general("KML", ".kml", ".kmz", holds_vectors=suffixes.is_not_overlay)
SPATIALITE = _general("SpatiaLite", ".sqlite", ".spatialite", ".db", holds_vectors=suffixes.is_spatialite)
UNREADABLE = _general("unreadable", *suffixes.UNREADABLE)
"""Known only so that each is refused by its name."""
_GENERAL = by_suffix([DXF, DGN, MAPINFO, GEODATABASE, KML, SPATIALITE])

FORMATS = by_suffix([GEOPACKAGE, SHAPEFILE, ZIPPED_SHAPEFILE, FLATGEOBUF, GEOJSON, GEOPARQUET, GML, GML_AS_XML])
FORMATS |= _GENERAL | by_suffix([UNREADABLE])
_ASKED_FOR = frozenset((*_GENERAL, *UNREADABLE.suffixes))
"""A folder does not give these together with its other data."""


def register_format(form: VectorFormat) -> None:
    FORMATS.update(by_suffix([form]))


def writable_suffixes() -> list[str]:
    return [suffix for suffix, form in FORMATS.items() if form.writing]


def format_of(path: Path) -> VectorFormat | None:
    """By the suffix or, for an archive, by what is in it."""
    suffix = path.suffix.lower()
    if suffix in (".gz", ".zip") and holds_gml(path) and not (suffix == ".zip" and _has_other_data(path)):
        return GML
    if suffix == ".zip":
        with suppress(OSError, zipfile.BadZipFile):
            if not _has_shapefile(path) and suffixes.geodatabases_in(path):
                return GEODATABASE
            if suffixes.archived_data(path):
                return UNREADABLE
    return FORMATS.get(suffix)


def has_vector_suffix(path: Path) -> bool:
    suffix = path.suffix.lower()
    return holds_gml(path) if suffix in (".xml", ".gz") else suffix in FORMATS and suffix not in _ASKED_FOR


def is_general(path: Path) -> bool:
    """Whether it is of a format that often lies beside the data as a by-product, as drawings and KML files do."""
    return path.suffix.lower() in _GENERAL and holds_vectors(path)


def holds_vectors(path: Path) -> bool:
    form = format_of(path)
    try:
        return form is not None and (form.holds_vectors is None or form.holds_vectors(path))
    except (OSError, zipfile.BadZipFile, sqlite3.Error):
        return True  # Describing the file will say what is wrong with it.
