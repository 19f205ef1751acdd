"""Adjusting a network by its conditions."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trunnion.analysis.network.adjust import as_free, with_gross_errors_confirmed, without_gross_limit
from trunnion.analysis.network.assessment import Estimate, assess
from trunnion.analysis.network.conditions.comparison import Stepwise, compare_stepwise
from trunnion.analysis.network.conditions.condition import (
    MAX_ITERATIONS,
    Condition,
    Solution,
    UnsuitedNetworkError,
    list_misclosures,
    solve_conditions,
)
from trunnion.analysis.network.conditions.figures import ChainFigure, Shape, find_figure
from trunnion.analysis.network.conditions.setting import Setting, covariance_matrix, find_setting, restricted
from trunnion.analysis.network.equations import predict, slot_columns
from trunnion.analysis.network.model import Network
from trunnion.analysis.network.orientations import sets_in_use
from trunnion.analysis.network.result import Adjustment, coordinate_columns
from trunnion.analysis.network.selection import GrossLossError, Selection, gross_rows
from trunnion.analysis.network.similarity import Complexes, Freedom, Motion, as_xy, in_datum
from trunnion.analysis.network.suspects import without_suspects
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError


@dataclass(frozen=True, eq=False)
class ConditionAdjustment:
    adjustment: Adjustment
    conditions: tuple[Condition, ...]
    """The misclosures of the observations as given, before any blunder is taken out."""
    triangles: int
    """0 for a network of distances."""
    stepwise: Stepwise | None
    """The customary adjustment of a chain, where it can meet the conditions."""


def misclosures(network: Network, switched_off: Collection[int] = ()) -> tuple[Condition, ...]:
    """Each condition with its misclosure and tolerance, without adjusting anything."""
    try:
        return _misclosures(_whole_setting(network, switched_off))
    except GrossLossError:
        return _misclosures(find_setting(without_gross_limit(network), switched_off))


def adjust_by_conditions(
    network: Network,
    *,
    switched_off: Collection[int] = (),
    remove_suspects: bool = False,
    free: bool = False,
    cofactors: bool = False,
) -> ConditionAdjustment:
    """Adjust a chain of triangles or a network of distances; the options are those of `adjust`."""
    network = as_free(network) if free else network
    tries: list[ConditionAdjustment] = []
    rounds: list[ConditionAdjustment] = []

    def solve(network: Network, off: Collection[int]) -> Adjustment:
        tries.append(_adjust(_whole_setting(network, off), cofactors))
        return tries[-1].adjustment

    def adjust_without(off: Collection[int]) -> Adjustment:
        adjustment = with_gross_errors_confirmed(network, partial(solve, off=off))
        rounds.append(tries[-1])
        return adjustment

    adjustment = (
        without_suspects(adjust_without, switched_off) if remove_suspects else adjust_without(switched_off)
    )
    return replace(rounds[-1], adjustment=adjustment, conditions=rounds[0].conditions)


def _misclosures(setting: Setting) -> tuple[Condition, ...]:
    """Gross errors are shown too, unless they leave no figure to compute."""
    rows = setting.with_gross
    if not np.array_equal(rows, setting.selection.used):
        try:
            return _listed(restricted(setting.selection.network, rows), setting)
        except InputError:
            rows = setting.selection.used
    return _listed(restricted(setting.selection.network, rows), setting)


def _listed(network: Network, setting: Setting) -> tuple[Condition, ...]:
    equations = find_figure(network, setting).equations(network.observations.value)
    return list_misclosures(equations, covariance_matrix(network))


def _whole_setting(network: Network, switched_off: Collection[int]) -> Setting:
    """A figure that loses points with its gross errors could not show the misclosures that find them."""
    setting = find_setting(network, switched_off)
    if (gross := gross_rows(setting.selection.omitted_observations)) and not setting.with_gross[gross].all():
        first = network.describe(gross[0])
        raise GrossLossError(f"the figure falls apart without its gross errors, first the {first}", gross)
    return setting


def _adjust(setting: Setting, cofactors: bool) -> ConditionAdjustment:
    network = restricted(setting.selection.network, setting.selection.used)
    observed = network.observations.value
    figure = find_figure(network, setting)
    solution = solve_conditions(figure.equations, observed, covariance_matrix(network))
    redundancy = len(observed) - setting.unknowns + setting.defect
    if len(solution.spread) != redundancy:
        raise UnsuitedNetworkError(
            f"it has {redundancy} conditions, of which {len(solution.spread)} were found"
        )
    values = observed + solution.residuals.value
    xy, derivatives = _placed(figure.shape(values), figure.freedom, setting)
    adjustment = assess(setting.selection, _estimate(setting, xy, derivatives, solution, cofactors))
    if not isinstance(figure, ChainFigure):
        return ConditionAdjustment(adjustment, _misclosures(setting), 0, None)
    stepwise = compare_stepwise(figure.chain, values)
    if stepwise:
        motion = _onto_datum(stepwise.positions, figure.freedom, setting)
        stepwise = replace(stepwise, positions=motion(stepwise.positions))
    return ConditionAdjustment(adjustment, _misclosures(setting), len(figure.chain.triangles), stepwise)


def _onto_datum(positions: Complexes, freedom: Freedom, setting: Setting) -> Motion:
    if not setting.defect:
        return Motion(0, 0, 1)
    return freedom.best_motion(positions[setting.defining], setting.origin[setting.defining])


def _placed(shape: Shape, freedom: Freedom, setting: Setting) -> tuple[Floats, Floats]:
    """The adjusted points in the datum, and the derivatives of x₁, y₁, x₂ … by the observations."""
    adjusted = setting.selection.adjusted[:, 0]
    everywhere = np.zeros(len(adjusted), complex)
    everywhere[adjusted] = shape.positions
    motion = _onto_datum(everywhere, freedom, setting)
    positions = motion(shape.positions)
    derivatives = np.moveaxis(as_xy(shape.derivatives * motion.factor), 2, 1)
    derivatives = derivatives.reshape(-1, shape.derivatives.shape[1])
    if setting.defect:
        derivatives = in_datum(
            derivatives, freedom.movements(positions), setting.defining[adjusted].repeat(2)
        )
    return as_xy(positions), derivatives


def _estimate(
    setting: Setting, xy: Floats, derivatives: Floats, solution: Solution, cofactors: bool
) -> Estimate:
    points = np.flatnonzero(setting.selection.adjusted[:, 0])
    whole = solution.propagate(derivatives)
    xyz = setting.selection.network.points.xyz.copy()
    xyz[points, :2] = xy
    covariance = np.zeros((len(xyz), 3, 3))
    covariance[points, :2, :2] = np.einsum("iaib->iab", whole.reshape(len(points), 2, len(points), 2))
    failure = f"No convergence in {MAX_ITERATIONS} iterations. Look at the largest misclosures."
    return Estimate(
        xyz=xyz,
        covariance=covariance,
        orientation_variances=_orientation_variances(setting.selection, xyz, derivatives, solution),
        residuals=solution.residuals,
        unknowns=setting.unknowns,
        defect=setting.defect,
        iterations=solution.iterations,
        datum=setting.datum,
        converged=solution.converged,
        warnings=setting.warnings if solution.converged else (failure, *setting.warnings),
        whole_covariance=whole if cofactors else None,
    )


def _orientation_variances(
    selection: Selection, xyz: Floats, derivatives: Floats, solution: Solution
) -> Floats:
    """An orientation is the azimuth of its set's first sight, less that direction as adjusted."""
    observations = selection.observations
    rows = sets_in_use(observations, np.ones(len(observations), bool))[0]
    sights, adjusted = observations.take(rows), selection.adjusted
    columns = slot_columns(sights, coordinate_columns(adjusted))
    by_coordinates = predict(sights, xyz, selection.network.settings).derivatives
    # The added row of zeros is for column -1, a fixed coordinate.
    gradients = np.einsum("sk,skj->sj", by_coordinates, np.pad(derivatives, ((0, 1), (0, 0)))[columns])
    gradients[np.arange(len(rows)), rows] -= 1
    return np.diag(solution.propagate(gradients))
