"""How fast a head is monitored, from arrays, from CSV and live, and that its memory stays flat."""

import contextlib
import dataclasses
import io
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from tests.monitor.synthetic import LiveImu, arrivals, drive, head_of, minutes, simulate, triads
from trunnion.analysis.vector.head import Axis, Head
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.trace import ResidualTrace
from trunnion.analysis.vector.watch import HeadWatch
from trunnion.cli.app import main as command
from trunnion.formats.head_file import head_text
from trunnion.readings.samples import TRIAD_CHANNELS, TRIAD_UNITS

RATE_HZ = 1000


def hour_of_arrays() -> None:
    recovered = []
    monitor = HeadMonitor(
        head_of(triads(3)), None, lambda block: recovered.append(len(block.time_s)), ResidualTrace()
    )
    spent_s, events, memory_mb, samples = 0.0, 0, [], 0
    for minute in minutes(triads(3), 60, RATE_HZ):
        start_s = time.process_time()
        events += len(monitor.push(minute.time_s, minute.readings))
        spent_s += time.process_time() - start_s
        samples += sum(recovered)
        recovered.clear()
        memory_mb.append(psutil.Process().memory_info().rss / 1e6)
    label = "nine axes at 1 kHz for an hour, recovery and detection"
    print(f"{label}: {samples / spent_s:,.0f} samples/s, {events} events")
    print(f"memory: {max(memory_mb[:6]):.0f} MB in the first 6 minutes, {max(memory_mb):.0f} MB in the hour")


def csv_file() -> None:
    recording, head = simulate(triads(3), 360, RATE_HZ), head_of(triads(3))
    with tempfile.TemporaryDirectory() as name:
        data, described = Path(name, "head.csv"), Path(name, "head.toml")
        header = ",".join(["time", *(axis.name for axis in head.axes)])
        np.savetxt(
            data,
            np.column_stack([recording.time_s, recording.readings]),
            "%.5f",
            ",",
            header=header,
            comments="",
        )
        described.write_text(head_text(head), encoding="utf-8")
        for label, options in (("", []), (", writing vectors", ["--vectors", str(Path(name, "v.csv"))])):
            start_s = time.process_time()
            with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
                try:
                    command(["monitor", str(data), "--head", str(described), "--json", *options])
                except SystemExit as stop:
                    assert not stop.code
            rate = len(recording.time_s) / (time.process_time() - start_s)
            print(f"`monitor` on 6 minutes of that as CSV{label}: {rate:,.0f} samples/s")


def live(seconds: float = 120.0) -> None:
    imus = [LiveImu(f"imu{n}", 2000, seed=n, clock_s=100.0 * n, drift=20e-6 * n) for n in range(4)]
    template = [
        Axis(channel, (float(n % 3 == 0), float(n % 3 == 1), float(n % 3 == 2)), unit, channel=channel)
        for n, (channel, unit) in enumerate(zip(TRIAD_CHANNELS, TRIAD_UNITS, strict=True))
    ]
    axes = [
        dataclasses.replace(axis, name=imu.name + axis.name, instrument=imu.name)
        for imu in imus
        for axis in template
    ]
    queue = arrivals(imus, seconds)
    start_s = time.process_time()
    events = drive(HeadWatch(Head(tuple(axes))), imus, seconds, queue=queue)
    spent_ms = 1e3 * (time.process_time() - start_s) / seconds
    print(
        f"live, four instruments at 2 kHz, 24 axes: {spent_ms:.1f} ms of CPU a second, {len(events)} events"
    )


def main() -> None:
    with threadpool_limits(1):
        hour_of_arrays()
        csv_file()
        live()


if __name__ == "__main__":
    main()
