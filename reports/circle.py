"""A circle calibration's verdict, warnings and tables."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from trunnion.analysis.theodolite.budget import Micrometer, error_budget
from trunnion.analysis.theodolite.circle import CircleFit, Harmonic
from trunnion.analysis.theodolite.circle_shape import Eccentricity, equivalent_tilt_rad
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.summaries import Summary, circle_summary, estimate_summary, wave_summary
from trunnion.readings.angles import ARCSEC_RAD, format_dms
from trunnion.readings.text import counted
from trunnion.reports.circle_plots import draw_angles, draw_curves, draw_residuals
from trunnion.reports.document import Fields, PageOnly, Part, Plot, Table, number
from trunnion.reports.theodolite_parts import (
    chance,
    listed,
    orders_named,
    outlier_verdict,
    peak_deg,
    plus_minus,
    significance,
    unpaired_warning,
)

_MOST_ANGLES_DRAWN = 4
_STRONG_MIMICRY = 0.5
_FEW_DOF = 4
# Circles rarely have much beyond this order. An alias above it, and above twice the highest fitted,
# is listed but not warned of.
_LIKELY_ALIAS = 12


@dataclass(frozen=True)
class SideTables:
    """What the side tables of an optical instrument gave."""

    micrometer: Micrometer | None = None
    eccentricity: Eccentricity | None = None


def circle_data(fit: CircleFit, sides: SideTables) -> Summary:
    found = sides.eccentricity
    eccentricity = found and {**wave_summary(found.wave), "offset": estimate_summary(found.offset)}
    return {**circle_summary(fit, sides.micrometer), "eccentricity": eccentricity}


def circle_verdict(fit: CircleFit) -> str:
    basis = f"{counted(fit.sets, 'set')} to {len(fit.targets)} collimators"
    if not fit.curve.orders:
        return f"No order of the circle is observable from these {basis}."
    _, error, band = fit.curve.sampled(1441)
    significant = [each.order for each in fit.harmonics if each.wave and each.wave.significant]
    unobservable = [each.order for each in fit.harmonics if each.wave is None]
    sentences = [
        f"The circle's error reaches {np.abs(error).max():.2f}″, known to ±{band.max():.2f}″ at 95 %, "
        f"from {basis}.",
        f"Significant: {orders_named(significant)}."
        if significant
        else "No order differs significantly from zero.",
        f"Unobservable, and not in that figure: {orders_named(unobservable)}." if unobservable else "",
        outlier_verdict(fit.outliers) if fit.outliers else "",
    ]
    return " ".join(filter(None, sentences))


def circle_is_sound(fit: CircleFit) -> bool:
    return (
        all(harmonic.wave for harmonic in fit.harmonics)
        and all(outlier.dropped for outlier in fit.outliers)
        and (fit.drift.removed or not fit.drift.significant)
        and fit.unfitted_order is None
    )


def circle_warnings(fit: CircleFit) -> Iterator[str]:
    highest_likely = max(_LIKELY_ALIAS, 2 * len(fit.harmonics))
    for harmonic in fit.harmonics:
        if harmonic.reason:
            yield f"Order {harmonic.order} is unobservable: {harmonic.reason}."
        if likely := [alias for alias in harmonic.aliases if alias <= highest_likely]:
            yield (
                f"Order {harmonic.order} includes whatever the circle has of {orders_named(likely)} "
                "(aliasing). More settings would part them."
            )
    for angle in fit.angles:
        if angle.sigma_arcsec is None:
            yield (
                f"The angle from {angle.start} to {angle.end} includes an unobservable order, so its "
                "uncertainty is unknown."
            )
    if fit.unfitted_order is not None:
        yield (
            f"The residuals show order {fit.unfitted_order}, which was not fitted and may leak into the "
            "others. Raise --max-order."
        )
    if fit.drift.significant and not fit.drift.removed:
        yield (
            "The collimators or the instrument drifted during the run. --remove-drift takes out a steady "
            "drift."
        )
    if fit.set_offsets:
        yield (
            "The face differences move from set to set, as when the collimation wanders or the stand "
            "twists. The odd orders rest on the differences between targets alone."
        )
    if fit.means.dof < _FEW_DOF:
        yield (
            f"With {counted(fit.means.dof, 'degree')} of freedom the standard errors are rough, and a "
            "blunder would go unseen. Observe more sets."
        )
    yield from unpaired_warning(fit.unpaired)


def circle_parts(fit: CircleFit, sides: SideTables) -> Iterator[Part]:
    if fit.curve.orders:
        caption = (
            f"The sum of {orders_named(fit.curve.orders)}, with its 95 % band at each reading. Subtract "
            "it from a reading."
        )
        yield Plot("Error of the horizontal circle", partial(draw_curves, [("", fit.curve)]), caption, 2.8)
    yield Table(
        "Circle error: reading − truth = Σ a cos kθ + b sin kθ",
        ["k", "a (″)", "b (″)", "Amplitude (″)", "Peak at (°)", "p", "Verdict", "Alias"],
        [_harmonic_row(harmonic) for harmonic in fit.harmonics],
        "rrrrrrlr",
        f"Each ± is one standard error, with {fit.means.dof} degrees of freedom for even orders and "
        f"{fit.half_differences.dof} for odd ones. p tests a and b together against zero. The alias is "
        "the lowest unfitted order that these settings would take for this one.",
    )
    yield from _angle_parts(fit)
    yield Plot("Residuals", partial(draw_residuals, fit), "What the fit leaves of each pair of faces.", 3.6)
    yield _budget_table(fit, sides.micrometer)
    yield Fields("Drift from the first set to the last", list(_drift_items(fit)))
    if shape := list(_shape_items(fit, sides.eccentricity)):
        yield Fields("The circle as a body", shape)
    if fit.curve.orders:
        yield PageOnly(_corrections_table(fit))


def _harmonic_row(harmonic: Harmonic) -> list[str]:
    wave = harmonic.wave
    if wave is None:
        return [str(harmonic.order), *["-"] * 5, "unobservable", "-"]
    return [
        str(harmonic.order),
        plus_minus(wave.cos),
        plus_minus(wave.sin),
        number(wave.amplitude.value),
        peak_deg(wave),
        chance(wave.p_value),
        significance(wave),
        str(harmonic.aliases[0]) if harmonic.aliases else "-",
    ]


def _angle_parts(fit: CircleFit) -> Iterator[Part]:
    rows = []
    for angle in fit.angles:
        head = [
            f"{angle.start} to {angle.end}",
            format_dms(angle.angle_rad, 3),
            number(angle.sigma_arcsec),
            f"±{angle.band95_arcsec:.3f}",
        ]
        terms = [
            [str(j), *map(plus_minus, pair)]
            for j, pair in enumerate(zip(angle.cos, angle.sin, strict=True), 1)
        ]
        rows += [
            [*(head if place == 0 else [""] * len(head)), *term]
            for place, term in enumerate(terms or [["-"] * 3])
        ]
    yield Table(
        "Angles between the collimators: Z = ζ + Σ A cos 2jθ + B sin 2jθ",
        ["Angle", "ζ", "σ (″)", "95 % band (″)", "j", "A (″)", "B (″)"],
        rows,
        note="θ is the reading to the first collimator. The band is that of the fitted Z, averaged over "
        "the settings.",
    )
    # An angle with an undetermined term has a curve only at the settings observed.
    if drawn := [angle for angle in fit.angles if all(angle.cos + angle.sin)][:_MOST_ANGLES_DRAWN]:
        caption = "The mean of both faces at each setting, and the fit with its 95 % band."
        yield Plot("Angles as observed", partial(draw_angles, drawn), caption, 0.7 + 1.7 * len(drawn))


def _budget_table(fit: CircleFit, micrometer: Micrometer | None) -> Table:
    budget = error_budget(fit, micrometer)
    entries = [
        ("One angle in both faces, s² = μ² + 2κ²", budget.angle_variance, fit.means.dof),
        ("One pointing, μ²", budget.pointing_variance, fit.pointing.dof),
        ("Irregular graduation errors, κ²", budget.graduation_variance, None),
    ]
    note = f"κ² is resolved when s² exceeds μ² significantly; here p is {chance(budget.graduation_p_value)}."
    if micrometer:
        entries += [
            ("One micrometer coincidence", budget.coincidence_variance, micrometer.coincidence.dof),
            ("One sighting", budget.sighting_variance, None),
            ("Setting the circle", budget.setting_variance, micrometer.setting.dof),
        ]
        note += " A pointing is taken as the mean of two sightings, each with its coincidence."
    rows = [
        [name, "not resolved", "", ""]
        if variance is None
        else [name, f"{variance:.4f}", f"{math.sqrt(variance):.3f}", str(dof or "")]
        for name, variance, dof in entries
    ]
    return Table("Error budget", ["Source", "Variance (arcsec²)", "σ (″)", "dof"], rows, note=note)


def _drift_items(fit: CircleFit) -> Iterator[tuple[str, str]]:
    def change(estimate: Estimate | None) -> str:
        return "cannot be told" if estimate is None else f"{plus_minus(estimate, 2)}″"

    drift = fit.drift
    for angle, estimate in zip(fit.angles, drift.angles, strict=True):
        yield f"Angle {angle.start} to {angle.end}", change(estimate)
    yield "Half-difference of the faces", change(drift.half_difference)
    yield (
        "Verdict",
        f"{significance(drift)} (p {chance(drift.p_value)}){', and removed' if drift.removed else ''}",
    )
    if not drift.by_time:
        yield "Time axis", "the order of the sets, for want of times"
    if drift.mimicry > _STRONG_MIMICRY:
        yield (
            "A weak check",
            f"in this order of settings, {drift.mimicry * 100:.0f} % of a drift passes for harmonics",
        )


def _shape_items(fit: CircleFit, eccentricity: Eccentricity | None) -> Iterator[tuple[str, str]]:
    def ratio(estimate: Estimate) -> str:
        return (
            f"{estimate.value:.2f} ± {estimate.sigma:.2f}″, or {estimate.value * ARCSEC_RAD * 1e5:.2f} µm "
            "for each 100 mm of radius"
        )

    if (first := fit.curve.wave(1)) and first.significant:
        yield "Order 1 as eccentricity e/r", ratio(first.amplitude)
    if (second := fit.curve.wave(2)) and (tilt := equivalent_tilt_rad(second)):
        yield (
            "Order 2 as a tilted circle",
            f"{math.degrees(tilt.value) * 60:.1f} ± {math.degrees(tilt.sigma) * 60:.1f}′",
        )
        yield "Order 2 as an ellipse", f"eccentricity {tilt.value:.5f} ± {tilt.sigma:.5f}"
    if eccentricity:
        wave = eccentricity.wave
        yield (
            "Opposite microscopes: e/r",
            ratio(wave.amplitude) + ("" if wave.significant else " (not significant)"),
        )
        yield "Microscope A errs most upwards at (°)", peak_deg(wave)
        yield "Microscopes out of line: e′/r", f"{plus_minus(eccentricity.offset, 2)}″"


def _corrections_table(fit: CircleFit) -> Table:
    reading_deg, error, band = (values[:-1].reshape(3, 12).T for values in fit.curve.sampled(37))
    rows = [
        [
            cell
            for at, value, half in zip(*row, strict=True)
            for cell in (f"{at:.0f}", f"{number(-value, '+.2f')} ± {half:.2f}")
        ]
        for row in zip(reading_deg, error, band, strict=True)
    ]
    note = (
        "Add the correction to a reading. Here ± is the 95 % interval. Orders included: "
        f"{listed(fit.curve.orders)}."
    )
    return Table("Corrections to Hz", ["Hz (°)", "Correction (″)"] * 3, rows, "r", note)
