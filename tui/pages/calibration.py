"""A theodolite's calibration: what to do next, how far it has come, and the curve so far."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical

from trunnion.readings.events import Action, Verb
from trunnion.readings.status import CalibrationStatus, Coefficient
from trunnion.reports.document import number
from trunnion.tui.charts import circle_residual_chart, curve_chart
from trunnion.tui.drawing.gauges import progress
from trunnion.tui.drawing.lettering import large
from trunnion.tui.drawing.spans import Line, Span, Tone, width_of, wrap
from trunnion.tui.pages.page import Desk, Page
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.prompt import Question
from trunnion.tui.widgets.table import Column, Table

CURVE_TITLE = "Circle error (″), 95 % band"
PHASES = {
    "ready": Span("● ready", Tone.GOOD),
    "turning": Span("◌ turning", Tone.ACCENT),
    "measuring": Span("◌ measuring", Tone.ACCENT),
    "doubtful": Span("▲ doubtful", Tone.WARN),
    "offline": Span("✗ offline", Tone.BAD),
    "done": Span("✓ done", Tone.GOOD),
}
_ENTRY = "Reading"
_MOST_LINES = 5
_NO_CALIBRATION = "No calibration is being made. A [calibration] table in the bench file plans one."
_COEFFICIENTS: list[Column[Coefficient]] = [
    Column("Term", lambda each: each.name, least=14),
    Column(
        "Value", lambda each: number(each.value, "+.2f") if each.value is not None else "unknown", "right"
    ),
    Column("± σ", lambda each: number(each.sigma, ".2f") if each.sigma is not None else "", "right"),
    Column("Remark", lambda each: Span(each.remark, Tone.MUTED), least=12, spare=1),
]


class CalibrationPage(Page):
    TITLE = "Calibration"
    table: Table[Coefficient]
    BINDINGS: ClassVar[list[BindingType]] = [
        key("space,enter", "command('measure')", "Measure", "Measure the next pointing", "space"),
        key("enter,space", "type", "Type reading", "Type readings, for an instrument with no port", "enter"),
        key("r", "command('retake')", "Retake", "Take a doubtful pointing again"),
        key("k", "command('accept')", "Keep", "Keep a doubtful pointing"),
        key("u", "command('undo')", "Undo", "Take back the last pointing"),
        key("s", "command('skip')", "Skip", "Leave this pointing out"),
        key("S", "command('skip', 'set')", "", "Leave out the rest of this set"),
        key("c", "cycle", "View", "Show the curve, residuals, coefficients or warnings in turn"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._step, self._curve = Panel("step"), Panel("curve")
        self._residuals, self._notes = Panel("residuals"), Panel("notes")
        self.table = Table("coefficients", desk.redraw, lambda each: each.name)
        self._showing = 0

    def compose(self) -> ComposeResult:
        yield self._step
        with Horizontal(id="fit"):
            yield Vertical(self._curve, self._residuals, id="plots")
            yield Vertical(self.table, self._notes, id="terms")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        status = self.desk.view.scene.calibration
        if action == "cycle":
            return status is not None and not self.desk.roomy
        if action not in ("command", "type"):
            return True
        if status is None or not self.desk.in_control:
            return False
        verb = parameters[0] if parameters else "enter"
        if verb in ("measure", "enter"):
            return status.phase not in ("doubtful", "done") and (verb == "enter") == (status.mode == "typed")
        if verb in ("accept", "retake"):
            return status.phase == "doubtful"
        if verb == "skip":
            return status.phase != "done"
        return status.accepted + status.skipped > 0

    def action_command(self, verb: Verb, text: str = "") -> None:
        self.desk.send(Action(verb, text))

    def action_type(self) -> None:
        status = self.desk.view.scene.calibration
        hint = status.entry_hint if status else ""
        self.desk.prompt.ask(
            Question(_ENTRY, lambda text: self.desk.send(Action("enter", text)), hint, repeats=True)
        )

    def action_cycle(self) -> None:
        self._showing = (self._showing + 1) % 4
        self.desk.redraw()

    def show(self, view: View) -> None:
        status, roomy = view.scene.calibration, self.desk.roomy
        self.set_class(status is None, "vacant")
        if status is None:
            text = _NO_CALIBRATION if view.scene.history else "No data yet."
            self._step.set_rows(3)
            self._step.show(lambda width, height: wrap(text, width, Tone.MUTED), "Calibration")
            return
        question = self.desk.prompt.question
        if question is not None and question.label == _ENTRY and not self.check_action("type", ()):
            self.desk.prompt.close()
        self._step.set_class(status.phase in ("doubtful", "offline"), "alarmed")
        title = " · ".join(filter(None, (status.instrument, status.mode, PHASES[status.phase].text)))
        self._step.set_rows(
            len(_step(view, status, roomy, self.app.size.width - self._step.styles.gutter.width))
        )
        self._step.show(
            lambda width, height: _step(view, status, roomy, width), title, stale_s=view.status_stale_s
        )
        self._show_fit(view, status, roomy)

    def _show_fit(self, view: View, status: CalibrationStatus, roomy: bool) -> None:
        for place, panel in enumerate((self._curve, self._residuals, self.table, self._notes)):
            panel.display = roomy or place == self._showing
        self.get_widget_by_id("plots").display = self._curve.display or self._residuals.display
        self.get_widget_by_id("terms").display = self.table.display or self._notes.display
        note = status.fit_note if status.curve and not roomy else ""
        self._curve.show(curve_chart(view, status), CURVE_TITLE, note)
        self._residuals.show(circle_residual_chart(view, status), "Residuals (″)")
        self.table.fill(status.coefficients, _COEFFICIENTS, "None determined yet.")
        self.table.present("Coefficients (″)")
        self._notes.show(lambda width, height: _notes(status, width), "Warnings and notes")


def _headline(view: View, status: CalibrationStatus) -> Span:
    step = status.step
    if status.phase == "doubtful":
        return Span("Retake or keep", Tone.WARN)
    if status.phase == "offline":
        return Span("No link", Tone.BAD)
    if step is None:
        return Span("Done", Tone.GOOD)
    if step.turn_base and status.phase == "ready":
        return Span(f"Turn to {view.round_angle(step.setting_deg)}", Tone.WARN)
    tone = Tone.STRONG if status.phase == "ready" else Tone.ACCENT
    return Span(f"{step.target} · face {'I' if step.face == 1 else 'II'}", tone)


def _progress(view: View, status: CalibrationStatus, width: int) -> Line:
    skipped = f", {status.skipped} skipped" if status.skipped else ""
    text = [Span(f" {status.accepted} of {status.planned} pointings{skipped}")]
    if status.step is not None:
        text.append(
            Span(f" · set {status.step.set} at {view.round_angle(status.step.setting_deg)}", Tone.MUTED)
        )
    share = (status.accepted + status.skipped) / max(status.planned, 1)
    return [*progress(share, max(width - width_of(text), 10)), *text]


def _step(view: View, status: CalibrationStatus, roomy: bool, width: int) -> list[Line]:
    """Padded to a steady height, so that the page does not jump from one pointing to the next."""
    headline = _headline(view, status)
    lines = large(headline.text, width, 5 if roomy else 3, headline.tone)
    lines = [[], *lines, []] if roomy else lines
    lines += wrap(status.instruction, width, Tone.STRONG)[:_MOST_LINES]
    lines += wrap(status.message, width, Tone.WARN if status.phase == "doubtful" else Tone.PLAIN)[
        :_MOST_LINES
    ]
    if status.warnings and not roomy:
        lines.append([Span(f"▲ {' '.join(status.warnings)}", Tone.WARN)])
    blank: list[Line] = [[]] * ((10 if roomy else 7) - len(lines))
    return [*lines, *blank, _progress(view, status, width)]


def _notes(status: CalibrationStatus, width: int) -> list[Line]:
    lines = [line for warning in reversed(status.warnings) for line in wrap(f"▲ {warning}", width, Tone.WARN)]
    return lines + wrap(status.fit_note, width) or [[Span("None.", Tone.MUTED)]]
