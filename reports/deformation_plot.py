"""Figures of the displacements between two epochs."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.network.deformation.displacements import Deformation, Displacement
from trunnion.reports.network_units import MM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 80
_MOST_LIMITS = 6
"""A movement of more times the widest limit than this is not allowed to set the scale."""
_INK, _ELLIPSE, _ALARM = "#222222", "#1f6fb2", "#c62828"


def draw_map(deformation: Deformation, figure: "Figure") -> None:
    axes, first = figure.add_subplot(), deformation.epochs[0]
    east_north = first.network.settings.east_north
    shown = [one for one in deformation.displacements if not math.isnan(one.shift[0])]
    places = east_north(first.xyz[[first.network.points.names.index(one.name) for one in shown]])
    lengths_m, widest_m = [math.hypot(*one.shift[:2]) for one in shown], _widest_m(shown)
    largest_m = float(np.clip(max(lengths_m), widest_m, _MOST_LIMITS * widest_m))
    extent_m = float(np.nanmax(np.nanmax(first.xyz[:, :2], axis=0) - np.nanmin(first.xyz[:, :2], axis=0)))
    enlargement = float(f"{0.12 * extent_m / largest_m:.1g}")
    around = np.linspace(0, math.tau, 41)
    for one, place, length_m in zip(shown, places, lengths_m, strict=True):
        variances, principal = np.linalg.eigh(one.covariance[:2, :2])
        outline = np.column_stack([np.cos(around), np.sin(around)]) * np.sqrt(np.abs(variances)) @ principal.T
        axes.plot(
            *(place + east_north(outline) * one.region_factor * enlargement).T, color=_ELLIPSE, linewidth=0.8
        )
        tip = place + east_north(one.shift[None])[0] * enlargement / max(length_m / largest_m, 1)
        colour = _ALARM if one.moved else _INK
        arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1 + one.moved}
        axes.annotate("", tip, place, arrowprops=arrow)
        axes.update_datalim([tip])
        axes.plot(*place, "^" if one.reference else "o", color=colour, markersize=4)
        if len(shown) <= _MOST_LABELS or one.moved:
            label = one.name[:20] + f" ({one.length_m / MM:,.1f} mm)" * one.moved
            clear_of_arrow = (6, -14 if one.moved and tip[1] > place[1] else 6)
            axes.annotate(
                label, place, clear_of_arrow, textcoords="offset points", fontsize=8, parse_math=False
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.grid(False)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    legend = f"Arrows and ellipses enlarged {enlargement:,.10g} times"
    legend += ", the longest cut short" * (max(lengths_m) > largest_m) + "; ▲ reference" * deformation.free
    axes.set_title(legend, fontsize=8)
    axes.set(xlabel="East (m)", ylabel="North (m)")


def _widest_m(shown: Sequence[Displacement]) -> float:
    return max((one.limit_m for one in shown if one.test), default=MM)


def draw_heights(deformation: Deformation, figure: "Figure") -> None:
    axes = figure.add_subplot()
    shown = [one for one in deformation.displacements if not math.isnan(one.shift[2])]
    for place, one in enumerate(shown):
        reach_mm = np.nan_to_num(one.region_factor) * math.sqrt(abs(one.covariance[2, 2])) / MM
        axes.vlines(place, -reach_mm, reach_mm, color=_ELLIPSE, linewidth=4, alpha=0.35)
        axes.plot(place, one.shift[2] / MM, "X" if one.moved else "o", color=_ALARM if one.moved else _INK)
    if max(abs(one.shift[2]) for one in shown) > _MOST_LIMITS * _widest_m(shown):
        axes.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(_widest_m(shown) / MM)), linscale=2)
        axes.yaxis.set_major_formatter("{x:g}")
    if len(shown) <= _MOST_LABELS / 2:
        names = [one.name[:20] for one in shown]
        axes.set_xticks(range(len(shown)), names, rotation=90 * (len(shown) > 10), parse_math=False)
    axes.set(xlabel="Point", ylabel="Δz (mm)")
