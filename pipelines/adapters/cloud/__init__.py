"""Point clouds: LAS and LAZ, with new coordinates and everything else as it was."""

from ..adapter import Kind
from .formats import FORMATS, is_cloud

CLOUD = Kind(
    name="point cloud",
    package=__name__,
    formats=FORMATS,
    claims=lambda source, path, output: is_cloud(path),
    lists=is_cloud,
    small_job=50_000_000,
    own_keys=("scale",),
    unit="points",
    written_unit="points",
    representation="vector",
    has_attributes=False,
    no_heights=("it has no points", "Leave the file out."),
)
