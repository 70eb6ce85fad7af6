"""The options of a step that takes a published operation or the user's own grid."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from ..config.base import Block, Code, FilePath, Metres


class OwnGrid(Block):
    operation: Code | None = None
    """An EPSG code or catalogue name, in place of the default."""
    grid: FilePath | None = None
    """Your own grid."""
    accuracy: Metres | None = None
    """That grid's RMSE. Without it, its share of the budget is unknown."""
    inverse: bool | None = None
    """Whether that grid was made for the opposite direction, where the file does not say."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.grid and self.operation:
            raise ValueError("give `operation` or `grid`, not both")
        if not self.grid and (self.accuracy is not None or self.inverse is not None):
            raise ValueError("`accuracy` and `inverse` describe your own grid, so they need `grid`")
        return self
