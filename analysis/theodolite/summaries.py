"""The circle and axes fits as plain data, the same from a command, a live run and its replay.

Small angles are arcseconds unless a key ends in `_deg`.
"""

import math
from dataclasses import asdict
from typing import Any

from trunnion.analysis.theodolite.axes import AxesFit
from trunnion.analysis.theodolite.budget import Micrometer, error_budget
from trunnion.analysis.theodolite.circle import CircleFit, Harmonic
from trunnion.analysis.theodolite.circle_angles import AngleFit
from trunnion.analysis.theodolite.circle_shape import equivalent_tilt_rad
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.harmonics import Wave
from trunnion.analysis.theodolite.outliers import Outlier, Sight
from trunnion.readings.angles import ARCSEC_RAD

Summary = dict[str, Any]


def circle_summary(fit: CircleFit, micrometer: Micrometer | None = None) -> Summary:
    return {
        "sets": fit.sets,
        "dof": fit.means.dof,
        "residual_variance": fit.residual_variance,
        "pointing_variance": fit.pointing.variance,
        "band95": fit.band95_arcsec,
        "angles": [_angle(angle) for angle in fit.angles],
        "harmonics": [_harmonic(harmonic) for harmonic in fit.harmonics],
        "covariance": {"orders": list(fit.curve.orders), "matrix": fit.curve.covariance.tolist()},
        "set_offsets": fit.set_offsets,
        "drift": {
            "angles": [estimate_summary(change) for change in fit.drift.angles],
            "half_difference": estimate_summary(fit.drift.half_difference),
            "p_value": fit.drift.p_value,
            "significant": fit.drift.significant,
            "mimicry": fit.drift.mimicry,
            "removed": fit.drift.removed,
        },
        "unfitted_order": fit.unfitted_order,
        "budget": asdict(error_budget(fit, micrometer)),
        "second_order": _second_order(fit.curve.wave(2)),
        "outliers": [outlier_summary(outlier) for outlier in fit.outliers],
        "unpaired": [asdict(Sight.of(pointing)) for pointing in fit.unpaired],
    }


def axes_summary(fit: AxesFit) -> Summary:
    return {
        "collimation": estimate_summary(fit.collimation),
        "trunnion": estimate_summary(fit.trunnion),
        "index": estimate_summary(fit.index),
        "unobservable": dict(fit.reasons),
        "tilts": [
            {
                "station": tilt.station,
                "source": tilt.source,
                "fixed_to": tilt.frame,
                **wave_summary(tilt.lean),
            }
            for tilt in fit.tilts
        ],
        "pairs": len(fit.sights),
        "odd_orders": list(fit.odd_orders),
        "level_assumed": fit.level_assumed,
        "outliers": [outlier_summary(outlier) for outlier in fit.outliers],
        "unpaired": [asdict(Sight.of(pointing)) for pointing in fit.unpaired],
        "warnings": list(fit.warnings),
    }


def estimate_summary(estimate: Estimate | None) -> Summary | None:
    if estimate is None:
        return None
    return {**asdict(estimate), "half_width95": estimate.half_width95, "p_value": estimate.p_value}


def wave_summary(wave: Wave | None) -> Summary:
    """The same keys, all null, for no wave."""
    return {
        "cos": wave and wave.cos.value,
        "sin": wave and wave.sin.value,
        "sigma_cos": wave and wave.cos.sigma,
        "sigma_sin": wave and wave.sin.sigma,
        "amplitude": wave and wave.amplitude.value,
        "sigma_amplitude": wave and wave.amplitude.sigma,
        "peak_deg": wave and math.degrees(wave.peak_rad),
        "dof": wave and wave.dof,
        "p_value": wave and wave.p_value,
        "significant": wave and wave.significant,
    }


def outlier_summary(outlier: Outlier) -> Summary:
    return {
        **asdict(outlier.sight),
        "quantity": outlier.quantity,
        "size": outlier.size_arcsec,
        "statistic": outlier.statistic,
        "alternatives": [asdict(sight) for sight in outlier.alternatives],
        "dropped": outlier.dropped,
    }


def _harmonic(harmonic: Harmonic) -> Summary:
    return {
        "order": harmonic.order,
        "observable": harmonic.wave is not None,
        **wave_summary(harmonic.wave),
        "reason": harmonic.reason or None,
        "aliases": list(harmonic.aliases),
    }


def _angle(angle: AngleFit) -> Summary:
    return {
        "from": angle.start,
        "to": angle.end,
        "angle_deg": math.degrees(angle.angle_rad),
        "sigma": angle.sigma_arcsec,
        "cos": [term and term.value for term in angle.cos],
        "sin": [term and term.value for term in angle.sin],
        "sigma_cos": [term and term.sigma for term in angle.cos],
        "sigma_sin": [term and term.sigma for term in angle.sin],
        "band95": angle.band95_arcsec,
    }


def _second_order(wave: Wave | None) -> Summary | None:
    tilt = None if wave is None else equivalent_tilt_rad(wave)
    if tilt is None:
        return None
    return {
        "tilt": tilt.value / ARCSEC_RAD,
        "sigma_tilt": tilt.sigma / ARCSEC_RAD,
        "ellipse_eccentricity": tilt.value,
        "sigma_ellipse_eccentricity": tilt.sigma,
    }
