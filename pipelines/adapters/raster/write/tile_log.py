"""`OUT.tiles.json`: what went into each tile and what was learnt of it, so that a later run need not make it again."""

from __future__ import annotations

import base64
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from melrica.transforms.points import Limit
from melrica.transforms.squares import Squares

from ...nodata import Survey
from ..geobox import Window
from ..warp.statistics import BlockStatistics, Patch


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")


class _Patch(_Stored):
    """A tile's part of one thumbnail. `values` is rows of little-endian float32, deflated, in base 64."""

    top: int
    left: int
    columns: int
    values: str

    @classmethod
    def joining(cls, patches: Sequence[Patch]) -> _Patch:
        top, left = min(patch[1] for patch in patches), min(patch[2] for patch in patches)
        rows = max(row + values.shape[0] for _, row, _, values in patches) - top
        columns = max(column + values.shape[1] for _, _, column, values in patches) - left
        whole = np.full((rows, columns), np.nan, "<f4")
        for _, row, column, values in patches:
            whole[row - top :, column - left :][: values.shape[0], : values.shape[1]] = values
        packed = base64.b64encode(zlib.compress(whole.tobytes(), 1)).decode()
        return cls(top=top, left=left, columns=columns, values=packed)

    def named(self, name: str) -> Patch:
        values = np.frombuffer(zlib.decompress(base64.b64decode(self.values)), "<f4")
        return name, self.top, self.left, values.reshape(-1, self.columns)


class TileRecord(_Stored):
    """`key` is a digest of all that went into the tile. The rest is its `BlockStatistics`."""

    name: str
    key: str
    reach: Window | None
    examined: int
    valid: int
    least: float
    greatest: float
    tally: list[tuple[Limit, int]]
    samples: dict[int, Squares]
    survey: Survey
    patches: dict[str, _Patch]

    @classmethod
    def of(cls, name: str, key: str, found: BlockStatistics) -> TileRecord:
        names = sorted({patch[0] for patch in found.patches})
        patches = {name: _Patch.joining([patch for patch in found.patches if patch[0] == name]) for name in names}
        own = {"name": name, "key": key, "tally": list(found.tally.items()), "patches": patches}
        return cls(**(vars(found) | own))

    def statistics(self) -> BlockStatistics:
        shared = {name: value for name, value in self if name not in ("name", "key", "tally", "patches")}
        patches = [patch.named(name) for name, patch in self.patches.items()]
        return BlockStatistics(**shared, tally=Counter(dict(self.tally)), patches=patches)


class _Log(_Stored):
    format: Literal["melrica-tiles"] = "melrica-tiles"
    version: Literal[1] = 1
    tiles: list[TileRecord]


def write_log(path: Path, records: list[TileRecord]) -> None:
    path.write_text(_Log(tiles=records).model_dump_json() + "\n", "utf-8")


def read_log(path: Path) -> dict[str, TileRecord]:
    """By tile. Empty for a log that is absent, cut short or of another version: its tiles are then made again."""
    try:
        return {record.name: record for record in _Log.model_validate_json(path.read_bytes()).tiles}
    except (OSError, ValidationError):
        return {}
