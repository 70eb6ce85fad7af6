"""Sound files in formats that Melrica does not read, each named with a way out."""

from __future__ import annotations

from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError

from ...model.layer import Opened
from .suffixes import UNREADABLE, archived_data

EXPORT = "Convert it to a GeoPackage, with ogr2ogr or QGIS."
_FROM_CAD = "Save it as DXF, in a CAD program or with the free ODA File Converter."


def open_layers(source: Input, path: Path) -> Opened:
    suffix = path.suffix.lower()
    if suffix == ".zip":
        raise InputError(
            f"{path} is an archive that holds {archived_data(path)}, which Melrica does not read from an archive.",
            "Unpack it, and give that file.",
        )
    raise not_read(path, UNREADABLE[suffix], _FROM_CAD if suffix in (".dwg", ".dwf") else EXPORT)


def not_read(path: Path, what: str, remedy: str = EXPORT) -> InputError:
    return InputError(f"{path} is {what}, which Melrica does not read.", remedy)


def refuse_dwg(path: Path, head: bytes) -> None:
    """A drawing is often given another format's suffix in the hope that this converts it."""
    if head.startswith(b"AC10"):
        raise not_read(path, UNREADABLE[".dwg"], _FROM_CAD)
