"""The types that every block of a pipeline file is made of."""

from __future__ import annotations

import ast
import inspect
import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
from itertools import pairwise
from numbers import Integral
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from melrica.transforms.errors import MelricaError


def _describe_keys(schema: dict[str, Any], block: type[BaseModel]) -> None:
    """Give each key its docstring. pydantic's own option for this would read the source at every start."""
    for owner in block.__mro__[: block.__mro__.index(BaseModel)]:
        with suppress(OSError):  # A block that was made at run time has no source.
            [definition] = ast.parse(inspect.getsource(owner)).body
            for pair in pairwise(ast.iter_child_nodes(definition)):
                match pair:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                        if field := block.model_fields.get(name):
                            schema["properties"][field.alias or name].setdefault("description", inspect.cleandoc(text))


class Block(BaseModel):
    """A mapping in a pipeline file: immutable, and strict about unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, json_schema_extra=_describe_keys, defer_build=True
    )

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """An unknown key does not hide the block's other mistakes, not even those under a misspelt key."""
        known = [field.alias or name for name, field in cls.model_fields.items()]
        unknown = [key for key in value if key not in known] if isinstance(value, dict) else []
        if not unknown:
            return validate(value)
        mistakes = [InitErrorDetails(type=unknown_key(key, known), input=value) for key in unknown]
        written = {meant: key for key in unknown if (meant := _closest(key, known))}
        written |= {key: key for key in value if key in known}
        try:
            validate({meant: value[key] for meant, key in written.items()})
        except ValidationError as error:
            mistakes += [_under_written_key(mistake, written) for mistake in error.errors()]
        raise ValidationError.from_exception_data(cls.__name__, mistakes)


def _under_written_key(mistake: ErrorDetails, written: Mapping[str, str]) -> InitErrorDetails:
    place = (*(written.get(str(key), key) for key in mistake["loc"][:1]), *mistake["loc"][1:])
    context = {"key": mistake.get("ctx", {}).get("key", ""), "message": mistake["msg"]}
    error = PydanticCustomError(mistake["type"], "{message}", context)
    return InitErrorDetails(type=error, loc=place, input=mistake["input"])


def _closest(key: object, known: Collection[str]) -> str | None:
    return next(iter(get_close_matches(str(key).lower(), known, n=1)), None)


def unknown_key(key: object, known: Collection[str], noun: str = "key") -> PydanticCustomError:
    close = _closest(key, known)
    hint = f"Did you mean `{close}`?" if close else f"The {noun}s here are {', '.join(known)}."
    return PydanticCustomError(
        "unknown_key", "Unknown {noun} `{key}`. {hint}", {"key": str(key), "noun": noun, "hint": hint}
    )


def resolve_path(value: Any, info: ValidationInfo) -> Any:
    """Make a path absolute, from the folder of the file that gives it (`folder` in the context)."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value)
    if not text.strip():
        raise ValueError("the path is empty")
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError(
            f"{text!r} holds a control character, as \\t or \\n in double quotes becomes; write a Windows path"
            " with forward slashes, or in single quotes"
        )
    if "://" in text or text.startswith("/vsi"):
        raise ValueError("a run never uses the network; download the file and give its local path")
    if os.name != "nt":
        if PureWindowsPath(text).drive and not text.startswith("/"):
            raise ValueError(f"{text} names a Windows drive; this machine has no such drive, so give a relative path")
        text = text.replace("\\", "/")
    folder = (info.context or {}).get("folder") or Path.cwd()
    joined = folder / os.path.expanduser(text)  # noqa: PTH111 (never raises)
    # After a symbolic link, `..` is not the folder that it looks like.
    return joined.parent.resolve() / joined.name if ".." in joined.parts else joined


def _code(value: Any) -> Any:
    if hasattr(value, "to_wkt"):
        return value.to_wkt()
    return f"EPSG:{value}" if isinstance(value, Integral) and not isinstance(value, bool) else value


def _known_horizontal(text: str) -> str:
    from melrica.transforms.crs.recognition import recognise

    return _checked(recognise, text)


def _known_vertical(text: str) -> str:
    from melrica.transforms.crs.recognition import is_ellipsoidal, recognise_vertical

    return "ellipsoidal" if is_ellipsoidal(text) else _checked(recognise_vertical, text)


def _known_crs(text: str) -> str:
    try:
        return _known_vertical(text)
    except ValueError:
        return _known_horizontal(text)


def _checked(recogniser: Callable[[str], object], text: str) -> str:
    try:
        recogniser(text)
    except MelricaError as error:
        raise ValueError(str(error)) from error
    return text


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
HorizontalCode = Annotated[Code, AfterValidator(_known_horizontal)]
VerticalCode = Annotated[Code, AfterValidator(_known_vertical)]
AnyCrsCode = Annotated[Code, AfterValidator(_known_crs)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
Metres = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
Box = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_ordered)]


class Figures(Block):
    """Root mean square errors, in metres."""

    horizontal: Metres | None = None
    vertical: Metres | None = None
