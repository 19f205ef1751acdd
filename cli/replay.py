"""`trunnion replay`."""

import math
from typing import Annotated

import typer

from trunnion.cli.log_options import (
    From,
    HeadFile,
    Headless,
    Log,
    NetworkFile,
    To,
    time_span,
)
from trunnion.cli.options import CalibrationFile, Json
from trunnion.cli.output import deliver, progress_bar, tell
from trunnion.readings.errors import InputError


def replay(
    log: Log,
    speed: Annotated[
        str | None,
        typer.Option(metavar="X|max", help="Times real time; by default 1 in the UI, max without it."),
    ] = None,
    headless: Headless = False,
    from_s: From = 0.0,
    to_s: To = None,
    head: HeadFile = None,
    calibration: CalibrationFile = None,
    network: NetworkFile = None,
    as_json: Json = False,
) -> None:
    """Run a log through the same drivers and analysis as when it was recorded.

    Example: trunnion replay today.tlog --speed 10
    """
    from trunnion.acquisition.player import LogPlayer
    from trunnion.acquisition.replay import LOG_FLAWS, replay_log
    from trunnion.acquisition.setup import Overrides
    from trunnion.cli.session import has_terminal, show
    from trunnion.readings.events import Event
    from trunnion.reports.recording import event_line, recording_data, recording_report

    overrides, span_s = Overrides.read(head, calibration), time_span(from_s, to_s)
    if has_terminal() and not (headless or as_json):
        with LogPlayer(log, _speed(speed or "1"), overrides, span_s) as player:
            show(player, network)
        return
    factor = _speed(speed or "max")

    def announce(event: Event) -> None:
        if math.isfinite(factor) or event.kind in LOG_FLAWS:
            tell(event_line(event))

    with progress_bar("Replaying") as progress:
        outcome = replay_log(
            log, speed=factor, span_s=span_s, overrides=overrides, on_event=announce, progress=progress
        )
    if calibration is not None and outcome.calibration_refusal:
        raise InputError(outcome.calibration_refusal, "Name this instrument's own file.", path=calibration)
    deliver(lambda: recording_report(outcome), lambda: recording_data(outcome), as_json=as_json)


def _speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed {text} is not a speed", "Give a number above zero, or max.")
    return speed
