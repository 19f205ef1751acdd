"""The simulators by protocol name, made from the command line's settings."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError
from trunnion.simulators.delimited import DelimitedSimulator
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.gsi import SimulatedGsi
from trunnion.simulators.imu import SimulatedImu
from trunnion.simulators.imu_faults import parse_fault
from trunnion.simulators.imu_model import ImuModel
from trunnion.simulators.kvh import KvhSimulator
from trunnion.simulators.motion import Motion, skewed_mountings
from trunnion.simulators.openshoe import BOARD, OpenShoeSimulator
from trunnion.simulators.sokkia import SimulatedSokkia
from trunnion.simulators.stim300 import Stim300Simulator
from trunnion.simulators.theodolite_device import TheodoliteDevice
from trunnion.simulators.topcon import SimulatedTopcon
from trunnion.simulators.vectornav import VectorNavSimulator
from trunnion.simulators.witmotion import WitMotionSimulator
from trunnion.simulators.xsens import FACTORY_ITEMS, XsensSimulator

IMUS: dict[str, Callable[..., SimulatedImu]] = {
    "xsens": XsensSimulator,
    "vectornav": VectorNavSimulator,
    "stim300": Stim300Simulator,
    "witmotion": WitMotionSimulator,
    "kvh": KvhSimulator,
    "openshoe": OpenShoeSimulator,
    "delimited": DelimitedSimulator,
}
THEODOLITES: dict[str, Callable[..., TheodoliteDevice]] = {
    "geocom": SimulatedGeoCom,
    "gsi": SimulatedGsi,
    "sokkia": SimulatedSokkia,
    "topcon": SimulatedTopcon,
}
VARIANTS: dict[str, dict[str, dict[str, Any]]] = {
    "xsens": {"factory": {"items": FACTORY_ITEMS}},
    "vectornav": {"binary": {"binary": True}},
    "stim300": {"increments": {"increments": True, "range_g": 30, "content": 1, "crlf": True}},
    "witmotion": {"timed": {"content": 0b111}},
    "delimited": {"stamped": {"stamped": True}},
    "sokkia": {"checksum": {"checksum": True}},
}
MOST_MOUNTINGS = 32


def make_simulator(
    protocol: str,
    *,
    seed: int = 0,
    faults: Sequence[str] = (),
    variant: str | None = None,
    rate_hz: float | None = None,
    mounting: str | None = None,
    still: bool = False,
    ahead_s: float = 0.0,
) -> SimulatedImu | TheodoliteDevice:
    """`mounting` is 'K/N': triad K of a skewed head of N. The head's motion starts `ahead_s` in."""
    if protocol not in IMUS | THEODOLITES:
        raise InputError(f"no simulator for {protocol!r}", f"Known: {', '.join(sorted(IMUS | THEODOLITES))}.")
    variants = VARIANTS.get(protocol, {})
    if variant is not None and variant not in variants:
        raise InputError(f"{protocol} has no variant {variant!r}", f"Known: {', '.join(variants) or 'none'}.")
    settings = variants.get(variant or "", {})
    if protocol in THEODOLITES:
        if rate_hz is not None or mounting is not None or still:
            raise InputError("--rate, --mounting and --still are for IMUs", "Leave them out.")
        return THEODOLITES[protocol](seed=seed, faults=faults, **settings)
    place, rotation = _mounting(mounting or "1/1")
    swaying = partial(Motion, seed, ahead_s=ahead_s)
    model = ImuModel(
        seed * MOST_MOUNTINGS + place,
        motion=swaying(0.0, 0.0) if still else swaying(),
        mounting=BOARD @ rotation if protocol == "openshoe" else rotation,
        faults=map(parse_fault, faults),
    )
    return IMUS[protocol](model, rate_hz=rate_hz, **settings)


def inject_fault(device: SimulatedImu, text: str, now_s: float) -> str:
    """Add a fault whose times count from now, and say what came of it."""
    try:
        fault = parse_fault(text)
        device.model.add_fault(replace(fault, start_s=fault.start_s + now_s, end_s=fault.end_s + now_s))
    except InputError as error:
        return str(error)
    return f"Scripted: {fault.kind} at {fault.start_s + now_s:.2f} s."


def _mounting(text: str) -> tuple[int, Floats]:
    match = re.fullmatch(r"(\d{1,2})/(\d{1,2})", text)
    if match is None or not 1 <= int(match[1]) <= int(match[2]) <= MOST_MOUNTINGS:
        raise InputError(f"cannot read the mounting {text!r}", "Write K/N for triad K of N, such as 2/3.")
    place = int(match[1]) - 1
    return place, skewed_mountings(int(match[2]))[place]
