"""The `normal_heights` step."""

from __future__ import annotations

from typing import ClassVar, Literal

from ..config.base import Positive
from ..config.input_output import Input
from .step import Resolution, Situation, Step


class NormalHeights(Step):
    """Orthometric to normal heights, from a table's own gravity or from `stations`."""

    name: ClassVar[str] = "normal_heights"
    needs_heights: ClassVar[bool] = True

    method: Literal["rigorous", "nicacio2018"] = "rigorous"
    """`nicacio2018` reproduces a published table whose correction has the wrong sign."""
    stations: Input | None = None
    """Gravity stations, for data that has no gravity of its own."""
    max_distance: Positive | None = None
    """Metres from the nearest station beyond which there is no result."""
    blunders: Literal["keep", "drop"] = "keep"
    """What becomes of stations that disagree with their neighbours. They are listed either way."""

    def resolve(self, situation: Situation) -> Resolution:
        from .resolve_normal_heights import Options, resolve_normal_heights

        return resolve_normal_heights(Options(**dict(self)), situation)
