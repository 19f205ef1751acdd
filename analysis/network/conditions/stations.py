"""The angles that the observations at each station give, whether read as angles or as directions."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trunnion.analysis.network.model import Kind, Observations
from trunnion.readings.angles import wrap_signed

Form = NDArray[np.int8]
"""A sum of observations: +1, −1 or 0 for each."""


@dataclass(frozen=True, eq=False)
class Bundle:
    """Sights from one station that angles or directions tie to one another."""

    station: int
    rays: dict[int, Form]
    """Each target's direction from an arbitrary zero."""

    def angle(self, backsight: int, foresight: int) -> Form:
        return self.rays[foresight] - self.rays[backsight]


@dataclass(frozen=True, eq=False)
class Loop:
    """Observations at one station that add up to whole turns: a closed horizon, or an angle read twice."""

    station: int
    form: Form


def single(row: int, count: int) -> Form:
    """The form that picks one observation."""
    form = np.zeros(count, np.int8)
    form[row] = 1
    return form


def find_bundles(observations: Observations) -> tuple[list[Bundle], list[Loop]]:
    rows_at: dict[int, list[int]] = defaultdict(list)
    is_angle = observations.of_kind(Kind.ANGLE)
    # Small angles first, so that a triangle gets its own angle and not the horizon less all the others.
    order = np.argsort(np.where(is_angle, np.abs(wrap_signed(observations.value)), 0), kind="stable")
    for row in order[observations.of_kind(Kind.ANGLE, Kind.DIRECTION)[order]].tolist():
        rows_at[int(observations.station[row])].append(row)
    bundles, loops = [], []
    for station, rows in sorted(rows_at.items()):
        groups, closed = _tie_together(observations, rows)
        bundles += [
            Bundle(station, {end: form for end, form in group.items() if end >= 0}) for group in groups
        ]
        loops += [Loop(station, form) for form in closed]
    return bundles, loops


def _tie_together(observations: Observations, rows: list[int]) -> tuple[list[dict[int, Form]], list[Form]]:
    """Join one station's sights one by one. A set's zero is a sight with a negative number."""
    count = len(observations)
    group_of: dict[int, dict[int, Form]] = {}
    loops = []
    for row in rows:
        is_angle = observations.kind[row] == Kind.ANGLE
        start = int(observations.backsight[row] if is_angle else -1 - observations.set[row])
        end = int(observations.target[row])
        first, second = (
            group_of.setdefault(sight, {sight: np.zeros(count, np.int8)}) for sight in (start, end)
        )
        step = first[start] + single(row, count) - second[end]
        if first is second:
            loops.append(step)
            continue
        for sight, form in second.items():
            first[sight] = form + step
            group_of[sight] = first
    return list({id(group): group for group in group_of.values()}.values()), loops
