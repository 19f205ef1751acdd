"""How often a theodolite calibration's 95 % intervals hold the truth, and how much error it removes."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from benchmarks.simulated_sets import observe
from trunnion.analysis.theodolite.axes import fit_axes
from trunnion.analysis.theodolite.calibration import AXIS_ERRORS, Calibration, Instrument
from trunnion.analysis.theodolite.circle import CircleFit, fit_circle
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.sets import reduce_sets
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.pointings import AngleReading, Pointing
from trunnion.simulators.theodolite import Collimator, Truth

# At the angles that the planner advises for three, with one steep for the trunnion error.
COLLIMATORS = (Collimator("A", 0.0), Collimator("B", 45.0), Collimator("C", 90.0, 60.0))
ORDERS = range(1, 7)
NOISE_ARCSEC = 0.3
PEAK_ARCSEC = 5.0
SETTINGS = 24
RUNS = 1000

Checks = Iterator[tuple[str, bool]]


def simulate(seed: int) -> tuple[Truth, list[Pointing]]:
    """A random circle whose error peaks at 5″, at settings up to 6° from even ones, in random order."""
    random = np.random.default_rng(seed)
    shape = Truth(circle={order: (random.normal(), random.normal()) for order in ORDERS})
    scale = PEAK_ARCSEC / max(abs(shape.circle_error(math.radians(degrees))) for degrees in range(0, 360, 3))
    collimation, trunnion, index = random.normal(0, 10, 3).tolist()
    truth = Truth(
        collimation,
        trunnion,
        index,
        tilt=random.uniform(5, 20),
        tilt_direction_deg=random.uniform(0, 360),
        circle={order: (cos * scale, sin * scale) for order, (cos, sin) in shape.circle.items()},
        pointing_noise=NOISE_ARCSEC,
    )
    settings_deg = random.permutation(SETTINGS) * 360 / SETTINGS + random.uniform(-6, 6, SETTINGS)
    pointings = observe(truth, COLLIMATORS, settings_deg.tolist(), seed)
    # The simulator's compensator is exact, and an interval needs noise to be tested.
    noise_rad = random.normal(0, NOISE_ARCSEC * ARCSEC_RAD, (len(pointings), 2)).tolist()
    return truth, [
        replace(
            each,
            cross_tilt_rad=(each.cross_tilt_rad or 0) + cross,
            length_tilt_rad=(each.length_tilt_rad or 0) + length,
        )
        for each, (cross, length) in zip(pointings, noise_rad, strict=True)
    ]


@dataclass
class Tally:
    """What a number of simulated calibrations came to."""

    held: dict[str, list[bool]] = field(default_factory=lambda: defaultdict(list))
    """For each kind of 95 % interval, whether each one held the truth."""
    warned: dict[str, list[bool]] = field(default_factory=lambda: defaultdict(list))
    coefficient_rms: list[float] = field(default_factory=list)
    removed: list[float] = field(default_factory=list)
    fit_seconds: list[float] = field(default_factory=list)


def run_trials(seeds: Iterable[int]) -> Tally:
    tally = Tally()
    for seed in seeds:
        truth, pointings = simulate(seed)
        started_s = time.process_time()
        fit = fit_circle(pointings)
        tally.fit_seconds.append(time.process_time() - started_s)
        for kind, held in (
            *_circle_checks(truth, fit, seed),
            *_axes_checks(truth, pointings),
            *_sets_checks(truth, seed),
        ):
            tally.held[kind].append(held)
        tally.warned["outlier"].append(bool(fit.outliers))
        tally.warned["drift"].append(fit.drift.significant)
        tally.warned["unfitted order"].append(fit.unfitted_order is not None)
        tally.warned["wandering face differences"].append(fit.set_offsets)
        errors = fit.curve.coefficients - np.ravel([truth.circle[order] for order in ORDERS])
        tally.coefficient_rms.append(math.sqrt(np.mean(errors**2)))
        tally.removed.append(_share_removed(truth, fit))
    return tally


def _share_removed(truth: Truth, fit: CircleFit) -> float:
    """Of the circle's rms error, in fresh, noise-free readings in one face all round the circle."""
    calibration = Calibration(Instrument(), date.min).with_circle(fit)
    true_rad = np.radians(np.arange(1.0, 360.0, 10.0))
    fresh = [AngleReading(angle + truth.circle_error(angle) * ARCSEC_RAD) for angle in true_rad.tolist()]
    before, after = (
        np.linalg.norm(np.array([each.hz_rad for each in readings]) - true_rad)
        for readings in (fresh, [calibration.correct(each) for each in fresh])
    )
    return float(1 - after / before)


def _holds(estimate: Estimate | None, truth: float) -> bool:
    return estimate is not None and abs(estimate.value - truth) <= estimate.half_width95


