"""geocompy, which shares no code with us, as a client of `trunnion simulate geocom`."""

import math
import re
import subprocess
import sys

import pytest
from geocompy.communication import open_serial, open_socket
from geocompy.data import Angle
from geocompy.geo import GeoCom

NO_PTYS = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")


@pytest.fixture
def connection(request):
    listen = ["--listen", "127.0.0.1:0"] if request.param == "socket" else []
    command = [sys.executable, "-m", "trunnion", "simulate", "geocom", *listen]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            port = simulator.stdout.readline().split()[-1]
            address = re.fullmatch(r"socket://(.+):(\d+)", port)
            with (
                open_socket(address[1], int(address[2]), "tcp", timeout=30)
                if address
                else open_serial(port, timeout=30)
            ) as connection:
                yield connection
        finally:
            simulator.terminate()


@pytest.mark.parametrize(
    ("connection", "checksum"),
    [("socket", False), pytest.param("pty", True, marks=NO_PTYS)],
    indirect=["connection"],
)
def test_geocompy_turns_changes_face_and_reads(connection, checksum):
    station = GeoCom(connection, checksum=checksum)

    def angles():
        return [float(angle) for angle in station.tmc.get_angle().params]

    assert station.csv.get_serial_number().params == 424242
    assert station.aut.turn_to(Angle(1.25), Angle(1.5))
    assert angles() == pytest.approx([1.25, 1.5], abs=1e-9)
    assert station.aut.change_face()
    assert angles() == pytest.approx([1.25 + math.pi, math.tau - 1.5], abs=1e-9)
    full = station.tmc.get_angle_inclination()
    assert full.params[-1].value == 1
    assert full.response.split(":")[0].count(",") == (3 if checksum else 2)

    assert station.aut.turn_to(Angle(45.2, "deg"), Angle(90, "deg"))
    assert station.aus.switch_user_atr(True)
    assert station.aut.fine_adjust(Angle(0.01), Angle(0.01))
    assert angles()[0] == pytest.approx(math.radians(45), abs=1e-4)
    assert station.tmc.do_measurement()
    assert station.tmc.get_simple_measurement().params[2] == 5.25

    assert station.tmc.set_azimuth(Angle(2.0))
    assert angles()[0] == pytest.approx(2.0, abs=1e-9)
    assert station.tmc.switch_compensator(False)
    assert station.tmc.set_angle_correction(True, True, False, False)
    assert station.tmc.get_angle_correction().params == (True, True, False, False)
    assert station.csv.get_internal_temperature()
    assert station.csv.get_datetime().params.year == 2000
