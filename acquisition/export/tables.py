"""A log as named tables: one an instrument, the events, and a calibration's pointings."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.replay import LOG_FLAWS, Progress
from trunnion.acquisition.setup import Overrides
from trunnion.acquisition.timed_readings import TimedAngles, TimedBlock, timed_readings
from trunnion.readings.angles import ARCSEC_RAD, format_dms
from trunnion.readings.arrays import Bytes
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event
from trunnion.readings.pointings import Pointing
from trunnion.readings.samples import AxisFlag

EVENTS = "events"
POINTINGS = "pointings"
# A sample is older than the record that carries it, by far less than this.
_ARRIVAL_MARGIN_S = 5.0


class Rows(NamedTuple):
    """Some rows of one table. The first column is the time in seconds; None is an empty cell."""

    table: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[object]]


def log_tables(
    log: LogReader,
    span_s: tuple[float, float],
    overrides: Overrides,
    warn: Callable[[str], None],
    progress: Progress | None = None,
) -> Iterator[Rows]:
    """The whole log up to the end of `span_s` is decoded, so a stretch reads as it does in the whole."""
    engine = Engine(overrides)
    first_s, last_s = span_s[0] or -math.inf, span_s[1]
    for item in timed_readings(log, engine, progress, last_s + _ARRIVAL_MARGIN_S):
        if isinstance(item, TimedBlock):
            if (rows := _sample_rows(item, first_s, last_s)).rows:
                yield rows
        elif isinstance(item, TimedAngles):
            if first_s <= item.time_s <= last_s:
                yield _angle_row(item)
        elif item.kind == "calibration_refused" and overrides.calibration:
            raise InputError(item.cause, "Name this instrument's own file.", path=overrides.calibration.path)
        elif item.time <= last_s:
            # Damage is dated by its beginning, and can reach into the stretch from before it.
            if item.kind in LOG_FLAWS:
                warn(item.cause)
            if item.time >= first_s:
                yield _event_row(item)
    for pointing in engine.procedure.pointings() if engine.procedure else ():
        if first_s <= (pointing.time_s or 0.0) <= last_s:
            yield _pointing_row(pointing)


def chosen(tables: Iterator[Rows], wanted: str | None) -> Iterator[Rows]:
    """One table, or all. It raises at the end if there was nothing, so that no empty file appears."""
    found = False
    for rows in tables:
        if wanted in (None, rows.table):
            found = True
            yield rows
    if not found:
        raise InputError("there is nothing to export in that stretch", "Widen it, or choose another table.")


def _sample_rows(timed: TimedBlock, first_s: float, last_s: float) -> Rows:
    block = timed.block
    kept = (timed.time_s >= first_s) & (timed.time_s <= last_s)
    device_s = block.device_time_s[kept].tolist() if block.device_time_s is not None else [None] * kept.sum()
    rows = [
        [time_s, *values, *rest]
        for time_s, values, *rest in zip(
            timed.time_s[kept].round(7).tolist(),
            block.values[kept].tolist(),
            device_s,
            block.lost_before[kept].tolist(),
            _flag_texts(block.channels, block.flags[kept]),
            strict=True,
        )
    ]
    return Rows(timed.instrument, ("time", *block.channels, "device_time", "lost_before", "flags"), rows)


def _flag_texts(channels: Sequence[str], flags: Bytes) -> list[str]:
    texts = [""] * len(flags)
    for row, column in np.argwhere(flags).tolist():
        raised = "+".join(str(flag.name).lower() for flag in AxisFlag(int(flags[row, column])))
        texts[row] = f"{texts[row]} {channels[column]}:{raised}".lstrip()
    return texts


def _angle_row(timed: TimedAngles) -> Rows:
    reading, corrected = timed.reading, timed.corrected
    cells = {
        "time": timed.time_s,
        "hz_deg": _degrees(reading.hz_rad),
        "v_deg": _degrees(reading.v_rad),
        "slope_m": reading.slope_m,
        "cross_tilt_arcsec": _arcsec(reading.cross_tilt_rad),
        "length_tilt_arcsec": _arcsec(reading.length_tilt_rad),
        "code": reading.code,
        "warning": reading.warning,
        "corrected_hz_deg": _degrees(corrected.hz_rad) if corrected else None,
        "corrected_v_deg": _degrees(corrected.v_rad) if corrected else None,
    }
    return Rows(timed.instrument, tuple(cells), [list(cells.values())])


def _event_row(event: Event) -> Rows:
    evidence = "; ".join(f"{name}={value}" for name, value in event.evidence.items())
    row = [
        event.time,
        event.kind,
        event.source,
        " ".join(event.axes),
        event.cause,
        int(event.alarm),
        evidence,
    ]
    return Rows(EVENTS, ("time", "kind", "source", "axes", "cause", "alarm", "evidence"), [row])


def _pointing_row(pointing: Pointing) -> Rows:
    """As a pointings table, which `sets` and `calibrate` read."""
    angles = [_dashed(pointing.hz_rad), None if pointing.v_rad is None else _dashed(pointing.v_rad)]
    row = [pointing.time_s, pointing.set, "I" * pointing.face, pointing.target, *angles]
    return Rows(POINTINGS, ("time", "set", "face", "target", "hz", "v"), [row])


def _dashed(angle_rad: float) -> str:
    return format_dms(angle_rad, 4).replace("°", "-").replace("′", "-").removesuffix("″")


def _degrees(angle_rad: float | None) -> float | None:
    return None if angle_rad is None else math.degrees(angle_rad)


def _arcsec(angle_rad: float | None) -> float | None:
    return None if angle_rad is None else angle_rad / ARCSEC_RAD
