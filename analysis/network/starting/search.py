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
_LEAST_FINDS = 2


def search(observations: Observations, settings: Settings, xyz: Floats, sought: Bools) -> Floats:
    """(solutions, sought coordinates): all the tries that ended at the best fit. Empty if none can be trusted."""
    trials = _Trials(observations, replace(settings, earth_radius_m=None), xyz, sought)
    values = trials.random_starts()
    damping = np.full(_STARTS, 1e-2)
    misfit, design = trials.evaluate(values)
    settled = np.zeros(_STARTS, bool)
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
    cost = np.log1p((misfit / trials.tolerance_m) ** 2).sum(axis=1)
    best = settled & (cost < cost.min() + DECISIVE)
    return values[best & (best.sum() >= _LEAST_FINDS), : sought.sum()]


class _Trials:
    """The same small problem many times over, as one network. Angles count as arcs at its size."""

    def __init__(self, observations: Observations, settings: Settings, xyz: Floats, sought: Bools) -> None:
        ends = np.array([observations.station, observations.target, observations.backsight])
        points = np.union1d(ends[ends != NO_POINT], np.flatnonzero(sought.any(axis=1)))
        self._settings, self._xyz, self._sought = settings, xyz[points], sought[points]
        self._count = len(observations)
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
        scatter = (
            np.random.default_rng(0).normal(size=(_STARTS, len(axes)))
            * np.linspace(0.3, 1.5, _STARTS)[:, None]
        )
        values = np.hstack(
            [self._centre[axes] + self.size_m * scatter, np.zeros((_STARTS, len(self._first)))]
        )
        values[:, len(axes) :] = -self.evaluate(values)[0][:, self._directions[self._first]]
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
