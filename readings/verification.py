"""What checking a log finds."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Damage:
    """Rows that cannot be trusted or found. `last_row` is None when the damage runs to the end."""

    file: str
    table: str
    first_row: int | None
    last_row: int | None
    time: float
    """Of the last sound row before it."""
    cause: str

    def __str__(self) -> str:
        if self.first_row is None:
            return f"{self.file}: {self.cause}"
        rows = f"rows {self.first_row} to {self.last_row or 'the end'}"
        if self.first_row == self.last_row:
            rows = f"row {self.first_row}"
        return f"{self.file}, {self.table} {rows}: {self.cause}"


@dataclass(frozen=True)
class Verification:
    ok: bool
    damaged: tuple[Damage, ...]
    rows: int
    """Sound records."""
    files: tuple[str, ...]
    span: tuple[float, float]
    ending: Literal["stopped", "recording", "cut off"]
