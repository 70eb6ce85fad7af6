"""Vectors in, INSPIRE's feature types out, as GML: the adapter of any pipeline with `output.features`."""

from ..adapter import Adapter
from ..vector import VECTOR

# It reads and writes vectors, and so is no kind of data itself.
FEATURES = Adapter(name="features", package=__name__, lists=VECTOR.lists, small_job=VECTOR.small_job)
