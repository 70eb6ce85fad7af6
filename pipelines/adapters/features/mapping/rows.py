"""The rows that a mapping is applied to, with every field as text, and how a bad one is named."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.crs.reference import Horizontal
from melrica.transforms.errors import InputError, Key
from melrica.transforms.points import Mask

from ...vector.geometry.shapes import Shapes
from ...vector.model.layer import FeatureBatch

AS_READ = "\0as read"
"""Ends the name of a height field's copy that is not converted."""


@dataclass
class Rows:
    """`frame` is indexed by the features' ids in the input. Once they have moved, it is a GeoDataFrame."""

    frame: Any
    label: str
    horizontal: Horizontal | None = None
    shapes: Shapes | None = None
    """The frame's geometries as flat arrays."""
    local_ids: pa.Array | None = None
    gml_ids: pa.Array | None = None

    @classmethod
    def of(cls, batch: FeatureBatch, label: str) -> Rows:
        columns = {name: pd.arrays.ArrowExtensionArray(values) for name, values in batch.attributes.items()}
        return cls(pd.DataFrame(columns, index=batch.ids, copy=False), label)

    def __len__(self) -> int:
        return len(self.frame)

    def column(self, name: str) -> pa.Array:
        values = pa.array(self.frame[name])
        return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values

    def texts(self, name: str, as_read: bool = False) -> pa.Array:
        return as_texts(self.column(name + AS_READ if as_read and name + AS_READ in self.frame else name))

    def name(self, row: int) -> str:
        known = self.local_ids[row].as_py() if self.local_ids is not None else None
        return f"Feature {self.frame.index[row]} of {self.label}" + (f", whose localId is {known}," if known else "")

    def refusal(self, bad: Mask | int, fault: str, remedy: str, key: Key) -> InputError:
        """For the first of the bad rows. `fault` follows its name."""
        row = bad if isinstance(bad, int) else int(np.argmax(bad))
        return InputError(f"{self.name(row)} {fault}.", remedy, key)


def as_texts(values: pa.Array) -> pa.Array:
    """Null where there is no value: blank text and NaN are none. Numbers have no exponent, and 7.0 is 7."""
    if pa.types.is_floating(values.type):
        texts = pc.if_else(pc.is_nan(values), None, values).cast(pa.string())
        return mended(texts, r"e", lambda text: f"{Decimal(text):f}")
    texts = values.cast(pa.string())
    return pc.if_else(pc.or_(pc.utf8_is_space(texts), pc.equal(texts, "")), None, texts)


def mended(texts: pa.Array, pattern: str, mend: Callable[[str], str]) -> pa.Array:
    """The texts, with the few in which the pattern is found put through a function."""
    odd = pc.match_substring_regex(texts, pattern).fill_null(False)
    if not odd.true_count:
        return texts
    return pc.replace_with_mask(texts, odd, pa.array(map(mend, texts.filter(odd).to_pylist()), pa.string()))


def joined(*pieces: str | pa.Array) -> pa.Array:
    """Null where any piece is."""
    return pc.binary_join_element_wise(*pieces, "")


def mask(values: pa.Array) -> Mask:
    return np.asarray(values.fill_null(False).to_numpy(zero_copy_only=False))
