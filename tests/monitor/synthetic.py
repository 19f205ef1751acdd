"""Simulated heads whose truth is known, and the real flights as arrays."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from trunnion.analysis.vector.head import Axis, Head
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.readings.samples import TRIAD_CHANNELS, TRIAD_UNITS, SampleBlock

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


def triad_head(count):
    head = head_of(
        triads(count), names=[f"imu{imu + 1}_{letter}" for imu in range(count) for letter in "xyz"]
    )
    return Head(tuple(replace(axis, instrument=axis.name[:-2]) for axis in head.axes))


def turns(degrees, seed=0):
    """Four rotation matrices, each by `degrees` about a random axis (Rodrigues' formula)."""
    axes = np.random.default_rng(seed).normal(size=(4, 3))
    skews = [np.cross(np.eye(3), axis / np.linalg.norm(axis)) for axis in axes]
    angle = math.radians(degrees)
    return [np.eye(3) + math.sin(angle) * skew + (1 - math.cos(angle)) * skew @ skew for skew in skews]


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


def minutes(directions, count, rate_hz):
    """A long healthy recording, a minute at a time."""
    moving, random = motion(), np.random.default_rng(0)
    for minute in range(count):
        time_s = 60.0 * minute + np.arange(60 * rate_hz) / rate_hz
        yield Recording(
            time_s, moving(time_s) @ directions.T + random.normal(0, 0.002, (len(time_s), len(directions)))
        )


@dataclass
class Fault:
    spoil: Callable
    """From the healthy readings and the seconds since the onset."""
    within_s: float

    def inject(self, recording, axis, onset_s):
        rows = recording.after(onset_s)
        recording.readings[rows, axis] = self.spoil(
            recording.readings[rows, axis], recording.time_s[rows] - onset_s
        )


FAULTS = {
    "step": Fault(lambda x, t: x + 0.05, 1),
    "stuck": Fault(lambda x, t: x[0], 1),
    "silent": Fault(lambda x, t: np.nan, 1),
    "noise": Fault(lambda x, t: x + np.random.default_rng(7).normal(0, 0.04, len(x)), 2),
    "drift": Fault(lambda x, t: x + 0.01 * t, 6),
    "scale": Fault(lambda x, t: x * 1.3, 4),
    "spikes": Fault(lambda x, t: x + 0.5 * (np.arange(len(x)) % 130 == 0), 2),
}


def vector_error(blocks, recording, after_s):
    """The root mean square length of the vector's error."""
    errors = np.concatenate([block.estimates.vector for block in blocks]) - recording.truth
    return np.sqrt(np.square(errors[recording.after(after_s)]).sum(axis=1).mean())


def theoretical_error(directions, noise):
    return noise * np.trace(np.linalg.inv(directions.T @ directions)) ** 0.5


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


@dataclass
class LiveImu:
    """A triad whose samples arrive about 20 times a second, late by a varying amount."""

    name: str
    rate_hz: float
    seed: int = 0
    clock_s: float | None = 0.0
    """What its clock shows at host time 0; None if it has none."""
    drift: float = 0.0
    latency_s: float = 0.005
    jitter_s: float = 0.008
    start_s: float = 0.0
    step: tuple = (math.inf, 0, 0.0)
    outage_s: tuple = (math.inf, math.inf)
    """It is off, and its clock then starts from zero."""
    stall_s: tuple = (math.inf, math.inf)
    """Its samples queue up, and all arrive at the end."""

    def blocks(self, end_s):
        """Arrival, the true time of the last sample, and the block."""
        random = np.random.default_rng(self.seed)
        true_s = np.arange(self.start_s, end_s, 1 / self.rate_hz / (1 + self.drift))
        values = np.tile(motion()(true_s), 2) + random.normal(0, 0.002, (len(true_s), 6))
        values[true_s >= self.step[0], self.step[1]] += self.step[2]
        values[:, 3:] *= 20
        zero_s = np.where(true_s < self.outage_s[0], -(self.clock_s or 0), self.outage_s[1])
        size, arrival_s = round(self.rate_hz / 20), 0.0
        for rows in (slice(start, start + size) for start in range(0, len(true_s), size)):
            first_s, last_s, count = true_s[rows][0], true_s[rows][-1], len(true_s[rows])
            if last_s >= self.outage_s[0] and first_s < self.outage_s[1]:
                continue
            arrival_s = max(arrival_s, last_s + self.latency_s + random.exponential(self.jitter_s))
            if self.stall_s[0] < arrival_s < self.stall_s[1]:
                arrival_s = self.stall_s[1]
            clock = None if self.clock_s is None else (true_s[rows] - zero_s[rows]) * (1 + self.drift)
            quiet = np.zeros((count, 6), np.uint8), np.zeros(count, np.int64)
            yield arrival_s, last_s, SampleBlock(TRIAD_CHANNELS, TRIAD_UNITS, values[rows], *quiet, clock)


def arrivals(imus, end_s):
    found = [(arrival_s, imu.name, block) for imu in imus for arrival_s, _, block in imu.blocks(end_s)]
    return sorted(found, key=lambda arrival: arrival[0])


def drive(watch, imus, seconds, told_s=None, start_s=0.0, queue=None):
    """Make the calls of a live run. `told_s` collects when each event was given out."""
    waiting, events = (queue or arrivals(imus, start_s + seconds))[::-1], []
    for now_s in start_s + np.arange(0.25, seconds + 0.1, 0.25):
        while waiting and waiting[-1][0] <= now_s:
            arrival_s, name, block = waiting.pop()
            watch.feed(name, block, arrival_s)
        new = watch.advance(float(now_s))
        watch.status()
        events += new
        if told_s is not None:
            told_s += [now_s] * len(new)
    return events + watch.finish(start_s + seconds)


@cache
def _columns(path):
    names = path.read_text(encoding="utf-8").partition("\n")[0].strip(", ").split(",")
    return dict(
        zip(names, np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(len(names))).T, strict=True)
    )


