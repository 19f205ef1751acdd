"""The recovered vectors as CSV, one row a sample."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from trunnion.analysis.vector.head import Head
from trunnion.analysis.vector.vector_stream import VectorBlock, VectorSink
from trunnion.formats.output_file import whole_file

_HEADER = "time,x,y,z,sigma_x,sigma_y,sigma_z,cov_xy,cov_xz,cov_yz,precision,axes_used,valid,unresolved\n"
_VECTOR = "%.6f,%.10g,%.10g,%.10g,"
_QUALITY = "%.5g," * 7 + "%d,%d,%d\n"


def vector_paths(path: Path, head: Head) -> dict[str, Path]:
    """The head's first vector goes to `path`, and any other beside it, as in `out.acceleration.csv`."""
    paths: dict[str, Path] = {}
    for index, name in enumerate(head.vectors):
        label = name if re.fullmatch(r"[a-z][a-z0-9_-]{0,40}", name) else str(index + 1)
        paths[name] = path.with_name(f"{path.stem}.{label}{path.suffix}") if index else path
    return paths


@contextmanager
def vector_files(path: Path, head: Head, inputs: Sequence[Path] = ()) -> Iterator[VectorSink]:
    """Give a monitor's `on_vectors`. The files appear when the block ends well."""
    with ExitStack() as stack:
        files = {}
        for name, own in vector_paths(path, head).items():
            scratch = stack.enter_context(whole_file(own, inputs))
            files[name] = stack.enter_context(scratch.open("w", encoding="utf-8", newline="\n"))
            files[name].write(_HEADER)

        def write(block: VectorBlock) -> None:
            files[block.name].write(_rows(block))

        yield write


def _rows(block: VectorBlock) -> str:
    estimates = block.estimates
    quality = np.column_stack(
        [
            estimates.sigma,
            estimates.covariance[:, [0, 0, 1], [1, 2, 2]],
            estimates.precision,
            estimates.axes_used,
            estimates.valid,
            np.full(len(block.time_s), block.unresolved),
        ]
    )
    numbers = np.column_stack([block.time_s, estimates.vector])
    # Formatting is the cost, and the covariance seldom changes within a block.
    if (quality == quality[0]).all():
        row = _VECTOR + _QUALITY % tuple(quality[0])
    else:
        row, numbers = _VECTOR + _QUALITY, np.column_stack([numbers, quality])
    return row * len(numbers) % tuple(numbers.ravel().tolist())
