"""One line for everything that is typed: readings, notes, filters, times and file names."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, Static

from trunnion.readings.text import printable
from trunnion.tui.widgets.keys import key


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
    """Its editing keys take effect in the order typed, as the prompt's own do."""

    BINDINGS: ClassVar[list[BindingType]] = [
        replace(each, priority=True)
        for each in Input.BINDINGS
        if isinstance(each, Binding) and each.key != "enter"
    ]


class Prompt(Horizontal):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "submit", "Done"),
        key("escape", "cancel", "Close", shown_as="esc"),
        key("up", "recall", "Last entry", shown_as="↑"),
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

    def take(self, event: events.Event) -> bool:
        """Insert typed or pasted text at once: queued, it could be overtaken by a Backspace or an Enter."""
        if self.question is None:
            return False
        if isinstance(event, events.Paste):
            text = " ".join(event.text.splitlines())
        elif isinstance(event, events.Key) and event.is_printable:
            text = event.character or ""
        else:
            return False
        self._entry.replace(printable(text), *self._entry.selection)
        return True

    def action_submit(self) -> None:
        if (question := self.question) is None:
            return
        answer = self._entry.value.strip()
        if question.repeats:
            self._set_text("")
        else:
            self.close()
        if answer or question.as_typed:
            self._last_answers[question.label] = answer
            question.on_answer(answer)

    def action_cancel(self) -> None:
        if self.question is not None and self.question.as_typed:
            self.question.on_answer("")
        self.close()

    def action_recall(self) -> None:
        if self.question is not None:
            self._set_text(self._last_answers.get(self.question.label, ""))

    def on_input_changed(self) -> None:
        if self.question is not None and self.question.as_typed:
            self.question.on_answer(self._entry.value.strip())

    def _set_text(self, text: str) -> None:
        self._entry.value = printable(text)
        self._entry.cursor_position = len(self._entry.value)
