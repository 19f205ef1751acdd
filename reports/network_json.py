"""An adjusted network as JSON and as table rows. Small lengths are millimetres, small angles arcseconds."""

import math
from collections.abc import Iterator

import numpy as np

from trunnion.analysis.network.model import Kind, Network, Role
from trunnion.analysis.network.orientations import orientations
from trunnion.analysis.network.result import Adjustment, Suspect
from trunnion.analysis.network.suspects import inseparable
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.reports.network_units import MM, value_text

MOST_LISTED = 5000
COORDINATE_COLUMNS = (
    *("point", "x", "y", "z", "sx_mm", "sy_mm", "sz_mm"),
    *("ellipse_a_mm", "ellipse_b_mm", "ellipse_azimuth_deg", "fixed", "sigma_used"),
)
_ZEROS = (
    "Without redundancy there is no sigma a posteriori. The zeros under sx_mm, sy_mm and sz_mm mean "
    '"not determined by the data"; the a-priori values are under sx_apriori_mm and so on.'
)
_Record = dict[str, object]


def json_warnings(adjustment: Adjustment) -> list[str]:
    """What applies to the JSON alone, which follows gama-local where no sigma a posteriori exists."""
    return [_ZEROS] if _lacks_its_sigma(adjustment) else []


def _lacks_its_sigma(adjustment: Adjustment) -> bool:
    return not adjustment.planned and adjustment.sigma_used != adjustment.network.settings.sigma_used


def network_json(adjustment: Adjustment, full: bool = False) -> _Record:
    """`observations` and `orientations` are null beyond MOST_LISTED observations, unless `full`."""
    network, test = adjustment.network, adjustment.global_test
    settings = network.settings
    kinds = np.bincount(network.observations.kind[adjustment.used]).tolist()
    listed = full or adjustment.equations <= MOST_LISTED
    dropped: dict[str, str] = {}
    for point in sorted(adjustment.omitted_points, key=lambda point: (point.index, point.coordinates)):
        name = network.points.names[point.index]
        dropped[name] = dropped.get(name, "") + point.coordinates
    data: _Record = {
        "description": network.description,
        "axes_xy": settings.axes_xy,
        "angles": "left-handed" if settings.clockwise else "right-handed",
        "planned": adjustment.planned,
        "converged": adjustment.converged,
        "relinearisations": max(adjustment.iterations - 1, 0),
        "datum": adjustment.datum,
        "observation_kinds": {Kind(kind).label: count for kind, count in enumerate(kinds) if count},
        "equations": adjustment.equations,
        "unknowns": adjustment.unknowns,
        "defect": adjustment.defect,
        "degrees_of_freedom": adjustment.degrees_of_freedom,
        "sum_of_squares": None if adjustment.planned else adjustment.sum_of_squares,
        "sigma_apriori": settings.sigma_apriori,
        "sigma_aposteriori": adjustment.sigma_aposteriori,
        "sigma_used": "apriori" if adjustment.planned else settings.sigma_used,
        "confidence": settings.confidence,
        "ellipse_factor": adjustment.ellipse_factor,
        "global_test": test and {**vars(test), "passed": test.passed},
        "critical_w": adjustment.reliability.critical,
        "unchecked_observations": int((adjustment.reliability.redundancy == 0).sum()),
        "suspects": [_suspect(adjustment, suspect) for suspect in adjustment.suspects],
        "inseparable": [index + 1 for index in inseparable(adjustment)],
        "removed": [_suspect(adjustment, suspect) for suspect in adjustment.removed],
        "conditions": [],
        "warnings": [*adjustment.warnings, *json_warnings(adjustment), *network.notes],
        "dropped_observations": [
            {**_identity(network, index), "val": value_text(network, index), "reason": reason}
            for index, reason in adjustment.omitted_observations.items()
        ],
        "dropped_points": dropped,
        "dropped_point_reasons": [
            {"point": network.points.names[one.index], "coordinates": one.coordinates, "reason": one.reason}
            for one in adjustment.omitted_points
        ],
        "points": dict(_points(adjustment)),
        "orientations": _orientations(adjustment) if listed else None,
        "observations": _observations(adjustment) if listed else None,
    }
    if adjustment.cofactors is not None:
        order = [
            [network.points.names[point], "xyz"[axis]] for point, axis in np.argwhere(adjustment.adjusted)
        ]
        data |= {"cofactors": adjustment.cofactors, "cofactor_order": order}
    return data


