"""The procedure, a driver, a simulator and the simulated operator, joined as the service joins them."""

import math

from tests.theodolite_drivers.wire import SIMULATORS, Wire, readings
from trunnion.acquisition.procedure.machine import Procedure
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.readings.errors import InstrumentError
from trunnion.readings.pointings import AngleReading
from trunnion.simulators.operator import Operator
from trunnion.simulators.theodolite import PRACTICE_COLLIMATORS, PRACTICE_TRUTH, Theodolite


def new_plan(collimators=PRACTICE_COLLIMATORS, **keys):
    instrument = {} if keys.get("mode") == "typed" else {"instrument": "ts"}
    return CalibrationPlan(collimators=[vars(each) for each in collimators], **instrument | keys)


def reading(hz_deg, v_deg=None, **more):
    return AngleReading(math.radians(hz_deg), v_deg and math.radians(v_deg), **more)


def replayed(plan, calls):
    procedure, events = Procedure(plan), []
    for name, *arguments in calls:
        events += getattr(procedure, name)(*arguments)
        procedure.take_orders()
    return procedure, events


class Bench:
    def __init__(self, plan, protocol="geocom", truth=PRACTICE_TRUTH, seed=0, faults=(), **habits):
        self.plan = plan
        self.theodolite = Theodolite(truth, plan.collimators, seed)
        self.wire = Wire(protocol, SIMULATORS[protocol](self.theodolite, faults=faults))
        self.wire.run(self.wire.driver.start())
        self.operator = Operator(self.theodolite, double_drum=plan.double_drum, **habits)
        self.procedure = Procedure(plan)
        self.calls, self.events = [], []
        self.call("link", True)

    def call(self, name, *arguments):
        call = (name, *arguments, 10.0 * len(self.calls))
        self.calls.append(call)
        self.events += getattr(self.procedure, name)(*call[1:])

    def obey(self):
        while orders := self.procedure.take_orders():
            (order,) = orders
            driver, problem = self.wire.driver, ""
            try:
                work = (
                    driver.measure() if order.kind == "measure" else driver.turn_to(order.hz_rad, order.v_rad)
                )
                for each in readings(self.wire.run(work)):
                    self.call("reading", each)
            except InstrumentError as error:
                problem = str(error)
            self.call("finished", order.kind, problem)

    def step(self):
        self.obey()
        if action := self.operator.respond(self.procedure.status()):
            self.call("act", action)
        self.obey()

    def run(self):
        for _ in range(2000):
            if self.procedure.status().phase == "done":
                return self.procedure
            self.step()
        raise AssertionError(self.procedure.status().instruction)

    def kinds(self):
        return [event.kind for event in self.events]
