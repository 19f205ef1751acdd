"""The closed-form optimal heads of Kimura (1978, NAL TM-367, section 7). Each has FᵀF = (p/3) I."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError

_TWISTS_TRIED = 48
_HEIGHTS_TRIED = 41
_JOINS_TRIED = 500


@dataclass(frozen=True)
class Cone:
    """`count` axes evenly spaced round a pole, each with the component `height` along it."""

    count: int
    height: float | None = None
    """None leaves it to be solved for; one axis then lies on the pole, and two lie across it."""

    def __post_init__(self) -> None:
        allowed = {1: (1,), 2: (0, 1)}.get(self.count)
        if self.count < 1 or not 0 <= (self.height or 0) <= 1:
            raise InputError("a cone needs an axis or more, and a height from 0 to 1")
        if allowed and self.height is not None and self.height not in allowed:
            raise InputError(
                f"a cone of {self.count} can only have the height {' or '.join(map(str, allowed))}"
            )

    @property
    def fixed_height(self) -> float | None:
        return {1: 1.0, 2: 0.0}.get(self.count) if self.height is None else self.height


def largest_cosine(directions: Floats) -> float:
    """Of the two axes nearest to parallel. Losing those two costs an optimal head the most (eq. 9.27)."""
    return float(np.abs(np.triu(directions @ directions.T, 1)).max())


def single_cone(count: int) -> Floats:
    """All axes on the cone of half-angle 54.7356°."""
    return _ring(count, math.sqrt(1 / 3), np.eye(3)[2], 0.0)


def parallel_triads(count: int) -> Floats:
    if count % 3:
        raise InputError(f"{count} axes do not make whole triads", "Use a multiple of 3.")
    return np.tile(np.eye(3), (count // 3, 1))


def dodecahedron() -> Floats:
    """The six face normals."""
    golden = (1 + math.sqrt(5)) / 2
    pair = np.array([[0, 1, golden], [0, -1, golden]]) / math.hypot(1, golden)
    return np.vstack([np.roll(pair, shift, axis=1) for shift in range(3)])


def coaxial_cones(cones: Sequence[Cone]) -> Floats:
    """Cones on one pole, with Σ k (1 − 3c²) = 0 (eq. 7.13)."""
    return three_poles([[], [], cones])


def three_poles(poles: Sequence[Sequence[Cone]]) -> Floats:
    """Cones round x, y and z, with the same Σ k (1 − 3c²) on each (eq. 7.15).

    The cones of one pole whose height is left open share one. Where that leaves a choice, it falls on the
    head that is best after two faults.
    """
    ranges = [_excess_range(cones) for cones in poles]
    low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
    if low > high + 1e-9:
        raise InputError(
            "no heights make these cones optimal: Σ k (1 − 3c²) must be the same on x, y and z",
            "Leave open the height of a cone of three or more, or split the axes otherwise.",
        )
    excesses = np.linspace(low, high, _HEIGHTS_TRIED if high > low + 1e-9 else 1)
    return _best(
        _twisted(
            [
                (cone.count, height, pole)
                for cones, pole in zip(poles, np.eye(3), strict=True)
                for cone, height in zip(cones, _heights(cones, excess), strict=True)
            ]
        )
        for excess in excesses
    )


def many_poles(poles: Floats, cones: Sequence[Cone]) -> Floats:
    """The same cones round each axis of an optimal head (eqs. 7.17, 7.18). Any heights will do."""
    is_open = any(cone.fixed_height is None for cone in cones)
    return _best(
        _twisted([(cone.count, _height_or(cone, height), pole) for pole in poles for cone in cones])
        for height in np.linspace(0, 1, _HEIGHTS_TRIED if is_open else 1)
    )


def joined(heads: Sequence[Floats]) -> Floats:
    """Optimal heads make an optimal head however they are turned (eq. 7.8); these are turned apart."""
    turns = np.linalg.qr(np.random.default_rng(0).normal(size=(_JOINS_TRIED, 3, 3))).Q
    whole = heads[0]
    for head in heads[1:]:
        whole = np.vstack([whole, _farthest(head @ turns, whole)])
    return whole


def _height_or(cone: Cone, height: float) -> float:
    return height if cone.fixed_height is None else cone.fixed_height


def _excess_range(cones: Sequence[Cone]) -> tuple[float, float]:
    """Σ k (1 − 3c²) with the open cones closed up on the pole, and with them spread flat."""
    low, high = (sum(cone.count * (1 - 3 * _height_or(cone, c) ** 2) for cone in cones) for c in (1.0, 0.0))
    return low, high


def _heights(cones: Sequence[Cone], excess: float) -> list[float]:
    low, high = _excess_range(cones)
    height = math.sqrt(min(1.0, max(0.0, (high - excess) / (high - low)))) if high > low else 0.0
    return [_height_or(cone, height) for cone in cones]


def _ring(count: int, height: float, pole: Floats, twist_rad: float | Floats) -> Floats:
    """(count, 3), or one such ring for each twist."""
    across = np.eye(3)[np.argmin(np.abs(pole))]
    first = across - (across @ pole) * pole
    first /= np.linalg.norm(first)
    azimuths = np.add.outer(twist_rad, np.arange(count) * math.tau / (4 if count == 2 else count))[..., None]
    circle = np.cos(azimuths) * first + np.sin(azimuths) * np.cross(pole, first)
    return np.asarray(math.sqrt(1 - height**2) * circle + height * pole)


def _twisted(cones: Sequence[tuple[int, float, Floats]]) -> Floats:
    """A cone may turn freely about its pole, so each in turn is set clear of the others."""
    choices = [
        _ring(count, height, pole, np.linspace(0, math.tau / max(count, 3), _TWISTS_TRIED, endpoint=False))
        for count, height, pole in cones
    ]
    rings = [choice[0] for choice in choices]
    for index in list(range(len(rings)))[::-1] * 2 if len(rings) > 1 else ():
        rings[index] = _farthest(choices[index], np.vstack(rings[:index] + rings[index + 1 :]))
    return np.vstack(rings)


def _farthest(choices: Floats, others: Floats) -> Floats:
    nearness = np.abs(choices @ others.T).max(axis=(1, 2))
    return np.asarray(choices[np.argmin(nearness.round(9))])


def _best(heads: Iterable[Floats]) -> Floats:
    return min(heads, key=lambda head: round(largest_cosine(head), 9))
