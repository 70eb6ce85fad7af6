"""What a raster and its .aux.xml each say of its values. GDAL takes one of the two, and hides the other."""

from __future__ import annotations

import math
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from melrica.transforms.operation import Remark

from ...nodata import equal, spelt
from .addresses import open_bytes
from .gdal import CELLS_ONLY, open_dataset
from .units import is_stated, metres_in
from .vrt import parsed

_PLAIN_CODE = 9999


def hidden_by_auxiliary(dataset: Any, name: str, path: Path, band: int) -> tuple[float | None, list[Remark]]:
    """The nodata value that GDAL does not report, and a warning for each thing on which the two differ."""
    with open_bytes(f"{name}.aux.xml") as file:
        element = parsed(file.read()).find(f"PAMRasterBand[@band='{band}']") if file else None
    if element is None:
        return None, []
    with open_dataset(name, **CELLS_ONLY) if dataset.driver == "GTiff" else nullcontext(dataset) as bare:
        own, used = _statements(bare, band), _statements(dataset, band)
    hidden, remarks = None, []
    for tag, word in {"NoDataValue": "nodata value", "Scale": "scale", "Offset": "offset", "UnitType": "unit"}.items():
        first, second = own[tag], _value(element.findtext(tag))
        if first is None or second is None or _agree(first, second):
            continue
        if tag == "NoDataValue":
            hidden = float(second if _agree(first, used[tag]) else first)
            if not any(abs(float(void)) < _PLAIN_CODE for void in (first, second)):
                continue  # GDAL leaves the old value there when it copies to a format that has a fixed one.
            result = "Cells with either value became nodata"
        else:
            result = f"The {word} that was used is {_shown(used[tag])}"
        message = (
            f"{path.name} gives the {word} {_shown(first)}, but its .aux.xml gives {_shown(second)}. {result}."
            " Correct or remove the one that is wrong."
        )
        remarks.append(Remark("auxiliary-differs", message, warning=True))
    return hidden, remarks


def _statements(dataset: Any, band: int) -> dict[str, Any]:
    scale, offset, unit = (values[band - 1] for values in (dataset.scales, dataset.offsets, dataset.units))
    packed = (scale, offset) != (1, 0)
    return {
        "NoDataValue": dataset.nodatavals[band - 1],
        "Scale": scale if packed else None,
        "Offset": offset if packed else None,
        "UnitType": unit if unit and is_stated(unit) else None,
    }


def _value(text: str | None) -> float | str | None:
    with suppress(ValueError):
        return float(text or "")
    return text if text and metres_in(text) else None


def _agree(first: Any, second: Any) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return metres_in(str(first)) == metres_in(str(second))
    if second is None or math.isnan(first) or math.isnan(second):
        return str(first) == str(second)
    return math.isclose(first, second, rel_tol=1e-7) or bool(equal(np.array(first), second))


def _shown(value: float | str | None) -> str:
    return spelt(value) if isinstance(value, float) else str(value)
