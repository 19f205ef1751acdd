"""What can be said against a pointing at the moment it is made."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from trunnion.acquisition.procedure.schedule import Task
from trunnion.analysis.theodolite.faces import FACE_NAMES
from trunnion.formats.calibration_plan import CalibrationPlan, PlannedCollimator
from trunnion.readings.angles import ARCSEC_RAD, wrap_signed
from trunnion.readings.pointings import Pointing

_EARLIER_SETS = 9


@dataclass(frozen=True)
class Doubt:
    text: str
    acceptable: bool = True
    """False when the reading is certainly not of what was asked for."""


def doubts_about(
    new: Pointing, task: Task, accepted: Sequence[Pointing], plan: CalibrationPlan
) -> list[Doubt]:
    """A gross mistake is named alone, since the finer checks mean nothing after it."""
    recent = accepted[-(_EARLIER_SETS + 1) * plan.faces * len(plan.collimators) :]
    this_set = [pointing for pointing in recent if pointing.set == new.set]
    if not math.isfinite(new.hz_rad + (new.v_rad or 0.0)):
        return [Doubt("the angles are not numbers", acceptable=False)]
    if new.v_rad is not None and (new.v_rad > math.pi) != (new.face == 2):
        return [_wrong_face(new)]
    if misplaced := _misplaced(new, task, this_set, plan):
        return [misplaced]
    return [*_between_faces(new, task, this_set, plan), *_against_earlier_sets(new, this_set, recent, plan)]


def face_name(face: int) -> str:
    return f"face {FACE_NAMES[face]}"


def _wrong_face(new: Pointing, acceptable: bool = False) -> Doubt:
    return Doubt(
        f"wrong face: this reads as {face_name(3 - new.face)}, not {face_name(new.face)}", acceptable
    )


def _misplaced(
    new: Pointing, task: Task, this_set: Sequence[Pointing], plan: CalibrationPlan
) -> Doubt | None:
    """The set's first pointing tells where the circle really is; until then the planned setting stands in."""
    limit_deg = plan.tolerances.direction_deg
    hz_limit_deg = limit_deg if this_set else plan.tolerances.setting_deg
    zero_rad = _face_one_hz(this_set[0]) if this_set else math.radians(task.setting_deg)
    zero_name = this_set[0].target if this_set else plan.collimators[0].name
    zero_deg = next(c.direction_deg for c in plan.collimators if c.name == zero_name)

    def hz_off_deg(collimator: PlannedCollimator, turned_deg: float = 0.0) -> float:
        seen_deg = math.degrees(_face_one_hz(new) - zero_rad) + zero_deg + turned_deg
        return math.remainder(seen_deg - collimator.direction_deg, 360)

    def v_off_deg(collimator: PlannedCollimator) -> float:
        return 0.0 if new.v_rad is None else math.degrees(abs(wrap_signed(new.v_rad))) - collimator.zenith_deg

    def fits(collimator: PlannedCollimator, turned_deg: float = 0.0) -> bool:
        return (
            abs(hz_off_deg(collimator, turned_deg)) <= hz_limit_deg
            and abs(v_off_deg(collimator)) <= limit_deg
        )

    wanted = task.collimator
    if fits(wanted):
        return None
    if other := next((collimator for collimator in plan.collimators if fits(collimator)), None):
        return Doubt(f"wrong collimator: this reads as {other.name}, not {wanted.name}", not this_set)
    if new.v_rad is None and fits(wanted, 180):
        return _wrong_face(new, acceptable=not this_set)
    if abs(v_off_deg(wanted)) > limit_deg:
        return Doubt(f"the zenith angle is {v_off_deg(wanted):+.1f}° from that planned for {wanted.name}")
    if not this_set:
        return Doubt(f"the circle is {hz_off_deg(wanted):+.1f}° from the setting of {task.setting_deg:.4g}°")
    # The plan's directions may be what is wrong, but not if the other face disagrees as well.
    twin = _pointing_to(new.target, 3 - new.face, this_set)
    return Doubt(
        f"the direction is {hz_off_deg(wanted):+.1f}° from that planned for {wanted.name}; if the base was "
        "turned or Hz was set, undo back to the start of the set",
        twin is None or abs(wrap_signed(_face_one_hz(new) - _face_one_hz(twin))) <= math.radians(limit_deg),
    )


def _between_faces(
    new: Pointing, task: Task, this_set: Sequence[Pointing], plan: CalibrationPlan
) -> Iterator[Doubt]:
    twin = _pointing_to(new.target, 3 - new.face, this_set)
    if twin is None:
        return
    one, two = (new, twin) if new.face == 1 else (twin, new)
    # Measured on the sky, so that a steep sight is allowed its larger collimation term.
    on_sky = math.sin(math.radians(task.collimator.zenith_deg))
    difference_rad = one.hz_rad - two.hz_rad - math.pi
    yield from _beyond("the faces differ in Hz by", difference_rad, plan.tolerances.face_arcsec / on_sky)
    if one.v_rad is not None and two.v_rad is not None:
        yield from _beyond("the faces differ in V by", one.v_rad + two.v_rad, plan.tolerances.index_arcsec)


def _against_earlier_sets(
    new: Pointing, this_set: Sequence[Pointing], recent: Sequence[Pointing], plan: CalibrationPlan
) -> Iterator[Doubt]:
    """Collimators stand still, so the angle from this face's first one should be what it was before."""
    start = next((pointing for pointing in this_set if pointing.face == new.face), None)
    if start is None:
        return
    seen = {(p.set, p.target): p.hz_rad for p in recent if p.face == new.face and p.set != new.set}
    changes_rad = [
        wrap_signed(new.hz_rad - start.hz_rad - hz_rad + seen[set_name, start.target])
        for (set_name, target), hz_rad in seen.items()
        if target == new.target and (set_name, start.target) in seen
    ]
    if changes_rad:
        what = f"the angle from {start.target} differs from earlier sets by"
        yield from _beyond(what, median(changes_rad), plan.tolerances.angle_arcsec)


def _beyond(what: str, angle_rad: float, limit_arcsec: float) -> Iterator[Doubt]:
    arcsec = wrap_signed(angle_rad) / ARCSEC_RAD
    if abs(arcsec) > limit_arcsec:
        yield Doubt(f"{what} {arcsec:+.1f}″, more than {limit_arcsec:.3g}″")


def _face_one_hz(pointing: Pointing) -> float:
    return pointing.hz_rad - math.pi * (pointing.face - 1)


def _pointing_to(target: str, face: int, pointings: Sequence[Pointing]) -> Pointing | None:
    return next((p for p in pointings if (p.target, p.face) == (target, face)), None)
