"""An axis calibration's verdict, warnings and tables."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.theodolite.axes import AxesFit
from trunnion.analysis.theodolite.calibration import AXIS_ERRORS
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.readings.text import counted
from trunnion.reports.document import Paragraph, Part, Plot, Table, number
from trunnion.reports.theodolite_parts import chance, orders_named, peak_deg, plus_minus, significance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TILT_SOURCES = {
    "compensator": "the compensator",
    "level targets": "V to level targets",
    "zenith angles": "V as the base turns",
}


def axes_verdict(fit: AxesFit) -> str:
    found = [
        f"{name} error {'unobservable' if error is None else plus_minus(error, 2) + '″'}"
        for name, error in _errors(fit)
    ]
    return f"From {counted(len(fit.sights), 'pair')} of faces: {', '.join(found)}."


def axes_warnings(fit: AxesFit) -> Iterator[str]:
    yield from (f"The {name} error is unobservable: {reason}." for name, reason in fit.reasons.items())
    yield from fit.warnings


def axes_parts(fit: AxesFit) -> Iterator[Part]:
    note = (
        "Each is signed as what it adds to a face I reading, and is what the instrument's own "
        "corrections leave. "
    )
    if fit.odd_orders:
        note += f"The circle's odd orders are kept out by fitting {orders_named(fit.odd_orders)} alongside."
    else:
        note += "These readings cannot part them from the circle's odd orders, such as eccentricity."
    header = ["Error", "Value (″)", "σ (″)", "95 % interval (″)", "dof", "p", "Verdict"]
    yield Table("Axis errors", header, [_row(name, error) for name, error in _errors(fit)], "lrrrrrl", note)
    if fit.collimation and not fit.level_assumed:
        caption = (
            "Half the face difference in Hz, with the fitted c / sin z + a / tan z, and the index error."
        )
        yield Plot("Face differences by elevation", partial(_draw, fit), caption, 3.6)
    yield _tilt_part(fit)


def _errors(fit: AxesFit) -> list[tuple[str, Estimate | None]]:
    return [(name, getattr(fit, name)) for name in AXIS_ERRORS]


def _row(name: str, error: Estimate | None) -> list[str]:
    if error is None:
        return [name.capitalize(), *["-"] * 5, "unobservable"]
    low, high = (number(error.value + sign * error.half_width95, "+.2f") for sign in (-1, 1))
    return [
        name.capitalize(),
        number(error.value, "+.3f"),
        number(error.sigma),
        f"{low} to {high}",
        f"{error.dof:.0f}",
        chance(error.p_value),
        significance(error),
    ]


def _tilt_part(fit: AxesFit) -> Part:
    if not fit.tilts:
        return Paragraph(
            "The tilt of the standing axis is not determined: it needs compensator readings, or zenith "
            "angles to level targets round the horizon (--level-targets)."
        )
    rows = [
        [
            tilt.station or "-",
            _TILT_SOURCES[tilt.source],
            tilt.frame,
            f"{tilt.lean.amplitude.value:.2f} ± {tilt.lean.amplitude.sigma:.2f}",
            peak_deg(tilt.lean),
            significance(tilt.lean),
        ]
        for tilt in fit.tilts
    ]
    note = (
        "The top of the axis leans towards that Hz, as the first set reads it if the tilt is fixed to "
        "the room."
    )
    if any(tilt.source != "compensator" for tilt in fit.tilts):
        note += " V shows only what the compensator leaves."
    if any(tilt.source == "zenith angles" for tilt in fit.tilts):
        note += " V as the base turns is blind to a tilt fixed to the room."
    header = ["Station", "From", "Fixed to", "Tilt (″)", "Towards Hz (°)", "Verdict"]
    return Table("Tilt of the standing axis", header, rows, "lllrrl", note)


def _draw(fit: AxesFit, figure: "Figure") -> None:
    upper, lower = figure.subplots(2, sharex=True)
    elevation_deg = 90 - np.degrees([sight.zenith_rad for sight in fit.sights])
    line_deg = np.linspace(max(elevation_deg.min() - 2, -89), min(elevation_deg.max() + 2, 89), 100)
    collimation, trunnion, index = (error.value if error else 0.0 for _, error in _errors(fit))
    upper.plot(line_deg, collimation / np.cos(np.radians(line_deg)) + trunnion * np.tan(np.radians(line_deg)))
    if fit.index:
        lower.plot(line_deg, np.full_like(line_deg, index))
    for axes, values, label in (
        (upper, [sight.half_difference_arcsec for sight in fit.sights], "Half-difference (″)"),
        (lower, [sight.index_arcsec for sight in fit.sights], "Index error (″)"),
    ):
        axes.plot(elevation_deg, values, "o", color="black", markersize=3, alpha=0.5)
        axes.set_ylabel(label)
    lower.set_xlabel("Elevation (°)")
