"""The words and columns of the Network page."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

from trunnion.analysis.network.model import Role
from trunnion.analysis.network.suspects import inseparable
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.text import counted
from trunnion.reports.document import number
from trunnion.tui.drawing.gauges import against_limit
from trunnion.tui.drawing.spans import Line, Span, Tone, fields, wrap
from trunnion.tui.study import Study
from trunnion.tui.view import View
from trunnion.tui.widgets.table import Column

if TYPE_CHECKING:
    from trunnion.analysis.network.conditions.condition import Condition

_MOST_WARNINGS = 200


def _small(value: float, angular: bool, sign: str = "+") -> str:
    """A residual or a tolerance, in arcseconds or millimetres."""
    if math.isnan(value):
        return ""
    return (
        number(value / ARCSEC_RAD, f"{sign}.2f") + "″ "
        if angular
        else number(value * 1e3, f"{sign}.1f") + "mm"
    )


def _blank_if_unknown(value: float, spec: str) -> str:
    return "" if math.isnan(value) else number(value, spec)


def summary(study: Study, before: Study | None, width: int) -> list[Line]:
    """The verdict first. `before` is the previous adjustment of the same file."""
    adjustment, test = study.adjustment, study.adjustment.global_test
    if not adjustment.converged:
        lines = wrap("✗ The adjustment did not converge.", width, Tone.BAD)
    elif adjustment.suspects:
        worst = study.network.describe(adjustment.suspects[0].index)
        if tied := inseparable(adjustment):
            worst = f"any of the first {len(tied)}, which the data cannot tell apart"
        lines = wrap(f"▲ {counted(len(adjustment.suspects), 'suspect')}; worst: {worst}", width, Tone.BAD)
    else:
        lines = [[Span("● No suspects", Tone.GOOD) if test else Span("▲ Nothing is checked", Tone.WARN)]]
    items = []
    if test is not None:
        failure = Span("failed", Tone.BAD) if test.ratio > test.upper else Span("too good", Tone.WARN)
        verdict = Span("passed", Tone.GOOD) if test.passed else failure
        items.append(("Global test", [verdict, Span(f" ({test.lower:.3f} to {test.upper:.3f})")]))
        earlier = before.adjustment.global_test if before else None
        items.append(
            (
                "σ / a priori",
                [Span(f"{test.ratio:.3f}"), Span(f", was {earlier.ratio:.3f}" if earlier else "")],
            )
        )
    off = f", {len(study.switched_off)} off" if study.switched_off else ""
    items += [
        ("Observations", [Span(f"{adjustment.equations:,} of {len(adjustment.used):,}{off}")]),
        ("Redundancy", [Span(f"{adjustment.degrees_of_freedom:,}")]),
    ]
    if study.misclosures:
        over = sum(condition.exceeded for condition in study.misclosures)
        text = f"{over} of {len(study.misclosures)} over tolerance"
        items.append(("Misclosures", [Span(text, Tone.WARN if over else Tone.PLAIN)]))
    return lines + fields(items)


def notes(study: Study, width: int) -> list[Line]:
    lines = [line for text in study.warnings[:_MOST_WARNINGS] for line in wrap(f"▲ {text}", width, Tone.WARN)]
    if len(study.warnings) > _MOST_WARNINGS:
        lines += wrap(f"… and {len(study.warnings) - _MOST_WARNINGS:,} more: see `trunnion adjust`.", width)
    texts = (study.adjustment.datum, *study.network.notes, study.network.description)
    return lines + [line for text in texts for line in wrap(text, width)]


def observation_columns(study: Study, view: View, switched_off: Collection[int]) -> list[Column[int]]:
    """`switched_off` is what the user has asked for, which a running adjustment has yet to catch up with."""
    network, reliability = study.network, study.adjustment.reliability
    suspects, omitted = set(study.suspects), study.adjustment.omitted_observations

    def state(index: int) -> Span:
        if index in switched_off:
            return Span("■ off", Tone.WARN)
        if index in omitted:
            return Span(f"✗ {omitted[index]}", Tone.WARN)
        if index in suspects:
            return Span("▲ suspect", Tone.BAD)
        return (
            Span("○ unchecked", Tone.MUTED)
            if math.isnan(reliability.normalised[index])
            else Span("● ok", Tone.GOOD)
        )

    def observed(index: int) -> str:
        value = float(network.observations.value[index])
        return view.angle(value) if network.kind_of(index).angular else f"{number(value, '.4f')} m"

    return [
        Column("Observation", network.describe, least=26),
        Column("Observed", observed, "right", spare=1),
        Column(
            "Residual",
            lambda index: _small(reliability.residual[index], network.kind_of(index).angular),
            "right",
        ),
        Column("w", lambda index: _blank_if_unknown(reliability.normalised[index], "+.1f"), "right"),
        Column("r", lambda index: _blank_if_unknown(reliability.redundancy[index], ".2f"), "right", spare=2),
        Column(
            "Line",
            lambda index: Span(str(network.observations.line[index] or ""), Tone.MUTED),
            "right",
            spare=3,
        ),
        Column("State", state, least=11),
    ]


def misclosure_columns(study: Study) -> list[Column["Condition"]]:
    names = study.network.points.names
    return [
        Column("Condition", lambda each: str(each.kind)),
        Column("Points", lambda each: " ".join(names[index] for index in each.points[:20]), least=10),
        Column("Misclosure", lambda each: _small(each.misclosure, each.kind.angular), "right"),
        Column("Tolerance", lambda each: _small(each.tolerance, each.kind.angular, ""), "right"),
        Column("", lambda each: against_limit(each.misclosure, each.tolerance, 5, Tone.ACCENT), spare=1),
        Column("State", lambda each: Span("▲ over", Tone.BAD) if each.exceeded else Span("● ok", Tone.GOOD)),
    ]


def point_columns(study: Study) -> list[Column[int]]:
    adjustment, points = study.adjustment, study.network.points
    sigmas_mm = adjustment.sigmas * 1e3

    def coordinate(axis: int) -> Column[int]:
        return Column(
            f"{'xyz'[axis]} m", lambda index: _blank_if_unknown(adjustment.xyz[index, axis], ".4f"), "right"
        )

    def sigma(axis: int) -> Column[int]:
        def cell(index: int) -> Span:
            if adjustment.adjusted[index, axis]:
                return Span(number(sigmas_mm[index, axis], ".1f"))
            role = (points.height_role if axis == 2 else points.plan_role)[index]
            return Span("fixed" if role == Role.FIXED else "none", Tone.MUTED)

        return Column(f"σ{'xyz'[axis]} mm", cell, "right")

    axes = [axis for axis in range(3) if adjustment.adjusted[:, axis].any()] or [0, 1]
    name: Column[int] = Column("Point", lambda index: Span(points.names[index], Tone.STRONG), least=8)
    return [name, *map(coordinate, axes), *map(sigma, axes)]
