"""Vector files: features stream through the chain in batches, as WKB, so that curves and M survive."""

from ..adapter import Kind
from .formats import FORMATS, has_vector_suffix, holds_vectors

VECTOR = Kind(
    name="vector",
    package=__name__,
    formats=FORMATS,
    claims=lambda source, path, output: holds_vectors(path),
    lists=has_vector_suffix,
    small_job=100_000,
    unit="features",
    written_unit="features",
    representation="vector",
    has_attributes=True,
    no_heights=(
        "it has no Z, and no height field is named",
        "Name the attributes that hold heights in input.height_fields.",
    ),
)
