"""A driver wired to a simulator on a clock of our own, so that timeouts cost no time."""

import random

from trunnion.acquisition.dialogue import Dialogue
from trunnion.drivers.base import Acknowledge, Facts, Notice, Reply
from trunnion.drivers.registry import driver_class
from trunnion.readings.pointings import AngleReading
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.gsi import SimulatedGsi
from trunnion.simulators.sokkia import SimulatedSokkia
from trunnion.simulators.topcon import SimulatedTopcon

SIMULATORS = {
    "geocom": SimulatedGeoCom,
    "gsi": SimulatedGsi,
    "sokkia": SimulatedSokkia,
    "topcon": SimulatedTopcon,
}
STEP_ARCSEC = {"geocom": 1e-6, "gsi": 0.1, "sokkia": 1.0, "topcon": 1.0}
TICK_S = 0.25


def new_driver(protocol, **options):
    cls = driver_class(protocol)
    return cls(cls.Options(**options))


def only(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def readings(outputs):
    return only(AngleReading, outputs)


def facts(outputs):
    return {name: value for each in only(Facts, outputs) for name, value in each.values.items()}


def notices(outputs):
    return [notice.kind for notice in only(Notice, outputs)]


def exchange(driver, request, reply):
    driver.sent(request)
    return driver.feed(reply)


def in_chunks(data, seed):
    chance, at = random.Random(seed), 0
    while at < len(data):
        size = chance.choice([1, 1, 2, 7, 50, 3000])
        yield data[at : at + size]
        at += size


class Wire:
    def __init__(self, protocol, device=None, **options):
        self.driver = new_driver(protocol, **options)
        self.device = device or SIMULATORS[protocol]()
        self.theodolite = self.device.theodolite
        self.now_s = 0.0
        self.calls = []
        """What a log would hold."""
        self.outputs = []

    def run(self, conversation):
        """The outputs of one conversation. Its error is raised."""
        start, dialogue = len(self.outputs), Dialogue(conversation)
        while request := dialogue.request:
            self._send(request.data)
            reply = self._listen(request.timeout_s, request.awaits_reply)
            if reply is None and request.awaits_reply:
                self.calls.append(("abandon",))
                self.driver.abandon()
            dialogue.resume(reply)
        if dialogue.error:
            raise dialogue.error
        return self.outputs[start:]

    def measure(self):
        (reading,) = readings(self.run(self.driver.measure()))
        return reading

    def idle(self, seconds):
        start = len(self.outputs)
        self._listen(seconds, False)
        return self.outputs[start:]

    def _send(self, data):
        self.calls.append(("sent", data))
        self.driver.sent(data)
        self.device.receive(data, self.now_s)

    def _listen(self, seconds, until_reply):
        deadline_s = self.now_s + seconds
        while True:
            data = self.device.emit(self.now_s)
            self.calls += [("feed", data)] if data else []
            outputs = self.driver.feed(data)
            self.outputs += outputs
            for acknowledge in only(Acknowledge, outputs):
                self._send(acknowledge.data)
            if until_reply and only(Reply, outputs):
                return only(Reply, outputs)[0]
            if self.now_s >= deadline_s:
                return None
            self.now_s += TICK_S
