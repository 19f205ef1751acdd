"""Numbers as people type them: full-width digits, decimal commas, thousands separators."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from trunnion.readings.errors import InputError

_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = _NARROW | dict.fromkeys(map(ord, "\u3000\xa0\u202f\u2009"), ord(" "))
_PLAIN |= {ord("−"): ord("-")}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
_SEXAGESIMAL_FRACTION = re.compile(r"\d[-: '′]\d\d?([.,])\d")
_MISSING = frozenset(("", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none"))
MAX_CELL_SHOWN = 40


def narrow(text: str) -> str:
    """Full-width letters, digits and signs as their ASCII forms, each in its place."""
    return text if text.isascii() else text.translate(_NARROW)


def plain(text: str) -> str:
    """Trimmed and narrow, with unusual blanks as spaces."""
    return text.strip() if text.isascii() else text.translate(_PLAIN).translate(_INVISIBLE).strip()


def quoted(cell: str) -> str:
    """A cell as an error message shows it."""
    return repr(cell if len(cell) <= MAX_CELL_SHOWN else cell[:MAX_CELL_SHOWN] + "…")


def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@dataclass(frozen=True)
class NumberStyle:
    """What the unmistakable numbers of a file show about the others, such as 1,234."""

    decimal_marks: frozenset[str] = frozenset()
    group_marks: frozenset[str] = frozenset()

    @classmethod
    def shown_by(cls, cells: Iterable[str]) -> "NumberStyle":
        decimal, group = set[str](), set[str]()
        for cell in cells:
            if len(cell) > 400 or _EITHER.fullmatch(cell):
                continue
            if grouped := _GROUPED.fullmatch(cell):
                group.add(grouped[1])
                decimal.update({".", ","}.intersection(cell) - {grouped[1]})
            elif _NUMBER.fullmatch(cell):
                decimal.update({".", ","}.intersection(cell))
            elif fraction := _SEXAGESIMAL_FRACTION.search(cell):
                decimal.add(fraction[1])
        return cls(frozenset(decimal), frozenset(group))

    def parse(self, cell: str) -> float:
        """A finite number, or an InputError without a place."""
        if not is_number(cell):
            raise InputError(f"{quoted(cell)} is not a number", "Write the number alone, such as 12.5.")
        digits = cell
        if _EITHER.fullmatch(cell):
            digits = self._settled(cell)
        elif grouped := _GROUPED.fullmatch(cell):
            digits = cell.replace(grouped[1], "")
        value = float(digits.replace(",", "."))
        if math.isinf(value):
            raise InputError(f"{quoted(cell)} is too large a number", "Correct it.")
        return value

    def _settled(self, cell: str) -> str:
        mark = cell[-4]
        if mark in self.group_marks:
            if mark not in self.decimal_marks:
                return cell.replace(mark, "")
        elif self.decimal_marks == {mark} or (mark == "." and self.decimal_marks != {","}):
            return cell
        whole, fraction = cell.replace(mark, ""), cell.replace(",", ".")
        raise InputError(
            f"{cell} may mean {fraction} or {whole}, and the file's other numbers do not settle it",
            f"Write {cell}0 or {whole}.",
        )
