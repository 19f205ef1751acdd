"""An adjusted network as a report."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from trunnion.analysis.network.model import Kind, Network, Role
from trunnion.analysis.network.orientations import Orientation, orientations
from trunnion.analysis.network.result import Adjustment, OmittedPoint, Suspect
from trunnion.analysis.network.selection import SWITCHED_OFF
from trunnion.analysis.network.suspects import inseparable
from trunnion.readings.text import counted
from trunnion.reports.document import Fields, PageOnly, Paragraph, Part, Report, Table, number
from trunnion.reports.network_plot import network_plots
from trunnion.reports.network_units import MM, small_text, value_text

Item = TypeVar("Item")
_MOST_ROWS = 1000
_MOST_SUSPECTS = 20
_MOST_TERMINAL_OBSERVATIONS = 100
_MOST_COFACTOR_COLUMNS = 12
_WEAK_REDUNDANCY = 0.1
_COMPASS = {"n": "north", "e": "east", "s": "south", "w": "west"}


def network_report(adjustment: Adjustment, full: bool = False, extra: Sequence[Part] = ()) -> Report:
    """Long tables are cut short, and say so, unless `full`. `extra` parts follow the summary."""
    most = None if full else _MOST_ROWS
    verdict, sound = _verdict(adjustment)
    observations = _observations(adjustment, most)
    on_terminal = full or adjustment.equations <= _MOST_TERMINAL_OBSERVATIONS
    parts: list[Part] = [
        *(Paragraph(text, warning=True) for text in adjustment.warnings),
        *map(Paragraph, adjustment.network.notes),
        _summary(adjustment),
        *extra,
        *_suspects(adjustment, None if full else _MOST_SUSPECTS),
        *_omissions(adjustment, most),
        *network_plots(adjustment),
        *_coordinates(adjustment, most),
        *(table if on_terminal else PageOnly(table) for table in _orientations(adjustment, most)),
        _kinds(adjustment, hint=not on_terminal),
        observations if on_terminal else PageOnly(observations),
        *_cofactors(adjustment),
    ]
    return Report("Planned network" if adjustment.planned else "Network adjustment", verdict, parts, sound)


def _verdict(adjustment: Adjustment) -> tuple[str, bool]:
    network, test, suspects = adjustment.network, adjustment.global_test, adjustment.suspects
    points = counted(int(adjustment.adjusted.any(axis=1).sum()), "point")
    observations = counted(adjustment.equations, "observation")
    sentences = [] if adjustment.converged else ["NOT CONVERGED: do not use these coordinates."]
    if adjustment.planned:
        errors = np.linalg.norm(adjustment.sigmas, axis=1)
        weakest = f"{network.points.names[errors.argmax()]}, at ±{errors.max() / MM:.1f} mm"
        sentences.append(f"Planned: {points} from {observations}.")
        if errors.any():
            sentences.append(f"The weakest point would be {weakest}.")
    else:
        sentences.append(f"Adjusted {points} from {observations}.")
    if test:
        outcome = (
            "passes" if test.passed else "FAILS" if test.ratio > test.upper else "finds the fit too good"
        )
        sentences.append(f"The global test {outcome}: the scatter is {test.ratio:.2f} times what was stated.")
        worst = f"; the worst is the {network.describe(suspects[0].index)}" if suspects else ""
        sentences.append(f"{counted(len(suspects), 'suspect')}{worst}." if suspects else "No suspects.")
    lost = len({point.index for point in adjustment.omitted_points}), len(adjustment.omitted_observations)
    if any(lost):
        listed = (
            counted(count, noun) for count, noun in zip(lost, ("point", "observation"), strict=True) if count
        )
        sentences.append(f"Left out: {' and '.join(listed)}.")
    unasked = any(reason != SWITCHED_OFF for reason in adjustment.omitted_observations.values())
    failed = test is not None and test.ratio > test.upper
    return " ".join(sentences), not (suspects or failed or unasked or lost[0] or adjustment.warnings)


def _summary(adjustment: Adjustment) -> Fields:
    network, test = adjustment.network, adjustment.global_test
    settings = network.settings
    x, y = (_COMPASS[letter] for letter in settings.axes_xy)
    counts = f"{adjustment.equations:,} observations − {adjustment.unknowns:,} unknowns"
    counts += f" + defect {adjustment.defect}" if adjustment.defect else ""
    items = [("Network", network.description.splitlines()[0])] if network.description else []
    items += [
        ("Axes", f"x {x}, y {y}, angles {'clockwise' if settings.clockwise else 'anticlockwise'}"),
        ("Datum", adjustment.datum),
        ("Degrees of freedom", f"{adjustment.degrees_of_freedom:,} = {counts}"),
    ]
    if settings.earth_radius_m:
        items.append(("Plumb lines", f"converge, on a radius of {settings.earth_radius_m / 1000:.0f} km"))
    if test:
        sigmas = f"{settings.sigma_apriori:g} a priori, {adjustment.sigma_aposteriori:.4g} a posteriori"
        limits = f"{test.lower:.3f} to {test.upper:.3f} at {settings.confidence * 100:g} %"
        items += [
            ("Sum of squares", f"{adjustment.sum_of_squares:.6g}"),
            ("Sigma of unit weight", sigmas),
            ("Global test", f"ratio {test.ratio:.3f}, allowed {limits}"),
        ]
    items.append(
        ("Standard deviations", "a priori" if adjustment.sigma_used == "apriori" else "a posteriori")
    )
    return Fields("Summary", items)


def _table(
    title: str,
    header: Sequence[str],
    items: Sequence[Item],
    row: Callable[[Item], Sequence[str]],
    most: int | None,
    align: str = "",
    note: str = "",
) -> Table:
    if most is not None and len(items) > most:
        note = f"The first {most:,} of {len(items):,}; --full lists all. {note}"
    return Table(title, header, [row(item) for item in items[:most]], align, note.strip())


_WHICH = ("No.", "Line", "Observation", "Observed")


def _which(network: Network, index: int) -> list[str]:
    line = network.observations.line[index]
    return [str(index + 1), str(line or ""), network.describe(index), value_text(network, index)]


def _suspects(adjustment: Adjustment, most: int | None) -> list[Part]:
    network = adjustment.network

    def row(suspect: Suspect) -> list[str]:
        index = suspect.index
        blunder = small_text(network, index, suspect.blunder, "+.1f")
        return [
            *_which(network, index),
            f"{suspect.normalised:+.1f}",
            blunder,
            small_text(network, index, suspect.blunder_sigma),
        ]

    header = (*_WHICH, "w", "Likely blunder", "±")
    parts: list[Part] = []
    if adjustment.removed:
        parts.append(_table("Suspects removed, in this order", header, adjustment.removed, row, None, "rrl"))
    if adjustment.suspects:
        note = f"A suspect has |w| above {adjustment.reliability.critical:.2f}. "
        if tied := inseparable(adjustment):
            note += f"The first {len(tied)} cannot be told apart, so none of them is removed on request."
        else:
            note += "One blunder taints its neighbours, so check the first before the others."
        parts.append(_table("Suspects, worst first", header, adjustment.suspects, row, most, "rrl", note))
    return parts


def _omissions(adjustment: Adjustment, most: int | None) -> list[Part]:
    network, reasons = adjustment.network, adjustment.omitted_observations

    def point_row(point: OmittedPoint) -> list[str]:
        return [network.points.names[point.index], point.coordinates, point.reason]

    def observation_row(index: int) -> list[str]:
        return [*_which(network, index), reasons[index]]

    tables = (
        _table(
            "Points left out",
            ("Point", "Coordinates", "Why"),
            adjustment.omitted_points,
            point_row,
            most,
            "lll",
        ),
        _table("Observations left out", (*_WHICH, "Why"), list(reasons), observation_row, most, "rrlrl"),
    )
    return [table for table in tables if table.rows]


def _coordinates(adjustment: Adjustment, most: int | None) -> list[Part]:
    points, adjusted = adjustment.network.points, adjustment.adjusted
    axes = np.flatnonzero(adjusted.any(axis=0)).tolist()
    sigmas, ellipses = adjustment.sigmas / MM, adjustment.ellipses / (MM, MM, math.radians(1))
    fixed = points.roles == Role.FIXED

    def row(point: int) -> list[str]:
        cells = [number(adjustment.xyz[point, axis], ".4f").replace("n/a", "") for axis in axes]
        cells += [
            f"{sigmas[point, a]:.2f}" if adjusted[point, a] else "fixed" * int(fixed[point, a]) for a in axes
        ]
        if 0 in axes:
            major, minor, azimuth = ellipses[point]
            cells += (
                [f"{major:.2f}", f"{minor:.2f}", f"{round(azimuth) % 180}"]
                if adjusted[point, 0]
                else [""] * 3
            )
        return [points.names[point], *cells]

    header = ["Point", *(f"{'xyz'[a]} (m)" for a in axes), *(f"s{'xyz'[a]} (mm)" for a in axes)]
    note = ""
    if 0 in axes:
        header += ["a (mm)", "b (mm)", "Azimuth (°)"]
        note = (
            "a, b and the azimuth of a give the standard error ellipse; multiply by "
            f"{adjustment.ellipse_factor:.2f} for "
            f"{adjustment.network.settings.confidence * 100:g} % confidence."
        )
    listed = np.flatnonzero((adjusted | fixed)[:, axes].any(axis=1)).tolist()
    return [_table("Coordinates", header, listed, row, most, note=note)] if axes else []


def _orientations(adjustment: Adjustment, most: int | None) -> list[Table]:
    network = adjustment.network

    def row(one: Orientation) -> list[str]:
        where = [network.points_of(one.first)[0], str(one.first + 1), str(one.directions)]
        azimuth = value_text(network, one.first, one.azimuth_rad)
        return [*where, azimuth, small_text(network, one.first, one.sigma_rad)]

    header = ("Station", "From no.", "Directions", "Azimuth of zero", "Sigma")
    sets = orientations(adjustment)
    return [_table("Orientations of the sets", header, sets, row, most)] if sets else []


def _kinds(adjustment: Adjustment, hint: bool) -> Table:
    observations, reliability = adjustment.network.observations, adjustment.reliability
    rows = []
    for kind in Kind:
        if (chosen := adjustment.used & (observations.kind == kind)).any():
            redundancy = reliability.redundancy[chosen]
            squares = float(np.sum((reliability.residual[chosen] / observations.sigma[chosen]) ** 2))
            scatter = math.sqrt(squares / redundancy.sum()) if redundancy.sum() > 0.5 else None
            weak = (redundancy < _WEAK_REDUNDANCY).sum()
            rows.append(
                [
                    kind.label,
                    f"{chosen.sum():,}",
                    f"{redundancy.mean():.2f}",
                    f"{weak:,}",
                    number(scatter, ".2f"),
                ]
            )
    header = ("Kind", "Number", "Mean r", f"With r < {_WEAK_REDUNDANCY}", "Scatter / stated")
    note = "The redundancy number r is the share of a blunder that shows in its own residual."
    note += " --full lists each observation and orientation." * hint
    return Table("Observations by kind", header, rows, note=note)


def _observations(adjustment: Adjustment, most: int | None) -> Table:
    network, reliability = adjustment.network, adjustment.reliability

    def row(index: int) -> list[str]:
        sigma = small_text(network, index, network.observations.sigma[index])
        redundancy = number(reliability.redundancy[index], ".2f")
        detectable = small_text(network, index, reliability.detectable[index]).replace("n/a", "unchecked")
        if adjustment.planned:
            return [*_which(network, index)[:3], sigma, redundancy, detectable]
        residual = small_text(network, index, reliability.residual[index], "+.1f")
        return [
            *_which(network, index),
            sigma,
            redundancy,
            detectable,
            residual,
            number(reliability.normalised[index], "+.1f"),
        ]

    quality = ("Sigma", "r", "Detectable")
    header = (*_WHICH[:3], *quality) if adjustment.planned else (*_WHICH, *quality, "Residual", "w")
    note = "Detectable: the smallest blunder that would be flagged 4 times in 5."
    return _table("Observations", header, np.flatnonzero(adjustment.used).tolist(), row, most, "rrl", note)


def _cofactors(adjustment: Adjustment) -> list[Part]:
    if (matrix := adjustment.cofactors) is None:
        return []
    if len(matrix) > _MOST_COFACTOR_COLUMNS:
        return [Paragraph(f"The cofactor matrix has {len(matrix):,} rows, too many to print: add --json.")]
    names = adjustment.network.points.names
    labels = [f"{names[point]} {'xyz'[axis]}" for point, axis in np.argwhere(adjustment.adjusted)]
    rows = [
        [label, *(number(value, ".5f") for value in row)] for label, row in zip(labels, matrix, strict=True)
    ]
    return [Table("Cofactors (mm² per unit weight)", ["", *labels], rows)]
