"""The format of `OUT.lineage.json`. The ISO record and the report are rendered from the same value."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from melrica.transforms.area import Area, Bounds
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Accuracy, Basis

from .mapping import MAPPING, MappedType

FORMAT_VERSION = 1
INHERITED = "input_record"
"""The key in `statistics` for the lineage that `input.metadata` gave."""


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class FileEntry(_Frozen):
    """`path` is relative to the lineage's folder, with forward slashes; a grid gives its name alone.

    Roles: input, grid, parameters, stations, dem, settings, checkpoints; data, uncertainty, coverage, record, report.
    """

    path: str
    role: str
    sha256: str
    size: int
    modified_ns: int


class SystemEntry(_Frozen):
    name: str
    code: str | None


class CrsEntry(_Frozen):
    label: str
    horizontal: SystemEntry
    vertical: SystemEntry | None
    wkt: str


class StepEntry(_Frozen):
    """One resolved operation. `source` and `target` are CRS labels; `layers` are the parts it served."""

    step: str
    name: str
    code: str | None
    method: str
    publisher: str
    official: bool
    source: str
    target: str
    parameters: dict[str, Any]
    accuracy: Accuracy
    area: Area | None
    files: dict[str, str]
    """SHA-256 by file name."""
    layers: list[str]


class LayerEntry(_Frozen):
    """A raster, a table or a vector layer. `bounds` are in `crs`; `count` is valid cells, features or rows."""

    name: str
    source_crs: CrsEntry | None
    crs: CrsEntry | None
    count: int
    bounds: Bounds | None
    z_range: tuple[float, float] | None


class Share(_Frozen):
    """One contribution to the error; `rmse` is in metres, and None when unknown."""

    kind: Literal["source", "operation", "slope", "edges", "resampling", "rounding"]
    name: str
    rmse: float | None
    publisher: str | None = None
    basis: Basis | None = None
    """For a published operation: the publisher's figure, its kind, and what `rmse` was measured against."""


class Budget(_Frozen):
    """`total` is the root sum of squares of the known shares; `leaves_out` names the unknown ones."""

    shares: list[Share]
    total: float | None
    leaves_out: list[str]


class Measured(_Frozen):
    """Output minus check points, in metres. A horizontal `bias` is the length of the mean vector."""

    points: int
    rmse: float
    bias: float
    maximum: float


class AccuracyEntry(_Frozen):
    method: str = "root sum of squares of independent shares"
    horizontal: Budget
    vertical: Budget | None
    measured_horizontal: Measured | None = None
    measured_vertical: Measured | None = None


class RemarkEntry(_Frozen):
    code: str
    message: str
    count: int | None = None


class EarlierStep(_Frozen):
    description: str
    when: datetime | None


class Inherited(_Frozen):
    """The lineage that an input's own ISO record tells, with that record's identifier."""

    identifier: str | None = None
    statement: str | None = None
    steps: tuple[EarlierStep, ...] = ()
    sources: tuple[str, ...] = ()


class Lineage(_Frozen):
    format: Literal["melrica-lineage"] = "melrica-lineage"
    version: int = FORMAT_VERSION
    output: str
    """The name of the main output file."""
    identifier: str
    """A UUID that reruns keep."""
    created: datetime
    fingerprint: str
    """SHA-256 of the pipeline's settings and the software: with `sources`, it decides a rerun."""
    kind: str
    """The kind of data, such as raster, vector or table."""
    file_format: str
    file_format_version: str | None
    cell_size: float | None
    """Metres."""
    resampling: str | None
    extent: Area | None
    layers: list[LayerEntry]
    sources: list[FileEntry]
    outputs: list[FileEntry]
    steps: list[StepEntry]
    accuracy: AccuracyEntry
    warnings: list[RemarkEntry]
    notes: list[RemarkEntry]
    statistics: dict[str, Any]
    software: dict[str, str]
    history: list[Lineage]
    """The lineage of each input that was itself an output, whole."""

    @property
    def mapping(self) -> list[MappedType]:
        return [MappedType.model_validate(item) for item in self.statistics.get(MAPPING, ())]

    @property
    def inherited(self) -> Inherited:
        return Inherited.model_validate(self.statistics.get(INHERITED, {}))


def read_lineage(path: Path) -> Lineage:
    remedy = "Make the output again, or remove the file to go on without its history."
    try:
        content = json.loads(path.read_bytes())
        version = content.get("version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{path} has lineage format {version}; this Melrica reads up to {FORMAT_VERSION}.", "Upgrade Melrica."
            )
        return Lineage.model_validate(content)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", remedy) from error
    except (ValueError, ValidationError, RecursionError) as error:
        raise InputError(f"{path} is damaged or is not a lineage file.", remedy) from error
