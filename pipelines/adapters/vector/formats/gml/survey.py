"""One reading of a file, which learns its layers and keeps their rows in a temporary file for the passes to come."""

from __future__ import annotations

import pickle
import threading
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from tempfile import SpooledTemporaryFile

import pyarrow as pa

from melrica.pipelines.files.reading import FileState, state_of
from melrica.transforms.errors import InputError

from ...geometry.wkb import Wkb
from ...model.layer import BATCH_BYTES, damaged, reading
from .columns import Evidence
from .elements import HREF, Element, Unreadable, geometry_type, id_of, local
from .files import UNPACKING_ERRORS, Document, documents_in
from .geometry import GeometryReader
from .layer_crs import Statements
from .links import Links
from .positions import Context
from .properties import Row, Values
from .schema import FeatureType, declarations_of, known_to_gdal
from .srs import Srs, srs_named
from .stream import records_of

_BYTES_OF_A_VALUE = 100


@dataclass(frozen=True)
class Chunk:
    """Consecutive features, by path: their values as text, and their geometries."""

    count: int
    texts: Mapping[str, pa.Array]
    geometries: Mapping[str, Wkb]


class Spool:
    """Chunks on disk, in a file that has no name and goes when this does."""

    def __init__(self) -> None:
        self.file, self.lock = SpooledTemporaryFile(BATCH_BYTES), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def put(self, chunk: Chunk) -> int:
        place = self.file.seek(0, 2)
        pickle.dump(chunk, self.file)
        return place

    def get(self, place: int) -> Chunk:
        with self.lock:
            self.file.seek(place)
            return pickle.load(self.file)


@dataclass
class Findings:
    """Of one type of feature. `geometries` counts the features that have each kind and dimension at a path."""

    declared: FeatureType
    spool: Spool
    count: int = 0
    size: int = 0
    places: list[int] = field(default_factory=list)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    geometries: dict[str, Counter[tuple[int, int]]] = field(default_factory=lambda: defaultdict(Counter))
    has_several: bool = False
    """Whether any one feature has several geometries."""
    statements: Statements = field(default_factory=Statements)
    doubts: Counter[str] = field(default_factory=Counter)
    failure: InputError | None = None
    """Raised only if the layer is wanted."""
    pending: list[tuple[Values, dict[str, bytes]]] = field(default_factory=list)
    flushed_at: int = 0

    def add(self, feature: Element, context: Context, links: Links, document: Document) -> None:
        context = context.within(feature).of_feature(feature)
        row, shapes = Row(links), {}
        row.read(feature, context)
        reader = GeometryReader(links, self.doubts, self.statements.systems)
        for path, elements in row.geometries.items():
            try:
                if path.endswith("relativeGMLGeometry"):  # CityGML's template, in coordinates of its own.
                    raise Unreadable("it is an implicit geometry", "Export it with explicit geometries.")
                part = reader.read(elements)
            except Unreadable as error:
                self.failure = self.failure or self._failure(error, id_of(feature) or self.count, document)
                continue
            shapes[path] = part.wkb()
            self.geometries[path][part.kind, part.dimension] += 1
        if shapes and context.box:
            self.statements.add_box(context.box)
        self.has_several |= len(shapes) > 1
        self._select(row.values)
        self.pending.append((row.values, shapes))
        self.count += 1
        self.size += sum(map(len, shapes.values())) + _BYTES_OF_A_VALUE * (1 + len(row.values)) + row.text_size
        if self.size - self.flushed_at > 2 * BATCH_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self.pending:
            return
        rows, shapes = zip(*self.pending, strict=True)
        texts = {path: _texts([row.get(path) for row in rows]) for path in self._paths(rows)}
        for path, values in texts.items():
            self.evidence[path].add(values)
        geometries = {path: Wkb.from_list([row.get(path) for row in shapes]) for path in self.geometries}
        self.places.append(self.spool.put(Chunk(len(rows), texts, geometries)))
        self.pending, self.flushed_at = [], self.size

    def chunks(self) -> Iterator[Chunk]:
        return map(self.spool.get, self.places)

    def _paths(self, rows: tuple[Values, ...]) -> set[str]:
        """The paths in these rows. A new one is entered after its neighbour in the feature that first has it."""
        order, forms = list(self.evidence), dict.fromkeys(map(tuple, rows))
        for form in forms:
            for index, path in enumerate(form):
                if path not in self.evidence:
                    self.evidence[path] = Evidence()
                    later = next((known for known in form[index + 1 :] if known in order), None)
                    order.insert(len(order) if later is None else order.index(later), path)
        self.evidence = {path: self.evidence[path] for path in order}
        return {path for form in forms for path in form}

    def _select(self, values: Values) -> None:
        """Fill the fields that a .gfs defines by a condition."""
        for item in self.declared.fields:
            if item.condition and item.path in values:
                start = item.path.partition("@")[0] + "@"
                lists = {key: v if isinstance(v, list) else [v] for key, v in values.items()}
                about = {key.removeprefix(start): v for key, v in lists.items() if key.startswith(start)}
                chosen = [
                    value
                    for index, value in enumerate(lists[item.path])
                    if item.holds({name: v[index] for name, v in about.items() if index < len(v)})
                ]
                values[item.key] = chosen if len(chosen) > 1 else next(iter(chosen), None)

    def _failure(self, error: Unreadable, feature: str | int, document: Document) -> InputError:
        what = f"geometry of feature {feature} of {self.declared.name}"
        if error.remedy:
            return InputError(f"In {document}, the {what} cannot be read: {error.reason}.", error.remedy)
        return damaged(str(document), f"the {what} cannot be read: {error.reason}")


