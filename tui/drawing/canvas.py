"""A grid of Braille dots, two across and four down in each cell."""

from itertools import groupby

import numpy as np
from rich.cells import cell_len

from trunnion.readings.arrays import Floats
from trunnion.readings.text import printable
from trunnion.tui.drawing.spans import Line, Span, Tone

_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]], dtype=np.uint8)
_GLYPHS = np.array([" ", *(chr(0x2800 + bits) for bits in range(1, 256))], dtype=object)
_MOST_DOTS_A_LINE = 2000


class Canvas:
    """Positions are in dots from the top left. What is outside or not finite is not drawn."""

    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows = columns, rows
        self.width, self.height = 2 * columns, 4 * rows
        self.shade = np.zeros((rows, columns), dtype=bool)
        self._bits = np.zeros((rows, columns), dtype=np.uint8)
        self._tones = np.full((rows, columns), Tone.PLAIN.value)
        self._letters: dict[tuple[int, int], str] = {}

    def dots(self, x: Floats, y: Floats, tone: Tone, *, cover: bool = False) -> None:
        """A cell has one colour, so with `cover` the dots already in it are wiped, not recoloured."""
        x, y = np.rint(x), np.rint(y)
        inside = (x >= 0) & (x < self.width) & (y >= 0) & (y < self.height)
        across, down = x[inside].astype(int), y[inside].astype(int)
        cells = (down // 4, across // 2)
        if cover:
            self._bits[cells] = 0
        np.bitwise_or.at(self._bits, cells, _DOT_BITS[down % 4, across % 2])
        self._tones[cells] = tone

    def lines(self, starts: Floats, ends: Floats, tone: Tone, *, cover: bool = False) -> None:
        """Straight lines between rows of (x, y)."""
        known = np.isfinite(starts + ends).all(axis=1)
        starts, runs = starts[known], (ends - starts)[known]
        counts = np.minimum(np.ceil(np.abs(runs).max(axis=1)), _MOST_DOTS_A_LINE).astype(int) + 1
        owner = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        points = starts[owner] + runs[owner] * (step / np.maximum(counts - 1, 1)[owner])[:, None]
        self.dots(points[:, 0], points[:, 1], tone, cover=cover)

    def curve(self, x: Floats, y: Floats, tone: Tone, *, cover: bool = False) -> None:
        """Join the points, leaving a gap at each that is unknown."""
        points = np.column_stack([x, y])
        self.lines(points[:-1], points[1:], tone, cover=cover)
        self.dots(x, y, tone)

    def write(self, x: float, y: float, text: str, tone: Tone) -> bool:
        """Put text over the dots, unless it would leave the canvas or cover other text."""
        if not (0 <= x + 0.5 < self.width and 0 <= y + 0.5 < self.height):
            return False
        row, column = round(y) // 4, round(x) // 2
        # The second cell of a wide letter holds nothing.
        cells = [cell for letter in printable(text) for cell in [letter, ""][: cell_len(letter)]]
        places = [(row, column + offset) for offset in range(len(cells))]
        if column + len(cells) > self.columns or any(place in self._letters for place in places):
            return False
        self._letters.update(zip(places, cells, strict=True))
        self._tones[row, column : column + len(cells)] = tone
        return True

    def rendered(self) -> list[Line]:
        glyphs = _GLYPHS[self._bits]
        for place, letter in self._letters.items():
            glyphs[place] = letter
        # A blank takes the colour on its left, which halves the spans to paint.
        last_inked = np.maximum.accumulate(np.where(glyphs != " ", np.arange(self.columns), 0), axis=1)
        looks = (2 * np.take_along_axis(self._tones, last_inked, axis=1) + self.shade).tolist()
        return [_spans(row, row_looks) for row, row_looks in zip(glyphs.tolist(), looks, strict=True)]


def _spans(glyphs: list[str], looks: list[int]) -> Line:
    line, start = [], 0
    for look, run in groupby(looks):
        end = start + len(list(run))
        line.append(Span("".join(glyphs[start:end]), Tone(look // 2), bool(look % 2)))
        start = end
    return line
