"""The dark and the light look."""

from functools import cache

from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip
from textual.theme import Theme

from trunnion.tui.drawing.spans import Line, Tone, fit

_COLOURS = {
    "ground": ("#0d1320", "#fbfbf8"),
    "bar": ("#182236", "#e6e9ef"),
    "shade": ("#1f3050", "#dbe6f7"),
    "text": ("#d3dbea", "#1c2433"),
    "muted": ("#8d9bb5", "#566178"),
    "faint": ("#465878", "#9aa6bb"),
    "accent": ("#7db7ff", "#0b57c2"),
    "good": ("#62d6a0", "#0c7443"),
    "warn": ("#f5c563", "#8f5a00"),
    "bad": ("#ff7f87", "#bd1a2a"),
    "x": ("#6cd3f0", "#00708f"),
    "y": ("#f7a76c", "#b04a00"),
    "z": ("#c9a2ff", "#7036c0"),
}
_STYLES = {
    Tone.PLAIN: "{text}",
    Tone.STRONG: "bold {text}",
    Tone.MUTED: "{muted}",
    Tone.FAINT: "{faint}",
    Tone.STALE: "italic {muted}",
    Tone.GOOD: "{good}",
    Tone.WARN: "bold {warn}",
    Tone.BAD: "bold {bad}",
    Tone.ACCENT: "{accent}",
    Tone.KEY: "bold {accent}",
    Tone.TAB: "bold {ground} on {accent}",
    Tone.ALARM: "bold {ground} on {bad}",
    Tone.X: "{x}",
    Tone.Y: "{y}",
    Tone.Z: "{z}",
}


def _colours(dark: bool) -> dict[str, str]:
    return {name: pair[not dark] for name, pair in _COLOURS.items()}


def _theme(name: str, dark: bool) -> Theme:
    colours = _colours(dark)
    return Theme(
        name,
        dark=dark,
        primary=colours["accent"],
        accent=colours["accent"],
        success=colours["good"],
        warning=colours["warn"],
        error=colours["bad"],
        foreground=colours["text"],
        background=colours["ground"],
        surface=colours["bar"],
        panel=colours["bar"],
        variables={"border-blurred": colours["faint"], "text-muted": colours["muted"]},
    )


DARK, LIGHT = _theme("trunnion-dark", True), _theme("trunnion-light", False)


@cache
def _style(tone: Tone, shaded: bool, action: str, dark: bool, ground: Style) -> Style:
    colours = _colours(dark)
    style = ground + Style(bgcolor=colours["shade"] if shaded else None)
    style += Style.parse(_STYLES[tone].format(**colours))
    return style + Style.from_meta({"action": action}) if action else style


def painted(line: Line, width: int, dark: bool, ground: Style) -> Strip:
    """A line in the theme's colours, on a widget's own background."""
    return Strip(
        [
            Segment(span.text, _style(span.tone, span.shaded, span.action, dark, ground))
            for span in fit(line, width)
        ],
        width,
    )
