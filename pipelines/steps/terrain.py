"""Where the orthometric heights of a grid's cells come from: a DEM, or the stations themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from melrica.pipelines.metadata.budget import TERRAIN_OF
from melrica.transforms.catalogue.lookup_datum import locator
from melrica.transforms.chain import Chain, Link
from melrica.transforms.crs.plausibility import check_plausible
from melrica.transforms.crs.projection import footprint
from melrica.transforms.crs.reference import Horizontal, Reference
from melrica.transforms.errors import InputError
from melrica.transforms.figures import figure
from melrica.transforms.gravity.network import Network
from melrica.transforms.operation import Accuracy, Operation, Provenance, Remark, Resource
from melrica.transforms.points import Points

from ..adapters.gravity.provenance import TERRAIN, scores, significant
from ..adapters.input_crs import declared_reference
from ..adapters.raster import RASTER
from ..adapters.raster.surface import RasterPart
from ..adapters.registry import describe_input
from ..config.input_output import Input
from ..config.spelling import Spelling
from ..files.checksums import sha256
from ..metadata.budget import AXES, Axis
from ..metadata.source_files import lineages_behind
from ..model.lineage import Lineage
from .project import onto

_SPELLING = Spelling.of_input("dem")


@dataclass(frozen=True, kw_only=True)
class CellHeights(Operation):
    """Has nothing to compute in a chain: it gives the cells' heights their own line in the accuracy budget."""

    def forward(self, points: Points) -> Points:
        return points

    @property
    def moves_height(self) -> bool:
        return True

    @property
    def varies(self) -> bool:
        return self.about.name == TERRAIN


@dataclass(frozen=True)
class DemSource:
    part: RasterPart
    reference: Reference
    accuracy: Accuracy
    resources: tuple[Resource, ...]
    remarks: tuple[Remark, ...]

    @classmethod
    def described(cls, source: Input) -> DemSource:
        with _SPELLING.errors():
            tiles = sorted(source.path.parent.glob(source.path.name)) if source.mosaic else []
            dataset = describe_input(source, tiles, RASTER)
            [part] = dataset.parts
            assert isinstance(part, RasterPart) and part.bounds
            if not part.has_heights:
                raise InputError(f"{part.name} has no heights: {RASTER.no_heights[0]}.", RASTER.no_heights[1])
            if len(part.surface.cells.bands) > 1:
                raise InputError(f"{part.name} has several variables or dates.", "Choose the DEM in input.band.")
            resources = tuple(Resource(str(path), sha256(path), "dem") for path in dataset.files if path.is_file())
            history = lineages_behind(resources)
            declared = declared_reference(source, part)
            doubts = check_plausible(declared.reference.horizontal, part.bounds)
        remarks = _SPELLING.remarks((*dataset.remarks, *declared.remarks, *doubts))
        earlier = history if len(history) >= len(tiles) else []
        accuracy = Accuracy(*(_own_error(source, earlier, axis) for axis in AXES))
        return cls(part, declared.reference, accuracy, resources, remarks)

    def chain_to(self, target: Horizontal, stations: Chain) -> Chain:
        """The way onto the grid. A DEM on the stations' first datum changes datum as they did."""
        start = Reference(self.reference.horizontal)
        if start.horizontal.same_as(target):
            return Chain(start)
        datum, moves = start.horizontal.datum, [one for one in stations.operations if one.moves_position]
        if datum != stations.source.horizontal.datum or stations.tilts:
            assert self.part.bounds
            moves = list(locator(datum, target.datum, footprint(start.horizontal, self.part.bounds)))
        return Chain(start, (*(Link("grid", move, start, start) for move in moves), onto(start, target)))

    def heights(self, chain: Chain, resampling: str | None) -> CellHeights:
        moves = [operation.about for operation in chain.operations if operation.moves_position]
        remarks = [
            Remark("dem-moved", f"{self.part.name} is on another datum, and was moved by {move.name}.")
            for move in moves
        ]
        if self.accuracy.vertical is None:
            message = (
                f"The standard error does not include the error of {self.part.name} itself, which is likely to be"
                " far larger. State it in dem.accuracy to have it counted."
            )
            remarks.append(Remark("dem-accuracy-unknown", message))
        about = Provenance(
            name=TERRAIN_OF + self.part.name,
            method=f"{resampling.capitalize()} resampling" if resampling else "Cell for cell",
            publisher="user",
            parameters={"crs": self.reference.label, "moved_by": [move.name for move in moves]},
            accuracy=self.accuracy,
            resources=(*self.resources, *(resource for move in moves for resource in move.resources)),
            official=False,
            remarks=(*self.remarks, *remarks),
        )
        return CellHeights(about=about)


def _own_error(source: Input, history: Sequence[Lineage], axis: Axis) -> float | None:
    """As stated or else, for earlier outputs whose budgets leave nothing out, the worst of their totals."""
    if (stated := getattr(source.accuracy, axis)) is not None:
        return stated
    budgets = [getattr(lineage.accuracy, axis) for lineage in history]
    complete = all(budget and not budget.leaves_out for budget in budgets)
    return max((budget.total for budget in budgets), default=None) if complete else None


def interpolated_heights(network: Network) -> CellHeights:
    validation = network.terrain_validation
    message = (
        "With no `dem:`, the terrain itself was interpolated between the stations. Cross-validation puts the"
        f" error of the normal heights at {figure(validation.rms)} m RMS at the stations."
    )
    about = Provenance(
        name=TERRAIN,
        method="Local least-squares collocation",
        publisher="Melrica",
        parameters={"covariance": validation.covariance.described("m"), "cross_validation": scores(validation, "m")},
        accuracy=Accuracy(0.0, significant(validation.rms)),
        official=False,
        remarks=(Remark("terrain-interpolated", message, warning=True),),
    )
    return CellHeights(about=about)
