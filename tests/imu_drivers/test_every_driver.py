"""One suite over every IMU driver, against its simulator's truth."""

import numpy as np
import pytest

from tests.imu_drivers.rig import CASES, Heard, Rig, cases, decode
from trunnion.drivers.base import TheodoliteDriver
from trunnion.drivers.hints import installed_drivers
from trunnion.readings.errors import InstrumentError
from trunnion.readings.samples import TRIAD_CHANNELS, TRIAD_UNITS, AxisFlag
from trunnion.simulators.imu_faults import Fault

TALKERS = ("xsens", "vectornav-ascii", "stim300", "witmotion-factory", "kvh", "openshoe")
TIMED = [name for name, case in CASES.items() if case.timed]


def test_the_suite_covers_every_imu_driver():
    ours = {name for name, kind in installed_drivers().items() if kind.__module__.startswith("trunnion.")}
    imus = {name for name in ours if not issubclass(installed_drivers()[name], TheodoliteDriver)}
    assert {case.protocol for case in CASES.values()} == imus


@cases()
def test_listening_gives_the_true_motion_in_si(case):
    simulator, driver = case.simulator(), case.driver()
    heard = decode(driver, b"\n" * (case.protocol == "delimited") + simulator.emit(2))
    times = np.arange(2 * simulator.rate_hz) / simulator.rate_hz
    assert (
        np.abs(heard.values - simulator.model.truth(times)) <= 0.51 * simulator.model.per_axis(*case.steps)
    ).all()
    assert heard.times == pytest.approx(times if case.timed else times * np.nan, abs=1e-9, nan_ok=True)
    assert (driver.counts.samples, driver.counts.lost, driver.counts.rejected_bytes) == (len(times), 0, 0)
    assert heard.blocks[0].channels == (TRIAD_CHANNELS if case.triads == 1 else simulator.model.channels)
    assert heard.blocks[0].units == TRIAD_UNITS * case.triads
    assert not heard.flags.any()
    assert driver.diagnosis() == ""


@cases()
def test_one_block_a_feed(case):
    rig = Rig(case.driver(), case.simulator())
    assert [len(Heard(rig.run(0.3)).blocks) for _ in range(5)] == [1] * 5


@cases(*TIMED)
def test_every_dropped_sample_is_counted_where_it_is_missing(case):
    simulator, driver = case.simulator([Fault("drop", start_s=0.2, size=0.15)]), case.driver()
    heard = decode(driver, simulator.emit(3))
    gaps = np.rint(np.diff(heard.times) * simulator.rate_hz) - 1
    assert heard.lost[1:].tolist() == gaps.tolist()
    assert driver.counts.lost == gaps.sum() > 20
    assert np.abs(heard.values - simulator.model.truth(heard.times)).max() < 3e-3


@cases("xsens", "vectornav", "stim300", "witmotion", "delimited")
def test_a_restart_is_told_and_is_no_loss(case):
    driver = case.driver()
    heard = decode(driver, case.simulator([Fault("reset", start_s=1.01)]).emit(3))
    assert heard.kinds.count("reset") == 1
    assert np.count_nonzero(np.diff(heard.times) < 0) == 1
    assert heard.times[-1] == pytest.approx(3 - 1.31, abs=0.02)
    assert driver.counts.lost == 0


@pytest.mark.parametrize("column", range(6))
@pytest.mark.parametrize(
    ("name", "kind", "flag"),
    [
        ("xsens", "clipped", AxisFlag.CLIPPED),
        ("vectornav", "clipped", AxisFlag.CLIPPED),
        ("stim300", "clipped", AxisFlag.CLIPPED),
        ("stim300", "status", AxisFlag.FAULT),
        ("kvh", "status", AxisFlag.FAULT),
        ("witmotion", "step", AxisFlag.CLIPPED),
    ],
)
def test_status_bits_name_the_axis(name, kind, flag, column):
    fault = Fault(kind, TRIAD_CHANNELS[column], 0.1, 1e3 if kind == "step" else 0.0, 0.2)
    heard = decode(CASES[name].driver(), CASES[name].simulator([fault]).emit(0.3))
    expected = np.zeros_like(heard.flags)
    expected[(heard.times > 0.0999) & (heard.times < 0.1999), column] = flag
    assert heard.flags.tolist() == expected.tolist()


