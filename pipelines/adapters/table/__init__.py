"""Tables of points: delimited text, workbooks and point layers in; text and point layers out."""

from ..adapter import Kind
from .formats import WITH_POINT_LAYERS, claims, may_hold_points

TABLE = Kind(
    name="table",
    package=__name__,
    formats=WITH_POINT_LAYERS,
    claims=claims,
    lists=may_hold_points,
    small_job=500_000,
    unit="rows",
    written_unit="rows",
    representation="textTable",
    has_attributes=True,
    no_heights=("it has no height column", "Give its name or number, in the form `input.columns.z: NAME`."),
)
