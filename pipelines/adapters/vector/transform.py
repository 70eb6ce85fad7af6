"""One batch of features through a chain. A feature's result never depends on the rest of its batch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError
from melrica.transforms.patches import Patched
from melrica.transforms.points import Limit, Mask, Outside, Points, uncovered_error
from melrica.transforms.squares import Squares

from ..nodata import NoData, Survey
from .geometry.densify import densified, on_the_surface, pieces
from .geometry.shapes import ARCS, Ints, Shapes
from .geometry.validity import newly_invalid
from .geometry.wkb import Wkb, encode
from .model.layer import shapes_of
from .model.scan import Extent
from .preview import Sample, Sampler


@dataclass(frozen=True)
class Work:
    """What a worker needs of a batch; the other attributes stay behind. `first` is its first row's number."""

    first: int
    ids: Ints
    geometry: Wkb
    heights: Mapping[str, Floats]
    others: Mapping[str, Wkb] = field(default_factory=dict)
    """The features' further geometries."""


@dataclass(frozen=True, kw_only=True)
class Moved:
    """The features that are `kept`. `misfits` is how far each height field may be off along a feature."""

    kept: Mask
    geometry: Wkb
    others: Mapping[str, Wkb]
    boxes: Floats
    types: frozenset[tuple[int, int]]
    heights: Mapping[str, Floats]
    misfits: Mapping[str, Floats]
    surveys: Mapping[str, Survey]
    """What the heights were like, by where they are: "Z", "the field H" and so on."""
    spoilt: Ints
    """The ids of the valid polygons that became invalid."""
    torn: Ints
    """The ids of the features that now have vertices on both sides of the antimeridian."""
    extent: Extent
    vertices: int
    has_arcs: bool
    tally: Counter[Limit]
    errors: Squares
    sample: Sample | None


