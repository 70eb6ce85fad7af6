"""The names that DGT and Portuguese technicians give to reference systems. The register has few of them.

People join the same few terms in any order, so a name is read as a set of terms.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from .epsg import words_of


class System(NamedTuple):
    """In `terms`, `a|b` asks for at least one of the two, and `a?` may be left out."""

    code: str
    name: str
    terms: str

    def goes_by(self, said: set[str]) -> bool:
        groups = [group.split("|") for group in self.terms.split() if not group.endswith("?")]
        return said <= set(re.findall(r"\w+", self.terms)) and all(said.intersection(group) for group in groups)


def _heights(code: int, place: str, terms: str) -> System:
    return System(f"EPSG:{code}", f"Datum altimétrico {place}", terms)


def _island(code: int, place: str, gauge: str, island: str) -> tuple[System, System]:
    """An island's name alone may be that of a geodetic datum, so it means heights only if it says so."""
    return _heights(code, place, f"{gauge} {island}? heights?"), _heights(code, place, f"{island}? heights")


# The codes are those of DGT's own lists, and Esri's where EPSG has none.
SYSTEMS = (
    System("EPSG:3763", "PT-TM06/ETRS89", "tm06 etrs89?"),
    System("EPSG:4258", "ETRS89, coordenadas geográficas", "etrs89 geographic?"),
    System("EPSG:4937", "ETRS89, coordenadas geográficas 3D", "etrs89 geographic? solid"),
    System("EPSG:4936", "ETRS89, coordenadas geocêntricas", "etrs89 geocentric"),
    System("EPSG:4274", "Datum 73, coordenadas geográficas", "d73 hayford? geographic?"),
    System("EPSG:27493", "Hayford-Gauss Datum 73", "d73? hayford? gauss|central modern?"),
    System("ESRI:102160", "Hayford-Gauss Datum 73, falsa origem", "d73 hayford? gauss? military|shifted"),
    System("EPSG:4207", "Datum Lisboa, coordenadas geográficas", "lisboa hayford? geographic?"),
    System("EPSG:5018", "Hayford-Gauss Datum Lisboa, ponto central", "lisboa? hayford? gauss|central|hga old? modern?"),
    System("EPSG:20790", "Hayford-Gauss Militar, Datum Lisboa", "lisboa? hayford? gauss|military|shifted|hga old?"),
    System("ESRI:102160", "Hayford-Gauss Datum 73, falsa origem", "hayford? gauss? shifted"),
    System("EPSG:4666", "Datum Lisboa 1890, coordenadas geográficas", "lisboa bessel geographic?"),
    System("EPSG:5017", "Bessel-Bonne, eixos para oeste e sul", "lisboa? bessel? bonne westward?"),
    System("ESRI:102163", "Bessel-Bonne, eixos para este e norte", "lisboa? bessel? bonne eastward?"),
    System("EPSG:25829", "ETRS89, UTM fuso 29", "etrs89? utm z29"),
    System("EPSG:32629", "WGS84, UTM fuso 29", "wgs84? utm z29"),
    System("EPSG:23029", "ED50, UTM fuso 29", "ed50? utm z29"),
    System("EPSG:27429", "Datum 73, UTM fuso 29", "d73 utm z29?"),
    System("EPSG:4230", "Datum Europeu 1950, coordenadas geográficas", "ed50 geographic?"),
    System("EPSG:4326", "WGS84, coordenadas geográficas", "wgs84 geographic"),
    System("EPSG:5013", "PTRA08, coordenadas geográficas", "ptra08 itrf93? geographic?"),
    System("EPSG:5012", "PTRA08, coordenadas geográficas 3D", "ptra08 itrf93? geographic? solid"),
    System("EPSG:5011", "PTRA08, coordenadas geocêntricas", "ptra08 itrf93? geocentric"),
    System("EPSG:5014", "PTRA08-UTM fuso 25", "ptra08|itrf93 utm z25? azores? west? flores?"),
    System("EPSG:5015", "PTRA08-UTM fuso 26", "ptra08|itrf93 utm z26? azores? middle? east? miguel? terceira?"),
    System("EPSG:5016", "PTRA08-UTM fuso 28", "ptra08|itrf93 utm z28? madeira? santo?"),
    System("EPSG:4182", "Datum Observatório, coordenadas geográficas", "observatory flores? geographic?"),
    System("EPSG:2188", "Datum Observatório, UTM fuso 25", "observatory flores? azores? west? utm z25?"),
    # Each of these three datums was adjusted again in 1995, and kept its name.
    System("EPSG:4183", "Datum Base SW 1948, coordenadas geográficas", "sw graciosa? y1948? geographic?"),
    System("EPSG:4665", "Datum Base SW 1995, coordenadas geográficas", "sw graciosa? y1995? geographic?"),
    System("EPSG:2189", "Datum Base SW 1948, UTM fuso 26", "sw|graciosa y1948? azores? middle? utm z26?"),
    System("EPSG:3063", "Datum Base SW 1995, UTM fuso 26", "sw|graciosa y1995? azores? middle? utm z26?"),
    System("EPSG:4184", "Datum S. Braz 1940, coordenadas geográficas", "braz miguel? y1940? geographic?"),
    System("EPSG:4664", "Datum S. Braz 1995, coordenadas geográficas", "braz miguel? y1995? geographic?"),
    System("EPSG:2190", "Datum S. Braz 1940, UTM fuso 26", "braz miguel? y1940? azores? east? utm z26?"),
    System("EPSG:3062", "Datum S. Braz 1995, UTM fuso 26", "braz miguel? y1995? azores? east? utm z26?"),
    System("EPSG:4615", "Datum Base SE 1936, coordenadas geográficas", "se|santo y1936? geographic?"),
    System("EPSG:4663", "Datum Base SE 1995, coordenadas geográficas", "se|santo y1995? geographic?"),
    System("EPSG:2942", "Datum Base SE 1936, UTM fuso 28", "se|santo y1936? madeira? utm z28?"),
    System("EPSG:3061", "Datum Base SE 1995, UTM fuso 28", "se|santo y1995? madeira? utm z28?"),
    _heights(5780, "de Cascais", "cascais|heights"),
    *_island(6178, "da Madeira (Funchal)", "funchal", "madeira"),
    *_island(6179, "do Porto Santo", "caisdavila", "santo"),
    *_island(6180, "de S. Jorge (Velas)", "velas", "jorge"),
    *_island(6181, "do Faial (Horta)", "horta", "faial"),
    *_island(6182, "do Pico (Madalena)", "madalena", "pico"),
    *_island(6183, "de Santa Cruz da Graciosa", "santacruz", "graciosa"),
    *_island(6184, "da Terceira (Angra do Heroísmo)", "angra", "terceira"),
    *_island(6185, "de Santa Cruz das Flores", "santacruz", "flores"),
    *_island(6186, "de Santa Maria (Vila do Porto)", "viladoporto", "maria"),
    *_island(6187, "de S. Miguel (Ponta Delgada)", "delgada", "miguel"),
    # Values from the chart datum are written upward too, and this CRS counts them downward.
    System("EPSG:10349", "Profundidades ao Zero Hidrográfico", "chart depths"),
)

