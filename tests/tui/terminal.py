"""Driving the app by keys, and reading its screen as a user would."""

import asyncio
import functools
import re
import time
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key

from tests.acquisition.live import PATIENCE_S
from trunnion.tui.app import TrunnionApp

SMALL, LARGE = (80, 24), (160, 50)


def in_event_loop(test):
    @functools.wraps(test)
    def run(*arguments, **options):
        asyncio.run(test(*arguments, **options))

    return run


class Terminal:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def press(self, *keys):
        """Keys in one burst, as over a slow link."""
        for key in keys:
            character = key if len(key) == 1 else {"space": " "}.get(key)
            self.app.post_message(events.Key(_character_to_key(key) if len(key) == 1 else key, character))
        await self.pilot.pause(0.001)

    async def paste(self, text):
        self.app.post_message(events.Paste(text))
        await self.pilot.pause(0.001)

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (found := condition()):
            assert self.app.is_running and time.monotonic() < deadline, self.text
            await asyncio.sleep(0.03)
        return found

    async def sees(self, *patterns):
        """Wait until the screen matches all of the patterns at once, and give the last match."""

        def matches():
            text = self.text
            found = [re.search(pattern, text) for pattern in patterns]
            return all(found) and found[-1]

        return await self.until(matches)

    async def loses(self, pattern):
        await self.until(lambda: not re.search(pattern, self.text))


@asynccontextmanager
async def terminal(source, size=SMALL, network=None):
    async with TrunnionApp(source, network).run_test(size=size, notifications=True) as pilot:
        yield Terminal(pilot)
