"""A network from above, north up and to one scale."""

import math
from collections.abc import Sequence

import numpy as np

from trunnion.analysis.network.model import NO_POINT, Role
from trunnion.analysis.network.result import Adjustment
from trunnion.readings.arrays import Floats, Ints
from trunnion.tui.drawing.canvas import Canvas
from trunnion.tui.drawing.spans import Line, Span, Tone, spread, wrap

_MOST_LINES = 3000
_CELLS_A_NAME = 14
_MARGIN_DOTS = np.array([5, 1])


def draw_sketch(adjustment: Adjustment, chosen: Sequence[int], width: int, height: int) -> list[Line]:
    """`chosen` are the points of the row at the cursor, which are joined and marked."""
    network = adjustment.network
    xyz = np.where(np.isfinite(adjustment.xyz), adjustment.xyz, network.points.xyz)
    plan_m = network.settings.east_north(xyz)
    placed = np.flatnonzero(np.isfinite(plan_m).all(axis=1))
    if not placed.size:
        return wrap("No point has a position in plan.", width, Tone.MUTED)
    if width < 10 or height < 3:
        return []
    canvas = Canvas(width, height - 1)
    dots, dot_m = _to_dots(plan_m, placed, canvas)

    used = np.flatnonzero(adjustment.used)
    if len(used) <= _MOST_LINES:
        canvas.lines(*_sights(adjustment, used, dots), Tone.FAINT)
    suspects = np.array([suspect.index for suspect in adjustment.suspects[:1]], dtype=int)
    starts, ends = _sights(adjustment, suspects, dots)
    canvas.lines(starts, ends, Tone.BAD, cover=True)
    canvas.curve(dots[list(chosen), 0], dots[list(chosen), 1], Tone.WARN, cover=True)
    canvas.dots(dots[placed, 0], dots[placed, 1], Tone.MUTED)

    fixed = network.points.plan_role == Role.FIXED
    room = canvas.columns * canvas.rows // _CELLS_A_NAME
    marked = [
        index
        for index in (placed if len(placed) <= room else np.flatnonzero(fixed)[:room])
        if index not in chosen
    ]
    _mark(canvas, dots, [*chosen, *marked], len(chosen), adjustment)
    for middle in (starts + ends) / 2:
        canvas.write(middle[0], middle[1], "✗", Tone.BAD)
    return [*canvas.rendered(), _legend(dot_m, width)]


def _to_dots(plan_m: Floats, placed: Ints, canvas: Canvas) -> tuple[Floats, float]:
    """Each point's place on the canvas, and the size of a dot, which is about square."""
    low, high = plan_m[placed].min(axis=0), plan_m[placed].max(axis=0)
    last = np.array([canvas.width, canvas.height]) - 1
    dot_m = float(((high - low) / (last - 2 * _MARGIN_DOTS)).max()) or 1.0
    return (plan_m - (low + high) / 2) / dot_m * (1, -1) + last / 2, dot_m


def _sights(adjustment: Adjustment, rows: Ints, dots: Floats) -> tuple[Floats, Floats]:
    observations = adjustment.network.observations
    stations = np.tile(observations.station[rows], 2)
    targets = np.concatenate([observations.target[rows], observations.backsight[rows]])
    return dots[stations[targets != NO_POINT]], dots[targets[targets != NO_POINT]]


def _mark(canvas: Canvas, dots: Floats, order: Sequence[int], chosen: int, adjustment: Adjustment) -> None:
    """All symbols before any name, so that no name hides a point. The first `chosen` stand out."""
    points = adjustment.network.points
    for place, index in enumerate(order):
        symbol, tone = ("▲", Tone.GOOD) if points.plan_role[index] == Role.FIXED else ("●", Tone.ACCENT)
        if place < chosen:
            symbol, tone = "◉", Tone.WARN
        canvas.write(dots[index, 0], dots[index, 1], symbol, tone)
    for place, index in enumerate(order):
        (x, y), name = dots[index], points.names[index][:12]
        tone = Tone.WARN if place < chosen else Tone.STRONG
        if not canvas.write(x + 2, y, name, tone):
            canvas.write(x - 2 * len(name), y, name, tone)


def _legend(dot_m: float, width: int) -> Line:
    longest_m = 2 * dot_m * min(max(width // 4, 5), 16)
    power = 10.0 ** math.floor(math.log10(longest_m))
    length_m = next((factor * power for factor in (5, 2) if factor * power <= longest_m), power)
    scale = f"├{'─' * (round(length_m / (2 * dot_m)) - 1)}┤ {length_m:g} m  N↑"
    key = [
        Span("▲", Tone.GOOD),
        Span(" fixed  "),
        Span("◉", Tone.WARN),
        Span(" chosen  "),
        Span("✗", Tone.BAD),
        Span(" worst suspect"),
    ]
    return spread(key if width >= 60 else [], [Span(scale, Tone.MUTED)], width)
