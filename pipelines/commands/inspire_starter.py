"""A pipeline file that maps to one feature type, with a line for each of its properties, and a sample to run it on."""

from __future__ import annotations

import json
from typing import Any

from ..adapters.features.mapping.feature_types import GEOMETRIES, IDENTIFIER, FeatureTypes, Property, load_types, local

SAMPLE = "synthetic_features.geojson"

_PIPELINE = """\
version: 1
input:
  path: {sample}   # a file, or a folder of files: each is then a layer
  crs: {crs}
steps:
  - project: {{to: EPSG:4258}}   # a CRS that INSPIRE lists; from an older datum, use `gridshift` or `helmert`
{heights}output:
  path: out/{type}.gml
  profile: inspire
  features:
    - type: {type}
      # layer: roads                # needed where the input has several
      # where: {{code: [A1, A2]}}     # take only these rows; {{code: {{not: [A3]}}}} takes all others
{merge}      # A property is a constant, {{field: NAME}}, {{text: "PT{{NAME}}"}} or {{void: Withheld}}.
      # A look-up is {{field: NAME, values: {{from: to}}, default: other}}. A list gives several values.
      properties:
{properties}
metadata:   # for the INSPIRE record: put your own in place of these
  title: Synthetic features
  abstract: Synthetic data of the type {type}.
  organisation: Example Mapping Agency
  email: geodata@example.org
  namespace: https://data.example.org/id/   # the start of your identifiers
  access: noLimitations
  licence: CC BY 4.0
"""
_EXAMPLES = {
    "text": "{field: name}",
    "height": "{field: height}",
    "boolean": "true",
    "date": "2024-05-31",
    "datetime": "2024-05-31",
    "decimal": "100",
    "point": "{geometry: point}",
    "link": '{text: "https://data.example.org/id/{code}"}',
    "gn:GeographicalName": "{field: name, language: por}",
    "au:ResidenceOfAuthority": "{field: name}",
    "gmd:MD_Resolution": "25000",
    "base2:ThematicIdentifier": "{field: code, identifierScheme: national}",
    "ps:DesignationType": "{designationScheme: IUCN, designation: nationalPark, legalFoundationDate: 1971-05-08}",
    # By name:
    IDENTIFIER: '{text: "PT{code}"}',
    "areaValue": "{geometry: area}",
    "classification": "ground",
    "endLifespanVersion": "2025-05-31",
    "validTo": "2025-05-31",
    "nationalLevel": "5thOrder",
}
_HINTS = {
    IDENTIFIER: "from a key that stays with the feature, never from a row number",
    "propertyValue": "or {geometry: z}; it is converted by the steps",
    "lowerLevelUnit": "filled in from the other units' upperLevelUnit",
    "upperLevelUnit": "the localId of a unit in the output, or an address",
    "leastDetailedViewingResolution": "the denominator of a scale",
    "mostDetailedViewingResolution": "the denominator of a scale",
}


def starter_texts(wanted: str) -> tuple[str, str]:
    """Of the pipeline file and of the sample."""
    types = load_types()
    element, defined = types.find(wanted)
    has_heights = any(item.type == "height" for item in defined.properties)
    mapped = (item for item in defined.properties if item is not defined.geometry and not item.implied)
    pipeline = _PIPELINE.format(
        sample=SAMPLE,
        type=local(element),
        crs="EPSG:3763+5780   # PT-TM06, with Cascais heights" if has_heights else "EPSG:3763   # PT-TM06",
        heights="  - heights: {to: EPSG:5621}   # EVRF2007\n" * has_heights,
        merge="      # merge: true                 # rows with one inspireId become one feature\n"
        * bool(defined.named(IDENTIFIER)),
        properties="\n".join(f"        {_line(item, types)}" for item in mapped),
    )
    return pipeline, _sample(GEOMETRIES[defined.geometry.type].dimension or 0)


def _line(item: Property, types: FeatureTypes) -> str:
    values = types.code_lists[item.code_list].values if item.code_list else ()
    example = _EXAMPLES.get(item.key) or (values[0] if values else _EXAMPLES.get(item.type, "{field: code}"))
    if item.type == "text" and ("Code" in item.key or "Reference" in item.key):
        example = "{field: code}"
    is_needed = item.required and not item.voidable
    need = "required" if is_needed else "void unless given" if item.required else "optional"
    choices = f"one of {', '.join(values)}" if 0 < len(values) < 10 else None
    several = "may be a list" if item.occurs.endswith("*") else None
    comment = "; ".join(filter(None, (need, several, _HINTS.get(item.key), choices)))
    return f"{'' if is_needed else '# '}{item.key}: {example}   # {comment}"


def _sample(dimension: int) -> str:
    features: list[dict[str, Any]] = []
    for number in range(1, 4):
        x, y = 40_000 + 200 * number, 70_000
        ring = [[x, y], [x + 200, y], [x + 200, y + 150], [x, y + 150], [x, y]]
        kind, coordinates = [("Point", ring[0]), ("LineString", ring[:3]), ("Polygon", [ring])][dimension]
        properties = {"code": f"A{number}", "name": f"Synthetic {number}", "height": 490 + 10 * number}
        features.append(
            {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        )
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3763"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}) + "\n"
