"""The headers of a large mosaic's sheets, kept in the user's cache folder from one run to the next.

Opening thousands of sheets takes far longer than redoing the few tiles that a night's changes touch.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import rasterio
from platformdirs import user_cache_path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.atomic import replacing
from melrica.pipelines.files.reading import FileState, state_of
from melrica.transforms.errors import InputError

from .header import Header

FEWEST_SHEETS = 100
_EXTENSIONS = re.compile(r"(\.[a-z][a-z0-9]*)+$")
_Namesakes = dict[str, FileState]
"""A sheet and all that could be its sidecars, by name."""


def headers_of(source: Input, paths: Sequence[Path], read: Callable[[Path], Header]) -> list[Header]:
    if len(paths) < FEWEST_SHEETS:
        return list(map(read, paths))
    file, reader, known, kept, headers = _cache_for(source), _reader(), {}, {}, []
    with suppress(Exception):  # Unpickling half a file can raise anything.
        known = pickle.loads(file.read_bytes())[reader]
    listings = {folder: _listing(folder) for folder in {path.parent for path in paths}}
    for path in paths:
        namesakes = listings[path.parent].get(_family(path.name), {})
        was, header = known.get(str(path), (None, None))
        headers.append(header if was == namesakes else read(path))
        # A sheet that draws on other files, as a VRT does, could change with none of its namesakes changing.
        if all(part.parent == path.parent and part.name in namesakes for part in headers[-1].surface.files):
            kept[str(path)] = (namesakes, headers[-1])
    with suppress(InputError), replacing(file) as partial:
        partial.write_bytes(pickle.dumps({reader: kept}))
    return headers


def _cache_for(source: Input) -> Path:
    return user_cache_path("melrica") / "headers" / hashlib.sha256(source.model_dump_json().encode()).hexdigest()


def _reader() -> tuple[object, ...]:
    """Changes with any code that could read a header otherwise."""
    changed = max(path.stat().st_mtime_ns for path in Path(__file__).parents[1].rglob("*.py"))
    return __file__, changed, rasterio.__version__, rasterio.__gdal_version__


def _listing(folder: Path) -> dict[str, _Namesakes]:
    families = defaultdict[str, _Namesakes](dict)
    for entry in os.scandir(folder):
        with suppress(OSError):
            families[_family(entry.name)][entry.name] = state_of(folder / entry.name)
    return families


def _family(name: str) -> str:
    """sheet.12.tif, sheet.12.tfw and sheet.12.tif.aux.xml are one family, and sheet.13.tif is another."""
    return _EXTENSIONS.sub("", name.casefold())
