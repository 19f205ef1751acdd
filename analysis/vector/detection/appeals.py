"""Exclusions that were a close call stay open, until the evidence is decisive one way or the other."""

from dataclasses import replace

import numpy as np

from trunnion.analysis.vector.detection.causes import Fault
from trunnion.analysis.vector.detection.findings import SHARP, Findings
from trunnion.analysis.vector.detection.isolation import isolate
from trunnion.analysis.vector.detection.roster import Roster
from trunnion.analysis.vector.head import directions_of
from trunnion.analysis.vector.thresholds import Thresholds


class Appeals:
    """Without them an axis named wrongly never returns, as it is tested against the one that failed."""

    def __init__(self, roster: Roster, thresholds: Thresholds) -> None:
        self._roster = roster
        self._directions = directions_of(roster.axes)
        self._close = thresholds.isolation_margin + thresholds.agreement**2
        self._decisive = replace(thresholds, isolation_margin=max(self._close, thresholds.limit**2))
        self._open: dict[int, tuple[Fault, int]] = {}
        """For an excluded axis, the fault laid on it and the axis that fitted nearly as well."""

    def lodge(self, axis: int, findings: Findings, frame: int) -> None:
        # Freeing an axis lowers chi-square by the square of its normalised residual.
        gains = np.square(findings.score[frame, SHARP]) * findings.fitted[frame]
        own, gains[axis] = gains[axis], 0.0
        if own - gains.max() < self._close:
            self._open[axis] = self._roster.faults[axis], int(gains.argmax())

    def hear(self, findings: Findings, frame: int) -> tuple[int, int] | None:
        """An axis that this frame shows to have been wronged, and the one that is at fault instead."""
        values, variance = findings.values[frame, SHARP], findings.variance[frame, SHARP]
        for axis, (fault, rival) in list(self._open.items()):
            if self._roster.faults.get(axis) is not fault or not self._roster.witnesses[rival]:
                del self._open[axis]
            elif not np.isnan(values[[axis, rival]]).any():
                heard = np.append(np.flatnonzero(findings.fitted[frame]), axis)
                isolation = isolate(values[heard], variance[heard], self._directions[heard], self._decisive)
                named = heard[list(isolation.culprits)]
                if axis in named:
                    del self._open[axis]
                elif rival in named:
                    return axis, rival
        return None
