"""The `input` and `output` blocks."""

from __future__ import annotations

import codecs
import os
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    StringConstraints,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from .base import AnyCrsCode, Block, Box, Count, Figures, FilePath, Number, Positive
from .features import Files, Mappings

# GDAL's users write DEFLATE and COG.
_ANY_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
Column = Count | str
"""A column's name, or its number from 1."""
Heading = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _names(value: Any) -> Any:
    """One name may stand for a list of one, and a layer may be called 2020."""
    listed = [value] if isinstance(value, str | int) else value
    return [str(name) if type(name) is int else name for name in listed] if isinstance(listed, list) else listed


def _encoding(value: Any) -> Any:
    """By any of its names, such as Windows-1252."""
    try:
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        return value


Names = Annotated[tuple[str, ...], BeforeValidator(_names, str | int | list[str | int])]


class Columns(Block):
    """Which of a table's columns hold what, by name or by number from 1."""

    x: Column | None = None
    """East or longitude."""
    y: Column | None = None
    z: Column | None = None
    gravity: Column | None = None
    id: Column | None = None
    epoch: Column | None = None
    """The observation epoch, as a decimal year."""
    vx: Column | None = None
    """Geocentric velocity, in metres a year."""
    vy: Column | None = None
    vz: Column | None = None


class NewColumns(Block):
    """The names of the new columns that take a table's results."""

    x: Heading | None = None
    y: Heading | None = None
    z: Heading | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        names = [name for name in (self.x, self.y, self.z) if name]
        if not names or (self.x is None) != (self.y is None):
            raise ValueError("give a name for both x and y, for z, or for all three, such as {x: M, y: P, z: H}")
        if len(set(names)) < len(names):
            raise ValueError("give each of x, y and z a name of its own")
        return self


class FileBlock(Block):
    """A block that may be given as its path alone."""

    path: FilePath

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | os.PathLike) else value

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        schema = handler(core)
        handler.resolve_ref_schema(schema)["type"] = ["object", "string"]
        return schema


class Input(FileBlock):
    """What to read: a file, a folder or a glob."""

    crs: AnyCrsCode | None = None
    """Supplies what the file lacks, such as `EPSG:27493+5780`, or `EPSG:5780` for the heights alone."""
    override_crs: bool = False
    """Lets `crs` contradict the file."""
    accuracy: Figures = Figures()
    """The source's own RMSE."""
    metadata: FilePath | None = None
    """The input's own ISO 19139 record."""
    layers: Names | None = None
    encoding: str | None = None
    height_fields: Names = ()
    """Attributes that hold heights."""
    band: Count | None = None
    """The one band to convert."""
    nodata: Annotated[float, Field(allow_inf_nan=True)] | None = None
    """A nodata value that the file does not declare."""
    min_height: Number | None = None
    """Lower cells become nodata."""
    mosaic: bool = False
    """Take all the rasters as one surface."""
    columns: Columns | None = None
    bad_rows: Literal["error", "skip"] = "error"
    delimiter: str | None = None
    """A table's delimiter, where it cannot be told from the file."""
    decimal: Literal[".", ","] | None = None
    """A table's decimal mark, where it cannot be told from the file."""
    values: Literal["heights", "classes", "continuous"] | None = None
    """What a raster's cells hold, where the file does not show it."""
    geometry: str | None = None
    """Which geometry is a feature's own, where it has several."""


class Gridding(Block):
    """The grid that a raster ends on, and how its cells get there."""

    resolution: Positive | tuple[Positive, Positive] | None = None
    """Cell size, in the units of the output's CRS."""
    bounds: Box | None = None
    """West, south, east and north, in the same units."""
    like: FilePath | None = None
    """A raster whose grid to copy."""
    level: Annotated[int, Field(ge=0, le=24)] | None = None
    """A level of INSPIRE's zoned ETRS89 grid."""
    resampling: Annotated[Literal["bilinear", "nearest", "cubic", "average"], _ANY_CASE] | None = None
    """Bilinear unless stated; nearest for a raster of classes."""

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if sum(key is not None for key in (self.like, self.level, self.resolution)) > 1 or (self.like and self.bounds):
            raise ValueError("give one of `like`, `level` and `resolution`, and no `bounds` with `like`")
        return self


class Output(Gridding, FileBlock):
    """What to write: a folder, or a file whose extension picks the format. `{stem}` and `{folder}` are each input's."""

    compress: (
        Annotated[Literal["none", "deflate", "lzw", "zstd", "packbits", "lerc", "lerc_zstd"], _ANY_CASE] | None
    ) = None
    profile: Annotated[Literal["cog", "inspire"], _ANY_CASE] | None = None
    tile_size: Annotated[int, Field(ge=16)] | None = None
    """Cut the raster into tiles of this many cells a side, joined by a VRT."""
    densify: Positive | None = None
    """Add vertices so that no edge is longer than this many metres."""
    scale: Positive | tuple[Positive, Positive, Positive] | None = None
    """The step in which a point cloud is stored: one number or `[x, y, z]`, in the units of the output's CRS."""
    columns: NewColumns | None = None
    """Write a table's results to these new columns, and keep the original ones."""
    decimals: Annotated[int, Field(ge=0, le=12, strict=True)] | None = None
    """The decimals of a table's results in metres, 9 unless stated. Degrees get five more."""
    encoding: Annotated[Literal["utf-8", "utf-8-sig", "cp1252"], BeforeValidator(_encoding)] | None = None
    """Of a text table, `utf-8` unless stated. Excel needs `utf-8-sig` or `cp1252` to show accents."""
    report: bool = True
    features: Mappings | None = None
    """For a .gml output: the mapping of layers to INSPIRE's feature types."""
    feature_types: Files = ()
    """Files that define further feature types."""
    uncertainty: bool = False
    """Also write `OUT.uncertainty.tif`, each cell's vertical RMSE in metres."""
    _ends_in_slash: bool = False

    @property
    def ends_in_slash(self) -> bool:
        """As `path` was written, which a `Path` does not keep."""
        return self._ends_in_slash

    @model_validator(mode="wrap")
    @classmethod
    def _noting_slash(cls, value: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        output = validate(value)
        if isinstance(path := value.get("path") if isinstance(value, dict) else value, str):
            output._ends_in_slash = path.endswith(("/", "\\"))
        return output
