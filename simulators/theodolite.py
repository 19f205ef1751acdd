"""A theodolite before collimators, in exact geometry (Taya 1959, equation 2).

Vectors are (forward, right, up). The collimators and the tilt of the standing axis are fixed in the room.
The graduated circle is fixed to the base, so only turning the base brings other graduations into use.
"""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from trunnion.readings.angles import ARCSEC_RAD, wrap_signed, wrap_turn
from trunnion.readings.errors import InputError

Vector = tuple[float, float, float]

FIELD_OF_VIEW_RAD = math.radians(1.5)
PRISM_DISTANCE_M = 5.25
"""What the distance meter finds, as if each collimator carried a prism."""
SWITCHES = ("compensator", "inclination", "standing_axis", "collimation", "tilting_axis")


@dataclass(frozen=True)
class Collimator:
    name: str
    direction_deg: float
    zenith_deg: float = 90.0


@dataclass(frozen=True)
class Truth:
    """The instrument's errors in arcseconds, each signed as what it adds to a face I reading."""

    collimation: float = 0.0
    trunnion: float = 0.0
    index: float = 0.0
    tilt: float = 0.0
    """Of the standing axis, whose top leans towards `tilt_direction_deg` in the room."""
    tilt_direction_deg: float = 0.0
    circle: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """The cosine and sine coefficient of each order."""
    pointing_noise: float = 0.0
    stored_collimation: float = 0.0
    """What the instrument takes off while that correction is switched on."""
    stored_trunnion: float = 0.0

    def circle_error(self, position_rad: float) -> float:
        return sum(
            cos * math.cos(order * position_rad) + sin * math.sin(order * position_rad)
            for order, (cos, sin) in self.circle.items()
        )


PRACTICE_COLLIMATORS = (Collimator("A", 0.0), Collimator("B", 45.0), Collimator("C", 115.0, 60.0))
PRACTICE_TRUTH = Truth(
    collimation=4.0,
    trunnion=-6.0,
    index=2.5,
    tilt=8.0,
    tilt_direction_deg=30.0,
    circle={1: (1.5, -0.8), 2: (-0.9, 1.2), 3: (0.3, 0.2), 4: (0.5, -0.4), 6: (0.25, 0.0)},
    pointing_noise=0.3,
)


@dataclass(frozen=True)
class Sight:
    """What the instrument displays. The tilts are positive when the axis leans right and forward."""

    hz_rad: float
    v_rad: float
    cross_tilt_rad: float
    length_tilt_rad: float

    @property
    def face(self) -> int:
        return 2 if self.v_rad > math.pi else 1


