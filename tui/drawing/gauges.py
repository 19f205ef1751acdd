"""Bars one line high."""

import math

from trunnion.tui.drawing.spans import Line, Span, Tone


def progress(share: float, width: int) -> Line:
    filled = round(min(max(share, 0.0), 1.0) * width)
    return [Span("━" * filled, Tone.ACCENT), Span("┄" * (width - filled), Tone.FAINT)]


def against_limit(value: float | None, limit: float | None, reach: int, tone: Tone) -> Line:
    """A bar from the middle towards the limit on either side; an arrow marks a value beyond it."""
    if value is None or limit is None or math.isnan(value) or not 0 < limit < math.inf:
        return [Span("[" + " " * (2 * reach + 1) + "]", Tone.FAINT)]
    share = abs(value) / limit
    filled = round(min(share, 1.0) * reach)
    bar, rest = Span("■" * filled, tone), Span("·" * (reach - filled), Tone.FAINT)
    idle, middle = Span("·" * reach, Tone.FAINT), Span("│", Tone.MUTED)
    left, right = Span("[", Tone.MUTED), Span("]", Tone.MUTED)
    if value < 0:
        return [Span("◀", Tone.BAD) if share > 1 else left, rest, bar, middle, idle, right]
    return [left, idle, middle, bar, rest, Span("▶", Tone.BAD) if share > 1 else right]
