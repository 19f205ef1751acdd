"""The last resort for a few points that no construction reaches: least squares from many random starts.

It covers spatial arc section and figures that hold only as a whole, and it shows up second solutions.
"""

from dataclasses import replace

import numpy as np

from trunnion.analysis.network.equations import misclosures, predict, slot_columns
from trunnion.analysis.network.model import NO_POINT, Kind, Observations, Settings
from trunnion.analysis.network.starting.loci import DECISIVE
from trunnion.readings.angles import wrap_signed
from trunnion.readings.arrays import Bools, Floats

_STARTS = 48
_STEPS = 80
_ROUNDS = 6
_ENOUGH_FINDS, _LEAST_FINDS = 10, 4


def search(observations: Observations, settings: Settings, xyz: Floats, sought: Bools) -> Floats:
    """(tries, sought coordinates): all that ended at the best fit. Empty if too few found it."""
    trials = _Trials(observations, replace(settings, earth_radius_m=None), xyz, sought)
    ends, costs = np.empty((0, sought.sum())), np.empty(0)
    for _ in range(_ROUNDS):
        found, cost = _descend(trials, trials.random_starts())
        ends, costs = np.vstack([ends, found]), np.append(costs, cost)
        if (finds := (costs < costs.min() + DECISIVE).sum()) >= _ENOUGH_FINDS:
            break
    if finds < _LEAST_FINDS:
        return ends[:0]
    found, cost = _descend(trials, trials.reflections(ends[costs.argmin()]))
    ends, costs = np.vstack([ends, found]), np.append(costs, cost)
    best: Floats = ends[costs < costs.min() + DECISIVE]
    return best


def _descend(trials: "_Trials", starts: Floats) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt from every start at once. Gives the ends and their costs, infinite if unsettled."""
    values = trials.with_orientations(starts)
    damping = np.full(_STARTS, 1e-2)
    misfit, design = trials.evaluate(values)
    for _ in range(_STEPS):
        normal = design.mT @ design + damping[:, None, None] * np.eye(values.shape[1])
        step = np.linalg.solve(normal, design.mT @ misfit[..., None])[..., 0]
        settled = np.abs(step).max(axis=1) < 1e-6 * trials.size_m
        if settled.all():
            break
        new_misfit, new_design = trials.evaluate(values + step)
        better = (new_misfit**2).sum(axis=1) <= (misfit**2).sum(axis=1)
        values[better] += step[better]
        misfit[better], design[better] = new_misfit[better], new_design[better]
        damping = np.clip(np.where(better, damping / 4, damping * 6), 1e-10, 1e10)
        damping = np.maximum(damping, 1e-14 * (design**2).sum(axis=(1, 2)))
    cost = np.log1p((misfit / trials.tolerance_m) ** 2).sum(axis=1)
    return values[:, : starts.shape[1]], np.where(settled, cost, np.inf)


class _Trials:
    """The same small problem many times over, as one network. Angles count as arcs at its size."""

    def __init__(self, observations: Observations, settings: Settings, xyz: Floats, sought: Bools) -> None:
        ends = np.array([observations.station, observations.target, observations.backsight])
        points = np.union1d(ends[ends != NO_POINT], np.flatnonzero(sought.any(axis=1)))
        self._settings, self._xyz, self._sought = settings, xyz[points], sought[points]
        self._count = len(observations)
        self._random = np.random.default_rng(0)
        copies = observations.take(np.tile(np.arange(self._count), _STARTS))
        local = np.searchsorted(points, ends)[:, None, :] + np.arange(_STARTS)[:, None] * len(points)
        station, target, backsight = local.reshape(3, -1)
        self._copies = replace(copies, station=station, target=target, backsight=backsight)
        column = np.full(self._xyz.shape, -1)
        column[self._sought] = np.arange(sought.sum())
        self._slots = slot_columns(self._copies.take(np.arange(self._count)), column)
        self._directions = np.flatnonzero(observations.kind == Kind.DIRECTION)
        _, self._first, sets = np.unique(observations.set[self._directions], True, True)
        self._slots[self._directions, 4] = sought.sum() + sets
        known = np.ma.masked_invalid(self._xyz)
        self._centre = known.mean(axis=0).filled(0)
        lengths = np.abs(observations.value[observations.of_kind(Kind.DISTANCE, Kind.SLOPE_DISTANCE)])
        self.size_m = float(max(np.abs(known - self._centre).filled(0).max(), lengths.max(initial=1.0)))
        self._scale = np.where(observations.kind <= Kind.ZENITH, self.size_m, 1.0)
        self.tolerance_m = 3 * observations.sigma * self._scale + 1e-4 * self.size_m

    def random_starts(self) -> Floats:
        axes = np.nonzero(self._sought)[1]
        spread = np.linspace(0.3, 1.5, _STARTS)[:, None] * self.size_m
        starts: Floats = self._centre[axes] + spread * self._random.normal(size=(_STARTS, len(axes)))
        return starts

    def reflections(self, solution: Floats) -> Floats:
        """The solution mirrored or folded in planes through its points, where second solutions lie."""
        xyz = np.nan_to_num(self._xyz)
        xyz[self._sought] = solution
        known = np.flatnonzero(~self._sought[:, 0])
        starts = np.tile(solution, (_STARTS, 1))
        for trial in range(_STARTS):
            a, b, c = xyz[
                self._random.permutation(known if trial % 2 and len(known) else len(xyz)).take(
                    range(3), mode="wrap"
                )
            ]
            normal = np.cross(b - a, c - a if trial % 3 == 0 and self._sought[:, 2].any() else (0, 0, 1))
            if normal.any():
                beyond = (xyz - a) @ normal / (normal @ normal)
                moved = beyond if trial % 2 else np.maximum(beyond, 0)
                starts[trial] = (xyz - 2 * np.outer(moved, normal))[self._sought]
        return starts

    def with_orientations(self, starts: Floats) -> Floats:
        values = np.hstack([starts, np.zeros((_STARTS, len(self._first)))])
        values[:, starts.shape[1] :] = self.evaluate(values)[0][:, self._directions[self._first]]
        return values

    def evaluate(self, values: Floats) -> tuple[Floats, Floats]:
        """Each trial's misclosures and design matrix, in metres."""
        xyz = np.tile(self._xyz, (_STARTS, 1, 1))
        xyz[:, self._sought] = values[:, : self._sought.sum()]
        prediction = predict(self._copies, xyz.reshape(-1, 3), self._settings)
        misfit = misclosures(self._copies, prediction.value).reshape(_STARTS, -1)
        turned = self._directions
        misfit[:, turned] = wrap_signed(misfit[:, turned] - values[:, self._slots[turned, 4]] / self.size_m)
        derivatives = prediction.derivatives.reshape(_STARTS, self._count, -1) * self._scale[:, None]
        derivatives[:, turned, 4] = 1
        design = np.zeros((_STARTS, self._count, values.shape[1]))
        rows, slots = np.nonzero(self._slots >= 0)
        design[:, rows, self._slots[rows, slots]] = derivatives[:, rows, slots]
        return misfit * self._scale, design
