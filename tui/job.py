"""Long work that the user can overtake, or walk away from."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

Result = TypeVar("Result")


class _AbandonedError(Exception):
    """Raised inside the work, at its next report of progress."""


class Job(Generic[Result]):
    """Runs on a daemon thread: Textual's thread workers would hold up quitting until the work ended."""

    def __init__(self, work: Callable[[Callable[[float], None]], Result]) -> None:
        self.share = 0.0
        self._work = work
        self._abandoned = False

    async def result(self) -> Result:
        """Cancelling this abandons the work."""
        future: Future[Result] = Future()
        future.set_running_or_notify_cancel()
        threading.Thread(target=self._run, args=(future,), name="job", daemon=True).start()
        try:
            return await asyncio.wrap_future(future)
        finally:
            self._abandoned = True

    def _run(self, future: Future[Result]) -> None:
        try:
            future.set_result(self._work(self._report))
        except Exception as error:  # noqa: BLE001 - handed to whoever awaits the result
            future.set_exception(error)

    def _report(self, share: float) -> None:
        if self._abandoned:
            raise _AbandonedError
        self.share = share
