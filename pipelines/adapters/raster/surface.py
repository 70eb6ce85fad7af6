"""What a raster is to the engine: a grid, and a way to read any window of it as numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from melrica.pipelines.model.plan import Part

from ..nodata import Survey
from .geobox import GeoBox, Window
from .legend import Legend

NODATA = -9999.0
Values = NDArray[np.floating[Any]]
Meaning = Literal["heights", "classes", "continuous"]
MEANINGS: tuple[Meaning, ...] = ("heights", "classes", "continuous")
MEANING_TAG = "MELRICA_VALUES"
"""Says in an output that its cells are not heights, so that a later run need not be told again."""


@dataclass(frozen=True)
class Variable:
    """What a run of bands is in a labelled raster: one for each step through its further `dimensions`, such as time."""

    name: str
    dimensions: tuple[str, ...] = ()
    shape: tuple[int, ...] = ()
    coordinates: tuple[str, ...] = ()
    """Those of the cells' `companions` that label it."""
    label: str = ""
    """The name to store it under, where `load` has given it another."""
    meaning: Meaning | None = None
    dtype: str | None = None
    """Its own type and `nodata`, where it shares the cells with other variables."""
    nodata: float | None = None


@dataclass(frozen=True)
class Band:
    description: str = ""
    unit: str = ""
    colour: str = "undefined"
    """The name of one of GDAL's colour interpretations."""
    scale: float = 1.0
    offset: float = 0.0
    tags: Mapping[str, str] = field(default_factory=dict)
    legend: Legend | None = None
    upward: bool | None = None
    """Whether its values grow upwards, where the file says."""
    variable: Variable | None = None
    position: tuple[tuple[str, str], ...] = ()
    """Its value in each further dimension of the variable."""


@dataclass(frozen=True)
class Cells:
    """How cells are to be stored. With no `nodata` value, an alpha band or a mask marks the empty ones."""

    bands: tuple[Band, ...] = (Band(),)
    dtype: str = "float32"
    nodata: float | None = NODATA
    palette: Mapping[int, tuple[int, ...]] | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    meaning: Meaning | None = None
    """None for several bands of which nothing is known."""
    may_be_classes: bool = False
    """Whether whole numbers are taken for heights only because nothing says otherwise."""
    companions: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """xarray's variables that follow neither rows nor columns, such as the dates."""

    @property
    def classes(self) -> bool:
        return self.meaning == "classes"

    @property
    def needs_mask(self) -> bool:
        return self.nodata is None and all(band.colour != "alpha" for band in self.bands)

    @property
    def working_dtype(self) -> np.dtype[Any]:
        """The smallest float that holds every stored value."""
        return np.result_type(self.dtype, np.float32)


class Surface(Protocol):
    """Must pickle, and may be read from several threads at once."""

    @property
    def grid(self) -> GeoBox: ...

    @property
    def cells(self) -> Cells: ...

    def read(self, window: Window, surveys: list[Survey] | None = None) -> Values:
        """A new (bands, rows, columns) array of `cells.working_dtype`, NaN for nodata. The window is in the grid.

        What was seen of doubtful heights is added to `surveys`.
        """


@dataclass(frozen=True, kw_only=True)
class RasterPart(Part):
    """Where it `has_heights`, they are in the first band."""

    surface: Surface
