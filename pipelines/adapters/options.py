"""Options that have no meaning for vectors or tables are refused, never ignored."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path

from melrica.transforms.errors import InputError, Key, PipelineError

from ..config.input_output import Input, Output

RASTER_OUTPUT = ("resolution", "bounds", "like", "resampling", "compress", "profile", "level", "tile_size")
TABLE_OUTPUT = ("columns", "decimals", "encoding")


class AbsentHeightField(InputError):
    """A file lacks the field `name`, which in a batch another may have."""

    def __init__(self, cause: str, remedy: str = "", key: Key = (), name: str = "") -> None:
        super().__init__(cause, remedy, key)
        self.name = name


def refuse_options(
    block: Input | Output, options: Iterable[str], path: Path, holds: str, remedy: str = "Remove it."
) -> None:
    name = "input" if isinstance(block, Input) else "output"
    for option in options:
        if (value := getattr(block, option)) is not None and value is not False:
            raise PipelineError(
                f"{name}.{option} does not apply to {path}, which holds {holds}.", remedy, (name, option)
            )


def refuse_other_options(block: Input | Output, known: Collection[str], path: Path, holds: str) -> None:
    """For data that takes few options, so that one which is added later is refused too."""
    fields = type(block).model_fields
    given = [name for name, field in fields.items() if name not in known and getattr(block, name) != field.default]
    refuse_options(block, given, path, holds)
