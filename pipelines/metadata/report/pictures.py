"""The report's maps, as values that the template draws."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from melrica.pipelines.model.lineage import Lineage
from melrica.pipelines.model.outcome import Image, Preview, Spots
from melrica.transforms.area import Bounds, Floats, bounds_of, enclosing
from melrica.transforms.chain import Chain
from melrica.transforms.figures import figure

from . import colours
from .colours import DIVERGING, SEQUENTIAL, TERRAIN, Scale
from .frame import Frame, Tick, length, number, round_below
from .language import Language
from .shift import Shift, datum_shift

_MOST_PIXELS = 640
_MOST_SPOTS = 6000
_MOST_VERTICES = 40_000
_SPOT_CLASSES = 24
_ARROW_SPACING = 56
_INK = "#28506e"

# What a preview's images and spots are: title, caption, unit and colours.
_HEIGHT_CHANGE = ("Height change", "Output height minus input height", "m", DIVERGING)
_IMAGES = {
    "height_change": _HEIGHT_CHANGE,
    "anomaly": ("Bouguer anomaly", "As interpolated between the stations", "mGal", DIVERGING),
    "standard_error": ("Standard error", "Of the normal height", "m", SEQUENTIAL),
    "uncertainty": ("Uncertainty", "Each cell's vertical RMSE, from the errors that are known", "m", SEQUENTIAL),
}
_ERRORS = ("standard_error", "uncertainty")
_SPOTS = {
    "height_change": _HEIGHT_CHANGE,
    "anomaly": ("Gravity stations", "Simple Bouguer anomaly at the stations", "mGal", DIVERGING),
    "residual": ("Cross-validation", "The anomaly's residual at stations left out in turn", "mGal", DIVERGING),
}


@dataclass(frozen=True)
class Picture:
    """Paths are SVG path data. `dots` has one path for each colour."""

    title: str
    caption: str
    frame: Frame
    image: str | None = None
    image_box: tuple[float, float, float, float] | None = None
    lines: str = ""
    areas: str = ""
    dots: dict[str, str] = field(default_factory=dict)
    dot_size: float = 3
    arrows: str = ""
    arrow_key: Tick | None = None
    scale: Scale | None = None


def pictures_of(
    chains: Sequence[Chain], preview: Preview, say: Language, bounds: Bounds | None = None
) -> list[Picture]:
    """Every map that the previews allow, on one frame."""
    spread = [bounds_of(spots.x, spots.y) for spots in preview.spots.values()]
    spread += [bounds_of(*np.concatenate(preview.outlines).T[:2])] if preview.outlines else []
    bounds = enclosing([bounds, *(image.bounds for image in preview.images.values())]) or enclosing(spread)
    if bounds is None or not chains or chains[0].target.horizontal.kind == "geocentric":
        return []
    horizontal = chains[0].target.horizontal
    frame = Frame(bounds, horizontal.kind == "geographic", horizontal.unit)
    images = {name: image for name, image in preview.images.items() if np.isfinite(image.values).any()}
    overview = _overview(frame, images, preview, say)
    pictures = [overview] if overview else []
    for name, (title, caption, unit, palette) in _IMAGES.items():
        if image := images.get(name):
            # A few cliffs would leave the rest of a map of errors in one colour.
            shown = np.minimum(image.values, np.nanquantile(image.values, 0.99)) if name in _ERRORS else image.values
            scale = Scale.over(shown, unit, palette)
            values = _range(image.values, unit, say, name in _ERRORS)
            picture = Picture(say(title), f"{say(caption)}: {values}.", frame, scale=scale)
            pictures.append(_with_image(picture, colours.coloured(_thinned(image), scale), image))
    for name, (title, caption, unit, palette) in _SPOTS.items():
        spots = preview.spots.get(name)
        if spots and spots.values is not None and np.isfinite(spots.values).any():
            picture = Picture(say(title), f"{say(caption)}: {_range(spots.values, unit, say)}.", frame)
            pictures.append(_with_dots(picture, spots, Scale.over(spots.values, unit, palette)))
    return [*pictures, *_shifts(frame, chains, say)]


def footprints(lineages: Sequence[Lineage], say: Language) -> Picture | None:
    areas = [lineage.extent for lineage in lineages if lineage.extent]
    boxes = [(area.west, area.south, area.west + area.width, area.north) for area in areas]
    if (bounds := enclosing(boxes)) is None:
        return None
    frame = Frame(bounds, geographic=True)
    outlines = "".join(_box(frame, box) for box in boxes)
    return Picture(say("Footprints"), say("Each output's box of longitude and latitude."), frame, areas=outlines)


def _box(frame: Frame, bounds: Bounds) -> str:
    left, top, width, height = frame.rectangle(bounds)
    return f"M{left:.1f} {top:.1f}h{max(width, 1):.1f}v{max(height, 1):.1f}h{-max(width, 1):.1f}z"


def _overview(frame: Frame, images: dict[str, Image], preview: Preview, say: Language) -> Picture | None:
    if relief := images.get("relief"):
        heights, scale = _thinned(relief), Scale.over(relief.values, "m", TERRAIN)
        _, _, width, height = frame.rectangle(relief.bounds)
        cell = (width / frame.scale / heights.shape[1], height / frame.scale / heights.shape[0])
        caption = say("The output's heights, lit from the north-west, with slopes exaggerated.")
        picture = Picture(say("Shaded relief"), caption, frame, scale=scale)
        return _with_image(picture, colours.shaded(heights, scale, cell), relief)
    if photo := images.get("photo"):
        picture = Picture(say("Image"), say("The output, reduced."), frame)
        return _with_image(picture, colours.photographed(_thinned(photo)), photo)
    points = preview.spots.get("points")
    if not preview.outlines and not (points and points.x.size):
        return None
    picture = Picture(say("Features"), say("A sample of the output."), frame, lines=_lines(frame, preview.outlines))
    if points is None:
        return picture
    if points.values is None or not np.isfinite(points.values).any():
        return _with_dots(picture, points, None)
    picture = replace(picture, caption=say("A sample of the output; points are coloured by height."))
    return _with_dots(picture, points, Scale.over(points.values, "m"))


def _thinned(image: Image) -> Floats:
    stride = math.ceil(max(image.values.shape[-2:]) / _MOST_PIXELS)
    return image.values[..., stride // 2 :: stride, stride // 2 :: stride].astype(float)


def _with_image(picture: Picture, png: str, image: Image) -> Picture:
    return replace(picture, image=png, image_box=picture.frame.rectangle(image.bounds))


def _range(values: Floats, unit: str, say: Language, errors: bool = False) -> str:
    decimals = 3 if unit == "m" else 1
    extremes = (float(np.nanmin(values)), float(np.nanmax(values)))
    low, high = (say.decimal(figure(extreme) if errors else number(extreme, decimals)) for extreme in extremes)
    if low == high:
        return say("{value} throughout", value=f"{low}\u00a0{unit}")
    return say("{values} in this sample", values=say("{low} to {high}", low=low, high=f"{high}\u00a0{unit}"))


def _with_dots(picture: Picture, spots: Spots, scale: Scale | None) -> Picture:
    x, y = picture.frame.place(spots.x, spots.y)
    values = spots.values if scale and spots.values is not None else np.zeros_like(x)
    shown = np.flatnonzero(np.isfinite(x + y))
    shown = shown[:: max(math.ceil(shown.size / _MOST_SPOTS), 1)]
    classes = np.rint(scale.share(values) * _SPOT_CLASSES) if scale else values
    classes = np.where(np.isfinite(values), classes, -1)
    dots: dict[str, str] = {}
    # The extremes are drawn last, so that they are not buried.
    for level in sorted(set(classes[shown].tolist()), key=lambda level: abs(level - _SPOT_CLASSES / 2)):
        colour = "#999999" if level < 0 else scale.hex(level / _SPOT_CLASSES) if scale else _INK
        chosen = shown[classes[shown] == level]
        pairs = zip(x[chosen].tolist(), y[chosen].tolist(), strict=True)
        dots[colour] = dots.get(colour, "") + "".join(f"M{left:.1f} {top:.1f}h0" for left, top in pairs)
    size = min(max(160 / math.sqrt(max(shown.size, 1)), 2.6), 8)
    return replace(picture, dots=dots, dot_size=size, scale=scale)


def _lines(frame: Frame, outlines: Sequence[Floats]) -> str:
    """Path data, with the vertices that fall on one half of a page unit merged."""
    outlines = [outline for outline in outlines if len(outline)]
    if not outlines:
        return ""
    vertices = np.concatenate(outlines)
    starts = np.zeros(len(vertices), dtype=bool)
    starts[np.cumsum([0, *map(len, outlines[:-1])])] = True
    placed = np.column_stack(frame.place(vertices[:, 0], vertices[:, 1]))
    finite = np.isfinite(placed[:, 0] + placed[:, 1])
    starts[1:] |= ~finite[:-1]
    placed, starts = placed[finite], starts[finite]
    ends = np.roll(starts, -1)
    for grain in (0.5, 1, 2, 4):
        cells = np.rint(placed / grain)
        kept = starts | ends | (cells != np.roll(cells, 1, axis=0)).any(axis=1)
        if kept.sum() <= _MOST_VERTICES:
            break
    rows = zip(starts[kept].tolist(), *placed[kept].T.tolist(), strict=True)
    return "".join(f"{'M' if start else ' '}{x:.1f} {y:.1f}" for start, x, y in rows)


def _shifts(frame: Frame, chains: Sequence[Chain], say: Language) -> Iterator[Picture]:
    chain = next((c for c in chains if any(step.moves_position for step in c.operations)), None)
    if chain is None or chain.target.horizontal != chains[0].target.horizontal:
        return
    _, _, width, height = frame.rectangle(frame.bounds)
    columns, rows = (max(round(side / _ARROW_SPACING), 1) for side in (width, height))
    shift = datum_shift(chain, frame.bounds, columns, rows)
    if shift is None or shift.largest < 5e-4:
        return
    mean = complex(shift.offsets.mean())
    caption = say(
        "The change of longitude and latitude from {source} to {target}, on the ground: on average {east} and {north}.",
        source=chain.source.horizontal.datum.name,
        target=chain.target.horizontal.datum.name,
        east=f"{say.number(abs(mean.real), 2)}\u00a0m " + (say("east") if mean.real >= 0 else say("west")),
        north=f"{say.number(abs(mean.imag), 2)}\u00a0m " + (say("north") if mean.imag >= 0 else say("south")),
    )
    caption += " " + say("Grid coordinates also change by the projection.")
    if any(isinstance(step.about.parameters.get("epoch"), str) for step in chain.operations):
        caption += " " + say("Each row moved at its own epoch; the arrows are for the reference epoch.")
    yield _arrows(say("Horizontal shift"), caption, frame, shift)
    variation = shift.about_mean()
    if (largest := variation.largest) >= 1e-3:
        caption = say("The shift minus its mean: up to {length}.", length=f"{say.number(largest, 3)}\u00a0m")
        caption += " " + say("Any change of ellipsoid is part of it, so it is not a change of distances.")
        yield _arrows(say("Variation of the shift"), caption, frame, variation)


def _arrows(title: str, caption: str, frame: Frame, shift: Shift) -> Picture:
    largest = shift.largest
    per_metre = 0.7 * _ARROW_SPACING / largest
    x, y = frame.place(shift.x, shift.y)
    vectors = shift.offsets.conj() * per_metre
    tails = x + 1j * y - vectors / 2
    key = round_below(largest)
    arrows = "".join(map(_arrow, tails.tolist(), vectors.tolist()))
    outline = _box(frame, frame.bounds)
    return Picture(title, caption, frame, areas=outline, arrows=arrows, arrow_key=Tick(key * per_metre, length(key)))


def _arrow(tail: complex, vector: complex) -> str:
    tip = tail + vector
    barb = -vector * min(5 / (abs(vector) or 1), 0.5)
    corners = (tail, tip, tip + barb * (1 + 0.45j), tip, tip + barb * (1 - 0.45j))
    return "M{} {}M{} {} {}".format(*(f"{corner.real:.1f} {corner.imag:.1f}" for corner in corners))
