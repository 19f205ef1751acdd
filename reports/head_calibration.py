"""The certificate of a head's calibration."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from trunnion.analysis.vector.calibration import AxisCalibration, HeadCalibration, VectorCalibration
from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
from trunnion.readings.text import counted
from trunnion.reports.document import Fields, Paragraph, Part, Plot, Report, Table, number
from trunnion.reports.uncertain import with_sigma

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FROM = {
    "poses": "from still poses and the moves between them",
    "faces": "from six faces and three turns",
    "motion": "from motion, relative to the reference axes",
}
_METHODS = {
    "poses": "Tedaldi, Pretto and Menegatti (2014). Directions are in the frame that best fits the "
    "accelerometers' stated directions. The residual is in the size of gravity, or in its direction "
    "after a move.",
    "faces": "Ferraris, Grimaldi and Parvis (1995). Directions are in the frame of the faces. The "
    "residual is how far the faces were from level.",
    "motion": "Regression on the reference axes, whose own errors pass to all the others.",
}
_LARGE_SCALE_CHANGE = 0.1


def calibration_data(calibration: HeadCalibration, notes: Sequence[str] = ()) -> dict[str, Any]:
    return {
        "method": calibration.method,
        "gravity": calibration.gravity_m_s2,
        "stills": calibration.stills_s,
        "passed_over": calibration.passed_over,
        "axes": [_axis_data(axis) for axis in calibration.axes.values()],
        "vectors": [
            {
                "name": vector.vector,
                "calibrated": not vector.refusal,
                "refusal": vector.refusal or None,
                "reference": vector.reference,
                "observations": vector.observations,
                "residual": vector.residual,
                "residual_unit": vector.residual_unit,
                "notes": vector.notes,
            }
            for vector in calibration.vectors
        ],
        "tried_first": calibration.refusals,
        "notes": notes,
    }


def _axis_data(axis: AxisCalibration) -> dict[str, Any]:
    return {
        "name": axis.after.name,
        "vector": axis.after.vector_name,
        "unit": axis.after.unit,
        "bias": axis.after.bias,
        "sigma_bias": axis.sigma_bias,
        "scale": axis.after.scale,
        "sigma_scale": axis.sigma_scale,
        "direction": axis.after.direction,
        "sigma_direction_deg": math.degrees(axis.sigma_direction_rad),
        "turned_deg": math.degrees(axis.turned_rad),
        "noise": axis.after.noise,
        "delay": axis.delay_s,
        "sigma_delay": axis.sigma_delay_s,
    }


def calibration_report(calibration: HeadCalibration, notes: Sequence[str] = ()) -> Report:
    refused = [vector for vector in calibration.vectors if vector.refusal]
    parts: list[Part] = [
        Paragraph(f"{vector.vector} is left as it was: {vector.refusal}", warning=True) for vector in refused
    ]
    parts += [Paragraph(f"Tried first, {refusal}", warning=True) for refusal in calibration.refusals]
    parts += map(Paragraph, notes)
    for vector in calibration.vectors:
        if vector.axes:
            parts += _vector_parts(vector)
    conditions = [
        ("Model", "reading = bias + scale × (direction · vector)"),
    ]
    if calibration.gravity_m_s2 is not None:
        is_default = calibration.gravity_m_s2 == STANDARD_GRAVITY_M_S2
        hint = " (standard; local gravity differs by up to 0.3 %: give --gravity)"
        conditions.append(("Gravity", f"{calibration.gravity_m_s2:g} m/s²{hint if is_default else ''}"))
        conditions.append(("Still stretches", str(len(calibration.stills_s))))
    if calibration.passed_over:
        conditions.append(
            ("Samples passed over", f"{calibration.passed_over:,}, in which some axis had no reading")
        )
    parts += [Fields("Conditions", conditions), Paragraph(f"Method: {_METHODS[calibration.method]}")]
    verdict = f"{counted(len(calibration.axes), 'axis', 'axes')} calibrated {_FROM[calibration.method]}"
    if refused:
        verdict += f"; the recording does not determine {' or '.join(vector.vector for vector in refused)}"
    return Report("Head calibration", verdict + ".", parts, sound=not refused)


def _vector_parts(vector: VectorCalibration) -> list[Part]:
    unit = vector.axes[0].after.unit or "unit"
    timed = vector.axes[0].delay_s is not None
    sizes, directions = [], []
    for axis in vector.axes:
        after = axis.after
        delay = [with_sigma(1e3 * (axis.delay_s or 0), 1e3 * (axis.sigma_delay_s or 0))] if timed else []
        sizes.append(
            [
                after.name,
                with_sigma(after.bias, axis.sigma_bias),
                with_sigma(after.scale, axis.sigma_scale),
                *delay,
            ]
        )
        turned = with_sigma(math.degrees(axis.turned_rad), math.degrees(axis.sigma_direction_rad))
        directions.append([after.name, *(number(cosine, ".5f") for cosine in after.direction), turned])
    facts = ["± is one standard deviation."]
    if vector.reference:
        facts.append(f"Reference: {', '.join(vector.reference)}.")
    if vector.residual is not None:
        residual = f"{vector.residual:.2g} {vector.residual_unit}".replace(" °", "°").strip()
        facts.append(f"Residual {residual} rms over {counted(vector.observations, 'observation')}.")
    header = ["Axis", "Bias (as read)", f"Scale (per {unit})", *(["Delay (ms)"] if timed else [])]
    changes = [
        abs(axis.after.scale / axis.before.scale - 1)
        for axis in vector.axes
        if axis.before.unit == axis.after.unit
    ]
    warning = (
        f"A scale of {vector.vector} changes by {max(changes, default=0):.0%}. Check the unit stated for it."
    )
    return [
        Table(f"Bias and scale of {vector.vector}", header, sizes, note=" ".join(facts)),
        Table(f"Directions of {vector.vector}", ["Axis", "x", "y", "z", "From stated (°)"], directions),
        *map(Paragraph, vector.notes),
        *([Paragraph(warning, warning=True)] if max(changes, default=0) > _LARGE_SCALE_CHANGE else []),
        Plot(
            f"The axes of {vector.vector} compared",
            partial(_draw, vector),
            "Bars are ± 2 standard deviations.",
            1.0 + 0.2 * len(vector.axes),
        ),
    ]


def _draw(vector: VectorCalibration, figure: "Figure") -> None:
    rows = range(len(vector.axes))
    columns = {
        "Bias": [(axis.after.bias, axis.sigma_bias) for axis in vector.axes],
        "Scale": [(axis.after.scale, axis.sigma_scale) for axis in vector.axes],
        "From stated direction (°)": [
            (math.degrees(axis.turned_rad), math.degrees(axis.sigma_direction_rad)) for axis in vector.axes
        ],
    }
    for axes, (label, points) in zip(figure.subplots(1, 3, sharey=True), columns.items(), strict=True):
        axes.errorbar(
            [value for value, _ in points],
            rows,
            xerr=[2 * sigma for _, sigma in points],
            fmt="o",
            markersize=3,
            capsize=2,
        )
        axes.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticks(rows, [axis.after.name for axis in vector.axes])
        axes.locator_params(axis="x", nbins=4)
        axes.ticklabel_format(axis="x", useOffset=False)
