"""Detection for one vector: test, decide, learn.

What is learnt changes only at frames fixed in advance, and a decision sends the later frames back to be
tested again. So many frames can be tested at once, and the events are the same for any block size.
"""

import operator

import numpy as np

from trunnion.analysis.vector.detection.causes import Fault, FaultKind
from trunnion.analysis.vector.detection.delays import Delays, estimate_delays
from trunnion.analysis.vector.detection.diagnosis import diagnose, lone_bias, unusual_biases
from trunnion.analysis.vector.detection.error_model import ErrorModel, Lessons
from trunnion.analysis.vector.detection.findings import Examiner
from trunnion.analysis.vector.detection.frames import Framer, Frames
from trunnion.analysis.vector.detection.judge import Judge
from trunnion.analysis.vector.detection.noise_model import NoiseModel
from trunnion.analysis.vector.detection.parity import Geometry
from trunnion.analysis.vector.detection.residuals import Residuals, ResidualSink, residuals_of
from trunnion.analysis.vector.detection.roster import Roster
from trunnion.analysis.vector.detection.tolerances import Tolerances
from trunnion.analysis.vector.detection.trends import TrendFilter, Trends
from trunnion.analysis.vector.head import directions_of
from trunnion.analysis.vector.recovery import Estimator
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.analysis.vector.vector_stream import MOST_SHIFT_S, Recipe
from trunnion.readings.arrays import Bools, Floats

_REMEMBERED_FRAMES = 80
# While there is much to learn, lessons and reviews come more often.
_YOUNG_FRAMES = 100
_RELEARNING_FRAMES = 25
_YOUNG_LESSON_FRAMES = 4
_LESSON_FRAMES = 20
_YOUNG_REVIEW_FRAMES = 8
_REVIEW_FRAMES = 200
_ANY_BIAS = 1e3


