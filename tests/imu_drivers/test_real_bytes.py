"""Bytes that real instruments sent, or that their manuals print, decode to the published values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.imu_drivers.rig import decode, feed_all, make_driver, sample_by_sample
from trunnion.drivers.base import Counts, Reply
from trunnion.drivers.xbus import message
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2 as G

CAPTURES = {
    "xsens_float32.bin": ("xsens", Counts(100, 96, 0, 0)),
    "xsens_fp1632.bin": ("xsens", Counts(100, 96, 0, 0)),
    "xsens_no_inertial.bin": ("xsens", Counts(100, 0, 0, 0)),
    "vn100_binary_logger.bin": ("vectornav", Counts(99, 99, 0, 2767)),
    "vn100_ascii.txt": ("vectornav", Counts(975, 975, 0, 0)),
}


def capture(shared, name):
    return (shared / "data/imu/raw" / name).read_bytes()


def one_sample(protocol, frame, **options):
    driver = make_driver(protocol, **options)
    heard = decode(driver, bytes.fromhex(frame) if isinstance(frame, str) else frame)
    assert (driver.counts.samples, driver.counts.rejected_bytes) == (1, 0)
    assert not heard.flags.any()
    return heard.values[0], heard.times[0]


@pytest.mark.parametrize("name", CAPTURES)
@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, 14_000), max_size=60), stride=st.integers(60, 5000))
def test_captures_decode_alike_however_they_are_chunked(shared, name, cuts, stride):
    (protocol, counts), data = CAPTURES[name], capture(shared, name)[: None if "bin" in name else 15_000]
    whole, cut = make_driver(protocol), make_driver(protocol)
    outputs = feed_all(cut, data, [*cuts, *range(0, len(data), stride), *range(stride, stride + 200)])
    assert sample_by_sample(outputs) == sample_by_sample(feed_all(whole, data))
    assert cut.counts == whole.counts
    assert name.endswith("txt") or whole.counts == counts


@pytest.mark.parametrize("name", CAPTURES)
def test_decode_counts_the_captures_and_knows_their_protocol(cli, shared, name):
    protocol, counts = CAPTURES[name]
    result = cli("decode", shared / "data/imu/raw" / name, "--json").json
    assert result["protocol"] == protocol
    assert Counts(*(result[key] for key in ("frames", "samples", "lost", "rejected_bytes"))) == counts


def test_xsens_captures(shared):
    heard = decode(make_driver("xsens"), capture(shared, "xsens_float32.bin"))
    assert heard.values[:, 3:].mean(axis=0) == approx([0.0261, -9.6483, -1.6352], abs=5e-5)
    assert heard.values[:, :3].std(axis=0) == approx([0.0019, 0.0015, 0.0014], abs=5e-5)
    assert np.diff(heard.times) == approx(0.01), "the GNSS frames' older times are neither a wrap nor a reset"
    fixed = decode(make_driver("xsens"), capture(shared, "xsens_fp1632.bin"))
    assert fixed.values[0, 3:] == approx([0.046186, -7.263571, -1.218099], abs=5e-7)
    assert not heard.notices + fixed.notices


def test_the_capture_without_inertial_data_is_said_to_be_so(cli, shared, tmp_path):
    path = shared / "data/imu/raw/xsens_no_inertial.bin"
    outcome = cli("decode", path, "--protocol", "xsens", "--out", tmp_path / "out.csv")
    assert outcome.status == 1
    assert "no inertial data" in outcome.err
    assert not list(tmp_path.iterdir())


def test_vectornav_captures(shared):
    binary = decode(make_driver("vectornav", temperature=True), capture(shared, "vn100_binary_logger.bin"))
    assert binary.values[0, :6] == approx(
        [-0.000188, -0.000005, -0.003673, -1.198585, -2.383474, -9.384514], abs=5e-7
    )
    assert binary.values[0, 6] == approx(19.4557, abs=5e-5)
    text = decode(make_driver("vectornav"), capture(shared, "vn100_ascii.txt"))
    assert text.values[0].tolist() == [-0.074567, 0.621957, -1.272982, -0.952, -2.181, -9.775]
    assert "bias estimate" in text.notices[0].text


def test_xsens_manual_frame():
    values, time_s = one_sample(
        "xsens",
        "FAFF3631 102002DFC5 10600400459DA0 40200CBEDC9AFA3F549F37411CBB70"
        "80200CBBAA5C803B8C5501BB813300 E0200400000081 45",
    )
    assert values[:3] == approx([-0.00519902, 0.00428259, -0.00394285], abs=5e-9)
    assert values[3:] == approx([-0.430870, 0.830554, 9.795761], abs=5e-7)
    assert time_s == approx(456.2336)


def test_xsens_fixed_point_and_commands():
    values, _ = one_sample("xsens", message(0x36, bytes.fromhex("402212" + "BC86A000FFF8" * 3)))
    assert values[3:] == approx(-7.2635708, abs=5e-8)
    assert next(make_driver("xsens").start()).data == bytes.fromhex("FAFF3000D1")
    assert message(0x18, b"\x80") == bytes.fromhex("FAFF18018068")


@pytest.mark.parametrize("ending", [b"\r\n", b"\n", b"\r", b""])
def test_vectornav_manual_sentence(ending):
    line = b"$VNRRG,54,-00.1193,+00.2496,+00.4414,+00.009,+00.361,-09.885,+00.001840,+00.027802,+00.021403,"
    values, _ = one_sample("vectornav", line + b"+17.5,+100.403*5F" + ending, temperature=True)
    assert values.tolist() == [0.001840, 0.027802, 0.021403, 0.009, 0.361, -9.885, 17.5]


def test_vectornav_manual_packet_is_sound_but_has_only_angles():
    driver = make_driver("vectornav")
    decode(driver, bytes.fromhex("FA010800 93502E42 833EF13F 48B504BB 9288"))
    assert driver.counts == Counts(frames=1)
    assert "no inertial data" in driver.diagnosis()


def test_stim300_datagram():
    values, time_s = one_sample(
        "stim300",
        "AF 000124FFFAD600035B00 FFE7A6FFDD36081C5200 FF7E70FEBA0C3FFA1D00 23A023C023A000"
        "2319230A231C00 239523B6239500 FFEF0200 E1 01FA C64942C6",
        inclinometers=True,
        temperature=True,
    )
    assert np.degrees(values[:3]) == approx([0.0178223, -0.0806885, 0.0524292], abs=5e-8)
    assert values[3:6] / G == approx([-0.0118904, -0.0169868, 1.0138283], abs=5e-8)
    assert values[6:9] / G == approx([-0.0079079, -0.0198946, 0.9996407], abs=5e-8)
    assert values[9] == approx(np.mean([35.625, 35.75, 35.625]))
    assert time_s == approx(225 / 2000)


def test_witmotion_cycle():
    values, time_s = one_sample(
        "witmotion",
        "5550000000000528950168 55510C0093026D08B7077A 5552000000000000B70765"
        "5553040CE1FF6FF2CC460B 5554ACF93B0B86E7000001 5559238384ED5F03F1142C",
        temperature=True,
    )
    assert values[:3].tolist() == [0, 0, 0]
    assert values[3:6] / G == approx([0.005859, 0.321777, 1.053223], abs=5e-7)
    assert (values[6], time_s) == approx((19.75, 5 * 60 + 40.405))


@pytest.mark.parametrize(("options", "factor"), [({}, 1000), ({"rotation": "rate"}, 1)])
def test_kvh_frame(options, factor):
    frame = "FE81FF55 37A96A6E38586C1FB75BF862 BF803E78BB650D283B0A37AC 77 3D 0028 4BFA34D8"
    values, time_s = one_sample("kvh", frame, temperature=True, **options)
    assert values[:3] / factor == approx([2.019593e-5, 5.159911e-5, -1.311125e-5], abs=5e-12)
    assert values[3:6] / G == approx([-1.0019064, -0.0034950, 0.0021090], abs=5e-8)
    assert (values[6], time_s) == approx((40, 0.061))


def test_openshoe_packages_and_command():
    values, time_s = one_sample(
        "openshoe",
        "AA19D634 3D78025E 007F0002F7A60001FFEA0009 0009FF6407ACFFF5FFF0FFFB"
        "FFEFFF77079D001100010026 0095FFF8F7D2FFF5FFF20019 1B82",
    )
    chips = values.reshape(4, 6)
    assert np.hstack((chips[:, 3:] / G * 2048, np.degrees(chips[:, :3]) * 16.4)).round(6).tolist() == [
        [127, 2, -2138, 1, -22, 9],
        [9, -156, 1964, -11, -16, -5],
        [-17, -137, 1949, 17, 1, 38],
        [149, -8, -2094, -11, -14, 25],
    ]
    assert time_s * 64e6 == approx(1031275102, abs=1e-3)
    values, time_s = one_sample(
        "openshoe", "AA00011C 17DD3A5D 3F02A24B3CCF3C7BC1158FD2 BB87218CBC166345BBAE5CD6 0D7D"
    )
    assert values == approx([-0.004124, -0.009179, -0.005321, 0.510289, 0.025297, -9.347612], abs=5e-7)
    assert time_s * 64e6 == approx(400374365, abs=1e-3)
    start = make_driver("openshoe", divider=1).start()
    requests = [next(start), start.send(Reply()), start.send(Reply())]
    assert [request.data.hex() for request in requests] == ["220022", "040004", "280000000f410078"]
