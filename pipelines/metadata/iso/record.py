"""`OUT.iso.xml`. Elements come in schema order; numbers such as C.5 are INSPIRE's requirements."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from xml.etree.ElementTree import Element

from melrica.pipelines.adapters.registry import kind_named
from melrica.pipelines.config.metadata import Metadata
from melrica.pipelines.model.lineage import Lineage

from ..publisher import Publisher
from .elements import (
    INSPIRE,
    NAMESPACES,
    anchor,
    bounding_box,
    code,
    dated,
    nil,
    node,
    party,
    reference_system,
    text,
    timestamp,
    write_document,
)
from .lineage import lineage_element
from .quality import accuracy_reports, conformity_report
from .wording import Wording

_SCHEMAS = " ".join(
    f"{NAMESPACES[prefix]} http://schemas.opengis.net/iso/19139/20070417/{prefix}/{prefix}.xsd"
    for prefix in ("gmd", "gmx")
)
_GEMET = ("http://www.eionet.europa.eu/gemet/inspire_themes", "GEMET - INSPIRE themes, version 1.0")


def write_record(path: Path, lineage: Lineage, publisher: Publisher) -> None:
    stated = publisher.stated
    say = Wording(stated.language)
    root = node(
        "MD_Metadata",
        {"xsi:schemaLocation": _SCHEMAS},
        text("fileIdentifier", lineage.identifier),
        code("language/LanguageCode", stated.language),
        code("characterSet/MD_CharacterSetCode", "utf8"),
        code("hierarchyLevel/MD_ScopeCode", "dataset"),
        party("contact", publisher.contact, "pointOfContact"),
        node("dateStamp/gco:DateTime", timestamp(lineage.created)),
        text("metadataStandardName", "ISO 19115"),
        text("metadataStandardVersion", "2003/Cor.1:2006"),
        _reference_systems(lineage),
        _identification(lineage, publisher, say),
        _distribution(lineage, stated),
        node(
            "dataQualityInfo/DQ_DataQuality",
            code("scope/DQ_Scope/level/MD_ScopeCode", "dataset"),
            conformity_report(stated.conformity, say),
            accuracy_reports(lineage, say),
            lineage_element(lineage, publisher, say),
        ),
    )
    write_document(path, root, NAMESPACES)


def _reference_systems(lineage: Lineage) -> list[Element]:
    """The horizontal and the vertical system apart: the validator knows no compound code (2.2)."""
    references = [layer.crs for layer in lineage.layers if layer.crs]
    systems = [crs.horizontal for crs in references] + [crs.vertical for crs in references if crs.vertical]
    return [reference_system("referenceSystemInfo", system) for system in dict.fromkeys(systems)]


def _identification(lineage: Lineage, publisher: Publisher, say: Wording) -> Element:
    stated = publisher.stated
    # `zxx` is "no text" and `und` is "undetermined".
    data_language = stated.data_language or ("und" if kind_named(lineage.kind).has_attributes else "zxx")
    return node(
        "identificationInfo/MD_DataIdentification",
        node(
            "citation/CI_Citation",
            text("title", stated.title),
            _dates(lineage, stated),
            text("identifier/MD_Identifier/code", publisher.uri),
        ),
        text("abstract", stated.abstract),
        [party("pointOfContact", contact, contact.role) for contact in publisher.contacts],
        _keywords(stated, say),
        _constraints(stated, say),
        code("spatialRepresentationType/MD_SpatialRepresentationTypeCode", kind_named(lineage.kind).representation),
        _resolution(lineage, stated),
        code("language/LanguageCode", data_language),
        [node("topicCategory/MD_TopicCategoryCode", topic) for topic in dict.fromkeys(stated.topic or ())],
        _extent(lineage, stated),
    )


def _dates(lineage: Lineage, stated: Metadata) -> Iterator[Element]:
    today = date.fromisoformat(timestamp(lineage.created)[:10])
    yield dated(stated.created or today, "creation")
    if stated.created and stated.created < today:
        yield dated(today, "revision")
    if stated.published:
        yield dated(stated.published, "publication")


def _keywords(stated: Metadata, say: Wording) -> Iterator[Element]:
    if stated.theme:
        yield node(
            "descriptiveKeywords/MD_Keywords",
            [
                anchor("keyword", f"{INSPIRE}/theme/{theme}", say(f"theme {theme}"))
                for theme in dict.fromkeys(stated.theme)
            ],
            node("thesaurusName/CI_Citation", anchor("title", *_GEMET), dated(date(2008, 6, 1), "publication")),
        )
    if stated.keywords:
        yield node("descriptiveKeywords/MD_Keywords", [text("keyword", word) for word in stated.keywords])


def _constraints(stated: Metadata, say: Wording) -> Iterator[Element]:
    """Access and use, each in a block of its own (C.17, C.18)."""

    def block(kind: str, wording: Element) -> Element:
        restriction = code(f"{kind}/MD_RestrictionCode", "otherRestrictions")
        return node("resourceConstraints/MD_LegalConstraints", restriction, wording)

    def listed(code_list: str, value: str, label: str) -> Element:
        return anchor("otherConstraints", f"{INSPIRE}/metadata-codelist/{code_list}/{value}", label)

    if access := stated.access:
        label = say(access) if access == "noLimitations" else say("limited", point=access[-1])
        yield block("accessConstraints", listed("LimitationsOnPublicAccess", access, label))
    if stated.licence in ("noConditionsApply", "conditionsUnknown"):
        label = say(stated.licence)
        yield block("useConstraints", listed("ConditionsApplyingToAccessAndUse", stated.licence, label))
    elif stated.licence:
        yield block("useConstraints", text("otherConstraints", stated.licence))


def _resolution(lineage: Lineage, stated: Metadata) -> Element | None:
    """A distance or a scale, never both (1.5). Some versions of the validator want two decimals."""
    path = "spatialResolution/MD_Resolution"
    if size := lineage.cell_size:
        return node(f"{path}/distance/gco:Distance", {"uom": "m"}, f"{size:.{2 if size >= 1 else 6}f}")
    if stated.scale:
        return node(f"{path}/equivalentScale/MD_RepresentativeFraction/denominator/gco:Integer", str(stated.scale))
    return None


def _extent(lineage: Lineage, stated: Metadata) -> Element | None:
    parts = [bounding_box(lineage.extent)] if lineage.extent else []
    if period := stated.acquired:
        parts.append(
            node(
                "temporalElement/EX_TemporalExtent/extent/gml:TimePeriod",
                {"gml:id": "acquired"},
                node("gml:beginPosition", period.start.isoformat()),
                node("gml:endPosition", period.end.isoformat()),
            )
        )
    return node("extent/EX_Extent", parts) if parts else None


def _distribution(lineage: Lineage, stated: Metadata) -> Element:
    version = lineage.file_format_version
    link = "transferOptions/MD_DigitalTransferOptions/onLine/CI_OnlineResource/linkage/URL"
    return node(
        "distributionInfo/MD_Distribution",
        node(
            "distributionFormat/MD_Format",
            text("name", lineage.file_format),
            text("version", version) if version else nil("version", "unknown"),
        ),
        node(link, stated.url) if stated.url else None,
    )
