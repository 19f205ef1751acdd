"""Making a network from a field book: points need no declaring, and weights follow from a few figures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trunnion.analysis.network.accuracy import (
    DEFAULT_SIGMAS,
    Accuracy,
    Sigma,
    horizontal_lengths,
    setup_variances,
)
from trunnion.analysis.network.builder import NetworkBuilder
from trunnion.analysis.network.model import NO_SET, Kind, Network, Role, Settings
from trunnion.analysis.network.selection import Selection
from trunnion.analysis.network.starting.coordinates import starting_coordinates
from trunnion.readings.arrays import Floats
from trunnion.readings.text import counted

EARTH_RADIUS_M = 6_371_000.0
_WITH_HEIGHT = (Kind.ZENITH, Kind.SLOPE_DISTANCE, Kind.HEIGHT_DIFFERENCE)
_NOUNS = {"angle": "Angles", "distance": "Distances", "levelling": "Height differences"}
_DISTANCES = (Kind.DISTANCE, Kind.SLOPE_DISTANCE)


@dataclass(frozen=True)
class Mark:
    """A listed point. With `sigma_m`, the coordinates that it would hold fixed are weighted instead."""

    name: str
    xy: tuple[float, float] | None = None
    z: float | None = None
    plan: Role = Role.ADJUSTED
    height: Role = Role.ADJUSTED
    sigma_m: float | None = None
    line: int = 0

    @property
    def xyz(self) -> tuple[float, float, float]:
        """NaN where not given."""
        return (*(self.xy or (math.nan, math.nan)), math.nan if self.z is None else self.z)


@dataclass(frozen=True)
class Measurement:
    """One observation in metres or radians, with the fields of `NetworkBuilder.observe`."""

    kind: Kind
    station: str
    target: str
    value: float
    sigma: Sigma | None = None
    backsight: str | None = None
    set: int = NO_SET
    height_offset: float = 0.0
    route_km: float = 1.0
    """The length of a levelling line."""
    in_gon: bool = False
    line: int = 0


@dataclass(frozen=True)
class Survey:
    measurements: Sequence[Measurement]
    accuracy: Accuracy
    notes: Sequence[str] = ()


def survey_network(survey: Survey, marks: Sequence[Mark] = (), axes_xy: str = "ne") -> Network:
    """Points that `marks` does not list are new. Where nothing is held, the network is free."""
    builder = NetworkBuilder()
    for one in survey.measurements:
        builder.observe(
            *(one.kind, one.station, one.target, one.value, 1.0),
            backsight=one.backsight,
            set=one.set,
            height_offset=one.height_offset,
            in_gon=one.in_gon,
            line=one.line,
        )
    unobserved = _declare(builder, marks, survey.measurements)
    notes = [*survey.notes, *_weight_notes(survey)]
    if unobserved:
        notes.append(f"Listed but not observed: {counted(len(unobserved), 'point')}, first {unobserved[0]}.")
    return _weighted(builder.build(Settings(axes_xy), notes=notes), survey)


def _declare(
    builder: NetworkBuilder, marks: Sequence[Mark], measurements: Sequence[Measurement]
) -> list[str]:
    """Give each observed position and height its role. Returns the marks that nothing observes."""
    in_plan = dict.fromkeys(_names(one for one in measurements if one.kind is not Kind.HEIGHT_DIFFERENCE))
    in_height = dict.fromkeys(_names(one for one in measurements if one.kind in _WITH_HEIGHT))
    observed = in_plan | in_height
    listed = {mark.name: mark for mark in marks if mark.name in observed}
    points = [*listed.values(), *(Mark(name) for name in observed if name not in listed)]
    plan_held = any(mark.plan is not Role.ADJUSTED for mark in points if mark.name in in_plan)
    height_held = any(mark.height is not Role.ADJUSTED for mark in points if mark.name in in_height)
    for mark in points:
        plan = (mark.plan if plan_held else Role.DATUM) if mark.name in in_plan else Role.UNUSED
        height = (mark.height if height_held else Role.DATUM) if mark.name in in_height else Role.UNUSED
        x, y = mark.xy or (None, None)
        if mark.sigma_m is not None:
            for kind, role, value in ((Kind.X, plan, x), (Kind.Y, plan, y), (Kind.Z, height, mark.z)):
                if role is Role.FIXED and value is not None:
                    builder.observe(kind, mark.name, mark.name, value, mark.sigma_m)
            plan, height = (Role.ADJUSTED if role is Role.FIXED else role for role in (plan, height))
        builder.point(mark.name, x, y, mark.z, plan=plan, height=height, line=mark.line)
    return [mark.name for mark in marks if mark.name not in observed]


def _names(measurements: Iterator[Measurement]) -> Iterator[str]:
    return (name for one in measurements for name in (one.station, one.backsight, one.target) if name)


def _family(kind: Kind) -> str:
    """The name of the kind's figure, in Accuracy and in its flag."""
    return "angle" if kind.angular else "distance" if kind in _DISTANCES else "levelling"


