"""A survey network, held column by column so that 100,000 points stay small and fast.

Lengths are metres and angles radians, standard deviations included. Coordinates are in the file's own axes.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np

from trunnion.readings.arrays import Bools, Floats, Ints

NO_POINT = -1
NO_SET = -1
SigmaUsed = Literal["apriori", "aposteriori"]


class Kind(IntEnum):
    """What one scalar observation measures."""

    DIRECTION = 0
    ANGLE = 1
    AZIMUTH = 2
    ZENITH = 3
    DISTANCE = 4
    SLOPE_DISTANCE = 5
    HEIGHT_DIFFERENCE = 6
    DX = 7
    DY = 8
    DZ = 9
    X = 10
    Y = 11
    Z = 12

    @property
    def label(self) -> str:
        """The name in files and reports."""
        return _LABELS[self]

    @property
    def angular(self) -> bool:
        return self <= Kind.ZENITH


_LABELS = (
    *("direction", "angle", "azimuth", "z-angle", "distance", "s-distance", "dh"),
    *("dx", "dy", "dz", "coordinate-x", "coordinate-y", "coordinate-z"),
)


class Role(IntEnum):
    """The part that a point's position, or its height, plays."""

    UNUSED = 0
    FIXED = 1
    ADJUSTED = 2
    DATUM = 3
    """Adjusted, and among the points whose corrections are made least where the datum is free."""


@dataclass(frozen=True, eq=False)
class Points:
    """Declared points in file order, then any that are only mentioned by observations."""

    names: tuple[str, ...]
    xyz: Floats
    """(n, 3); NaN where not given."""
    plan_role: Ints
    height_role: Ints
    declared: Bools
    line: Ints

    def __len__(self) -> int:
        return len(self.names)

    @property
    def roles(self) -> Ints:
        """(n, 3), a Role for each coordinate."""
        return np.column_stack([self.plan_role, self.plan_role, self.height_role])


@dataclass(frozen=True, eq=False)
class Observations:
    """Scalar observations in file order: a vector is three of them."""

    kind: Ints
    station: Ints
    target: Ints
    """An angle's foresight; for an observed coordinate, the station again."""
    backsight: Ints
    """NO_POINT except for angles, which run from the backsight to the target."""
    value: Floats
    """NaN where only planned."""
    sigma: Floats
    set: Ints
    """Directions with the same number share one orientation; NO_SET for the other kinds."""
    height_offset: Floats
    """Target height less instrument height. Only slope distances and zenith angles use it."""
    in_gon: Bools
    """Whether an angle was written in gon, and is to be shown so."""
    line: Ints

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def ends(self) -> Ints:
        """(3, m) station, target and backsight, with the target again where there is no backsight."""
        return np.array(
            [self.station, self.target, np.where(self.backsight < 0, self.target, self.backsight)]
        )

    def of_kind(self, *kinds: Kind) -> Bools:
        return np.isin(np.arange(len(Kind)), kinds)[self.kind]

    def take(self, rows: Ints | Bools) -> "Observations":
        return Observations(**{name: column[rows] for name, column in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Covariances:
    """The non-zero covariances between different observations, each pair once."""

    first: Ints
    second: Ints
    value: Floats


@dataclass(frozen=True)
class Settings:
    axes_xy: str = "ne"
    """The compass directions of +x and +y."""
    clockwise: bool = True
    sigma_apriori: float = 1.0
    """Weights are sigma_apriori² / sigma²; it scales the sum of squares and nothing else."""
    sigma_used: SigmaUsed = "aposteriori"
    confidence: float = 0.95
    gross_limit_m: float = 1.0
    """An observation that misses by more than this is left out, and named."""
    earth_radius_m: float | None = None
    """When set, plumb lines converge on a sphere of this radius that touches the network at its centre."""

    @property
    def sense(self) -> int:
        """+1 if angles grow from +x towards +y, else -1."""
        return 1 if (self.axes_xy in ("ne", "sw", "es", "wn")) == self.clockwise else -1

    @property
    def x_azimuth_rad(self) -> float:
        """The azimuth of +x, so that a line's azimuth is x_azimuth_rad + sense * atan2(dy, dx)."""
        return "nesw".index(self.axes_xy[0]) * math.pi / 2 * (1 if self.clockwise else -1)

    def east_north(self, xyz: Floats) -> Floats:
        """(n, 2) for drawing a map."""
        compass = {"e": (1, 0), "n": (0, 1), "w": (-1, 0), "s": (0, -1)}
        places: Floats = xyz[:, :2] @ np.array([compass[letter] for letter in self.axes_xy], float)
        return places


@dataclass(frozen=True, eq=False)
class Network:
    points: Points
    observations: Observations
    covariances: Covariances
    settings: Settings
    description: str = ""
    notes: tuple[str, ...] = ()
    """What the reader assumed or could not use; reports repeat them."""

    def kind_of(self, index: int) -> Kind:
        return Kind(self.observations.kind[index])

    def points_of(self, index: int) -> tuple[str, ...]:
        """An observation's points: station, backsight if any, target."""
        observations = self.observations
        station, target = observations.station[index], observations.target[index]
        ends = (station,) if station == target else (station, observations.backsight[index], target)
        return tuple(self.points.names[end] for end in ends if end != NO_POINT)

    def describe(self, index: int) -> str:
        """'distance A → B', or 'angle at A from B to C'."""
        kind, names = self.kind_of(index), self.points_of(index)
        if kind is Kind.ANGLE:
            return "angle at {} from {} to {}".format(*names)
        return f"{kind.label} {' → '.join(names)}"
