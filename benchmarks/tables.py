"""How fast a long recording is read in each dialect, beside numpy on the clean file."""

import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from trunnion.formats.number_stream import stream_numbers

ROWS = 300_000
COLUMNS = ["time", *(f"g{number}" for number in range(1, 10))]


def rows_per_second(read: Callable[[], int]) -> float:
    start_s = time.process_time()
    count = read()
    return count / (time.process_time() - start_s)


def count_rows(path: Path) -> int:
    return sum(len(block.lines) for block in stream_numbers(path, COLUMNS))


def main() -> None:
    values = np.column_stack([np.arange(ROWS) / 1000, np.random.default_rng(0).normal(size=(ROWS, 9))])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording.csv"
        np.savetxt(path, values, "%.6f", ",", header=",".join(COLUMNS), comments="")
        peer = rows_per_second(lambda: len(np.loadtxt(path, delimiter=",", skiprows=1)))
        print(f"numpy.loadtxt, clean CSV of 10 columns: {peer:,.0f} rows/s")
        clean = path.read_text(encoding="utf-8")
        for dialect, text in {
            "clean CSV": clean,
            "semicolons and decimal commas": clean.replace(",", ";").replace(".", ","),
            "blanks": clean.replace(",", " "),
            "one column empty": re.sub(r",[-\d.]+\n", ",\n", clean),
        }.items():
            path.write_text(text, encoding="utf-8")
            print(f"Trunnion, {dialect}: {rows_per_second(partial(count_rows, path)):,.0f} rows/s")


if __name__ == "__main__":
    main()
