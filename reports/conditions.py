"""The conditions of an adjustment, and the step-by-step adjustment beside the rigorous one."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.network.conditions.comparison import STEPS, Stepwise
from trunnion.analysis.network.conditions.condition import TOLERANCE_SIGMAS, Condition
from trunnion.analysis.network.conditions.method import ConditionAdjustment
from trunnion.analysis.network.result import Adjustment
from trunnion.analysis.network.similarity import as_xy
from trunnion.readings.angles import ARCSEC_RAD, format_dms
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.text import counted
from trunnion.reports.document import PageOnly, Paragraph, Part, Plot, Table, number
from trunnion.reports.network_units import MM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TERMINAL_TRIANGLES = 20
_MOST_LABELS = 40


def conditions_verdict(result: ConditionAdjustment) -> tuple[str, bool]:
    """A sentence on the misclosures, and whether all are within their tolerances."""
    names, conditions = result.adjustment.network.points.names, result.conditions
    exceeded = [condition for condition in conditions if condition.exceeded]
    if not conditions:
        return "There is no condition to check.", True
    if not exceeded:
        return f"{counted(len(conditions), 'misclosure')}, none beyond its tolerance.", True
    worst = max(exceeded, key=lambda condition: abs(condition.misclosure) / condition.sigma)
    return (
        f"{counted(len(conditions), 'misclosure')}, {len(exceeded):,} beyond tolerance; "
        f"the worst is {worst.describe(names)}, at {_small(worst, worst.misclosure, '+.1f')}.",
        False,
    )


def conditions_parts(result: ConditionAdjustment, full: bool = False) -> list[Part]:
    parts: list[Part] = []
    if result.conditions:
        caption = "Each misclosure as a share of its tolerance, in the order of the table."
        parts += [_misclosures(result), Plot("Misclosures", partial(_draw, result), caption, 2.4)]
    if result.stepwise:
        angles = _stepwise_angles(result.adjustment, result.stepwise)
        parts.append(angles if full or result.triangles <= _MOST_TERMINAL_TRIANGLES else PageOnly(angles))
        parts.append(_stepwise_coordinates(result.adjustment, result.stepwise))
    elif result.triangles:
        parts.append(
            Paragraph(
                "There is no step-by-step adjustment: its corrections cannot meet so many bases or azimuths."
            )
        )
    return parts


def conditions_json(result: ConditionAdjustment) -> dict[str, object]:
    names = result.adjustment.network.points.names
    conditions = []
    for condition in result.conditions:
        unit, unit_name = (ARCSEC_RAD, "arcsec") if condition.kind.angular else (MM, "mm")
        conditions.append(
            {
                "kind": condition.kind.value,
                "points": [names[point] for point in condition.points],
                "unit": unit_name,
                "misclosure": condition.misclosure / unit,
                "sigma": condition.sigma / unit,
                "tolerance": condition.tolerance / unit,
                "exceeded": condition.exceeded,
            }
        )
    stepwise = result.stepwise and _stepwise_json(result.adjustment, result.stepwise)
    return {"conditions": conditions, "triangles": result.triangles, "stepwise": stepwise}


def _small(condition: Condition, value: float, spec: str = ".1f") -> str:
    return (
        f"{number(value / ARCSEC_RAD, spec)}″" if condition.kind.angular else f"{number(value / MM, spec)} mm"
    )


def _misclosures(result: ConditionAdjustment) -> Table:
    names = result.adjustment.network.points.names
    rows = [
        [
            str(place),
            condition.kind.value,
            " ".join(names[point] for point in condition.points),
            _small(condition, condition.misclosure, "+.1f"),
            _small(condition, condition.tolerance),
            "EXCEEDED" if condition.exceeded else "ok",
        ]
        for place, condition in enumerate(result.conditions, 1)
    ]
    figure = (
        f"a chain of {counted(result.triangles, 'triangle')}" if result.triangles else "a figure of distances"
    )
    note = (
        "A misclosure is what the observations give, less what it should be. "
        f"A tolerance is {TOLERANCE_SIGMAS:g} times the misclosure's own standard deviation."
    )
    header = ("No.", "Condition", "At", "Misclosure", "Tolerance", "")
    return Table(f"Misclosures before adjustment, in {figure}", header, rows, "rllrrl", note)


def _draw(result: ConditionAdjustment, figure: "Figure") -> None:
    axes, conditions = figure.add_subplot(), result.conditions
    places = range(1, len(conditions) + 1)
    colours = ["#c62828" if condition.exceeded else "#1f6fb2" for condition in conditions]
    axes.bar(
        places, [condition.misclosure / condition.tolerance for condition in conditions], 0.6, color=colours
    )
    for side in (-1, 1):
        axes.axhline(side, color="#222222", linestyle="--", linewidth=0.8)
    if len(conditions) <= _MOST_LABELS:
        axes.set_xticks(places)
    axes.set(xlabel="Condition", ylabel="Misclosure / tolerance")


def _stepwise_angles(adjustment: Adjustment, stepwise: Stepwise) -> Table:
    names, totals, rows = adjustment.network.points.names, stepwise.corrections, []
    for triangle, corner in np.ndindex(stepwise.corners.shape):
        total, rigorous = totals[triangle, corner], stepwise.rigorous[triangle, corner]
        changes = (*stepwise.steps[:, triangle, corner], total, rigorous, total - rigorous)
        rows.append(
            [
                f"{'abc'[corner]}{triangle + 1}",
                names[stepwise.corners[triangle, corner]],
                format_dms(float(stepwise.angles[triangle, corner]))
                if stepwise.observed[triangle, corner]
                else "inferred",
                *(number(float(change / ARCSEC_RAD), "+.2f") for change in changes),
            ]
        )
    customary, least = (squares / ARCSEC_RAD**2 for squares in stepwise.sums_of_squares)
    note = (
        "a faces the known side, b the forward side, and c lies between. Squared, the corrections "
        f"sum to {customary:.2f} step by step, and to {least:.2f} rigorously."
    )
    header = ("Angle", "At", "Observed", "Figure", "Azimuth", "Side", "Coord.", "Total", "Rigorous", "Diff.")
    return Table("Step-by-step corrections to the angles (″)", header, rows, "ll", note)


def _compared(adjustment: Adjustment, stepwise: Stepwise) -> tuple[Ints, Floats, Floats]:
    """The adjusted points, their step-by-step coordinates, and those less the rigorous ones in mm."""
    points = np.flatnonzero(adjustment.adjusted[:, 0])
    xy = as_xy(stepwise.positions[points])
    return points, xy, (xy - adjustment.xyz[points, :2]) / MM


def _stepwise_coordinates(adjustment: Adjustment, stepwise: Stepwise) -> Table:
    rows = [
        [
            adjustment.network.points.names[point],
            *(number(value, ".4f") for value in xy),
            *(number(value, "+.2f") for value in gap_mm),
        ]
        for point, xy, gap_mm in zip(*_compared(adjustment, stepwise), strict=True)
    ]
    note = "Differences are step-by-step less rigorous. These are for comparison: use the coordinates below."
    return Table(
        "Step-by-step coordinates", ("Point", "x (m)", "y (m)", "Δx (mm)", "Δy (mm)"), rows, note=note
    )


def _stepwise_json(adjustment: Adjustment, stepwise: Stepwise) -> dict[str, object]:
    names = adjustment.network.points.names
    points = {
        names[point]: {"x": xy[0], "y": xy[1], "dx_mm": gap_mm[0], "dy_mm": gap_mm[1]}
        for point, xy, gap_mm in zip(*_compared(adjustment, stepwise), strict=True)
    }
    angles = [
        {
            "triangle": triangle + 1,
            "angle": "abc"[corner],
            "at": names[stepwise.corners[triangle, corner]],
            **dict(zip(STEPS, stepwise.steps[:, triangle, corner] / ARCSEC_RAD, strict=True)),
            "rigorous": stepwise.rigorous[triangle, corner] / ARCSEC_RAD,
        }
        for triangle, corner in np.ndindex(stepwise.corners.shape)
    ]
    return {"points": points, "angles": angles}
