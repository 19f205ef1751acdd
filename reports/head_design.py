"""The rating of a head's geometry, with its axes drawn."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from trunnion.analysis.vector.design import angles_between
from trunnion.analysis.vector.rating import COPLANAR_DEG, HeadRating
from trunnion.readings.text import counted
from trunnion.reports.document import Fields, PageOnly, Paragraph, Part, Plot, Report, Table, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WORST_PAIRS_SHOWN = 5
_MOST_AXES_LISTED_IN_PAIRS = 12
_MOST_AXES_NAMED = 24


@dataclass(frozen=True)
class Loss:
    lost: tuple[str, ...]
    remaining: HeadRating
    reformed: HeadRating

    @property
    def moves_deg(self) -> list[float]:
        return list(np.degrees(angles_between(self.remaining.directions, self.reformed.directions)))


def design_data(rating: HeadRating, loss: Loss | None = None) -> dict[str, Any]:
    data = {
        "axes": rating.directions,
        "names": rating.names,
        "precision": rating.precision,
        "worst_precision": rating.worst_precision,
        "optimal": rating.is_optimal,
        "optimum": rating.optimum,
        "efficiency": rating.efficiency,
        "covariance": rating.covariance,
        "one_lost": rating.one_lost,
        "two_lost": rating.two_lost,
        "redundancy": rating.redundancy,
        "smallest_detectable": rating.smallest_detectable,
        "largest_residual_correlation": rating.correlation.max(),
        "detects_at_once": rating.detects_at_once,
        "isolates_in_turn": rating.isolates_in_turn,
        "isolates_at_once": rating.isolates_at_once,
    }
    if loss:
        data["lost"] = loss.lost
        data["remaining"] = design_data(loss.remaining)
        data["reformed"] = design_data(loss.reformed) | {"moves_deg": loss.moves_deg}
    return data


def design_report(rating: HeadRating, unit: str = "", loss: Loss | None = None, note: str = "") -> Report:
    """`unit` is that of the noise, or empty when each sensor's noise is taken as 1."""
    parts: list[Part] = [Paragraph(note)] if note else []
    parts += [
        _summary(rating, unit),
        Plot("The axes", partial(_draw_axes, rating), _AXES_CAPTION, 3.6),
        _axis_table(rating, unit),
        *_pair_parts(rating),
    ]
    if loss:
        parts += _loss_parts(loss)
    return Report("Head design", _verdict(rating), parts, sound=rating.isolates_in_turn > 0)


def _verdict(rating: HeadRating) -> str:
    count = len(rating.names)
    if rating.precision == 0:
        return f"These {count} axes lie in one plane and do not determine a vector."
    share = rating.precision / rating.optimum
    quality = (
        f"An optimal head of {count} axes" if rating.is_optimal else f"{count} axes at {share:.2%} of optimal"
    )
    if rating.isolates_in_turn:
        return f"{quality}: it isolates {counted(rating.isolates_in_turn, 'fault')} in turn."
    if rating.detects_at_once:
        return f"{quality}: it detects a fault, but cannot always tell which axis has it."
    return f"{quality}: a fault can go unseen."


def _summary(rating: HeadRating, unit: str) -> Fields:
    h_unit = f" ({unit})⁻²" if unit else ""
    sigmas = ", ".join(number(sigma, ".4g") for sigma in np.sqrt(np.diag(rating.covariance)))
    return Fields(
        "Rating" if unit else "Rating, with each sensor's noise as the unit",
        [
            ("Precision h", f"{rating.precision:.5g}{h_unit}"),
            ("Worst h, one lost", f"{rating.worst_precision[0]:.5g}{h_unit}"),
            ("Worst h, two lost", f"{rating.worst_precision[1]:.5g}{h_unit}"),
            ("Efficiency, h per cost", f"{rating.efficiency:.5g}"),
            ("σ of x, y, z", f"{sigmas} {unit}".strip()),
            ("Largest residual correlation", f"{rating.correlation.max():.3f}"),
            ("Faults detected at once", str(rating.detects_at_once)),
            ("Faults isolated in turn", str(rating.isolates_in_turn)),
            ("Faults isolated at once", str(rating.isolates_at_once)),
        ],
    )


def _axis_table(rating: HeadRating, unit: str) -> Table:
    rows = []
    for index, name in enumerate(rating.names):
        rival = int(rating.correlation[index].argmax())
        checked = rating.redundancy[index] > 0
        rows.append(
            [
                name,
                *(number(cosine, ".5f") for cosine in rating.directions[index]),
                f"{rating.one_lost[index]:.5g}",
                f"{rating.smallest_detectable[index]:.3g}" if checked else "none",
                f"{rating.names[rival]} ({rating.correlation[index, rival]:.2f})" if checked else "",
            ]
        )
    return Table(
        "Axes",
        ["Axis", "x", "y", "z", "h if lost", f"Detects ({unit or 'σ'})", "Most like"],
        rows,
        note="Detects: the bias found in one sample with 80 % power at 0.1 % false alarms. "
        "Most like: the axis whose residual correlates most; at 1.00 their faults look the same. "
        f"The counts of faults take axes within {COPLANAR_DEG:g}° of a plane as in it.",
    )


