"""Paths as GDAL and SQLite want them."""

from __future__ import annotations

import os
import sqlite3
from pathlib import Path
from urllib.parse import quote

from melrica.pipelines.files.databases import log_of
from melrica.transforms.errors import InputError

PATIENCE = 3.0
"""Seconds to wait for another program to finish writing a database."""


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
    in_use = log_of(path) or log_of(path, "journal")
    return f"{database_uri(path.resolve())}?{'mode=ro' if in_use else 'immutable=1'}"


def connect_to_read(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(read_only_uri(path), timeout=PATIENCE, uri=True, check_same_thread=False)


def database_uri(path: Path) -> str:
    # Unlike `Path.as_uri`, this leaves the authority empty for a Windows share, as SQLite requires.
    return "file:///" + quote(os.fsencode(path.absolute().as_posix().removeprefix("/")), safe="/:")
