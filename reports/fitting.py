"""How a free network was laid on old control."""

import math

import numpy as np

from trunnion.analysis.network.fitting import ControlFit, PlanFit
from trunnion.readings.angles import ARCSEC_RAD, format_dms
from trunnion.reports.document import Fields, Part, Table, number
from trunnion.reports.network_units import MM

_PPM = 1e-6


def fit_verdict(fit: ControlFit) -> str:
    lengths = np.sqrt(np.nansum(fit.gaps**2, axis=1))
    worst = fit.adjustment.network.points.names[fit.points[lengths.argmax()]]
    return f"Fitted to the control, whose largest gap is {lengths.max() / MM:,.1f} mm, at {worst}."


def fit_parts(fit: ControlFit) -> list[Part]:
    items = [("Weights", "1 / sigma² of each point" if fit.weighted else "equal")]
    if fit.plan:
        items += _plan_items(fit.plan)
    if fit.height_shift_m is not None:
        items.append(
            ("Height shift", f"{fit.height_shift_m:+.4f} m{_within(fit.sigma_height_shift_m, MM, ' mm')}")
        )
    if fit.unmatched:
        items.append(("Control not used", ", ".join(fit.unmatched)))
    axes = np.flatnonzero(~np.isnan(fit.gaps).all(axis=0)).tolist()
    rows = [
        [fit.adjustment.network.points.names[point], *(number(gaps[axis] / MM, "+.1f") for axis in axes)]
        for point, gaps in zip(fit.points, fit.gaps, strict=True)
    ]
    note = (
        "Fitted less old. The coordinates' standard deviations remain those of the free network, "
        "and do not include the errors of the control."
    )
    header = ("Point", *(f"Δ{'xyz'[axis]} (mm)" for axis in axes))
    return [Fields("Fit to control", items), Table("Gaps at the control", header, rows, note=note)]


def fit_json(fit: ControlFit) -> dict[str, object]:
    names, plan = fit.adjustment.network.points.names, fit.plan
    gaps = {
        names[point]: {
            f"d{axis}_mm": gap / MM for axis, gap in zip("xyz", row, strict=True) if not math.isnan(gap)
        }
        for point, row in zip(fit.points, fit.gaps.tolist(), strict=True)
    }
    data: dict[str, object] = {
        "weighted": fit.weighted,
        "height_shift": fit.height_shift_m,
        "sigma_height_shift_mm": _in(fit.sigma_height_shift_m, MM),
        "gaps": gaps,
        "unused_control": fit.unmatched,
    }
    if plan:
        shift = plan.motion.target - plan.motion.source
        data |= {
            "centre": [plan.motion.source.real, plan.motion.source.imag],
            "shift": [shift.real, shift.imag],
            "sigma_shift_mm": _in(plan.sigma_shift_m, MM),
            "rotation_deg": math.degrees(plan.rotation_rad),
            "sigma_rotation": _in(plan.sigma_rotation_rad, ARCSEC_RAD),
            "scale_ppm": (plan.scale - 1) / _PPM,
            "sigma_scale_ppm": _in(plan.sigma_scale, _PPM),
            "scaled": plan.scaled,
        }
    return {"fit": data}


def _plan_items(plan: PlanFit) -> list[tuple[str, str]]:
    shift = plan.motion.target - plan.motion.source
    applied = "applied, as the network has no scale of its own" if plan.scaled else "not applied"
    return [
        (
            "Shift of the centre",
            f"x {shift.real:+.4f} m, y {shift.imag:+.4f} m{_within(plan.sigma_shift_m, MM, ' mm')}",
        ),
        (
            "Turn from x towards y",
            format_dms(plan.rotation_rad) + _within(plan.sigma_rotation_rad, ARCSEC_RAD, "″"),
        ),
        (
            "Scale of the control",
            f"{(plan.scale - 1) / _PPM:+,.1f}{_within(plan.sigma_scale, _PPM, '')} ppm, {applied}",
        ),
    ]


def _in(value: float | None, unit: float) -> float | None:
    return None if value is None else value / unit


def _within(sigma: float | None, unit: float, name: str) -> str:
    return " (unchecked)" if sigma is None else f" ± {sigma / unit:,.1f}{name}"
