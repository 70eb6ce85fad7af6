"""From a file of common points to a file of Helmert parameters."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml
from pyproj.exceptions import CRSError

from melrica.pipelines.config.base import Figures
from melrica.pipelines.config.helmert_parameters import Convention, Fit, Parameters, Residual
from melrica.pipelines.config.input_output import Column
from melrica.pipelines.config.yaml_loader import read_yaml
from melrica.pipelines.files.atomic import replacing
from melrica.pipelines.files.checksums import sha256
from melrica.pipelines.files.sidecars import refuge_for
from melrica.pipelines.running.publishing import set_aside_warning
from melrica.transforms.area import Area, Floats
from melrica.transforms.crs.datums import is_placeholder
from melrica.transforms.crs.recognition import Recognised, recognise
from melrica.transforms.crs.reference import Horizontal, Reference, crs_from
from melrica.transforms.errors import InputError, MelricaError, PipelineError
from melrica.transforms.fitting.estimation import Estimate, Size, estimate
from melrica.transforms.fitting.outliers import find_outliers
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from .common_points import CommonPoints, read_common_points
from .residual_plot import residual_plot

# Rounding to these moves no point by more than a few micrometres.
_DECIMALS = {"tx": 6, "ty": 6, "tz": 6, "rx": 8, "ry": 8, "rz": 8, "s": 7}
_AREA_STEP = 0.01
_SUSPICIOUS_RMS = 20.0
_LEGEND = """\
# Helmert parameters from `melrica fit`, for `helmert: {parameters: FILE}`.
# tx, ty and tz are in metres, rx, ry and rz in arc seconds, s in ppm, and residuals in metres.
"""


@dataclass(frozen=True)
class Fitted:
    parameters: Parameters
    statistics: Fit
    points: CommonPoints
    remarks: tuple[Remark, ...]


def recognise_for_fit(text: str) -> Recognised:
    """Geocentric points need no named datum to be fitted, and PROJ's strings cannot name one."""
    try:
        return recognise(text)
    except InputError:
        with suppress(CRSError):
            if "proj=geocent" in text and (nameless := Reference.of(crs_from(text))).horizontal.unit == 1:
                message = f"{text} names no datum, so nothing checks which data the parameters are used on."
                return Recognised(nameless, (Remark("fit-unnamed-datum", message),))
        raise


def fit_helmert(
    path: Path,
    source: Reference,
    target: Reference,
    *,
    size: Size = 7,
    convention: Convention = "position_vector",
    columns: Mapping[str, Column] | None = None,
    exclude: Collection[str] = (),
    drop_outliers: bool = False,
) -> Fitted:
    points = read_common_points(path, source, target, columns or {})
    if unknown := sorted(set(exclude) - set(points.ids)):
        raise PipelineError(f'{path} has no point "{unknown[0]}" to exclude.', "Check the id.")
    used = np.array([name not in exclude for name in points.ids])
    outliers = np.zeros_like(used)
    try:
        outliers[used] = find_outliers(points.pairs.only(used), size)
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.remedy) from None
    if drop_outliers:
        used &= ~outliers
    solution = estimate(points.pairs.only(used), size)
    statistics = _statistics(path, points, solution, used, outliers)
    values = solution.parameters()[0]
    datums = f"{source.horizontal.datum.name} to {target.horizontal.datum.name}"
    sense = -1 if convention == "coordinate_frame" else 1
    parameters = Parameters.model_validate(
        {
            "version": 1,
            "name": f"{datums}, fitted to {path.name}",
            "source": _recorded(source.horizontal),
            "target": _recorded(target.horizontal),
            **{
                name: round(value * (sense if name.startswith("r") else 1), _DECIMALS[name]) + 0.0
                for name, value in values.items()
            },
            "convention": convention if size == 7 else None,
            "accuracy": statistics.leave_one_out_rms or _rms(_expected_misses(solution)),
            "area": _area(points, used),
            "fit": statistics,
        }
    )
    return Fitted(parameters, statistics, points, (*points.remarks, *_doubts(statistics, drop_outliers)))


def plot_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.residuals.svg")


def check_destination(output: Path, points: Path) -> None:
    if output.is_dir():
        raise PipelineError(f"--output {output} is a folder.", "Give a file name, such as helmert.yaml.")
    for path in (output, plot_path(output)):
        if path.exists() and points.exists() and path.samefile(points):
            raise PipelineError(f"Writing {path} would overwrite the points.", "Give another --output.")


