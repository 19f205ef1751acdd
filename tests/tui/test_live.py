"""The UI on the real service, with simulators on real ports and a real log."""

import re
import time
from contextlib import ExitStack, contextmanager

from tests.acquisition.live import instrument_table, running
from tests.tui.terminal import LARGE, in_event_loop, terminal
from trunnion.acquisition.player import LogPlayer
from trunnion.readings.angles import format_dms
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.imu_faults import Fault
from trunnion.simulators.imu_model import ImuModel
from trunnion.simulators.motion import Motion, skewed_mountings
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.theodolite import Collimator, Theodolite, Truth
from trunnion.simulators.xsens import XsensSimulator

COLLIMATORS = (Collimator("A", 0.0), Collimator("B", 70.0))
TRUTH = Truth(collimation=4.0, circle={2: (3.0, -2.0)}, pointing_noise=0.1)

SIGHT = r"\b([AB]) in face (II?)(, and| reads)".replace(" ", r"[\s│]+")


def plan(keys):
    return f"""
    [calibration]
    collimators = [{{name = "A", direction_deg = 0}}, {{name = "B", direction_deg = 70}}]
    max_order = 2
    {keys}
    """


async def obey(screen, theodolite, done, wrong_face=False):
    """Do what the screen says, knowing nothing else of the plan."""
    wanted = await screen.sees(rf" {done} of \d+ pointings", "● ready", SIGHT)
    if opening := re.search(r"Set \d+, setting ([\d.]+)°:", screen.text):
        theodolite.turn_base(float(opening[1]))
    face = len(wanted[2])
    theodolite.point_at(wanted[1], 3 - face if wrong_face else face)


@in_event_loop
async def test_a_whole_calibration(tmp_path):
    theodolite = Theodolite(TRUTH, COLLIMATORS, seed=1)
    with SimulatedPort(SimulatedGeoCom(theodolite)) as port:
        bench = instrument_table("ts", "geocom", port.url) + plan("instrument = 'ts'\nsettings = 5")
        with running(bench, tmp_path / "lab.tlog") as service:
            async with terminal(service.source) as screen:
                await screen.sees("ts +geocom +● up")
                await screen.press("3")
                await screen.sees("No curve yet", "space Measure")
                for done in range(20):
                    if done == 2:
                        await obey(screen, theodolite, done, wrong_face=True)
                        await screen.press("space")
                        await screen.sees("▲ doubtful", "In doubt:", "r Retake", " 2 of 20")
                        await screen.press("r")
                    await obey(screen, theodolite, done)
                    await screen.press("space")
                    if done == 5:
                        await screen.sees(" 6 of 20")
                        await screen.press("u")
                        await screen.sees("taken back")
                        await obey(screen, theodolite, done)
                        await screen.press("space")
                await screen.sees(
                    "✓ done", "20 of 20 pointings", r"-?\d┤.*[⠁-⣿]", "0° +90° +180° +270° +360°"
                )
                await screen.press("c")
                await screen.sees("Residuals", "•")
                await screen.pilot.resize_terminal(*LARGE)
                for term, truth in (("order 2 cos", 3.0), ("order 2 sin", -2.0), ("collimation", 4.0)):
                    shown = await screen.sees(rf"{term} +([-+]\d\.\d\d) +0\.\d\d")
                    assert abs(float(shown[1]) - truth) < 0.2


@in_event_loop
async def test_typed_readings_are_checked(tmp_path):
    theodolite = Theodolite(TRUTH, COLLIMATORS, seed=1)
    with running(plan("mode = 'typed'\nsettings = 1"), tmp_path / "lab.tlog") as service:
        async with terminal(service.source) as screen:
            await screen.press("3")
            await screen.sees("enter Type reading")
            await screen.press("enter")
            await screen.sees("Type Hz as 90-01-15.0")
            await screen.press(*"0-74-00", "enter")
            await screen.sees("0-74-00 has 74 minutes", " 0 of 4")
            for done in range(4):
                await obey(screen, theodolite, done)
                await screen.press(*format_dms(theodolite.read().hz_rad), "enter")
            await screen.sees("✓ done", "4 of 4 pointings", "q Quit")


