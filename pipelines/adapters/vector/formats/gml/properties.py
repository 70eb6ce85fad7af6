"""A feature's tree of properties as one flat row.

A value is known by its path, such as `inspireId|Identifier|localId`, or `areaValue@uom` for an attribute.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .elements import HREF, Element, geometry_type, gml_name, is_bounds, is_id, is_structure, local
from .links import Links
from .positions import Context

Values = dict[str, str | list[str | None] | None]
ID = "@"
"""The path of the feature's own gml:id or fid."""

_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"
_MARKUP = (_NIL, "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation", "{http://www.w3.org/1999/xlink}type")
_GENERIC = ("stringAttribute", "intAttribute", "doubleAttribute", "dateAttribute", "uriAttribute", "measureAttribute")


@dataclass
class Row:
    links: Links
    values: Values = field(default_factory=dict)
    geometries: dict[str, list[tuple[Element, Context]]] = field(default_factory=dict)
    text_size: int = 0

    def read(self, feature: Element, context: Context) -> None:
        children = list(feature)
        if geometry_type(feature):
            self.geometries["geometry"] = [(feature, context)]
            children = [child for child in children if not is_structure(child.tag)]
        elif local(feature.tag) == "Tuple":  # A WFS join has a feature in each member.
            children = [joined for member in children for joined in member]
        for name, value in feature.items():
            if is_id(name) and ID not in self.values:
                self.values[ID] = value
            elif name not in (*_MARKUP, "srsName", "srsDimension"):
                self.values[f"@{local(name)}"] = value
        self._children(children, "", context, self.values)

    def _children(self, children: Sequence[Element], path: str, context: Context, values: Values) -> None:
        groups: dict[str, list[Element]] = {}
        for child in children:
            name = local(child.tag)
            if geometry_type(child):
                self.geometries.setdefault(path or name, []).append((child, context))
                if not gml_name(child.tag):
                    self._children([own for own in child if not is_structure(own.tag)], path or name, context, values)
            elif name in _GENERIC and len(child) == 1 and (given := child.get("name")):
                # CityGML's generic attributes carry their names as data.
                groups.setdefault(given.replace("|", "_").replace("@", "_"), []).append(child[0])
            elif name != "boundedBy" or not is_bounds(child):
                groups.setdefault(name, []).append(child)
        for name, group in groups.items():
            inner = f"{path}|{name}" if path else name
            if len(group) == 1:
                self._property(group[0], inner, context, values)
            else:
                rows: list[Values] = [{} for _ in group]
                for element, row in zip(group, rows, strict=True):
                    self._property(element, inner, context, row)
                values.update(_side_by_side(rows))

    def _property(self, element: Element, path: str, context: Context, values: Values) -> None:
        attributes, children, text = element.items(), list(element), element.text
        if children:
            # Text among elements is rare, and whitespace there is only layout.
            if (text and not text.isspace()) or ((tail := children[-1].tail) and not tail.isspace()):
                values[path] = "".join(element.itertext()).strip()
            self._children(children, path, context.within(element) if attributes else context, values)
        elif text and not text.isspace():
            self.text_size += len(text)
            # A line break at either end is the layout's.
            values[path] = text.strip() if "\n" in text and text.strip(" \t") != text.strip() else text
        elif not attributes or element.get(_NIL):
            values[path] = None
        elif (href := element.get(HREF)) and (target := self.links.target(href)) is not None:
            self.geometries.setdefault(path, []).append((target, context._replace(dimension=None)))
            return
        for name, value in attributes:
            if name == "value" and not children and path not in values:
                values[path] = value
            elif name not in _MARKUP:
                key = f"{path}@{local(name)}"
                values[f"{key}_" if key in values else key] = value


def _side_by_side(rows: Sequence[Values]) -> Mapping[str, list[str | None]]:
    """The occurrences of a repeated property as lists of one length, so that a name stays beside its language."""
    lists: dict[str, list[str | None]] = {path: [] for row in rows for path in row}
    for row in rows:
        items = {path: value if isinstance(value, list) else [value] for path, value in row.items()}
        length = max(map(len, items.values()), default=0)
        for path, found in lists.items():
            own = items.get(path, [])
            found += own + [None] * (length - len(own))
    return lists
