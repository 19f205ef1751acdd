"""The figures of a circle calibration."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.theodolite.circle import CircleFit
from trunnion.analysis.theodolite.circle_angles import AngleFit
from trunnion.analysis.theodolite.harmonics import ErrorCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "os^Dv"
_MOST_LEGEND_ENTRIES = 8


def draw_curves(curves: Sequence[tuple[str, ErrorCurve]], figure: "Figure") -> None:
    """Error curves with their 95 % bands, each under its label."""
    axes = figure.subplots()
    for (label, curve), style in zip(curves, cycle(("-", "--"))):
        reading_deg, error, band = curve.sampled(max(361, 12 * max(curve.orders, default=0)))
        axes.fill_between(reading_deg, error - band, error + band, alpha=0.22, linewidth=0)
        axes.plot(reading_deg, error, style, label=label)
    _finish(axes, 360, "Reading − truth (″)")
    axes.set_xlabel("Circle reading (°)")
    if len(curves) > 1:
        figure.legend(loc="outside upper center", ncols=len(curves))


def draw_angles(angles: Sequence[AngleFit], figure: "Figure") -> None:
    """Each angle as observed and as fitted. It repeats after 180°, so the settings are folded there."""
    reading_deg = np.linspace(0, 180, 361)
    for angle, [axes] in zip(angles, figure.subplots(len(angles), sharex=True, squeeze=False), strict=True):
        fitted, band = angle.curve(np.radians(reading_deg))
        axes.fill_between(reading_deg, fitted - band, fitted + band, alpha=0.22, linewidth=0)
        axes.plot(reading_deg, fitted)
        axes.plot(
            np.degrees(angle.setting_rad) % 180,
            angle.observed_arcsec,
            "o",
            color="black",
            markersize=3.5,
            clip_on=False,
        )
        axes.set_title(f"{angle.start} to {angle.end}", loc="left", fontsize=9)
        _finish(axes, 180, "Z − ζ (″)")
    axes.set_xlabel("Reading to the first collimator (°), modulo 180°")


def draw_residuals(fit: CircleFit, figure: "Figure") -> None:
    upper, lower = figure.subplots(2, sharex=True)
    handles = []
    for target, marker in zip(fit.targets, cycle(_MARKERS)):
        own = [residual for residual in fit.residuals if residual.target == target]
        reading_deg = np.degrees([residual.reading_rad for residual in own])
        handles += upper.plot(
            reading_deg, [each.mean_arcsec for each in own], marker, markersize=3.5, clip_on=False
        )
        lower.plot(
            reading_deg, [each.half_difference_arcsec for each in own], marker, markersize=3.5, clip_on=False
        )
    _finish(upper, 360, "Face mean (″)")
    _finish(lower, 360, "Half-difference (″)")
    lower.set_xlabel("Circle reading in face I (°)")
    if len(handles) <= _MOST_LEGEND_ENTRIES:
        labels = [f"Target {target}" for target in fit.targets]
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(handles), 4))


def _finish(axes: "Axes", span_deg: int, label: str) -> None:
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlim=(0, span_deg), xticks=range(0, span_deg + 1, span_deg // 12), ylabel=label)
