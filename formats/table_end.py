"""Telling a table that was cut off inside its last number."""

import re
from collections.abc import Sequence

_LEAST_WITNESSES = 5
_WHOLE_PART = re.compile(r"[-+−]?\d+")


def looks_cut_off(cell: str, cells_above: Sequence[str]) -> bool:
    """Whether the others of its column all end alike, as in `-01-15.0`, and this one stops short of that."""
    own, usual = _ending(cell), {_ending(other) for other in cells_above}
    if own is None or len(cells_above) < _LEAST_WITNESSES or len(usual) != 1:
        return False
    ending = usual.pop() or ""
    return ending.startswith(own) and "0" in ending[len(own) :]


def _ending(cell: str) -> str | None:
    """What follows the whole part, with 0 for every digit."""
    whole = _WHOLE_PART.match(cell)
    return whole and re.sub(r"\d", "0", cell[whole.end() :])
