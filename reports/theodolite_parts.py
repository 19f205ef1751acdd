"""Parts that the theodolite reports share."""

import math
from collections.abc import Iterable, Sequence

from trunnion.analysis.theodolite.circle_checks import Drift
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.faces import FACE_NAMES, describe
from trunnion.analysis.theodolite.harmonics import Wave
from trunnion.analysis.theodolite.outliers import Outlier, Sight
from trunnion.readings.pointings import Pointing
from trunnion.readings.text import counted
from trunnion.reports.document import Paragraph, Part, Table, number

_UNPAIRED_NAMED = 3
_QUANTITY_NAMES = {"hz": "Hz", "v": "V"}


def plus_minus(estimate: Estimate | None, decimals: int = 3) -> str:
    """A value and its standard error."""
    if estimate is None:
        return "n/a"
    return f"{number(estimate.value, f'+.{decimals}f')} ± {estimate.sigma:.{decimals}f}"


def chance(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def peak_deg(wave: Wave) -> str:
    """Where the wave is largest; noise has no such place."""
    return f"{round(math.degrees(wave.peak_rad), 1) % (360 / wave.order):.1f}" if wave.significant else "-"


def significance(result: Estimate | Wave | Drift) -> str:
    return "significant" if result.significant else "not significant"


def listed(items: Iterable[object]) -> str:
    """'1', '1 and 2', '1, 2 and 3'."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def orders_named(orders: Sequence[int]) -> str:
    return f"order{'s' if len(orders) > 1 else ''} {listed(orders)}"


def warnings(texts: Iterable[str]) -> list[Part]:
    return [Paragraph(text, warning=True) for text in texts]


def unpaired_warning(unpaired: Sequence[Pointing]) -> list[str]:
    if not unpaired:
        return []
    names = [
        f"target {each.target} in face {FACE_NAMES[each.face]} ({each.origin})"
        if each.origin
        else describe(each)
        for each in unpaired[:_UNPAIRED_NAMED]
    ]
    more = (
        f"; and {len(unpaired) - len(names):,} more, listed by --json" if len(unpaired) > len(names) else ""
    )
    return [
        f"Left out for want of the other face: {counted(len(unpaired), 'pointing')}: "
        f"{'; '.join(names)}{more}."
    ]


def outlier_verdict(outliers: Sequence[Outlier]) -> str:
    dropped = sum(outlier.dropped for outlier in outliers)
    sentences = [f"Dropped {counted(dropped, 'outlier')}."] if dropped else []
    if kept := len(outliers) - dropped:
        sentences.append(
            f"Found {counted(kept, 'further outlier' if dropped else 'outlier')}, still in the result."
        )
    return " ".join(sentences) or "No outliers."


def outlier_table(outliers: Sequence[Outlier]) -> list[Part]:
    if not outliers:
        return []
    rows = []
    for outlier in outliers:
        quantity = _QUANTITY_NAMES.get(outlier.quantity, outlier.quantity)
        size = [number(outlier.size_arcsec, "+.1f"), number(abs(outlier.statistic), ".1f")]
        rows.append([*_cells(outlier.sight), quantity, *size, "dropped" if outlier.dropped else "kept"])
        rows += [[*_cells(sight), "or this one", "", "", ""] for sight in outlier.alternatives]
    header = ["Station", "Set", "Target", "Face", "Where", "In", "Size (″)", "t", ""]
    first = 0 if any(outlier.sight.station for outlier in outliers) else 1
    note = (
        "Size is the value less what the other observations make of it, and t is that over its standard "
        "error."
    )
    if not any(outlier.dropped for outlier in outliers):
        note += " --drop-outliers leaves them out."
    return [Table("Outliers", header[first:], [row[first:] for row in rows], "llllllrrl"[first:], note)]


def _cells(sight: Sight) -> list[str]:
    return [
        sight.station,
        sight.set,
        sight.target,
        FACE_NAMES[sight.face] if sight.face else "both",
        sight.origin,
    ]
