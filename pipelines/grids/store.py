"""The grid store: where grids are looked for, and what the official ones must contain."""

from __future__ import annotations

import os
import shlex
from dataclasses import dataclass
from pathlib import Path

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Resource

from ..files.checksums import sha256


@dataclass(frozen=True)
class OfficialGrid:
    purpose: str
    operation: str
    sha256: str
    credit: str = "Direção-Geral do Território, CC BY 4.0"


OFFICIAL_GRIDS = {
    "pt_dgt_D73_ETRS89_geo.tif": OfficialGrid(
        "Datum 73 to ETRS89", "EPSG:6189", "802c7f4702e2fcf68b8720028182513efdd2af3d5154487ac2e225c188e02e07"
    ),
    "pt_dgt_DLx_ETRS89_geo.tif": OfficialGrid(
        "Datum Lisboa to ETRS89", "EPSG:6188", "a2581158f257b86712d884d003a3d55f013f5fed07a2afc9865a35b08e462d9a"
    ),
    "pt_dgt_GeodPT08.tif": OfficialGrid(
        "ETRS89 ellipsoidal heights to Cascais",
        "EPSG:10544",
        "8c006ae3afa037c214d30e7ec97736452705773ccb663274e003ced1d08ccaa0",
    ),
}

# IGN España issues one file for the mainland and one for the Balearics. PROJ's copy holds both.
_PARTS_OF = dict.fromkeys(("PENR2009.gsb", "BALR2009.gsb"), "es_ign_SPED2ETV2.tif")


def grid_folders() -> list[Path]:
    """The folders of `MELRICA_GRIDS`, then PROJ's user folder. New grids go into the first."""
    from pyproj.datadir import get_user_data_dir

    named = [folder for folder in os.environ.get("MELRICA_GRIDS", "").split(os.pathsep) if folder.strip()]
    # PROJ reads its variable only once in a process.
    named.append(os.environ.get("PROJ_USER_WRITABLE_DIRECTORY") or get_user_data_dir())
    return list(dict.fromkeys(Path(folder).expanduser().absolute() for folder in named))


def published_name(name: str) -> str | None:
    """The name on PROJ's CDN of a grid given by that name or by EPSG's; None if it is not there."""
    from melrica.transforms.crs.epsg import query

    if name in OFFICIAL_GRIDS:
        return name
    if name in _PARTS_OF:
        return _PARTS_OF[name]
    rows = query(
        "SELECT proj_grid_name FROM grid_alternatives WHERE url IS NOT NULL"
        " AND ? IN (original_grid_name, proj_grid_name, old_proj_grid_name)",
        name,
    )
    return rows[0][0] if rows else None


def file_names(name: str) -> list[str]:
    """The names that a grid's file may have. An official grid has one, as it has one checksum."""
    from melrica.transforms.crs.epsg import query

    published = published_name(name)
    if published is None:
        return [name]
    if published in OFFICIAL_GRIDS:
        return [published]
    # A few originals run the other way from PROJ's copy, and so cannot stand in for it.
    rows = query(
        "SELECT original_grid_name, old_proj_grid_name FROM grid_alternatives"
        " WHERE proj_grid_name = ? AND NOT inverse_direction",
        published,
    )
    return list(
        dict.fromkeys([*[name] * (name in _PARTS_OF), published, *(other for row in rows for other in row if other)])
    )


def locate_grid(name: str) -> Path | None:
    """The first file by that grid's name, sound or not."""
    names = file_names(name)
    paths = (folder / file for folder in grid_folders() for file in names)
    return next((path for path in paths if os.path.isfile(path)), None)  # noqa: PTH113 (never raises)


def has_grid(name: str) -> bool:
    return locate_grid(name) is not None


def find_grid(name: str) -> Resource:
    """The grid's file and checksum. A missing or damaged grid is an error: nothing stands in for it."""
    path = locate_grid(name)
    if path is None:
        raise _missing(name)
    checksum = checksum_of(path)
    official = OFFICIAL_GRIDS.get(path.name)
    if official and checksum != official.sha256:
        raise InputError(
            f"The grid {path} is damaged: its SHA-256 is {checksum}, and the published one is {official.sha256}.",
            f"Replace it with `melrica grids fetch {path.name}`.",
        )
    return Resource(str(path), checksum)


def checksum_of(path: Path) -> str:
    try:
        return sha256(path)
    except OSError as error:
        raise InputError(
            f"The grid {path} cannot be read: {error.strerror}.", "Check the path and its permissions."
        ) from None


def _missing(name: str) -> InputError:
    published = published_name(name)
    folders = ", ".join(str(folder) for folder in grid_folders())
    cause = f"The grid {published or name} is missing from the grid folders: {folders}."
    if published is None:
        return InputError(cause, f"Get it from its publisher, then run `melrica grids add {shlex.quote(name)}`.")
    fetch = f"Get it with `melrica grids fetch {published}"
    offline = "On a machine with no network, copy it over and run `melrica grids add FILE`."
    if published in OFFICIAL_GRIDS:
        return InputError(cause, f"{fetch}`. {offline}")
    listing = "https://cdn.proj.org/files.geojson"
    return InputError(cause, f"{fetch} --sha256 CHECKSUM`; its checksum is in {listing}. {offline}")
