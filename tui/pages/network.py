"""A chain or network from a file: misclosures, a sketch, coordinates and suspects."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container, Vertical

from trunnion.analysis.network.model import NO_POINT
from trunnion.readings.text import counted
from trunnion.tui import network_tables
from trunnion.tui.drawing.gauges import progress
from trunnion.tui.drawing.sketch import draw_sketch
from trunnion.tui.drawing.spans import Line, Span, Tone, wrap
from trunnion.tui.feed import explained
from trunnion.tui.job import Job
from trunnion.tui.pages.page import Desk, Filter, Page
from trunnion.tui.study import Study, open_study, study_of
from trunnion.tui.view import View
from trunnion.tui.widgets.keys import key
from trunnion.tui.widgets.panel import Panel
from trunnion.tui.widgets.paths import PathSuggester, typed_path
from trunnion.tui.widgets.prompt import Question
from trunnion.tui.widgets.table import Column, Table

if TYPE_CHECKING:
    from trunnion.analysis.network.conditions.condition import Condition

_INVITATION = "Press o to open a chain or network: gama-local XML, an observation table, or a GSI file."
_TITLES = ("Observations", "Misclosures", "Coordinates", "Notes")


class NetworkPage(Page):
    TITLE = "Network"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("x", "switch", "Off/on", "Switch the chosen observation off, or on, and adjust again"),
        key(
            "v", "next_table", "Table", "Go to the next table: observations, misclosures, coordinates, notes"
        ),
        key("z", "zoom", "Sketch", "Give the sketch the whole page, or shrink it again"),
        key("o", "open", "Open", "Open a chain or network file"),
        key("slash", "filter", "Filter", "Show only the rows of these points, or of this kind", "/"),
        key("escape", "clear", "Clear filter", shown_as="esc"),
    ]

    def __init__(self, desk: Desk, path: Path | None) -> None:
        super().__init__(desk)
        self._summary, self._sketch = Panel("verdict"), Panel("sketch")
        self._observations, self._points = (
            Table[int]("observations", desk.redraw, int),
            Table[int]("points", desk.redraw),
        )
        self._misclosures: Table[Condition] = Table("misclosures", desk.redraw)
        self._notes = Table[Line]("remarks", desk.redraw)
        self._tables: list[Table[Any]] = [self._observations, self._misclosures, self._points, self._notes]
        self.table = self._observations
        self._filter = Filter(desk, "point names, or a kind such as distance", self._restart_lists)
        self._path, self._problem = path, ""
        self._study: Study | None = None
        self._before: Study | None = None
        self._job: Job[Study] | None = None
        self._switched_off: frozenset[int] = frozenset()
        self._rows: tuple[list[int], list[int]] = ([], [])
        self._shown: tuple[object, ...] = ()

    def compose(self) -> ComposeResult:
        yield Container(self._summary, self._sketch, id="plan")
        yield Vertical(*self._tables, id="lists")

    def on_mount(self) -> None:
        if self._path is not None:
            self._open(self._path)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "switch":
            return self._study is not None and self.table is self._observations and bool(self.table.items)
        if action == "clear":
            return bool(self._filter.text)
        return action == "open" or self._study is not None

    def action_open(self) -> None:
        hint, value = "file name; → completes it", str(self._path or "")
        question = Question(
            "Open", lambda text: self._open(typed_path(text)), hint, value, suggester=PathSuggester()
        )
        self.desk.prompt.ask(question)

    def action_switch(self) -> None:
        if self._study is not None and (index := self._observations.selected) is not None:
            self._switched_off ^= {index}
            self._start(Job(partial(study_of, self._study.network, self._switched_off)))

    def action_next_table(self) -> None:
        self.table = self._tables[(self._tables.index(self.table) + 1) % len(self._tables)]
        self.desk.redraw()

    def action_filter(self) -> None:
        self._filter.ask()

    def action_clear(self) -> None:
        self._filter.set("")

    def _open(self, path: Path) -> None:
        self._path, self._study, self._switched_off = path, None, frozenset()
        self.table = self._observations
        self._filter.text = ""
        self._restart_lists()
        self._start(Job(partial(open_study, path)))

    def _start(self, job: Job[Study]) -> None:
        self._job, self._problem = job, ""
        self._await(job)
        self.desk.redraw()

    @work(exclusive=True)
    async def _await(self, job: Job[Study]) -> None:
        try:
            self._study, self._before = await job.result(), self._study
        except Exception as error:  # noqa: BLE001 - no network file may end a recording by ending the UI
            self._problem = explained(error)
            if self._study is not None:
                self.desk.complain(f"The last adjustment stands: {self._problem}")
        self._job, self._switched_off = None, self._study.switched_off if self._study else frozenset()
        self._list_rows()
        self.desk.redraw()

    def _restart_lists(self) -> None:
        for table in self._tables:
            table.restart()
        self._list_rows()

    def _list_rows(self) -> None:
        study, words = self._study, self._filter.words
        self._rows = (study.observations(words), study.points(words)) if study else ([], [])

    def show(self, view: View) -> None:
        study, job, name = self._study, self._job, self._path.name if self._path else "Network"
        self.set_class(study is None, "vacant")
        if study is None:
            self._summary.show(lambda width, height: self._waiting(width), name)
            return
        title = name if job is None else f"ADJUSTING {job.share:.0%} · {name}"
        footnote = f"▲ {counted(len(study.warnings), 'warning')} in Notes" if study.warnings else ""
        self._summary.show(
            lambda width, height: network_tables.summary(study, self._before, width), title, footnote
        )
        # Nothing here follows the recording, and a large sketch is too dear to draw at every poll.
        shown = (
            study,
            self._switched_off,
            self._filter.text,
            self.table,
            self.table.cursor,
            view.unit,
            self.app.size,
        )
        if shown != self._shown:
            self._shown = shown
            self._show_tables(study, view)
            self._sketch.show(partial(draw_sketch, study.adjustment, self._chosen_points(study)), "Sketch")

    def _waiting(self, width: int) -> list[Line]:
        if self._job is not None:
            return [[Span("Reading and adjusting")], progress(self._job.share, width)]
        problem = [line for text in self._problem.splitlines() for line in wrap(text, width, Tone.BAD)]
        return problem + wrap(_INVITATION, width, Tone.MUTED)

    def _show_tables(self, study: Study, view: View) -> None:
        columns = network_tables.observation_columns(study, view, self._switched_off)
        self._observations.fill(self._rows[0], columns, "None match.")
        self._points.fill(self._rows[1], network_tables.point_columns(study), "None match.")
        why_none = f"None: {study.why_no_misclosures or 'there are no conditions'}."
        self._misclosures.fill(study.misclosures, network_tables.misclosure_columns(study), why_none)
        self._misclosures.set_class(not study.misclosures, "empty")
        width = self.app.size.width // (2 if self.desk.roomy else 1) - 6
        self._notes.fill(
            network_tables.notes(study, width), [Column("Warnings, datum and assumptions", list)], "None."
        )
        for table, title in zip(self._tables, _TITLES, strict=True):
            table.set_class(table is not self.table, "extra")
            table.active = table is self.table
            detail = self._filter.caption if table in (self._observations, self._points) else ""
            table.present(title + detail)

    def _chosen_points(self, study: Study) -> list[int]:
        row = self.table.selected
        if row is None or self.table is self._notes:
            return []
        if self.table is self._observations:
            observations = study.network.observations
            ends = (observations.backsight[row], observations.station[row], observations.target[row])
            return [int(end) for end in ends if end != NO_POINT]
        return [row] if self.table is self._points else list(row.points)
