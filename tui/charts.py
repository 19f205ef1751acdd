"""The charts that more than one page shows."""

from collections.abc import Sequence

from trunnion.readings.status import CalibrationStatus, Triple, VectorStatus
from trunnion.tui.drawing.chart import Chart, Series
from trunnion.tui.drawing.spans import Tone
from trunnion.tui.view import View

COMPONENTS = (("x", Tone.X), ("y", Tone.Y), ("z", Tone.Z))
TIME_TICKS = ((-30.0, "-30 s"), (-20.0, "-20"), (-10.0, "-10"), (0.0, "now"))


class Track:
    """One vector through the scene's history."""

    def __init__(self, view: View, name: str) -> None:
        found = [
            (status, vector)
            for status in view.scene.history
            for vector in status.vectors
            if vector.name == name
        ]
        self.vectors: list[VectorStatus] = [vector for _, vector in found]
        # Placed by the sample's own time, a vector that stops coming is not drawn on as a level line.
        self.seconds = [
            (status.time_s if vector.time_s is None else vector.time_s) - view.scene.now_s
            for status, vector in found
        ]

    def vector_chart(self, components: Sequence[int] = (0, 1, 2)) -> Chart:
        """With a band of two standard deviations."""
        series = [
            Series(
                self.seconds,
                [_part(vector.vector, index) for vector in self.vectors],
                COMPONENTS[index][1],
                [_part(vector.sigma, index, 2) for vector in self.vectors],
                label=COMPONENTS[index][0],
            )
            for index in components
        ]
        return Chart(series, TIME_TICKS, when_empty="No vector in the last half minute.")

    def sigma_chart(self) -> Chart:
        series = [
            Series(self.seconds, [_part(vector.sigma, index) for vector in self.vectors], tone, label=label)
            for index, (label, tone) in enumerate(COMPONENTS)
        ]
        return Chart(series, TIME_TICKS, from_zero=True)

    def residual_chart(self, place: int) -> Chart:
        """The residual of the axis at `place`, over the band within its limit."""
        axes = [vector.axes[place] if place < len(vector.axes) else None for vector in self.vectors]
        limits = [axis.limit if axis else None for axis in axes]
        series = [
            Series(self.seconds, [None if limit is None else 0.0 for limit in limits], Tone.FAINT, limits),
            Series(self.seconds, [axis.residual if axis else None for axis in axes], Tone.ACCENT),
        ]
        return Chart(series, TIME_TICKS, when_empty="No residual in the last half minute.")


def _part(triple: Triple | None, index: int, factor: float = 1.0) -> float | None:
    return None if triple is None else factor * triple[index]


def _circle_ticks(view: View) -> list[tuple[float, str]]:
    return [(angle_deg, view.round_angle(angle_deg)) for angle_deg in range(0, 361, 90)]


def curve_chart(view: View, calibration: CalibrationStatus) -> Chart:
    readings_deg, errors, half_widths = ([point[index] for point in calibration.curve] for index in range(3))
    note = calibration.fit_note or "The curve appears when enough sets are in."
    return Chart([Series(readings_deg, errors, Tone.ACCENT, half_widths)], _circle_ticks(view), True, note)


def circle_residual_chart(view: View, calibration: CalibrationStatus) -> Chart:
    readings_deg, residuals = ([point[index] for point in calibration.residuals] for index in range(2))
    series = [Series(readings_deg, residuals, Tone.Y, mark="•")]
    if residuals:
        series.append(Series((0, 360), (0, 0), Tone.FAINT))
    return Chart(series, _circle_ticks(view), True, "No residuals yet.")