def coordinate_rows(adjustment: Adjustment) -> Iterator[list[object]]:
    """Under COORDINATE_COLUMNS, fixed points included; a cell that does not apply is empty."""
    points, adjusted = adjustment.network.points, adjustment.adjusted
    sigmas = np.where(adjusted, adjustment.sigmas / MM, np.nan)
    ellipses = np.where(adjusted[:, :1], adjustment.ellipses / (MM, MM, math.radians(1)), np.nan)
    cells = np.hstack([adjustment.xyz.round(6), sigmas.round(4), ellipses.round(4)]) + 0.0
    fixed = (points.roles == Role.FIXED) & ~np.isnan(adjustment.xyz)
    for point in np.flatnonzero((adjusted | fixed).any(axis=1)).tolist():
        numbers = ["" if math.isnan(cell) else cell for cell in cells[point].tolist()]
        yield [points.names[point], *numbers, _axes(fixed[point].tolist()), adjustment.sigma_used]


def _axes(marks: list[bool]) -> str:
    return "xy" * marks[0] + "z" * marks[2]


def _points(adjustment: Adjustment) -> Iterator[tuple[str, _Record]]:
    points = adjustment.network.points
    ellipses = adjustment.ellipses / (MM, MM, math.radians(1))
    constrained = (points.roles == Role.DATUM) & adjustment.adjusted
    unscaled = _lacks_its_sigma(adjustment)
    columns = (adjustment.adjusted, adjustment.xyz, adjustment.sigmas / MM, ellipses, constrained)
    for name, adjusted, xyz, sigmas, ellipse, datum in zip(
        points.names, *(c.tolist() for c in columns), strict=True
    ):
        record: _Record = {}
        if adjusted[0]:
            record.update(x=xyz[0], y=xyz[1], sx_mm=sigmas[0], sy_mm=sigmas[1])
            record.update(ellipse_a_mm=ellipse[0], ellipse_b_mm=ellipse[1], ellipse_azimuth_deg=ellipse[2])
        if adjusted[2]:
            record.update(z=xyz[2], sz_mm=sigmas[2])
        if unscaled:
            for key in [key for key in record if key.endswith("_mm")]:
                record[key.replace("_mm", "_apriori_mm")], record[key] = record[key], 0.0
        if any(datum):
            record["constrained"] = _axes(datum)
        if record:
            yield name, record


def _orientations(adjustment: Adjustment) -> list[_Record]:
    network = adjustment.network
    return [
        {
            "station": network.points_of(one.first)[0],
            "first_index": one.first + 1,
            "directions": one.directions,
            "azimuth_deg": math.degrees(one.azimuth_rad),
            "sigma": one.sigma_rad / ARCSEC_RAD,
        }
        for one in orientations(adjustment)
    ]


def _identity(network: Network, index: int) -> _Record:
    return {
        "index": index + 1,
        "kind": network.kind_of(index).label,
        "points": network.points_of(index),
        "line": int(network.observations.line[index]),
    }


def _unit(network: Network, index: int) -> tuple[float, str]:
    return (ARCSEC_RAD, "arcsec") if network.kind_of(index).angular else (MM, "mm")


def _suspect(adjustment: Adjustment, suspect: Suspect) -> _Record:
    unit, name = _unit(adjustment.network, suspect.index)
    return {
        **_identity(adjustment.network, suspect.index),
        "w": suspect.normalised,
        "unit": name,
        "blunder": suspect.blunder / unit,
        "blunder_sigma": suspect.blunder_sigma / unit,
    }


def _observations(adjustment: Adjustment) -> list[_Record]:
    network, reliability = adjustment.network, adjustment.reliability
    records = []
    for index in np.flatnonzero(adjustment.used).tolist():
        unit, name = _unit(network, index)
        records.append(
            {
                **_identity(network, index),
                "unit": name,
                "sigma": network.observations.sigma[index] / unit,
                "residual": reliability.residual[index] / unit,
                "adjusted_sigma": reliability.adjusted_sigma[index] / unit,
                "redundancy": reliability.redundancy[index],
                "w": reliability.normalised[index],
                "detectable": reliability.detectable[index] / unit,
            }
        )
    return records
