"""An item of `output.features`. What its properties may be depends on the type, so the plan checks those."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from .base import Block, FilePath


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class FeatureMapping(Block):
    """One layer, or some of its rows, as features of one INSPIRE type."""

    type: str
    """Such as SpotElevation or AdministrativeUnit."""
    layer: Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name, str | int)] | None = (
        None
    )
    """It may be left out where there is only one."""
    where: dict[str, Any] = Field(default_factory=dict)
    """Take only the rows in which each of these fields has one of its listed values, or none of those under `not`."""
    merge: bool = False
    """Rows with one inspireId become one feature."""
    properties: Annotated[dict[str, Any], BeforeValidator(lambda block: {} if block is None else block)] = Field(
        default_factory=dict
    )
    """Each is a constant, or a block with `field`, `text`, `geometry` or `void`."""


def _some(items: tuple[FeatureMapping, ...]) -> tuple[FeatureMapping, ...]:
    if not items:
        raise ValueError("At least one item is needed here, with a `type` and its `properties`")
    return items


Mappings = Annotated[tuple[FeatureMapping, ...], AfterValidator(_some)]
Files = Annotated[tuple[FilePath, ...], BeforeValidator(_listed, str | list[str])]
