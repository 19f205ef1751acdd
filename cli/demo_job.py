"""The demo's recording: the real service, on the ports of a simulated bench."""

from importlib.resources import files
from pathlib import Path

from trunnion.acquisition.service import Attendant, RunOptions, Service
from trunnion.acquisition.setup import Setup, SourceFile
from trunnion.cli.session import serve
from trunnion.readings.events import Action, Event
from trunnion.readings.outcome import Outcome
from trunnion.readings.status import CalibrationStatus
from trunnion.simulators.demo_bench import FAULT_S, DemoBench

_UNWATCHED_LEAST_S = FAULT_S + 4.0
_UNWATCHED_MOST_S = 24.0
_WATCHED_POINTING_S = 0.35


def record_demo(seed: int, log: Path, watched: bool, audience: Attendant) -> Outcome:
    """A watched demo goes at a pace the eye can follow, until it is stopped. Another ends by itself."""
    with DemoBench(seed) as bench:
        setup = Setup(SourceFile(Path("demo.toml"), bench.bench_text()))
        options = RunOptions(duration_s=None if watched else _UNWATCHED_MOST_S)
        return serve(Service(setup, log, options, _Technician(bench, watched, audience)))


def example_network() -> Path:
    return Path(str(files("trunnion.cli") / "starters" / "chain6.gkf"))


class _Technician(Attendant):
    def __init__(self, bench: DemoBench, watched: bool, audience: Attendant) -> None:
        self._bench, self._watched, self._audience = bench, watched, audience
        self._acted_s = 0.0

    def started(self, log: Path) -> None:
        self._bench.schedule_fault()
        self._audience.started(log)

    def event(self, event: Event) -> None:
        self._audience.event(event)

    def act(self, now_s: float, calibration: CalibrationStatus | None) -> Action | None:
        if calibration is None or (self._watched and now_s - self._acted_s < _WATCHED_POINTING_S):
            return None
        if calibration.phase == "done" and not self._watched and now_s >= _UNWATCHED_LEAST_S:
            return Action("stop")
        action = self._bench.operate(calibration)
        self._acted_s = now_s if action else self._acted_s
        return action
