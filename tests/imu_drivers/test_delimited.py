import math

import numpy as np
import pytest
from pytest import approx

from tests.imu_drivers.rig import decode, make_driver
from trunnion.formats.bench_file import parse_bench

TWO = {"columns": ["a", "b"], "units": {"a": "rad/s", "b": "rad/s"}}


def test_a_head_described_in_the_bench_file_alone():
    text = """
        [instruments.head]
        protocol = "delimited"
        port = "COM3"
        prefix = "$HD"
        checksum = "xor"
        columns = ["time", "g1", "g2", "-", "a1"]
        time_unit = "ms"
        units = { g = "°/s", a1 = "g" }
        scale = { g = 0.5, g2 = 2 }
        offset = { g1 = 100 }
        start_command = "go\\n"
    """
    instrument = parse_bench(text, "bench.toml").instruments["head"]
    driver = instrument.driver(instrument.options)
    heard = decode(driver, b"$HD,1500,120,-45,ok,1.0*10\r\n$HD,1510,120,-45,ok,1.0*10\r\n")
    assert heard.values.tolist() == [approx([math.radians(10), -math.pi / 2, 9.80665])]
    assert (heard.blocks[0].channels, heard.times.tolist(), heard.notices) == (("g1", "g2", "a1"), [1.5], [])
    assert [request.data for request in driver.start()] == [b"go\n"]


@pytest.mark.parametrize(
    ("line", "options"),
    [
        (b"1.5,-2\n", {}),
        (b" 1.5 ;\t-2e0; \r\n", {}),
        (b"+1.5\t-2\r", {}),
        (b"1,5;-2,0\n", {"decimal_comma": True}),
        (b"1.5 | -2\n", {"delimiter": "|"}),
    ],
)
def test_dialects(line, options):
    assert decode(make_driver("delimited", **TWO, **options), b"\n" + line).values.tolist() == [[1.5, -2]]


def test_the_ends_of_a_stream_may_be_cut_numbers_and_are_rejected():
    driver = make_driver("delimited", **TWO)
    assert decode(driver, b"2.5,1\n-12.5,1\n-12.5,1_0\n-12.5,12").values.tolist() == [[-12.5, 1]]
    assert driver.counts.rejected_bytes == 5 + 9 + 8


def test_values_that_are_not_finite_are_blank():
    assert np.isnan(decode(make_driver("delimited", **TWO), b"\nnan,inf\n").values).tolist() == [[True, True]]


def test_a_wrapping_counter_gives_time_and_losses():
    driver = make_driver("delimited", columns=["counter", "gyr"], counter_wrap=256, rate_hz=10)
    heard = decode(driver, b"\n254,0\n255,0\n2,0\n")
    assert (heard.times.tolist(), heard.lost.tolist()) == (approx([25.4, 25.5, 25.8]), [0, 0, 2])


def test_a_jittery_clock_shows_real_gaps_only():
    times = np.delete(
        np.arange(500) * 10_000 + np.random.default_rng(0).integers(-1500, 1500, 500), [90, 91, 300]
    )
    driver = make_driver("delimited", columns=["time", "gyr"], time_unit="us")
    heard = decode(driver, b"".join(b"\n%d,0" % time for time in times) + b"\n")
    assert {int(at): heard.lost[at] for at in np.flatnonzero(heard.lost)} == {90: 2, 298: 1}


@pytest.mark.parametrize(
    ("line", "words"),
    [(b"1,2,3", "3 fields where columns names 2"), (b"1,x", "not all their fields are numbers")],
)
def test_lines_that_do_not_fit_are_diagnosed(line, words):
    driver = make_driver("delimited", **TWO)
    decode(driver, b"\n" + line + b"\n")
    assert words in driver.diagnosis()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": ["g1"]}, "units must give 'g1'"),
        ({"columns": ["gyr", "gyr"]}, "each once"),
        ({"columns": ["time", "gyr"]}, "needs time_unit"),
        ({"units": {"gyro": "deg/s"}}, "not the start of any"),
        ({"units": {"gyr": "rpm"}}, "units must give"),
    ],
)
def test_an_incomplete_description_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        make_driver("delimited", **options)
