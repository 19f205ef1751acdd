"""Key bindings, and the hints that show them."""

from collections.abc import Iterable

from textual.binding import Binding

from trunnion.tui.drawing.spans import Line, Span, Tone, width_of


def key(keys: str, action: str, label: str = "", meaning: str = "", shown_as: str | None = None) -> Binding:
    """`label` is for the footer; `meaning` is for the help and the command palette.

    Priority makes a key take effect before the next is routed, so that text which arrives in one burst
    with the key that opens a prompt lands in the prompt and is not taken for commands.
    """
    return Binding(keys, action, label, bool(label), shown_as, priority=True, tooltip=meaning)


def key_name(binding: Binding) -> str:
    return binding.key_display or binding.key.split(",")[0]


def hints(bindings: Iterable[Binding], width: int) -> Line:
    """As many hints as fit whole, each of which can be clicked."""
    line: Line = []
    for binding in bindings:
        press = f"app.simulate_key({binding.key.split(',')[0]!r})"
        hint = [
            Span(f" {key_name(binding)} ", Tone.KEY, action=press),
            Span(f"{binding.description} ", action=press),
        ]
        if width_of(line) + width_of(hint) <= width:
            line += hint
    return line
