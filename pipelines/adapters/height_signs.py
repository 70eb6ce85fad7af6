"""The signs that a field or a column holds heights: its name, or that it equals Z."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from melrica.transforms.area import Floats

SAMPLE = 500
"""How many features or rows are looked at."""
_NAMES = re.compile(
    r"((min|max|mean|med|avg|ort[h]?o\w*|ell?ips\w*|geo|spot|ground|contour|valor|point|pt|coord|pos) ?)?"
    r"(z|h|alt|elev|elev(ation|acao|acion)|altitud[e]?|altura|height|cota|quota|hoehe|hohe|contour)s?"
    r"( ?(\d|m|ft|min|max|mean|med|avg|ort[h]?o\w*|ell?ips\w*|msl|geo|val(ue|or)?|coord|terreno|topo?|base))*"
)
_SHARE = 0.9


def is_height_name(name: str) -> bool:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return _NAMES.fullmatch(" ".join(re.findall(r"[a-z0-9]+", letters[:40]))) is not None


def height_fields_setting(names: Sequence[str]) -> str:
    """A name that YAML would not read as plain text is put in quotes."""
    spelt = [name if re.fullmatch(r"[^\W\d]\w*", name) else "'{}'".format(name.replace("'", "''")) for name in names]
    value = spelt[0] if spelt == [names[0]] else f"[{', '.join(spelt)}]"
    return f"`input.height_fields: {value}`"


def numbers_in(texts: Sequence[str | None]) -> Floats:
    """NaN for a text that is no plain number."""
    tidy = [(text or "").strip().replace(",", ".") for text in texts]
    return np.array([float(text) if re.fullmatch(r"-?\d+(\.\d*)?", text) else np.nan for text in tidy])


def follows(values: Floats, ends: Sequence[Floats]) -> bool:
    """Zeros are no evidence: they fill unused fields, and stand for Z in flat drawings."""
    for z in ends:
        both = np.isfinite(values) & np.isfinite(z) & ((values != 0) | (z != 0))
        given = values[both]
        # A rounded copy counts too, where there are enough different values to rule out chance.
        tolerance = 0.51 if np.unique(given).size >= 3 else 0.01
        if given.any() and (np.abs(given - z[both]) <= tolerance).mean() >= _SHARE:
            return True
    return False
