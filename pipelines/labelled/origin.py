"""Where labelled data came from: the provenance in its `attrs`, and the proof that it is still what was made."""

from __future__ import annotations

import uuid
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from melrica.transforms.operation import Remark

from ..adapters.adapter import Adapter
from ..metadata.python_data import UNLISTED_INPUTS
from ..metadata.record_lineage import record, remark_entry
from ..metadata.source_files import entry_for, listed_name
from ..model.lineage import Lineage
from ..model.outcome import Outcome, Written
from ..model.plan import Draft, Plan
from ..planning.jobs import Job
from ..running.sources import Sources

ATTRIBUTE = "melrica_provenance"
_UNWRITTEN = Remark(
    "not-written",
    "This result was handed to Python, and not written. Its count is the plan's, the shares of error that only a whole "
    "run can work out are unknown, and warnings that depend on its values may be missing.",
)
_alive: weakref.WeakValueDictionary[str, Origin] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Loaded:
    """All that is needed to make the data again from its files."""

    job: Job
    adapter: Adapter
    draft: Draft
    sources: Sources


@dataclass(frozen=True)
class Traits:
    """What a layer has, and a frame has no place for."""

    name: str | None = None
    id_name: str | None = None
    height_fields: tuple[str, ...] = ()
    epoch: float | None = None


@dataclass(eq=False)
class Origin:
    """One call of `load` or of a `transform_*` function. `lineage` lacks the checksums, as no file was read for it."""

    lineage: Lineage
    parents: tuple[Origin, ...] = ()
    loaded: Loaded | None = None
    traits: Traits = Traits()
    seal: Callable[[Any], bool] = lambda data: False
    """Whether some data is provably just what the call returned."""
    heard: dict[Remark, None] = field(default_factory=dict)
    """The warnings that came as its values were computed in this process."""

    @classmethod
    def of(
        cls,
        plan: Plan,
        written: Written,
        complete: bool,
        parents: tuple[Origin, ...] = (),
        loaded: Loaded | None = None,
    ) -> Origin:
        """`complete` is whether `written` comes from the values, and not from the plan alone."""
        identifier = str(uuid.uuid4())
        lineage = record(
            replace(plan, history=(*plan.history, *(parent.lineage for parent in parents))),
            Outcome(parts=(written,)),
            identifier=identifier,
            fingerprint="",
            sources=[],
            outputs=[],
            measured=(None, None),
            remarks=[] if complete else [_UNWRITTEN],
        )
        inherited = {parent.lineage.identifier for parent in parents}
        own = {
            "history": [earlier for earlier in lineage.history if earlier.identifier not in inherited],
            "warnings": [remark for remark in lineage.warnings if remark.code != "no-extent"],
        }
        _alive[identifier] = origin = cls(lineage.model_copy(update=own), parents, loaded)
        return origin

    def provenance(self) -> Provenance:
        # The history of a mosaic can run to megabytes, and each task of a lazy result carries this text.
        names = {UNLISTED_INPUTS: self._input_names()[:10]} if self.loaded else {}
        brief = {"history": [], "statistics": self.lineage.statistics | names}
        return Provenance.of(self.lineage.model_copy(update=brief).model_dump_json(), self)

    def ancestry(self) -> Iterator[Origin]:
        yield self
        for parent in self.parents:
            yield from parent.ancestry()

    def vouches_for(self, data: Any) -> bool:
        return not any(origin._touched() for origin in self.ancestry()) and self.seal(data)

    def as_history(self, folder: Path) -> Lineage:
        """For an output in `folder`. Each file has its checksum, unless it may no longer be the one that was read."""
        lineage, touched = self.lineage, self._touched()
        remarks = list(self.heard)
        files = [file for file in self.loaded.sources.files if file.is_untouched()] if self.loaded else []
        unlisted = [name for name in self._input_names() if name in touched]
        if touched:
            message = f"{', '.join(touched[:5])} may have changed since `load`, so no checksum is recorded for it."
            remarks.append(Remark("input-changed", message, warning=True))
        return lineage.model_copy(
            update={
                "sources": [entry_for(f.path, f.role, listed_name(f.path, f.role, folder)) for f in files],
                "statistics": lineage.statistics | ({UNLISTED_INPUTS: unlisted} if unlisted else {}),
                "warnings": [*lineage.warnings, *map(remark_entry, remarks)],
                "history": [*lineage.history, *(parent.as_history(folder) for parent in self.parents)],
            }
        )

    def _touched(self) -> list[str]:
        return [file.path.name for file in self.loaded.sources.files if not file.is_untouched()] if self.loaded else []

    def _input_names(self) -> list[str]:
        return [file.path.name for file in self.loaded.sources.files if file.role == "input"] if self.loaded else []


class Provenance(str):
    """A lineage as JSON text, which any format can store. In the process that made it, it also leads to its origin."""

    origin: Origin | None = None

    @classmethod
    def of(cls, text: str, origin: Origin | None) -> Provenance:
        provenance = cls(text)
        provenance.origin = origin
        return provenance

    def __deepcopy__(self, memo: Any) -> Provenance:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _revived, (str(self),)


def _revived(text: str) -> Provenance:
    """Back from a worker."""
    return Provenance.of(text, _alive.get(text.partition('"identifier":"')[2].partition('"')[0]))


def origin_of(text: str) -> Origin | None:
    """Text that has been through a file, or comes from another process, still tells its history but proves nothing."""
    if origin := getattr(text, "origin", None):
        return origin
    try:
        return Origin(Lineage.model_validate_json(str(text)))
    except ValueError:
        return None
