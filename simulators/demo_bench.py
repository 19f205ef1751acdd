"""The demo's bench: a theodolite before three collimators, and three skewed IMUs of which one axis fails."""

import json
import random
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Self

from trunnion.readings.events import Action
from trunnion.readings.status import CalibrationStatus
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.imu_faults import Fault
from trunnion.simulators.imu_model import ImuModel
from trunnion.simulators.motion import Motion, skewed_mountings
from trunnion.simulators.operator import Operator
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.theodolite import PRACTICE_COLLIMATORS, PRACTICE_TRUTH, Theodolite
from trunnion.simulators.xsens import XsensSimulator

FAULT_S = 7.0
_FAULT_LASTS_S = 60.0
_FAULT_RAD_S = 0.2
_IMUS = 3
_CIRCLE_SIZES_ARCSEC = {1: 1.5, 2: 1.2, 3: 0.4, 4: 0.5, 5: 0.2, 6: 0.3}


class DemoBench:
    """Within a `with` block its instruments are on their ports, and `bench_text` describes them."""

    def __init__(self, seed: int, settings: int = 16) -> None:
        chance = random.Random(seed)
        circle = {
            order: (round(chance.gauss(0, size), 2), round(chance.gauss(0, size), 2))
            for order, size in _CIRCLE_SIZES_ARCSEC.items()
        }
        self._seed, self._settings = seed, settings
        self._truth = replace(PRACTICE_TRUTH, circle=circle)
        self._broken = f"imu{chance.randint(1, _IMUS)}", f"gyr_{chance.choice('xyz')}"
        self._mountings = {f"imu{number}": each for number, each in enumerate(skewed_mountings(_IMUS), 1)}
        theodolite = Theodolite(self._truth, seed=seed)
        self._operator = Operator(theodolite, mistakes={8: "face"})
        self.theodolite = SimulatedPort(SimulatedGeoCom(theodolite))
        self.imus: dict[str, SimulatedPort[XsensSimulator]] = {}
        self._ports = ExitStack()

    def __enter__(self) -> Self:
        motion, origin_s = Motion(self._seed), time.monotonic()
        with ExitStack() as ports:
            ports.enter_context(self.theodolite)
            for number, (name, mounting) in enumerate(self._mountings.items(), 1):
                model = ImuModel(self._seed * _IMUS + number, motion=motion, mounting=mounting)
                self.imus[name] = ports.enter_context(SimulatedPort(XsensSimulator(model), origin_s=origin_s))
            self._ports = ports.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._ports.close()

    def schedule_fault(self) -> None:
        """The axis fails FAULT_S from now, and mends itself a minute later."""
        name, axis = self._broken
        start_s = self.imus[name].now_s + FAULT_S
        with self.imus[name].locked() as device:
            device.model.add_fault(Fault("step", axis, start_s, _FAULT_RAD_S, start_s + _FAULT_LASTS_S))

    def operate(self, status: CalibrationStatus) -> Action | None:
        """What the simulated technician does next."""
        with self.theodolite.locked():
            return self._operator.respond(status)

    def truth(self) -> dict[str, Any]:
        """In arcseconds, under the keys that the results use."""
        truth = self._truth
        return {
            "broken_axis": "_".join(self._broken),
            "harmonics": [
                {"order": order, "cos": cos, "sin": sin} for order, (cos, sin) in truth.circle.items()
            ],
            "axes": {"collimation": truth.collimation, "trunnion": truth.trunnion, "index": truth.index},
        }

    def bench_text(self) -> str:
        tables = [_table("[instruments.theodolite]", protocol="geocom", port=self.theodolite.url)]
        for name, mounting in self._mountings.items():
            tables.append(_table(f"[instruments.{name}]", protocol="xsens", port=self.imus[name].url))
            tables += [
                _table("[[head.triads]]", instrument=name, channel=channel, directions=mounting.tolist())
                for channel in ("gyr", "acc")
            ]
        tables.append(
            _table("[calibration]", instrument="theodolite", mode="motorised", settings=self._settings)
        )
        tables += [_table("[[calibration.collimators]]", **vars(each)) for each in PRACTICE_COLLIMATORS]
        return "\n".join(tables)


def _table(title: str, **keys: object) -> str:
    # JSON's strings, numbers and arrays are valid TOML.
    return (
        title
        + "\n"
        + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
    )
