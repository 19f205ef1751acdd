"""What monitoring a whole recording came to."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trunnion.analysis.vector.detection.causes import amount
from trunnion.analysis.vector.detection.residuals import Residuals
from trunnion.analysis.vector.head import Head
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.trace import Clip, ResidualTrace, VectorTrace
from trunnion.analysis.vector.vector_monitor import VectorMonitor
from trunnion.analysis.vector.vector_stream import VectorSink
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event
from trunnion.readings.status import AxisState, Triple

_LEAST_BASELINE_S = 1.0
_SLOWEST_HZ = 5.0


@dataclass(frozen=True)
class AxisOutcome:
    """Amounts are in the vector's unit, and NaN where unknown."""

    name: str
    state: AxisState
    reason: str
    unusable: int
    """Samples that were missing, flagged or clipped."""
    noise: float
    """Of one sample, at the end."""
    offset: float
    """Its mean disagreement with the others over the baseline."""
    delay_s: float
    delay_sigma_s: float
    detectable: float
    """The smallest fault that would be seen: the median over the time it was in use."""
    undetected_shift: float


@dataclass(frozen=True)
class VectorOutcome:
    name: str
    unit: str
    samples: int
    rate_hz: float
    start_s: float
    end_s: float
    redundancy: int
    sigma: Triple | None
    """From the noise of the axes in use at the end; None if they give no vector."""
    precision: float | None
    axes: tuple[AxisOutcome, ...]
    overview: Residuals | None
    clips: tuple[Clip, ...]


@dataclass(frozen=True)
class Outcome:
    vectors: tuple[VectorOutcome, ...]
    events: tuple[Event, ...]
    baseline_s: tuple[float, float] | None
    warnings: tuple[str, ...]

    @property
    def samples(self) -> int:
        return max(vector.samples for vector in self.vectors)


def monitor_readings(
    head: Head,
    time_s: ArrayLike,
    readings: ArrayLike,
    baseline_s: tuple[float, float] | None = None,
    on_vectors: VectorSink | None = None,
) -> Outcome:
    """Monitor readings (n, p), one column for each of the head's axes."""
    trace = ResidualTrace()
    monitor = HeadMonitor(head, baseline_s, on_vectors, trace)
    return summarise(monitor, monitor.push(time_s, readings) + monitor.finish(), trace)


def summarise(monitor: HeadMonitor, events: Sequence[Event], trace: ResidualTrace) -> Outcome:
    """Call it after the monitor has finished. A baseline that held too little to learn from is refused."""
    vectors = tuple(_vector(own, trace.vectors.get(own.roster.name)) for own in monitor.vectors)
    if monitor.baseline_s is not None:
        _check_baseline(monitor.baseline_s, monitor.vectors)
    notes = tuple(note for vector in vectors for note in _warnings(vector, monitor.baseline_s))
    if monitor.baseline_s is None:
        notes += tuple(note for own in monitor.vectors for note in _opening_warnings(own))
    return Outcome(vectors, tuple(sorted(events, key=lambda event: event.time)), monitor.baseline_s, notes)


def _check_baseline(baseline_s: tuple[float, float], monitors: Sequence[VectorMonitor]) -> None:
    for monitor in monitors:
        if (
            monitor.stages is None
            or monitor.stages.detector.baseline_frames * monitor.stages.framer.frame_s >= (_LEAST_BASELINE_S)
        ):
            continue
        first, last = monitor.span_s
        overlap_s = min(last, baseline_s[1]) - max(first, baseline_s[0])
        # A longer one that taught nothing had no redundancy, which the report says.
        if overlap_s < _LEAST_BASELINE_S + monitor.thresholds.window_s:
            raise InputError(
                f"the baseline {baseline_s[0]:g}:{baseline_s[1]:g} holds too little of the recording, "
                f"which runs from {first:.2f} to {last:.2f} s",
                "Name a healthy stretch of several seconds, on the recording's own time axis.",
            )


def _vector(monitor: VectorMonitor, trace: VectorTrace | None) -> VectorOutcome:
    status, stages = monitor.status(), monitor.stages
    overview = trace.overview() if trace else None
    noise = offset = delay_s = delay_sigma_s = detectable = shift = np.full(len(status.axes), np.nan)
    sigma = precision = None
    if stages is not None and monitor.roster.valid:
        usual = stages.detector.recipe().estimator.recover(np.zeros((1, len(status.axes))))
        sigma, precision = tuple(usual.sigma[0].tolist()), float(usual.precision[0])
    if stages is not None and overview is not None:
        delays = stages.detector.delays()
        learnt = delays.sigma_s < monitor.thresholds.delay_error_s / 4
        delay_s, delay_sigma_s = np.where(learnt, [delays.delay_s, delays.sigma_s], np.nan)
        estimator = stages.detector.recipe().estimator
        noise, offset = np.where(estimator.used, estimator.noise, np.nan), stages.detector.model.offset
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All-NaN slice")
            detectable, shift = np.nanmedian([overview.detectable, overview.shift], axis=1)
    numbers = np.column_stack([noise, offset, delay_s, delay_sigma_s, detectable, shift]).tolist()
    return VectorOutcome(
        name=status.name,
        unit=status.unit,
        samples=monitor.samples,
        rate_hz=stages.framer.length / stages.framer.frame_s if stages else math.nan,
        start_s=monitor.span_s[0],
        end_s=monitor.span_s[1],
        redundancy=status.redundancy,
        sigma=sigma,
        precision=precision,
        axes=tuple(
            AxisOutcome(axis.name, axis.state, axis.reason, int(unusable), *row)
            for axis, unusable, row in zip(status.axes, monitor.unusable, numbers, strict=True)
        ),
        overview=overview,
        clips=tuple(trace.clips) if trace else (),
    )


def _opening_warnings(monitor: VectorMonitor) -> list[str]:
    if monitor.stages is None:
        return []
    detector, axes = monitor.stages.detector, monitor.roster.axes
    if found := detector.lone_bias():
        axis, size = axes[found[0]], found[1]
        return [
            f"{axis.name}: it alone was {amount(size, axis.unit, '+.2g')} off in the first seconds. That was "
            "taken as its bias, and part of it is in the vector. If it is known, give it as its `bias`."
        ]
    if sizes := detector.unusual_biases():
        largest = amount(max(map(abs, sizes.values())), axes[0].unit, ".2g")
        return [
            f"{', '.join(axes[axis].name for axis in sizes)}: up to {largest} off from the other axes in the "
            "first seconds. That was taken as bias, and part of it is in the vector. One may be faulty."
        ]
    return []


def _warnings(vector: VectorOutcome, baseline_s: tuple[float, float] | None) -> list[str]:
    if not vector.samples:
        return [f"{vector.name}: no samples came."]
    notes = []
    unchecked = [
        axis.name for axis in vector.axes if math.isnan(axis.detectable) and axis.state != "excluded"
    ]
    if unchecked:
        why = (
            "no other axis checks them" if vector.end_s - vector.start_s > 2 else "the recording is too short"
        )
        notes.append(f"{', '.join(unchecked)}: {why}, so a wrong value would not be seen.")
    if vector.rate_hz < _SLOWEST_HZ and vector.samples > 1:
        notes.append(
            f"{vector.name}: only {vector.rate_hz:.3g} samples a second, so faults are found late. "
            "If the times are not in seconds, set time_unit in the head file."
        )
    if baseline_s is not None and baseline_s[1] >= vector.end_s:
        notes.append(
            f"{vector.name}: the baseline runs to the end of the recording, and is not itself tested."
        )
    return notes
