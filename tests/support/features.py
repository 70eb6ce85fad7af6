"""Running a mapping to INSPIRE's feature types, and looking into the GML with lxml alone."""

from pathlib import Path

import pytest
from lxml import etree

from support import runs
from support.vectors import write_layer

SCHEMAS = Path(__file__).parents[3] / "shared" / "data" / "inspire_xsd"
needs_schemas = pytest.mark.skipif(not SCHEMAS.is_dir(), reason="needs ../shared/data/inspire_xsd")
NAMESPACE = "https://data.example.org/id/"
CODES = "http://inspire.ec.europa.eu/codelist/"
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"

PARCEL = {"inspireId": {"field": "n"}, "label": "a", "nationalCadastralReference": {"field": "n"}}
PLACE = {"inspireId": {"field": "n"}, "name": "Aldeia"}
UNIT = {"inspireId": {"field": "n"}, "nationalCode": "1", "nationalLevel": "5thOrder", "country": "PT", "name": "Vila"}


def square(west=0, size=100, south=0):
    """In EPSG:3041, and clockwise."""
    x, y = 500_000 + west, 4_400_000 + south
    return f"POLYGON (({x} {y}, {x} {y + size}, {x + size} {y + size}, {x + size} {y}, {x} {y}))"


SPOT = "POINT (500000 4400000)"


def layer(folder, geometries, crs="EPSG:3041", name="in.gpkg", **fields):
    return write_layer(folder / name, geometries, {"n": range(1, len(geometries) + 1), **fields}, crs=crs)


def _pipeline(folder, type, properties, source="in.gpkg", steps=(), output=None, more=None, **item):
    items = type if isinstance(type, list) else [{"type": type, **item, "properties": properties}]
    output = {"path": "out.gml", "report": False, "features": items, **(output or {})}
    return runs.write_pipeline(
        folder, source, output, list(steps), **{"metadata": {"namespace": NAMESPACE}, **(more or {})}
    )


def mapped(folder, type, properties=None, flags=(), **more):
    """The features that a run wrote. `type` may be a whole list of items."""
    result = runs.melrica("run", _pipeline(folder, type, properties, **more), *flags)
    assert result.exit_code == 0, result.output
    return [member[0] for member in etree.parse(folder / "out.gml").getroot().iterchildren("{*}member")]


def refused(folder, type, properties=None, command="run", **more):
    result = runs.melrica(command, _pipeline(folder, type, properties, **more))
    assert result.exit_code in (1, 2), result.output
    assert "An unexpected" not in result.output, result.output
    assert not (folder / "out.gml").exists()
    return result.output


def found(feature, path):
    """For each element at a path of local names: its text, its link, or "void" and the reason."""
    values = []
    for element in feature.iterfind(".//" + "//".join(f"{{*}}{name}" for name in path.split("/"))):
        said = {etree.QName(name).localname: value for name, value in element.items()}
        void = said.get("nilReason") and f"void {said['nilReason'].rpartition('/')[2]}"
        values.append(void or said.get("href", "").removeprefix(CODES) or "".join(element.itertext()))
    return values


def remarks(folder):
    lineage = runs.lineage_of(folder / "out.gml")
    return {remark["code"]: remark for remark in lineage["warnings"] + lineage["notes"]}