def write_fit(fitted: Fitted, output: Path) -> list[str]:
    """The parameters and their plot: both or neither. Returns a warning if another file was at that path."""
    content = fitted.parameters.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    if output.suffix.lower() == ".json":
        text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    else:
        text = _LEGEND + yaml.safe_dump(
            content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120
        )
    with replacing(output) as parameters:
        parameters.write_text(text, "utf-8")
        with replacing(plot_path(output)) as plot:
            places = fitted.points.after
            plot.write_bytes(residual_plot(fitted.parameters.name or "", fitted.statistics, places.x, places.y))
        if not output.exists() or _is_earlier_fit(output):
            return []
        (refuge := refuge_for(output)).mkdir(parents=True, exist_ok=True)
        output.rename(refuge / output.name)
        return [set_aside_warning([output], refuge, output)]


def _is_earlier_fit(path: Path) -> bool:
    with suppress(MelricaError):
        content = read_yaml(path).content
        return isinstance(content, dict) and "fit" in content
    return False


def _recorded(horizontal: Horizontal) -> str | None:
    return None if is_placeholder(horizontal.datum.name) else horizontal.code or horizontal.wkt


def _statistics(path: Path, points: CommonPoints, solution: Estimate, used: Mask, outliers: Mask) -> Fit:
    errors = solution.parameters()[1]
    residuals = solution.residuals(points.pairs)
    left_out = solution.left_out_residuals()
    return Fit.model_validate(
        {
            "points": path.name,
            "sha256": sha256(path),
            "parameters": len(errors),
            "heights": "ellipsoidal" if points.pairs.has_heights else "unused",
            "points_used": int(used.sum()),
            "degrees_of_freedom": round(float(solution.redundancy.sum())),
            "sigma0": _significant(math.sqrt(solution.variance)),
            "standard_errors": {name: _significant(errors[name]) for name in _DECIMALS if name in errors},
            "rms": _rms(residuals[used]),
            "leave_one_out_rms": None if left_out is None else _rms(left_out),
            "outliers": [name for name, flagged in zip(points.ids, outliers, strict=True) if flagged],
            "residuals": [
                Residual(id=name, used=bool(kept), **dict(zip(("east", "north", "up"), row, strict=False)))
                for name, kept, row in zip(points.ids, used, (residuals.round(4) + 0.0).tolist(), strict=True)
            ],
        }
    )


def _rms(misses: Floats) -> Figures:
    squares = (misses**2).mean(axis=0)
    vertical = _significant(math.sqrt(squares[2])) if len(squares) == 3 else None
    return Figures(horizontal=_significant(math.sqrt(squares[:2].sum())), vertical=vertical)


def _expected_misses(solution: Estimate) -> Floats:
    """By how much new points beside the old should miss: the scatter, and the fit's own error there."""
    return np.sqrt(solution.variance / solution.pairs.weights * (2 - solution.redundancy))


def _significant(value: float) -> float:
    return float(f"{value:.4g}")


def _area(points: CommonPoints, used: Mask) -> tuple[float, ...]:
    """The box around the points on both datums, widened to whole hundredths of a degree."""
    lon = np.concatenate([points.before.x[used], points.after.x[used]])
    area = Area.around(lon, np.concatenate([points.before.y[used], points.after.y[used]]))
    assert area is not None
    least = (math.floor(value / _AREA_STEP - 0.1) for value in (area.west, area.south))
    greatest = (math.ceil(value / _AREA_STEP + 0.1) for value in (area.east, area.north))
    edges = np.clip(np.array([*least, *greatest]) * _AREA_STEP, [-180, -90] * 2, [180, 90] * 2)
    return tuple(edges.round(2).tolist())


def _doubts(fit: Fit, dropped: bool) -> list[Remark]:
    doubts = []
    if fit.outliers:
        fate = "left out" if dropped else "still in the fit; correct them, or add --drop-outliers"
        doubts.append(("fit-outliers", f"Outliers, {fate}: {', '.join(fit.outliers)}."))
    if fit.leave_one_out_rms is None:
        message = "No point can be spared for a check, so the accuracy rests on the fit's own scatter."
        doubts.append(("fit-unchecked", message))
    if fit.degrees_of_freedom < 8:
        message = f"With {fit.degrees_of_freedom} degrees of freedom, a blunder may pass unseen. Add points."
        doubts.append(("fit-few-points", message))
    if not fit.outliers and (fit.rms.horizontal or 0) > _SUSPICIOUS_RMS:
        doubts.append(("fit-poor", "The points fit very badly. Check --from, --to and the columns."))
    return [Remark(code, message, warning=True) for code, message in doubts]
