"""NaN, infinity, no data, 96 axes, hostile names and resizes, on every page."""

import math
import random
import re

import pytest

from tests.tui.scenes import EMPTY, Still, scene
from tests.tui.terminal import LARGE, SMALL, in_event_loop, terminal

PAGES = {"1": "Overview", "2": "Head", "3": "Calibration", "4": "Network", "5": "Events", "6": "Traffic"}
AWKWARD = (math.nan, math.inf, -math.inf, 1e308, -1e308, 5e-324, 0.0)
HOSTILE = "[bold]\x1b[2J<script>"
SPELT_OUT = re.escape(r"[bold]\x1b[2J<script>")


# A panel that each page always has.
LANDMARKS = {
    "Overview": "Instruments ─",
    "Head": r"Axes \(|─ Head ─",
    "Calibration": "─ Calibration ─|pointings",
    "Network": "Press o",
    "Events": "─ Events ─",
    "Traffic": "Traffic of",
}


async def tour(screen):
    """The text of each page."""
    texts = {}
    for key, title in PAGES.items():
        await screen.press(key)
        await screen.sees(rf"\[{key} {title}\]", LANDMARKS[title])
        texts[title] = screen.text
    return texts


@pytest.mark.parametrize("size", [SMALL, LARGE])
@in_event_loop
async def test_no_data_then_numbers_that_are_not_numbers(size):
    source = Still(EMPTY)
    async with terminal(source, size) as screen:
        await screen.sees("Waiting for data")
        texts = await tour(screen)
        assert all("No data yet" in texts[page] for page in ("Overview", "Head", "Calibration"))
        await screen.press("2", "x", "r", "v", "down", "3", "space", "u", "5", "enter", "6", "i", "end")

        source.now = scene(spoil=lambda value: math.nan)
        await screen.press("2")
        await screen.sees(r"x  n/a ± n/a", "No vector in the last half minute", r"g1 +● ok +n/a")

        chance = random.Random(1)
        source.now = scene(spoil=lambda value: chance.choice((value, *AWKWARD)), name="?")
        await screen.sees(r"\?rate")
        texts = await tour(screen)
        assert "inf" in texts["Head"]
        assert not any(re.search(r"\bnan\b", text) for text in texts.values())
    assert source.sent == []


@in_event_loop
async def test_the_last_of_96_axes_can_be_excluded_through_any_resize():
    source = Still(scene(axes=96))
    async with terminal(source) as screen:
        await screen.sees("imu1")
        await screen.press("2", "end")
        await screen.sees("› g96", "96 of 96", "95 of 96")
        for size in ((20, 5), (1, 1), (250, 70)):
            await screen.pilot.resize_terminal(*size)
            for key in "134562":
                await screen.press(key)
        await screen.sees("› g96", "Residual of g96")
        await screen.pilot.resize_terminal(*SMALL)
        await screen.loses("Residual of g96")
        await screen.sees("› g96")
        await screen.press("x")
        await screen.until(lambda: source.sent)
    assert [(action.verb, action.text) for action in source.sent] == [("exclude", "g96")]


@in_event_loop
async def test_markup_and_escape_sequences_stay_text():
    source = Still(scene(name=HOSTILE), data=HOSTILE.encode())
    async with terminal(source, LARGE) as screen:
        await screen.sees(SPELT_OUT)
        texts = await tour(screen)
        await screen.sees(rf"tx +\d+ +{SPELT_OUT}")
    for page, text in texts.items():
        assert "\x1b" not in text, page
    for page, places in {"Overview": 20, "Head": 12, "Calibration": 6, "Events": 6}.items():
        assert len(re.findall(SPELT_OUT, texts[page])) >= places, page
    assert re.search(rf"╭─ {SPELT_OUT}rate", texts["Head"])


def test_the_readme_picture_is_self_contained(examples):
    svg = (examples.parent / "docs" / "screenshot.svg").read_text("utf-8")
    assert "Instruments" in svg
    assert re.findall(r"\w+://[^\"]*|/tmp/|/dev/|@font-face", svg) == ["http://www.w3.org/2000/svg"]
