"""Which observations and coordinates take part, and the reason for each that does not."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from trunnion.analysis.network.model import NO_POINT, Kind, Network, Observations, Role
from trunnion.analysis.network.result import OmittedPoint
from trunnion.readings.arrays import Bools, Floats, Ints
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.readings.text import counted

PLAN, HEIGHT = 0, 1
PART_OF_AXIS = [PLAN, PLAN, HEIGHT]
SWITCHED_OFF = "switched off"
GROSS = "gross misclosure"
LONE = "its set has no second target"
_UNOBSERVED = "no usable observation reaches it"
_PART_NAMES = ("position", "height")
_HEIGHT_ONLY = (Kind.HEIGHT_DIFFERENCE, Kind.DZ, Kind.Z)
SPATIAL = (Kind.ZENITH, Kind.SLOPE_DISTANCE)
COINCIDENT_M = 1e-3


def parts_needed(observations: Observations) -> Bools:
    """(m, 2) whether each observation depends on its points' positions, and on their heights."""
    return np.column_stack(
        [~observations.of_kind(*_HEIGHT_ONLY), observations.of_kind(*_HEIGHT_ONLY, *SPATIAL)]
    )


def coincident(observations: Observations, xyz: Floats) -> Bools:
    """Sights with no length, along which no angle or distance is defined."""
    station = xyz[observations.station]
    step = np.abs(xyz[observations.target] - station)
    plumb = np.maximum(step[:, 0], step[:, 1]) < COINCIDENT_M
    level = np.abs(xyz[observations.target, 2] + observations.height_offset - station[:, 2]) < COINCIDENT_M
    angles = np.flatnonzero(observations.backsight != NO_POINT)
    plumb[angles] |= (
        np.abs(xyz[observations.backsight[angles]] - station[angles])[:, :2].max(1) < COINCIDENT_M
    )
    slope = observations.kind == Kind.SLOPE_DISTANCE
    found: Bools = plumb & ((observations.kind <= Kind.DISTANCE) | (slope & level))
    return found


def some_names(network: Network, points: Collection[int], most: int = 8) -> str:
    """'A, B, C and 12 more'."""
    names = [network.points.names[point] for point in list(points)[:most]]
    return ", ".join(names) + (f" and {len(points) - most:,} more" if len(points) > most else "")


def gross_rows(omitted_observations: Mapping[int, str]) -> list[int]:
    return [row for row, reason in omitted_observations.items() if reason.startswith(GROSS)]


class GrossLossError(UndeterminedError):
    """Too little is left once the observations in `rows`, which miss grossly, are out."""

    def __init__(self, cause: str, rows: list[int]) -> None:
        super().__init__(cause, "Check those observations, or keep them with --gross-limit inf.")
        self.rows = rows


class Remark(NamedTuple):
    """A warning about the positions or heights of some points, which lapses if they are all left out."""

    text: str
    points: Ints
    part: int


