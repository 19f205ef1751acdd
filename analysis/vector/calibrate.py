"""Calibrating a whole head from one recording: the choice of method, vector by vector."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from trunnion.analysis.vector import face_calibration, motion_calibration, pose_calibration
from trunnion.analysis.vector.calibration import MAX_SIGMA, HeadCalibration, VectorCalibration, responses_of
from trunnion.analysis.vector.channels import LARGEST_READING
from trunnion.analysis.vector.face_calibration import FACES, Sections
from trunnion.analysis.vector.head import Axis, Head, directions_of
from trunnion.analysis.vector.stills import StillMeans, Stretch, find_stills
from trunnion.analysis.vector.units import ACCELERATION, RATE, quantity, si_factor
from trunnion.readings.arrays import Floats
from trunnion.readings.errors import InputError, UndeterminedError
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2

METHODS = ("auto", "poses", "faces", "motion")
_MIN_SAMPLES = 50
_MIN_OBLIQUE_POSES = 4
_UNKNOWN_KIND = 'its unit does not show what it measures. Give it vector = "rate" or "acceleration".'
_NEEDS_GRAVITY = "gyros are calibrated against calibrated accelerometers"


@dataclass(frozen=True)
class CalibrationOptions:
    method: str = "auto"
    gravity_m_s2: float = STANDARD_GRAVITY_M_S2
    sections: Sections | None = None
    """For `faces`: the rows of each face and turn, where they are not to be found."""
    turn_deg: float = 360.0
    turn_sigma_deg: float = 0.3
    reference: Sequence[str] = ()
    """For `motion`: the axes or the instrument taken as true."""
    max_sigma: float = MAX_SIGMA

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method {self.method!r}", f"The methods are: {', '.join(METHODS)}.")
        if not 9.7 < self.gravity_m_s2 < 9.9:
            raise InputError(f"gravity cannot be {self.gravity_m_s2:g}", "Give it in m/s², such as 9.8105.")
        if not all(0 < value < math.inf for value in (self.turn_deg, self.turn_sigma_deg, self.max_sigma)):
            raise InputError("the turn, its sigma and the largest sigma must be positive numbers")


def calibrate_head(
    head: Head, time_s: ArrayLike, readings: ArrayLike, options: CalibrationOptions | None = None
) -> HeadCalibration:
    """`readings` are (n, p), uncalibrated, in the order of the head's axes. Rows with a NaN are passed over.

    A vector that the recording does not determine is left as it was, with the reason; if that is all of them,
    UndeterminedError is raised.
    """
    options = options or CalibrationOptions()
    session = _Session(head, np.asarray(time_s, dtype=float), np.asarray(readings, dtype=float), options)
    refusals = []
    for method in session.likely_methods() if options.method == "auto" else [options.method]:
        vectors = {"poses": session.by_poses, "faces": session.by_faces, "motion": session.by_motion}[
            method
        ]()
        if any(vector.axes for vector in vectors):
            break
        reasons = sorted(vectors, key=lambda vector: vector.refusal.startswith(_NEEDS_GRAVITY))
        refusals += [
            f"{vector.vector}, by {method}: {vector.refusal}"
            for vector in reasons[: 1 if method == "poses" else None]
        ]
    else:
        raise UndeterminedError("\n".join(refusals))
    if method == "motion":
        return HeadCalibration(
            method, head, tuple(vectors), passed_over=session.passed_over, refusals=refusals
        )
    stills_s = [
        (float(session.time_s[start]), float(session.time_s[end - 1])) for start, end in session.stills
    ]
    return HeadCalibration(
        method, head, tuple(vectors), options.gravity_m_s2, stills_s, session.passed_over, refusals
    )


def _kind(axes: Sequence[Axis]) -> str:
    """Raw counts have no unit that tells gyros from accelerometers; their vector's name may."""
    known = quantity(axes[0].unit)
    return known if known in (RATE, ACCELERATION) else axes[0].vector_name


