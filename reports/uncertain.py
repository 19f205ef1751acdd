"""A value written to the digits that its uncertainty supports."""

import math

from trunnion.reports.document import number


def with_sigma(value: float, sigma: float) -> str:
    """`414.444 ± 0.025`: two digits of the standard deviation, and the value to the same place."""
    if not 0 < sigma < math.inf:
        return f"{number(value, '.6g')} ± {number(sigma, '.2g')}"
    decimals = 1 - math.floor(math.log10(sigma))
    if decimals > 9:
        return f"{value:.6g} ± {sigma:.2g}"
    spec = f".{max(0, decimals)}f"
    return f"{number(value, spec)} ± {sigma:{spec}}"
