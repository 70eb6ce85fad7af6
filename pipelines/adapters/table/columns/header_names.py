"""The English and Portuguese headers whose meaning is beyond doubt."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal

NORMAL_HEIGHT_COLUMNS = ("normal_height", "geopotential_number", "bouguer_anomaly")
GEOMETRY_PREFIX = "geometry_"
"""Sets a layer's geometry apart from fields that are called x, y or z already."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


LONGITUDES = _words("lon long lng longitude lambda λ")
LATITUDES = _words("lat latitude phi φ ϕ")
# A letter counts only beside its partner: N alone may be a geoid height or a serial number.
# M is the distance from the meridian, so it runs east; P, from its perpendicular, runs north.
PAIRS = (
    (LONGITUDES, LATITUDES),
    (_words("e east easting eastings este leste"), _words("n north northing northings norte")),
    (_words("m meridiana"), _words("p perpendicular")),
    (_words("x xcoord pointx"), _words("y ycoord pointy")),
)
ELLIPSOIDAL_HEIGHTS = _words(
    "ellipsoidalheight ellipsoidheight heightellipsoidal hellipsoidal hell helip hellip"
    " alturaelipsoidal altitudeelipsoidal altelipsoidal altitudegeometrica"
)
LEVELLED_HEIGHTS = _words(
    "orthometricheight heightorthometric hortho horto hort altitudeortometrica alturaortometrica"
    " altortometrica cotaortometrica heightsealevel normalheight altitudenormal"
)
_ELLIPSOIDAL_WORD = re.compile(r"ell?ip\w*|geometrica?")
_LEVELLED_WORD = re.compile(r"(?:orth?o|normal)\w*|msl|nmm")
SINGLES = {
    "z": _words("z h zcoord pointz height elevation elev altitude alt altura cota elevacao")
    | ELLIPSOIDAL_HEIGHTS
    | LEVELLED_HEIGHTS,
    "gravity": _words("g gobs grav gravity observedgravity obsgravity gravidade gravidadeobservada"),
    "epoch": _words("epoch epoca"),
    "vx": _words("vx velx"),
    "vy": _words("vy vely"),
    "vz": _words("vz velz"),
}
IDS = ("id", "pointid", "stationid", "point", "ponto", "station", "estacao", "vertice", "name", "nome")
"""In order of preference."""
SUMMARIES = _words("total totals totais totalgeral grandtotal subtotal sum soma average")

_KNOWN = frozenset().union(*(side for pair in PAIRS for side in pair), *SINGLES.values())
_OTHER_ANGLES = _words("rad radians radianos gon gons grados")
_UNITS = _OTHER_ANGLES | _words(
    "m metres meters metros deg degrees graus dd dms gms decimal mgal gal ms2 s2 s yr year ano a ft feet pes km cm mm"
)
_FILLERS = _words("coord coordinate coordenada de da do")


def words_of(header: str) -> list[str]:
    """The words of a header, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", header.replace("º", " ")).casefold()
    return re.findall(r"[^\W_]+", "".join(letter for letter in plain if not unicodedata.combining(letter)))


def key_of(header: str) -> str:
    """A header less its spelling and its unit: `Gravidade (mGal)` gives `gravidade`."""
    words = [word for word in words_of(header) if word not in _FILLERS]
    while len(words) > 1 and words[-1] in _UNITS and "".join(words) not in _KNOWN:
        words.pop()
    return "".join(words)


def kind_of_height(header: str) -> Literal["ellipsoidal", "levelled"] | None:
    key, words = key_of(header), words_of(header)
    if key in ELLIPSOIDAL_HEIGHTS or any(map(_ELLIPSOIDAL_WORD.fullmatch, words)):
        return "ellipsoidal"
    return "levelled" if key in LEVELLED_HEIGHTS or any(map(_LEVELLED_WORD.fullmatch, words)) else None


def contradicts(header: str, is_ellipsoidal: bool) -> bool:
    """Whether a header names the other kind of height."""
    return kind_of_height(header) == ("levelled" if is_ellipsoidal else "ellipsoidal")


def is_known(header: str) -> bool:
    return key_of(header) in _KNOWN


def is_unit(cell: str) -> bool:
    return all(word in _UNITS for word in words_of(cell))


def other_angular_unit(header: str) -> str | None:
    """The unit of angle that a header states after its name, if that is not the degree."""
    return next((word for word in words_of(header)[1:] if word in _OTHER_ANGLES), None)


def metres_per_unit(header: str) -> float | None:
    """The unit of length that a header states after its name, if it does."""
    lengths = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3} | dict.fromkeys(("ft", "feet", "pes"), 0.3048)
    return next((lengths[word] for word in reversed(words_of(header)[1:]) if word in lengths), None)
