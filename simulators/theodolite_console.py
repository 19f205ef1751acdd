"""Typed commands that stand in for the hands of someone practising on a simulated theodolite."""

import math

from trunnion.readings.angles import format_dms
from trunnion.readings.errors import InputError
from trunnion.simulators.theodolite import Theodolite
from trunnion.simulators.theodolite_device import TheodoliteDevice

CONSOLE_HELP = """\
base DEGREES     turn the instrument on its base until the first collimator reads this in face I
point NAME FACE  point at a collimator in face I or II
point            fine-point on the collimator in view, after the motor has turned
key              press the instrument's record key
fault KIND       spoil the next measurement: late, garbled, busy, warning, unsolicited, silence, empty
truth            show the collimators and the errors that a calibration should find"""

_FACES = {"1": 1, "I": 1, "2": 2, "II": 2}


def console_command(device: TheodoliteDevice, line: str) -> str:
    """Carry out one typed line and say what came of it."""
    theodolite = device.theodolite
    try:
        match line.split():
            case ["base", degrees]:
                theodolite.turn_base(_degrees(degrees))
            case ["point", name, face] if face.upper() in _FACES:
                theodolite.point_at(name, _FACES[face.upper()])
            case ["point"]:
                if (seen := theodolite.in_view()) is not None:
                    theodolite.point_at(seen, theodolite.read().face)
            case ["key"]:
                device.press_key()
            case ["fault", fault]:
                device.inject(fault)
                return f"Scripted: {fault}."
            case ["truth"]:
                return _truth(theodolite)
            case _:
                return CONSOLE_HELP
    except InputError as error:
        return str(error)
    sight = theodolite.read()
    in_view = theodolite.in_view() or "no collimator"
    return f"Hz {format_dms(sight.hz_rad)}  V {format_dms(sight.v_rad)}  {in_view} in view"


def _degrees(text: str) -> float:
    try:
        degrees = float(text)
    except ValueError:
        degrees = math.nan
    if not math.isfinite(degrees):
        raise InputError(f"{text!r} is not a number of degrees", "Write, say: base 30")
    return degrees % 360


def _truth(theodolite: Theodolite) -> str:
    truth = theodolite.truth
    return "\n".join(
        [
            *(
                f"collimator {c.name}: direction {c.direction_deg:g}°, zenith angle {c.zenith_deg:g}°"
                for c in theodolite.collimators.values()
            ),
            f"collimation {truth.collimation:+g}″, trunnion {truth.trunnion:+g}″, index {truth.index:+g}″",
            f"standing-axis tilt {truth.tilt:g}″, pointing noise {truth.pointing_noise:g}″",
            *(f"circle order {k}: cos {cos:+g}″, sin {sin:+g}″" for k, (cos, sin) in truth.circle.items()),
        ]
    )
