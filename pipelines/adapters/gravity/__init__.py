"""Gravity stations in, a raster of normal heights out: the adapter of any pipeline with a `grid` step."""

from ..adapter import Adapter
from ..table.formats import may_hold_points

# It reads one kind of data and writes another, and is none itself. A grid is never a small job.
GRAVITY = Adapter(name="gravity", package=__name__, lists=may_hold_points, small_job=0)