class _Session:
    def __init__(self, head: Head, time_s: Floats, readings: Floats, options: CalibrationOptions) -> None:
        if readings.shape != (len(time_s), len(head.axes)):
            raise InputError("the readings must have a row for each time and a column for each axis")
        whole = (np.abs(readings) < LARGEST_READING).all(axis=1) & np.isfinite(time_s)
        self.time_s, self._readings = time_s[whole], readings[whole]
        self.passed_over = int((~whole).sum())
        if len(self.time_s) < _MIN_SAMPLES or self.time_s[-1] <= self.time_s[0]:
            raise UndeterminedError(
                f"fewer than {_MIN_SAMPLES} samples have a reading from every axis", "Record for longer."
            )
        for axis, span in zip(head.axes, np.ptp(self._readings, axis=0), strict=True):
            if span == 0:
                raise UndeterminedError(
                    f"{axis.name} never changes", "Check the sensor, or take it out of the head."
                )
        self._head, self._options = head, options
        self._vectors = list(head.vectors.values())
        self._accelerometers = next((axes for axes in self._vectors if _kind(axes) == ACCELERATION), ())
        self._gyros = next((axes for axes in self._vectors if _kind(axes) == RATE), ())
        for axes in self._vectors:
            if np.linalg.matrix_rank(directions_of(axes), tol=1e-3) < 3:
                raise InputError(
                    f"the axes of {axes[0].vector_name} lie in one plane", "Check their directions."
                )
        self._sections = options.sections and _renumbered(
            options.sections, np.r_[0, np.cumsum(whole)].tolist()
        )
        self.stills: list[Stretch] = []
        if self._sections:
            self.stills = sorted(self._sections[face] for face in FACES if face in self._sections)
        elif self._accelerometers and options.method != "motion":
            self.stills = find_stills(self.time_s, self._of(self._accelerometers), self._of(self._gyros))

    def likely_methods(self) -> list[str]:
        """Those worth trying, the one that assumes least first."""
        if self._sections or self._options.reference:
            return ["faces" if self._sections else "motion"]
        faces = self._faces()
        relative = ["motion"] if any(len(axes) > 3 for axes in self._vectors) else []
        if set(FACES) <= set(faces):
            return ["poses", "faces"] if faces.count("") >= _MIN_OBLIQUE_POSES else ["faces"]
        return (
            relative if relative and len(self.stills) < pose_calibration.MIN_POSES else ["poses", *relative]
        )

    def by_poses(self) -> list[VectorCalibration]:
        first: list[tuple[VectorCalibration, Floats]] = []

        def on_gravity(axes: Sequence[Axis]) -> VectorCalibration:
            poses = StillMeans.of(self._of(axes), self.stills) if self.stills else None
            if poses is None:
                raise UndeterminedError("the head never lies still", "Rest it for some seconds in each pose.")
            first.append(
                pose_calibration.calibrate_on_gravity(
                    axes, poses, self._gravity(axes), self._options.max_sigma
                )
            )
            return first[-1][0]

        def on_moves(axes: Sequence[Axis]) -> VectorCalibration:
            if not first:
                raise UndeterminedError(_NEEDS_GRAVITY, "Without them, use --method faces with --sections.")
            frame, ups = first[0]
            frame_sigma_rad = math.sqrt(np.mean([axis.sigma_direction_rad**2 for axis in frame.axes]))
            return pose_calibration.calibrate_on_moves(
                axes,
                self.time_s,
                self._in_si(axes),
                self.stills,
                ups,
                frame_sigma_rad,
                self._options.max_sigma,
            )

        return self._absolute(on_gravity, on_moves)

    def by_faces(self) -> list[VectorCalibration]:
        options, sections = self._options, self._sections
        if not sections:
            rates = (
                self._of(self._gyros) @ np.linalg.pinv(responses_of(self._gyros)).T
                if self._gyros
                else self._of(())
            )
            sections = face_calibration.find_sections(self._faces(), self.stills, self.time_s, rates)
        turn_rad, sigma_rad = math.radians(options.turn_deg), math.radians(options.turn_sigma_deg)
        return self._absolute(
            lambda axes: face_calibration.calibrate_on_faces(
                axes, self._of(axes), sections, self._gravity(axes), options.max_sigma
            ),
            lambda axes: face_calibration.calibrate_on_turns(
                axes, self.time_s, self._in_si(axes), sections, turn_rad, sigma_rad, options.max_sigma
            ),
        )

    def by_motion(self) -> list[VectorCalibration]:
        def on_motion(axes: Sequence[Axis]) -> VectorCalibration:
            reference = motion_calibration.choose_reference(axes, self._options.reference)
            return motion_calibration.calibrate_on_motion(
                axes, self.time_s, self._of(axes), reference, self._options.max_sigma
            )

        return [_attempt(on_motion, axes) for axes in self._vectors]

    def _absolute(self, accelerometers: "_Method", gyros: "_Method") -> list[VectorCalibration]:
        found = {}
        for axes in sorted(self._vectors, key=lambda axes: _kind(axes) != ACCELERATION):
            if _kind(axes) == ACCELERATION:
                result = _finished(_attempt(accelerometers, axes), "m/s²", 1.0)
            elif _kind(axes) == RATE:
                result = _finished(_attempt(gyros, axes), "rad/s", si_factor(axes[0].unit))
            else:
                result = VectorCalibration(axes[0].vector_name, refusal=_UNKNOWN_KIND)
            found[result.vector] = self._with_noise(result)
        return [found[name] for name in self._head.vectors]

    def _with_noise(self, result: VectorCalibration) -> VectorCalibration:
        """Axes without a stated noise get the one measured at rest."""
        if not result.axes:
            return result
        measured = StillMeans.of(self._of([axis.before for axis in result.axes]), self.stills).noise
        axes = tuple(
            replace(
                axis,
                after=replace(axis.after, noise=axis.after.noise or float(noise / abs(axis.after.scale))),
            )
            for axis, noise in zip(result.axes, measured, strict=True)
        )
        return replace(result, axes=axes)

    def _faces(self) -> list[str]:
        if not self.stills:
            return []
        return face_calibration.faces_of(
            self._accelerometers, StillMeans.of(self._of(self._accelerometers), self.stills)
        )

    def _gravity(self, axes: Sequence[Axis]) -> float:
        return self._options.gravity_m_s2 / si_factor(axes[0].unit)

    def _of(self, axes: Sequence[Axis]) -> Floats:
        return self._readings[:, [self._head.axes.index(axis) for axis in axes]]

    def _in_si(self, axes: Sequence[Axis]) -> Floats:
        return self._of(axes) * si_factor(axes[0].unit)


