"""Figures of an adjusted network: the map with error ellipses and suspects, and the residuals."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.network.result import Adjustment
from trunnion.readings.arrays import Bools, Floats
from trunnion.reports.document import Plot
from trunnion.reports.network_units import MM

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELS = 80
_MOST_DRAWN = 1500
_MOST_LINES = 12_000
_MOST_SUSPECTS = 10
_INK, _LINE, _ELLIPSE, _ALARM = "#222222", "#b4bcc4", "#1f6fb2", "#c62828"


def network_plots(adjustment: Adjustment) -> list[Plot]:
    plots = []
    mapped = int((~np.isnan(adjustment.xyz[:, 0])).sum())
    if mapped > 1:
        caption = f"North is up. Suspects are numbered, worst first, up to {_MOST_SUSPECTS}."
        if mapped > _MOST_DRAWN:
            caption += " So large a network is shown by a sample of its points."
        plots.append(Plot("Network", partial(_draw_map, adjustment), caption, 6.0))
    if adjustment.adjusted[:, 2].any() and not adjustment.adjusted[:, 0].any():
        plots.append(Plot("Standard deviations of the heights", partial(_draw_heights, adjustment)))
    if not np.isnan(adjustment.reliability.normalised).all():
        caption = "Beyond the dashed lines an observation is a suspect."
        plots.append(Plot("Normalised residuals", partial(_draw_residuals, adjustment), caption, 2.4))
    return plots


def _draw_map(adjustment: Adjustment, figure: "Figure") -> None:
    axes, network = figure.add_subplot(), adjustment.network
    places = network.settings.east_north(adjustment.xyz)
    placed = ~np.isnan(places[:, 0])
    fixed, new = placed & ~adjustment.adjusted[:, 0], placed & adjustment.adjusted[:, 0]
    if new.sum() > _MOST_DRAWN:
        new &= np.random.default_rng(0).random(len(new)) < _MOST_DRAWN / new.sum()
    if len(lines := _lines(adjustment, adjustment.used, places)) <= _MOST_LINES:
        _plot_lines(axes, lines, _LINE, 0.6, "-", "")
    unused = _lines(adjustment, ~adjustment.used, places)[:_MOST_LINES]
    _plot_lines(axes, unused, _INK, 0.8, ":", "left out")
    for marked, marker, size, label in ((new, "o", 2.5, "adjusted"), (fixed, "^", 7, "fixed")):
        if marked.any():
            axes.plot(
                *places[marked].T,
                marker,
                color=_INK,
                markersize=size if marked.sum() < 200 else size / 2.5,
                label=label,
                zorder=4,
            )
    _draw_ellipses(axes, adjustment, places, new)
    _draw_suspects(axes, adjustment, places)
    if placed.sum() <= _MOST_LABELS:
        for point in np.flatnonzero(placed):
            name = network.points.names[point][:20]
            axes.annotate(
                name, places[point], (5, 5), textcoords="offset points", fontsize=8, parse_math=False
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.grid(False)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, fontsize=8)


def _lines(adjustment: Adjustment, rows: Bools, places: Floats) -> Floats:
    """(k, 2, 2) the ends of each line observed, once."""
    station, *targets = adjustment.network.observations.ends[:, rows]
    pairs = np.sort([np.tile(station, 2), np.concatenate(targets)], axis=0)
    lines = places[np.column_stack(np.divmod(np.unique(pairs[0] * len(places) + pairs[1]), len(places)))]
    drawable: Floats = lines[~np.isnan(lines).any(axis=(1, 2))]
    return drawable


def _plot_lines(axes: "Axes", lines: Floats, colour: str, width: float, style: str, label: str) -> None:
    """Any number of polylines as one path, which keeps the page small."""
    if len(lines):
        path = np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*path.T, color=colour, linewidth=width, linestyle=style, label=label)


def _draw_ellipses(axes: "Axes", adjustment: Adjustment, places: Floats, shown: Bools) -> None:
    settings = adjustment.network.settings
    major, minor, azimuth = adjustment.ellipses[shown].T[:, :, None]
    if not major.any():
        return
    extent = float(np.nanmax(np.nanmax(places, axis=0) - np.nanmin(places, axis=0)))
    room = extent * min(0.06, 0.3 / math.sqrt(shown.sum()))
    typical = max(float(np.quantile(major, 0.9)), float(major.max()) / 3) * adjustment.ellipse_factor
    enlargement = float(f"{room / typical:.1g}")
    around = np.linspace(0, math.tau, 41 if shown.sum() < 200 else 17)
    along = np.sin(azimuth) * (1 if settings.clockwise else -1) + 1j * np.cos(azimuth)
    outline = (
        (major * np.cos(around) + 1j * minor * np.sin(around))
        * along
        * adjustment.ellipse_factor
        * enlargement
    )
    lines = places[shown][:, None] + np.stack([outline.real, outline.imag], axis=2)
    _plot_lines(
        axes,
        lines,
        _ELLIPSE,
        0.9,
        "-",
        f"{settings.confidence * 100:g} % ellipse, enlarged {enlargement:,.10g} times",
    )


def _draw_suspects(axes: "Axes", adjustment: Adjustment, places: Floats) -> None:
    observations = adjustment.network.observations
    for rank, suspect in enumerate(adjustment.suspects[:_MOST_SUSPECTS], 1):
        station, target, backsight = places[observations.take(np.array([suspect.index])).ends[:, 0]]
        worst = rank == 1
        lines = np.array([[backsight, station, target]])
        _plot_lines(
            axes, lines, _ALARM, 2.4 if worst else 0.9, "-" if worst else "--", "worst suspect" * worst
        )
        share = 0.5 if not adjustment.network.kind_of(suspect.index).angular else 0.25
        box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": _ALARM}
        place = station + share * (target - station)
        axes.annotate(
            str(rank), place, color=_ALARM, fontsize=7, ha="center", va="center", bbox=box, zorder=20 - rank
        )


def _draw_heights(adjustment: Adjustment, figure: "Figure") -> None:
    axes, points = figure.add_subplot(), np.flatnonzero(adjustment.adjusted[:, 2])
    sigmas_mm = adjustment.sigmas[points, 2] / MM
    if len(points) > _MOST_LABELS / 2:
        axes.hist(sigmas_mm, 40, color=_ELLIPSE)
        axes.set(xlabel="sz (mm)", ylabel="Points")
        return
    axes.bar(range(len(points)), sigmas_mm, 0.6, color=_ELLIPSE)
    names = [adjustment.network.points.names[point][:20] for point in points]
    axes.set_xticks(range(len(points)), names, rotation=90 * (len(points) > 10), parse_math=False)
    axes.set(xlabel="Point", ylabel="sz (mm)")


def _draw_residuals(adjustment: Adjustment, figure: "Figure") -> None:
    axes, reliability = figure.add_subplot(), adjustment.reliability
    checked = np.flatnonzero(~np.isnan(reliability.normalised))
    sample = checked[:: len(checked) // _MOST_DRAWN + 1]
    suspects = np.array([suspect.index for suspect in adjustment.suspects[:_MOST_DRAWN]], int)
    axes.plot(sample + 1, reliability.normalised[sample], ".", color=_ELLIPSE, markersize=4)
    axes.plot(suspects + 1, reliability.normalised[suspects], "x", color=_ALARM)
    for side in (-1, 1):
        axes.axhline(side * reliability.critical, color=_INK, linestyle="--", linewidth=0.8)
    axes.locator_params(axis="x", integer=True)
    axes.set(
        xlabel="Observation number" + " (a sample, and the suspects)" * (len(sample) < len(checked)),
        ylabel="w",
    )
