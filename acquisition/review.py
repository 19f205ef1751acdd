"""Everything that a log's full report needs, from one pass through it."""

from contextlib import suppress
from dataclasses import dataclass, field

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.outcome import outcome_of
from trunnion.acquisition.replay import Progress, moments
from trunnion.acquisition.rerun import pointings_of
from trunnion.acquisition.setup import Overrides, Setup
from trunnion.analysis.theodolite.axes import AxesFit, fit_axes
from trunnion.analysis.theodolite.circle import CircleFit, fit_circle
from trunnion.analysis.theodolite.observations import Observations
from trunnion.analysis.vector.outcome import Outcome as HeadOutcome
from trunnion.analysis.vector.outcome import summarise
from trunnion.analysis.vector.trace import ResidualTrace
from trunnion.analysis.vector.watch import HeadWatch
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event
from trunnion.readings.outcome import Outcome

Fits = tuple[Observations, CircleFit | None, AxesFit | None]


@dataclass(frozen=True)
class Review:
    outcome: Outcome
    heads: tuple[HeadOutcome | InputError, ...]
    """For each session that watched a head, what that came to or why it came to nothing."""
    fits: Fits | None
    """None while the pointings determine nothing; the outcome then says why."""


@dataclass
class _Session:
    watch: HeadWatch | None
    trace: ResidualTrace
    events: list[Event] = field(default_factory=list)


def review_log(log: LogReader, overrides: Overrides, progress: Progress | None = None) -> Review:
    sessions: list[_Session] = []

    def traced_watch(setup: Setup) -> HeadWatch | None:
        trace, baseline_s = ResidualTrace(), setup.bench.monitor.baseline
        if baseline_s is not None and baseline_s[1] <= engine.time_s:
            baseline_s = None  # It was an earlier session's. This one learnt from its own first seconds.
        watch = None if setup.head is None else HeadWatch(setup.head, baseline_s, on_residuals=trace)
        sessions.append(_Session(watch, trace))
        return watch

    engine, events, begun = Engine(overrides, traced_watch), [], 0
    for moment in moments(log, engine, progress):
        events += moment.events
        # What a set-up brings to light is the end of the session before it.
        sessions[max(begun - 1, 0)].events += moment.events
        begun = len(sessions)
    outcome = outcome_of(engine, str(log.path), events)
    heads = tuple(_head_outcome(each.watch, each) for each in sessions if each.watch is not None)
    fits = None
    if outcome.pointings and engine.setup.plan is not None:
        fits = _fits(pointings_of(engine, events, log.started).observations, engine.setup.plan.max_order)
    return Review(outcome, heads, fits)


def _head_outcome(watch: HeadWatch, session: _Session) -> HeadOutcome | InputError:
    names = {vector.roster.name for vector in watch.monitor.vectors}
    events = [event for event in session.events if event.axes or event.source in names]
    try:
        return summarise(watch.monitor, events, session.trace)
    except InputError as error:
        return error


def _fits(observations: Observations, max_order: int) -> Fits | None:
    circle = axes = None
    with suppress(InputError):
        circle = fit_circle(observations.pointings, max_order)
    with suppress(InputError):
        axes = fit_axes(observations.pointings)
    return (observations, circle, axes) if circle or axes else None