@dataclass(frozen=True, kw_only=True)
class Mover:
    """A picklable function from `Work` to `Moved`. `label` names the layer in errors."""

    chain: Chain
    label: str
    outside: Outside = "error"
    densify: float | None = None
    curved_edges: str | None = None
    nodata: float | None = None
    sampler: Sampler | None = None
    plain_kinds: bool = False

    def __call__(self, work: Work) -> Moved:
        given = shapes = shapes_of(work.geometry, work.ids, self.label)
        if self.plain_kinds:
            shapes = shapes.with_plain_kinds()
        if self.densify:
            horizontal, edges = self.chain.source.horizontal, self.curved_edges
            cuts = pieces(shapes, horizontal, self.densify)
            shapes = on_the_surface(shapes, cuts, horizontal, edges) if edges else densified(shapes, cuts)
        z = self._known(shapes.z, "Z", work, shapes)
        fields = {
            name: self._known(np.repeat(values, shapes.lengths), name, work, shapes)
            for name, values in work.heights.items()
        }
        moved, at_vertices = self._apply(shapes, z, fields, work)
        others = {name: self._other(name, work) for name in work.others}
        kept = np.logical_and.reduce([self._screen(shapes, moved, work), *(other.kept for other in others.values())])
        heights, misfits = {}, {}
        for name, values in at_vertices.items():
            # One number cannot follow a shift that varies along a contour: the middle is off the least.
            least, greatest = shapes.extremes(values)
            heights[name] = np.where(np.isnan(least), work.heights[name], (least + greatest) / 2)[kept]
            misfits[name] = ((greatest - least) / 2)[kept]
        new_z = None if z is None or moved.z is None else np.where(np.isnan(z), shapes.z, moved.z)  # type: ignore[arg-type]
        result = replace(shapes, x=moved.x, y=moved.y, z=new_z)
        kept_vertices = np.repeat(kept, shapes.lengths)
        known_z = None if z is None or moved.z is None else moved.z[kept_vertices & ~np.isnan(z)]
        sample = None
        if self.sampler:
            change = self._change(self._leading(z, fields), moved.z)
            sample = self.sampler.take(work.first, result, kept, change)
        result = result.only(kept)
        spoilt = [other.spoilt for other in others.values()]
        if self.chain.moves_position and not _geocentric(self.chain):
            spoilt.append(work.ids[kept][newly_invalid(given.only(kept), result)])
        boxes = result.boxes()
        return Moved(
            kept=kept,
            geometry=encode(result),
            others={
                name: Wkb.from_arrow(other.geometry.to_arrow().filter(kept[other.kept]))
                for name, other in others.items()
            },
            boxes=boxes,
            types=result.types,
            heights=heights,
            misfits=misfits,
            surveys=self._surveys({"Z": z, **{f"the field {name}": values for name, values in fields.items()}})
            | {f"the geometry {name}": survey for name, other in others.items() for survey in other.surveys.values()},
            spoilt=work.ids[np.isin(work.ids, np.concatenate(spoilt))] if any(map(len, spoilt)) else work.ids[:0],
            torn=work.ids[kept][self._torn(given, kept, boxes)],
            extent=Extent.of(boxes, known_z, *(values[kept_vertices] for values in at_vertices.values())),
            vertices=shapes.x.size + sum(other.vertices for other in others.values()),
            has_arcs=bool((result.kind == ARCS).any()),
            tally=sum((other.tally for other in others.values()), moved.tally(kept_vertices)),
            errors=moved.squares(kept_vertices),
            sample=sample,
        )

    def _torn(self, given: Shapes, kept: Mask, boxes: Floats) -> Mask:
        source, target = self.chain.source.horizontal, self.chain.target.horizontal
        torn = (boxes[:, 2] - boxes[:, 0]) * target.unit > (180 if target.kind == "geographic" else np.inf)
        if source.kind == "geographic" and torn.any():
            before = given.only(kept).boxes()
            torn &= (before[:, 2] - before[:, 0]) * source.unit <= 180
        return torn

    def _other(self, name: str, work: Work) -> Moved:
        mover = replace(self, label=f"{self.label}, in its geometry {name},", sampler=None, plain_kinds=False)
        return mover(Work(work.first, work.ids, work.others[name], {}))

    def _apply(
        self, shapes: Shapes, z: Floats | None, fields: Mapping[str, Floats | None], work: Work
    ) -> tuple[Points, dict[str, Floats]]:
        """The vertices, with the limits that any of their heights meet, and each field's value at them."""
        if self.chain.links and _geocentric(self.chain):
            z = np.full(shapes.x.size, np.nan) if z is None else z
            if (flat := np.isnan(z) & ~np.isnan(shapes.x)).any():
                raise InputError(
                    f"{self._feature(work, shapes, flat)} has no Z, which geocentric coordinates need.",
                    "Give it heights, or use a geographic or projected CRS.",
                )
        moved = Patched(self.chain).apply(Points(shapes.x, shapes.y, self._leading(z, fields)))
        at_vertices = {}
        for index, (name, values) in enumerate(fields.items()):
            own = moved if z is None and index == 0 else Patched(self.chain).apply(Points(shapes.x, shapes.y, values))
            assert own.z is not None
            at_vertices[name] = own.z
            for limit, margin in own.margins.items():
                moved = moved.limited(limit, margin)
        return moved, at_vertices

    @staticmethod
    def _leading(z: Floats | None, fields: Mapping[str, Floats | None]) -> Floats | None:
        """The height that goes with each position: its Z, or else the first height field."""
        first = next(iter(fields.values()), None)
        return first if z is None else z if first is None else np.where(np.isnan(z), first, z)

    def _known(self, heights: Floats | None, name: str, work: Work, shapes: Shapes) -> Floats | None:
        """The heights with NaN for nodata, which is never shifted."""
        if heights is None or self.chain.source.horizontal.kind == "geocentric":
            return heights
        heights = self._rule.known(heights)
        if self.chain.moves_height and (odd := self._rule.impossible(heights)) is not None:
            raise self._rule.error(f"The {name} of {self._feature(work, shapes, odd, 'feature')}", heights[odd][0])
        return heights

    @property
    def _rule(self) -> NoData:
        vertical = self.chain.source.vertical
        return NoData(self.nodata, vertical.unit if vertical else 1.0)

    def _surveys(self, heights: Mapping[str, Floats | None]) -> dict[str, Survey]:
        if not self.chain.moves_height or self.chain.source.horizontal.kind == "geocentric":
            return {}
        return {name: self._rule.survey(values) for name, values in heights.items() if values is not None}

    def _screen(self, shapes: Shapes, moved: Points, work: Work) -> Mask:
        """Which features have a result at every vertex, and a place for each of their heights."""
        kept = np.ones(shapes.size, bool)
        lost = ~moved.screen(Points(shapes.x, shapes.y), "drop") & ~(np.isnan(shapes.x) & np.isnan(shapes.y))
        if lost.any() and self.outside == "error":
            at = int(np.argmax(lost))
            limit = next(limit for limit, margin in moved.margins.items() if limit.voids and margin[at] < 0)
            error = uncovered_error(limit, float(shapes.x[at]), float(shapes.y[at]))
            raise InputError(f"{self._feature(work, shapes, lost)} cannot be converted. {error.cause}", error.remedy)
        kept[np.searchsorted(shapes.starts, np.flatnonzero(lost), side="right") - 1] = False
        for name, values in work.heights.items():
            placeless = np.isnan(shapes.extremes(shapes.x)[0]) & ~np.isnan(self._rule.known(values))
            if placeless.any() and self.outside == "error":
                raise InputError(
                    f"Feature {work.ids[np.argmax(placeless)]} of {self.label} has a height in {name} but no "
                    "geometry, and a height cannot be converted without its place.",
                    "Give it a geometry, or set `outside: drop` to leave such features out.",
                )
            kept &= ~placeless
        return kept

    def _change(self, before: Floats | None, after: Floats | None) -> Floats | None:
        """How many metres each vertex rose."""
        source, target = self.chain.source, self.chain.target
        if before is None or after is None or not (self.chain.moves_height and source.vertical and target.vertical):
            return None
        if _geocentric(self.chain):
            return None
        return after * target.vertical.unit - before * source.vertical.unit

    def _feature(self, work: Work, shapes: Shapes, vertices: Mask, word: str = "Feature") -> str:
        row = np.searchsorted(shapes.starts, np.argmax(vertices), side="right") - 1
        return f"{word} {work.ids[row]} of {self.label}"


def moving_fields(chain: Chain, names: tuple[str, ...], label: str) -> tuple[str, ...]:
    """The height fields that the chain changes."""
    if names and chain.links and _geocentric(chain):
        raise InputError(
            f"The height field {names[0]} of {label} has no meaning in geocentric coordinates.",
            "Leave it out of height_fields, and it is carried over as it is.",
            ("input", "height_fields"),
        )
    return names if chain.moves_height else ()


def _geocentric(chain: Chain) -> bool:
    return "geocentric" in (chain.source.horizontal.kind, chain.target.horizontal.kind)
