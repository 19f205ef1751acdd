"""Datum defects: the movements of whole parts that no observation sees, and what holds them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from trunnion.analysis.network.frame_warnings import DATUM_DEFECT
from trunnion.analysis.network.model import Kind, Role
from trunnion.analysis.network.selection import HEIGHT, PART_OF_AXIS, PLAN, some_names
from trunnion.analysis.network.sparse.dissection import graph_of
from trunnion.analysis.network.system import ORIENTATION, Linearised, System, scale_rows
from trunnion.readings.arrays import Bools, Floats, Ints
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.text import counted

_MOVEMENTS = 8
_MOST_NULL_ELEMENTS = 30_000_000


class LooseError(Exception):
    """Some positions and heights, marked in `parts` (n, 2), are not determined and must be left out."""

    def __init__(self, parts: Bools, reason: str) -> None:
        self.parts, self.reason = parts, reason


@dataclass(frozen=True, eq=False)
class FreePart:
    unknowns: Ints
    movements: Floats
    """(len(unknowns), defect), orthonormal."""


@dataclass(frozen=True, eq=False)
class Datum:
    parts: list[FreePart]
    defining: Bools
    """The unknowns whose corrections are made least."""
    held: Ints
    """One unknown for each degree of defect; holding these makes the normal matrix regular."""
    constraints: Floats
    """(unknowns, defect) C, such that the corrections x meet Cᵀx = 0."""
    description: str
    warnings: list[str]


def find_datum(system: System, equations: Linearised) -> Datum:
    """Raises LooseError for parts that float while the rest of the network is held."""
    parts = _free_parts(system, equations)
    roles = system.selection.network.points.roles
    is_coordinate = system.axis != ORIENTATION
    defining = is_coordinate & (roles[system.point, np.minimum(system.axis, 2)] == Role.DATUM)
    unheld = [part for part in parts if not _is_held(system, part, defining)]
    _refuse_loose(system, unheld)
    warnings = []
    for part in unheld:
        defining[part.unknowns] = is_coordinate[part.unknowns]
        warnings.append(
            f"{DATUM_DEFECT} of {part.movements.shape[1]}: fixed and datum points do not hold "
            f"{_names(system, part.unknowns)}. They are adjusted as a free network, so their coordinates "
            "and standard deviations are only relative to one another."
        )
    warnings += _disconnections(system, parts)
    defect = sum(part.movements.shape[1] for part in parts)
    if defect * system.size > _MOST_NULL_ELEMENTS:
        cause = f"the network falls into {len(parts):,} free parts, too many to adjust at once"
        raise UndeterminedError(cause, "Connect the parts, or adjust them separately.")
    constraints, in_free_part = np.zeros((system.size, defect)), np.zeros(system.size, bool)
    held: list[int] = []
    for part in parts:
        width = part.movements.shape[1]
        constraints[part.unknowns, len(held) : len(held) + width] = (
            part.movements * defining[part.unknowns, None]
        )
        pivots = qr(part.movements.T * is_coordinate[part.unknowns], mode="r", pivoting=True)[1]
        held += part.unknowns[pivots[:width]].tolist()
        in_free_part[part.unknowns] = True
    defining &= in_free_part
    return Datum(
        parts, defining, np.array(held, np.int64), constraints, _describe(system, defect, defining), warnings
    )


def _free_parts(system: System, equations: Linearised) -> list[FreePart]:
    """For each connected part, those blends of shifts, turns and scales that change no observation."""
    if not system.size:
        return []
    design = scale_rows(equations.design, equations.lever_m)
    filled = np.diff(design.indptr) > 0
    leading = design.indices[design.indptr[:-1][filled]]
    links = graph_of(np.repeat(leading, np.diff(design.indptr)[filled]), design.indices, system.size)
    count, part = connected_components(links, directed=False)
    basis = _movements(system, equations.state.xyz, part)
    # Orthonormal within each part, so that one threshold serves whatever its size and shape.
    spread, axes = np.linalg.eigh(_grams(basis, part, count))
    real = spread > 1e-10 * spread[:, -1:]
    axes *= (real / np.sqrt(np.where(real, spread, 1)))[:, None, :]
    basis = np.column_stack([np.einsum("ij,ij->i", basis, axes[:, :, k][part]) for k in range(_MOVEMENTS)])
    seen = _grams(design[filled] @ basis, part[leading], count)
    largest = np.trace(seen, axis1=1, axis2=2)[:, None]
    seen += (~real * (largest + 1e-12))[:, :, None] * np.eye(_MOVEMENTS)
    change, blends = np.linalg.eigh(seen)
    unseen = change < 1e-14 * largest + 1e-20
    members = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    return [
        FreePart(members[k], basis[members[k]] @ blends[k][:, unseen[k]])
        for k in np.flatnonzero(unseen.any(1))
    ]


def _movements(system: System, xyz: Floats, part: Ints) -> Floats:
    """(unknowns, 8): three shifts, three turns, and scales of plan and height, about each part's centre."""
    place = np.nan_to_num(xyz[system.point])
    sizes = np.bincount(part)
    place -= np.column_stack([np.bincount(part, column) / sizes for column in place.T])[part]
    radius = np.maximum(np.sqrt(np.bincount(part, (place**2).sum(axis=1)) / sizes), 1.0)[part]
    x, y, z = place.T / radius
    is_x, is_y, is_z = (system.axis == axis for axis in range(3))
    turn = is_y * x - is_x * y + system.orientation_turns() / radius
    tilts = (is_z * x - is_x * z, is_z * y - is_y * z)
    return np.column_stack([is_x, is_y, is_z, turn, *tilts, is_x * x + is_y * y, is_z * z])


