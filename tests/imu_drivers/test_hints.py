import random

import pytest

from tests.imu_drivers.rig import CASES, cases
from trunnion.drivers.hints import hint_for, recognise
from trunnion.simulators.catalogue import make_simulator

TEXT = b"Temperature controller ready\r\n" * 20


@cases()
def test_every_stream_is_recognised_from_anywhere_within_it(case):
    assert recognise(case.simulator(noise=0.01).emit(0.5)[37:2037]) == case.protocol


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "Nothing has arrived"),
        (CASES["kvh"].simulator().emit(0.1), "are kvh, not xsens"),
        (make_simulator("xsens", variant="factory").emit(1), "no inertial data"),
        (random.Random(0).randbytes(4000), "baud rate is probably wrong (xsens usually has 115200)"),
        (b"1.5;2;3\r\n" * 50, "lines of 3 numbers"),
        (TEXT, "plain text ('Temperature controller ready')"),
        (b"\x1b[2J" + TEXT, "'\\x1b[2JTemperature"),
        (bytes(byte | byte.bit_count() % 2 << 7 for byte in TEXT), '"7E1"'),
        (CASES["xsens"].simulator().emit(0.1).hex(" ").encode(), "hexadecimal"),
        (bytes(500), "swapped wires"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_hints(data, words):
    assert words in hint_for(data, "xsens")
