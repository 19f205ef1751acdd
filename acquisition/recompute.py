"""Replaying a log into a scratch file of views, for a player to move about in."""

import multiprocessing
import os
import signal
import sys
import time
from pathlib import Path

from trunnion.acquisition.engine import Engine
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Kind, Row, Table
from trunnion.acquisition.log.store import Store
from trunnion.acquisition.replay import moments
from trunnion.acquisition.setup import Overrides
from trunnion.acquisition.views import ViewPublisher

# Every status of a four-hour log; a longer one is thinned to keep the scratch file near 100 MB.
_MOST_STATUSES = 60_000
_COMMIT_INTERVAL_S = 0.1


def recompute(path: Path, scratch: Path, overrides: Overrides) -> None:
    """The body of a process of its own, which yields to the screen and ends with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(5)
    parent = multiprocessing.parent_process()
    log, engine = LogReader(path), Engine(overrides)
    first_s, last_s = log.span_s()
    store = Store(scratch, log.setup, durable=False)
    rows: list[tuple[Table, Row]] = []
    views = ViewPublisher(lambda table, row: rows.append((table, row)), (last_s - first_s) / _MOST_STATUSES)
    committed_s = 0.0
    for moment in moments(log, engine):
        views.events(moment.events, engine.time_s)
        views.calibration(engine)
        last = moment.kind == Kind.END
        if last or (moment.kind in (Kind.SETUP, Kind.TICK, Kind.ACTION) and views.status_due(engine.time_s)):
            views.status(engine.status(), last=last)
            if last or time.monotonic() - committed_s > _COMMIT_INTERVAL_S:
                store.write(rows)
                rows.clear()
                committed_s = time.monotonic()
                if parent is not None and not parent.is_alive():
                    break
    store.close()
