"""`melrica schema`."""

from __future__ import annotations

import typer


def schema() -> None:
    """Print the pipeline file's JSON Schema, for editors.

    \b
    Example:
      melrica schema > pipeline.schema.json
    """
    import json

    from ..planning.pipeline import Pipeline

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    typer.echo(json.dumps(dialect | Pipeline.model_json_schema(), indent=2))
