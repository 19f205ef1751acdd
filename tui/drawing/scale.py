"""A vertical axis whose round values fall on evenly spaced rows."""

import math
from dataclasses import dataclass

from trunnion.readings.arrays import Floats


@dataclass(frozen=True)
class Scale:
    step: float
    """The value from one label to the next."""
    rows_a_step: int
    top: int
    """The middle of the first row, in rows above zero."""
    rows: int

    def down(self, values: Floats) -> Floats:
        """Dots from the top, of which a row has four."""
        return 4 * (self.top - values * self.rows_a_step / self.step) + 1.5

    def labels(self) -> dict[int, str]:
        steps = {
            row: (self.top - row) // self.rows_a_step
            for row in range(self.top % self.rows_a_step, self.rows, self.rows_a_step)
        }
        exponent = math.floor(math.log10(self.step) + 0.01)
        largest = max([1, *map(abs, steps.values())]) * self.step
        spec = (
            f".{max(-exponent, 0)}f"
            if -6 <= exponent <= 4
            else f".{max(math.floor(math.log10(largest)) - exponent, 0)}e"
        )
        return {row: format(count * self.step, spec) for row, count in steps.items()}


def scale_for(low: float, high: float, rows: int) -> Scale:
    """The tightest that holds the range on two or more rows."""
    spacings = range(1 if rows < 5 else 2, min(rows // 2, 5) + 1)
    power = 10.0 ** math.floor(math.log10((high - low) / rows))
    choices = [(factor * power, spacing) for factor in (1, 2, 5, 10, 20, 50, 100) for spacing in spacings]
    for step, spacing in sorted(choices, key=lambda choice: choice[0] / choice[1]):
        # The outer dots of a row lie three eighths of a row from its middle.
        top, bottom = math.ceil(high * spacing / step - 0.375), math.floor(low * spacing / step + 0.375)
        if top - bottom < rows:
            break
    return Scale(step, spacing, top + (rows - 1 - top + bottom) // 2, rows)
