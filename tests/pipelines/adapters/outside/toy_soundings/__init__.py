"""A toy kind of data: JSON with a CRS and a list of [x, y, z]."""

from melrica.pipelines.adapters.adapter import Format, Kind, Writing, by_suffix
from melrica.pipelines.files.sidecars import Sidecars

WRITING = Writing(version="1", holds_compound_crs=True, driver=None)
FORMAT = Format(name="Toy soundings", suffixes=(".snd",), sidecars=Sidecars((".boat",)), writing=WRITING)
SOUNDINGS = Kind(
    name="soundings",
    package=__name__,
    formats=by_suffix([FORMAT]),
    claims=lambda source, path, output: path.suffix == ".snd",
    lists=lambda path: path.suffix == ".snd",
    small_job=1000,
    unit="pings",
    written_unit="pings",
    representation="vector",
    has_attributes=False,
    no_heights=("it has no depths", "Measure them."),
)
