"""Data in Python as the input of a plan."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from melrica.transforms.errors import InputError, MelricaError, PipelineError
from melrica.transforms.operation import Remark

from ..adapters.adapter import Adapter
from ..adapters.input_crs import declared_reference
from ..adapters.raster import RASTER
from ..adapters.spool import Spooling
from ..adapters.table import TABLE
from ..adapters.table.formats import is_table
from ..adapters.vector import VECTOR
from ..config.input_output import Input
from ..model.plan import Dataset, Part
from ..planning.pipeline import Pipeline
from .origin import Traits
from .tracing import Trace

_FRAME = "the frame"


def is_raster(data: Any) -> bool:
    return hasattr(type(data), "coords") and hasattr(type(data), "dims")


def is_frame(data: Any) -> bool:
    return hasattr(type(data), "columns") and hasattr(type(data), "crs")


def traits_of(found: Trace) -> Traits:
    """Those that all the data's origins share."""
    shared = {origin.traits for origin in found.origins}
    epochs = {traits.epoch for traits in shared}
    return shared.pop() if len(shared) == 1 else Traits(epoch=epochs.pop() if len(epochs) == 1 else None)


def epoch_of(found: Trace, crs: str | None) -> float | None:
    """An epoch belongs to its CRS, which may have been changed since."""
    from pyproj import CRS

    epoch = traits_of(found).epoch
    stated = (layer.crs for origin in found.origins for layer in origin.lineage.layers if layer.crs)
    is_kept = epoch and crs and all(CRS(each.wkt).equals(crs, ignore_axis_order=True) for each in stated)
    return epoch if is_kept else None


@contextmanager
def described(
    layers: Mapping[str | None, tuple[Any, Trace]], pipeline: Pipeline, spooling: Spooling
) -> Iterator[tuple[Adapter, Dataset]]:
    """`layers` has each raster or frame by its name, which is None where the call gave none."""
    (data, found), source, output = next(iter(layers.values())), pipeline.input, pipeline.output.path
    if is_raster(data):
        yield RASTER, _raster(data, found, source)
        return
    from ..adapters.vector.frames.to_layer import layer_of
    from ..adapters.vector.lay_out import output_format

    if source.values:
        raise PipelineError("input.values is for rasters, and this is a frame.", "Remove it.")
    if len(layers) > 1 and (is_table(output) or not output_format(output)[1].many_layers):
        raise PipelineError(f"{output.name} can hold only one layer.", "Write a GeoPackage, or save each by itself.")
    if not is_table(output):
        output_format(output)  # A wrong name is refused before the frame is computed.
    parts = []
    everywhere = {str(column).lower() for frame, _ in layers.values() for column in frame.columns}
    for name, (frame, found) in layers.items():
        traits, own = traits_of(found), {str(column).lower() for column in frame.columns}
        stated = Part(name="The frame", kind="vector", crs=frame.crs.to_wkt() if frame.crs else None)
        declared_reference(source, stated)  # So is a missing CRS.
        heights = [field for field in source.height_fields if field.lower() in own or field.lower() not in everywhere]
        layer = layer_of(
            frame,
            name or traits.name or output.stem,
            id_name=traits.id_name or "fid",
            height_fields=heights or [field for field in traits.height_fields if _holds_numbers(frame, field)],
            spooling=spooling,
        )
        parts.append(replace(layer, epoch=epoch_of(found, layer.crs)))
    dataset = Dataset(path=Path(_FRAME), kind="vector", format="GeoDataFrame", files=(), parts=tuple(parts))
    if is_table(output):
        with _as_table(dataset, source) as table:
            yield TABLE, table
    else:
        yield VECTOR, dataset


def _holds_numbers(frame: Any, column: str) -> bool:
    return column in frame.columns and getattr(frame.dtypes[column], "kind", "O") in "iuf"


def _raster(data: Any, found: Trace, source: Input) -> Dataset:
    from ..adapters.raster.data_arrays import describe_array
    from ..adapters.raster.layers import HEIGHT_NAMES

    if source.height_fields:
        raise PipelineError("input.height_fields is for frames, and this is a raster.", "Remove it.")
    part, remarks = describe_array(
        data, crs=source.crs, override_crs=source.override_crs, values=source.values, nodata=source.nodata
    )
    part = replace(part, epoch=part.epoch or epoch_of(found, part.crs))
    variable = part.surface.cells.bands[0].variable
    name = variable.name if variable else ""
    # A slope or a difference keeps the CRS and the attributes of the heights that it was worked out from.
    if part.has_heights and found.may_be_changed and not source.values and not HEIGHT_NAMES.fullmatch(name):
        message = (
            f"The values of {part.name} were recorded as heights, which their name does not show. If they are, set"
            " `input.values: heights`. If they are another quantity, such as a slope, set `input.values: continuous`."
        )
        remarks += (Remark("heights-assumed", message, warning=True),)
    form = f"xarray {type(data).__name__}"
    return Dataset(path=Path(part.name), kind="raster", format=form, files=(), parts=(part,), remarks=tuple(remarks))


@contextmanager
def _as_table(dataset: Dataset, source: Input) -> Iterator[Dataset]:
    """The table adapter reads files, so the points are handed to it as one."""
    from ..adapters.vector.frames.to_layer import write_points

    with TemporaryDirectory() as folder:
        path = Path(folder, f"{_FRAME}.parquet")

        def plain(message: str) -> str:
            return message.replace(str(path), _FRAME).replace(path.name, _FRAME)

        try:
            if not write_points(dataset.parts[0], declared_reference(source, dataset.parts[0]).reference, path):
                raise InputError(
                    "The frame has geometries other than single points, which a table cannot hold.",
                    "Write a vector format, such as a GeoPackage.",
                )
            table = TABLE.describe(source, [path])
            remarks = tuple(replace(remark, message=plain(remark.message)) for remark in table.remarks)
            yield replace(table, format=dataset.format, files=(), remarks=remarks)
        except MelricaError as error:
            raise type(error)(plain(error.cause), plain(error.remedy)) from error