class Selection:
    """Starts with all that can be used. Leaving something out also leaves out whatever depended on it."""

    def __init__(self, network: Network, switched_off: Collection[int] = ()) -> None:
        points = network.points
        self.network = network
        self.roles = np.column_stack([points.plan_role, points.height_role])
        self.active: Bools = self.roles != Role.UNUSED
        """(n, 2) the positions and heights that take part."""
        self.used: Bools = np.ones(len(network.observations), bool)
        self.omitted_observations: dict[int, str] = {}
        self.omitted_points: list[OmittedPoint] = []
        self.remarks: list[Remark] = []
        count = len(network.observations)
        if strays := [index for index in switched_off if not 0 <= index < count]:
            raise InputError(
                f"there is no observation number {strays[0] + 1}", f"They run from 1 to {count:,}."
            )
        self._omit_rows(np.array(sorted(switched_off), np.int64), lambda row: SWITCHED_OFF)
        valueless = (self.roles == Role.FIXED) & np.isnan(points.xyz[:, 1:])
        self.omit_points(valueless, "it is fixed but has no value")

    def copy(self) -> "Selection":
        twin = copy(self)
        vars(twin).update({name: copy(value) for name, value in vars(self).items()})
        return twin

    @property
    def observations(self) -> Observations:
        """Those in use."""
        every = self.network.observations
        return every if self.used.all() else every.take(self.used)

    @property
    def adjusted(self) -> Bools:
        """(n, 3) the coordinates to estimate."""
        marked: Bools = self.active & (self.roles >= Role.ADJUSTED)
        return marked[:, PART_OF_AXIS]

    @property
    def warnings(self) -> list[str]:
        return [remark.text for remark in self.remarks if self.active[remark.points, remark.part].any()]

    def omit_observations(self, rows: Ints, reason: Callable[[int], str]) -> None:
        """`rows` count all the network's observations."""
        self._omit_rows(rows, reason)
        self._settle()

    def omit_points(self, parts: Bools, reason: str | Callable[[int], str]) -> None:
        """`parts` is (n, 2), for positions and heights."""
        self._omit_parts(parts, reason)
        self._settle()

    def omit_coincident(self, xyz: Floats) -> None:
        rows = np.flatnonzero(self.used & coincident(self.network.observations, xyz))
        if len(rows):
            self.omit_observations(rows, lambda row: "its points coincide in position, to within 1 mm")

    def require_observations(self) -> None:
        """Refuse a network of which nothing is left to adjust, with the main reasons."""
        if self.used.any() and (self.adjusted.any() or not self.omitted_points):
            return
        by_reason: dict[str, dict[int, None]] = {}
        for point in self.omitted_points:
            by_reason.setdefault(point.reason, {})[point.index] = None
        reasons = [f"{some_names(self.network, points)}: {reason}" for reason, points in by_reason.items()]
        if self.omitted_observations and all(point.reason == _UNOBSERVED for point in self.omitted_points):
            row, reason = next(iter(self.omitted_observations.items()))
            left_out = counted(len(self.omitted_observations), "observation")
            reasons.insert(0, f"{left_out} left out, first {self.network.describe(row)}: {reason}")
        cause = "; ".join(reasons[:3]) or "There are no observations"
        if gross := gross_rows(self.omitted_observations):
            raise GrossLossError(f"nothing can be adjusted. {cause}", gross)
        cure = "Add observations or approximate coordinates, and check which points are fixed or adjusted."
        raise UndeterminedError(f"nothing can be adjusted. {cause}", cure)

    def _omit_rows(self, rows: Ints, reason: Callable[[int], str]) -> None:
        self.omitted_observations.update((row, reason(row)) for row in rows[self.used[rows]].tolist())
        self.used[rows] = False

    def _omit_parts(self, parts: Bools, reason: str | Callable[[int], str]) -> None:
        for point, part in np.argwhere(parts & self.active).tolist():
            why = reason if isinstance(reason, str) else reason(point)
            self.omitted_points.append(OmittedPoint(point, ("xy", "z")[part], why))
        self.active &= ~parts

    def _settle(self) -> None:
        observations = self.network.observations
        needed = parts_needed(observations)
        ends = observations.ends
        for part in (PLAN, HEIGHT):
            for end in ends:
                rows = np.flatnonzero(self.used & needed[:, part] & ~self.active[end, part])
                reasons = {row: self._why_inactive(end[row], part) for row in rows.tolist()}
                self._omit_rows(rows, reasons.__getitem__)
        self._omit_rows(self._lone_directions(), lambda row: LONE)
        observed = np.zeros_like(self.active)
        for part in (PLAN, HEIGHT):
            for end in ends:
                observed[end[self.used & needed[:, part]], part] = True
        self._omit_parts(~observed & (self.roles >= Role.ADJUSTED), _UNOBSERVED)

    def _why_inactive(self, point: int, part: int) -> str:
        name = self.network.points.names[point]
        if not self.network.points.declared[point]:
            return f"point {name} is not declared"
        state = "neither fixed nor adjusted" if self.roles[point, part] == Role.UNUSED else "left out"
        return f"the {_PART_NAMES[part]} of {name} is {state}"

    def _lone_directions(self) -> Ints:
        observations = self.network.observations
        rows = np.flatnonzero(self.used & (observations.kind == Kind.DIRECTION))
        sets, targets = observations.set[rows], observations.target[rows]
        one_target = np.zeros(sets.max(initial=0) + 1, np.int64)
        one_target[sets] = targets
        has_another = np.bincount(sets, targets != one_target[sets]) > 0
        return rows[~has_another[sets]]