def _grams(rows: Floats, part: Ints, count: int) -> Floats:
    """RᵀR over the rows of each part."""
    if count == 1:
        return (rows.T @ rows)[None]
    sums = csr_array((np.ones(len(part)), (part, np.arange(len(part)))), (count, len(part)))
    return np.stack([sums @ (rows * column[:, None]) for column in rows.T], axis=1)


def _is_held(system: System, part: FreePart, defining: Bools) -> bool:
    rows = part.movements[defining[part.unknowns]]
    return not _is_single(system, part) and bool(np.linalg.eigvalsh(rows.T @ rows)[0] > 1e-14)


def _is_single(system: System, part: FreePart) -> bool:
    return len(np.unique(system.point[part.unknowns[system.axis[part.unknowns] != ORIENTATION]])) < 2


def _moving(part: FreePart) -> Ints:
    reach = np.abs(part.movements).max(axis=1)
    return part.unknowns.compress(reach > 1e-6 * reach.max())


def _refuse_loose(system: System, unheld: list[FreePart]) -> None:
    """A part that nothing holds is adjusted freely only where the network has no other datum."""
    selection = system.selection
    floating, loose = np.zeros((2, system.size), bool)
    for part in unheld:
        floating[_moving(part)] = True
    fixed = (selection.active & (selection.roles == Role.FIXED)).sum(axis=0)
    anchored = (system.parts_of(np.ones_like(floating)) & ~system.parts_of(floating)).any(axis=0) | (
        fixed >= (2, 1)
    )
    on_anchored_axis = np.append(anchored[PART_OF_AXIS], False)[system.axis]
    for part in unheld:
        moving = _moving(part)
        loose[moving] = _is_single(system, part) or on_anchored_axis[moving].any()
    if loose.any():
        reason = "it is disconnected from the fixed or datum points, or tied to them by too few observations"
        raise LooseError(system.parts_of(loose), reason)


def _disconnections(system: System, parts: list[FreePart]) -> list[str]:
    warnings = []
    for which, noun in ((PLAN, "positions"), (HEIGHT, "heights")):
        belongs = np.append(np.equal(PART_OF_AXIS, which), False)[system.axis]
        groups = [group for part in parts if len(group := part.unknowns[belongs[part.unknowns]])]
        groups.sort(key=len, reverse=True)
        warnings += [
            f"Disconnected part: the {noun} of {_names(system, group)} have a free datum of their own, "
            "and cannot be compared with the rest."
            for group in (groups[1:] if sum(map(len, groups)) == belongs.sum() else groups)
        ]
    return warnings


def _names(system: System, unknowns: Ints) -> str:
    return some_names(system.selection.network, np.unique(system.point[unknowns]).tolist())


def _describe(system: System, defect: int, defining: Bools) -> str:
    selection, observations = system.selection, system.observations
    sighted = np.zeros(len(selection.active) + 1, bool)
    sighted[observations.station] = sighted[observations.target] = sighted[observations.backsight] = True
    fixed = int(((selection.active & (selection.roles == Role.FIXED)).any(axis=1) & sighted[:-1]).sum())
    weighted = len(np.unique(observations.station[observations.kind >= Kind.X]))
    holds = [
        counted(count, noun)
        for count, noun in ((fixed, "fixed point"), (weighted, "weighted point"))
        if count
    ]
    if defect:
        over = counted(len(np.unique(system.point[defining])), "point")
        holds.append(
            f"{'partly ' if holds else ''}free, with defect {defect} and least corrections over {over}"
        )
    return ", ".join(holds)
