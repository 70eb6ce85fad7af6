"""Paths as GDAL and SQLite want them."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote

from melrica.transforms.errors import InputError


def address_of(path: Path) -> str:
    """The path for pyogrio, which outside Windows parses every one as a URL."""
    if not (path := path.absolute()).drive and ("!" in str(path) or ";" in path.name):
        raise InputError(
            f"GDAL would take {path} for a URL or an archive, because of the ! or ; in it.",
            "Use a path without that character.",
        )
    return str(path)


def read_only_uri(path: Path) -> str:
    """How SQLite can open a database without writing beside it, which a read-only folder forbids."""
    in_use = any(Path(f"{path}-{log}").exists() for log in ("wal", "journal"))
    return f"{database_uri(path)}?{'mode=ro' if in_use else 'immutable=1'}"


def database_uri(path: Path) -> str:
    # Unlike `Path.as_uri`, this leaves the authority empty for a Windows share, as SQLite requires.
    return "file:///" + quote(os.fsencode(path.absolute().as_posix().removeprefix("/")), safe="/:")