@dataclass
class Survey:
    """`left_out` counts what lies in a collection and in no feature, by name; `unread` is the part with data."""

    layers: dict[str, Findings] = field(default_factory=dict)
    spool: Spool = field(default_factory=Spool)
    left_out: Counter[str] = field(default_factory=Counter)
    unread: Counter[str] = field(default_factory=Counter)
    is_partial: bool = False
    """Whether a WFS says that it has more features than it sent."""

    def read(self, document: Document, links: Links, assumed: Mapping[str, Srs]) -> None:
        types = declarations_of(document)[0]
        nested = [declared.nested for declared in types.values() if declared.nested]
        is_answer = False
        for role, record, context in records_of(document):
            if role == "collection":
                is_answer |= "opengis.net/wfs" in record.tag
                self.is_partial |= _is_partial(record)
            elif role == "other":
                self._pass_over(record, links)
            else:
                for feature, own in self._features(record, context, nested):
                    name = "geometry" if geometry_type(feature) and "opengis" in feature.tag else local(feature.tag)
                    if name not in types:
                        types[name] = known_to_gdal(feature.tag) or FeatureType(name)
                    found = self._findings(types[name])
                    own = own if own.srs else own._replace(srs=assumed.get(found.declared.name))
                    found.add(feature, own, links, document)
        # A layer may be declared and empty; but a server's schema describes more than was asked of it.
        for declared in types.values() if not (is_answer and self.layers) else ():
            if declared.geometries:
                self._findings(declared)
        for found in self.layers.values():
            found.flush()

    def _findings(self, declared: FeatureType) -> Findings:
        if declared.name not in self.layers:
            self.layers[declared.name] = Findings(declared, self.spool)
        return self.layers[declared.name]

    def _features(
        self, record: Element, context: Context, nested: list[tuple[str, ...]]
    ) -> list[tuple[Element, Context]]:
        """The feature itself, unless a .gfs says that the features lie within it."""
        paths = ["/".join(f"{{*}}{step}" for step in path[1:]) for path in nested if path[0] == local(record.tag)]
        if not paths:
            return [(record, context)]
        self.left_out[local(record.tag)] += 1
        context = context.within(record).of_feature(record)
        return [(feature, context) for path in paths for feature in record.iterfind(path)]

    def _pass_over(self, element: Element, links: Links) -> None:
        name, href = local(element.tag), element.get(HREF)
        self.is_partial |= name == "truncatedResponse"
        if href and name.lower().endswith("member"):
            self.unread[name] += not href.startswith("#")
        elif "extent" not in name.lower() and (shape := next(filter(geometry_type, element.iter()), None)) is not None:
            self.unread[name] += not links.is_target(shape)
        elif "".join(element.itertext()).strip():
            self.left_out[name] += 1


def survey_of(path: Path, sidecars: tuple[Path, ...]) -> Survey:
    return _survey(path, tuple(map(state_of, (path, *sidecars))))


@lru_cache(maxsize=8)
def _survey(path: Path, states: tuple[FileState, ...]) -> Survey:
    """A file is read again only if links lead to geometries, or if some geometries learn their CRS from others."""
    with reading(path, *UNPACKING_ERRORS), ExitStack() as stack:
        documents = {document: stack.enter_context(closing(Links())) for document in documents_in(path)}
        assumed: dict[str, Srs] = {}
        while True:
            survey = Survey()
            for document, links in documents.items():
                survey.read(document, links, assumed)
            linked = [links.collect(document) for document, links in documents.items()]
            learnt = {
                name: srs
                for name, found in survey.layers.items()
                if name not in assumed and (srs := found.statements.for_the_unnamed(_declared_srs(found)))
            }
            assumed |= learnt
            if not any(linked) and not learnt:
                return survey


def _declared_srs(found: Findings) -> Srs | None:
    return srs_named(found.declared.srs_name) if found.declared.srs_name else None


def _texts(values: list[str | list[str | None] | None]) -> pa.Array:
    if list not in {*map(type, values)}:
        return pa.array(values, pa.string())
    return pa.array([[value] if isinstance(value, str) else value for value in values], pa.list_(pa.string()))


def _is_partial(collection: Element) -> bool:
    matched, returned = (collection.get(name, "") for name in ("numberMatched", "numberReturned"))
    return "next" in collection.attrib or (
        matched.isdecimal() and returned.isdecimal() and 0 < int(returned) < int(matched)
    )
