"""The coordinate epoch: when a position in a frame that the ground moves in, such as an ITRF, was true."""

from __future__ import annotations

from collections.abc import Iterable

from melrica.transforms.chain import Link
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.methods.helmert import Helmert
from melrica.transforms.operation import Remark

from .step import Situation

EARLIEST, LATEST = 1900, 2200
_SAME_EPOCH = 0.0501
"""Years. It admits an epoch rounded to one decimal, which moves Europe by a millimetre."""


def settle_epoch(given: float | None, situation: Situation) -> tuple[float | None, list[Remark]]:
    """The epoch to evaluate a set at, from the step's word and the data's. None leaves it to each row."""
    known, part = situation.epoch, situation.part
    if "epoch" in part.columns:
        if given is None:
            return None, []
        message = f"`epoch: {given:g}` was used for every row, and the table's own epochs were not."
        return given, [Remark("epoch-overridden", message, warning=True)]
    if given is None:
        return part.epoch if known is None else known, []
    if known is None or abs(given - known) < _SAME_EPOCH:
        return given, []
    cause = f"The coordinates of {part.name} are at epoch {known:.7g}, but the step says `epoch: {given:.7g}`."
    if situation.override:
        return given, [Remark("epoch-overridden", f"{cause} The step's was used, as override_crs asks.", warning=True)]
    raise PipelineError(
        cause,
        "Remove `epoch`: `helmert` does not move positions from one epoch to another. If the file is wrong, give"
        " input.crs with `override_crs: true`.",
    )


def require_epoch(operation: Helmert, situation: Situation) -> None:
    if not operation.parameters.time_dependent:
        return
    if operation.epoch is None and "epoch" not in situation.part.columns:
        raise PipelineError(
            f"{operation.about.name} changes with time, by about 2.5 cm a year, and no epoch is given.",
            "Give the epoch of the observations, such as `epoch: 2024.5`. For a table, input.columns.epoch can name a"
            " column of epochs.",
        )
    if operation.epoch is not None and not EARLIEST <= operation.epoch <= LATEST:
        raise InputError(
            f"{situation.part.name} gives its epoch as {operation.epoch:g}, which is not a decimal year.",
            "Give the true epoch in the step, such as `epoch: 2024.5`. Also give input.crs, with `override_crs: true`.",
        )


def epoch_after(links: Iterable[Link], epoch: float | None) -> float | None:
    """A set that changes with time leaves positions at its epoch. A change to a static datum ends the epoch."""
    for link in links:
        if isinstance(link.operation, Helmert) and link.operation.parameters.time_dependent:
            epoch = link.operation.epoch
        datum = link.target.horizontal.datum
        if datum != link.source.horizontal.datum and not datum.is_dynamic:
            epoch = None
    return epoch
