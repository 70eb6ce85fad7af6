"""The chains as the peers are given them, from the published parameters."""

from .inputs import SHIFT_GRID

_FROM_DATUM_73 = (
    "+proj=pipeline +step +inv +proj=tmerc +lat_0=39.6666666666667 +lon_0=-8.13190611111111 +x_0=180.598"
    " +y_0=-86.99 +ellps=intl"
)
# Like Melrica's, this datum step is at h = 0.
_HELMERT = (
    " +step +proj=push +v_3 +step +proj=set +v_3=0 +step +proj=cart +ellps=intl"
    " +step +proj=helmert +x=-230.994 +y=102.591 +z=25.199 +rx=0.633 +ry=-0.239 +rz=0.9 +s=1.95"
    " +convention=position_vector +step +inv +proj=cart +ellps=GRS80 +step +proj=pop +v_3"
)
_GRID = f" +step +proj=hgridshift +grids=./{SHIFT_GRID}"
_OFFSET = (
    " +step +proj=vertoffset +lat_0=39.7833333333333 +lon_0=-8.21666666666667 +dh=-0.25 +slope_lat=-0.015"
    " +slope_lon=-0.012 +ellps=GRS80"
)
_TM06 = " +step +proj=tmerc +lat_0=39.6682583333333 +lon_0=-8.13310833333333 +ellps=GRS80"
_LATITUDE_FIRST = " +step +proj=unitconvert +xy_in=rad +xy_out=deg +step +proj=axisswap +order=2,1"

WHOLE_CHAIN = _FROM_DATUM_73 + _HELMERT + _OFFSET + _TM06
FLAT_CHAIN = _FROM_DATUM_73 + _HELMERT + _TM06
GRID_CHAIN = _FROM_DATUM_73 + _GRID + _OFFSET + _TM06
GEOGRAPHIC_CHAIN = _FROM_DATUM_73 + _HELMERT + _LATITUDE_FIRST

PANDAS_SCRIPT = f"""
import pandas, pyproj
table = pandas.read_csv("points.csv")
chain = pyproj.Transformer.from_pipeline("{WHOLE_CHAIN}")
table["x"], table["y"], table["z"] = chain.transform(table.x, table.y, table.z)
table.to_csv("peer/points.csv", index=False)
"""
