"""Reducing two-face sets to mean directions, zenith angles and distances, with their precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np

from trunnion.analysis.theodolite.directions import Bundle, adjust_bundle
from trunnion.analysis.theodolite.estimates import Scatter
from trunnion.analysis.theodolite.faces import FacePair, pair_faces
from trunnion.analysis.theodolite.least_squares import indicators, numbered, solve
from trunnion.analysis.theodolite.outliers import (
    Outlier,
    display_step_arcsec,
    find_outliers,
    marked_dropped,
    without_outliers,
)
from trunnion.readings.angles import ARCSEC_RAD, wrap_turn
from trunnion.readings.pointings import Pointing

# Distances that repeat to the last digit show nothing of their scatter.
_SAME_M = 1e-7


@dataclass(frozen=True)
class TargetMean:
    """Each sigma is the standard error of the mean beside it, or None without redundancy."""

    name: str
    sets: int
    direction_rad: float
    sigma_direction_arcsec: float | None
    """As one direction of a bundle whose orientation is free."""
    reduced_rad: float | None
    """The angle from the first target; None when no chain of sets connects the two."""
    sigma_reduced_arcsec: float | None
    zenith_rad: float | None
    sigma_zenith_arcsec: float | None
    slope_m: float | None
    sigma_slope_m: float | None
    target_height_m: float | None


@dataclass(frozen=True)
class Residual:
    """A two-face value minus what the station's means make of it."""

    set: str
    target: str
    hz_arcsec: float
    v_arcsec: float | None


