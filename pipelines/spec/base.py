"""The types that every block of a pipeline file is made of."""

from __future__ import annotations

import os
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
)


class Block(BaseModel):
    """A mapping in a pipeline file: immutable, and strict about unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


def resolve_path(value: Any, info: ValidationInfo) -> Any:
    """Make a path absolute, from the folder of the file that gives it (`folder` in the context)."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value)
    if not text.strip():
        raise ValueError("the path is empty")
    if "://" in text or text.startswith("/vsi"):
        raise ValueError("a run never uses the network; download the file and give its local path")
    if os.name != "nt":
        if PureWindowsPath(text).drive and not text.startswith("/"):
            raise ValueError(f"{text} names a Windows drive; give a path relative to the pipeline file")
        text = text.replace("\\", "/")
    folder = (info.context or {}).get("folder") or Path.cwd()
    joined = folder / Path(text).expanduser()
    # After a symbolic link, `..` is not the folder that it looks like.
    return joined.parent.resolve() / joined.name if ".." in joined.parts else joined


def _code(value: Any) -> Any:
    if hasattr(value, "to_wkt"):
        return value.to_wkt()
    return f"EPSG:{value}" if type(value) is int else value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed here, not true or false")
    return value


def _ordered(bounds: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if bounds[0] >= bounds[2] or bounds[1] >= bounds[3]:
        raise ValueError("give the bounds as [west, south, east, north]")
    return bounds


FilePath = Annotated[Path, BeforeValidator(resolve_path)]
Code = Annotated[str, BeforeValidator(_code), WithJsonSchema({"type": ["string", "integer"]})]
"""A CRS or an operation as users write it: `EPSG:3763+5621`, `3763`, a name, WKT."""
Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
Metres = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
Box = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_ordered)]


class Figures(Block):
    """Root mean square errors, in metres."""

    horizontal: Metres | None = None
    vertical: Metres | None = None
