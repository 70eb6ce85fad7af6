"""Putting grids into the store, from the network or from a file. Nothing unchecked or partial gets in."""

from __future__ import annotations

import logging
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Resource

from ..files.atomic import replacing
from .store import OFFICIAL_GRIDS, checksum_of, grid_folders, locate_grid, published_name

_PATIENCE_SECONDS = 60


def wanted_grid(name: str, sha256: str | None) -> tuple[str, str]:
    """The file to download for a name, and the checksum that it must have."""
    if not re.fullmatch(r"\w[\w .+()-]*", name):
        raise PipelineError(f'"{name}" is not the name of a grid.', "Give a file name, with no folder.")
    if sha256 is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", sha256):
        raise PipelineError(f"--sha256 {sha256} is not a SHA-256.", "Give its 64 hexadecimal digits.")
    published = published_name(name)
    if published in OFFICIAL_GRIDS:
        known = OFFICIAL_GRIDS[published].sha256
        if sha256 and sha256.lower() != known:
            raise PipelineError(f"The published SHA-256 of {published} is {known}.", "Leave out --sha256.")
        return published, known
    if sha256:
        return published or name, sha256.lower()
    if published:
        raise PipelineError(
            f"Melrica knows no checksum for {published}, and fetches nothing that it cannot check.",
            "Give the publisher's with --sha256; PROJ's are listed in files.geojson beside the grids.",
        )
    raise PipelineError(
        f"{name} is not a known grid.", f"The official ones are {', '.join(OFFICIAL_GRIDS)}; any other needs --sha256."
    )


def fetch_grid(name: str, sha256: str, address: str) -> tuple[Path, bool]:
    """Download a grid into the store. Returns its path, and False if it was there already."""
    import pooch

    if not re.match(r"https?://[^/\s]", address):
        raise PipelineError(
            f'"{address}" is not an http or https address.', "For a local file, use `melrica grids add FILE`."
        )
    if present := _already_stored(name, sha256):
        return present, False
    url = f"{address.rstrip('/')}/{quote(name)}"
    pooch.get_logger().setLevel(logging.ERROR)
    with TemporaryDirectory() as folder:
        try:
            # The checksum is compared below: pooch reports a mismatch as it does a malformed address.
            download = pooch.HTTPDownloader(timeout=_PATIENCE_SECONDS)
            file = Path(pooch.retrieve(url, known_hash=None, fname=name, path=folder, downloader=download))
        except (OSError, ValueError) as error:
            raise _not_downloaded(url, error) from None
        if (found := checksum_of(file)) != sha256:
            raise InputError(
                f"The download of {name} is damaged, or is another file: its SHA-256 is {found}, not "
                f"{sha256}. Nothing was stored.",
                "Try again, or from another address with --url.",
            )
        return _store(file, name), True


def add_grid(file: Path) -> tuple[Path, bool]:
    """Copy a grid into the store. An official one is known by its checksum, whatever it is called."""
    from .reading import StoredGrid

    checksum = checksum_of(file)
    name = next((name for name, grid in OFFICIAL_GRIDS.items() if grid.sha256 == checksum), None)
    if name is None:
        name = file.name
        if name in OFFICIAL_GRIDS:
            raise InputError(
                f"{file} is damaged: its SHA-256 is {checksum}, and the published one is "
                f"{OFFICIAL_GRIDS[name].sha256}.",
                "Copy it again.",
            )
        # Read now as a run would read it, so that an unreadable file never gets in.
        StoredGrid(Resource(str(file.absolute()), checksum)).nodes()
    if present := _already_stored(name, checksum):
        return present, False
    return _store(file, name), True


def _already_stored(name: str, sha256: str) -> Path | None:
    """The stored copy, if it is this very grid. Only a damaged official grid may be replaced."""
    present = locate_grid(name)
    if present and checksum_of(present) == sha256:
        return present
    namesakes = [folder / name for folder in grid_folders() if (folder / name).is_file()]
    for namesake in namesakes[:1] if name not in OFFICIAL_GRIDS else ():
        if checksum_of(namesake) == sha256:
            return namesake
        raise InputError(
            f"A different grid is already stored as {namesake}, and earlier results may rest on it.",
            "Remove or rename that one first.",
        )
    return None


def _store(file: Path, name: str) -> Path:
    path = grid_folders()[0] / name
    with replacing(path) as partial:
        shutil.copyfile(file, partial)
    return path


def _not_downloaded(url: str, error: Exception) -> InputError:
    response = getattr(error, "response", None)
    reason = "the connection failed or was cut short"
    if response is not None:
        reason = f"the server answered {response.status_code} {response.reason}"
    elif "SSL" in type(error).__name__:
        reason = "the server's certificate was not accepted"
    without_password = re.sub(r"//[^/]*@", "//", url, count=1)
    return InputError(
        f"{without_password} could not be downloaded: {reason}.",
        "Check the address (--url or MELRICA_GRIDS_URL), or copy the file here and run `melrica grids add FILE`.",
    )
