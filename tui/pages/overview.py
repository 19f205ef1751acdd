"""The whole bench at a glance: instruments, the log, health and alarms."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal

from trunnion.readings.events import Event
from trunnion.readings.status import InstrumentStatus
from trunnion.reports.document import number
from trunnion.tui import wording
from trunnion.tui.charts import Track, curve_chart
from trunnion.tui.drawing.gauges import progress
from trunnion.tui.drawing.spans import Line, Span, Tone, fields, in_columns, joined, wrap
from trunnion.tui.pages.calibration import CURVE_TITLE, PHASES
from trunnion.tui.pages.events import event_columns
from trunnion.tui.pages.page import Desk, Page
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.table import Column, Table

_LOW_DISK_BYTES = 10**9


class OverviewPage(Page):
    TITLE = "Overview"
    table: Table[InstrumentStatus]
    BINDINGS: ClassVar[list[BindingType]] = [
        key("z", "zoom", "Details", "Give the chosen instrument's details the whole page, or shrink them")
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.table = Table("instruments", desk.redraw, lambda each: each.name)
        self._details, self._bench = Panel("details"), Panel("bench")
        self._vector, self._curve = Panel("small-vector"), Panel("small-curve")
        self._alarms, self._recent = Table[Event]("alarms", classes="box alarmed"), Table[Event]("recent")

    def compose(self) -> ComposeResult:
        yield self.table
        yield Horizontal(self._details, self._bench, id="facts")
        yield Horizontal(self._vector, self._curve, id="glance", classes="extra")
        yield Horizontal(self._alarms, self._recent, id="news")

    def show(self, view: View) -> None:
        status, stale_s = view.status, view.status_stale_s
        self.table.set_rows(1 + min(max(len(status.instruments), 1), self.app.size.height // 5))
        self.table.fill(status.instruments, _columns(view), "No data yet.")
        self.table.present("Instruments", stale_s=stale_s)
        chosen = self.table.selected
        title = f"{chosen.name} · {chosen.protocol} · {chosen.port}" if chosen else "Instrument"
        self._details.show(
            lambda *size: _details(view, chosen, *size) if chosen else [], title, stale_s=stale_s
        )
        self._bench.show(lambda *size: _bench(view, *size) if self.desk.feed.scene else [], "Bench")
        self._alarms.fill(status.alarms[::-1], event_columns(view))
        self._alarms.present(f"Alarms · {status.alarm_count:,} not acknowledged")
        self._recent.fill(view.scene.events[:-50:-1], event_columns(view), "None yet.")
        self._recent.present("Latest events")
        self._alarms.display = status.alarm_count > 0
        self._recent.display = self.desk.roomy or not status.alarm_count
        if self.desk.roomy:
            self._show_charts(view)

    def _show_charts(self, view: View) -> None:
        vectors, calibration = view.status.vectors, view.scene.calibration
        self._vector.display, self._curve.display = bool(vectors), calibration is not None
        self.set_class(not vectors and calibration is None, "chartless")
        if vectors:
            first = vectors[0]
            chart = Track(view, first.name).vector_chart()
            self._vector.show(chart, f"{first.name} ({first.unit})", stale_s=view.stale_s(first.time_s))
        if calibration is not None:
            self._curve.show(curve_chart(view, calibration), CURVE_TITLE)


def _columns(view: View) -> list[Column[InstrumentStatus]]:
    return [
        Column("Name", lambda each: Span(each.name, Tone.STRONG), least=10),
        Column("Protocol", lambda each: each.protocol, least=9, spare=2),
        Column("Port", lambda each: Span(each.port, Tone.MUTED), least=14, spare=4),
        Column("Link", lambda each: wording.LINKS[each.link]),
        Column("Rate Hz", lambda each: "" if each.rate_hz is None else number(each.rate_hz, ".1f"), "right"),
        Column("Samples", lambda each: f"{each.samples:,}", "right", spare=3),
        Column("Lost", lambda each: _tally(each.lost), "right"),
        Column("Bad bytes", lambda each: _tally(each.rejected_bytes), "right", spare=1),
        Column("Last reading", lambda each: _last_reading(view, each), least=30),
    ]


def _tally(count: int) -> Line:
    """A count that should be zero."""
    return [Span(f"{count:,}", Tone.WARN if count else Tone.MUTED)]


def _values(view: View, instrument: InstrumentStatus) -> list[tuple[str, str]]:
    values = [
        (name, f"{wording.figure(value, 5, '+')} {unit}") for name, value, unit in instrument.last_values
    ]
    if (reading := instrument.last_angles) is not None:
        values.append(("Hz", view.angle(reading.hz_rad)))
        if reading.v_rad is not None:
            values.append(("V", view.angle(reading.v_rad)))
        if reading.slope_m is not None:
            values.append(("Slope", f"{number(reading.slope_m, '.4f')} m"))
    return values


def _last_reading(view: View, instrument: InstrumentStatus) -> Line:
    stale_s = view.stale_s(instrument.last_reading_s)
    tone = Tone.PLAIN if stale_s is None else Tone.STALE
    parts = [[Span(f"{name} ", Tone.MUTED), Span(text, tone)] for name, text in _values(view, instrument)[:6]]
    if parts and stale_s is not None:
        parts.insert(0, [Span(f"{wording.age(stale_s)} ago:", Tone.STALE)])
    return joined(parts) or [Span("none yet", Tone.MUTED)]


def _details(view: View, instrument: InstrumentStatus, width: int, height: int) -> list[Line]:
    warning = instrument.last_angles.warning if instrument.last_angles else ""
    lines = [
        line for text in (instrument.problem, warning) if text for line in wrap(f"▲ {text}", width, Tone.WARN)
    ]
    stale_s = view.stale_s(instrument.last_reading_s)
    items = [] if stale_s is None else [("Read", [Span(f"{wording.age(stale_s)} ago", Tone.STALE)])]
    tone = Tone.PLAIN if stale_s is None else Tone.STALE
    items += [(name, [Span(text, tone)]) for name, text in _values(view, instrument)]
    items += [
        ("Samples", [Span(f"{instrument.samples:,}")]),
        ("Bad bytes", _tally(instrument.rejected_bytes)),
    ]
    items += [(name, [Span(text)]) for name, text in instrument.facts.items()]
    return lines + in_columns(fields(items), width, height - len(lines))


def _bench(view: View, width: int, height: int) -> list[Line]:
    scene, items = view.scene, []
    for vector in view.status.vectors:
        stale_s = view.stale_s(vector.time_s)
        state = (
            wording.health(vector) if stale_s is None else Span(f"▲ stale {wording.age(stale_s)}", Tone.WARN)
        )
        items.append((vector.name, [state, Span(f" · {vector.redundancy} spare", Tone.MUTED)]))
    if (calibration := scene.calibration) is not None:
        done = calibration.accepted + calibration.skipped
        bar = [*progress(done / max(calibration.planned, 1), width - 42), Span(" ")] if width > 50 else []
        items.append(
            ("Calibration", [*bar, Span(f"{done}/{calibration.planned} "), PHASES[calibration.phase]])
        )
    free = Span(f"{wording.byte_size(scene.free_bytes)} free")
    if scene.recording and scene.free_bytes < _LOW_DISK_BYTES:
        free = Span(f"▲ {free.text}", Tone.WARN)
    start = view.moment(scene.span_s[0])
    items += [
        ("Disk", [Span(f"{wording.byte_size(scene.log_bytes)} · "), free]),
        ("Log", [Span(scene.log.name)]),
        ("Started", [Span(f"{start:%Y-%m-%d %H:%M %Z}" if start else "n/a")]),
        ("Length", [Span(wording.duration(scene.span_s[1] - scene.span_s[0]))]),
    ]
    # The last three give way to the health and the disk.
    return fields(items[: max(height, len(items) - 3)])
