"""The figures of a fault report."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.vector.detection.residuals import Residuals
from trunnion.analysis.vector.outcome import VectorOutcome
from trunnion.analysis.vector.trace import MOST_CLIPS
from trunnion.readings.events import Event
from trunnion.reports.document import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INK, _FAULT, _DOUBT, _CALM, _GREY = "#1f4e79", "#b3261e", "#b26a00", "#dbe9dc", "#b8bec6"
_STYLES = {"excluded": (_FAULT, "////"), "unresolved": (_DOUBT, "....")}
_VEIL = (1, 1, 1, 0.6)
_MOST_CURVES = 6


def timeline(
    vector: VectorOutcome, events: Sequence[Event], baseline_s: tuple[float, float] | None
) -> Iterator[Plot]:
    if vector.overview is not None and vector.end_s > vector.start_s:
        yield Plot(
            f"Timeline of {vector.name}",
            partial(_draw_timeline, vector, vector.overview, events, baseline_s),
            "Each lane shows the axis's residual as a share of its limit, which is the top of the lane.",
            height_in=1.1 + min(0.3 * len(vector.axes), 0.11 * len(vector.axes) + 4),
        )


def event_plots(vector: VectorOutcome, events: Sequence[Event]) -> Iterator[Plot]:
    for index, clip in enumerate(vector.clips, 1):
        own = [event for event in events if event.axes and abs(event.time - clip.time_s) < 1e-5]
        if own := [event for event in own if event.kind != "spike"]:
            names = [name for event in own for name in event.axes]
            caption = " ".join(f"{', '.join(event.axes)}: {event.cause}." for event in own)
            yield Plot(
                f"{own[0].time:.2f} s: {', '.join(names[:_MOST_CURVES])} {own[0].kind}",
                partial(_draw_event, vector, clip.residuals, names, clip.time_s),
                caption + (" Later events are not drawn." if index == MOST_CLIPS else ""),
                height_in=2.3,
            )


def _spells(events: Sequence[Event], axis: str, end_s: float) -> Iterator[tuple[str, float, float]]:
    """When the axis was excluded or under suspicion."""
    kind, since_s = "", 0.0
    suspects: tuple[str, ...] = ()
    for event in events:
        suspects = event.axes if event.kind == "unresolved" else suspects
        settles = kind == "unresolved" and event.kind == "excluded" and set(event.axes) & set(suspects)
        if settles or (axis in event.axes and event.kind in (*_STYLES, "restored", "cleared")):
            if kind:
                yield kind, since_s, event.time
            kind, since_s = event.kind if event.kind in _STYLES and axis in event.axes else "", event.time
    if kind:
        yield kind, since_s, max(end_s, since_s)


def _draw_timeline(
    vector: VectorOutcome,
    overview: Residuals,
    events: Sequence[Event],
    baseline_s: tuple[float, float] | None,
    figure: "Figure",
) -> None:
    axes = figure.subplots()
    shares = np.minimum(np.abs(overview.residual) / overview.limit, 1)
    if baseline_s:
        axes.axvspan(*baseline_s, color=_CALM, linewidth=0, label="baseline")
    for index, axis in enumerate(vector.axes):
        bottom = -index - 0.4
        axes.hlines([bottom, bottom + 0.8], vector.start_s, vector.end_s, color=_GREY, linewidth=0.4)
        axes.fill_between(overview.time_s, bottom, bottom + 0.8 * shares[:, index], color=_INK, linewidth=0)
        for kind, start_s, end_s in _spells(events, axis.name, vector.end_s):
            colour, hatch = _STYLES[kind]
            bar = [(start_s, end_s - start_s)]
            axes.broken_barh(bar, (bottom, 0.8), facecolor=_VEIL, edgecolor=colour, hatch=hatch, label=kind)
        if spikes_s := [event.time for event in events if event.kind == "spike" and axis.name in event.axes]:
            axes.plot(spikes_s, [-index] * len(spikes_s), "x", color=_FAULT, markersize=4, label="spike")
    axes.set_yticks(-np.arange(len(vector.axes)), [axis.name for axis in vector.axes])
    axes.tick_params(axis="y", length=0, labelsize=9 if len(vector.axes) <= 24 else 7)
    axes.set(xlim=(vector.start_s, vector.end_s), ylim=(0.4 - len(vector.axes), 0.6), xlabel="Time (s)")
    axes.grid(False, axis="y")
    handles, labels = axes.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        figure.legend(entries.values(), entries, loc="outside upper right", ncols=len(entries))


def _draw_event(
    vector: VectorOutcome, clip: Residuals, names: Sequence[str], time_s: float, figure: "Figure"
) -> None:
    axes = figure.subplots()
    chosen = [index for index, axis in enumerate(vector.axes) if axis.name in names][:_MOST_CURVES]
    others = axes.plot(clip.time_s, np.delete(clip.residual, chosen, axis=1), color=_GREY, linewidth=0.7)
    lines = axes.plot(clip.time_s, clip.residual[:, chosen], linewidth=1.6)
    limit = clip.limit[:, chosen[0]]
    band = axes.fill_between(clip.time_s, -limit, limit, color=_CALM, linewidth=0, zorder=0)
    axes.axvline(time_s, color=_FAULT, linestyle="--", linewidth=1)
    axes.set(xlabel="Time (s)", ylabel=f"Residual ({vector.unit})" if vector.unit else "Residual")
    labels = [*(vector.axes[index].name for index in chosen), "limit", *["other axes"] * len(others[:1])]
    figure.legend([*lines, band, *others[:1]], labels, loc="outside right upper")
