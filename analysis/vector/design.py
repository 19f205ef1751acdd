"""Designing a head of a named family, and re-forming what is left of one."""

import re
from collections.abc import Sequence

import numpy as np

from trunnion.analysis.vector import families
from trunnion.analysis.vector.families import Cone
from trunnion.analysis.vector.head import MAX_AXES
from trunnion.analysis.vector.packing import best_after_two_faults
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

FAMILIES = ("best", "cone", "cones", "three-poles", "poles", "joined", "triads", "dodecahedron")
_SPLIT_EXAMPLES = {"cones": "4+1", "three-poles": "2/2/3", "poles": "4x3", "joined": "5+7"}
_TURNS_TRIED = 200


def design_head(count: int, family: str = "best", split: str = "") -> Floats:
    """The (count, 3) directions of an optimal head.

    `split` shares the axes out: `4+1` among cones or joined heads, `2/2/3` among three poles, `4x3` for four
    poles with three each. A cone may be given its height, as in `3@0.8+4`.
    """
    if not 3 <= count <= MAX_AXES:
        raise InputError(f"a head cannot have {count} axes", f"Ask for 3 to {MAX_AXES}.")
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}", f"The families are: {', '.join(FAMILIES)}.")
    if family in _SPLIT_EXAMPLES:
        return _split_head(count, family, split.replace(" ", "") or _default_split(count, family))
    if split:
        raise InputError(f"the family {family!r} has no split", f"These have: {', '.join(_SPLIT_EXAMPLES)}.")
    if family == "dodecahedron":
        if count != 6:
            raise InputError("a dodecahedron has 6 face normals", "Ask for 6 axes, or for another family.")
        return families.dodecahedron()
    makers = {"best": best_after_two_faults, "cone": families.single_cone, "triads": families.parallel_triads}
    return makers[family](count)


def reformed(remaining: Floats, target: Floats) -> Floats:
    """The head `target`, turned, reordered and reversed so that the `remaining` axes move little to reach it.

    Matching and turning alternate, from fixed starts; all three changes keep a head optimal.
    """
    from scipy.optimize import linear_sum_assignment

    starts = np.linalg.qr(np.random.default_rng(0).normal(size=(_TURNS_TRIED, 3, 3))).Q
    tried = []
    for turn in (np.eye(3), *starts):
        moved = target @ turn
        for _ in range(6):
            moved = moved[linear_sum_assignment(-np.abs(remaining @ moved.T))[1]]
            moved = moved * np.where((moved * remaining).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
            moved = moved @ nearest_turn(moved, remaining)
        tried.append(moved)
    return max(tried, key=lambda moved: round(float((moved * remaining).sum()), 9))


def nearest_turn(source: Floats, target: Floats) -> Floats:
    """The orthogonal Q that brings `source @ Q` nearest to `target` (Schönemann 1966). It may mirror."""
    left, _, right = np.linalg.svd(source.T @ target)
    return np.asarray(left @ right)


def angles_between(first: Floats, second: Floats) -> Floats:
    """Row by row, in radians; exact for small angles too."""
    return np.asarray(
        np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), (first * second).sum(axis=-1))
    )


def _default_split(count: int, family: str) -> str:
    if family == "cones":
        return f"{count - 1}+1"
    if family == "three-poles":
        return "1/1/3" if count == 5 else "/".join(str((count + pole) // 3) for pole in range(3))
    if family == "joined":
        return f"{count // 2}+{count - count // 2}"
    pole_count = next((n for n in (4, *range(3, count)) if count % n == 0 and count // n > 1), count)
    return f"{pole_count}x{count // pole_count}"


def _split_head(count: int, family: str, split: str) -> Floats:
    cure = f"Write --split like {_SPLIT_EXAMPLES[family]}."
    cones = r"\d{1,2}(@[01]?\.?\d+)?(\+\d{1,2}(@[01]?\.?\d+)?)*"
    patterns = {
        "cones": cones,
        "three-poles": "/".join([f"({cones})?"] * 3),
        "poles": r"\d{1,2}x" + cones,
        "joined": r"\d{1,2}(\+\d{1,2})+",
    }
    if not re.fullmatch(patterns[family], split):
        raise InputError(f"{split!r} is not a split for the family {family!r}", cure)
    repeats, _, rest = split.rpartition("x")
    poles = [_cones(pole) for pole in rest.split("/")]
    total = int(repeats or 1) * sum(cone.count for pole in poles for cone in pole)
    if total != count:
        raise InputError(f"the split {split} has {total} axes, not {count}", cure)
    if family == "poles":
        return families.many_poles(design_head(int(repeats)), poles[0])
    if family == "joined":
        return families.joined([design_head(part.count) for part in poles[0]])
    return families.coaxial_cones(poles[0]) if family == "cones" else families.three_poles(poles)


def _cones(text: str) -> Sequence[Cone]:
    parts = (cone.partition("@") for cone in text.split("+") if cone)
    return [Cone(int(count), float(height) if height else None) for count, _, height in parts]
