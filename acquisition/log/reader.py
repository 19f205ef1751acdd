"""Reading a whole log, its parts as one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from trunnion.acquisition.log.files import existing_parts, holds_rows, size_bytes, split_part, wal_path
from trunnion.acquisition.log.part import Part
from trunnion.acquisition.log.rows import Kind, Row
from trunnion.readings.errors import InputError
from trunnion.readings.verification import Damage

_UNREADABLE = "missing, unreadable or failing the checksum"
_TAIL_ROWS = 64


@dataclass(frozen=True)
class _OpenPart:
    part: Part
    header: Row
    """A spare copy of the set-up in force, under the id and time of the part's first record."""


class LogReader:
    """The parts from the one named on. It follows a live log, as parts are added too."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._parts: list[_OpenPart] = []
        self._unusable: dict[Path, Damage] = {}
        if not existing_parts(path):
            raise InputError("no such log", "Check the name.", path=path)
        self.refresh()
        if not self._parts:
            cause = next(iter(self._unusable.values())).cause
            raise InputError(cause, "Name a log written by `trunnion run`, or a copy of this one.", path=path)

    def refresh(self) -> None:
        """Take in the parts begun since the last look."""
        known = {*self.files, *self._unusable}
        for path in existing_parts(self.path):
            if path not in known:
                self._add(Part(path))

    def _add(self, part: Part) -> None:
        problem = part.format_problem()
        headers = [] if problem else part.select("header") or self._first_setup(part)
        if headers and (not self._parts or headers[0].fields["started"] == self.setup.fields["started"]):
            self._parts = [*self._parts, _OpenPart(part, headers[0])]
            return
        cause = problem or ("it belongs to another recording" if headers else "its set-up is unreadable")
        self._unusable[part.path] = Damage(part.path.name, "", None, None, 0.0, cause)

    @staticmethod
    def _first_setup(part: Part) -> list[Row]:
        """Stands in for a damaged header."""
        first = next(filter(None, part.scan("records")), None)
        return [first] if first and first.kind == Kind.SETUP else []

    @property
    def parts(self) -> list[Part]:
        return [entry.part for entry in self._parts]

    @property
    def files(self) -> list[Path]:
        return [entry.part.path for entry in self._parts]

    @property
    def setup(self) -> Row:
        return self._parts[0].header

    @property
    def setups(self) -> list[Row]:
        """One for each session."""
        return list({entry.header.payload: entry.header for entry in self._parts}.values())

    @property
    def stored_files(self) -> list[Path]:
        """The parts, and the WAL of any that was not closed."""
        return [*self.files, *filter(holds_rows, map(wal_path, self.files))]

    @cached_property
    def started(self) -> datetime:
        return datetime.fromisoformat(self.setup.fields["started"])

    def size_bytes(self) -> int:
        return sum(map(size_bytes, self.files))

    def last_record(self) -> Row:
        for entry in reversed(self._parts):
            if rows := entry.part.select("records", f"ORDER BY id DESC LIMIT {_TAIL_ROWS}"):
                return rows[0]
            last = None
            for row in entry.part.scan("records", entry.header.id - 1):
                last = row or last
            if last is not None:
                return last
        return self.setup

    def span_s(self) -> tuple[float, float]:
        return self.setup.time_s, self.last_record().time_s

    def span_within(self, wanted_s: tuple[float, float]) -> tuple[float, float]:
        """The part of a stretch of time that the log covers. Refuses one that it does not touch."""
        first_s, last_s = self.span_s()
        if wanted_s[0] > last_s or wanted_s[1] < first_s:
            cure = f"It runs from {first_s:.1f} to {last_s:.1f} s."
            raise InputError("the log has nothing in that stretch of time", cure, path=self.path)
        return max(first_s, wanted_s[0]), min(last_s, wanted_s[1])

    def records(self, after: int = 0) -> Iterator[Row | Damage]:
        """The recording past id `after`, a set-up first, with a Damage wherever rows are lacking."""
        if not after:
            yield from self._unusable.values()
            if self._lacks_beginning():
                yield Damage(
                    self.path.name, "records", 1, self.setup.id - 1, 0.0, "in a part that is not there"
                )
        expected, time_s, setup = max(self.setup.id, after + 1), self.setup.time_s, b""
        for entry in self._parts:
            name, troubled, ended = entry.part.path.name, False, False
            for row in entry.part.scan("records", max(expected, entry.header.id) - 1):
                troubled = row is None
                if row is None:
                    continue
                ended = row.kind == Kind.END
                if row.kind != Kind.SETUP and entry.header.payload != setup:
                    yield entry.header
                if row.id != expected:
                    yield Damage(name, "records", expected, row.id - 1, time_s, _UNREADABLE)
                expected, time_s, setup = row.id + 1, row.time_s, entry.header.payload
                yield row
            if troubled and not ended and entry is self._parts[-1]:
                yield Damage(name, "records", expected, None, time_s, _UNREADABLE)
        if not setup:
            yield self.setup

    def _lacks_beginning(self) -> bool:
        """Whether the log was named as a whole, and its first parts have gone."""
        return split_part(self.path)[1] == 1 and self.setup.id > 1

    def parts_until(self, time_s: float) -> list[tuple[float, Part]]:
        """The parts that had begun by then, each after the time it began, the latest first."""
        return [(each.header.time_s, each.part) for each in self._parts[::-1] if each.header.time_s <= time_s]

    def id_before(self, time_s: float) -> int:
        """An id from which `records` gives all from that time on, and little before it."""
        begun = self.parts_until(time_s - 1e-6)
        return _last_id_by(begun[0][1], time_s - 1e-6) if begun else 0

    def traffic(self, until_s: float, limit: int, source: str | None = None) -> list[Row]:
        """The last `rx` and `tx` rows up to a time, looking back only so far that it stays quick."""
        rows: list[Row] = []
        for _, part in self.parts_until(until_s)[:2]:
            last = _last_id_by(part, until_s)
            clause = (
                "WHERE id BETWEEN ? AND ? AND kind IN ('rx', 'tx') AND source = coalesce(?, source)"
                " ORDER BY id DESC LIMIT ?"
            )
            rows += part.select("records", clause, (last - 20_000, last, source, limit - len(rows)))
        return rows[::-1]


def _last_id_by(part: Part, time_s: float) -> int:
    """Bisect on the id, since time never steps back."""
    low, high = 0, 1 << 40
    while high - low > 1:
        middle = (low + high) // 2
        rows = part.select("records", "WHERE id >= ? ORDER BY id LIMIT 2", (middle,))
        low, high = (middle, high) if rows and rows[0].time_s <= time_s else (low, middle)
    return low
