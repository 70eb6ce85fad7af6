"""The provenance that the `transform_*` functions give their results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask

from melrica.transforms.operation import Remark
from melrica.transforms.points import Outside

from ..config.input_output import Input, Output
from ..metadata.python_data import PythonData
from ..model.outcome import Written
from ..model.plan import Layout, Part, Plan, Route
from ..planning.pipeline import Pipeline
from .describing import epoch_of, traits_of
from .origin import ATTRIBUTE, Origin
from .seals import FrameSeal, RasterSeal, is_dataset
from .tracing import Trace, trace
from .watch import Watch


def traced(data: Any, part: Part) -> tuple[Any, Trace]:
    """The part, with the coordinate epoch that only the data's provenance may know; and that provenance."""
    found = trace(data)
    return replace(part, epoch=part.epoch or epoch_of(found, part.crs)), found


def moved_frame(
    frame: Any, found: Trace, route: Route, height_fields: Sequence[str], outside: Outside, workers: int | None
) -> tuple[Any, Sequence[Remark]]:
    """The new frame, and the remarks on its values. A lazy frame warns of those as it is computed."""
    from ..adapters.vector.data_frames import FrameMover

    assert route.chain is not None
    move = FrameMover.of(frame, route.chain, height_fields, outside)
    lazy, layout = dask.is_dask_collection(frame), Layout(kind="vector", format="GeoDataFrame")
    moved, outcome = move(frame._meta, 1) if lazy else move(frame, workers)
    layout = replace(layout, remarks=outcome.remarks)
    origin = _origin("transform_frame", found, route, layout, outcome.parts[0], complete=not lazy)
    origin.traits = replace(traits_of(found), height_fields=move.height_fields, epoch=route.epoch)
    moved.attrs[ATTRIBUTE] = provenance = origin.provenance()
    if lazy:
        moved = frame.map_partitions(partial(_moved_partition, move, Watch(provenance)), meta=moved)
        moved.spatial_partitions = None
    origin.seal = FrameSeal(moved)
    return moved, outcome.remarks


def _moved_partition(move: Any, watch: Watch, frame: Any) -> Any:
    moved, outcome = move(frame, 1)
    watch.warn([*move.unmoved_heights(frame), *outcome.remarks])
    moved.attrs[ATTRIBUTE] = watch.provenance
    return moved


def labelled_raster(moved: Any, found: Trace, route: Route, layout: Layout) -> Any:
    variables = [moved.variables[name] for name in moved.data_vars] if is_dataset(moved) else [moved.variable]
    grids = [variable for variable in variables if variable.chunks and variable.ndim > 1]
    written = Written(name=route.part.name, count=grids[0].size, bounds=None)
    origin = _origin("transform_raster", found, route, layout, written, complete=False)
    origin.traits = replace(origin.traits, epoch=route.epoch)
    moved.attrs[ATTRIBUTE] = provenance = origin.provenance()
    for variable in grids:
        variable.attrs[ATTRIBUTE] = provenance
        variable.data = variable.data.map_blocks(partial(_carrying, provenance), meta=variable.data._meta)
    origin.seal = RasterSeal(moved)
    return moved


def _carrying(provenance: str, cells: Any) -> Any:
    """A task that only puts the provenance into the graph."""
    return cells


def _origin(function: str, found: Trace, route: Route, layout: Layout, written: Written, complete: bool) -> Origin:
    given, name = Path(route.part.name), Path(f"the result of {function}")
    # A CRS that is overridden is not the one that the earlier operations led to.
    overridden = bool(found.origins) and any(remark.code == "crs-overridden" for remark in route.remarks)
    dataset = PythonData(
        path=given,
        kind=layout.kind,
        format=layout.format,
        files=(),
        parts=(route.part,),
        may_be_changed=found.may_be_changed or overridden,
    )
    plan = Plan(
        pipeline=Pipeline.model_construct(
            named_steps=(), input=Input.model_construct(path=given), output=Output.model_construct(path=name)
        ),
        dataset=dataset,
        routes=(route,),
        output=name,
        adapter=layout.kind,
        layout=layout,
    )
    return Origin.of(plan, written, complete, parents=found.origins)
