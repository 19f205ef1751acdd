"""What holds on every page: quitting, staleness, units, filters, help and failures."""

import threading

import pytest

from tests.tui.scenes import Still, scene
from tests.tui.terminal import in_event_loop, terminal
from trunnion.readings.errors import TrunnionError
from trunnion.readings.events import Action, Event


@in_event_loop
async def test_quitting_a_real_recording_asks_first():
    async with terminal(Still(scene(), "run")) as screen:
        await screen.sees("● REC", "imu1")
        for key in ("q", "ctrl+c"):
            await screen.press(key)
            await screen.sees(r"Stop the recording\?")
            await screen.press("enter", "space", "n")
            await screen.loses("Stop the recording")
        await screen.press("q")
        await screen.sees(r"Stop the recording\?")
        assert screen.app.return_code is None
        await screen.press("y")
        await screen.until(lambda: screen.app.return_code == 0)


@pytest.mark.parametrize(("mode", "recording"), [("demo", True), ("watch", True), ("run", False)])
@in_event_loop
async def test_otherwise_q_just_leaves(mode, recording):
    source = Still(scene(), mode)
    source.change(recording=recording)
    async with terminal(source) as screen:
        await screen.sees("imu1")
        await screen.press("q")
        await screen.until(lambda: screen.app.return_code == 0)
    assert source.sent == []


@in_event_loop
async def test_a_watcher_stops_the_service_from_the_palette():
    source = Still(scene(), "watch")
    async with terminal(source) as screen:
        await screen.sees("● WATCH", "imu1")
        await screen.press("ctrl+p")
        await screen.sees("Search for commands")
        await screen.press(*"stop the")
        await screen.sees("Ends the service")
        await screen.loses("Acknowledge all")
        await screen.press("enter")
        await screen.sees(r"Stop the recording\?")
        assert source.sent == []
        await screen.press("y")
        await screen.until(lambda: source.sent == [Action("stop")])


@in_event_loop
async def test_old_values_say_so_even_while_the_log_hangs_or_fails():
    source = Still(scene())
    async with terminal(source) as screen:
        await screen.sees("40 s ago: +Hz 90°00′00.0″")
        assert "STALE" not in screen.text
        source.change(now_s=132.0)
        await screen.sees("STALE: no news for 12 s", "STALE 12 s · Instruments", "▲ stale 12 s")
        await screen.press("2")
        await screen.sees("STALE 12 s · Axes")

        good, source.now = source.now, OSError("disk [red]gone")
        await screen.sees(r"OSError: disk \[red\]gone")
        source.now, released = good, threading.Event()
        source.scene = lambda: released.wait(60) and good
        await screen.sees("waiting for the log", r"STALE (1[3-9]|[2-9]\d) s · Axes")
        await screen.press("5")
        await screen.sees("door opened")
        released.set()


@in_event_loop
async def test_a_command_that_fails_or_is_refused_is_reported():
    def refuse(action):
        raise TrunnionError("no service [b]is there", "Start it.")

    source = Still(scene())
    async with terminal(source) as screen:
        await screen.sees("imu1")
        source.send = refuse
        await screen.press("a")
        await screen.sees(r"no service \[b\]is there", r"Start it\.")
        source.change(events=(*source.now.events, Event(120.0, "refused", cause="cannot exclude: too few")))
        await screen.sees("cannot exclude: too few")


@in_event_loop
async def test_units_help_and_filters():
    async with terminal(Still(scene())) as screen:
        await screen.sees("imu1")
        await screen.press("down")
        for shown in ("90.000000°", "100.00000 gon", "1600.0000 mil", "90°00′00.0″"):
            await screen.press("d")
            await screen.sees(f"Hz +{shown}")

        await screen.press("5", "/", *"03:10 door", "enter")
        await screen.sees("filter: 03:10 door", "› 03:10:50 +note")
        await screen.loses("connected")
        await screen.press("escape", "!")
        await screen.sees("─ Alarms ─", r"size +0\.1")
        assert "door opened" not in screen.text

        await screen.pilot.click(offset=(screen.text.index("Traffic"), 0))
        await screen.sees(r"→ tx +13 +%R1Q,2003:1\\r\\n", "← rx +203 +fa ff 36")
        await screen.press("h")
        await screen.sees("→ tx +13 +25 52 31")
        await screen.press("/", *"FAFF36", "enter")
        await screen.loses("→ tx")
        await screen.sees("filter: FAFF36", "imu1 · 203 bytes")
        await screen.press("escape", "i", "i")
        await screen.sees("Traffic of ts", "→ tx")
        assert "← rx" not in screen.text

        await screen.press("?")
        await screen.sees("Hold the list still", "Search all commands")


@in_event_loop
async def test_a_scene_that_comes_while_the_ui_closes_is_not_drawn():
    async with terminal(Still(scene())) as screen:
        await screen.press("3")
        await screen.sees(r"\[3 Calibration\]", "Circle error")
        screen.app.exit()
        await screen.until(lambda: not screen.app.is_running)
        await screen.app.dashboard.page.remove_children()
        screen.app.dashboard.redraw()
    assert screen.app.return_code == 0
