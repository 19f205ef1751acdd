"""The calibration certificate of a theodolite: its circle, its axes, or both."""

from collections.abc import Iterator

from trunnion.analysis.theodolite.axes import AxesFit
from trunnion.analysis.theodolite.circle import CircleFit
from trunnion.analysis.theodolite.observations import Observations
from trunnion.analysis.theodolite.scatter import lacks_scatter, scatter_warnings
from trunnion.reports.axes import axes_parts, axes_verdict, axes_warnings
from trunnion.reports.circle import SideTables, circle_is_sound, circle_parts, circle_verdict, circle_warnings
from trunnion.reports.document import Fields, PageOnly, Part, Report
from trunnion.reports.theodolite_parts import outlier_table, outlier_verdict, unpaired_warning, warnings

_CIRCLE_METHOD = (
    "Fixed collimators were observed in both faces at many settings of the circle. Least squares gives "
    "the even orders from the face means, with an orientation for each set and a direction for each "
    "collimator, and the odd orders from the face differences, with a constant for each collimator."
)
_CIRCLE_VALIDITY = (
    "The errors belong to places on the graduated circle. Setting Hz on an electronic instrument shifts "
    "the readings against them."
)
_AXES_METHOD = (
    "Least squares on half the face difference, c / sin z + a / tan z. The index error is the mean of (V "
    "I + V II − 360°) / 2."
)
_UNCERTAINTY = (
    "From the scatter of these observations alone (type A), with Student's t for intervals. It covers "
    "neither other temperatures nor later changes of the instrument."
)
_LITERATURE = (
    "T. Taya (1959), On the Errors due to Incorrectness of Axes and Graduated Circle in the Angle "
    "Measuring Instruments."
)


def certificate(
    observations: Observations,
    circle: CircleFit | None,
    axes: AxesFit | None,
    sides: SideTables | None = None,
) -> Report:
    """`observations` names the instrument, the date and the conditions. At least one fit must be given."""
    outliers = circle.outliers if circle else ()
    verdicts = [circle_verdict(circle)] if circle else []
    if axes:
        # Both fits test the face differences, and a pair is named once.
        named = {outlier.sight for outlier in outliers}
        more = tuple(outlier for outlier in axes.outliers if outlier.sight not in named)
        verdicts += [axes_verdict(axes), outlier_verdict(more)] if more else [axes_verdict(axes)]
        outliers += more
    subject = _subject(observations)
    parts: list[Part] = [
        *warnings(certificate_warnings(observations, circle, axes)),
        subject if observations.instrument.serial or observations.conditions else PageOnly(subject),
        *outlier_table(outliers),
        *(circle_parts(circle, sides or SideTables()) if circle else ()),
        *(axes_parts(axes) if axes else ()),
        PageOnly(Fields("Method", list(_method(circle, axes)))),
        PageOnly(Fields("Signatures", [("Observed by", "_" * 48), ("Checked by", "_" * 48)])),
    ]
    sound = (circle is None or circle_is_sound(circle)) and all(outlier.dropped for outlier in outliers)
    if lacks_scatter(circle, axes):
        verdicts, sound = ["Not fit to sign: the readings have no scatter.", *verdicts], False
    scope = " and ".join(name for name, fit in (("horizontal circle", circle), ("axes", axes)) if fit)
    return Report(
        f"Calibration certificate: {scope}", " ".join(verdicts), parts, sound and not (axes and axes.reasons)
    )


def certificate_warnings(
    observations: Observations, circle: CircleFit | None, axes: AxesFit | None
) -> list[str]:
    texts = list(scatter_warnings(circle, axes))
    texts += [*observations.warnings, *(circle_warnings(circle) if circle else ())]
    if axes:
        texts += [*axes_warnings(axes), *unpaired_warning(axes.unpaired)]
    return list(dict.fromkeys(texts))


def _subject(observations: Observations) -> Fields:
    instrument = observations.instrument
    items = [
        ("Instrument", instrument.model or "not stated"),
        ("Serial number", instrument.serial or "not stated"),
        ("Observed", observations.date.isoformat() if observations.date else "not stated"),
        ("Pointings", f"{len(observations.pointings):,}"),
    ]
    for name, value in observations.conditions.items():
        label = (
            "Temperature (°C)" if name == "temperature_c" else name[:1].upper() + name[1:].replace("_", " ")
        )
        items.append((f"{label} switch" if value in ("on", "off") else label, value))
    return Fields("Instrument and conditions", items)


def _method(circle: CircleFit | None, axes: AxesFit | None) -> Iterator[tuple[str, str]]:
    if circle:
        yield from (("Circle", _CIRCLE_METHOD), ("Validity", _CIRCLE_VALIDITY))
    if axes:
        yield "Axes", _AXES_METHOD
    yield from (("Uncertainty", _UNCERTAINTY), ("Literature", _LITERATURE))
