"""The observations reduced to the plane: horizontal lengths, and fans of directions at each station."""

import math
from cmath import phase, rect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median_low

import numpy as np

from trunnion.analysis.network.model import Kind, Observations, Settings
from trunnion.readings.arrays import Floats

NORTH = 0
"""The group of all azimuths and vectors, whose orientation in the file's own axes is known."""
Measured = tuple[float, float]
"""A length and its tolerance."""
Fan = dict[int, tuple[complex, float]]
"""For each target, a unit vector and its tolerance in radians."""
_Readings = dict[int, list[tuple[complex, float]]]


def tolerance(sigma: float, length: float = 1.0) -> float:
    """A misfit that means nothing, allowing for the errors of points placed earlier."""
    return 3 * sigma + 1e-4 * length


def middle_turn(turns: Sequence[complex]) -> complex:
    """The median of some directions, each weighted by its modulus, as a unit vector."""
    mean = sum(turns) or turns[0]
    remaining = sum(map(abs, turns)) / 2
    for turn in sorted(turns, key=lambda turn: phase(turn / mean)):
        remaining -= abs(turn)
        if remaining <= 0:
            break
    return turn / abs(turn)


def rows_of(observations: Observations, kind: Kind, *columns: str) -> Iterator[tuple[int, int, float, float]]:
    """Station, target, value and one more column (by default sigma) of the observations of one kind."""
    rows = (observations.kind == kind) & ~np.isnan(observations.value)
    names = ("station", "target", "value", *(columns or ("sigma",)))
    return zip(*(getattr(observations, name)[rows].tolist() for name in names), strict=True)


class Sightings:
    """Directions within a group share one orientation. Sets and angles with a target in common are merged."""

    def __init__(self, observations: Observations, settings: Settings, heights: Floats) -> None:
        self.lengths: dict[int, dict[int, Measured]] = defaultdict(dict)
        self.fans: dict[int, dict[int, Fan]] = defaultdict(dict)
        """By station, then by group."""
        self.seen_from: dict[int, list[tuple[int, int]]] = defaultdict(list)
        """For each target, the stations and groups that sight it."""
        self.stations: dict[int, list[int]] = defaultdict(list)
        """For each group. Only NORTH has more than one."""
        self.neighbours: dict[int, list[int]] = defaultdict(list)
        """Listed once for each length and each sight between the two."""
        vectors = _vectors(observations)
        self._add_lengths(observations, heights, vectors)
        self._add_fans(observations, settings, vectors)

    def _add_lengths(
        self, observations: Observations, heights: Floats, vectors: list[tuple[int, int, complex, float]]
    ) -> None:
        measured: dict[tuple[int, int], list[Measured]] = defaultdict(list)
        flat = [(a, b, abs(step), sigma) for a, b, step, sigma in vectors]
        for a, b, length, sigma in (
            *rows_of(observations, Kind.DISTANCE),
            *flat,
            *_levelled(observations, heights),
        ):
            if length > 0:
                measured[min(a, b), max(a, b)].append((length, tolerance(sigma, length)))
        for (a, b), found in measured.items():
            self.lengths[a][b] = self.lengths[b][a] = median_low(found)
            self._link(a, b)

    def _add_fans(
        self, observations: Observations, settings: Settings, vectors: list[tuple[int, int, complex, float]]
    ) -> None:
        north: dict[int, _Readings] = defaultdict(lambda: defaultdict(list))
        for a, b, azimuth, sigma in rows_of(observations, Kind.AZIMUTH):
            north[a][b].append(
                (rect(1, settings.sense * (azimuth - settings.x_azimuth_rad)), tolerance(sigma))
            )
        for a, b, step, sigma in vectors:
            north[a][b].append((step / abs(step), tolerance(sigma / abs(step))))
        relative = _relative_readings(observations, settings.sense)
        groups = NORTH
        for station in {**north, **relative}:
            for number, readings in enumerate(_merged([north[station], *relative.get(station, {}).values()])):
                groups += number > 0
                if readings:
                    self._add_fan(station, groups if number else NORTH, readings)

    def _add_fan(self, station: int, group: int, readings: _Readings) -> None:
        self.fans[station][group] = {
            target: found[0] if len(found) == 1 else (middle_turn([turn for turn, _ in found]), found[0][1])
            for target, found in readings.items()
        }
        self.stations[group].append(station)
        for target in readings:
            self.seen_from[target].append((station, group))
            self._link(station, target)

    def _link(self, a: int, b: int) -> None:
        self.neighbours[a].append(b)
        self.neighbours[b].append(a)


def _vectors(observations: Observations) -> list[tuple[int, int, complex, float]]:
    across = {(a, b): dy for a, b, dy, _ in rows_of(observations, Kind.DY)}
    along = rows_of(observations, Kind.DX)
    return [
        (a, b, step, sigma)
        for a, b, dx, sigma in along
        if (a, b) in across and (step := complex(dx, across[a, b]))
    ]


def _levelled(observations: Observations, heights: Floats) -> Iterator[tuple[int, int, float, float]]:
    """Slope distances made horizontal: by a zenith angle, else the heights, else the opposite zenith."""
    zeniths: dict[tuple[int, int], list[float]] = defaultdict(list)
    for a, b, zenith, _ in rows_of(observations, Kind.ZENITH):
        zeniths[a, b].append(abs(math.sin(zenith)))
    offsets = rows_of(observations, Kind.SLOPE_DISTANCE, "height_offset")
    for (a, b, slope, sigma), (*_, offset) in zip(
        rows_of(observations, Kind.SLOPE_DISTANCE), offsets, strict=True
    ):
        rise = float(heights[b] + offset - heights[a])
        if (a, b) not in zeniths and abs(rise) < slope:
            yield a, b, math.sqrt(slope**2 - rise**2), sigma
        elif sines := zeniths.get((a, b)) or zeniths.get((b, a)):
            yield a, b, slope * median_low(sines), sigma


def _relative_readings(observations: Observations, sense: int) -> dict[int, dict[int, _Readings]]:
    """By station, each set of directions, and each angle as a set of two."""
    bundles: dict[int, dict[int, _Readings]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    rows = np.flatnonzero(observations.of_kind(Kind.DIRECTION, Kind.ANGLE) & ~np.isnan(observations.value))
    some = observations.take(rows)
    bundle = np.where(some.kind == Kind.ANGLE, -1 - rows, some.set)
    columns = (some.station, bundle, some.backsight, some.target, np.exp(1j * sense * some.value), some.sigma)
    for station, number, backsight, target, turn, sigma in zip(*(c.tolist() for c in columns), strict=True):
        bundles[station][number][target].append((turn, tolerance(sigma)))
        if number < 0:
            bundles[station][number][backsight].append((1 + 0j, tolerance(sigma)))
    return bundles


def _merged(bundles: list[_Readings]) -> Iterator[_Readings]:
    """Turn bundles with a target in common onto one another. The first keeps its place and orientation."""
    while bundles:
        merged, *bundles = bundles
        size = 0
        while size < len(merged):
            size, apart = len(merged), []
            for bundle in bundles:
                if turns := [merged[t][0][0] / found[0][0] for t, found in bundle.items() if t in merged]:
                    turn = middle_turn(turns)
                    for target, found in bundle.items():
                        merged[target] += [(reading * turn, allowed) for reading, allowed in found]
                else:
                    apart.append(bundle)
            bundles = apart
        yield merged
