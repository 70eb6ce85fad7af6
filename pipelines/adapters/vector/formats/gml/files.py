"""Finding GML in a file, whatever its suffix, and in archives. Light enough for listing a folder."""

from __future__ import annotations

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)

_HEAD = 65_536
_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)[\s>/]")
_NAMESPACE = re.compile(r"""xmlns[\w:.-]*\s*=\s*["']https?://www\.opengis\.net/gml""")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
# These name GML's namespace too, for an extent, a period or a filter.
_OTHER_ROOTS = re.compile(
    r"(M[DI]|DS|FC|CT)_\w+|metadata|PAMDataset|schema|\w*Capabilities|GetRecord\w*|GetFeature|Transaction"
    r"|StyledLayerDescriptor|Dictionary|\w*Coverage\w*|feed|rss|RDF|OGR\w+|VRTDataset|\w*EarthObservation"
)


@dataclass(frozen=True)
class Document:
    """A file, plain or gzipped, or one `member` of a zip archive."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.member} in {self.path}" if self.member else str(self.path)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self.member:
            with zipfile.ZipFile(self.path) as archive:
                if archive.getinfo(self.member).flag_bits & 1:
                    raise PermissionError(0, "it is protected by a password")
                with archive.open(self.member) as file:
                    yield file
            return
        with self.path.open("rb") as file:
            # A server's compressed answer is often saved under the plain name.
            yield cast("IO[bytes]", gzip.GzipFile(fileobj=file)) if file.peek(2)[:2] == b"\x1f\x8b" else file

    def sidecar(self, suffix: str) -> Document | None:
        name = PurePosixPath(self.member or self.path.name)
        name = name.with_suffix("") if name.suffix.lower() == ".gz" else name
        return self.neighbour(name.stem + suffix) or self.neighbour(name.stem + suffix.upper())

    def neighbour(self, name: str) -> Document | None:
        """The document of this name in the same folder, if there is one."""
        if not self.member:
            return Document(file) if (file := self.path.parent / name).is_file() else None
        member = str(PurePosixPath(self.member).parent / name)
        with zipfile.ZipFile(self.path) as archive:
            return Document(self.path, member) if member in archive.namelist() else None

    def other_root(self) -> str | None:
        """None if it begins as GML does; else the name of its root element, which is empty if it is not XML."""
        with self.open() as file:
            head = file.read(_HEAD).replace(b"\0", b"").decode("latin-1")  # Which serves for UTF-16 too.
        root = _ROOT.search(_COMMENT.sub("", head))
        if not root or not head.lstrip("\xef\xbb\xbf\xff\xfe \t\r\n").startswith("<"):
            return ""
        is_answer = root[1].endswith(("FeatureCollection", "ExceptionReport"))
        return None if is_answer or (_NAMESPACE.search(head) and not _OTHER_ROOTS.fullmatch(root[1])) else root[1]


def documents_in(path: Path) -> list[Document]:
    if path.suffix.lower() != ".zip":
        return [Document(path)]
    with zipfile.ZipFile(path) as archive:
        names = sorted(name for name in archive.namelist() if not PurePosixPath(name).name.startswith("."))
    return [Document(path, name) for name in names if _is_gml(Document(path, name))]


def holds_gml(path: Path) -> bool:
    """For the suffixes that other things have too: .xml, .gz and .zip."""
    with suppress(OSError, *UNPACKING_ERRORS):
        return bool(documents_in(path)) if path.suffix.lower() == ".zip" else _is_gml(Document(path))
    return False


def _is_gml(document: Document) -> bool:
    name = (document.member or document.path.name).lower().removesuffix(".gz")
    if name.endswith((".tif.gml", ".tiff.gml", ".iso.xml", ".aux.xml")):
        return False
    return name.endswith(".gml") or (name.endswith(".xml") and document.other_root() is None)