@contextmanager
def head_bench():
    """Two skewed IMUs. Gives the bench file, and a function that breaks one gyro."""
    motion, origin_s = Motion(1), time.monotonic()
    # A busy machine must not pass for a silent instrument.
    text, models = "[head.thresholds]\nsilent_s = 10\nlearn_s = 1.5\n", []
    with ExitStack() as ports:
        for number, mounting in enumerate(skewed_mountings(2), 1):
            models.append(ImuModel(number, motion=motion, mounting=mounting))
            port = ports.enter_context(SimulatedPort(XsensSimulator(models[-1]), origin_s=origin_s))
            text += instrument_table(f"imu{number}", "xsens", port.url, "silence_s = 30")
            text += f"[[head.triads]]\ninstrument = 'imu{number}'\nchannel = 'gyr'\n"
            text += f"directions = {mounting.tolist()}\n"

        def break_gyro():
            with port.locked():
                models[-1].add_fault(Fault("step", "gyr_y", port.now_s, 0.5))

        yield text, break_gyro


@in_event_loop
async def test_a_fault_is_excluded_and_restored_then_found_again_in_the_replay(tmp_path):
    log = tmp_path / "head.tlog"
    with head_bench() as (bench, break_gyro), running(bench, log) as service:
        async with terminal(service.source) as screen:
            await watch_the_fault(screen, break_gyro)
        excluded_s = service.wait_event("excluded").time
    with LogPlayer(log) as player:
        async with terminal(player) as screen:
            await find_it_again(screen, excluded_s)


async def watch_the_fault(screen, break_gyro):
    await screen.sees("imu2 .*● up", "● healthy · 3 spare", r"MB · [\d.]+ .B free")
    await screen.press("2")
    await screen.sees("6 of 6 in use", "No alarms")
    await screen.until(lambda: screen.app.dashboard.view.scene.now_s > 4)
    break_gyro()
    await screen.sees(
        "▲ 1 ALARM .*excluded imu2_gyr_y", "imu2_gyr_y +✗ excluded .*▶", "5 of 6", "2 spare axes"
    )
    await screen.press("a")
    await screen.sees("No alarms")

    await screen.press("x")
    await screen.sees("› imu1_gyr_x +■ held out", "4 of 6", "1, no isolation", "r Restore")
    await screen.press("r")
    await screen.sees("› imu1_gyr_x +● ok", "5 of 6")

    await screen.press("n", *"quite a draught", "enter", "5")
    await screen.sees("note +quite a draught", "restored .*imu1_gyr_x", "▲ excluded .*imu2_gyr_y")
    await screen.press("6", "i")
    await screen.sees("Traffic of imu1", "imu1 +← rx .* fa ff 36")


async def find_it_again(screen, excluded_s):
    await screen.sees("REPLAY", "▶ play 1×", "┼")
    await screen.press("space", "plus", "2", "g", *"3.5", "enter")
    await screen.sees("‖ paused 2×", "0:03 / ", "6 of 6 in use")
    assert "ALARM" not in screen.text

    await screen.press("]")
    await screen.sees("imu2_gyr_y +✗ excluded", "5 of 6 in use")
    assert 0 <= screen.app.dashboard.view.scene.now_s - excluded_s < 3
    assert not re.search("Exclude|Acknowledge|Note", screen.text)
    await screen.pilot.click("#timeline", (screen.text.splitlines()[-3].index("┿"), 0))
    await screen.sees("0:00 / ")
    await screen.loses("excluded")

    await screen.press("g", *"99999", "enter")
    await screen.sees("99999 is outside the log")
    screen.app.clear_notifications()
    await screen.press(*">" * 21, "5")
    await screen.sees("note +quite a draught", r"(\d:\d\d) / \1")
    await screen.press("!", "end", "enter", "2")
    await screen.until(lambda: 0 <= screen.app.dashboard.view.scene.now_s - excluded_s < 1)
    await screen.sees("imu2_gyr_y +✗ excluded", "5 of 6 in use")
