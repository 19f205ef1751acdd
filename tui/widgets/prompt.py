"""One line for everything that is typed: readings, notes, filters, times and file names."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, Static

from trunnion.readings.text import printable


@dataclass(frozen=True)
class Question:
    label: str
    on_answer: Callable[[str], None]
    hint: str = ""
    value: str = ""
    as_typed: bool = False
    """Answer at each keystroke; Escape then answers with nothing."""
    repeats: bool = False
    """Stay open for the next answer."""
    suggester: Suggester | None = None


class _Entry(Input):
    def replace(self, text: str, start: int, end: int) -> None:
        """Pasted text may hold escape sequences."""
        super().replace(printable(text), start, end)


class Prompt(Horizontal):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "cancel", "Close", key_display="esc"),
        Binding("up", "recall", "Last entry", key_display="↑"),
    ]

    def __init__(self, on_toggle: Callable[[], None]) -> None:
        super().__init__()
        self.question: Question | None = None
        self._on_toggle = on_toggle
        self._label = Static()
        self._entry = _Entry(compact=True, select_on_focus=False)
        self._entry.cursor_blink = False
        self._came_from: Widget | None = None
        self._last_answers: dict[str, str] = {}
        self.display = False

    def compose(self) -> ComposeResult:
        yield self._label
        yield self._entry

    def ask(self, question: Question) -> None:
        if self.question is None:
            self._came_from = self.screen.focused
        self.question = question
        self._label.update(Content(question.label))
        self._entry.placeholder, self._entry.suggester = printable(question.hint), question.suggester
        self._set_text(question.value)
        self.display = True
        self.screen.set_focus(self._entry, scroll_visible=False)
        self._on_toggle()

    def close(self) -> None:
        if self.question is not None:
            self.question = None
            self.screen.set_focus(self._came_from, scroll_visible=False)
            self.display = False
            self._on_toggle()

    def action_cancel(self) -> None:
        if self.question is not None and self.question.as_typed:
            self.question.on_answer("")
        self.close()

    def action_recall(self) -> None:
        if self.question is not None:
            self._set_text(self._last_answers.get(self.question.label, ""))

    def on_input_changed(self, event: Input.Changed) -> None:
        if self.question is not None and self.question.as_typed:
            self.question.on_answer(event.value.strip())

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if (question := self.question) is None:
            return
        if question.repeats:
            self._set_text(self._entry.value.removeprefix(event.value))
        else:
            self.close()
        if answer := event.value.strip():
            self._last_answers[question.label] = answer
            question.on_answer(answer)

    def _set_text(self, text: str) -> None:
        self._entry.value = printable(text)
        self._entry.cursor_position = len(self._entry.value)
