"""Reading gravity stations, and fitting them once however many files of a batch need them."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ....transforms.area import Area, bounds_of
from ....transforms.errors import InputError, MelricaError
from ....transforms.gravity.formulas import bouguer_anomaly
from ....transforms.gravity.network import Network
from ....transforms.gravity.operations import GREATEST_ANOMALY
from ....transforms.points import Points
from ...plan import Part
from ...planning.inputs import check_readable
from ...spec.data import Input
from ..table import TablePoints, read_points

_INPUT_OPTION = re.compile(rf"\binput\.(?=({'|'.join(Input.model_fields)})\b)")
_fitting = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class Stations(Part):
    """A table of stations. It is small beside any raster, so the plan holds all of it."""

    path: Path
    table: TablePoints

    @classmethod
    def read(cls, source: Input) -> Stations:
        check_readable(source.path)
        table = read_points(source, needs=("z", "gravity"))
        points = table.points
        assert points.z is not None
        return cls(
            name=source.path.name.partition(".")[0],
            kind="table",
            crs=table.crs,
            bounds=bounds_of(points.x, points.y),
            z_range=(float(points.z.min()), float(points.z.max())) if points.z.size else None,
            has_heights=True,
            count=points.x.size,
            columns=frozenset({"gravity"}),
            path=source.path,
            table=table,
        )

    def fitted(self, geographic: Points, drop_blunders: bool) -> Network:
        """`geographic` is the table's points in longitude, latitude and metres above the sea."""
        assert geographic.z is not None
        columns = np.array([geographic.x, geographic.y, geographic.z, self.table.points.columns["gravity"]])
        self._refuse_the_impossible(columns)
        try:
            with _fitting:
                return _network(columns.tobytes(), drop_blunders)
        except InputError as error:
            raise InputError(f"{self.path}: {error.cause}", error.remedy) from error

    def _refuse_the_impossible(self, columns: np.ndarray) -> None:
        lost = ~np.isfinite(columns).all(axis=0) | (np.abs(columns[1]) > 90)
        if lost.any():
            raise InputError(
                f"{self.path}, line {self.table.lines[lost.argmax()]}: the station's position cannot be"
                " placed on the Earth.",
                "Correct its coordinates, or the stations' CRS.",
            )
        anomalies = bouguer_anomaly(*columns[1:])
        if anomalies.size and abs(typical := np.median(anomalies)) > GREATEST_ANOMALY:
            raise InputError(
                f"{self.path}: the stations' Bouguer anomaly comes to about {typical:.0f} mGal, which no"
                " place on Earth has.",
                "Check that x is the longitude and y the latitude, and the unit of the heights.",
            )


@lru_cache(maxsize=2)
def _network(columns: bytes, drop_blunders: bool) -> Network:
    lon, lat, height, gravity = np.frombuffer(columns).reshape(4, -1)
    return Network.of(lon, lat, height, gravity, drop_blunders)


def widened(area: Area, metres: float) -> Area:
    """A box that holds every place within `metres` of the area."""
    degrees = metres / 110_500
    south, north = max(area.south - degrees, -90), min(area.north + degrees, 90)
    sideways = degrees / np.cos(np.radians(max(abs(south), abs(north))))
    if area.width + 2 * sideways >= 360:
        return Area(-180, south, 180, north)
    west, east = ((edge + 180) % 360 - 180 for edge in (area.west - sideways, area.east + sideways))
    return Area(float(west), south, float(east), north)


def renamed(text: str, option: str) -> str:
    """The readers speak of `input.crs`, where the user wrote `stations.crs` or `dem.crs`."""
    return _INPUT_OPTION.sub(f"{option}.", text)


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Lay the errors of reading a step's own input at that option, and not at the pipeline's `input`."""
    try:
        yield
    except MelricaError as error:
        raise type(error)(renamed(error.cause, option), renamed(error.remedy, option)) from error
