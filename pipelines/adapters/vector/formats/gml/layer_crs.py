"""A layer's CRS, from every srsName that bears on it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from melrica.transforms.area import Bounds, enclosing
from melrica.transforms.crs.recognition import recognise, recognise_vertical
from melrica.transforms.crs.reference import Reference, Vertical
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...model.layer import Layer
from ...model.scan import AnyLayer
from ..statements import reference_of
from .columns import Column, Evidence
from .positions import Box
from .srs import Srs

_SPLIT = "Split it into one file for each."


@dataclass
class Statements:
    systems: dict[tuple[Srs | None, int], None] = field(default_factory=dict)
    """Those of the geometries, each with the dimension of the positions that are given in it."""
    boxes: dict[Srs, Bounds | None] = field(default_factory=dict)
    """Those of the envelopes around them."""

    @property
    def named(self) -> list[Srs]:
        return list(dict.fromkeys(srs for srs, _ in self.systems if srs))

    def add_box(self, box: Box) -> None:
        """The first in each CRS stands for the rest."""
        if box.srs and box.srs not in self.boxes:
            corners, size = box.corners, box.dimension or 2
            found = [(corners[at], corners[at + 1]) * 2 for at in range(0, len(corners) - size + 1, size)]
            self.boxes[box.srs] = enclosing(found)

    def for_the_unnamed(self, declared: Srs | None) -> Srs | None:
        """The CRS of the geometries that name none, if knowing it changes how they are read."""
        srs = next(iter(self.named), declared)
        matters = srs and (srs.swapped or srs.dimension == 3 or not self.named)
        return srs if matters and any(own is None for own, _ in self.systems) else None

    def crs(self, layer: Layer, overridden: bool) -> str | None:
        named = self.named
        if not named:
            return None
        solid = [srs for srs in named if (srs, 3) in self.systems]
        chosen = max(solid or named, key=lambda srs: srs.dimension)
        for srs in named:
            if not _agree(srs, chosen, heights=srs in solid):
                raise InputError(f"{layer.label} states more than one CRS: {chosen.name} and {srs.name}.", _SPLIT)
        for srs, box in self.boxes.items():
            if _agree(srs, chosen, heights=bool(solid) and srs.dimension == chosen.dimension == 3):
                chosen = srs if solid and srs.dimension > chosen.dimension else chosen
            elif not overridden and _contradicts(srs, box, chosen, layer.bounds):
                raise InputError(
                    f"{layer.label} states more than one CRS for the same coordinates: {srs.name} in an envelope, "
                    f"and {chosen.name} in its geometries.",
                    "Give the true one in input.crs, with `override_crs: true`.",
                    ("input", "crs"),
                )
        return chosen.code

    def shows_latitude_first(self, bounds: Bounds | None) -> bool:
        """A name like EPSG:4258 is used with either order. Whether the data lies in the CRS's area only if turned."""
        named = self.named
        if not (bounds and named and all(srs.is_geographic and srs.north_first and not srs.swapped for srs in named)):
            return False
        area = named[0].crs.area_of_use if named[0].crs else None
        if area is None or area.west > area.east:
            return False
        west, south, east, north = area.bounds
        return not _meet(bounds, (west, south, east, north)) and _meet(bounds, (south, west, north, east))

    def remarks(self, name: str, turned: bool) -> Iterator[Remark]:
        for srs in self.named:
            if srs.code is None:
                message = f"In {name}, the srsName {srs.name} is not known, so its positions are read as east, north."
                yield Remark("srs-name-unknown", message, warning=True)
            elif turned:
                message = f"In {name}, positions are read latitude first, as only then do they lie in {srs.name}."
                yield Remark("axis-order", message, warning=True)
            elif srs.north_first and not srs.swapped:
                message = f"In {name}, positions are read as east, north, as is usual for an srsName like {srs.name}."
                yield Remark("axis-order", message)


def with_height_fields(layer: AnyLayer, columns: Sequence[Column], evidence: Mapping[str, Evidence]) -> AnyLayer:
    """A number with a vertical CRS of its own, as INSPIRE's propertyValue has, is a height in that CRS.

    The layer's CRS takes over what the srsName says, so that no field is left to say it once it has changed.
    """
    heights: dict[str, Column] = {}
    vertical, crs = None, reference_of(layer.crs) if layer.crs else None
    for column in columns:
        stated = evidence.get(f"{column.path}@srsName")
        own = _vertical(stated.only) if stated and stated.only and column.field.kind in ("integer", "real") else None
        if own and crs and layer.spatial and own.same_as(vertical or crs.vertical or own):
            heights[column.path], vertical = column, own
    if not (crs and vertical):
        return layer
    spent = {f"{path}@{name}" for path in heights for name in ("srsName", "srsDimension")}
    gone = {column.field.name for column in columns if column.path in spent}
    return replace(
        layer,
        crs=Reference(crs.horizontal, vertical).wkt
        if not crs.horizontal.code
        else f"{crs.horizontal.code}+{vertical.code}",
        fields=tuple(field for field in layer.fields if field.name not in gone),
        height_fields=tuple(column.field.name for column in heights.values()),
    )


def check_height_fields(layer: Layer, columns: Sequence[Column], wanted: Collection[str]) -> None:
    """One that keeps an srsName beside it is not in the layer's vertical CRS, and cannot be converted as if it were."""
    names = {column.path: column.field.name for column in columns if column.field in layer.fields}
    for path, name in names.items():
        if name.lower() in map(str.lower, wanted) and f"{path}@srsName" in names:
            raise InputError(
                f"The heights in {name} of {layer.label} name a CRS of their own, in {names[f'{path}@srsName']}, "
                "which is not one vertical CRS that the whole layer shares.",
                "Take the field out of input.height_fields, and it is carried over as it is, with that name.",
                ("input", "height_fields"),
            )


def _vertical(name: str) -> Vertical | None:
    try:
        vertical = recognise_vertical(name)
    except InputError:
        return None
    return vertical if vertical.code else None


def _agree(one: Srs, other: Srs, heights: bool) -> bool:
    if one.code is None or other.code is None or one.code == other.code:
        return (one.code or one.name) == (other.code or other.name)
    try:
        first, second = recognise(one.code).reference, recognise(other.code).reference
    except InputError:
        return False
    if not first.horizontal.same_as(second.horizontal):
        return False
    if heights and first.vertical and second.vertical:
        return first.vertical.same_as(second.vertical)
    return not heights or first.vertical is second.vertical


def _contradicts(srs: Srs, box: Bounds | None, own: Srs, bounds: Bounds | None) -> bool:
    """An envelope may be given in any CRS. It is wrong only if it has the geometries' numbers under another name."""
    if not (srs.code and box and bounds):
        return False
    if _agree(srs, own, heights=False):
        return True
    if own.is_geographic and srs.code in ("EPSG:4326", "OGC:CRS84"):
        return False  # Servers give any extent in WGS 84.
    west, south, east, north = box
    return _meet(bounds, box) or _meet(bounds, (south, west, north, east))


def _meet(one: Bounds, other: Bounds) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]
