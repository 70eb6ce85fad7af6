"""A mapping to INSPIRE's feature types, as the plan shows it and the lineage keeps it."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict

MAPPING = "feature_mapping"
"""Its key in a lineage's `statistics`."""


class MappedProperty(BaseModel):
    """Either `source` says what fills it, or `void` why nothing does. `filled` counts the features with a value."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    name: str
    source: str | None = None
    void: str | None = None
    filled: int | None = None


class MappedType(BaseModel):
    """One item of `output.features`. `count` is of the features, after any were merged or split."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    layer: str
    type: str
    namespace: str
    theme: str | None
    topic: str | None
    where: str | None
    merge: bool
    count: int
    properties: tuple[MappedProperty, ...]

    @property
    def voids(self) -> dict[str, list[str]]:
        """The properties that are void in every feature, by their reason."""
        reasons = dict.fromkeys(item.void for item in self.properties if item.void)
        return {reason: [item.name for item in self.properties if item.void == reason] for reason in reasons}
