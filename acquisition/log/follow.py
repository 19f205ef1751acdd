"""The bytes on the instruments' lines, from a stretch of a log or as they are recorded."""

import time
from collections.abc import Iterator

from trunnion.acquisition.log.files import is_being_written
from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Kind, Row
from trunnion.readings.verification import Damage

_FOLLOW_INTERVAL_S = 0.1


def traffic_rows(log: LogReader, span_s: tuple[float, float], *, follow: bool) -> Iterator[Row | Damage]:
    """`rx` and `tx` rows. Following begins now, unless the stretch has a beginning of its own."""
    if not follow:
        log.span_within(span_s)
    last_id = log.last_record().id if follow and not span_s[0] else log.id_before(span_s[0])
    told: Damage | None = None
    while True:
        more_to_come = follow and is_being_written(log.path)
        log.refresh()
        for row in log.records(last_id):
            if isinstance(row, Damage):
                if row != told:
                    yield (told := row)
            elif row.time_s > span_s[1]:
                return
            else:
                last_id = max(last_id, row.id)
                if row.kind in (Kind.RX, Kind.TX) and row.payload and row.time_s >= span_s[0]:
                    yield row
        if not more_to_come:
            return
        time.sleep(_FOLLOW_INTERVAL_S)
