"""Pairing the two faces. Every error is signed as what it adds to a face I reading."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from trunnion.readings.angles import ARCSEC_RAD, DEGREE_RAD, TURN_RAD, format_dms, wrap_signed, wrap_turn
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.readings.pointings import Pointing

FACE_NAMES = {1: "I", 2: "II"}
# A smaller disagreement is left to the outlier tests, which say how large it is and which face has it.
_FACE_TOLERANCE_RAD = 5 * DEGREE_RAD


@dataclass(frozen=True)
class FacePair:
    """One target in one set, in face I and face II."""

    one: Pointing
    two: Pointing

    @property
    def set(self) -> str:
        return self.one.set

    @property
    def target(self) -> str:
        return self.one.target

    @property
    def origin(self) -> str:
        return " and ".join(filter(None, (self.one.origin, self.two.origin)))

    @property
    def half_difference_arcsec(self) -> float:
        """Collimation, trunnion error and the circle's odd orders."""
        return wrap_signed(self.one.hz_rad - self.two.hz_rad - math.pi) / 2 / ARCSEC_RAD

    @property
    def direction_rad(self) -> float:
        """The mean of both faces, as a face I reading."""
        return wrap_turn(self.one.hz_rad - self.half_difference_arcsec * ARCSEC_RAD)

    @property
    def index_arcsec(self) -> float | None:
        if self.one.v_rad is None or self.two.v_rad is None:
            return None
        return (self.one.v_rad + self.two.v_rad - TURN_RAD) / 2 / ARCSEC_RAD

    @property
    def zenith_rad(self) -> float | None:
        if self.one.v_rad is None or self.two.v_rad is None:
            return None
        return (self.one.v_rad - self.two.v_rad + TURN_RAD) / 2

    @property
    def time_s(self) -> float | None:
        if self.one.time_s is None or self.two.time_s is None:
            return None
        return (self.one.time_s + self.two.time_s) / 2


@dataclass(frozen=True)
class Pairing:
    setups: tuple[tuple[FacePair, ...], ...]
    """The pairs of each occupation of a station that has any."""
    unpaired: tuple[Pointing, ...]
    """Pointings whose other face is missing."""

    def require_pairs(self) -> None:
        if not self.setups:
            cause = "there are no sets: no target was observed in both faces"
            raise UndeterminedError(cause, "Observe each target in face I and in face II.")


class PointingError(InputError):
    """A pointing that contradicts another. A reader can turn `pointing` into a line of its file."""

    def __init__(self, pointing: Pointing, cause: str, cure: str) -> None:
        super().__init__(f"{describe(pointing)} {cause}", cure)
        self.pointing = pointing


def describe(pointing: Pointing) -> str:
    station = f"station {pointing.station}, " if pointing.station else ""
    return f"{station}set {pointing.set}, target {pointing.target}, face {FACE_NAMES[pointing.face]}"


def split_setups(pointings: Sequence[Pointing]) -> list[list[Pointing]]:
    """A set-up is a run of pointings with the same station and instrument height."""
    return [list(run) for _, run in groupby(pointings, lambda each: (each.station, each.instrument_height_m))]


def pair_faces(pointings: Sequence[Pointing]) -> Pairing:
    setups: list[tuple[FacePair, ...]] = []
    unpaired: list[Pointing] = []
    for setup in split_setups(pointings):
        sights: dict[tuple[str, str], dict[int, Pointing]] = {}
        for pointing in setup:
            faces = sights.setdefault((pointing.set, pointing.target), {})
            _check_new(pointing, faces)
            faces[pointing.face] = pointing
        unpaired += [each for faces in sights.values() if len(faces) == 1 for each in faces.values()]
        if pairs := tuple(FacePair(faces[1], faces[2]) for faces in sights.values() if len(faces) == 2):
            setups.append(pairs)
    return Pairing(tuple(setups), tuple(unpaired))


def faces_disagree(first: Pointing, second: Pointing) -> str:
    """Why readings in opposite faces cannot be of one target at one setting; empty if they can."""
    if abs(gap := wrap_signed(first.hz_rad - second.hz_rad - math.pi)) > _FACE_TOLERANCE_RAD:
        return f"Hz misses the half turn by {format_dms(abs(gap), 0)}"
    if first.v_rad is None or second.v_rad is None:
        return ""
    if abs(gap := first.v_rad + second.v_rad - TURN_RAD) > _FACE_TOLERANCE_RAD:
        return f"the two V readings miss a full turn by {format_dms(abs(gap), 0)}"
    return ""


def _check_new(pointing: Pointing, earlier: dict[int, Pointing]) -> None:
    if pointing.v_rad is not None and not 0 < pointing.v_rad - (pointing.face - 1) * math.pi < math.pi:
        cure = "V is the zenith angle as read: between 0° and 180° in face I, and 180° and 360° in face II."
        raise PointingError(pointing, f"has V = {format_dms(pointing.v_rad, 0)}", cure)
    for other in earlier.values():
        place = f" ({other.origin})" if other.origin else ""
        if other.face == pointing.face:
            cure = "Remove one of the two, or give the repeat a set of its own."
            raise PointingError(pointing, f"is a duplicate of an earlier pointing{place}", cure)
        if reason := faces_disagree(other, pointing):
            cure = "Check the target, the face and the angle unit of both."
            raise PointingError(pointing, f"does not match its other face{place}: {reason}", cure)
