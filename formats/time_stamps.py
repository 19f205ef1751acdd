"""What can be wrong with a column of times, whatever reads it."""

from pathlib import Path

import numpy as np

from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import InputError

DAY_S = 86_400.0
UNIX_EPOCH_SERIAL = 25_569
"""1970-01-01 in a spreadsheet's count of days."""
_SERIALS = (18_264, 73_051)  # 1950 to 2100
_LARGEST_STAMP = 1e20
_SHORTEST_SAMPLE_STEP_S = 5e-5


def are_date_serials(stamps: Floats, shortest_step_s: float) -> bool:
    """Whether the numbers suit a spreadsheet's count of days, and come too fast to be seconds."""
    if len(stamps) < 2 or not _SERIALS[0] <= stamps[0] <= stamps[-1] < _SERIALS[1]:
        return False
    return bool(0 < (stamps[-1] - stamps[0]) / (len(stamps) - 1) < shortest_step_s)


def check_present(stamps: Floats, lines: Ints, path: Path) -> None:
    if not (present := np.abs(stamps) < _LARGEST_STAMP).all():
        line = int(lines[present.argmin()])
        raise InputError("the time is missing", "Give it, or delete the row.", path=path, line=line)


def check_progress(stamps: Floats, lines: Ints, path: Path, cure: str) -> None:
    """Refuse a recording's time that runs backwards or counts days. `lines` are those of the last stamps."""
    if (backward := np.diff(stamps) < 0).any():
        row = int(backward.argmax()) + 1
        cause = f"time runs backwards, from {stamps[row - 1]:.15g} to {stamps[row]:.15g}"
        raise InputError(cause, cure, path=path, line=int(lines[row - len(stamps)]))
    if are_date_serials(stamps, _SHORTEST_SAMPLE_STEP_S):
        raise InputError(
            f"the time {stamps[0]:.15g} and its tiny steps look like a spreadsheet's dates, which count days",
            "Format the column as date and time with decimals of a second, or give seconds from the start.",
            path=path,
            line=int(lines[0]),
        )