# Tried in this order, on words without accents. Letters and digits are separate words.
_TERMS = {
    "tm06": r"(pt ?)?tm (20)?06",
    "etrs89": r"etrs (19)?89",
    "wgs84": r"wgs (19)?84",
    "ed50": r"(ed|europeu) (19)?50",
    "ptra08": r"ptra 08",
    "itrf93": r"itrf 93",
    "d73": r"(dt? )?(19)?73",
    "lisboa": r"lisboa( 1937)?|(dt?)?lx",
    "bessel": r"bessel|1890",
    "bonne": r"bonne",
    "westward": r"eixos para oeste e sul",
    "eastward": r"eixos para este e norte",
    "hayford": r"hayford",
    "gauss": r"gauss( krue?ger)?|s?hg",
    "military": r"militar(es)?|military|s?hgm",
    "shifted": r"falsa origem|origem ficticia|igeoe",
    "central": r"ponto central|ipcc|igp",
    "old": r"antigo",
    "hga": r"s?hga",
    "modern": r"moderno",
    "geographic": r"(geografic|geodesic)[ao]s?( 2 d)?",
    "solid": r"3 d",
    "geocentric": r"geocentric[ao]s?|cartesianas",
    "utm": r"utm",
    **{f"z{zone}": rf"{zone}( n| norte)?" for zone in (25, 26, 28, 29)},
    **{f"y{year}": str(year) for year in (1936, 1940, 1948, 1995)},
    "azores": r"acores",
    "west": r"ocidental",
    "middle": r"central",
    "east": r"oriental",
    "observatory": r"observatorio( meteorologico)?( 1939)?",
    "sw": r"base sw",
    "se": r"base se",
    "braz": r"(s|sao) bra[sz]",
    "heights": r"altimetric[ao]|altitudes?|cotas?|ortometricas?|maregrafo|nmm|nivel medio( do mar)?|vertical",
    "cascais": r"cascais( (19)?38)?|helmert (19)?38|geodpt 08",
    "funchal": r"funchal|pontinha",
    "viladoporto": r"vila do porto(?! santo)",
    "caisdavila": r"cais da vila",
    "santacruz": r"santa cruz",
    "angra": r"angra( do heroismo)?|figueirinha",
    "delgada": r"ponta delgada",
    "santo": r"porto santo",
    "miguel": r"(s|sao) miguel",
    "jorge": r"(s|sao) jorge",
    "maria": r"(sta|santa) maria",
    **{name: name for name in "madeira flores graciosa terceira faial pico velas horta madalena".split()},  # noqa: SIM905
    "chart": r"zero hidrografico|zh",
    "depths": r"profundidades?",
}
_FILLERS = r"datum|dt|sistema|coordenadas|projec?cao|fuso|zona|zone|grupo|arquipelago|ilha|cais|d[aeo]s?|ao|com|e"
_ELLIPSOIDAL = re.compile(r"((alt|altitudes?|alturas?|cotas?) )?elipsoida(l|is)")


def systems_called(name: str) -> list[System]:
    """Every system that the name can mean; none if it has a word that is not known here."""
    rest, said = " ".join(words_of(name)), set()
    for term, pattern in _TERMS.items():
        rest, count = re.subn(rf"\b(?:{pattern})\b", "", rest)
        said |= {term} if count else set()
    # Gauss-Krüger alone is no more Portugal's than Germany's.
    if "+" in name or said == {"gauss"} or re.sub(rf"\b(?:{_FILLERS})\b", "", rest).strip():
        return []
    return list({system.code: system for system in SYSTEMS if system.goes_by(said)}.values())


def means_ellipsoidal(name: str) -> bool:
    return bool(_ELLIPSOIDAL.fullmatch(" ".join(words_of(name))))
