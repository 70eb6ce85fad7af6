"""GML is written only in INSPIRE's data models, which is the work of `adapters/features`."""

from __future__ import annotations

from melrica.transforms.errors import PipelineError

from ...model.output_layer import OutputLayer


def fit(target: OutputLayer) -> OutputLayer:
    raise PipelineError(
        f"{target.path.name} would be GML, which is written in INSPIRE's data models and so needs output.features.",
        "`melrica init DIR --inspire TYPE` writes a mapping to start from. "
        "To keep the input's own fields, write a .gpkg.",
        ("output", "path"),
    )
