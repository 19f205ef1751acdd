"""From a network as read to a solver that can converge: starting values, gross errors and loose points."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from trunnion.analysis.network.datum import LooseError
from trunnion.analysis.network.frame_warnings import (
    DERIVED_HEIGHTS,
    DERIVED_POSITIONS,
    LOCAL_HEIGHTS,
    LOCAL_POSITIONS,
)
from trunnion.analysis.network.gross import gross_misclosures
from trunnion.analysis.network.model import Network, Role
from trunnion.analysis.network.selection import GROSS, HEIGHT, PLAN, Remark, Selection, coincident, some_names
from trunnion.analysis.network.solver import CollapseError, Solver
from trunnion.analysis.network.starting.coordinates import starting_coordinates
from trunnion.analysis.network.system import System
from trunnion.readings.arrays import Bools, Floats
from trunnion.readings.errors import TrunnionError

Outcome = TypeVar("Outcome")
_ROUTES = 3
_MOST_POINTS_TO_REDERIVE = 5000


@dataclass
class _Attempt:
    solver: Solver
    gross: dict[int, float]

    @property
    def remarks(self) -> list[Remark]:
        return self.solver.system.selection.remarks

    @property
    def losses(self) -> int:
        return len(self.gross) + len(self.solver.system.selection.omitted_observations)


def prepare(network: Network, switched_off: Collection[int] = ()) -> Solver:
    """A solver near the solution, whose selection says what was left out. Its start lies in the datum."""
    selection = Selection(network, switched_off)
    selection.require_observations()
    given = _without_placeholders(selection)
    best = _attempt(selection, given)
    if best.gross:
        best = _best_of_other_starts(selection, given, best)
    solver = best.solver
    if best.gross:
        selection, gross = solver.system.selection, best.gross
        limit = f"the limit is {network.settings.gross_limit_m:g} m"
        selection.omit_observations(
            np.array(list(gross)), lambda row: f"{GROSS} of {gross[row]:,.3f} m; {limit}"
        )
        solver = solver_for(selection, solver.equations.state.xyz, solver.origin)
    _remark_on_derived_datum(solver)
    return solver


def _remark_on_derived_datum(solver: Solver) -> None:
    """Corrections counted from derived values carry the errors of the route by which those were derived."""
    selection = solver.system.selection
    derived = solver.system.parts_of(solver.datum.defining) & (selection.roles == Role.DATUM)
    derived &= np.isnan(selection.network.points.xyz[:, 1:])
    for part, local, opening in (
        (PLAN, LOCAL_POSITIONS, DERIVED_POSITIONS),
        (HEIGHT, LOCAL_HEIGHTS, DERIVED_HEIGHTS),
    ):
        points = np.flatnonzero(derived[:, part])
        if len(points) and not any(remark.text.startswith(local) for remark in selection.remarks):
            text = (
                f"{opening}, of {some_names(selection.network, points.tolist())}. The shape is not affected; "
                "for coordinates that others can reproduce, give every datum point approximate ones."
            )
            selection.remarks.append(Remark(text, points, part))


def solver_for(selection: Selection, xyz: Floats, origin: Floats) -> Solver:
    """Leaves out the parts that no datum holds."""
    while True:
        selection.require_observations()
        try:
            return Solver(System(selection, xyz), origin)
        except LooseError as loose:
            selection.omit_points(loose.parts, loose.reason)


def persevere(solver: Solver, work: Callable[[Solver], Outcome]) -> tuple[Solver, Outcome]:
    """Do the work, starting again without any undetermined points or vanishing sights that it meets."""
    while True:
        selection = solver.system.selection
        try:
            return solver, work(solver)
        except LooseError as loose:
            selection.omit_points(loose.parts, loose.reason)
        except CollapseError:
            selection.omit_coincident(solver.equations.state.xyz)
        solver = solver_for(selection, solver.system.start.xyz, solver.origin)


def _attempt(selection: Selection, given: Floats, variant: int = 0, gradually: bool = False) -> _Attempt:
    selection = selection.copy()
    start = starting_coordinates(selection, given, variant)
    missing = (selection.adjusted & np.isnan(start.xyz))[:, 1:]
    if missing.any():
        mirrored = "two mirror-image positions fit equally well; give approximate coordinates to choose"
        underived = "the observations give no starting value for it; add some, or approximate coordinates"
        selection.omit_points(missing, lambda point: mirrored if start.ambiguous[point] else underived)
    selection.omit_coincident(start.xyz)
    solver = solver_for(selection, start.xyz, start.xyz)
    solver, gross = persevere(solver, lambda solver: gross_misclosures(solver, gradually))
    selection.remarks += start.assumptions
    return _Attempt(solver, gross)


def _without_placeholders(selection: Selection) -> Floats:
    """Forget the approximate positions of points that were given the same one as a point they sight."""
    given, observations = selection.network.points.xyz.copy(), selection.observations
    twins = np.zeros_like(selection.adjusted)
    twins[observations.ends[:, coincident(observations, given)], :2] = True
    if not (twins := twins & selection.adjusted).any():
        return given
    start = starting_coordinates(selection, np.where(twins, np.nan, given))
    apart = np.abs(start.xyz - given)[:, :2].max(axis=1) > selection.network.settings.gross_limit_m
    return given if start.assumptions else np.where(twins & apart[:, None], start.xyz, given)


def _best_of_other_starts(selection: Selection, given: Floats, first: _Attempt) -> _Attempt:
    """Gross misclosures may be the fault of the start, so prefer the start that loses fewest."""
    best, adjusted = first, selection.adjusted
    for forgotten, variant, gradually in _other_starts(selection, given, first):
        with suppress(TrunnionError):
            other = _attempt(selection, np.where(forgotten, np.nan, given), variant, gradually)
            if other.losses < best.losses and len(other.remarks) == len(first.remarks):
                best = other
                off = (
                    np.abs(other.solver.equations.state.xyz - given)
                    > selection.network.settings.gross_limit_m
                )
                if len(points := np.flatnonzero((forgotten & off).any(axis=1))):
                    names = some_names(selection.network, points.tolist())
                    text = f"The approximate coordinates of {names} do not fit, and were derived anew."
                    best.remarks.append(Remark(text, points, PLAN if adjusted[points, 0].any() else HEIGHT))
        if len(best.gross) <= 1:
            break
    return best


def _other_starts(selection: Selection, given: Floats, first: _Attempt) -> Iterator[tuple[Bools, int, bool]]:
    """Which given coordinates to forget, the route for deriving them, and whether to weight gradually."""
    adjusted = selection.adjusted
    involved = np.zeros_like(adjusted)
    involved[selection.network.observations.ends[:, list(first.gross)]] = True
    yield adjusted & involved, int(np.isnan(given[adjusted]).any()), False
    yield np.zeros_like(adjusted), 0, True
    if len(given) <= _MOST_POINTS_TO_REDERIVE:
        for variant in range(_ROUTES + 1):
            yield adjusted, variant, False
