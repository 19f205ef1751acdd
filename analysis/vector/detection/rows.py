"""Records whose fields are arrays with one row a frame."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from trunnion.readings.arrays import Bools


@dataclass(frozen=True)
class Rows:
    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: slice | Bools) -> Self:
        return type(self)(*[array[rows] for array in vars(self).values()])

    def then(self, *later: Self) -> Self:
        columns = zip(*(vars(rows).values() for rows in (self, *later)), strict=True)
        return type(self)(*map(np.concatenate, columns))