@cases("stim300", "kvh", "witmotion", "openshoe", "delimited")
def test_what_the_stream_does_not_state_is_said_to_be_assumed(case):
    rig = Rig(case.driver(), case.simulator())
    assert Heard(rig.run(0.1) + rig.run(0.1)).kinds == ["assumed"]


@cases(*TALKERS)
def test_start_identifies_and_streams_with_nothing_lost_or_written_to_flash(case):
    rig = Rig(case.driver(), case.simulator())
    heard = rig.start()
    assert heard.facts
    assert len(heard.blocks[-1]) >= 50
    assert not any(notice.alarm for notice in heard.notices)
    rig.converse(rig.driver.stop())
    assert (rig.simulator.flash_writes, rig.driver.counts.lost, rig.driver.counts.rejected_bytes) == (0, 0, 0)


@cases(*TALKERS)
def test_identify_leaves_the_stream_as_it_was(case):
    rig, untouched = Rig(case.driver(), case.simulator()), case.simulator()
    rig.converse(rig.driver.identify())
    rig.run(0.1)
    untouched.emit(rig.now_s)
    assert rig.simulator.emit(rig.now_s + 0.1) == untouched.emit(rig.now_s + 0.1) != b""


@cases(*TALKERS)
def test_an_instrument_that_cannot_hear_is_taken_as_it_comes(case):
    rig = Rig(case.driver(), case.simulator(), hears=False)
    assert len(rig.start().values) == pytest.approx(rig.now_s * rig.simulator.rate_hz, abs=1)


@cases(*TALKERS)
def test_a_silent_instrument_is_an_error_with_a_cure(case):
    with pytest.raises(InstrumentError, match="does not answer\nCheck its power"):
        Rig(case.driver(), case.simulator([Fault("silence")])).start()


@pytest.mark.parametrize(
    ("name", "rate_hz"), [("vectornav-ascii", 200), ("stim300", 125), ("witmotion-factory", 50)]
)
def test_a_rate_is_set_for_the_run_and_put_back(name, rate_hz):
    case = CASES[name]
    rig, untouched = Rig(case.driver(rate_hz=rate_hz), case.simulator()), case.simulator()
    last = rig.start().blocks[-1]
    assert np.diff(last.device_time_s) == pytest.approx(1 / rate_hz)
    assert rig.driver.counts.lost == 0
    rig.converse(rig.driver.stop())
    untouched.emit(rig.now_s)
    assert rig.simulator.emit(rig.now_s + 0.1) == untouched.emit(rig.now_s + 0.1)
    assert rig.simulator.flash_writes == 0


@cases("xsens", "vectornav-ascii", "witmotion-factory", "kvh")
def test_save_writes_to_flash_once_and_not_again(case):
    rig = Rig(None, case.simulator())
    for _ in range(2):
        rig.driver = case.driver(rate_hz=50, save=True)
        heard = rig.start()
        rig.converse(rig.driver.stop())
        assert np.diff(heard.blocks[-1].device_time_s) == pytest.approx(0.02)
        assert (rig.simulator.flash_writes, rig.simulator.rate_hz, rig.driver.counts.lost) == (1, 50, 0)


@cases("xsens", "kvh")
def test_a_rate_that_needs_flash_is_told_and_not_set(case):
    rig = Rig(case.driver(rate_hz=50), case.simulator())
    (notice,) = rig.start().notices
    assert "save = true" in notice.text
    assert rig.simulator.flash_writes == 0


@cases("vectornav", "stim300", "witmotion", "kvh")
def test_temperature_is_a_channel_when_asked_for(case):
    block = decode(case.driver(temperature=True), case.simulator().emit(0.1)).blocks[0]
    assert (block.channels[-1], block.units[-1], block.values[0, -1]) == ("temp", "°C", 25)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("vectornav-ascii", {}),
        ("vectornav-ascii", {"output": "ascii"}),
        ("witmotion-factory", {"rate_hz": 50}),
    ],
)
def test_the_return_of_the_stored_output_shows_a_restart(name, options):
    rig = Rig(CASES[name].driver(**options), CASES[name].simulator([Fault("reset", start_s=2)]))
    assert "reset" not in rig.start().kinds
    assert Heard([output for _ in range(300) for output in rig.run(0.01)]).kinds.count("reset") == 1
    assert rig.start().kinds.count("reset") == 1
