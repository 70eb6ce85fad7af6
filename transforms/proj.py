"""Running explicit PROJ pipelines. Nothing here lets PROJ choose an operation or use the network."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from pyproj import Transformer

from .area import Floats

_TO_RADIANS = "+proj=unitconvert +xy_in=deg +xy_out=rad"


def pipeline(*steps: str) -> str:
    """pyproj itself turns degrees to radians and back at either end, and faster than a step does."""
    needed = steps[1:] if steps[0] == _TO_RADIANS else steps
    return needed[0] if len(needed) == 1 else " +step ".join(("+proj=pipeline", *needed))


@lru_cache(maxsize=256)
def _transformer(definition: str) -> Transformer:
    return Transformer.from_pipeline(definition)


def evaluate(definition: str, *axes: Floats, inverse: bool = False) -> tuple[Floats, ...]:
    """Run a pipeline on two, three or four arrays. A point that PROJ cannot compute becomes NaN."""
    # pyproj takes an array of one element for a scalar, so a lone point goes in twice.
    size = axes[0].size
    copies = [np.array(np.tile(axis, 2) if size == 1 else axis, dtype=np.float64) for axis in axes]
    direction = "INVERSE" if inverse else "FORWARD"
    results = _transformer(definition).transform(*copies, direction=direction, inplace=True)  # type: ignore[call-overload]
    for result in results:
        result[np.isinf(result)] = np.nan
    return tuple(result[:size] for result in results)


Mapping = Callable[..., tuple[Floats, ...]]


def corrected_inverse(forward: Mapping, rough_inverse: Mapping, *wanted: Floats) -> tuple[Floats, ...]:
    """Invert `forward` to well under a micrometre, given an inverse that misses by centimetres.

    The rough inverse's miss is smooth, so the miss of one round trip beside the answer cancels it.
    """
    guess = rough_inverse(*wanted)
    echo = rough_inverse(*forward(*guess))
    misses = [first - second for first, second in zip(guess, echo, strict=True)]
    # A round trip can come back on the other side of the antimeridian.
    misses[0] -= 360 * np.rint(misses[0] / 360)
    return tuple(first + np.nan_to_num(miss) for first, miss in zip(guess, misses, strict=True))