class Detector:
    def __init__(
        self,
        roster: Roster,
        framer: Framer,
        thresholds: Thresholds,
        tolerances: Tolerances,
        baseline_s: tuple[float, float] | None,
        sink: ResidualSink | None,
    ) -> None:
        axes = len(roster.axes)
        self._roster = roster
        self._framer = framer
        self._thresholds = thresholds
        self._tolerances = tolerances
        self._baseline_s = baseline_s
        self._sink = sink
        self._geometry = Geometry(directions_of(roster.axes))
        self._filter = TrendFilter(axes, framer.frame_s, framer.length, thresholds)
        self._examiner = Examiner(
            self._geometry, thresholds, tolerances, self._filter.noise_gain, self._filter.window
        )
        self._judge = Judge(roster, thresholds, tolerances.floor, framer.frame_s)
        self._noise = NoiseModel(roster.axes, self._geometry, tolerances.floor, thresholds.mounting_error)
        self.model = self._new_model(trusted=False)
        self._trends: Trends | None = None
        self._lessons: list[Lessons] = []
        self._shift = np.zeros(axes, np.int64)
        self._frames = self._last_lesson = self._last_review = 0
        self._young_until = _YOUNG_FRAMES
        self._next_lesson = 1
        self._in_baseline = False
        self._recipe: Recipe | None = None
        self.latest: Residuals | None = None
        self.baseline_frames = 0
        """How many frames of a named baseline were learnt from."""

    def push(self, frames: Frames) -> list[tuple[int, Recipe]]:
        """Judge the frames, and count off their samples with the recipe for each stretch."""
        new = self._filter.push(frames)
        trends = self._trends = new if self._trends is None else self._trends[-_REMEMBERED_FRAMES:].then(new)
        start = len(trends) - len(new)
        stretches = []
        while start < len(trends):
            to_border = self._cross_baseline(trends.time_s[start:])
            stop = start + min(self._next_lesson - self._frames, to_border)
            before = self.recipe()
            count = self._rule(trends, start, stop)
            start += count
            self._frames += count
            if self._noise.used is not self._roster.used:
                self._measure_noise(trends[max(0, start - _LESSON_FRAMES) : start])
            stretches.append(((count - 1) * self._framer.length, before))
            # A decision applies to the frame that led to it.
            stretches.append((self._framer.length, self.recipe()))
            if self._frames == self._next_lesson:
                self._learn(trends[max(0, start - self._frames + self._last_lesson) : start])
        return _merged(stretches)

    def recipe(self) -> Recipe:
        """The same object for as long as nothing in it changes."""
        roster, last = self._roster, self._recipe
        rest = self.model.known_offset, self._shift, bool(roster.suspects)
        if (
            last is None
            or last.estimator.used is not roster.used
            or last.estimator.noise is not self._noise.noise
        ):
            estimator = Estimator(
                self._geometry, self._noise.noise, roster.used, self._thresholds.mounting_error
            )
            last = Recipe(estimator, *rest)
        elif any(map(operator.is_not, (last.offset, last.shift, last.unresolved), rest)):
            last = Recipe(last.estimator, *rest)
        self._recipe = last
        return last

    def delays(self) -> Delays:
        return estimate_delays(self._roster.axes, self.model, self._thresholds.delay_error_s)

    def lone_bias(self) -> tuple[int, float] | None:
        return lone_bias(self.model.offset, self._geometry, self._tolerances)

    def unusual_biases(self) -> dict[int, float]:
        return unusual_biases(
            self.model.offset, self._geometry, self._tolerances.bias, self._thresholds.agreement
        )

    def doubt_clocks(self) -> None:
        self.model.forget_delays()
        self._lessons.clear()
        self._shift = np.zeros_like(self._shift)
        self._hasten()

    def _hasten(self) -> None:
        self._young_until = max(self._young_until, self._frames + _RELEARNING_FRAMES)

    def _measure_noise(self, recent: Trends) -> None:
        self._noise.update(recent, self._roster.used, self.model.known_offset)

    def _new_model(self, *, trusted: bool) -> ErrorModel:
        axes = self._roster.axes
        one_clock = len({axis.instrument for axis in axes}) == 1
        # Whatever bias a named baseline will show is normal, and so it is before that baseline too.
        bias = self._tolerances.bias * (1 if self._baseline_s is None else _ANY_BIAS)
        return ErrorModel(len(axes), self._thresholds, bias, trusted=trusted, one_clock=one_clock)

    def _rule(self, trends: Trends, start: int, stop: int) -> int:
        def diagnose_at(frame: int, axis: int, believed: Bools) -> Fault:
            past = trends[max(0, start + frame + 1 - _REMEMBERED_FRAMES) : start + frame + 1]
            return diagnose(past, axis, believed, self._geometry, self.model, self._roster.axes[axis].unit)

        part, changes, estimator = trends[start:stop], self._roster.changes, self.recipe().estimator
        findings, lessons = self._examiner.examine(part, self._roster.witnesses, self.model)
        if self._roster.suspects:
            lessons.doubtful[:] = True
        count = self._judge.rule(part, findings, self.model, diagnose_at, lenient=self._in_baseline)
        decided = self._roster.changes != changes
        # A fault that another test has found may have been in the filter for a while.
        lessons.doubtful[count - 1] |= decided
        self._lessons.append(lessons[:count])
        self.latest = residuals_of(part.time_s, findings, self._thresholds.limit, estimator)[:count]
        self.latest.decided[-1] = decided
        if self._sink is not None:
            self._sink(self._roster.name, self.latest)
        return count

    def _cross_baseline(self, time_s: Floats) -> int:
        """Enter or leave the named baseline with the next frame; return the frames until its next border."""
        if self._baseline_s is None:
            return len(time_s)
        first, last = self._baseline_s
        inside = (time_s >= first) & (time_s <= last)
        if inside[0] and not self._in_baseline:
            self._begin_baseline(float(time_s[0]))
        elif self._in_baseline and not inside[0]:
            self._teach(0)
            self.model.settle()
            self._in_baseline = False
        return int(np.argmax(inside != inside[0])) or len(time_s)

    def _begin_baseline(self, time_s: float) -> None:
        self._in_baseline = True
        self.model = self._new_model(trusted=True)
        self._lessons.clear()
        self._young_until = self._frames + _YOUNG_FRAMES
        judged = (FaultKind.STEP, FaultKind.DRIFT, FaultKind.SCALE, FaultKind.NOISE, FaultKind.SPIKES)
        self._roster.pardon(time_s, judged, "the baseline, known to be healthy, begins")

    def _learn(self, recent: Trends) -> None:
        if any((lessons.novel & ~lessons.doubtful).any() for lessons in self._lessons):
            self._hasten()
        young = self._frames < self._young_until
        self._last_lesson = self._frames
        self._next_lesson = self._frames + (_YOUNG_LESSON_FRAMES if young else _LESSON_FRAMES)
        self._teach(0 if self._in_baseline else self._filter.window)
        model = self.model
        enough = model.settled or model.baseline_frames * self._framer.frame_s >= self._thresholds.learn_s
        if enough and not (model.settled or self._in_baseline):
            model.settle()
        self._measure_noise(recent)
        due = self._frames - self._last_review >= (_YOUNG_REVIEW_FRAMES if young else _REVIEW_FRAMES)
        if due or (young and not model.settled):
            model.review_prior()
        if due:
            self._last_review = self._frames
            self._reshift()

    def _teach(self, held_back: int) -> None:
        """Learn from a frame only once a whole window has followed it without a sign of a fault."""
        if not self._lessons:
            return
        lessons = self._lessons[0].then(*self._lessons[1:])
        ripe = len(lessons) - held_back
        self._lessons = [lessons[max(0, ripe) :]]
        if ripe <= 0:
            return
        doubts = np.concatenate([[0], np.cumsum(lessons.doubtful)])
        safe = (doubts[held_back + 1 :] == doubts[:ripe]) | self._in_baseline
        lessons = lessons[:ripe] if safe.all() else lessons[:ripe][safe]
        self.model.learn(lessons, max(0.5, 1 - self._framer.frame_s / self._thresholds.memory_s))
        if self._in_baseline:
            self.baseline_frames = self.model.baseline_frames

    def _reshift(self) -> None:
        period_s = self._framer.frame_s / self._framer.length
        delays = self.delays()
        wanted = delays.delay_s / period_s
        moved = np.abs(wanted - self._shift) > 0.6 + 2 * delays.sigma_s / period_s
        if moved.any():
            reach = int(MOST_SHIFT_S / period_s)
            known = moved | (delays.sigma_s < period_s)
            self._shift = np.where(known, np.clip(np.rint(wanted), -reach, reach), self._shift).astype(
                np.int64
            )


def _merged(stretches: list[tuple[int, Recipe]]) -> list[tuple[int, Recipe]]:
    merged: list[tuple[int, Recipe]] = []
    for count, recipe in stretches:
        if merged and merged[-1][1] is recipe:
            count += merged.pop()[0]
        merged.append((count, recipe))
    return merged
