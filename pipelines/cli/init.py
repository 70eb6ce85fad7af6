"""`melrica init`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from melrica.transforms.errors import PipelineError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder to make or use.")],
    inspire: Annotated[
        str | None,
        typer.Option(metavar="TYPE", help="Start from a mapping to this INSPIRE feature type, such as SpotElevation."),
    ] = None,
) -> None:
    """Write a first pipeline file, with synthetic data for it.

    \b
    Examples:
      melrica init first
      melrica init parcels --inspire CadastralParcel
    """
    if inspire is None:
        from ..commands.sample_dem import write_sample_dem

        pipeline, sample = _vacant(folder, "synthetic_dem.tif")
        write_sample_dem(sample)
        pipeline.write_bytes(Path(__file__).with_name("starter.yaml").read_bytes())
    else:
        from ..commands.inspire_starter import SAMPLE, starter_texts

        texts = starter_texts(inspire)
        pipeline, sample = _vacant(folder, SAMPLE)
        for path, text in zip((pipeline, sample), texts, strict=True):
            path.write_text(text, "utf-8")
    typer.echo(f"wrote {pipeline} and {sample}\nnext: melrica run {pipeline}")


def _vacant(folder: Path, sample: str) -> tuple[Path, Path]:
    paths = folder / "pipeline.yaml", folder / sample
    for path in paths:
        if path.exists():
            raise PipelineError(f"{path} already exists.", "Give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return paths