def _sigma_of(measurement: Measurement, accuracy: Accuracy) -> Sigma:
    family = _family(measurement.kind)
    general: Sigma = getattr(accuracy, family) or DEFAULT_SIGMAS[family]
    return measurement.sigma or Sigma(general.constant * math.sqrt(measurement.route_km), general.ppm)


def _weight_notes(survey: Survey) -> list[str]:
    notes = []
    for family in dict.fromkeys(_family(one.kind) for one in survey.measurements if one.sigma is None):
        given: Sigma | None = getattr(survey.accuracy, family)
        sigma = given or DEFAULT_SIGMAS[family]
        text = (
            sigma.as_angle()
            if family == "angle"
            else sigma.as_length() + " over 1 km" * (family == "levelling")
        )
        if not given:
            text += f", an assumed figure that --{family}-sigma replaces or --reweight estimates"
        notes.append(f"{_NOUNS[family]} without a standard deviation of their own have {text}.")
    return notes


def _weighted(network: Network, survey: Survey) -> Network:
    """Put in the standard deviations and reductions, some of which depend on the lengths of the sights."""
    accuracy, observations, count = survey.accuracy, network.observations, len(survey.measurements)
    stated = [_sigma_of(one, accuracy) for one in survey.measurements]
    constant, ppm = np.array([(sigma.constant, sigma.ppm) for sigma in stated]).T
    sigma = observations.sigma.copy()
    sigma[:count] = constant + ppm * 1e-6 * np.nan_to_num(observations.value[:count], nan=1.0)
    network = replace(network, observations=replace(observations, sigma=sigma))
    curved = accuracy.refraction is not None and observations.of_kind(Kind.ZENITH).any()
    unmeasured = np.flatnonzero(np.isnan(observations.value[:count]))
    set_up = accuracy.centring_m or accuracy.heighting_m
    if not (set_up or curved or len(unmeasured)):
        return network
    xy = _layout(network)
    lengths = np.nan_to_num(horizontal_lengths(xy, observations.station, observations.target))
    sigma[unmeasured] = constant[unmeasured] + ppm[unmeasured] * 1e-6 * lengths[unmeasured]
    if set_up:
        network = _with_setups(network, xy, accuracy.centring_m or 0.0, accuracy.heighting_m or 0.0)
    if accuracy.refraction is not None and curved:
        network = _levelled(network, lengths, accuracy.refraction)
    return network


def _layout(network: Network) -> Floats:
    """Rough positions; NaN throughout if nothing gives the network a size."""
    sized = network.observations.of_kind(*_DISTANCES).any() or np.isfinite(network.points.xyz[:, 0]).sum() > 1
    if not sized:
        return np.full_like(network.points.xyz, np.nan)
    return starting_coordinates(Selection(network), network.points.xyz).xyz


def _with_setups(network: Network, xy: Floats, centring_m: float, heighting_m: float) -> Network:
    observations = network.observations
    added = setup_variances(observations, xy, centring_m, heighting_m)
    note = f"Each end of each sight adds {centring_m * 1000:g} mm of centring (--centring)"
    if observations.of_kind(Kind.ZENITH, Kind.SLOPE_DISTANCE).any():
        note += f" and {heighting_m * 1000:g} mm in its measured height (--heighting)"
    if unknown := int(np.isnan(added).sum()):
        note += f", except for {counted(unknown, 'observation')} whose sights have no known length"
    sigma = np.sqrt(observations.sigma**2 + np.nan_to_num(added))
    return replace(
        network, observations=replace(observations, sigma=sigma), notes=(*network.notes, f"{note}.")
    )


def curvature_rad(length_m: Floats | float, refraction: float) -> Floats | float:
    """How much too large a zenith angle is for a flat model in which z is height: (1 − k) s / 2R."""
    return (1 - refraction) * length_m / (2 * EARTH_RADIUS_M)


def _levelled(network: Network, lengths: Floats, refraction: float) -> Network:
    observations = network.observations
    face = np.where(observations.value > math.pi, -1, 1) * observations.of_kind(Kind.ZENITH)
    value = observations.value - face * curvature_rad(lengths, refraction)
    note = f"Zenith angles are reduced for curvature and refraction with k = {refraction:g} (--refraction)."
    return replace(network, observations=replace(observations, value=value), notes=(*network.notes, note))
