"""How an accuracy is printed."""

from __future__ import annotations

from decimal import Decimal


def figure(value: float, limit: float | None = None) -> str:
    """Two significant digits, as no estimate of an error has more. One that came with a single digit keeps it.

    Beside a `limit`, it gets as many as it takes to show on which side of that it lies.
    """
    digits = 1 if float(f"{value:.0e}") == value or abs(value) < 0.001 else 2
    while True:
        rounded = f"{value:.{digits - 1}e}"
        if limit is None or (float(rounded) > limit) == (value > limit):
            return f"{Decimal(rounded):f}"
        digits += 1
