"""The observations of a network from raw pointings, by way of the two-face reduction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from trunnion.analysis.network.accuracy import Accuracy, Sigma
from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.survey import Measurement, Survey, curvature_rad
from trunnion.analysis.theodolite.estimates import Scatter
from trunnion.analysis.theodolite.faces import FacePair, describe, pair_faces
from trunnion.analysis.theodolite.sets import Reduction, Station, TargetMean, reduce_sets
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.errors import UndeterminedError
from trunnion.readings.pointings import Pointing
from trunnion.readings.text import counted

FIELD_ACCURACY = Accuracy(centring_m=0.0005, heighting_m=0.001, refraction=0.13)
"""An optical plummet, a pocket tape, and Gauss's coefficient of refraction."""
_LEAST_FREEDOM = 5
_LEAST_SCATTER_ARCSEC = 0.01
_UNNAMED_STATION = "station"


def survey_from_sets(
    pointings: Sequence[Pointing], accuracy: Accuracy, *, plane: bool = False, drop_outliers: bool = False
) -> Survey:
    """Mean directions, zenith angles and slope distances; with `plane`, directions and level distances."""
    reduction = reduce_sets(pointings, drop_outliers=drop_outliers)
    if not reduction.stations:
        cure = "Observe both faces, or type the one-face readings into an observation table."
        raise UndeterminedError("no target was observed in both faces", cure)
    accuracy = replace(
        FIELD_ACCURACY, **{name: given for name, given in vars(accuracy).items() if given is not None}
    )
    hz, v = (None if accuracy.angle else _set_sigma(scatter) for scatter in (reduction.hz, reduction.v))
    notes = _reduction_notes(reduction, len(pointings), drop_outliers)
    if not plane and not any(each.slope_m and each.v_rad for each in pointings):
        plane = True
        notes.append("No sight has both a distance and a zenith angle, so heights are not adjusted.")
    if not plane and any(None in (each.target_height_m, each.instrument_height_m) for each in pointings):
        notes.append("Instrument and target heights that the file does not give are taken as zero.")
    measurements = []
    for number, (station, pairs) in enumerate(
        zip(reduction.stations, pair_faces(pointings).setups, strict=True)
    ):
        for target in station.targets:
            sight = Measurement(
                Kind.DIRECTION, station.name or _UNNAMED_STATION, target.name, target.direction_rad
            )
            label = f"{sight.station} → {sight.target}"
            if target.reduced_rad is None:
                notes.append(f"The direction {label} is left out: no set ties it to the others.")
            else:
                measurements.append(replace(sight, sigma=_mean_sigma(hz, target), set=number))
            if _height_changes(pairs, target.name):
                notes.append(
                    f"The zenith angle and distance {label} are left out: the target's height changes."
                )
            elif not plane:
                measurements += _spatial(sight, station, target, _mean_sigma(v, target))
            elif target.slope_m and target.zenith_rad:
                zenith_rad = target.zenith_rad - curvature_rad(target.slope_m, accuracy.refraction or 0.0)
                measurements.append(
                    replace(sight, kind=Kind.DISTANCE, value=target.slope_m * math.sin(zenith_rad))
                )
            elif target.slope_m:
                notes.append(f"The distance {label} is left out: it has no zenith angle.")
    return Survey(measurements, accuracy, notes + _scatter_notes(hz, None if plane else v))


def _height_changes(pairs: Sequence[FacePair], target: str) -> bool:
    heights = {
        each.target_height_m for pair in pairs if pair.target == target for each in (pair.one, pair.two)
    }
    return len(heights - {None}) > 1


def _set_sigma(scatter: Scatter) -> float | None:
    """Of one value from both faces of one set, in arcseconds, if the sets show it well enough."""
    shown = (
        scatter.sigma is not None and scatter.dof >= _LEAST_FREEDOM and scatter.sigma > _LEAST_SCATTER_ARCSEC
    )
    return scatter.sigma if shown else None


def _mean_sigma(set_sigma_arcsec: float | None, target: TargetMean) -> Sigma | None:
    return None if set_sigma_arcsec is None else Sigma(set_sigma_arcsec * ARCSEC_RAD / math.sqrt(target.sets))


def _spatial(
    sight: Measurement, station: Station, target: TargetMean, sigma: Sigma | None
) -> Iterator[Measurement]:
    sight = replace(
        sight, height_offset=(target.target_height_m or 0.0) - (station.instrument_height_m or 0.0)
    )
    if target.zenith_rad:
        yield replace(sight, kind=Kind.ZENITH, value=target.zenith_rad, sigma=sigma)
    if target.slope_m:
        yield replace(sight, kind=Kind.SLOPE_DISTANCE, value=target.slope_m)


def _reduction_notes(reduction: Reduction, pointings: int, dropped: bool) -> list[str]:
    paired = pointings - len(reduction.unpaired)
    notes = [
        f"The observations are the two-face means of {counted(paired, 'pointing')} "
        f"at {counted(len(reduction.stations), 'set-up')}."
    ]
    if reduction.unpaired:
        notes.append(
            f"Left out for want of the other face: {counted(len(reduction.unpaired), 'pointing')}, "
            f"the first at {describe(reduction.unpaired[0])}."
        )
    if reduction.outliers:
        stations = dict.fromkeys(station.name for station in reduction.stations if station.outliers)
        outliers = f"{counted(len(reduction.outliers), 'outlier')} at {', '.join(stations)}"
        notes.append(
            f"The means leave out {outliers}, which `trunnion sets` lists."
            if dropped
            else f"The means include {outliers}; `trunnion sets` lists them, --drop-outliers drops them."
        )
    return notes + [
        f"At {station.name}: {warning}" for station in reduction.stations for warning in station.warnings
    ]


def _scatter_notes(hz_arcsec: float | None, v_arcsec: float | None) -> list[str]:
    shown = [f"{sigma:.2f}″ in {name}" for name, sigma in (("Hz", hz_arcsec), ("V", v_arcsec)) if sigma]
    if not shown:
        return []
    return [
        f"The sets scatter by {' and '.join(shown)}, and a mean of n sets has that over √n "
        "(--angle-sigma replaces it)."
    ]
