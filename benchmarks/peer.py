"""The GDAL to race against: the newest that pip has a wheel of, or else the system's."""

from __future__ import annotations

import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

HOME = Path(__file__).parents[1] / "build" / "gdal"
_PROGRAMS = Path(__file__).with_name("gdal_programs.py")


@dataclass(frozen=True)
class Gdal:
    """`python` has the wheel. Without it, the system's programs are run."""

    name: str
    python: Path | None = None

    def command(self, program: str, options: Sequence[str], source: str, target: str) -> list[str]:
        """A source that ends in a slash is a folder, whose files are converted two at a time."""
        if self.python:
            return [str(self.python), str(_PROGRAMS), program, *options, source, target]
        if source.endswith("/"):
            each = shlex.join(self.command(program, options, f"{source}@", f"{target}@"))
            return ["sh", "-c", f"ls {source} | xargs -P 2 -I @ {each}"]
        return [program, *options, *((target, source) if program == "ogr2ogr" else (source, target))]


def newest_gdal(home: Path = HOME) -> Gdal:
    """The wheel is installed in `home`, with an interpreter of its own, as it is built for new Pythons only."""
    if not (found := _wheel_in(home)):
        for interpreter in _interpreters():
            install = [home / "bin" / "python", "-m", "pip", "install", "--only-binary", ":all:", "gdal-wheel"]
            made = _output([interpreter, "-m", "venv", "--clear", home]) is not None
            if made and _output(install) is not None and (found := _wheel_in(home)):
                break
    return found or system_gdal()


def system_gdal() -> Gdal:
    if not (version := _output(["gdalwarp", "--version"])):
        sys.exit("There is no GDAL to compare with. Install Python 3.13, or on Debian: apt-get install gdal-bin")
    return Gdal(f"{version.partition(',')[0]} (the system's)")


def _wheel_in(home: Path) -> Gdal | None:
    python = home / "bin" / "python"
    version = _output([python, "-c", "from osgeo import gdal; print(gdal.__version__)"])
    return Gdal(f"GDAL {version} (PyPI's gdal-wheel)", python) if version else None


def _interpreters() -> Iterator[str]:
    pyenv = _output(["pyenv", "root"])
    for name in ("python3.15", "python3.14", "python3.13"):
        yield from filter(None, [shutil.which(name)])
        yield from map(str, Path(pyenv).glob(f"versions/*/bin/{name}")) if pyenv else ()


def _output(command: Sequence[str | Path]) -> str | None:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
