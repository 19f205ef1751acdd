"""Allan deviation curves and the noise terms read from them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from trunnion.analysis.vector.allan import FLICKER_FLOOR, NoiseTerm
from trunnion.analysis.vector.noise import NamedNoise
from trunnion.analysis.vector.units import ACCELERATION, RATE, quantity, si_factor
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
from trunnion.readings.text import counted
from trunnion.reports.document import Paragraph, Part, Plot, Report, Table
from trunnion.reports.uncertain import with_sigma

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHANNELS_A_GROUP = 6
_TERMS = ("random_walk", "bias_instability", "rate_random_walk")
# Each term's unit on data sheets, and the factor from SI.
_SHEET_UNITS = {
    RATE: (("°/√h", math.degrees(60)), ("°/h", math.degrees(3600)), ("°/h/√h", math.degrees(3600 * 60))),
    ACCELERATION: (("m/s/√h", 60.0), ("µg", 1e6 / STANDARD_GRAVITY_M_S2), ("m/s²/√h", 60.0)),
}


def noise_data(results: Sequence[NamedNoise], notes: Sequence[str]) -> dict[str, Any]:
    """Everything in each channel's own unit and seconds."""
    channels = []
    for result in results:
        noise = result.noise
        low, high = noise.curve.interval()
        channels.append(
            {
                "name": result.name,
                "unit": result.unit,
                "samples": result.samples,
                "missing": noise.missing,
                "rate_hz": 1 / result.interval_s,
                "mean": noise.mean,
                "standard_deviation": noise.standard_deviation,
                "at_rest": noise.at_rest,
                "tau": noise.curve.tau_s,
                "allan_deviation": noise.curve.deviation,
                "low95": low,
                "high95": high,
                **{name: getattr(noise, name) for name in _TERMS},
                "floor_tau": noise.floor_tau_s,
            }
        )
    return {"channels": channels, "notes": notes}


def noise_report(results: Sequence[NamedNoise], notes: Sequence[str]) -> Report:
    parts: list[Part] = []
    if moved := [result.name for result in results if not result.noise.at_rest]:
        text = f"Not at rest throughout: {', '.join(moved)}. Choose a still stretch with --span FROM:TO."
        parts.append(Paragraph(text, warning=True))
    parts += map(Paragraph, notes)
    groups = _groups(results)
    parts += map(_term_table, groups)
    parts += _reasons([result for result in results if result.noise.at_rest])
    for group in groups:
        caption = "Bands are 95 % intervals. Dashed: the random walk. A ring marks the floor."
        parts += [
            Plot(f"Allan deviation of {_title(group)}", partial(_draw, group), caption),
            _curve_table(group),
        ]
    walks, floors = (
        sum(getattr(each.noise, name).value is not None for each in results) for name in _TERMS[:2]
    )
    longest = max(results, key=lambda result: result.samples * result.interval_s)
    verdict = (
        f"{longest.samples * longest.interval_s:,.1f} s at {1 / longest.interval_s:.5g} Hz determine "
        f"the random walk of {walks} and the bias instability of {floors} "
        f"of {counted(len(results), 'channel')}."
    )
    return Report("Sensor noise", verdict, parts, sound=not moved and walks > 0)


def _groups(results: Sequence[NamedNoise]) -> list[list[NamedNoise]]:
    """Channels that can share a plot. Without a unit, the name's first letter parts gx from ax."""
    alike: dict[tuple[str, str], list[NamedNoise]] = {}
    for result in results:
        alike.setdefault(
            (result.unit or result.name[:1].strip("0123456789"), f"{result.interval_s:.3g}"), []
        ).append(result)
    starts = ((group, start) for group in alike.values() for start in range(0, len(group), _CHANNELS_A_GROUP))
    return [group[start : start + _CHANNELS_A_GROUP] for group, start in starts]


def _title(group: Sequence[NamedNoise]) -> str:
    return group[0].name if len(group) == 1 else f"{group[0].name} to {group[-1].name}"


