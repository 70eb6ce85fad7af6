"""A toy vector format: a line of hexadecimal WKB for each feature, and the CRS in a file beside it."""

from melrica.pipelines.adapters.vector.formats import VectorFormat, VectorWriting
from melrica.pipelines.files.sidecars import Sidecars

HEX = VectorFormat(
    name="Toy hex",
    suffixes=(".hex",),
    package=__name__,
    sidecars=Sidecars((".crs",), (".crs", ".index")),
    takes_encoding=False,
    holds_vectors=None,
    writing=VectorWriting(
        version="1",
        holds_compound_crs=True,
        driver=None,
        many_layers=False,
        keeps_text_widths=False,
        keeps_number_widths=False,
    ),
)
