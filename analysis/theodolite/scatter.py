"""Readings too good to be true."""

import math

from trunnion.analysis.theodolite.axes import AxesFit
from trunnion.analysis.theodolite.circle import CircleFit

# Rounding to 0.1″ alone scatters a mean of two faces by 0.02″.
_LEAST_SCATTER_ARCSEC = 0.005
_NO_SCATTER = (
    "The readings scatter less than any real pointing can, so the uncertainties mean nothing. They are "
    "computed values, or a motor's own positions that nobody pointed on a collimator."
)


def scatter_warnings(circle: CircleFit | None, axes: AxesFit | None) -> tuple[str, ...]:
    return (_NO_SCATTER,) if lacks_scatter(circle, axes) else ()


def lacks_scatter(circle: CircleFit | None, axes: AxesFit | None) -> bool:
    if circle is not None:
        return circle.residual_variance < _LEAST_SCATTER_ARCSEC**2
    if axes is None or axes.collimation is None:
        return False
    return axes.collimation.sigma * math.sqrt(len(axes.sights)) < _LEAST_SCATTER_ARCSEC
