"""The help, and the question before a recording is stopped."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen

from trunnion.tui.drawing.spans import Line, Span, Tone, wrap
from trunnion.tui.widgets.keys import key_name
from trunnion.tui.widgets.panel import Panel


class Confirm(ModalScreen[bool]):
    """Only `y` agrees: Enter and the space bar are too easily pressed by habit."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "dismiss(True)"),
        Binding("n,escape", "dismiss(False)"),
    ]

    def __init__(self, question: str, consequence: str) -> None:
        super().__init__()
        self._question, self._consequence = question, consequence

    def compose(self) -> ComposeResult:
        choices = [
            Span("y", Tone.KEY),
            Span(" Yes, stop    "),
            Span("n", Tone.KEY),
            Span(" No, keep recording"),
        ]
        panel = Panel("confirm")
        panel.show(lambda width, height: [*wrap(self._consequence, width), [], choices], self._question)
        yield panel


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q", "dismiss")]

    def __init__(self, sections: Mapping[str, Sequence[BindingType]]) -> None:
        super().__init__()
        self._lines: list[Line] = []
        for title, bindings in sections.items():
            explained = [each for each in bindings if isinstance(each, Binding) and each.tooltip]
            keys = [[Span(f"  {key_name(each):<7}", Tone.KEY), Span(each.tooltip)] for each in explained]
            self._lines += [[Span(title, Tone.STRONG)], *keys, []] if keys else []

    def compose(self) -> ComposeResult:
        panel = Panel("keys", classes="")
        panel.styles.height = len(self._lines)
        panel.show(lambda width, height: self._lines)
        with VerticalScroll(id="help") as frame:
            frame.border_title, frame.border_subtitle = "Keys", "↑ ↓ scroll · esc close"
            yield panel
