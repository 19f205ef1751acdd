"""What the analysis makes of a plan beforehand, and of the sets finished so far."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from trunnion.acquisition.procedure.schedule import settings_deg
from trunnion.analysis.theodolite.axes import AxesFit, fit_axes
from trunnion.analysis.theodolite.circle import CircleFit, fit_circle
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.planner import plan_calibration
from trunnion.analysis.theodolite.scatter import scatter_warnings
from trunnion.analysis.theodolite.summaries import axes_summary, circle_summary
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import Pointing
from trunnion.readings.status import Coefficient, Triple


@dataclass(frozen=True)
class RunningFit:
    data: dict[str, Any]
    """The keys of `calibrate circle`, or the `reason` for their absence; and `axes`, which may be None."""
    note: str
    warnings: tuple[str, ...]
    coefficients: tuple[Coefficient, ...] = ()
    curve: tuple[Triple, ...] = ()
    residuals: tuple[tuple[float, float], ...] = ()


def plan_warnings(plan: CalibrationPlan) -> tuple[str, ...]:
    """What the plan will not be able to determine."""
    if plan.faces == 1:
        return ("With one face the pointings are recorded, but no error is fitted.",)
    directions_deg = [collimator.direction_deg for collimator in plan.collimators]
    settings = settings_deg(plan)
    try:
        warnings = plan_calibration(directions_deg, settings, plan.max_order, repeats=plan.repeats).warnings
    except InputError as error:
        warnings = (f"The circle cannot be fitted: {error.cause}. {error.cure}",)
    if (
        not isinstance(plan.settings, int)
        and plan.repeats == 1
        and len(settings) > 3
        and sorted(settings) == settings
    ):
        warnings += ("The settings are listed in rising order, so a drift can pass for a harmonic.",)
    return warnings


def fit_so_far(pointings: Sequence[Pointing], plan: CalibrationPlan) -> RunningFit:
    try:
        axes: AxesFit | None = fit_axes(pointings)
    except InputError:
        axes = None
    axes_data = {"axes": axes_summary(axes) if axes else None}
    axes_rows = tuple(_axes_coefficients(axes)) if axes else ()
    try:
        circle = fit_circle(pointings, plan.max_order)
    except InputError as error:
        reason = error.cause if pointings else "no set is finished"
        return RunningFit(
            {"reason": reason, **axes_data},
            f"No curve yet: {reason}.",
            scatter_warnings(None, axes),
            axes_rows,
        )
    reading_deg, error_arcsec, band_arcsec = (values.tolist() for values in circle.curve.sampled(121))
    return RunningFit(
        circle_summary(circle) | axes_data,
        " ".join(_cautions(circle)),
        scatter_warnings(circle, axes),
        (*_circle_coefficients(circle), *axes_rows),
        tuple(zip(reading_deg, error_arcsec, band_arcsec, strict=True)) if circle.curve.orders else (),
        tuple((math.degrees(each.reading_rad), each.mean_arcsec) for each in circle.residuals),
    )


def _coefficient(name: str, estimate: Estimate | None, remark: str) -> Coefficient:
    if estimate is None:
        return Coefficient(name, None, None, f"unobservable: {remark}")
    return Coefficient(name, estimate.value, estimate.sigma, remark)


def _axes_coefficients(fit: AxesFit) -> Iterator[Coefficient]:
    for name, estimate in (
        ("collimation", fit.collimation),
        ("trunnion", fit.trunnion),
        ("index", fit.index),
    ):
        yield _coefficient(name, estimate, fit.reasons.get(name, ""))


def _circle_coefficients(fit: CircleFit) -> Iterator[Coefficient]:
    for harmonic in fit.harmonics:
        wave = harmonic.wave
        remark = harmonic.reason or ("" if wave and wave.significant else "not significant")
        yield _coefficient(f"order {harmonic.order} cos", wave.cos if wave else None, remark)
        yield _coefficient(f"order {harmonic.order} sin", wave.sin if wave else None, remark)


def _cautions(fit: CircleFit) -> Iterator[str]:
    if left_out := [str(harmonic.order) for harmonic in fit.harmonics if harmonic.wave is None]:
        yield f"Orders left out as unobservable: {', '.join(left_out)}."
    if fit.outliers:
        sights = dict.fromkeys(f"set {each.sight.set} to {each.sight.target}" for each in fit.outliers)
        yield f"Outliers, kept in the fit: {', '.join(sights)}."
    if fit.unpaired:
        yield f"Pointings left out for want of their other face: {len(fit.unpaired)}."
    if fit.drift.significant:
        yield "The angles drift."
    if fit.unfitted_order:
        yield f"The residuals show order {fit.unfitted_order}, which is not fitted."
