"""Reading gravity stations, and fitting them once however many files of a batch need them."""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import check_readable
from melrica.pipelines.model.plan import Part
from melrica.transforms.area import Area, bounds_of
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.gravity.formulas import bouguer_anomaly
from melrica.transforms.gravity.network import Network
from melrica.transforms.gravity.operations import GREATEST_ANOMALY
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask, Points

from ..table.read_points import TablePoints, read_points

_ONLY_FOR_RASTERS = ("band", "mosaic", "values")
_fitting = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class Stations(Part):
    """A table of stations. It is small beside any raster, so the plan holds all of it."""

    path: Path
    table: TablePoints

    @classmethod
    def read(cls, source: Input) -> Stations:
        check_readable(source.path)
        for option in _ONLY_FOR_RASTERS:
            if getattr(source, option) not in (None, False):
                cause = f"input.{option} has no meaning for a table of stations such as {source.path.name}."
                raise PipelineError(cause, "Remove it.", ("input", option))
        table = _above(read_points(source, needs=("z", "gravity")), source)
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

    @property
    def skipped(self) -> dict[str, Any]:
        """For the lineage."""
        return {"skipped_rows": list(self.table.skipped)} if self.table.skipped else {}

    def only(self, rows: Mask) -> Stations:
        return replace(self, table=_only(self.table, rows))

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


def _only(table: TablePoints, rows: Mask) -> TablePoints:
    points = table.points
    assert points.z is not None
    columns = {name: values[rows] for name, values in points.columns.items()}
    points = Points(points.x[rows], points.y[rows], points.z[rows], columns)
    return replace(table, points=points, ids=tuple(compress(table.ids, rows)), lines=table.lines[rows])


def _above(table: TablePoints, source: Input) -> TablePoints:
    if source.min_height is None or table.points.z is None:
        return table
    low = table.points.z < source.min_height
    message = f"{low.sum():,} station(s) below {source.min_height:g} were left out, as input.min_height asks."
    remarks = (*table.remarks, Remark("min-height", message, count=int(low.sum())))
    return replace(_only(table, ~low), remarks=remarks)


@lru_cache(maxsize=2)
def _network(columns: bytes, drop_blunders: bool) -> Network:
    lon, lat, height, gravity = np.frombuffer(columns).reshape(4, -1)
    return Network.of(lon, lat, height, gravity, drop_blunders)


def refuse_out_of_reach(name: str, area: Area | None, stations: Stations, geographic: Points, reach: float) -> None:
    """Where the boxes around the data and the stations already show it."""
    around = Area.around(geographic.x, geographic.y)
    if around and area and not _widened(around, reach).intersects(area):
        raise InputError(
            f"No part of {name} lies within {reach:g} m (max_distance) of a gravity station: it is at {area},"
            f" and the stations of {stations.path.name} are at {around}.",
            "Check the CRS of both, or raise max_distance.",
        )


def _widened(area: Area, metres: float) -> Area:
    """A box that holds every place within `metres` of the area."""
    degrees = metres / 110_500
    south, north = max(area.south - degrees, -90), min(area.north + degrees, 90)
    sideways = degrees / np.cos(np.radians(max(abs(south), abs(north))))
    if area.width + 2 * sideways >= 360:
        return Area(-180, south, 180, north)
    west, east = ((edge + 180) % 360 - 180 for edge in (area.west - sideways, area.east + sideways))
    return Area(float(west), south, float(east), north)
