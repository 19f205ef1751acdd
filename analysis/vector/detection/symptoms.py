"""The faults that an axis shows by itself: silence, status bits, freezing, noise and spikes."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.causes import Fault, FaultKind, amount
from trunnion.analysis.vector.detection.error_model import ErrorModel
from trunnion.analysis.vector.detection.frames import NOT_EXPECTED
from trunnion.analysis.vector.detection.roster import Roster
from trunnion.analysis.vector.detection.trends import Trends
from trunnion.analysis.vector.head import directions_of
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.readings.arrays import Bools, Floats
from trunnion.readings.samples import AxisFlag

_FLAG_FAULTS = {
    AxisFlag.FAULT: Fault(FaultKind.STATUS, "the device's status bits report a fault"),
    AxisFlag.STARTING: Fault(FaultKind.STARTING, "the device is still starting up"),
    AxisFlag.CLIPPED: Fault(FaultKind.CLIPPED, "clipped at the end of its range"),
}
_PARALLEL_COSINE = 0.99
# Parallel axes are in separate instruments, whose mountings pass different amounts of vibration.
_PARALLEL_ALLOWANCE = 2.0
_ANY_FLAG = int(AxisFlag.FAULT | AxisFlag.STARTING | AxisFlag.CLIPPED)


@dataclass(frozen=True)
class Signs:
    """(k, p) what each frame shows, before any of it has lasted long enough to count."""

    silent: Bools
    frozen: Bools
    noisy: Bools
    unsettled: Bools
    """Too noisy to be readmitted, which is less than it takes to be excluded."""
    usual_power: Floats
    any: Bools


class SymptomWatch:
    def __init__(self, roster: Roster, thresholds: Thresholds, floor: float, frame_s: float) -> None:
        self._roster = roster
        self._thresholds = thresholds
        self._floor = floor
        self._frame_s = frame_s
        directions = directions_of(roster.axes)
        self._parallel = (np.abs(directions @ directions.T) > _PARALLEL_COSINE) & ~np.eye(
            len(directions), dtype=bool
        )
        self._stated_power = np.array([(axis.noise or np.nan) ** 2 for axis in roster.axes])
        self._silent_frames = np.zeros(len(roster.axes), np.int64)
        self._noisy_frames = np.zeros(len(roster.axes), np.int64)
        self._spike_times_s = [deque[float](maxlen=thresholds.spike_count) for _ in roster.axes]

    @property
    def idle(self) -> bool:
        return not (self._silent_frames.any() or self._noisy_frames.any())

    def signs(self, trends: Trends, residual: Floats, model: ErrorModel) -> Signs:
        others = self._power_of_others(trends.power)
        own = np.fmax(model.normal_power, self._stated_power)
        if not model.trusted:
            # Nobody has vouched for the start of the recording, so a stated noise counts for more than it.
            own = np.where(
                np.isnan(self._stated_power), own, np.maximum(self._stated_power, self._floor**2 / 4)
            )
        own[np.isnan(own)] = np.inf
        usual = np.maximum(np.maximum(others, own), (self._floor / self._thresholds.noise_ratio) ** 2)
        growth = trends.power / np.maximum(usual, trends.rounding_step(self._floor) ** 2 / 4)
        silent = ~trends.heard & (trends.flags & NOT_EXPECTED == 0)
        # Some sensors report exactly zero once they find themselves at rest.
        frozen = trends.frozen & ~((trends.mean == 0) & ~(np.abs(residual) > 3 * self._floor))
        noisy = growth > self._thresholds.noise_ratio**2
        marked = (trends.flags & _ANY_FLAG > 0) | (trends.spike != 0)
        unsettled = growth > self._thresholds.noise_ratio**2 / 2
        return Signs(silent, frozen, noisy, unsettled, usual, silent | frozen | noisy | marked)

    def _power_of_others(self, power: Floats) -> Floats:
        """How rough the other axes say each may be. Vibration reaches them all, and a fault does not."""
        used = self._roster.used
        # With axes to spare, the roughest of the others is passed over, as it may be failing too.
        anywhere = np.sort(power * used, axis=1)[:, [-3 if used.sum() >= 6 else -2]]
        twins = self._parallel & used
        if not twins.any():
            return anywhere
        alongside = _PARALLEL_ALLOWANCE * (power[:, None, :] * twins).max(axis=2)
        return np.where(twins.sum(axis=1) >= 2, np.minimum(anywhere, alongside), anywhere)

    def step(self, trends: Trends, signs: Signs, frame: int, *, lenient: bool) -> dict[int, Fault]:
        """The faults that this frame confirms. `lenient` leaves out those that are a matter of judgement."""
        self._silent_frames = (self._silent_frames + 1) * signs.silent[frame]
        needed = max(3, round(self._thresholds.noise_s / self._frame_s))
        self._noisy_frames = np.clip(self._noisy_frames + 2 * signs.noisy[frame] - 1, 0, needed)
        faults = {}
        for axis in np.flatnonzero(signs.any[frame] & self._roster.witnesses).tolist():
            fault = self._missing(int(trends.flags[frame, axis]), axis)
            if fault is None and not lenient and signs.frozen[frame, axis]:
                fault = stuck_fault(trends, frame, axis, self._roster.axes[axis].unit)
            if fault is None and self._roster.used[axis] and trends.spike[frame, axis]:
                fault = self._spiked(float(trends.time_s[frame]), axis, trends.spike[frame, axis], lenient)
            if (
                fault is None
                and self._roster.used[axis]
                and not lenient
                and self._noisy_frames[axis] == needed
            ):
                fault = self._noisy(axis, trends.vibration[frame, axis], signs.usual_power[frame, axis])
            if fault is not None:
                faults[axis] = fault
        return faults

    def _missing(self, flags: int, axis: int) -> Fault | None:
        for flag, fault in _FLAG_FAULTS.items():
            if flags & flag:
                return fault
        if self._silent_frames[axis] < max(1, round(self._thresholds.silent_s / self._frame_s)):
            return None
        instrument = self._roster.axes[axis].instrument
        mates = [index for index, other in enumerate(self._roster.axes) if other.instrument == instrument]
        if instrument and len(mates) > 1 and self._silent_frames[mates].all():
            return Fault(FaultKind.SILENT, f"silent: nothing from {instrument}")
        return Fault(FaultKind.SILENT, "silent: no values, or NaN")

    def _spiked(self, time_s: float, axis: int, size: float, lenient: bool) -> Fault | None:
        times_s, last = self._spike_times_s[axis], amount(size, self._roster.axes[axis].unit, "+.3g")
        times_s.append(time_s)
        if not lenient and len(times_s) == times_s.maxlen and time_s - times_s[0] <= self._thresholds.spike_s:
            cause = f"spikes: {len(times_s)} in {time_s - times_s[0]:.1f} s, the last {last}"
            return Fault(FaultKind.SPIKES, cause, {"size": size, "onset_s": times_s[0]})
        cause = f"a spike of {last} was left out of the vector"
        self._roster.report(time_s, "spike", [axis], cause, {"size": size})
        return None

    def _noisy(self, axis: int, power: float, usual_power: float) -> Fault:
        noise, usual, unit = power**0.5, usual_power**0.5, self._roster.axes[axis].unit
        cause = f"noise of {amount(noise, unit, '.2g')}, where {usual:.2g} was to be expected"
        return Fault(FaultKind.NOISE, cause, {"size": noise, "expected": usual})


def stuck_fault(trends: Trends, frame: int, axis: int, unit: str) -> Fault:
    value = float(trends.mean[frame, axis])
    cause = f"stuck at {amount(value, unit, '.4g')}"
    if value and trends.at_peak[frame, axis]:
        cause += ", its largest reading: it may be clipped"
    return Fault(FaultKind.STUCK, cause, {"value": value})
