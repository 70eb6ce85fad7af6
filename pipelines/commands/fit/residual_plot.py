"""The residuals of a fit as an SVG: a map of arrows for positions and, beside it, one of bars for heights."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from lxml import etree

from melrica.pipelines.config.helmert_parameters import Fit, Residual
from melrica.pipelines.metadata.report.frame import round_below
from melrica.transforms.area import Floats

_NAMESPACE = "http://www.w3.org/2000/svg"
_PANEL, _GAP, _TOP, _BOTTOM, _INSET = 480, 20, 84, 60, 56
_LONGEST_ARROW = 50
_MOST_LABELS = 40
_METRES_PER_DEGREE = 111_200
# Told apart by those who confuse red and green, too.
_COLOURS = {"used": "#0072b2", "outlier": "#d55e00", "left out": "#777777"}
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def residual_plot(title: str, fit: Fit, lon: Floats, lat: Floats) -> bytes:
    panels = {"East and north": [(r.east, r.north) for r in fit.residuals]}
    if fit.heights == "ellipsoidal":
        panels["Up"] = [(0.0, r.up or 0.0) for r in fit.residuals]
    width, height = max(2 * _PANEL + 3 * _GAP if len(panels) > 1 else 0, 640), _TOP + _PANEL + _BOTTOM
    svg = etree.Element(f"{{{_NAMESPACE}}}svg", nsmap={None: _NAMESPACE})
    svg.attrib.update({"viewBox": f"0 0 {width} {height}", "font-family": "sans-serif", "font-size": "12"})
    _add(svg, "title", f"Residuals: {title}")
    _add(svg, "rect", width=width, height=height, fill="white")
    _add(svg, "text", title, x=_GAP, y=26, font_size=16, font_weight="bold")
    summary = f"Residuals, given less computed. {fit.parameters} parameters from {fit.points_used} points."
    _add(svg, "text", summary, x=_GAP, y=46)
    places, metres_per_pixel = _places(lon, lat)
    size = _PANEL if len(panels) > 1 else width - 2 * _GAP
    for number, (name, arrows) in enumerate(panels.items()):
        panel = _add(svg, "g", transform=f"translate({_GAP + number * (_PANEL + _GAP)} {_TOP})")
        rms = fit.rms.vertical if number else fit.rms.horizontal
        _add(panel, "text", f"{name}: RMS {rms:.3f} m", y=-8, font_weight="bold")
        _add(panel, "rect", width=size, height=_PANEL, fill="#fafafa", stroke="#bbbbbb")
        _draw(panel, fit, places + np.array([size, _PANEL]) / 2, np.array(arrows))
        distance = round_below(100 * metres_per_pixel)
        _scale_bar(panel, 220, distance / metres_per_pixel, f"{distance / 1000:g} km on the map")
    for number, (state, colour) in enumerate(_COLOURS.items()):
        _add(svg, "circle", cx=_GAP + 4 + 80 * number, cy=height - 16, r=4, fill=colour)
        _add(svg, "text", state, x=_GAP + 13 + 80 * number, y=height - 12)
    return etree.tostring(svg, xml_declaration=True, encoding="utf-8", pretty_print=True)


def _places(lon: Floats, lat: Floats) -> tuple[Floats, float]:
    """Pixels from a panel's centre, north up, and the map's scale."""
    east = ((lon - lon[0] + 180) % 360 - 180) * math.cos(math.radians(lat.mean()))
    metres = np.stack([east, -lat], axis=1) * _METRES_PER_DEGREE
    metres -= (metres.min(axis=0) + metres.max(axis=0)) / 2
    metres_per_pixel = max(float(np.ptp(metres, axis=0).max()), 1.0) / (_PANEL - 2 * _INSET)
    return metres / metres_per_pixel, metres_per_pixel


def _draw(panel: etree._Element, fit: Fit, places: Floats, arrows: Floats) -> None:
    longest = max(float(np.hypot(*arrows.T).max()), 0.001)
    pixels = _LONGEST_ARROW / longest
    outliers = set(fit.outliers)
    for residual, (x, y), (east, north) in zip(fit.residuals, places, arrows * pixels, strict=True):
        flagged = residual.id in outliers
        colour = _COLOURS["outlier" if flagged else "used" if residual.used else "left out"]
        point = _add(panel, "g", fill=colour, stroke=colour)
        _add(point, "title", _caption(residual))
        _add(point, "circle", cx=x, cy=y, r=2.5, fill=colour if residual.used else "white")
        _add(point, "path", d=_arrow(x, y, east, -north), fill="none", stroke_width=1.5)
        if flagged or len(places) <= _MOST_LABELS:
            # On the side that the arrow leaves free.
            side, anchor = (-6, "end") if east > 0 else (6, "start")
            _add(point, "text", residual.id, x=x + side, y=y + 4, text_anchor=anchor, stroke="none", font_size=10)
    sample = round_below(longest)
    _scale_bar(panel, 0, sample * pixels, f"{sample:g} m of residual")


def _arrow(x: float, y: float, right: float, down: float) -> str:
    tip = complex(x + right, y + down)
    length = math.hypot(right, down)
    barbs: Sequence[complex] = ()
    if length > 6:
        barbs = [tip - complex(right, down) / length * complex(5, side) for side in (2.5, -2.5)]
    return " ".join(f"M{end.real:.1f} {end.imag:.1f}L{tip.real:.1f} {tip.imag:.1f}" for end in (complex(x, y), *barbs))


def _caption(residual: Residual) -> str:
    up = "" if residual.up is None else f", up {residual.up:+.3f}"
    return f"{residual.id}: east {residual.east:+.3f}, north {residual.north:+.3f}{up} m"


def _scale_bar(panel: etree._Element, x: float, length: float, label: str) -> None:
    _add(panel, "path", d=f"M{x + 1} {_PANEL + 13}v6h{length:.1f}v-6", fill="none", stroke="black")
    _add(panel, "text", label, x=x + length + 8, y=_PANEL + 21)


def _add(parent: etree._Element, tag: str, text: str | None = None, **attributes: object) -> etree._Element:
    element = etree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}")
    for name, value in attributes.items():
        element.set(name.replace("_", "-"), f"{value:.1f}" if isinstance(value, float) else str(value))
    element.text = text and _NOT_XML.sub("\ufffd", text)
    return element
