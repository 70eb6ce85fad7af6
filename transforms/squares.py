"""Sums of squared errors that come to the same bits however the data was cut up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .area import Floats

# Whole numbers add exactly in any order. A variance is held as whole 2⁻⁴⁰ m², a micrometre squared.
_UNIT = 2**40
_GREATEST = 1e12
_BATCH = 2**20


@dataclass
class Squares:
    """For each share of the error, by name: how many variances were added, and their sum. Both are JSON."""

    counts: Counter[str] = field(default_factory=Counter)
    sums: Counter[str] = field(default_factory=Counter)

    def count(self, name: str, variances: Floats) -> None:
        """In square metres. A NaN is a point with no height."""
        known = np.minimum(variances[~np.isnan(variances)], _GREATEST)
        self.counts[name] += known.size
        for start in range(0, known.size, _BATCH):
            fraction, whole = np.modf(known[start : start + _BATCH])
            self.sums[name] += int(whole.sum(dtype=np.int64)) * _UNIT + int(
                np.rint(fraction * _UNIT).sum(dtype=np.int64)
            )

    def add(self, other: Squares) -> None:
        self.counts.update(other.counts)
        self.sums.update(other.sums)

    @classmethod
    def merged(cls, parts: Iterable[Squares]) -> Squares:
        whole = cls()
        for part in parts:
            whole.add(part)
        return whole

    def rms(self) -> dict[str, float]:
        return {name: (self.sums[name] / (count * _UNIT)) ** 0.5 for name, count in self.counts.items() if count}
