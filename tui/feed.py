"""The way to the source. Every call runs on a thread, so a slow disk never holds up a key."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import cast

from trunnion.acquisition.source import Player, Scene, Source, Traffic
from trunnion.readings.errors import TrunnionError

POLL_S = 0.2
TRAFFIC_ROWS = 250
_PATIENCE_S = 1.0


def explained(error: BaseException) -> str:
    return str(error) if isinstance(error, TrunnionError) else f"{type(error).__name__}: {error}"


class Feed:
    def __init__(self, source: Source, on_failure: Callable[[str], None]) -> None:
        self.source = source
        self._on_failure = on_failure
        self.player = cast(Player, source) if source.mode == "replay" else None
        self.scene: Scene | None = None
        self.traffic: Sequence[Traffic] = ()
        self.wants_traffic = False
        self.traffic_of: str | None = None
        self.problem = ""
        """Why the scene is not up to date."""
        self._updated_s = time.monotonic()
        self._wake = asyncio.Event()
        self._reads = ThreadPoolExecutor(1, "scene")
        # One thread, so that commands arrive in the order of their keys.
        self._commands = ThreadPoolExecutor(1, "command")

    async def poll(self, on_change: Callable[[], None]) -> None:
        while True:
            self._wake.clear()
            reading = asyncio.wrap_future(self._reads.submit(self._read))
            while not (await asyncio.wait([reading], timeout=_PATIENCE_S))[0]:
                self._fall_behind("waiting for the log")
                on_change()
            if error := reading.exception():
                # Whatever the failure, the UI stays up: leaving it could end a recording.
                self._fall_behind(explained(error))
            else:
                self.scene, self.traffic = reading.result()
                self.problem, self._updated_s = "", time.monotonic()
            on_change()
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_S):
                    await self._wake.wait()

    def hurry(self) -> None:
        """Read again without waiting for the next turn."""
        self._wake.set()

    def command(self, call: Callable[[], None]) -> None:
        def finished(result: asyncio.Future[None]) -> None:
            if not result.cancelled() and (error := result.exception()):
                self._on_failure(explained(error))
            self.hurry()

        asyncio.wrap_future(self._commands.submit(call)).add_done_callback(finished)

    def close(self) -> None:
        """Deliver the commands still waiting, and leave the source free to be closed."""
        self._commands.shutdown()
        self._reads.shutdown(cancel_futures=True)

    def _read(self) -> tuple[Scene, Sequence[Traffic]]:
        scene = self.source.scene()
        return scene, self.source.traffic(TRAFFIC_ROWS, self.traffic_of) if self.wants_traffic else ()

    def _fall_behind(self, problem: str) -> None:
        """Let a live scene age, so that its values go stale instead of standing still."""
        now_s = time.monotonic()
        if self.scene is not None and self.player is None:
            self.scene = replace(self.scene, now_s=self.scene.now_s + now_s - self._updated_s)
        self.problem, self._updated_s = problem, now_s
