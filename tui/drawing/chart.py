"""Curves with uncertainty bands. Plotting libraries for Textual fill no bands, and are too slow to redraw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.readings.arrays import Floats
from trunnion.tui.drawing.canvas import Canvas
from trunnion.tui.drawing.scale import Scale, scale_for
from trunnion.tui.drawing.spans import Line, Span, Tone, wrap

_LARGEST = 1e100
"""Beyond this a value counts as unknown, which keeps the scaling from overflowing."""
_LABEL_WIDTH = 5


@dataclass(frozen=True)
class Series:
    """Unknown values leave gaps. `mark` draws separate points; `label` is written at a curve's end."""

    x: Sequence[float]
    y: Sequence[float | None]
    tone: Tone
    half_width: Sequence[float | None] | None = None
    mark: str = ""
    label: str = ""


@dataclass(frozen=True)
class Chart:
    series: Sequence[Series]
    x_ticks: Sequence[tuple[float, str]]
    """Value and label, rising. The first and last are the ends of the axis."""
    from_zero: bool = False
    when_empty: str = "No data yet."

    def __call__(self, width: int, height: int) -> list[Line]:
        limits = self._limits()
        if limits is None:
            return wrap(self.when_empty, width, Tone.MUTED)
        rows = height - 1
        if rows < 2 or width < 20:
            return []
        scale = scale_for(*limits, rows)
        labels = scale.labels()
        margin = max([_LABEL_WIDTH, *map(len, labels.values())])
        canvas = Canvas(max(width - margin - 1, 2), rows)
        for series in self.series:
            self._draw_band(canvas, series, scale)
        for series in self.series:
            self._draw_series(canvas, series, scale)
        lines = [
            [
                Span(labels.get(row, "").rjust(margin), Tone.MUTED),
                Span("┤" if row in labels else "│", Tone.FAINT),
                *line,
            ]
            for row, line in enumerate(canvas.rendered())
        ]
        return [*lines, [Span(" " * margin + self._x_labels(canvas.columns + 1), Tone.MUTED)]]

    def _limits(self) -> tuple[float, float] | None:
        extents = [np.empty(0)]
        for series in self.series:
            y = _known(series.y)
            half = 0.0 if series.half_width is None else _known(series.half_width)
            extents += [y, y - half, y + half]
        values = np.concatenate(extents)
        if np.isnan(values).all():
            return None
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if self.from_zero:
            low, high = min(low, 0.0), max(high, 0.0)
        if high - low <= max(1e-9 * abs(high), 1 / _LARGEST):
            pad = abs(high) * 1e-3 if abs(high) > 1 / _LARGEST else 1.0
            return low - pad, high + pad
        return low, high

    def _across(self, x: Sequence[float], dots: int) -> Floats:
        first, last = self.x_ticks[0][0], self.x_ticks[-1][0]
        return (_known(x) - first) / (last - first) * (dots - 1)

    def _draw_band(self, canvas: Canvas, series: Series, scale: Scale) -> None:
        if series.half_width is None or not series.x:
            return
        x, y, half = self._across(series.x, canvas.width), _known(series.y), _known(series.half_width)
        top, bottom = (scale.down(edge) for edge in (y + half, y - half))
        if not (bottom - top >= 1).any():
            return
        columns, rows = 2 * np.arange(canvas.columns) + 0.5, 4 * np.arange(canvas.rows)[:, None] + 1.5
        above, below = (np.interp(columns, x, edge, left=np.nan, right=np.nan) for edge in (top, bottom))
        # Shading goes by whole cells, which would make patches of a thinner band.
        if np.nanmedian(bottom - top) >= 4:
            canvas.shade |= (rows >= above) & (rows <= below)
        canvas.curve(x, top, Tone.FAINT)
        canvas.curve(x, bottom, Tone.FAINT)

    def _draw_series(self, canvas: Canvas, series: Series, scale: Scale) -> None:
        x, y = self._across(series.x, canvas.width), scale.down(_known(series.y))
        if series.mark:
            for across, down in zip(x.tolist(), y.tolist(), strict=True):
                canvas.write(across, down, series.mark, series.tone)
            return
        canvas.curve(x, y, series.tone, cover=series.half_width is not None)
        known = np.flatnonzero(np.isfinite(x + y))
        if series.label and known.size:
            start = max(x[known[-1]] - 2 * (len(series.label) - 1), 0)
            # Curves that end together get their labels side by side.
            any(canvas.write(start - shift, y[known[-1]], series.label, series.tone) for shift in (0, 2, 4))

    def _x_labels(self, width: int) -> str:
        text = ""
        places = self._across([value for value, _ in self.x_ticks], width)
        for place, (_, label) in zip(places.tolist(), self.x_ticks, strict=True):
            start = min(max(round(place) - len(label) // 2, 0), width - len(label))
            if start > len(text) or not text:
                text = text.ljust(start) + label
        return text


def _known(values: Sequence[float | None]) -> Floats:
    array = np.array(values, dtype=float)
    return np.where(np.abs(array) < _LARGEST, array, np.nan)