def _pair_parts(rating: HeadRating) -> list[Part]:
    pairs = sorted(
        combinations(range(len(rating.names)), 2), key=lambda pair: float(f"{rating.two_lost[pair]:.5g}")
    )
    rows = [[f"{rating.names[i]}, {rating.names[j]}", f"{rating.two_lost[i, j]:.5g}"] for i, j in pairs]
    header = ["Lost", "h"]
    title = f"Two lost: the worst of {counted(len(rows), 'case')}"
    parts: list[Part] = [Table(title, header, rows[:_WORST_PAIRS_SHOWN], note="--json lists every case.")]
    if len(rating.names) <= _MOST_AXES_LISTED_IN_PAIRS:
        matrix = [
            [name, *(f"{h:.4g}" for h in row)]
            for name, row in zip(rating.names, rating.two_lost, strict=True)
        ]
        note = "h after losing the row's axis and the column's. The diagonal is one axis lost."
        return [*parts, PageOnly(Table("Every case", ["", *rating.names], matrix, note=note))]
    return [*parts, Plot("Every case", partial(_draw_cases, rating), "The diagonal is one axis lost.", 4.0)]


def _loss_parts(loss: Loss) -> list[Part]:
    def row(label: str, rating: HeadRating) -> list[str]:
        precisions = (f"{h:.5g}" for h in (rating.precision, *rating.worst_precision))
        return [label, *precisions, str(rating.isolates_in_turn)]

    moves = [
        [name, *(number(cosine, ".5f") for cosine in direction), f"{move_deg:.2f}"]
        for name, direction, move_deg in zip(
            loss.reformed.names, loss.reformed.directions, loss.moves_deg, strict=True
        )
    ]
    return [
        Table(
            f"After losing {', '.join(loss.lost)}",
            ["", "h", "One more lost", "Two more lost", "Isolates in turn"],
            [row("As they stand", loss.remaining), row("Re-formed", loss.reformed)],
        ),
        Table("The re-formed head", ["Axis", "x", "y", "z", "Moves (°)"], moves),
        Plot("The re-formed axes", partial(_draw_axes, loss.reformed), _AXES_CAPTION, 3.6),
    ]


_AXES_CAPTION = (
    "Left: in space. Right: seen from +z in an equal-area projection, with rings every 30°; "
    "a hollow mark is an axis that points downwards, drawn reversed."
)


def _draw_axes(rating: HeadRating, figure: "Figure") -> None:
    # Parallel axes share one label.
    labels: dict[tuple[float, ...], list[str]] = {}
    for name, direction in zip(rating.names, rating.directions.round(1), strict=True):
        labels.setdefault(tuple(direction), []).append(name)
    named = {names[0]: "\n".join(names) for names in labels.values() if len(rating.names) <= _MOST_AXES_NAMED}
    space: Any = figure.add_subplot(1, 2, 1, projection="3d")
    plan: Any = figure.add_subplot(1, 2, 2, projection="polar")
    for letter, unit in zip("xyz", np.eye(3), strict=True):
        space.plot(*np.outer(unit, [-1.0, 1.25]), color="#9aa3ad", linewidth=0.7)
        space.text(*1.33 * unit, letter, color="#6b7480", ha="center", va="center")
    around = np.linspace(0, 2 * np.pi, 73)
    space.plot(np.cos(around), np.sin(around), 0 * around, color="#c9ced4", linewidth=0.7)
    for name, direction in zip(rating.names, rating.directions, strict=True):
        space.plot(
            *np.outer(direction, [0, 1]), color="C0", marker="o", markevery=[1], markersize=4, linewidth=1
        )
        x, y, z = -direction if direction[2] < -1e-9 else direction
        place = np.arctan2(y, x), np.sqrt(max(0.0, 1 - z))
        plan.plot(
            *place, "o", color="C0", markerfacecolor="white" if z != direction[2] else "C0", clip_on=False
        )
        if name in named:
            space.text(*1.14 * direction, named[name], ha="center", va="center", fontsize=8)
            plan.annotate(named[name], place, xytext=(5, 5), textcoords="offset points", fontsize=8)
    space.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    space.set_box_aspect((1, 1, 1), zoom=1.45)
    space.view_init(elev=20, azim=25)
    space.set_axis_off()
    plan.set_thetagrids([0, 90, 180, 270], ["x", "y", "", ""])
    plan.set_rgrids(np.sqrt(1 - np.cos(np.radians([30, 60]))), ["", ""])
    plan.set_ylim(0, 1)


def _draw_cases(rating: HeadRating, figure: "Figure") -> None:
    axes = figure.add_subplot()
    edge = len(rating.names) + 0.5
    figure.colorbar(axes.imshow(rating.two_lost, extent=(0.5, edge, edge, 0.5)), label="h")
    axes.set(xlabel="Axis lost", ylabel="Other axis lost")
    axes.grid(visible=False)