@dataclass(frozen=True)
class Station:
    """One set-up. `hz.sigma` and `v.sigma` belong to one value observed once in both faces."""

    name: str
    instrument_height_m: float | None
    sets: int
    targets: tuple[TargetMean, ...]
    hz: Scatter
    v: Scatter
    mean_half_difference_arcsec: float
    mean_index_arcsec: float | None
    outliers: tuple[Outlier, ...]
    residuals: tuple[Residual, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Reduction:
    stations: tuple[Station, ...]
    """Empty when no target was observed in both faces."""
    unpaired: tuple[Pointing, ...]
    """Left out, for want of their other face."""

    @property
    def hz(self) -> Scatter:
        return sum((station.hz for station in self.stations), Scatter())

    @property
    def v(self) -> Scatter:
        return sum((station.v for station in self.stations), Scatter())

    @property
    def outliers(self) -> list[Outlier]:
        return [outlier for station in self.stations for outlier in station.outliers]


def reduce_sets(pointings: Sequence[Pointing], *, drop_outliers: bool = False) -> Reduction:
    """Reduce every set-up. Outliers are named, and stay in the means unless `drop_outliers`."""
    pairing = pair_faces(pointings)
    return Reduction(tuple(_reduce(pairs, drop_outliers) for pairs in pairing.setups), pairing.unpaired)


def _reduce(pairs: Sequence[FacePair], drop_outliers: bool) -> Station:
    bundle = adjust_bundle(pairs)
    outliers = (*_hz_outliers(pairs, bundle), *_v_outliers(pairs))
    warnings = []
    if drop_outliers and outliers:
        observed_targets = bundle.targets
        pairs, outliers = without_outliers(pairs, outliers), marked_dropped(outliers)
        bundle = adjust_bundle(pairs)
        warnings += [
            f"Dropping outliers left no reading of target {name}."
            for name in observed_targets
            if name not in bundle.targets
        ]
    by_target: dict[str, list[FacePair]] = {name: [] for name in bundle.targets}
    for pair in pairs:
        by_target[pair.target].append(pair)
    zeniths = {name: _mean([pair.zenith_rad for pair in own]) for name, own in by_target.items()}
    residuals = tuple(
        Residual(pair.set, pair.target, float(hz), _arcsec_between(pair.zenith_rad, zeniths[pair.target]))
        for pair, hz in zip(pairs, bundle.fit.residuals, strict=True)
    )
    v_residuals = [residual.v_arcsec for residual in residuals if residual.v_arcsec is not None]
    v_means = sum(zenith is not None for zenith in zeniths.values())
    v_scatter = Scatter(sum(residual**2 for residual in v_residuals), len(v_residuals) - v_means)
    return Station(
        name=pairs[0].one.station,
        instrument_height_m=pairs[0].one.instrument_height_m,
        sets=len(bundle.sets),
        targets=tuple(
            _target_mean(place, own, bundle, v_scatter) for place, own in enumerate(by_target.values())
        ),
        hz=bundle.fit.scatter,
        v=v_scatter,
        mean_half_difference_arcsec=fmean(pair.half_difference_arcsec for pair in pairs),
        mean_index_arcsec=_mean([pair.index_arcsec for pair in pairs]),
        outliers=outliers,
        residuals=residuals,
        warnings=(*warnings, *_warnings(by_target, bundle)),
    )


def _target_mean(place: int, pairs: Sequence[FacePair], bundle: Bundle, v_scatter: Scatter) -> TargetMean:
    s_hz, s_v = bundle.fit.scatter.sigma, v_scatter.sigma
    zeniths = [pair.zenith_rad for pair in pairs if pair.zenith_rad is not None]
    # The two faces of a pair share their air and their centring, so the pair is the unit of scatter.
    slopes = [mean for pair in pairs if (mean := _mean([pair.one.slope_m, pair.two.slope_m])) is not None]
    connected = bundle.family_of[place] == 0
    angle = bundle.fit.estimate(bundle.fit.unit(place) - bundle.fit.unit(0))
    return TargetMean(
        name=pairs[0].target,
        sets=len(pairs),
        direction_rad=float(bundle.direction_rad[place]),
        sigma_direction_arcsec=None if s_hz is None else s_hz / math.sqrt(len(pairs)),
        reduced_rad=wrap_turn(float(bundle.direction_rad[place] - bundle.direction_rad[0]))
        if connected
        else None,
        sigma_reduced_arcsec=angle.sigma if connected and s_hz is not None else None,
        zenith_rad=_mean(zeniths),
        sigma_zenith_arcsec=s_v / math.sqrt(len(zeniths)) if zeniths and s_v is not None else None,
        slope_m=_mean(slopes),
        sigma_slope_m=stdev(slopes) / math.sqrt(len(slopes)) if np.ptp(slopes or [0.0]) > _SAME_M else None,
        target_height_m=pairs[0].one.target_height_m,
    )


def _hz_outliers(pairs: Sequence[FacePair], bundle: Bundle) -> list[Outlier]:
    """Single readings are tested, so that the face is named: one unknown a set, one a target and face."""
    halves = np.array([pair.half_difference_arcsec for pair in pairs])
    observed = np.concatenate([bundle.fit.residuals + halves, bundle.fit.residuals - halves])
    target_and_face = np.concatenate([bundle.target_of, bundle.target_of + len(bundle.targets)])
    fit = solve(indicators(target_and_face), observed, np.tile(bundle.set_of, 2))
    readings = [pair.one for pair in pairs] + [pair.two for pair in pairs]
    return find_outliers(fit, readings, "hz", display_step_arcsec(pairs))


def _v_outliers(pairs: Sequence[FacePair]) -> list[Outlier]:
    """One unknown a target and face. In the field the index error differs by arcseconds between targets."""
    readings = [each for pair in pairs if pair.zenith_rad is not None for each in (pair.one, pair.two)]
    if not readings:
        return []
    v_rad = np.array([reading.v_rad for reading in readings])
    _, target_and_face = numbered((reading.target, reading.face) for reading in readings)
    fit = solve(np.empty((len(readings), 0)), v_rad / ARCSEC_RAD, target_and_face)
    return find_outliers(fit, readings, "v", display_step_arcsec(pairs))


def _warnings(by_target: dict[str, list[FacePair]], bundle: Bundle) -> list[str]:
    warnings = [
        f"The height of target {name} changes between readings, so its mean zenith angle and distance "
        "mix them."
        for name, pairs in by_target.items()
        if len({each.target_height_m for pair in pairs for each in (pair.one, pair.two)} - {None}) > 1
    ]
    if apart := [name for name, family in zip(bundle.targets, bundle.family_of, strict=True) if family]:
        warnings.append(
            f"No set connects {', '.join(apart)} with {bundle.targets[0]}: "
            "their directions share its orientation only if the circle was not turned."
        )
    return warnings


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _arcsec_between(value_rad: float | None, mean_rad: float | None) -> float | None:
    return None if value_rad is None or mean_rad is None else (value_rad - mean_rad) / ARCSEC_RAD
