"""Finding the sets among readings that name only their target and face, as field recorders keep them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from trunnion.analysis.theodolite.faces import faces_disagree
from trunnion.readings.pointings import Pointing

Rows = tuple[int, int]


def number_sets(readings: Sequence[Pointing]) -> list[Pointing]:
    """Number the sets of one set-up. A reading without its other face gets a set of its own.

    When every target has the same number of pairs, its j-th pair belongs to set j. Otherwise some are
    missing or repeated, and the order of observing decides.
    """
    rows_of: dict[str, list[int]] = {}
    for row, reading in enumerate(readings):
        rows_of.setdefault(reading.target, []).append(row)
    pairs_of = [pairs for rows in rows_of.values() if (pairs := _pair_rows(readings, rows))]
    if len(set(map(len, pairs_of))) == 1:
        sets = [list(pairs) for pairs in zip(*pairs_of, strict=True)]
    else:
        sets = _sets_by_order(readings, sorted(pair for pairs in pairs_of for pair in pairs))
    labels = {row: str(number) for number, pairs in enumerate(sets, 1) for pair in pairs for row in pair}
    return [
        replace(reading, set=labels.get(row, f"single {row + 1}")) for row, reading in enumerate(readings)
    ]


def _pair_rows(readings: Sequence[Pointing], rows: Sequence[int]) -> list[Rows]:
    """One target's j-th face I with its j-th face II or, if those do not match up, each with its nearest."""
    ones, twos = ([row for row in rows if readings[row].face == face] for face in (1, 2))
    in_turn = [(min(pair), max(pair)) for pair in zip(ones, twos, strict=False)]
    if len(ones) == len(twos) and not any(faces_disagree(readings[a], readings[b]) for a, b in in_turn):
        return in_turn
    pairs: list[Rows] = []
    waiting: list[int] = []
    for row in rows:
        last = readings[waiting[-1]] if waiting else None
        if last is not None and last.face != readings[row].face and not faces_disagree(last, readings[row]):
            pairs.append((waiting.pop(), row))
        else:
            waiting.append(row)
    return sorted(pairs)


def _sets_by_order(readings: Sequence[Pointing], pairs: Sequence[Rows]) -> list[list[Rows]]:
    """Pairs that overlap in time were observed together. A lone pair joins the lone pairs before it."""
    blocks: list[list[Rows]] = []
    end = -1
    for pair in pairs:
        if pair[0] > end:
            blocks.append([])
        blocks[-1].append(pair)
        end = max(end, pair[1])
    sets: list[list[Rows]] = []
    seen: Counter[str] = Counter()
    first, after_lone = 0, False
    for block in blocks:
        lone = len(block) == 1
        if not (lone and after_lone) or readings[block[0][0]].target in seen:
            first, seen = len(sets), Counter()
        after_lone = lone
        for pair in block:
            target = readings[pair[0]].target
            if first + seen[target] == len(sets):
                sets.append([])
            sets[first + seen[target]].append(pair)
            seen[target] += 1
    return sets
