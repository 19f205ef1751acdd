"""Going to an event. Here an exclusion is told 0.36 s after its last sample, and 0.02 s before a note."""

import math

import pytest

from tests.acquisition.live import wait_for
from trunnion.acquisition.player import LogPlayer


@pytest.fixture
def player(examples):
    with LogPlayer(examples / "short_run.tlog", math.inf) as player:
        wait_for(lambda: player.scene().now_s == player.scene().span_s[1] and not player.scene().remark)
        yield player


def shown(player):
    scene = player.scene()
    excluded = [axis.name for axis in scene.history[-1].vectors[0].axes if axis.state == "excluded"]
    return scene.events[-1].kind, excluded


def test_pausing_at_an_event_shows_what_came_of_it(player):
    player.pause_at(next(event for event in player.scene().events if event.kind == "excluded"))
    assert player.scene().paused
    assert shown(player) == ("excluded", ["imu2_gyr_y"])


def test_jumps_stop_at_each_of_two_close_events(player):
    player.set_paused(True)
    player.seek(3)
    stops = []
    for direction in (+1, +1, -1, -1):
        player.jump_to_event(direction)
        stops.append(shown(player))
    out = ["imu2_gyr_y"]
    assert stops == [("excluded", out), ("note", out), ("excluded", out), ("calibration_complete", [])]
