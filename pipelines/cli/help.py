"""Help and usage errors without typer's own notation, which differs from one of its versions to the next."""

from __future__ import annotations

import re
from typing import Any

import typer
from typer.core import TyperCommand


class PlainCommand(TyperCommand):
    """Braces are kept for what is to be typed, as {stem} is, and Python's types mean nothing to a user."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [param for param in self.get_params(ctx) if param.param_type_name == "argument"]
        return ["[OPTIONS]", *(str(one.metavar) if one.required else f"[{one.metavar}]" for one in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                name, text = record[0], re.sub(r"\s*\[x>=1\]", "", record[1].replace("\\[", "["))
                if param.param_type_name == "argument":
                    sections["Arguments"].append((str(param.metavar), text))
                else:
                    sections["Options"].append((re.sub(r"[<\[](.*)[>\]]$", r"\1", name), text))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except typer.BadParameter as error:
            error.message = error.message.removeprefix("Value error, ").replace("Input should", "It should")
            raise