def copter(shared, sensor="gyr"):
    table = _columns(shared / "data/imu/multi/copter_3imu.csv")
    names = [f"{sensor}{imu}_{letter}" for imu in (1, 2, 3) for letter in "xyz"]
    head = head_of(triads(3), None, "rad/s" if sensor == "gyr" else "m/s²", names)
    return head, Recording(table["time_ms"] / 1000, np.column_stack([table[name] for name in names]))


def quadrotor(shared, sensor="gyr", delays_s=(0, 0, 0, 0), turns=(None,) * 4):
    """The four sensors on the first one's time stamps, each delayed and turned by a rotation matrix."""
    columns = ["SampleTimeFine", *(f"{sensor.title()}_{letter}" for letter in "XYZ")]
    paths = [shared / f"data/imu/multi/quadrotor_dot{dot}.csv" for dot in (1, 2, 4, 7)]
    tables = [np.column_stack([_columns(path)[name] for name in columns]) for path in paths]
    stamps = tables[0][10:-30, 0]
    parts = []
    for table, delay_s, turn in zip(tables, delays_s, turns, strict=True):
        rows = np.searchsorted(table[:, 0], stamps - delay_s * 1e6 - 4000)
        parts.append(table[rows, 1:] @ (np.eye(3) if turn is None else turn))
    names = [f"{sensor}{dot}_{letter}" for dot in (1, 2, 4, 7) for letter in "xyz"]
    head = head_of(triads(4), None, "rad/s" if sensor == "gyr" else "m/s²", names)
    readings = np.hstack(parts) * (math.pi / 180 if sensor == "gyr" else 1)
    return head, Recording((stamps - stamps[0]) / 1e6, readings)


def uncalibrated(head, recording, seed):
    """A flight of triads, each up to 30 ms late, turned by 3° and with scale errors of up to 5 %."""
    random, time_s = np.random.default_rng(seed), recording.time_s
    parts = np.hsplit(recording.readings, len(head.axes) // 3)
    delays_s = random.permutation([0, 0.03, 0.02, 0.01][: len(parts)])
    for index, (delay_s, turn) in enumerate(zip(delays_s, turns(3, seed), strict=False)):
        late = np.column_stack([np.interp(time_s - delay_s, time_s, column) for column in parts[index].T])
        parts[index] = late @ turn * random.uniform(0.95, 1.05, 3)
    return head, Recording(time_s, np.hstack(parts))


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
