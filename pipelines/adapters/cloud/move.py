"""One piece of a cloud on a worker: read, put through the chain, stored anew and packed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError
from melrica.transforms.patches import Patched
from melrica.transforms.points import Limit, Mask, Outside, Points
from melrica.transforms.squares import Squares

from ..nodata import KEY, NoData, Survey
from .describe import coordinates
from .las import layers, laz
from .las.header import Header
from .las.laz import CHUNK, Packed, Records
from .las.points import Extent, Piece, checksum, integers, packed_checksum, return_counts
from .preview import sampled
from .storage import GREATEST, Storage


@dataclass
class Findings:
    """Of the points that are kept. Those of all pieces add up to the same however the cloud is cut."""

    count: int = 0
    extent: Extent = field(default_factory=Extent)
    """Before rounding, and with the code for a missing height."""
    heights: Extent = field(default_factory=Extent)
    """The same without that code."""
    missing: int = 0
    overflows: bool = False
    checksum: int = 0
    packed_checksum: int = 0
    packed_otherwise: bool = False
    """Whether a layer without coordinates came out in other bytes than the input has."""
    returns: NDArray[np.intp] = field(default_factory=lambda: np.zeros(15, np.intp))
    tally: Counter[Limit] = field(default_factory=Counter)
    errors: Squares = field(default_factory=Squares)
    survey: Survey = field(default_factory=Survey)
    samples: list[Floats] = field(default_factory=list)

    def add(self, other: Findings) -> None:
        self.count += other.count
        self.extent |= other.extent
        self.heights |= other.heights
        self.missing += other.missing
        self.overflows |= other.overflows
        self.checksum += other.checksum
        self.packed_checksum += other.packed_checksum
        self.packed_otherwise |= other.packed_otherwise
        self.returns += other.returns
        self.tally += other.tally
        self.errors.add(other.errors)
        self.survey += other.survey
        self.samples += other.samples


@dataclass(frozen=True)
class Mover:
    header: Header
    chain: Chain
    storage: Storage
    z_factor: float
    nodata: float | None
    outside: Outside
    compressed: bool
    lends_layers: bool
    """Whether only the core of each point is packed again: see `layers`."""

    def __call__(self, piece: Piece) -> tuple[list[Packed], Findings]:
        if self.lends_layers:
            return self._move_cores(piece)
        blocks, found = self._move_all(piece.read(self.header), piece.first)
        packed = laz.encode(self.header, blocks) if self.compressed else [Packed(len(b), b.tobytes()) for b in blocks]
        return packed, found

    def _move_cores(self, piece: Piece) -> tuple[list[Packed], Findings]:
        header, packed = self.header, []
        chunks = laz.packed(header, piece.chunks)
        blocks, found = self._move_all(laz.decode(header, chunks), piece.first)
        for chunk, core in zip(chunks, laz.encode(header, blocks, core=True), strict=True):
            old_core, rest = layers.split(header, chunk.data)
            packed.append(Packed(core.points, layers.join(core.data, rest)))
            found.packed_otherwise |= layers.attributes(core.data) != layers.attributes(old_core)
        found.packed_checksum = packed_checksum(packed, blocks)
        return packed, found

    def _move_all(self, records: Records, first: int) -> tuple[list[Records], Findings]:
        """A block becomes one chunk of LAZ, and is small enough to stay in the processor's cache."""
        whole, blocks = Findings(), []
        for start in range(0, len(records), CHUNK):
            block, found = self._move(records[start : start + CHUNK], first + start)
            whole.add(found)
            blocks += [block] if len(block) else []
        return blocks, whole

    @property
    def _rule(self) -> NoData:
        vertical = self.chain.source.vertical
        geocentric = self.chain.source.horizontal.kind == "geocentric"
        return NoData(np.nan if geocentric else self.nodata, self.z_factor * (vertical.unit if vertical else 1.0))

    def _move(self, records: Records, first: int) -> tuple[Records, Findings]:
        x, y, z = coordinates(self.header, records, self._rule)
        survey = self._survey(z, first)
        points = Points(x, y, z if self.z_factor == 1 else z * self.z_factor)
        moved = Patched(self.chain).apply(points)
        assert points.z is not None and moved.z is not None
        kept = self._screen(points, moved)
        found = Findings(tally=moved.tally(kept), errors=moved.squares(kept), survey=survey)
        axes = [moved.x, moved.y, moved.z, points.z]
        if not kept.all():
            records, axes = records[kept], [axis[kept] for axis in axes]
        found.samples.append(sampled(axes, first, self.header.count))
        found.count, found.heights = len(records), Extent.of(*axes[:3])
        found.extent = found.heights
        if self.nodata is not None and (missing := np.isnan(axes[3])).any():
            axes[2] = np.where(missing, self.nodata, axes[2])
            found.missing, found.extent = int(missing.sum()), Extent.of(*axes[:3])
        found.overflows = not self._store(axes[:3], found.extent, records)
        found.checksum = checksum(records)
        if self.outside == "drop":
            found.returns = return_counts(records, self.header.point_format)
        return records, found

    def _survey(self, z: Floats, first: int) -> Survey:
        """Heights that are converted are held to the rule for missing ones."""
        rule = self._rule
        if rule.trusting or not (self.chain.moves_height or self.z_factor != 1):
            return Survey()
        # An integer times a scale is only nearly the decimal that it stands for.
        ends = np.array([np.fmin.reduce(z), np.fmax.reduce(z)]).round(8)
        if not (survey := rule.survey(ends)).doubtful and rule.impossible(ends) is None:
            return survey
        if (odd := rule.impossible(z := z.round(8))) is not None:
            raise rule.error(f"The Z of point {first + np.argmax(odd) + 1:,} of {self.header.path}", z[odd][0])
        return rule.survey(z)

    def _screen(self, points: Points, moved: Points) -> Mask:
        assert points.z is not None
        if self.nodata is not None and self.chain.target.horizontal.kind == "geocentric" and np.isnan(points.z).any():
            cause = f"Some points of {self.header.path} have no height, which geocentric coordinates need."
            raise InputError(cause, "Use a geographic or projected CRS.", KEY)
        try:
            return moved.screen(points, self.outside)
        except InputError as error:
            raise InputError(
                f"A point of {self.header.path} cannot be converted. {error.cause}", error.remedy
            ) from None

    def _store(self, axes: list[Floats], extent: Extent, records: Records) -> bool:
        """Whether they fit."""
        stored, storage = integers(records), self.storage
        for axis in np.flatnonzero(storage.rounded):
            scale, offset = storage.scales[axis], storage.offsets[axis]
            if max(extent.high[axis] - offset, offset - extent.low[axis]) / abs(scale) > GREATEST:
                return False
            steps = (axes[axis] - offset) / scale
            with np.errstate(invalid="raise"):  # A NaN must never become a coordinate.
                stored[:, axis] = np.rint(steps, out=steps)
        return True
