"""Least-squares adjustment of a network by variation of coordinates."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from trunnion.analysis.network.assessment import Estimate, assess
from trunnion.analysis.network.datum import LooseError
from trunnion.analysis.network.model import Kind, Network, Role
from trunnion.analysis.network.planning import as_planned
from trunnion.analysis.network.precision import estimate
from trunnion.analysis.network.preparation import persevere, prepare
from trunnion.analysis.network.result import Adjustment
from trunnion.analysis.network.selection import LONE, GrossLossError, gross_rows, some_names
from trunnion.analysis.network.solver import Solver
from trunnion.analysis.network.suspects import without_suspects
from trunnion.readings.arrays import Floats, Ints
from trunnion.readings.errors import InputError, TrunnionError
from trunnion.readings.text import counted

MOST_COFACTOR_COORDINATES = 3000
_WEAK_SIGMA_M = 10.0
Progress = Callable[[float], None]


def adjust(
    network: Network,
    *,
    switched_off: Collection[int] = (),
    remove_suspects: bool = False,
    planned: bool = False,
    free: bool = False,
    cofactors: bool = False,
    progress: Progress | None = None,
) -> Adjustment:
    """Adjust all that can be adjusted; the result names the rest.

    `switched_off` lists observations to leave out, counted from 0. `planned` ignores the observed values and
    gives the accuracy that the design promises. `free` makes datum points of the fixed ones.
    """
    network = as_free(network) if free else network
    if not planned and np.isnan(network.observations.value).any():
        raise InputError("some observations have no value", "Give their values, or use --planned.")

    def adjust_without(off: Collection[int]) -> Adjustment:
        if not planned:
            solve = partial(
                _adjust, switched_off=off, planned=False, cofactors=cofactors, progress=progress or _ignore
            )
            return with_gross_errors_confirmed(network, solve)
        ideal, unknown = as_planned(network, off)
        result = _adjust(ideal, off, True, cofactors, progress or _ignore)
        return replace(
            result, network=replace(network, notes=ideal.notes), xyz=np.where(unknown, np.nan, result.xyz)
        )

    # The fronts are too small for threads to pay, and on a busy machine they cost tenfold.
    with threadpool_limits(1):
        return (
            without_suspects(adjust_without, switched_off)
            if remove_suspects
            else adjust_without(switched_off)
        )


def as_free(network: Network) -> Network:
    """The network with its fixed points set free, so that errors in the control cannot strain it."""
    points = network.points
    plan, height = (
        np.where(role == Role.FIXED, Role.DATUM, role) for role in (points.plan_role, points.height_role)
    )
    return replace(network, points=replace(points, plan_role=plan, height_role=height))


def without_gross_limit(network: Network) -> Network:
    return replace(network, settings=replace(network.settings, gross_limit_m=np.inf))


def _adjust(
    network: Network, switched_off: Collection[int], planned: bool, cofactors: bool, progress: Progress
) -> Adjustment:
    def solve(solver: Solver) -> Estimate:
        if cofactors:
            require_few_enough(int(solver.system.selection.adjusted.sum()))
        progress(0.25)
        normals = solver.converge(lambda share: progress(0.25 + 0.55 * share))
        found = estimate(solver, normals, cofactors, lambda share: progress(0.8 + 0.15 * share))
        _refuse_weak_points(found.covariance)
        return found

    solver, found = persevere(prepare(network, switched_off), solve)
    adjustment = assess(solver.system.selection, found, planned)
    progress(1.0)
    return replace(adjustment, warnings=(*adjustment.warnings, *_cautions(adjustment, found)))


def with_gross_errors_confirmed(network: Network, solve: Callable[[Network], Adjustment]) -> Adjustment:
    """Where a gross error could as well be in other observations, as in a plain traverse, say so.

    Only approximate coordinates can then point to the culprit. Without them it stays in, and fails the tests.
    """
    try:
        adjustment = solve(network)
    except GrossLossError as error:
        where = some_names(network, np.unique(network.observations.ends[:, error.rows]).tolist())
        if kept := _keeping_all(network, solve, f"among the observations at {where}"):
            return kept
        raise
    gross = gross_rows(adjustment.omitted_observations)
    if not len(rivals := _rivals(adjustment, gross)):
        return adjustment
    points = np.unique(network.observations.ends[:, rivals])
    where = f"{counted(len(rivals), 'other observation')} at {some_names(network, points.tolist())}"
    unguided = len(gross) == 1 and (np.isnan(network.points.xyz) & adjustment.adjusted)[points].any()
    if unguided and (
        kept := _keeping_all(network, solve, f"in the {network.describe(gross[0])} or in one of {where}")
    ):
        return kept
    warning = f"The gross misclosure could as well come from one of {where}, and the coordinates be wrong."
    return replace(adjustment, warnings=(*adjustment.warnings, warning))


def _keeping_all(network: Network, solve: Callable[[Network], Adjustment], where: str) -> Adjustment | None:
    try:
        kept = solve(without_gross_limit(network))
    except TrunnionError:
        return None
    warning = (
        f"There is a gross misclosure, {where}. "
        "The data cannot tell which is wrong, so none is left out: do not use these coordinates."
    )
    return replace(kept, network=network, warnings=(*kept.warnings, warning))


def _rivals(adjustment: Adjustment, gross: list[int]) -> Ints:
    """The observations that were checked by the gross ones alone."""
    network, unchecked = adjustment.network, adjustment.reliability.redundancy == 0
    lost = [point.index for point in adjustment.omitted_points]
    restored = {row for row in gross if not np.isin(network.observations.ends[:, row], lost).any()}
    if not restored or not unchecked.any():
        return np.empty(0, np.int64)
    solved = replace(network, points=replace(network.points, xyz=adjustment.xyz))
    off = [row for row, why in adjustment.omitted_observations.items() if row not in restored and why != LONE]
    return np.flatnonzero(
        unchecked & (adjust(solved, switched_off=off, planned=True).reliability.redundancy > 0)
    )


def require_few_enough(coordinates: int) -> None:
    """The whole cofactor matrix grows with the square of the network."""
    if coordinates > MOST_COFACTOR_COORDINATES:
        cause = f"--cofactors is limited to {MOST_COFACTOR_COORDINATES:,} coordinates, not {coordinates:,}"
        raise InputError(cause, "Leave it out: each point's own covariance is always given.")


def _sigmas_m(covariance: Floats) -> Floats:
    """(n, 2) of positions and heights."""
    return np.sqrt(np.abs([covariance[:, 0, 0] + covariance[:, 1, 1], covariance[:, 2, 2]])).T


def _refuse_weak_points(covariance: Floats) -> None:
    """A point on the danger circle, say, is not singular in the arithmetic but is so in practice."""
    sigmas = _sigmas_m(covariance)
    if sigmas.any():
        weak = sigmas > max(_WEAK_SIGMA_M, 1000 * float(np.quantile(sigmas[sigmas > 0], 0.25)))
        if weak.any():
            raise LooseError(
                weak, f"it is all but undetermined, with a standard deviation over {_WEAK_SIGMA_M:g} m"
            )


def _cautions(adjustment: Adjustment, found: Estimate) -> list[str]:
    network, observations = adjustment.network, adjustment.network.observations
    cautions = []
    if len(weak := np.flatnonzero((_sigmas_m(found.covariance) > _WEAK_SIGMA_M).any(axis=1))):
        names = some_names(network, weak.tolist())
        cautions.append(f"Barely determined, with a standard deviation over {_WEAK_SIGMA_M:g} m: {names}.")
    kinds = observations.kind[adjustment.used]
    if network.settings.earth_radius_m and Kind.HEIGHT_DIFFERENCE in kinds and Kind.ZENITH in kinds:
        cautions.append(
            "Zenith angles are reduced to parallel plumb lines, but levelled height differences are not."
        )
    return cautions


def _ignore(share: float) -> None:
    """Stands in when nobody follows the progress."""
