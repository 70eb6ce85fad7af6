"""Synthetic GML, written by hand, and what the reader makes of it."""

from melrica.pipelines.adapters.vector.describe import describe
from melrica.pipelines.config.input_output import Input

TM06 = 'srsName="urn:ogc:def:crs:EPSG::3763"'
NAMESPACES = (
    'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:a="urn:a" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:wfs="http://www.opengis.net/wfs/2.0"'
)


def document(*features, before="", root="gml:FeatureCollection", about=""):
    members = "".join(
        f'<gml:featureMember><a:P gml:id="p{number}">{feature}</a:P></gml:featureMember>'
        for number, feature in enumerate(features)
    )
    return f"<{root} {NAMESPACES} {about}>{before}{members}</{root}>"


def gml(folder, *features, name="in.gml", **more):
    (path := folder / name).write_text(document(*features, **more), "utf-8")
    return path


def tag(names, content="", about=""):
    """Nested GML elements, of which the outermost has the attributes."""
    first, *inner = names.split()
    return f"<gml:{first} {about}>{tag(' '.join(inner), content) if inner else content}</gml:{first}>"


def held(geometry, name="place"):
    return f"<a:{name}>{geometry}</a:{name}>"


def point(position="1 2", about=TM06, name="place"):
    return held(tag("Point pos", position, about), name)


def polygon(positions, about=""):
    return tag("Polygon exterior LinearRing posList", positions, about)


def envelope(low, high, about):
    return tag("boundedBy", tag("Envelope", tag("lowerCorner", low) + tag("upperCorner", high), about))


def described(path, **options):
    return describe(Input(path=path, **options), [path])


def contents(path, **options):
    """The only layer, its values by field, and its geometries as WKB."""
    (layer,) = described(path, **options).parts
    batches = list(layer.batches())
    values = {f.name: [v for batch in batches for v in batch.attributes[f.name].to_pylist()] for f in layer.fields}
    return layer, values, [shape for batch in batches for shape in batch.geometry.to_list()]


def warnings_of(path, **options):
    return [remark.code for remark in described(path, **options).remarks if remark.warning]
