"""Each IMU's driver wired to its simulator, on a clock that the test turns."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pytest

from trunnion.acquisition.dialogue import Dialogue
from trunnion.drivers.base import Facts, Notice, Reply
from trunnion.drivers.registry import driver_class
from trunnion.readings.samples import SampleBlock
from trunnion.simulators.catalogue import IMUS
from trunnion.simulators.imu_model import ImuModel
from trunnion.simulators.motion import skewed_mountings

STAMPED = {
    "columns": ["counter", "time", "gyr_x", "gyr_y", "gyr_z", "acc_x", "acc_y", "acc_z"],
    "time_unit": "us",
}


@dataclass(frozen=True)
class Case:
    """A simulator's settings, the options that go with them, and the steps of its readings in SI."""

    protocol: str
    settings: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    steps: tuple = (1e-6, 1e-5)
    triads: int = 1
    timed: bool = True

    def driver(self, **options):
        return make_driver(self.protocol, **self.options | options)

    def simulator(self, faults=(), noise=0.0):
        model = ImuModel(
            3,
            mounting=skewed_mountings(self.triads + 1)[1:],
            gyro_noise=noise,
            accelerometer_noise=noise,
            gyro_bias=0,
            accelerometer_bias=0,
            faults=faults,
        )
        return IMUS[self.protocol](model, **self.settings)


CASES = {
    "xsens": Case("xsens"),
    "xsens-fixed": Case("xsens", {"items": (0x1020, 0x1060, 0x4022, 0x8021, 0xE020)}),
    "xsens-double": Case("xsens", {"items": (0x1060, 0x8023, 0x4023)}),
    "vectornav": Case("vectornav", {"binary": True, "rate_hz": 100}),
    "vectornav-ascii": Case("vectornav", {"rate_hz": 100}, steps=(1e-6, 1e-3), timed=False),
    "stim300": Case("stim300", {"rate_hz": 500}, steps=(2e-6, 2e-5)),
    "stim300-crlf": Case("stim300", {"rate_hz": 125, "crlf": True, "content": 1}, steps=(2e-6, 2e-5)),
    "witmotion": Case("witmotion", {"rate_hz": 100, "content": 0b1111}, steps=(1.1e-3, 4.8e-3)),
    "witmotion-factory": Case("witmotion", {"rate_hz": 100}, steps=(1.1e-3, 4.8e-3), timed=False),
    "kvh": Case("kvh"),
    "openshoe": Case("openshoe", steps=(1.1e-3, 4.8e-3), triads=4),
    "openshoe-32": Case("openshoe", {"rate_hz": 125}, steps=(1.1e-3, 4.8e-3), triads=32),
    "delimited": Case("delimited", {"stamped": True}, STAMPED, steps=(1e-5, 1e-5)),
}


def cases(*names):
    return pytest.mark.parametrize("case", [CASES[name] for name in names or CASES], ids=names or list(CASES))


def make_driver(protocol, **options):
    kind = driver_class(protocol)
    return kind(kind.Options(**options))


class Heard:
    """A driver's outputs, joined."""

    def __init__(self, outputs):
        self.blocks = blocks = [output for output in outputs if isinstance(output, SampleBlock)]
        self.notices = [output for output in outputs if isinstance(output, Notice)]
        self.kinds = [notice.kind for notice in self.notices]
        self.facts = {
            k: v for output in outputs if isinstance(output, Facts) for k, v in output.values.items()
        }
        self.values = np.concatenate([b.values for b in blocks] or [np.empty((0, 6))])
        self.flags = np.concatenate([b.flags for b in blocks] or [np.empty((0, 6))])
        self.lost = np.concatenate([b.lost_before for b in blocks] or [[]])
        times = [np.full(len(b), np.nan) if b.device_time_s is None else b.device_time_s for b in blocks]
        self.times = np.concatenate(times or [[]])


def feed_all(driver, data, cuts=()):
    edges = [0, *sorted(cuts), len(data)]
    return [o for a, b in pairwise(edges) for o in driver.feed(data[a:b])] + driver.finish()


def decode(driver, data, cuts=()):
    return Heard(feed_all(driver, data, cuts))


def sample_by_sample(outputs):
    """Outputs in a form that does not show where the blocks were cut."""
    flat = []
    for output in outputs:
        if not isinstance(output, SampleBlock):
            flat.append(output)
            continue
        times = [None] * len(output) if output.device_time_s is None else output.device_time_s
        values = np.nan_to_num(output.values, nan=-1e300)
        rows = zip(values.tolist(), output.flags.tolist(), output.lost_before, times, strict=True)
        flat += [(output.channels, *row) for row in rows]
    return flat


class Rig:
    def __init__(self, driver, simulator, hears=True):
        self.driver, self.simulator, self.hears = driver, simulator, hears
        self.now_s, self.outputs = 0.0, []

    def run(self, duration_s):
        self.now_s += duration_s
        outputs = self.driver.feed(self.simulator.emit(self.now_s))
        self.outputs += outputs
        return outputs

    def converse(self, conversation):
        """Each request reaches the instrument while some frames are already under way."""
        dialogue = Dialogue(conversation)
        while (request := dialogue.request) is not None:
            self.driver.sent(request.data)
            self.run(0.01)
            if self.hears:
                self.simulator.receive(request.data, self.now_s)
            reply = next((output for output in self.run(0.01) if isinstance(output, Reply)), None)
            if reply is None and request.awaits_reply:
                self.run(request.timeout_s)
                self.driver.abandon()
            dialogue.resume(reply)
        if dialogue.error:
            raise dialogue.error

    def start(self, then_s=0.5):
        self.converse(self.driver.start())
        self.run(then_s)
        return Heard(self.outputs)
