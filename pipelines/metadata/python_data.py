"""How a lineage tells of an input that was handed over in Python, and of changes that Melrica did not see."""

from __future__ import annotations

from dataclasses import dataclass

from melrica.transforms.operation import Accuracy

from ..model.lineage import Share, StepEntry
from ..model.plan import Dataset, Plan

CHANGES = "changes made in Python"
CHANGE_STEP = "Changes made in Python"
CHANGE_METHOD = "Not known, as the data may have been changed outside Melrica"
UNLISTED_INPUTS = "unlisted_inputs"
"""The key in `statistics` for the names of input files whose checksums are not known."""


@dataclass(frozen=True, kw_only=True)
class PythonData(Dataset):
    may_be_changed: bool
    """Whether it has a history that may no longer be the whole story."""


def change_shares(plan: Plan) -> list[Share]:
    return [Share(kind="source", name=CHANGES, rmse=None)] * _may_be_changed(plan)


def change_steps(plan: Plan) -> list[StepEntry]:
    if not _may_be_changed(plan):
        return []
    earlier = (layer.crs.label for lineage in plan.history for layer in lineage.layers if layer.crs)
    step = StepEntry(
        step="python",
        name=CHANGE_STEP,
        code=None,
        method=CHANGE_METHOD,
        publisher="user",
        official=False,
        source=", ".join(dict.fromkeys(earlier)),
        target=", ".join(dict.fromkeys(chain.source.label for chain in plan.chains)),
        parameters={},
        accuracy=Accuracy(),
        area=None,
        files={},
        layers=[route.part.name for route in plan.routes],
    )
    return [step]


def _may_be_changed(plan: Plan) -> bool:
    return isinstance(plan.dataset, PythonData) and plan.dataset.may_be_changed
