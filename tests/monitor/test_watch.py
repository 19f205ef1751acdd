"""Live instruments on their own clocks."""

import dataclasses

import numpy as np
import pytest

from tests.monitor.synthetic import LiveImu, decisions, drive, motion, triad_head
from trunnion.analysis.vector.block_timer import BlockTimer
from trunnion.analysis.vector.watch import HeadWatch
from trunnion.reports.strict_json import plain_data


def bench():
    return [
        LiveImu("imu1", 200, seed=1, clock_s=1234.5, drift=80e-6),
        LiveImu("imu2", 100, seed=2, clock_s=-7.0, drift=-60e-6, latency_s=0.025),
        LiveImu("imu3", 125, seed=3, clock_s=None, drift=0.004, start_s=0.9),
    ]


def live_head():
    head = triad_head(3)
    axes = tuple(dataclasses.replace(axis, channel=f"gyr_{axis.name[-1]}") for axis in head.axes)
    return dataclasses.replace(head, axes=axes)


@pytest.mark.parametrize(("clock_s", "drift"), [(500.0, 0), (500.0, 150e-6), (0.0, -0.02), (None, 0.01)])
def test_device_time_is_mapped_to_host_time(clock_s, drift):
    imu, timer, errors_s = LiveImu("imu", 100, clock_s=clock_s, drift=drift, latency_s=0.0), BlockTimer(), []
    for arrival_s, true_s, block in imu.blocks(60):
        timer.add(block, arrival_s)
        errors_s += [time_s[-1] - true_s for time_s, _ in timer.take()[-1:]]
    assert np.abs(errors_s[len(errors_s) // 4 :]).max() < 0.003


def test_a_healthy_bench_is_silent_and_its_remaining_delay_is_found():
    watch, blocks = HeadWatch(live_head(), on_vectors=lambda block: blocks.append(block)), []
    assert drive(watch, bench(), 30) == []
    delays_s = watch.monitor.vectors[0].stages.detector.delays().delay_s
    assert delays_s[3] - delays_s[0] == pytest.approx(0.02, abs=0.003)
    (status,) = watch.status()
    assert status.vector == pytest.approx(motion()([status.time_s - 0.012])[0], abs=0.015)
    assert (status.redundancy, {axis.state for axis in status.axes}) == (6, {"ok"})


def test_a_step_soon_after_the_start_is_found_the_same_way_each_time():
    def once():
        imus = bench()
        imus[0].step = (5.0, 1, 0.1)
        return drive(HeadWatch(live_head()), imus, 8)

    events = once()
    assert decisions(events) == [("excluded", "imu1_y")]
    assert events[0].time < 6
    assert events == once()


@pytest.mark.parametrize("lost", range(3))
def test_a_silent_instrument_is_not_waited_for_and_may_return_with_a_new_clock(lost):
    imus, told_s = bench(), []
    imus[lost].outage_s = (6.0, 8.0)
    events = drive(HeadWatch(live_head()), imus, 17, told_s)
    triad = tuple(f"imu{lost + 1}_{letter}" for letter in "xyz")
    assert decisions(events) == [("excluded", *triad), ("restored", *triad)]
    assert told_s[0] <= 7.0


def test_samples_lost_without_a_count_do_not_shift_an_instrument_for_good():
    imus = bench()
    imus[2].outage_s = (6.0, 6.1)
    watch = HeadWatch(live_head())
    assert drive(watch, imus, 16) == []
    assert abs(watch.monitor.vectors[0].stages.detector.delays().delay_s[6]) < 0.012


def test_an_instrument_may_pause_while_it_is_set_up():
    imus = bench()
    imus[0].outage_s = (0.3, 2.8)
    assert drive(HeadWatch(live_head()), imus, 7) == []


@pytest.mark.parametrize("seed", range(2))
def test_a_busy_hosts_uneven_arrivals_are_no_fault(seed):
    imus = [dataclasses.replace(imu, seed=imu.seed + 10 * seed, jitter_s=0.06) for imu in bench()]
    assert drive(HeadWatch(live_head()), imus, 15) == []


def test_a_stalled_host_loses_nothing():
    imus = bench()
    for imu in imus:
        imu.stall_s = (5.0, 6.3)
    assert drive(HeadWatch(live_head()), imus, 10) == []


def test_with_every_instrument_silent_the_vector_is_invalid():
    imus, watch = bench(), HeadWatch(live_head())
    for imu in imus:
        imu.outage_s = (5.0, 99.0)
    assert drive(watch, imus, 8)[-1].kind == "invalid"
    assert watch.status()[0].vector is None


def test_status_has_no_nan_before_or_without_data():
    watch = HeadWatch(live_head())
    assert [event.kind for event in drive(watch, [], 6)] == ["invalid"]
    (status,) = watch.status()
    assert plain_data(status)["axes"][0] == dataclasses.asdict(status.axes[0])
    assert (status.vector, status.axes[0].state) == (None, "learning")


def test_a_missing_channel_is_named():
    head = live_head()
    head = dataclasses.replace(
        head, axes=(dataclasses.replace(head.axes[0], channel="gyro_x"), *head.axes[1:])
    )
    events = drive(HeadWatch(head), bench(), 3)
    assert [(event.kind, *event.axes) for event in events] == [
        ("unreadable", "imu1_x"),
        ("excluded", "imu1_x"),
    ]
    assert "gyr_x" in events[0].cause


def test_a_later_session_starts_afresh():
    watch, imus = HeadWatch(live_head()), bench()
    imus[0].step = (5.0, 0, 0.3)
    assert decisions(drive(watch, imus, 7)) == [("excluded", "imu1_x")]
    later = [dataclasses.replace(imu, start_s=1e5) for imu in bench()]
    later[1].step = (1e5 + 6, 2, 0.3)
    assert decisions(drive(watch, later, 8, start_s=1e5)) == [("restored", "imu1_x"), ("excluded", "imu2_z")]
