"""Numbers, states and events as the pages word them."""

import math

from trunnion.readings.events import Event
from trunnion.readings.status import AxisState, LinkState, VectorStatus
from trunnion.readings.text import counted
from trunnion.reports.document import number
from trunnion.tui.drawing.spans import Span, Tone

# Each state has its own sign and word, so that none depends on colour.
LINKS: dict[LinkState, Span] = {
    "connecting": Span("◌ connecting", Tone.WARN),
    "up": Span("● up", Tone.GOOD),
    "silent": Span("▲ silent", Tone.WARN),
    "down": Span("✗ down", Tone.BAD),
    "closed": Span("○ closed", Tone.MUTED),
}
AXIS_STATES: dict[AxisState, Span] = {
    "learning": Span("◌ learning", Tone.ACCENT),
    "ok": Span("● ok", Tone.GOOD),
    "suspect": Span("▲ suspect", Tone.WARN),
    "excluded": Span("✗ excluded", Tone.BAD),
    "manual": Span("■ held out", Tone.WARN),
}


def figure(value: float | None, digits: int = 3, sign: str = "") -> str:
    """A number of any size, to so many significant digits."""
    return number(value, f"{sign}#.{digits}g").rstrip(".")


def decimals_for(sigma: float | None) -> int | None:
    """The decimals that show two digits of an uncertainty; None when fixed decimals would not do."""
    if sigma is None or not 1e-9 <= sigma < 1e6:
        return None
    return max(1 - math.floor(math.log10(sigma)), 0)


def with_sigma(value: float | None, sigma: float | None) -> str:
    decimals = decimals_for(sigma)
    if decimals is None or value is None or not abs(value) < 1e9:
        return f"{figure(value, 5, '+')} ± {figure(sigma, 2)}"
    return f"{number(value, f'+.{decimals}f')} ± {number(sigma, f'.{decimals}f')}"


def duration(seconds: float) -> str:
    """'0:07', '12:30' or '26:00:00'."""
    if not math.isfinite(seconds):
        return "n/a"
    minutes, second = divmod(max(int(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}" if minutes >= 60 else f"{minutes}:{second:02d}"


def age(seconds: float) -> str:
    if not math.isfinite(seconds):
        return "n/a"
    for length, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def byte_size(count: int) -> str:
    for size, unit in ((10**12, "TB"), (10**9, "GB"), (10**6, "MB"), (10**3, "kB")):
        if count >= size:
            return f"{count / size:.1f} {unit}"
    return f"{count} B"


def kind(event: Event) -> str:
    return event.kind.replace("_", " ")


def subject(event: Event) -> str:
    return ", ".join(event.axes) or event.source


def happening(event: Event) -> str:
    """'excluded g3: bias step'."""
    what = f"{kind(event)} {subject(event)}".rstrip()
    return f"{what}: {event.cause}" if event.cause else what


def health(vector: VectorStatus) -> Span:
    """The worst that can be said of a vector, in a few words."""
    states = [axis.state for axis in vector.axes]
    out = states.count("excluded") + states.count("manual")
    if vector.vector is None and vector.time_s is not None and "learning" not in states:
        return Span("✗ no vector", Tone.BAD)
    if "suspect" in states:
        return Span(f"▲ {states.count('suspect')} suspect", Tone.WARN)
    if out:
        return Span(f"▲ {counted(out, 'axis', 'axes')} out", Tone.WARN)
    if vector.time_s is None:
        return Span("◌ no data", Tone.MUTED)
    if "learning" in states:
        return AXIS_STATES["learning"]
    return Span("● healthy", Tone.GOOD) if vector.redundancy > 0 else Span("▲ unchecked", Tone.WARN)
