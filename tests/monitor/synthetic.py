"""Simulated heads whose truth is known, and the real flights as arrays."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from trunnion.analysis.vector.head import Axis, Head
from trunnion.analysis.vector.monitor import HeadMonitor

_A, _B = math.sqrt((5 - math.sqrt(5)) / 10), math.sqrt((5 + math.sqrt(5)) / 10)
DODECAHEDRON = np.array([[0, _A, _B], [0, -_A, _B], [_A, _B, 0], [-_A, _B, 0], [_B, 0, _A], [_B, 0, -_A]])
DECISIONS = ("excluded", "restored", "unresolved")


def cone(count):
    turn = np.arange(count) * math.tau / count
    return np.column_stack([np.cos(turn) * 2**0.5, np.sin(turn) * 2**0.5, np.ones(count)]) / 3**0.5


def triads(count):
    return np.tile(np.eye(3), (count, 1))


def head_of(directions, noise=0.002, unit="rad/s", names=None, **keys):
    names = names or [f"g{index + 1}" for index in range(len(directions))]
    axes = (
        Axis(name, tuple(row), unit, noise=noise, **keys)
        for name, row in zip(names, directions.tolist(), strict=True)
    )
    return Head(tuple(axes))


def motion(seed=0, amplitude=0.5, top_hz=1.0):
    """Three sines on each component, as a function of time."""
    random = np.random.default_rng(seed)
    rates, phases = random.uniform(0.05, top_hz, (3, 3)) * math.tau, random.uniform(0, math.tau, (3, 3))
    return lambda time_s: (
        amplitude / 1.5 * np.sin(np.asarray(time_s)[:, None, None] * rates + phases).sum(axis=2)
    )


@dataclass
class Recording:
    time_s: np.ndarray
    readings: np.ndarray
    truth: np.ndarray | None = None

    def after(self, start_s, end_s=math.inf):
        return (self.time_s >= start_s) & (self.time_s < end_s)


def simulate(directions, seconds=30.0, rate_hz=200.0, noise=0.002, seed=0, **moving):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    truth = motion(seed, **moving)(time_s)
    errors = np.random.default_rng(seed + 1000).normal(size=(len(time_s), len(directions))) * noise
    return Recording(time_s, truth @ directions.T + errors, truth)


def run(head, recording, baseline_s=None, block=None, flags=None, on_vectors=None):
    monitor = HeadMonitor(head, baseline_s, on_vectors)
    block = block or len(recording.time_s)
    events = []
    for start in range(0, len(recording.time_s), block):
        rows = slice(start, start + block)
        events += monitor.push(
            recording.time_s[rows], recording.readings[rows], None if flags is None else flags[rows]
        )
    return events + monitor.finish()


def decisions(events):
    return [(event.kind, *event.axes) for event in events if event.kind in DECISIONS]


def copter(shared, sensor="gyr"):
    table = np.genfromtxt(shared / "data/imu/multi/copter_3imu.csv", delimiter=",", names=True)
    names = [f"{sensor}{imu}_{letter}" for imu in (1, 2, 3) for letter in "xyz"]
    head = head_of(triads(3), None, "rad/s" if sensor == "gyr" else "m/s²", names)
    return head, Recording(table["time_ms"] / 1000, np.column_stack([table[name] for name in names]))


def quadrotor(shared, sensor="gyr", delays_s=(0, 0, 0, 0), turns=(None,) * 4):
    """The four sensors on the first one's time stamps, each delayed and turned by a rotation matrix."""
    columns = (0, 7, 8, 9) if sensor == "gyr" else (0, 4, 5, 6)
    paths = [shared / f"data/imu/multi/quadrotor_dot{dot}.csv" for dot in (1, 2, 4, 7)]
    tables = [np.loadtxt(path, delimiter=",", skiprows=2, usecols=columns) for path in paths]
    stamps = tables[0][10:-30, 0]
    parts = []
    for table, delay_s, turn in zip(tables, delays_s, turns, strict=True):
        rows = np.searchsorted(table[:, 0], stamps - delay_s * 1e6 - 4000)
        parts.append(table[rows, 1:] @ (np.eye(3) if turn is None else turn))
    names = [f"{sensor}{dot}_{letter}" for dot in (1, 2, 4, 7) for letter in "xyz"]
    head = head_of(triads(4), None, "rad/s" if sensor == "gyr" else "m/s²", names)
    readings = np.hstack(parts) * (math.pi / 180 if sensor == "gyr" else 1)
    return head, Recording((stamps - stamps[0]) / 1e6, readings)


@dataclass
class Trial:
    axis: str
    time_s: float
    named: tuple[str, ...]
    """The first axes excluded after the step."""
    delay_s: float


def step_trials(head, recording, baseline_s, size, times_s, within_s):
    """Step each axis at each time, up and down in turn, going on from a copy of one healthy run."""
    healthy, done_s = HeadMonitor(head, baseline_s), -math.inf
    for turn, time_s in enumerate(times_s):
        rows = recording.after(done_s, time_s)
        healthy.push(recording.time_s[rows], recording.readings[rows])
        done_s, rows = time_s, recording.after(time_s, time_s + within_s + 0.2)
        for index, axis in enumerate(head.axes):
            readings = recording.readings[rows]
            readings[:, index] += size * (-1) ** (turn + index)
            events = copy.deepcopy(healthy, {id(head): head}).push(recording.time_s[rows], readings)
            found = [
                event for event in events if event.kind == "excluded" and 0 <= event.time - time_s <= within_s
            ]
            yield Trial(
                axis.name, time_s, *((found[0].axes, found[0].time - time_s) if found else ((), math.nan))
            )