def _term_table(group: Sequence[NamedNoise]) -> Table:
    unit = group[0].unit or "unit"
    own = ((f"{unit}·√s", 1.0), (unit, 1.0), (f"{unit}/√s", 1.0))
    units = _SHEET_UNITS.get(quantity(unit), own)
    labels = ("Random walk", "Bias instability", "Rate walk")
    header = [
        "Channel",
        f"σ ({unit})",
        *(f"{label} ({name})" for label, (name, _) in zip(labels, units, strict=True)),
    ]
    rows = [
        [
            result.name,
            f"{result.noise.standard_deviation:.4g}",
            *(
                _cell(getattr(result.noise, term), factor * si_factor(unit))
                for term, (_, factor) in zip(_TERMS, units, strict=True)
            ),
        ]
        for result in group
    ]
    return Table(f"Noise of {_title(group)}, ± one standard deviation", header, rows)


def _cell(term: NoiseTerm, factor: float) -> str:
    if term.value is not None and term.sigma is not None:
        return with_sigma(term.value * factor, term.sigma * factor)
    return "n/a" if term.at_most is None else f"< {term.at_most * factor:.3g}"


def _reasons(results: Sequence[NamedNoise]) -> list[Paragraph]:
    def listed(which: list[str]) -> str:
        return "any channel at rest" if len(which) == len(results) else ", ".join(which)

    names: dict[tuple[str, str], list[str]] = {}
    for term in _TERMS:
        for result in results:
            if reason := getattr(result.noise, term).reason:
                names.setdefault((term.replace("_", " ").capitalize(), reason), []).append(result.name)
    return [
        Paragraph(f"{term} is not determined for {listed(which)}: {reason}.")
        for (term, reason), which in names.items()
    ]


def _curve_table(group: Sequence[NamedNoise]) -> Table:
    points: dict[int, dict[str, tuple[float, float]]] = {}
    for result in group:
        curve = result.noise.curve
        for tau_s, deviation, dof in zip(curve.tau_s, curve.deviation, curve.dof, strict=True):
            points.setdefault(round(tau_s / result.interval_s), {})[result.name] = deviation, dof
    rows = [
        [
            f"{size * group[0].interval_s:.4g}",
            *(f"{found[result.name][0]:.4g}" if result.name in found else "n/a" for result in group),
            f"{100 / math.sqrt(2 * min(dof for _, dof in found.values())):.2g}",
        ]
        for size, found in sorted(points.items())
    ]
    title = f"Allan deviation ({group[0].unit or 'unit of the file'})"
    return Table(title, ["τ (s)", *(result.name for result in group), "± (%)"], rows, align="r")


def _draw(group: Sequence[NamedNoise], figure: "Figure") -> None:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    axes = figure.add_subplot()
    lines = []
    for number, result in enumerate(each for each in group if each.noise.curve.deviation.all()):
        noise, curve, colour = result.noise, result.noise.curve, f"C{number}"
        lines.append(
            (
                *axes.loglog(
                    curve.tau_s, curve.deviation, marker="os^vDP"[number], markersize=3, color=colour
                ),
                result.name,
            )
        )
        axes.fill_between(curve.tau_s, *curve.interval(), color=colour, alpha=0.12, linewidth=0)
        if noise.random_walk.value:
            axes.plot(
                curve.tau_s, noise.random_walk.value / np.sqrt(curve.tau_s), "--", color=colour, linewidth=0.7
            )
        if noise.bias_instability.value and noise.floor_tau_s:
            floor = noise.bias_instability.value * FLICKER_FLOOR
            axes.plot(noise.floor_tau_s, floor, "o", color=colour, markersize=10, markerfacecolor="none")
    axes.set(xlabel="Averaging time τ (s)", ylabel=f"Allan deviation ({group[0].unit or 'unit of the file'})")
    for axis in (axes.xaxis, axes.yaxis):  # the default labels are mathtext, which pages have switched off
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    if lines:
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, 10 ** math.floor(math.log10(low) + 0.3)), max(high, 10 * low))
        figure.legend(*zip(*lines, strict=True), loc="outside right upper")