class Theodolite:
    """The mechanics. Noise is drawn when pointing, so reading again or late gives the same angles."""

    def __init__(
        self,
        truth: Truth = PRACTICE_TRUTH,
        collimators: Sequence[Collimator] = PRACTICE_COLLIMATORS,
        seed: int = 0,
    ) -> None:
        self.truth = truth
        self.collimators = {collimator.name: collimator for collimator in collimators}
        self.seed = seed
        self.switches = dict.fromkeys(SWITCHES, True)
        self.temperature_c = 21.5
        self._base_rad = 0.0
        self._hz_offset_rad = 0.0
        self._alidade_rad = 0.0
        self._telescope_rad = math.pi / 2
        self._pointings = 0

    def turn_base(self, setting_deg: float) -> None:
        """Turn the whole instrument, alidade included, until the first collimator reads this in face I."""
        first = next(iter(self.collimators.values()))
        base_rad = math.radians(first.direction_deg - setting_deg) + self._hz_offset_rad
        self._alidade_rad += base_rad - self._base_rad
        self._base_rad = base_rad

    def set_hz(self, hz_rad: float) -> None:
        """Make the present pointing read `hz_rad`. This is arithmetic: the circle stays where it is."""
        self._hz_offset_rad += hz_rad - self.read().hz_rad

    def point_at(self, name: str, face: int, occasion: str = "") -> None:
        """Set the reticle on a collimator. The same `occasion` and seed give the same pointing error."""
        if name not in self.collimators:
            raise InputError(f"there is no collimator {name!r}", f"There are {', '.join(self.collimators)}.")
        self._pointings += 1
        chance = random.Random(f"{self.seed}/{occasion or self._pointings}")
        self._alidade_rad, self._telescope_rad = self._axes_for(self.collimators[name], face)
        self._alidade_rad += chance.gauss(0, self.truth.pointing_noise) * ARCSEC_RAD
        self._telescope_rad += chance.gauss(0, self.truth.pointing_noise) * ARCSEC_RAD

    def in_view(self) -> str | None:
        """The collimator that can be seen in the telescope."""
        face = self.read().face
        for name, collimator in self.collimators.items():
            alidade_rad, telescope_rad = self._axes_for(collimator, face)
            across_rad = wrap_signed(alidade_rad - self._alidade_rad) * math.sin(telescope_rad)
            if math.hypot(across_rad, telescope_rad - self._telescope_rad) < FIELD_OF_VIEW_RAD / 2:
                return name
        return None

    def drive_to(self, hz_rad: float, v_rad: float) -> None:
        """Run the motors until the instrument's own readings are these."""
        for _ in range(4):
            sight = self.read()
            self._alidade_rad += wrap_signed(hz_rad - sight.hz_rad)
            self._telescope_rad = wrap_turn(self._telescope_rad + v_rad - sight.v_rad)

    def read(self) -> Sight:
        forward, right, up = self._levelled((0.0, 0.0, 1.0))
        forward, right = _rotated(forward, right, -self._alidade_rad)
        length_rad, cross_rad = -math.atan2(forward, up), -math.atan2(right, up)
        position_rad = self._alidade_rad - self._base_rad
        hz_rad = position_rad + self.truth.circle_error(position_rad) * ARCSEC_RAD + self._hz_offset_rad
        v_rad = self._telescope_rad + self.truth.index * ARCSEC_RAD
        if self.switches["compensator"] and self.switches["inclination"]:
            v_rad += length_rad
        return Sight(
            wrap_turn(hz_rad + self._hz_correction(cross_rad)), wrap_turn(v_rad), cross_rad, length_rad
        )

    def _hz_correction(self, cross_rad: float) -> float:
        """What the firmware adds, to first order as real instruments do, and not at all near the zenith."""
        sin, cos = math.sin(self._telescope_rad), math.cos(self._telescope_rad)
        if abs(sin) < 0.01:
            return 0.0
        on = self.switches
        tilt_rad = cross_rad * (on["compensator"] and on["standing_axis"])
        tilt_rad -= self.truth.stored_trunnion * ARCSEC_RAD * on["tilting_axis"]
        return (tilt_rad * cos - self.truth.stored_collimation * ARCSEC_RAD * on["collimation"]) / sin

    def _levelled(self, vector: Vector) -> Vector:
        """A vector of the room, in the frame whose up is the standing axis."""
        towards_rad = math.radians(self.truth.tilt_direction_deg)
        along, across = _rotated(vector[0], vector[1], -towards_rad)
        along, up = _rotated(along, vector[2], self.truth.tilt * ARCSEC_RAD)
        return *_rotated(along, across, towards_rad), up

    def _axes_for(self, collimator: Collimator, face: int) -> tuple[float, float]:
        """The turns about the standing and the trunnion axis that bring the line of sight onto it."""
        direction, zenith = math.radians(collimator.direction_deg), math.radians(collimator.zenith_deg)
        level = math.sin(zenith)
        x, y, z = self._levelled((level * math.cos(direction), level * math.sin(direction), math.cos(zenith)))
        # A line of sight that errs to the left makes the reading too large.
        c, a = self.truth.collimation * ARCSEC_RAD, self.truth.trunnion * ARCSEC_RAD
        cos_telescope = (z + math.sin(c) * math.sin(a)) / (math.cos(c) * math.cos(a))
        telescope_rad = math.acos(min(1.0, max(-1.0, cos_telescope)))
        if face == 2:
            telescope_rad = math.tau - telescope_rad
        right, _ = _rotated(-math.sin(c), math.cos(c) * math.cos(telescope_rad), a)
        return math.atan2(y, x) - math.atan2(right, math.cos(c) * math.sin(telescope_rad)), telescope_rad


def _rotated(first: float, second: float, angle_rad: float) -> tuple[float, float]:
    """Turn a plane vector from its first axis towards its second."""
    sin, cos = math.sin(angle_rad), math.cos(angle_rad)
    return first * cos - second * sin, first * sin + second * cos