_Method = Callable[[Sequence[Axis]], VectorCalibration]


def _attempt(method: _Method, axes: Sequence[Axis]) -> VectorCalibration:
    try:
        return method(axes)
    except UndeterminedError as error:
        return VectorCalibration(axes[0].vector_name, refusal=f"{error.cause}. {error.cure}".strip())


def _finished(result: VectorCalibration, si_unit: str, bias_factor: float) -> VectorCalibration:
    """With the bias back in the axes' own unit, and with a unit for axes that had none we know."""
    axes = []
    for axis in result.axes:
        after = replace(axis.after, bias=axis.after.bias / bias_factor)
        if quantity(after.unit) not in (RATE, ACCELERATION):
            after = replace(after, unit=si_unit, column_unit="")
        axes.append(replace(axis, after=after, sigma_bias=axis.sigma_bias / bias_factor))
    residual_unit = result.residual_unit if result.residual_unit == "°" or not axes else axes[0].after.unit
    return replace(result, axes=tuple(axes), residual_unit=residual_unit)


def _renumbered(sections: Sections, kept_before: Sequence[int]) -> Sections:
    """The sections' rows, counted without the rows that were passed over."""
    for name, (start, end) in sections.items():
        if not 0 <= start < end < len(kept_before) or kept_before[end] - kept_before[start] < 3:
            cause = f"the section {name} (rows {start} to {end}) is not in the recording"
            raise InputError(cause, "Check that the sections belong to this recording.")
    return {name: (kept_before[start], kept_before[end]) for name, (start, end) in sections.items()}
