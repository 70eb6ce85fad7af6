"""What a step of a pipeline file is: options that resolve, for given data, to operations."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from melrica.transforms.area import Area
from melrica.transforms.chain import Chain, Link
from melrica.transforms.crs.reference import Reference, Vertical
from melrica.transforms.operation import Remark

from ..config.base import Block

if TYPE_CHECKING:
    from ..model.plan import Part


@dataclass(frozen=True)
class Situation:
    """The data as a step finds it. `area` is None for an empty layer, or data not yet loaded."""

    reference: Reference
    area: Area | None
    part: Part
    chain: Chain
    """The links resolved so far, which end in `reference`."""
    epoch: float | None = None
    """The epoch that the coordinates are at by now, where one is known."""
    override: bool = False
    """Whether the pipeline's word counts for more than the file's: `override_crs`."""

    def how_to_declare(self, target: Vertical) -> str:
        """What to write where the heights have no vertical CRS."""
        from melrica.transforms.catalogue.height_hints import how_to_declare

        from ..adapters.table.columns.height_names import height_name_of

        is_dem = self.part.kind == "raster"
        return how_to_declare(self.chain.source, self.area, target, is_dem, height_name_of(self.part))


@dataclass(frozen=True)
class Resolution:
    """The operations that carry out a step: none when the data is already as asked."""

    links: tuple[Link, ...] = ()
    remarks: tuple[Remark, ...] = ()


class Step(Block):
    name: ClassVar[str]
    """The step's key in a pipeline file."""
    needs_heights: ClassVar[bool] = False
    """Whether the step has nothing to do on data without heights."""

    @abstractmethod
    def resolve(self, situation: Situation) -> Resolution:
        """Choose the operations, or raise an error that says why there are none."""
