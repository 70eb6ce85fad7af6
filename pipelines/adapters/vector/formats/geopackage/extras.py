"""What a GeoPackage holds beside its layers' rows, so that whatever an output lacks of it can be named."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from pathlib import Path

from melrica.transforms.operation import Remark

from .sqlite import has_table

# Those that are carried over or made afresh, and those of tiles, which are named as they are left out.
_ACCOUNTED_FOR = (
    *("gpkg_geom", "gpkg_rtree_index", "gpkg_metadata", "gpkg_schema", "gpkg_crs_wkt", "gpkg_srs_id_trigger"),
    *("gpkg_related_tables", "related_tables", "gdal_aspatial", "nga_geometry_index", "nga_contents_id"),
    *("gpkg_zoom_other", "gpkg_webp", "gpkg_2d_gridded_coverage", "gpkg_elevation_tiles"),
)
_NAMED = "= :layer COLLATE NOCASE"
# GDAL's own record is ours alone if each of its items is one of our tags.
_ONLY_OUR_TAGS = (
    "md_standard_uri = 'http://gdal.org' AND replace(metadata, '<MDI key=\"MELRICA', '') NOT LIKE '%<MDI%'"
    " AND metadata NOT LIKE '%domain=%'"
)
_PLACES = {
    "title and description": (
        "gpkg_contents",
        f"table_name {_NAMED} AND (description != '' OR identifier NOT IN ('', table_name))",
    ),
    "field domains and descriptions": ("gpkg_data_columns", f"table_name {_NAMED}"),
    "metadata": (
        "gpkg_metadata_reference",
        f"(table_name {_NAMED} OR table_name IS NULL)"
        f" AND md_file_id IN (SELECT id FROM gpkg_metadata WHERE NOT ({_ONLY_OUR_TAGS}))",
    ),
    "relationships": ("gpkgext_relations", f"base_table_name {_NAMED} OR related_table_name {_NAMED}"),
}


def extras_of(database: sqlite3.Connection, layer: str) -> tuple[str, ...]:
    return tuple(
        what
        for what, (table, condition) in _PLACES.items()
        if has_table(database, table)
        and (what != "metadata" or has_table(database, "gpkg_metadata"))
        and database.execute(f"SELECT 1 FROM {table} WHERE {condition}", {"layer": layer}).fetchone()
    )


def unknown_extensions(database: sqlite3.Connection, path: Path) -> Iterator[Remark]:
    if not has_table(database, "gpkg_extensions"):
        return
    query = "SELECT DISTINCT extension_name FROM gpkg_extensions ORDER BY 1"
    if names := [name for (name,) in database.execute(query) if not str(name).startswith(_ACCOUNTED_FOR)]:
        message = (
            f"{path.name} uses extensions of GeoPackage that Melrica does not know ({', '.join(map(str, names))}). "
            "The output does not declare them, and may lack their tables."
        )
        yield Remark("extensions-left-out", message, warning=True)
