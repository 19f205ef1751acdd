"""The units in which an observation is shown: those it was written in."""

import math

from trunnion.analysis.network.model import Network
from trunnion.readings.angles import ARCSEC_RAD, GON_RAD, AngleUnit, format_angle
from trunnion.reports.document import number

MM = 1e-3


def small_unit(network: Network, index: int) -> tuple[float, str]:
    """The unit of an observation's residual and standard deviation, in radians or metres, and its name."""
    if not network.kind_of(index).angular:
        return MM, "mm"
    return (GON_RAD * 1e-4, "cc") if network.observations.in_gon[index] else (ARCSEC_RAD, "″")


def small_text(network: Network, index: int, value: float, spec: str = ".1f") -> str:
    unit, name = small_unit(network, index)
    return "n/a" if math.isnan(value) else f"{number(value / unit, spec)}{'' if name == '″' else ' '}{name}"


def value_text(network: Network, index: int, value: float | None = None) -> str:
    """The observed value, or another in its unit."""
    value = float(network.observations.value[index]) if value is None else value
    if math.isnan(value):
        return "n/a"
    if network.kind_of(index).angular:
        return format_angle(value, AngleUnit.GON if network.observations.in_gon[index] else AngleUnit.DMS)
    return f"{value:.4f} m"
