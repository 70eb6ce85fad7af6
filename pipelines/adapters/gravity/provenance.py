"""What the plan and the lineage say about normal heights and the stations behind them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from melrica.transforms.figures import figure
from melrica.transforms.gravity import formulas
from melrica.transforms.gravity.formulas import Method
from melrica.transforms.gravity.operations import SERIES_ERROR
from melrica.transforms.operation import Accuracy, Provenance, Remark

if TYPE_CHECKING:
    from melrica.transforms.gravity.field import Validation
    from melrica.transforms.gravity.network import Network

    from .stations import Stations

TERRAIN = "Orthometric heights interpolated between the stations"
_NAMED_BLUNDERS = 5
_REPEATS_AGREE_MGAL = 1.0
_LOWEST_LAND = -440.0
_CONSTANTS = {"normal_field": "GRS80", "bouguer_gradient_mgal_per_m": formulas.BOUGUER_GRADIENT}

METHODS: dict[Method, Provenance] = {
    "rigorous": Provenance(
        name="Normal heights from gravity",
        method="H* = C / mean normal gravity, with Helmert's C = H·(g + 0.0424·H)",
        publisher="Heiskanen and Moritz (1967)",
        parameters={"method": "rigorous", **_CONSTANTS},
        accuracy=Accuracy(0.0, SERIES_ERROR),
        official=False,
    ),
    "nicacio2018": Provenance(
        name="Normal heights as in Nicacio et al. (2018)",
        method="H* = H·(1 − Bouguer anomaly / mean normal gravity), iterated",
        publisher="Nicacio, Carrión, de Freitas and Dalazoana (2018)",
        parameters={"method": "nicacio2018", **_CONSTANTS},
        accuracy=Accuracy(0.0, None),
        official=False,
        remarks=(
            Remark(
                "nicacio2018-sign",
                "The method nicacio2018 applies the separation with the opposite sign to the definition of"
                " normal height, so its heights are wrong by twice the separation: over a metre in high"
                " mountains. Use it only to compare with the published table.",
                warning=True,
            ),
        ),
    ),
}


def interpolated(
    method: Method, stations: Stations, network: Network, max_distance: float, height: float | None = None
) -> Provenance:
    """The method with its anomaly from stations. `height` is the data's, where it may top the stations'."""
    about, validation = METHODS[method], network.validation
    height = max(height or 0.0, float(np.sqrt(np.mean(network.heights**2))))
    error = significant(float(formulas.separation_error(height, validation.rms)))
    parameters = {
        **about.parameters,
        "stations": len(network.used),
        "median_spacing_m": round(network.spacing, 1),
        "max_distance_m": max_distance,
        "covariance": validation.covariance.described("mgal"),
        "cross_validation": {**scores(validation, "mgal"), "separation_rms_m": error, "at_height_m": round(height)},
        "suspected_blunders": _blunders(stations, network),
        "blunders_dropped": _dropped(network),
    }
    message = (
        f"Cross-validation, leaving out each of {len(network.used):,} stations in turn, predicts the Bouguer"
        f" anomaly to {figure(validation.rms)} mGal RMS: {figure(error * 1000)} mm of height at {height:,.0f} m."
        " Far from the stations it is worse, so the budget takes the standard errors of what is written."
    )
    floor = about.accuracy.vertical
    return replace(
        about,
        method=f"{about.method}; the Bouguer anomaly by local least-squares collocation",
        parameters=parameters,
        accuracy=Accuracy(0.0, floor and round(float(np.hypot(floor, error)), 4)),
        remarks=(*about.remarks, Remark("cross-validation", message), *_remarks(stations, network)),
    )


def scores(validation: Validation, unit: str) -> dict[str, Any]:
    return {
        "scheme": "leave one out",
        f"rms_{unit}": significant(validation.rms),
        "standard_error_factor": significant(validation.field_scale),
    }


def significant(value: float) -> float:
    return float(f"{value:.4g}")


def sea_floor(lowest: float, what: str, remedy: str) -> Iterator[Remark]:
    if lowest < _LOWEST_LAND:
        message = f"{what} reach down to {lowest:,.0f} m, lower than any land, and the formulas ignore water. {remedy}"
        yield Remark("sea-floor", message, warning=True)


def _dropped(network: Network) -> bool:
    return len(network.used) <= int(network.station_of.max())


def _blunders(stations: Stations, network: Network) -> list[dict[str, Any]]:
    table = stations.table
    return [
        {
            "id": table.ids[row],
            "line": int(table.lines[row]),
            "x": float(table.points.x[row]),
            "y": float(table.points.y[row]),
            "residual_mgal": round(blunder.residual, 2),
            "standard_error_mgal": round(blunder.standard_error, 2),
        }
        for blunder in network.blunders
        for row in np.flatnonzero(network.station_of == blunder.station)
    ]


def _named(blunder: dict[str, Any]) -> str:
    name = "" if blunder["id"] == str(blunder["line"]) else f"{blunder['id']} at "
    return f"{name}line {blunder['line']} ({blunder['residual_mgal']:+.1f} mGal)"


def _remarks(stations: Stations, network: Network) -> Iterator[Remark]:
    name = stations.path.name
    if merged := len(network.station_of) - 1 - int(network.station_of.max()):
        station, spread = network.widest_repeat
        lines = stations.table.lines[network.station_of == station]
        message = (
            f"{merged:,} row(s) of {name} repeat another's position, and were merged with it by their mean."
            f" The anomalies at one position differ by up to {spread:.2f} mGal (first at line {lines[0]})."
        )
        yield Remark("repeated-positions", message, warning=spread > _REPEATS_AGREE_MGAL, count=merged)
    if blunders := _blunders(stations, network):
        worst = ", ".join(map(_named, blunders[:_NAMED_BLUNDERS]))
        fate = "were left out" if _dropped(network) else "were kept (`blunders: drop` leaves them out)"
        rest = " The lineage lists them all." if len(blunders) > _NAMED_BLUNDERS else ""
        message = f"{len(blunders):,} suspected blunder(s) in {name} {fate}: {worst}.{rest}"
        yield Remark("suspected-blunders", message, warning=True, count=len(blunders))
    remedy = "Leave marine stations out with min_height."
    yield from sea_floor(float(network.heights.min()), f"The heights in {name}", remedy)
