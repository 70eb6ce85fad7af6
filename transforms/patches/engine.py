"""When to leave numpy for the compiled kernels. The two give the same bits, so only the time depends on it."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

WORTH_COMPILING = 2_000_000
"""Evaluations. numpy takes about as long over these as numba takes to load."""
_asked = 0


def compiled_for(count: int) -> Any:
    """The module of kernels, once this process has been asked for enough; until then, None."""
    global _asked
    # One large call is seldom alone, and where numba is loaded already the kernels cost little more.
    large = WORTH_COMPILING // (100 if "numba" in sys.modules else 20)
    _asked += count if count < large else WORTH_COMPILING
    return import_module(".kernels", __package__) if _asked >= WORTH_COMPILING else None