def _circle_checks(truth: Truth, fit: CircleFit, seed: int) -> Checks:
    for harmonic in fit.harmonics:
        assert harmonic.wave is not None
        wave, (cos, sin) = harmonic.wave, truth.circle[harmonic.order]
        kind = "odd-order coefficient" if harmonic.order % 2 else "even-order coefficient"
        yield from ((kind, _holds(wave.cos, cos)), (kind, _holds(wave.sin, sin)))
        if wave.significant:
            yield "amplitude of a significant order", _holds(wave.amplitude, math.hypot(cos, sin))
    at_rad = np.array([float(seed)])
    error = fit.curve.error_arcsec(at_rad)[0] - truth.circle_error(at_rad[0])
    yield "band of the circle's curve", abs(error) <= fit.curve.band95_arcsec(at_rad)[0]
    for angle, collimator, drift in zip(fit.angles, COLLIMATORS[1:], fit.drift.angles, strict=True):
        true_rad = math.radians(collimator.direction_deg)
        miss = (angle.angle_rad - true_rad) / ARCSEC_RAD
        yield "angle between collimators", _holds(Estimate(miss, angle.sigma_arcsec or 0, fit.means.dof), 0)
        for order, cos_term, sin_term in zip(ORDERS[1::2], angle.cos, angle.sin, strict=True):
            if order * collimator.direction_deg % 360 == 0:
                continue  # The angle cancels this order, so the term is zero with nothing to estimate.
            alone = Truth(circle={order: truth.circle[order]})
            for term, where_rad in ((cos_term, 0.0), (sin_term, math.pi / 2 / order)):
                yield (
                    "angle term",
                    _holds(term, alone.circle_error(where_rad + true_rad) - alone.circle_error(where_rad)),
                )
        even = Truth(circle={order: truth.circle[order] for order in ORDERS[1::2]})
        fitted, band = angle.curve(at_rad)
        error = miss + fitted[0] - even.circle_error(at_rad[0] + true_rad) + even.circle_error(at_rad[0])
        yield "band of an angle's curve", abs(error) <= band[0]
        yield "drift", _holds(drift, 0)
    low, high = fit.pointing.sigma_interval95 or (0, 0)
    yield "pointing noise", low <= NOISE_ARCSEC <= high


def _axes_checks(truth: Truth, pointings: Sequence[Pointing]) -> Checks:
    fit = fit_axes(pointings)
    yield from ((name, _holds(getattr(fit, name), getattr(truth, name))) for name in AXIS_ERRORS)
    yield "standing-axis tilt", _holds(fit.tilts[0].lean.amplitude, truth.tilt)


def _sets_checks(truth: Truth, seed: int) -> Checks:
    station = reduce_sets(observe(replace(truth, circle={}), COLLIMATORS, [359.9999] * 5, seed)).stations[0]
    for target, collimator in zip(station.targets[1:], COLLIMATORS[1:], strict=True):
        for kind, value_rad, true_deg, sigma, scatter in (
            (
                "mean angle of sets",
                target.reduced_rad,
                collimator.direction_deg,
                target.sigma_reduced_arcsec,
                station.hz,
            ),
            (
                "mean zenith angle",
                target.zenith_rad,
                collimator.zenith_deg,
                target.sigma_zenith_arcsec,
                station.v,
            ),
        ):
            miss = ((value_rad or 0) - math.radians(true_deg)) / ARCSEC_RAD
            yield kind, _holds(Estimate(miss, sigma or 0, scatter.dof), 0)
    for scatter in (station.hz, station.v):
        low, high = scatter.sigma_interval95 or (0, 0)
        yield "precision of sets", low <= NOISE_ARCSEC / math.sqrt(2) <= high


def main() -> None:
    tally = run_trials(range(RUNS))
    print(f"{RUNS:,} calibrations: 3 collimators, {SETTINGS} uneven settings, {NOISE_ARCSEC}″ noise")
    for kind, held in tally.held.items():
        print(f"95 % interval, {kind}: holds the truth {np.mean(held):.1%} of the time")
    rms, removed = np.array(tally.coefficient_rms), np.array(tally.removed)
    print(
        f"Orders 1-6: rms error {math.sqrt(np.mean(rms**2)):.3f}″, under 0.06″ in "
        f"{np.mean(rms < 0.06):.1%} of runs"
    )
    print(f"Correcting removes {removed.mean():.1%} of the rms of a circle error that peaks at 5″")
    print(f"It removes at least 95% in {np.mean(removed >= 0.95):.1%} of runs")
    for name, warned in tally.warned.items():
        print(f"False warnings, {name}: {np.mean(warned):.1%} of runs")
    print(f"One circle fit with its checks: {1e3 * np.median(tally.fit_seconds):.1f} ms")


if __name__ == "__main__":
    main()
