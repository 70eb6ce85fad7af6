"""The report's templates, kept compiled in the user's cache folder. Compiling them takes a sixth of a small job."""

from __future__ import annotations

from contextlib import suppress

import jinja2
from jinja2.bccache import Bucket
from platformdirs import user_cache_path


class TemplateCache(jinja2.FileSystemBytecodeCache):
    """The cache only saves time, so a damaged file or a folder that cannot be written must not stop a run."""

    def __init__(self, language: str) -> None:
        # Jinja works out constant expressions as it compiles, and those may depend on the language.
        self._folder = user_cache_path("melrica") / "templates"
        super().__init__(str(self._folder), f"%s.{language}.{jinja2.__version__}")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # Unpickling half a file can raise anything.
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)
