"""A redundant head: its vector over time, and each axis against its limit."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical

from trunnion.readings.events import Action
from trunnion.readings.status import AxisStatus, VectorStatus
from trunnion.readings.text import counted
from trunnion.tui import wording
from trunnion.tui.charts import COMPONENTS, Track
from trunnion.tui.drawing.gauges import against_limit
from trunnion.tui.drawing.spans import Line, Span, Tone, fields, wrap
from trunnion.tui.pages.page import Desk, Page
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.table import Column, Table

_OUT = ("excluded", "manual")
_NO_HEAD = "No head is being monitored. A [head] table in the bench file names its axes."


class HeadPage(Page):
    TITLE = "Head"
    table: Table[AxisStatus]
    BINDINGS: ClassVar[list[BindingType]] = [
        key("x", "exclude", "Exclude", "Hold the chosen axis out of the vector"),
        key("r", "restore", "Restore", "Take the chosen axis back into the vector"),
        key("v", "next_vector", "Next vector", "Show the head's next vector"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._turn = 0
        self._summary, self._together = Panel("summary"), Panel("together", "box compact")
        self._components = [Panel(f"component-{label}") for label, _ in COMPONENTS]
        self._sigma, self._residual = Panel("sigma", "box extra"), Panel("residual", "box extra")
        self.table = Table("axes", desk.redraw, lambda axis: axis.name)
        self._why = Panel("why", classes="")

    def compose(self) -> ComposeResult:
        with Horizontal(id="traces"):
            yield Vertical(self._summary, self._sigma, self._residual, id="quality")
            yield self._together
            yield Vertical(*self._components, id="components", classes="extra")
        yield self.table
        yield self._why

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "next_vector":
            return len(self.desk.view.status.vectors) > 1
        if action not in ("exclude", "restore"):
            return True
        axis = self.table.selected
        if not self.desk.in_control or axis is None:
            return False
        return axis.state in _OUT if action == "restore" else axis.state != "manual"

    def action_exclude(self) -> None:
        if axis := self.table.selected:
            self.desk.send(Action("exclude", axis.name))

    def action_restore(self) -> None:
        if axis := self.table.selected:
            self.desk.send(Action("restore", axis.name))

    def action_next_vector(self) -> None:
        self._turn += 1
        self.table.restart()
        self.desk.redraw()

    def show(self, view: View) -> None:
        vectors = view.status.vectors
        self.set_class(not vectors, "vacant")
        if not vectors:
            self.table.set_rows(3)
            self.table.fill((), (), _NO_HEAD if view.scene.history else "No data yet.")
            self.table.present("Head")
            return
        place = self._turn % len(vectors)
        vector = vectors[place]
        stale_s = view.stale_s(view.status.time_s if vector.time_s is None else vector.time_s)
        others = " · ".join(
            f"{each.name} {wording.health(each).text}" for each in vectors if each is not vector
        )
        self._summary.show(
            lambda width, height: _summary(vector, width), f"{vector.name} ({vector.unit})", others, stale_s
        )
        self.table.set_rows(1 + min(max(len(vector.axes), 1), max(self.app.size.height // 3 - 2, 1)))
        self.table.fill(vector.axes, _columns(10 if self.desk.roomy else 5))
        self.table.present(f"Axes ({vector.unit})", stale_s=stale_s)
        axis = self.table.selected
        self._why.show(lambda width, height: _why(axis, vector.unit, width) if axis else [])
        self._show_charts(Track(view, vector.name), vector.unit, stale_s)

    def _show_charts(self, track: Track, unit: str, stale_s: float | None) -> None:
        if not self.desk.roomy:
            self._together.show(track.vector_chart(), f"x, y, z ± 2σ ({unit})", stale_s=stale_s)
            return
        for index, panel in enumerate(self._components):
            panel.show(track.vector_chart([index]), f"{COMPONENTS[index][0]} ± 2σ ({unit})", stale_s=stale_s)
        self._sigma.show(track.sigma_chart(), f"Standard deviation σ ({unit})", stale_s=stale_s)
        name = self.table.selected.name if self.table.selected else ""
        title = f"Residual of {name} within its limit ({unit})"
        self._residual.show(track.residual_chart(self.table.cursor), title, stale_s=stale_s)


def _summary(vector: VectorStatus, width: int) -> list[Line]:
    in_use = sum(axis.state not in _OUT for axis in vector.axes)
    lines = [[wording.health(vector), Span(f"  {in_use} of {len(vector.axes)} in use", Tone.MUTED)]]
    if vector.vector is None:
        lines += wrap("There is no vector without data from three independent axes.", width, Tone.MUTED)
    else:
        for (label, tone), value, sigma in zip(
            COMPONENTS, vector.vector, vector.sigma or (None,) * 3, strict=True
        ):
            lines.append([Span(f"{label}  ", tone), Span(wording.with_sigma(value, sigma), Tone.STRONG)])
    spare = Span(counted(vector.redundancy, "spare axis", "spare axes"))
    if vector.redundancy < 2:
        spare = Span("1, no isolation" if vector.redundancy == 1 else "none, no check", Tone.WARN)
    return lines + fields(
        [
            ("Redundancy", [spare]),
            ("Precision h", [Span(wording.figure(vector.precision))]),
        ]
    )


def _columns(reach: int) -> list[Column[AxisStatus]]:
    def gauge(axis: AxisStatus) -> Line:
        return against_limit(axis.residual, axis.limit, reach, wording.AXIS_STATES[axis.state].tone)

    return [
        Column("Axis", lambda axis: Span(axis.name, Tone.STRONG), least=12),
        Column("State", lambda axis: wording.AXIS_STATES[axis.state]),
        Column("Residual", lambda axis: wording.figure(axis.residual, sign="+"), "right"),
        Column("Against limit", gauge),
        Column("Limit", lambda axis: wording.figure(axis.limit), "right"),
        Column("Detectable", lambda axis: wording.figure(axis.detectable), "right", spare=2),
        Column("Unseen shift", lambda axis: wording.figure(axis.undetected_shift), "right", spare=3),
        Column("Why", lambda axis: axis.reason, least=8, spare=1),
    ]


def _why(axis: AxisStatus, unit: str, width: int) -> list[Line]:
    if axis.reason:
        return wrap(f"{axis.name}: {axis.reason}", width, wording.AXIS_STATES[axis.state].tone)
    if axis.detectable is None:
        return []
    smallest, shift = wording.figure(axis.detectable), wording.figure(axis.undetected_shift)
    text = f"{axis.name}: a fault of {smallest} {unit} would be seen;"
    text += f" a smaller one moves the vector by up to {shift} {unit}."
    return wrap(text, width, Tone.MUTED)
