"""`melrica init`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from melrica.transforms.errors import PipelineError


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder to make or use.")]) -> None:
    """Write pipeline.yaml, and a synthetic sample that it runs on."""
    from ..commands.sample_dem import write_sample_dem

    pipeline, sample = folder / "pipeline.yaml", folder / "synthetic_dem.tif"
    for path in (pipeline, sample):
        if path.exists():
            raise PipelineError(f"{path} already exists.", "Give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    write_sample_dem(sample)
    pipeline.write_bytes(Path(__file__).with_name("starter.yaml").read_bytes())
    typer.echo(f"wrote {pipeline} and {sample}\nnext: melrica run {pipeline}")
