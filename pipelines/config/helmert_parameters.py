"""A user's own Helmert parameters: inline under `helmert`, or in the file that `melrica fit` writes."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from .base import Block, Code, Count, Figures, Metres, Number


def _convention(value: Any) -> Any:
    return re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


def _figures(value: Any) -> Any:
    return {"horizontal": value, "vertical": value} if isinstance(value, int | float) else value


def _on_earth(area: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = area
    if not (-90 <= south < north <= 90 and west != east and max(abs(west), abs(east)) <= 180):
        raise ValueError("give the area as [west, south, east, north], in degrees")
    return area


Convention = Literal["position_vector", "coordinate_frame"]
Degrees = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_on_earth)]


class Residual(Block):
    """A common point's given position, less the one that the parameters give it, in metres."""

    id: str
    east: Number
    north: Number
    up: Number | None = None
    """Absent where heights took no part in the fit."""
    used: bool = True


class Fit(Block):
    """How `melrica fit` came by the parameters. Editing it changes no result."""

    points: str
    """The name of the file of common points."""
    sha256: str
    parameters: Literal[3, 4, 7]
    heights: Literal["ellipsoidal", "unused"]
    """`unused` means that the set was fitted to positions alone, at h = 0."""
    points_used: Count
    degrees_of_freedom: Count
    sigma0: Metres
    """The standard deviation of a coordinate of unit weight."""
    standard_errors: dict[Literal["tx", "ty", "tz", "rx", "ry", "rz", "s"], Metres]
    rms: Figures
    leave_one_out_rms: Figures | None = None
    outliers: tuple[str, ...] = ()
    residuals: tuple[Residual, ...] = ()


class Parameters(Block):
    """A Helmert transformation of geocentric coordinates."""

    version: Literal[1] = 1
    name: str | None = None
    source: Code | None = None
    """A CRS on the datum that the parameters start from."""
    target: Code | None = None
    tx: Number
    """Metres."""
    ty: Number
    tz: Number
    rx: Number = 0.0
    """Arc seconds."""
    ry: Number = 0.0
    rz: Number = 0.0
    s: Number = 0.0
    """Parts per million."""
    convention: Annotated[Convention, BeforeValidator(_convention)] | None = None
    """The sense of the rotations; needed whenever there are any."""
    accuracy: Annotated[Figures, BeforeValidator(_figures)] = Figures()
    """RMSE in metres: one number, or `horizontal` and `vertical`."""
    area: Degrees | None = None
    """Where the parameters hold: west, south, east and north, in degrees."""
    fit: Fit | None = None

    @model_validator(mode="after")
    def _rotations_have_a_sense(self) -> Self:
        if self.convention is None and (self.rx or self.ry or self.rz):
            raise ValueError(
                "rotations need a `convention`, position_vector or coordinate_frame; "
                "the two differ in sign, which moves points by tens of metres"
            )
        return self
