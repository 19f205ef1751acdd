"""Triads of gyros and accelerometers on a moving head: what they sense, before any protocol."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from trunnion.readings.arrays import Bools, Floats, Ints
from trunnion.readings.errors import InputError
from trunnion.readings.samples import TRIAD_CHANNELS
from trunnion.simulators.imu_faults import Fault
from trunnion.simulators.motion import Motion

PAGE = 1024
"""Samples are made a page at a time, each from its own seed, so it does not matter how they are asked for."""


@dataclass(frozen=True, eq=False)
class Sensed:
    """n samples of k axes: for each mounting three rates in rad/s, then three accelerations in m/s²."""

    indices: Ints
    times_s: Floats
    values: Floats
    clipped: Bools
    invalid: Bools

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, rows: Bools) -> "Sensed":
        return Sensed(*(array[rows] for array in vars(self).values()))


class ImuModel:
    """Sensors with white noise, a constant bias and scripted faults.

    `mounting` has the directions of a triad's axes as rows; a stack of them makes an array, whose channels
    are gyr0_x and so on. Noise is one sample's standard deviation, and each bias is drawn with the given
    one. Give several models the same `motion` and different seeds to make one head.
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        motion: Motion | None = None,
        mounting: Floats | None = None,
        gyro_noise: float = 0.002,
        accelerometer_noise: float = 0.02,
        gyro_bias: float = 0.0002,
        accelerometer_bias: float = 0.002,
        faults: Iterable[Fault] = (),
    ) -> None:
        self.seed = seed
        self.motion = motion or Motion()
        self.mountings = np.reshape(np.eye(3) if mounting is None else mounting, (-1, 3, 3))
        triads = len(self.mountings)
        numbers = [""] if triads == 1 else [str(number) for number in range(triads)]
        self.channels = tuple(
            name.replace("_", f"{number}_") for number in numbers for name in TRIAD_CHANNELS
        )
        self.noise = self.per_axis(gyro_noise, accelerometer_noise)
        draws = np.random.default_rng([seed, 1]).standard_normal(6 * triads)
        self.bias = self.per_axis(gyro_bias, accelerometer_bias) * draws
        self.faults: list[Fault] = []
        self._stuck_at: dict[Fault, float] = {}
        self._page_key = (-1, 0.0)
        self._page: tuple[Floats, ...] = ()
        for fault in faults:
            self.add_fault(fault)

    def add_fault(self, fault: Fault) -> None:
        if fault.axis and fault.axis not in self.channels:
            raise InputError(f"no axis {fault.axis!r}", f"This instrument has {', '.join(self.channels)}.")
        self.faults.append(fault)

    def per_axis(self, gyro: float, accelerometer: float) -> Floats:
        return np.tile(np.repeat([gyro, accelerometer], 3), len(self.mountings))

    def truth(self, times_s: Floats) -> Floats:
        """(n, k) what perfect sensors would read."""
        vectors = self.motion.truth(times_s).reshape(-1, 2, 3)
        along_axes: Floats = np.einsum("nvj,mij->nmvi", vectors, self.mountings)
        return along_axes.reshape(len(times_s), len(self.channels))

    def sense(self, first: int, stop: int, rate_hz: float, limits: Floats) -> Sensed:
        """What is sent of samples `first` to `stop`, all on one page. Sample i is taken at i / rate_hz."""
        healthy, extra_noise, chances = self._page_of(first // PAGE, rate_hz)
        rows = slice(first % PAGE, first % PAGE + stop - first)
        indices = np.arange(first, stop)
        values = healthy[rows].copy()
        sensed = Sensed(indices, indices / rate_hz, values, *np.zeros((2, *values.shape), bool))
        withheld = np.zeros(len(indices), bool)
        for fault in self.faults:
            if fault.start_s > sensed.times_s[-1] or fault.end_s <= sensed.times_s[0]:
                continue
            during = fault.covers(sensed.times_s)
            if fault.axis and during.any():
                self._spoil(sensed, fault, during, extra_noise[rows], rate_hz)
            elif fault.kind in ("silence", "drop"):
                withheld |= during & (chances[rows] < (fault.amount if fault.kind == "drop" else 1))
        sensed.clipped[np.abs(values) >= limits] = True
        values.clip(-limits, limits, out=values)
        return sensed[~withheld] if withheld.any() else sensed

    def _spoil(self, sensed: Sensed, fault: Fault, during: Bools, noise: Floats, rate_hz: float) -> None:
        column = self.channels.index(fault.axis)
        axis, size = sensed.values[:, column], fault.amount
        match fault.kind:
            case "step":
                axis[during] += size
            case "drift":
                axis[during] += size * (sensed.times_s[during] - fault.start_s)
            case "scale":
                axis[during] *= 1 + size
            case "noise":
                axis[during] += size * noise[during, column]
            case "spike":
                axis[during & ((sensed.indices - 1) / rate_hz < fault.start_s)] += size
            case "stuck":
                axis[during] = self._stuck_at.setdefault(fault, axis[during][0])
            case "clipped":
                sensed.clipped[:, column] |= during & (np.abs(axis) >= abs(size))
                axis[during] = axis[during].clip(-abs(size), abs(size))
            case "status":
                sensed.invalid[:, column] |= during

    def _page_of(self, page: int, rate_hz: float) -> tuple[Floats, ...]:
        """Healthy readings, and the random numbers that faults may need."""
        if self._page_key != (page, rate_hz):
            random = np.random.default_rng([self.seed, 2, page])
            noise, extra_noise = random.standard_normal((2, PAGE, len(self.channels)))
            healthy = self.truth((page * PAGE + np.arange(PAGE)) / rate_hz) + self.bias + self.noise * noise
            self._page_key, self._page = (page, rate_hz), (healthy, extra_noise, random.random(PAGE))
        return self._page
