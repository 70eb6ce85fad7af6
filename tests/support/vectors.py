"""Small vector files made and read by GDAL, and WKB taken apart by hand, apart from the code under test."""

import json
import sqlite3
import struct
import subprocess
import warnings
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyproj import CRS

from support import runs
from support.runs import MAIN_CHAIN, lineage_of

SOURCE_CRS = "EPSG:27493+5780"
WRITABLE = ["gpkg", "shp", "fgb", "geojson", "parquet"]
HORIZONTAL_STEPS = [{"helmert": {"to": "EPSG:4258"}}, {"project": {"to": "EPSG:3763"}}]


def run(folder, input, output, *more, **named):
    """Without the report, which takes longer than converting a few features."""
    output = output if isinstance(output, dict) else {"path": output}
    return runs.run(folder, input, {"report": False, **output}, *more, **named)


def wkb_of(*texts):
    """GDAL's WKB for each WKT, curves and M included; None stays None."""
    rows = "".join(f'{number},"{text or ""}"\n' for number, text in enumerate(texts))
    with TemporaryDirectory() as folder:
        (path := Path(folder, "shapes.csv")).write_text(f"n,WKT\n{rows}")
        return pyogrio.read_arrow(path)[1].column(-1).to_pylist()


def write_layer(path, geometries, attributes=None, kind="Unknown", crs=SOURCE_CRS, **options):
    table = pa.table(attributes or {"n": pa.array(range(len(geometries)), pa.int32())})
    with warnings.catch_warnings(action="ignore"):
        if geometries is None:
            pyogrio.write_arrow(table, path, **options)
        else:
            table = table.append_column("wkb", pa.array(wkb_of(*geometries) if geometries else [], pa.binary()))
            pyogrio.write_arrow(table, path, geometry_name="wkb", geometry_type=kind, crs=crs, **options)
    return path


def write_parquet(path, geometries, attributes=None, crs=SOURCE_CRS, notes=None, field_notes=None, **members):
    """GeoParquet with these members in its geometry column's metadata; with no `crs` member for an ellipsis."""
    column = {"encoding": "WKB", "geometry_types": [], **members}
    if crs is not ...:
        column["crs"] = crs and CRS(crs).to_json_dict()
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    table = pa.table(attributes or {"n": range(len(geometries))})
    table = table.append_column(pa.field("geometry", pa.binary(), metadata=field_notes), [wkb_of(*geometries)])
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo), **(notes or {})}), path)
    return path


def assert_valid_geopackage(path):
    """By SQLite's own checks and, where the system's Python has GDAL, by its validator."""
    assert sql(path, "PRAGMA foreign_key_check") == [] and sql(path, "PRAGMA integrity_check") == [("ok",)]
    if Path("/usr/lib/python3/dist-packages/osgeo_utils").is_dir():
        command = ["/usr/bin/python3", "-I", "-m", "osgeo_utils.samples.validate_gpkg", path]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stdout + result.stderr


def read_layer(path, **options):
    """The attributes as a table, and the geometries as WKB."""
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        name = json.loads(table.schema.metadata[b"geo"])["primary_column"]
    else:
        if path.suffix == ".fgb":
            # GDAL's fast reader garbles NULL geometries, and is not used for a sorted query.
            with warnings.catch_warnings(action="ignore"):
                options["sql"] = f'SELECT * FROM "{pyogrio.list_layers(path)[0, 0]}" ORDER BY FID'
        with warnings.catch_warnings(action="ignore"):
            table = pyogrio.read_arrow(path, datetime_as_string=True, **options)[1]
        name = table.column_names[-1]
    return table.drop_columns(name), table[name].to_pylist()


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, parameters).fetchall()


def remark_codes(output, kind="warnings"):
    return [remark["code"] for remark in lineage_of(output)[kind]]


def parse(wkb):
    """The type codes and counts of little-endian ISO WKB, and its vertices as rows of x, y, z and m."""
    structure, vertices = [], []
    at = 0

    def take(layout):
        nonlocal at
        values = struct.unpack_from(layout, wkb, at)
        at += struct.calcsize(layout)
        return values

    def count():
        structure.append(take("<I")[0])
        return structure[-1]

    def vertex(dims):
        vertices.append([*take("<2d"), *(take("<d")[0] if dims & bit else np.nan for bit in (1, 2))])

    def geometry():
        assert take("<B") == (1,)
        dims, kind = divmod(count(), 1000)
        if kind == 1:
            return vertex(dims)
        for _ in range(count()):
            if kind in (2, 8):
                vertex(dims)
            elif kind in (3, 17):
                for _ in range(count()):
                    vertex(dims)
            else:
                geometry()
        return None

    if wkb is not None:
        geometry()
        assert at == len(wkb)
    return structure, np.array(vertices).reshape(-1, 4)


def assert_moved(before, after):
    """The same structure and M, with x, y and z as the published chain gives them."""
    assert len(before) == len(after)
    for old, new in zip(before, after, strict=True):
        (old_structure, expected), (new_structure, found) = parse(old), parse(new)
        assert new_structure == old_structure
        for row in expected:
            if not np.isnan(row[0]):
                x, y, z = MAIN_CHAIN.transform(row[0], row[1], np.nan_to_num(row[2]))
                row[:3] = x, y, np.nan if np.isnan(row[2]) else z
        np.testing.assert_allclose(found[:, :3], expected[:, :3], rtol=0, atol=1e-4)
        np.testing.assert_array_equal(found[:, 3], expected[:, 3])
