"""Charts and text, without an app."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tui.scenes import EMPTY
from trunnion.readings.errors import InputError
from trunnion.tui.drawing.chart import Chart, Series
from trunnion.tui.drawing.lettering import large
from trunnion.tui.drawing.spans import Span, Tone, fit, width_of, wrap
from trunnion.tui.timeline import parse_time
from trunnion.tui.view import View

TICKS = ((0.0, "0"), (10.0, "10"))
NUMBERS = st.lists(st.none() | st.floats(), min_size=11, max_size=11)


def text_of(lines):
    return ["".join(span.text for span in line) for line in lines]


@pytest.mark.filterwarnings("error")
@given(NUMBERS, NUMBERS, st.integers(1, 200), st.integers(1, 60), st.booleans())
def test_any_numbers_give_a_chart_that_fits(values, half_widths, width, height, from_zero):
    lines = Chart([Series(range(11), values, Tone.X, half_widths, label="x")], TICKS, from_zero, "")(
        width, height
    )
    assert len(lines) <= height
    assert all(width_of(line) <= width for line in lines)


@given(st.floats(-1e3, 1e3), st.floats(1e-3, 1e3), st.floats(0, 1), st.integers(4, 40))
def test_a_point_is_drawn_where_the_axis_labels_say(low, span, share, height):
    values = [low, low + share * span, low + span]
    marks = [Series([x], [y], Tone.X, mark=mark) for x, y, mark in zip((1, 5, 9), values, "ABC", strict=True)]
    rows = text_of(Chart(marks, TICKS)(60, height))
    labels = [(row, float(text.split("┤")[0])) for row, text in enumerate(rows) if "┤" in text]
    (first_row, first), (last_row, last) = labels[0], labels[-1]
    per_row = (last - first) / (last_row - first_row)
    for mark, value in zip("ABC", values, strict=True):
        (row,) = (row for row, text in enumerate(rows) if mark in text)
        assert abs(first + (row - first_row) * per_row - value) <= 0.501 * abs(per_row)


def test_an_unknown_value_leaves_a_gap():
    def dotted_cells(middle):
        rows = text_of(Chart([Series((0, 4, 5, 6, 10), (0, 0, middle, 0, 0), Tone.X)], TICKS)(56, 5))
        return sum("⠁" <= cell <= "⣿" for cell in "".join(rows))

    assert dotted_cells(0) == 50
    assert dotted_cells(None) == dotted_cells(math.inf) < 44


@given(st.text("aZ 測量\x1b\n\u0301[", max_size=40), st.integers(2, 30))
def test_text_is_cut_and_wrapped_by_cells(text, width):
    assert width_of(fit([Span(text), Span(text)], width)) == width
    assert all(width_of(line) <= width for line in wrap(text, width))


def test_large_letters_give_way_to_plain_ones():
    assert text_of(large("ii", 80, 3, Tone.PLAIN)) == ["▀█▀ ▀█▀", " █   █ ", "▀▀▀ ▀▀▀"]
    assert len(large("ii", 80, 5, Tone.PLAIN)) == 5
    assert text_of(large("ii", 6, 5, Tone.PLAIN)) == ["ii"]
    assert text_of(large("北 II", 80, 5, Tone.PLAIN)) == ["北 II"]


# Two days from 03:10 on 14 May, seen at 03:10 on the 15th.
TWO_DAYS = View(replace(EMPTY, now_s=86400.0, span_s=(0.0, 172800.0)))


@pytest.mark.parametrize(
    ("text", "time_s"),
    [
        ("03:12", 86520),
        ("3:12:30", 86550),
        ("23:10", 72000),
        ("2026-05-14 03:12", 120),
        ("90", 90),
        ("-90", 86310),
    ],
)
def test_typed_times(text, time_s):
    assert parse_time(text, TWO_DAYS) == time_s


@pytest.mark.parametrize(
    "text", ["25:00", "soon", "nan", "9" * 400, "0001-01-01", "2026-05-20 03:12", "-86500"]
)
def test_times_that_are_refused(text):
    with pytest.raises(InputError, match=r"not a time|outside the log"):
        parse_time(text, TWO_DAYS)
