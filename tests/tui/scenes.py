"""Scenes built by hand, for what a healthy simulator never sends."""

import math
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from trunnion.acquisition.source import Scene, Traffic
from trunnion.readings.events import Event
from trunnion.readings.pointings import AngleReading
from trunnion.readings.status import (
    AxisStatus,
    BenchStatus,
    CalibrationStatus,
    Coefficient,
    InstrumentStatus,
    Step,
    VectorStatus,
)

STARTED = datetime(2026, 5, 14, 3, 10).astimezone()
EMPTY = Scene(Path("bench.log"), STARTED, 0.0, (0.0, 0.0), recording=True)


def scene(axes=6, name="", spoil=lambda value: value, now_s=120.0):
    """`name` is put before every text, and `spoil` may replace any measured number."""
    alarm = Event(
        now_s - 9,
        name + "excluded",
        (name + "g2",),
        name + "a step",
        name + "head",
        {name + "size": spoil(0.1), "test": name},
        True,
    )

    def status(time_s):
        head = VectorStatus(
            name + "rate",
            name + "rad/s",
            time_s,
            tuple(spoil(math.sin(time_s / 4 + turn)) for turn in (0, 2, 4)),
            (spoil(0.0014),) * 3,
            spoil(0.0025),
            axes - 4,
            tuple(
                AxisStatus(
                    f"{name}g{place + 1}",
                    "excluded" if place == 1 else "ok",
                    name + "a step" if place == 1 else "",
                    *map(
                        spoil, (0.1 if place == 1 else 0.003 * math.sin(time_s + place), 0.008, 0.012, 0.004)
                    ),
                )
                for place in range(axes)
            ),
        )
        values = tuple((f"{name}gyr_{axis}", spoil(0.25), name + "rad/s") for axis in "xyz")
        angles = AngleReading(spoil(math.pi / 2), spoil(math.pi / 4), spoil(12.5), warning=name)
        instruments = (
            InstrumentStatus(
                name + "imu1",
                name + "xsens",
                name + "COM3",
                "up",
                name,
                12000,
                3,
                0,
                spoil(100.0),
                time_s,
                None,
                values,
                {name + "serial": name + "0370"},
            ),
            InstrumentStatus(
                name + "ts",
                "geocom",
                "COM4",
                "silent",
                "no reply for 5 s",
                4,
                0,
                7,
                None,
                time_s - 40,
                angles,
            ),
        )
        return BenchStatus(time_s, instruments, (head,), (alarm,), 1)

    calibration = CalibrationStatus(
        name + "ts",
        "manual",
        "ready",
        f"Point at {name}C2 in face II, and measure.",
        Step(name + "3", spoil(45.0), name + "C2", 2, False),
        19,
        1,
        48,
        name + "Set 3, C3 in face II: Hz 315°00′02.1″.",
        warnings=(name + "Order 4 cannot be seen from this angle.",),
        coefficients=(
            Coefficient(name + "order 1 cos", spoil(1.52), spoil(0.11)),
            Coefficient("order 4", None, None, name + "unseen"),
        ),
        curve=tuple(
            (angle, spoil(2 * math.sin(math.radians(2 * angle))), spoil(0.6)) for angle in range(0, 361, 5)
        ),
        residuals=tuple((angle, spoil(math.sin(angle) / 3)) for angle in range(0, 360, 20)),
        fit_note=name,
    )
    history = tuple(status(now_s - 30 + step * 2.0) for step in range(16))
    events = (
        Event(1.0, "connected", source=name + "imu1"),
        Event(50.0, "note", cause=name + "door opened"),
        alarm,
    )
    return Scene(
        Path(f"{name}bench.log".replace("/", "")),
        STARTED,
        now_s,
        (0.0, now_s),
        True,
        history,
        calibration,
        events,
        (1.0, 50.0, now_s - 9),
        12_300_000,
        45 * 10**9,
        name,
    )


class Still:
    """A source that shows `now` and keeps what it is sent."""

    def __init__(self, now, mode="run", data=b"%R1Q,2003:1\r\n"):
        self.now, self.mode, self.sent = now, mode, []
        names = [each.name for each in now.history[-1].instruments] if now.history else []
        self.rows = (
            [
                Traffic(118.0, names[0], "rx", b"\xfa\xff\x36" + bytes(range(200))),
                Traffic(119.0, names[1], "tx", data),
            ]
            if names
            else []
        )

    def change(self, **fields):
        self.now = replace(self.now, **fields)

    def scene(self):
        if isinstance(self.now, Exception):
            raise self.now
        return self.now

    def traffic(self, limit, instrument=None):
        return [row for row in self.rows if instrument in (None, row.instrument)][-limit:]

    def send(self, action):
        self.sent.append(action)
