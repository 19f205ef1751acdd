"""The simulator's exact geometry against the textbook's first-order formulas."""

import math

import pytest

from trunnion.readings.angles import ARCSEC_RAD, wrap_signed
from trunnion.readings.errors import InputError
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.theodolite import Collimator, Theodolite, Truth
from trunnion.simulators.theodolite_console import CONSOLE_HELP, console_command


def both_faces(theodolite, name="A"):
    sights = []
    for face in (1, 2):
        theodolite.point_at(name, face)
        sights.append(theodolite.read())
    return sights


def arcsec(angle_rad):
    return wrap_signed(angle_rad) / ARCSEC_RAD


@pytest.mark.parametrize("zenith_deg", [30, 90, 125])
def test_axis_errors_and_their_stored_corrections(zenith_deg):
    truth = Truth(collimation=7, trunnion=-11, index=5, stored_collimation=6, stored_trunnion=-8)
    theodolite, z = Theodolite(truth, [Collimator("A", 40, zenith_deg)]), math.radians(zenith_deg)
    for on, (c, a) in ((False, (7, -11)), (True, (1, -3))):
        theodolite.switches.update(collimation=on, tilting_axis=on)
        one, two = both_faces(theodolite)
        half = arcsec(one.hz_rad - two.hz_rad - math.pi) / 2
        assert half == pytest.approx(c / math.sin(z) + a / math.tan(z), abs=0.002)
        assert arcsec(one.hz_rad - math.radians(40)) == pytest.approx(half, abs=0.002)
        assert arcsec(one.v_rad + two.v_rad) / 2 == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize("direction_deg", [0, 70, 200])
def test_a_tilted_axis_survives_both_faces_unless_compensated(direction_deg):
    theodolite = Theodolite(Truth(tilt=20, tilt_direction_deg=30), [Collimator("A", direction_deg, 60)])
    along, across = (20 * part(math.radians(30 - direction_deg)) for part in (math.cos, math.sin))
    for on in (False, True):
        theodolite.switches["compensator"] = on
        one, two = both_faces(theodolite)
        hz_error = 0 if on else -across / math.tan(math.radians(60))
        assert arcsec(one.hz_rad - math.radians(direction_deg)) == pytest.approx(hz_error, abs=0.005)
        assert arcsec(two.hz_rad - math.radians(direction_deg + 180)) == pytest.approx(hz_error, abs=0.005)
        assert arcsec(one.v_rad - math.radians(60)) == pytest.approx(0 if on else -along, abs=0.005)
    assert (arcsec(one.length_tilt_rad), arcsec(one.cross_tilt_rad)) == pytest.approx(
        (along, across), abs=0.005
    )
    assert arcsec(two.length_tilt_rad) == pytest.approx(-along, abs=0.005)


def test_turning_the_base_moves_the_circle_and_setting_hz_does_not():
    theodolite = Theodolite(Truth(circle={2: (5, 0)}), [Collimator("A", 0), Collimator("B", 90)])

    def angle_error():
        first, second = (both_faces(theodolite, name)[0].hz_rad for name in "AB")
        return arcsec(second - first - math.pi / 2)

    assert angle_error() == pytest.approx(-10)
    theodolite.set_hz(3.0)
    assert theodolite.read().hz_rad == pytest.approx(3.0)
    assert angle_error() == pytest.approx(-10)
    theodolite.point_at("A", 1)
    theodolite.set_hz(5 * ARCSEC_RAD)
    theodolite.turn_base(90)
    assert angle_error() == pytest.approx(10)


def test_noise_belongs_to_the_occasion_and_the_seed():
    def hz(seed, *occasions):
        theodolite = Theodolite(seed=seed)
        for occasion in occasions:
            theodolite.point_at("A", 1, occasion)
            theodolite.read()
        return theodolite.read().hz_rad

    assert hz(1, "x") == hz(1, "y", "z", "x")
    assert len({hz(1, "x"), hz(2, "x"), hz(1, "y"), hz(1, ""), hz(1, "", "")}) == 5


@pytest.mark.parametrize("text", ["", "lazy", "late@0", "late:soon", "busy@"])
def test_a_misspelt_fault_is_refused(text):
    with pytest.raises(InputError, match="late@3"):
        SimulatedGeoCom(faults=[text])


def test_the_console_stands_in_for_hands():
    device = SimulatedGeoCom()
    assert "no collimator in view" in console_command(device, "base 30")
    assert console_command(device, "point B ii").startswith("Hz 254°59′")
    device.theodolite.drive_to(math.radians(30.3), math.radians(90.2))
    assert console_command(device, "point").startswith("Hz 30°00′")
    console_command(device, "key")
    assert device.emit(0.0).startswith(b"%R1P,0,0:0,0.5236")
    assert "collimation +4″" in console_command(device, "truth")
    assert "There are A, B, C" in console_command(device, "point Z I")
    assert "not a number" in console_command(device, "base nan")
    assert console_command(device, "help") == CONSOLE_HELP
