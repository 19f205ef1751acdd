"""One vector of a head: aligned readings in; events, status and the vector out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.detection.causes import Fault, FaultKind
from trunnion.analysis.vector.detection.detector import Detector
from trunnion.analysis.vector.detection.frames import NOT_EXPECTED, Framer
from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.analysis.vector.detection.residuals import ResidualSink
from trunnion.analysis.vector.detection.roster import Roster
from trunnion.analysis.vector.detection.tolerances import tolerances_for
from trunnion.analysis.vector.head import Axis, directions_of
from trunnion.analysis.vector.sampling import opening_count, sample_period_s
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.analysis.vector.vector_stream import VectorSink, VectorStream
from trunnion.readings.arrays import Bytes, Floats
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.samples import AxisFlag
from trunnion.readings.status import AxisState, AxisStatus, Triple, VectorStatus

_CLIPPING_SHARE = 0.999
_LARGEST_READING = 1e15


@dataclass(frozen=True)
class Stages:
    framer: Framer
    detector: Detector
    stream: VectorStream


class VectorMonitor:
    def __init__(
        self,
        name: str,
        axes: Sequence[Axis],
        thresholds: Thresholds,
        baseline_s: tuple[float, float] | None,
        on_vectors: VectorSink | None,
        on_residuals: ResidualSink | None,
    ) -> None:
        self.roster = Roster(name, axes, Geometry(directions_of(axes)))
        if not self.roster.valid:
            cure = "Check their directions: three of them must be independent."
            raise UndeterminedError(f"the axes of vector {name!r} lie in one plane", cure)
        self.thresholds = thresholds
        self._baseline_s = baseline_s
        self._on_vectors = on_vectors
        self._on_residuals = on_residuals
        self._bias = np.array([axis.bias for axis in axes])
        self._scale = np.array([axis.scale for axis in axes])
        self._range = np.array([_CLIPPING_SHARE * (axis.range or np.inf) for axis in axes])
        self._opening = _no_samples(len(axes))
        self.stages: Stages | None = None
        self._status: tuple[object, VectorStatus] | None = None
        self.samples = 0
        self.unusable = np.zeros(len(axes), np.int64)
        """Samples of each axis that were missing, flagged or clipped."""
        self.span_s = (math.nan, math.nan)

    def push(self, time_s: Floats, readings: Floats, flags: Bytes) -> None:
        """Readings (n, p) in the vector's unit, before bias and scale are applied."""
        if not len(time_s):
            return
        self.span_s = (self.span_s[0] if self.samples else float(time_s[0]), float(time_s[-1]))
        self.samples += len(time_s)
        block = (time_s, *self._screened(readings, flags))
        if self.stages is None:
            held = self._opening
            self._opening = block = (
                np.concatenate([held[0], block[0]]),
                np.concatenate([held[1], block[1]]),
                np.concatenate([held[2], block[2]]),
            )
            if opening_count(block[0]) is None:
                return
        self._process(self.stages or self._begin(), *block)

    def finish(self) -> None:
        self._status = None
        if self.stages is None and len(self._opening[0]):
            self._process(self._begin(), *self._opening)
        if self.stages is not None:
            time_s, values = self.stages.framer.rest()
            self.stages.stream.push(time_s, values, [(len(time_s), self.stages.detector.recipe())], last=True)

    def start_afresh(self, time_s: float) -> None:
        self.stages = None
        self._opening = _no_samples(len(self.roster.axes))
        self.roster.exclusions[:] = 0
        self.roster.pardon(time_s, tuple(FaultKind), "a new recording begins")

    def exclude(self, axis: int, time_s: float) -> None:
        fault = self.roster.faults.get(axis)
        if fault is None or fault.kind is not FaultKind.MANUAL:
            self.roster.exclude(time_s, {axis: Fault(FaultKind.MANUAL, "excluded by the operator")})

    def restore(self, axis: int, time_s: float) -> None:
        if axis in self.roster.faults:
            self.roster.exclusions[axis] = 0
            self.roster.restore(time_s, [axis], "restored by the operator")

    def status(self) -> VectorStatus:
        version = self.samples, self.roster.changes, self.stages is None
        if self._status is None or self._status[0] != version:
            self._status = version, self._describe()
        return self._status[1]

    def _describe(self) -> VectorStatus:
        roster = self.roster
        block = self.stages.stream.latest if self.stages else None
        vector = sigma = precision = None
        if block is not None and roster.valid and block.estimates.valid[-1]:
            vector = _triple(block.estimates.vector[-1])
            sigma = _triple(np.sqrt(block.estimates.covariance[-1].diagonal()))
            precision = float(block.estimates.precision[-1])
        redundancy = max(0, int(roster.used.sum()) - 3)
        learning = self.stages is None or (redundancy > 0 and not self.stages.detector.model.settled)
        return VectorStatus(
            name=roster.name,
            unit=roster.axes[0].unit,
            time_s=None if block is None else float(block.time_s[-1]),
            vector=vector,
            sigma=sigma,
            precision=precision,
            redundancy=redundancy,
            axes=tuple(
                self._axis_status(axis, learning, *row) for axis, row in enumerate(self._latest_numbers())
            ),
        )

    def _latest_numbers(self) -> list[list[float | None]]:
        latest = self.stages.detector.latest if self.stages else None
        if latest is None:
            return [[None] * 4] * len(self.roster.axes)
        table = np.array([latest.residual[-1], latest.limit[-1], latest.detectable[-1], latest.shift[-1]])
        return [[x if math.isfinite(x) else None for x in row] for row in table.T.tolist()]

    def _axis_status(self, axis: int, learning: bool, *numbers: float | None) -> AxisStatus:
        residual, limit = numbers[:2]
        state: AxisState = "learning" if learning else "ok"
        reason = ""
        if fault := self.roster.faults.get(axis):
            state, reason = "manual" if fault.kind is FaultKind.MANUAL else "excluded", fault.cause
        elif axis in self.roster.suspects:
            state, reason = "suspect", "one of the candidates for an unresolved fault"
        elif residual is None or limit is None:
            reason = "not checked by the other axes" if state == "ok" else ""
        elif state == "ok" and abs(residual) > limit:
            state, reason = "suspect", "beyond its limit"
        return AxisStatus(self.roster.axes[axis].name, state, reason, *numbers)

    def _screened(self, readings: Floats, flags: Bytes) -> tuple[Floats, Bytes]:
        size = np.abs(readings)
        unusable = ~(size < np.minimum(self._range, _LARGEST_READING)) | (flags != 0)
        if unusable.any():
            clipped = (size >= self._range) & (size < np.inf)
            flags = flags | clipped * np.uint8(AxisFlag.CLIPPED)
            readings = np.where(unusable, np.nan, readings)
            self.unusable += (unusable & (flags != NOT_EXPECTED)).sum(axis=0)
        return (readings - self._bias) / self._scale, flags

    def _begin(self) -> Stages:
        roster, thresholds = self.roster, self.thresholds
        time_s, values, _ = self._opening
        period_s = sample_period_s(time_s)
        tolerances = tolerances_for(roster.axes, thresholds, values[: opening_count(time_s)])
        framer = Framer(len(roster.axes), period_s, thresholds.spike_ratio, tolerances.floor / 2)
        self.stages = Stages(
            framer,
            Detector(roster, framer, thresholds, tolerances, self._baseline_s, self._on_residuals),
            VectorStream(roster.name, len(roster.axes), period_s, self._on_vectors),
        )
        return self.stages

    @staticmethod
    def _process(stages: Stages, time_s: Floats, values: Floats, flags: Bytes) -> None:
        if whole := stages.framer.push(time_s, values, flags):
            frames, time_s, values = whole
            stages.stream.push(time_s, values, stages.detector.push(frames), last=False)


def _no_samples(axes: int) -> tuple[Floats, Floats, Bytes]:
    return np.empty(0), np.empty((0, axes)), np.empty((0, axes), np.uint8)


def _triple(values: Floats) -> Triple:
    x, y, z = values.tolist()
    return x, y, z
