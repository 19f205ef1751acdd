"""From findings to decisions: confirming a fault, naming its axis, and readmitting one that has healed."""

from collections.abc import Callable

import numpy as np

from trunnion.analysis.vector.detection.appeals import Appeals
from trunnion.analysis.vector.detection.causes import Fault, FaultKind, amount
from trunnion.analysis.vector.detection.error_model import ErrorModel
from trunnion.analysis.vector.detection.findings import SHARP, Findings
from trunnion.analysis.vector.detection.isolation import isolate
from trunnion.analysis.vector.detection.roster import Roster
from trunnion.analysis.vector.detection.symptoms import SymptomWatch
from trunnion.analysis.vector.detection.trends import Trends
from trunnion.analysis.vector.head import directions_of
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.readings.arrays import Bools, Floats

_MOST_DOUBLINGS = 5
_HEALED_SHARE = 0.6
_MISSING = (FaultKind.SILENT, FaultKind.STATUS, FaultKind.STARTING, FaultKind.CLIPPED)
_SELF_EVIDENT = (FaultKind.STUCK, FaultKind.NOISE, FaultKind.SPIKES)

Diagnose = Callable[[int, int, Bools], Fault]
"""Takes the frame, the axis, and the axes that are believed."""


class Judge:
    def __init__(self, roster: Roster, thresholds: Thresholds, floor: float, frame_s: float) -> None:
        self._roster = roster
        self._thresholds = thresholds
        self._frame_s = frame_s
        self._directions = directions_of(roster.axes)
        self._symptoms = SymptomWatch(roster, thresholds, floor, frame_s)
        self._appeals = Appeals(roster, thresholds)
        self._unresolved_size = np.inf
        self._failing_frames = 0
        self._passing_frames = 0
        self._agreeing_frames = np.zeros(len(roster.axes), np.int64)
        self._healthy_frames = np.zeros(len(roster.axes), np.int64)

    def rule(
        self, trends: Trends, findings: Findings, model: ErrorModel, diagnose: Diagnose, *, lenient: bool
    ) -> int:
        """Go through the frames, and return how many were dealt with: a decision outdates the rest."""
        roster = self._roster
        signs = self._symptoms.signs(trends, findings.residual, model)
        worst = (findings.score * findings.fitted[:, None]).max(axis=2) * (not lenient)
        calm = self._symptoms.idle and not (roster.faults or roster.suspects or self._failing_frames)
        if calm and not signs.any.any() and not trends.gap_s.any() and worst.max() <= self._thresholds.limit:
            return len(trends)
        agreeing = self._agreeing(findings)
        unopposed = agreeing | (self._own_judges() & np.isnan(findings.residual))
        healthy = unopposed & ~(signs.any | signs.unsettled) & trends.heard
        telling = self._telling(findings)
        changes = roster.changes
        for frame, time_s in enumerate(trends.time_s.tolist()):
            if gap_s := float(trends.gap_s[frame]):
                roster.report(time_s, "gap", (), f"no samples for {gap_s:.2f} s", {"length_s": gap_s})
            if faults := self._symptoms.step(trends, signs, frame, lenient=lenient):
                roster.exclude(time_s, faults)
            elif findings.fitted[frame].any() and not self._overturn(time_s, findings, frame, diagnose):
                self._weigh(time_s, findings, frame, worst[frame], diagnose)
            if roster.faults and roster.changes == changes:
                self._recall(time_s, agreeing[frame])
                self._readmit(
                    time_s, healthy[frame], trends.changing[frame] != 0, ~signs.any[frame], telling[frame]
                )
            if roster.changes != changes:
                self._healthy_frames[roster.used] = 0
                return frame + 1
        return len(trends)

    def _frames(self, seconds: float) -> int:
        return max(1, round(seconds / self._frame_s))

    def _weigh(
        self, time_s: float, findings: Findings, frame: int, worst: Floats, diagnose: Diagnose
    ) -> None:
        thresholds, roster = self._thresholds, self._roster
        score = float(worst.max())
        self._failing_frames = (self._failing_frames + 1) * (score > thresholds.limit)
        # Vibration widens the limit, and could hide a fault that is still there.
        shrunk = _disagreement(findings, frame, roster.suspects) <= _HEALED_SHARE * self._unresolved_size
        self._passing_frames = (self._passing_frames + 1) * (score < thresholds.agreement and shrunk)
        if roster.suspects and self._passing_frames >= self._frames(thresholds.readmit_s):
            roster.clear(time_s, "the axes agree again")
        if self._failing_frames < self._frames(thresholds.confirm_s):
            return
        test = SHARP if worst[SHARP] > thresholds.limit else int(worst.argmax())
        fitted = np.flatnonzero(findings.fitted[frame])
        values, variance = findings.values[frame, test, fitted], findings.variance[frame, test, fitted]
        isolation = isolate(values, variance, self._directions[fitted], thresholds)
        if isolation.culprits:
            culprits = fitted[list(isolation.culprits)].tolist()
            self._convict(time_s, findings, frame, test, culprits, diagnose)
            if test == SHARP and len(culprits) == 1:
                self._appeals.lodge(culprits[0], findings, frame)
            return
        patience_s = min(thresholds.unresolved_s, 2 * thresholds.confirm_s if isolation.hopeless else np.inf)
        candidates = tuple(fitted[list(isolation.candidates)].tolist())
        if self._failing_frames >= self._frames(patience_s) and not set(candidates) <= set(roster.suspects):
            why = "the geometry cannot tell" if isolation.hopeless else "the evidence does not show"
            cause = f"the axes disagree, and {why} which of these is at fault"
            evidence = {"score": score, "limit": thresholds.limit}
            roster.suspect(time_s, tuple(sorted({*candidates, *roster.suspects})), cause, evidence)
            self._unresolved_size = (
                _disagreement(findings, frame, roster.suspects) if test == SHARP else np.inf
            )

    def _overturn(self, time_s: float, findings: Findings, frame: int, diagnose: Diagnose) -> bool:
        if (upheld := self._appeals.hear(findings, frame)) is None:
            return False
        wronged, culprit = upheld
        self._roster.exclusions[wronged] -= 1
        cause = f"named wrongly: further evidence puts the fault on {self._roster.axes[culprit].name}"
        self._roster.restore(time_s, [wronged], cause)
        self._convict(time_s, findings, frame, SHARP, [culprit], diagnose)
        return True

    def _convict(
        self,
        time_s: float,
        findings: Findings,
        frame: int,
        test: int,
        culprits: list[int],
        diagnose: Diagnose,
    ) -> None:
        believed = self._roster.witnesses & ~np.isnan(findings.values[frame, test])
        believed[culprits] = False
        faults = {
            axis: self._explain(findings, frame, test, axis, diagnose(frame, axis, believed))
            for axis in culprits
        }
        self._healthy_frames[culprits] = self._agreeing_frames[culprits] = 0
        self._failing_frames = 0
        self._roster.exclude(time_s, faults)

    def _explain(self, findings: Findings, frame: int, test: int, axis: int, fault: Fault) -> Fault:
        residual = float((findings.residual if test == SHARP else findings.baseline_residual)[frame, axis])
        if test != SHARP:
            unit = self._roster.axes[axis].unit
            cause = f"slow drift to {amount(residual, unit, '+.3g')} from its baseline"
            fault = Fault(FaultKind.DRIFT, cause, {"slow": 1.0})
        score = float(findings.score[frame, test, axis])
        evidence = {**fault.evidence, "residual": residual, "score": score, "limit": self._thresholds.limit}
        return Fault(fault.kind, fault.cause, evidence)

    def _agreeing(self, findings: Findings) -> Bools:
        """With what was learnt of the axis, or with its baseline in case part of its fault was learnt."""
        allowed = self._thresholds.agreement * findings.sigma
        residual = np.fmin(np.abs(findings.residual), np.abs(findings.baseline_residual))
        for axis, fault in self._roster.faults.items():
            # Vibration widens the limit, and could hide a fault that is still there.
            if "residual" in fault.evidence:
                allowed[:, axis] = np.minimum(
                    allowed[:, axis], _HEALED_SHARE * abs(fault.evidence["residual"])
                )
            if "slow" in fault.evidence:
                residual[:, axis] = np.abs(findings.baseline_residual[:, axis])
        return np.asarray(residual < allowed)

    def _own_judges(self) -> Bools:
        """With no vector to agree with, an axis that showed its fault by itself can also show its healing."""
        own = np.zeros(len(self._roster.axes), bool)
        if not self._roster.valid:
            own[[axis for axis, fault in self._roster.faults.items() if fault.kind in _SELF_EVIDENT]] = True
        return own

    def _telling(self, findings: Findings) -> Bools:
        """Whether the fault would show if it were still there. A scale error needs motion to show."""
        telling = np.ones(findings.residual.shape, bool)
        for axis, fault in self._roster.faults.items():
            if fault.kind is FaultKind.SCALE:
                truth = findings.values[:, SHARP, axis] - findings.residual[:, axis]
                shown = np.abs(fault.evidence["size"] * truth)
                telling[:, axis] = shown > self._thresholds.limit * findings.sigma[:, axis]
        return telling

    def _recall(self, time_s: float, agreeing: Bools) -> None:
        """A noisy axis strays now and then. It is a witness again as soon as it has agreed for a window."""
        self._agreeing_frames = (self._agreeing_frames + 1) * agreeing
        for axis, fault in list(self._roster.faults.items()):
            lasting = self._agreeing_frames[axis] >= self._frames(self._thresholds.window_s)
            if lasting and fault.kind is not FaultKind.MANUAL and self._roster.is_lapsed_witness(axis):
                self._roster.recall_witness(time_s, axis)

    def _readmit(
        self, time_s: float, healthy: Bools, changing: Bools, present: Bools, telling: Bools
    ) -> None:
        roster = self._roster
        ready = []
        for axis, fault in roster.faults.items():
            if fault.kind is FaultKind.MANUAL:
                continue
            needed = self._frames(self._thresholds.readmit_s) << min(
                roster.exclusions[axis] - 1, _MOST_DOUBLINGS
            )
            sound = healthy[axis]
            # With no vector there is nothing to check an axis against, and nothing to lose by trying it.
            if fault.kind is FaultKind.STARTING or (fault.kind in _MISSING and not roster.valid):
                sound, needed = present[axis], self._frames(self._thresholds.confirm_s)
            counts = changing[axis] or fault.kind is not FaultKind.STUCK
            self._healthy_frames[axis] = (self._healthy_frames[axis] + counts) * sound
            if self._healthy_frames[axis] >= needed and telling[axis]:
                ready.append(axis)
        if ready:
            healthy_s = float(self._healthy_frames[ready].min()) * self._frame_s
            unchecked = "" if roster.valid else ", though no other axis can check it"
            roster.restore(time_s, ready, f"healthy for {healthy_s:.1f} s{unchecked}")


def _disagreement(findings: Findings, frame: int, axes: tuple[int, ...]) -> float:
    return float(np.fmax.reduce(np.abs(findings.residual[frame, list(axes)]), initial=0.0))
