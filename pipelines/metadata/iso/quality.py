"""A record's quality reports: conformity, and positional accuracy by the measures of ISO 19157."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from xml.etree.ElementTree import Element

from melrica.pipelines.adapters.registry import kind_named
from melrica.pipelines.model.lineage import Budget, Lineage, Measured, Share

from ..lineage_view import axes_of
from .elements import anchor, code, dated, nil, node, text, timestamp
from .wording import Wording

_REGULATION = "http://data.europa.eu/eli/reg/2010/1089"
_METRE = "http://www.opengis.net/def/uom/EPSG/0/9001"
_MEASURES = {"horizontal": "47", "vertical": "39"}


def conformity_report(conforms: bool | None, say: Wording) -> Element:
    return node(
        "report/DQ_DomainConsistency/result/DQ_ConformanceResult",
        node(
            "specification/CI_Citation",
            anchor("title", _REGULATION, say("regulation")),
            dated(date(2010, 12, 8), "publication"),
        ),
        text("explanation", say(f"conformity {conforms}")),
        nil("pass", "unknown") if conforms is None else node("pass/gco:Boolean", str(conforms).lower()),
    )


def accuracy_reports(lineage: Lineage, say: Wording) -> Iterator[Element]:
    for axis, budget, measured in axes_of(lineage.accuracy):
        if budget and budget.total is not None:
            shares = "; ".join(_share(share, say) for share in budget.shares)
            wording = (_estimate(axis, budget, say), say("propagated", shares=shares))
            yield _report(lineage, axis, budget.total, "indirect", *wording, say)
        if measured:
            wording = (_measurement(axis, measured, say), say("compared", points=measured.points))
            yield _report(lineage, axis, measured.rmse, "directExternal", *wording, say)


def accuracy_sentences(lineage: Lineage, say: Wording) -> Iterator[str]:
    for axis, budget, measured in axes_of(lineage.accuracy):
        if budget:
            yield _estimate(axis, budget, say)
        if measured:
            yield _measurement(axis, measured, say)


def _share(share: Share, say: Wording) -> str:
    basis = say.basis(share)
    return f"{say.share(share)}: {say.metres(share.rmse)}" + f" ({basis})" * bool(basis)


def _estimate(axis: str, budget: Budget, say: Wording) -> str:
    sentence = say("total", axis=say(axis), total=say.metres(budget.total))
    unknown = dict.fromkeys(say.share(share) for share in budget.shares if share.rmse is None)
    if budget.total is None or not unknown:
        return sentence
    return f"{sentence} {say('leaves out', names=', '.join(unknown))}"


def _measurement(axis: str, measured: Measured, say: Wording) -> str:
    figures = {name: say.metres(getattr(measured, name)) for name in ("rmse", "bias", "maximum")}
    return say("measured", axis=say(axis), **figures)


def _report(
    lineage: Lineage, axis: str, rmse: float, evaluation: str, description: str, method: str, say: Wording
) -> Element:
    gridded = axis == "horizontal" and kind_named(lineage.kind).gridded
    return node(
        f"report/DQ_{'GriddedData' if gridded else 'AbsoluteExternal'}PositionalAccuracy",
        text("nameOfMeasure", say(f"measure {axis}")),
        node("measureIdentification/RS_Identifier", text("code", _MEASURES[axis]), text("codeSpace", "ISO 19157")),
        text("measureDescription", description),
        code("evaluationMethodType/DQ_EvaluationMethodTypeCode", evaluation),
        text("evaluationMethodDescription", method),
        node("dateTime/gco:DateTime", timestamp(lineage.created)),
        node(
            "result/DQ_QuantitativeResult",
            node("valueUnit", {"xlink:href": _METRE}),
            node("value/gco:Record", {"xsi:type": "xs:double"}, f"{rmse:.6g}"),
        ),
    )
