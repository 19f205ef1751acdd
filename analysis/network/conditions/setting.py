"""What a condition adjustment starts from: the observations that take part, rough positions and the datum."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from trunnion.analysis.network.conditions.condition import UnsuitedNetworkError
from trunnion.analysis.network.model import Covariances, Kind, Network, Role
from trunnion.analysis.network.preparation import prepare
from trunnion.analysis.network.selection import LONE, PLAN, Selection, gross_rows
from trunnion.analysis.network.similarity import Complexes, as_complex
from trunnion.readings.arrays import Bools
from trunnion.readings.errors import InputError
from trunnion.readings.text import counted

MOST_OBSERVATIONS = 4000
_IN_PLANE = (Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.DISTANCE, Kind.X, Kind.Y)
_OFF_LINE_M = 1e-4


@dataclass(frozen=True, eq=False)
class Setting:
    selection: Selection
    approximate: Complexes
    origin: Complexes
    """Where the datum is free, the corrections to these positions of the `defining` points are made least."""
    defining: Bools
    unknowns: int
    defect: int
    datum: str
    warnings: tuple[str, ...]
    line: complex | None = None
    """The direction of the straight line on which all the points lie, if they do."""

    @property
    def with_gross(self) -> Bools:
        """The observations in use, and those that miss grossly, with any direction thus left alone."""
        selection, rows = self.selection, self.selection.used.copy()
        gross = gross_rows(selection.omitted_observations)
        observations = selection.network.observations
        lone = [row for row, reason in selection.omitted_observations.items() if reason == LONE]
        gross += [row for row in lone if observations.set[row] in observations.set[gross]]
        rows[gross] = selection.active[observations.ends[:, gross], PLAN].all(axis=0)
        return rows


def find_setting(network: Network, switched_off: Collection[int]) -> Setting:
    """Screening and datum are those of the adjustment by coordinates, so that both agree."""
    selection = Selection(network, switched_off)
    selection.require_observations()
    _refuse_unsuited(selection)
    if on_line := _line_setting(selection):
        return on_line
    solver = prepare(network, switched_off)
    system, datum = solver.system, solver.datum
    return Setting(
        selection=system.selection,
        approximate=as_complex(solver.equations.state.xyz),
        origin=as_complex(solver.origin),
        defining=system.parts_of(datum.defining)[:, PLAN],
        unknowns=system.size,
        defect=len(datum.held),
        datum=datum.description,
        warnings=tuple(datum.warnings),
    )


def restricted(network: Network, rows: Bools) -> Network:
    """The network with the marked observations alone."""
    pairs, place = network.covariances, np.cumsum(rows) - 1
    kept = rows[pairs.first] & rows[pairs.second]
    covariances = Covariances(place[pairs.first[kept]], place[pairs.second[kept]], pairs.value[kept])
    return replace(network, observations=network.observations.take(rows), covariances=covariances)


def covariance_matrix(network: Network) -> sparse.csr_array:
    pairs, sigma = network.covariances, network.observations.sigma
    half = sparse.coo_array((pairs.value, (pairs.first, pairs.second)), (len(sigma), len(sigma)))
    return sparse.csr_array(half + half.T + sparse.diags_array(sigma**2))


def _refuse_unsuited(selection: Selection) -> None:
    network, observations = selection.network, selection.network.observations
    for row in np.flatnonzero(selection.used & ~observations.of_kind(*_IN_PLANE))[:1].tolist():
        cause = f"it works in the plane, and cannot use the {network.describe(row)}"
        raise UnsuitedNetworkError(cause, int(observations.line[row]))
    if (count := int(selection.used.sum())) > MOST_OBSERVATIONS:
        raise UnsuitedNetworkError(
            f"its {count:,} observations are more than the limit of {MOST_OBSERVATIONS:,}"
        )
    if network.settings.earth_radius_m and selection.active[:, 1].any():
        raise UnsuitedNetworkError("it works in the plane, and cannot allow for converging plumb lines")
    if np.isnan(observations.value[selection.used]).any():
        raise InputError("some observations have no value", "Give their values, or use --planned.")


def _line_setting(selection: Selection) -> Setting | None:
    """Distances between points on one line, as on a calibration baseline, fix them along the line only."""
    observations, roles = selection.observations, selection.roles[:, PLAN]
    positions, points = as_complex(selection.network.points.xyz), np.unique(observations.ends)
    if len(points) < 3 or not observations.of_kind(Kind.DISTANCE).all() or np.isnan(positions[points]).any():
        return None
    arms = positions[points] - positions[points[0]]
    longest = complex(arms[np.abs(arms).argmax()])
    if len(np.unique(arms)) < len(arms) or np.abs(
        (arms * longest.conjugate()).imag
    ).max() > _OFF_LINE_M * abs(longest):
        return None
    adjusted, fixed = selection.adjusted[:, 0], int(np.sum(roles[points] == Role.FIXED))
    defining = adjusted & (roles == Role.DATUM) if np.any(roles[points] == Role.DATUM) else adjusted
    free = f"free, with defect 1 and least corrections over {counted(int(defining.sum()), 'point')}"
    caution = (
        "The points lie on one straight line and are adjusted along it. Across it nothing is measured: "
        "they are held there, and their standard deviations are those along the line."
    )
    datum = counted(fixed, "fixed point") if fixed else free
    unknowns = int(adjusted.sum())
    return Setting(
        selection,
        positions,
        positions,
        defining,
        unknowns,
        int(not fixed),
        datum,
        (caution,),
        longest / abs(longest),
    )
