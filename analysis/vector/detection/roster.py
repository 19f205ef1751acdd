"""Which axes are in use, why the others are not, and the events that say so."""

from collections.abc import Mapping, Sequence

import numpy as np

from trunnion.analysis.vector.detection.causes import Fault, FaultKind
from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.analysis.vector.head import Axis
from trunnion.readings.events import Event

# Filtered, such an axis still reads true, and can settle a dispute between two others.
_WITNESS_FAULTS = (FaultKind.NOISE, FaultKind.SPIKES)
_UNALARMING = (FaultKind.MANUAL, FaultKind.STARTING)


class Roster:
    def __init__(self, name: str, axes: Sequence[Axis], geometry: Geometry) -> None:
        self.name = name
        self.axes = axes
        self._geometry = geometry
        self._events: list[Event] = []
        self.faults: dict[int, Fault] = {}
        self.used = np.ones(len(axes), bool)
        self.witnesses = self.used
        self.valid = bool(geometry.spans(self.used))
        self.suspects: tuple[int, ...] = ()
        """The candidates for a fault that is unresolved."""
        self.exclusions = np.zeros(len(axes), np.int64)
        self.changes = 0
        self._noisy: dict[int, Fault] = {}

    def exclude(self, time_s: float, faults: Mapping[int, Fault]) -> None:
        """Axes that fail together for one cause, as a lost triad's do, share an event."""
        self.faults.update(faults)
        self._noisy |= {axis: fault for axis, fault in faults.items() if fault.kind in _WITNESS_FAULTS}
        self.exclusions[list(faults)] += 1
        for first, fault in faults.items():
            axes = [axis for axis, other in faults.items() if other == fault]
            if first != axes[0]:
                continue
            evidence: dict[str, float | str] = {"fault": fault.kind.value, **fault.evidence}
            self.report(time_s, "excluded", axes, fault.cause, evidence, alarm=fault.kind not in _UNALARMING)
        self._recount(time_s)

    def restore(self, time_s: float, axes: Sequence[int], cause: str) -> None:
        for axis in axes:
            del self.faults[axis]
            self._noisy.pop(axis, None)
        self.report(time_s, "restored", axes, cause)
        self._recount(time_s)

    def pardon(self, time_s: float, kinds: Sequence[FaultKind], cause: str) -> None:
        """Drop all suspicion, and restore the axes that are out for these kinds of fault."""
        if pardoned := [axis for axis, fault in self.faults.items() if fault.kind in kinds]:
            self.restore(time_s, pardoned, cause)
        if self.suspects:
            self.clear(time_s, cause)

    def is_lapsed_witness(self, axis: int) -> bool:
        """Whether the axis was out for noise, and has failed in another way since."""
        return axis in self._noisy and not self.witnesses[axis]

    def recall_witness(self, time_s: float, axis: int) -> None:
        self.faults[axis] = self._noisy[axis]
        self._recount(time_s)

    def suspect(
        self, time_s: float, axes: tuple[int, ...], cause: str, evidence: Mapping[str, float]
    ) -> None:
        self.suspects = axes
        self.changes += 1
        self.report(time_s, "unresolved", axes, cause, evidence, alarm=True)

    def clear(self, time_s: float, cause: str) -> None:
        self.report(time_s, "cleared", self.suspects, cause)
        self.suspects = ()
        self.changes += 1

    def report(
        self,
        time_s: float,
        kind: str,
        axes: Sequence[int],
        cause: str,
        evidence: Mapping[str, float | str] | None = None,
        *,
        alarm: bool = False,
    ) -> None:
        names = tuple(self.axes[axis].name for axis in axes)
        # Rounding keeps the last bits of the arithmetic, which vary with the block size, out of the record.
        facts = {
            key: value if isinstance(value, str) else round(value, 6) if key.endswith("_s") else _short(value)
            for key, value in (evidence or {}).items()
        }
        self._events.append(Event(round(time_s, 6), kind, names, cause, self.name, facts, alarm))

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _recount(self, time_s: float) -> None:
        self.changes += 1
        self.used = np.array([axis not in self.faults for axis in range(len(self.axes))])
        self.witnesses = self.used.copy()
        self.witnesses[[axis for axis, fault in self.faults.items() if fault.kind in _WITNESS_FAULTS]] = True
        if not self.used[list(self.suspects)].all():
            self.suspects = ()
        was_valid, self.valid = self.valid, bool(self._geometry.spans(self.used))
        if self.valid and not was_valid:
            self.report(time_s, "valid", (), "three independent axes are in use again")
        elif was_valid and not self.valid:
            self.report(time_s, "invalid", (), "fewer than three independent axes are left", alarm=True)


def _short(value: float) -> float:
    return float(f"{value:.5g}")
