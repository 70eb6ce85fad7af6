"""Resolving the `normal_heights` step."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from melrica.transforms.area import Area
from melrica.transforms.catalogue.lookup_datum import locator
from melrica.transforms.chain import Link
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.crs.reference import Horizontal, Reference, Vertical, crs_from
from melrica.transforms.errors import PipelineError
from melrica.transforms.gravity.formulas import Method
from melrica.transforms.gravity.operations import FromOwnGravity, FromStations, ToNormalHeights
from melrica.transforms.gravity.orthometric import metres_above_sea, normal_counterpart
from melrica.transforms.operation import Remark, Resource
from melrica.transforms.points import Points

from ..adapters.gravity.provenance import METHODS, interpolated
from ..adapters.input_crs import declared_reference
from ..adapters.registry import kind_named
from ..config.input_output import Input
from ..config.spelling import Spelling
from ..files.checksums import sha256
from ..metadata.history import earlier_crs
from ..metadata.source_files import lineages_behind
from .step import Resolution, Situation

if TYPE_CHECKING:
    from ..adapters.gravity.stations import Stations


class Options(NamedTuple):
    """The step's, as plain values."""

    method: Method
    stations: Input | None
    max_distance: float | None
    blunders: str


def resolve_normal_heights(step: Options, situation: Situation) -> Resolution:
    source = situation.reference
    target = replace(source, vertical=normal_counterpart(source.vertical, "The data's"))
    unit = metres_above_sea(source.vertical, "The data's")
    operation: ToNormalHeights
    if step.stations:
        operation = _from_stations(step, step.stations, situation, unit)
    elif "gravity" in situation.part.columns:
        operation = FromOwnGravity(about=METHODS[step.method], method=step.method, unit=unit)
    else:
        may_have_it = kind_named(situation.part.kind).has_attributes
        raise PipelineError(
            f"`normal_heights` needs gravity, and {situation.part.name} has none of its own.",
            f"{'Name its column in input.columns, or give' if may_have_it else 'Give'} a table of `stations:`.",
        )
    return Resolution((Link("normal_heights", operation, source, target),), unnamed_heights(source.vertical))


def unnamed_heights(vertical: Vertical | None) -> tuple[Remark, ...]:
    message = "The heights have no vertical CRS, and were taken as orthometric heights in metres."
    return () if vertical else (Remark("unnamed-heights", message),)


def _from_stations(step: Options, source: Input, situation: Situation, unit: float) -> FromStations:
    from ..adapters.gravity.stations import Stations, refuse_out_of_reach

    spelling = Spelling.of_input("stations")
    with spelling.errors():
        stations = Stations.read(source)
        resources = tuple(Resource(str(path), sha256(path), "stations") for path in stations.table.files)
        earlier = None if source.crs else earlier_crs(lineages_behind(resources), stations)
        reference, declared = (earlier, ()) if earlier else _reference(source, stations, situation.reference.horizontal)
        points, located = _on_datum_of(situation.reference.horizontal, stations, reference)
        network = stations.fitted(points, step.blunders == "drop")
    reach = step.max_distance or network.default_reach
    refuse_out_of_reach(situation.part.name, situation.area, stations, points, reach)
    network.prepare()
    heights = situation.part.z_range
    about = interpolated(step.method, stations, network, reach, heights and heights[1] * unit)
    read = list(spelling.remarks((*stations.table.remarks, *declared)))
    if "gravity" in situation.part.columns:
        read.append(Remark("own-gravity-unused", "With `stations:`, the table's own gravity is not used."))
    about = replace(
        about,
        parameters={**about.parameters, "stations_crs": reference.label, **stations.skipped},
        resources=resources,
        remarks=(*about.remarks, *read, *located),
    )
    return FromStations(about=about, method=step.method, unit=unit, network=network, max_distance=reach)


def _reference(source: Input, stations: Stations, data: Horizontal) -> tuple[Reference, tuple[Remark, ...]]:
    """The stations' own CRS. Bare degrees are put on the data's datum: the anomaly barely feels a datum."""
    in_degrees = stations.bounds is None or max(map(abs, stations.bounds)) <= 360
    if source.crs is None and stations.crs is None and in_degrees and data.datum.code:
        message = (
            f"{source.path.name} has no CRS, and was taken as longitude and latitude on {data.datum.name},"
            " the data's datum. State it in stations.crs."
        )
        assumed = Reference(Horizontal.of(crs_from(data.datum.code)))
        return assumed, (Remark("stations-crs-assumed", message, warning=True),)
    declared = declared_reference(source, stations)
    return declared.reference, declared.remarks


def _on_datum_of(data: Horizontal, stations: Stations, own: Reference) -> tuple[Points, tuple[Remark, ...]]:
    """The stations in longitude and latitude on the data's datum, with heights in metres."""
    unit = metres_above_sea(own.vertical, "The stations'")
    points = to_geographic(own.horizontal, stations.table.points)
    assert points.z is not None
    points = replace(points, z=points.z * unit)
    remarks = []
    for helmert in locator(own.horizontal.datum, data.datum, Area.around(points.x, points.y)):
        points = helmert.forward(points)
        remarks.append(Remark("lookup-position", f"The stations were put in place by {helmert.about.name}."))
    return points, tuple(remarks)
