"""The displacements between two epochs, as a report and as JSON."""

import math
from functools import partial

import numpy as np

from trunnion.analysis.network.deformation.congruence import FTest
from trunnion.analysis.network.deformation.displacements import Deformation, Displacement
from trunnion.analysis.network.result import Adjustment
from trunnion.readings.text import counted
from trunnion.reports.deformation_plot import draw_heights, draw_map
from trunnion.reports.document import Fields, Paragraph, Part, Plot, Report, Table, number
from trunnion.reports.network_units import MM

_MOST_NAMED = 8
_EPOCHS = ("First", "Second")


def deformation_report(deformation: Deformation) -> Report:
    axes = np.flatnonzero(~np.isnan([one.shift for one in deformation.displacements]).all(axis=0)).tolist()
    notes = dict.fromkeys(note for epoch in deformation.epochs for note in epoch.network.notes)
    parts: list[Part] = [
        *(Paragraph(text, warning=True) for text in deformation.warnings),
        *map(Paragraph, notes),
        _summary(deformation),
        _displacements(deformation, axes),
    ]
    if 0 in axes:
        caption = "A point has moved when its arrow leaves its ellipse" + ", or by its height" * (2 in axes)
        parts.append(Plot("Displacements in plan", partial(draw_map, deformation), f"{caption}.", 6.0))
    if 2 in axes:
        caption = "The bars span the height of each point's confidence region. A cross marks a moved point."
        parts.append(Plot("Changes of height", partial(draw_heights, deformation), caption))
    return Report(
        "Deformation", _verdict(deformation), parts, not (deformation.moved or deformation.warnings)
    )


def deformation_json(deformation: Deformation) -> dict[str, object]:
    return {
        "moved": [one.name for one in deformation.moved],
        "reference": [one.name for one in deformation.displacements if one.reference],
        "free": deformation.free,
        "confidence": deformation.confidence,
        "congruence": _test_json(deformation.congruence),
        "stability": _test_json(deformation.stability),
        "epochs": [
            {
                "degrees_of_freedom": epoch.degrees_of_freedom,
                "defect": epoch.defect,
                "sigma_apriori": epoch.network.settings.sigma_apriori,
                "sigma_aposteriori": epoch.sigma_aposteriori,
                "notes": epoch.network.notes,
            }
            for epoch in deformation.epochs
        ],
        "not_compared": deformation.unmatched,
        "warnings": deformation.warnings,
        "points": {one.name: _point_json(one) for one in deformation.displacements},
    }


def _verdict(deformation: Deformation) -> str:
    moved, points = deformation.moved, counted(len(deformation.displacements), "point")
    confidence = f"at {deformation.confidence * 100:g} % confidence"
    if not moved:
        return f"None of {points} has moved significantly, {confidence}."
    named = ", ".join(f"{one.name} by {one.length_m / MM:,.1f} mm" for one in moved[:_MOST_NAMED])
    more = f", and {len(moved) - _MOST_NAMED:,} more" if len(moved) > _MOST_NAMED else ""
    return f"{len(moved):,} of {points} moved significantly, {confidence}: {named}{more}."


def _summary(deformation: Deformation) -> Fields:
    references = counted(sum(one.reference for one in deformation.displacements), "reference point")
    items = [
        (f"{which} epoch", _epoch_text(epoch))
        for which, epoch in zip(_EPOCHS, deformation.epochs, strict=True)
    ]
    items += [
        (
            "Datum",
            f"free, held by {references}" if deformation.free else "the control, taken not to have moved",
        ),
        ("All points together", _test_text(deformation.congruence)),
    ]
    if deformation.free:
        items.append(("Reference points together", _test_text(deformation.stability)))
    if deformation.unmatched:
        items.append(("In one epoch only", ", ".join(deformation.unmatched)))
    return Fields("Summary", items)


def _epoch_text(epoch: Adjustment) -> str:
    scatter = f", scatter {epoch.global_test.ratio:.2f} times what was stated" if epoch.global_test else ""
    return f"{counted(epoch.equations, 'observation')}, {epoch.degrees_of_freedom:,} redundant{scatter}"


def _test_text(test: FTest | None) -> str:
    if test is None:
        return "too few to test"
    finding = "changed" if test.significant else "unchanged"
    return f"{finding}: F = {test.statistic:,.2f}, limit {test.critical:.2f}"


def _displacements(deformation: Deformation, axes: list[int]) -> Table:
    def row(one: Displacement) -> list[str]:
        sigmas = np.where(np.isnan(one.shift), np.nan, np.sqrt(np.abs(np.diag(one.covariance))))
        finding = "MOVED" if one.moved else "reference" if one.reference else "not shown to move"
        return [
            one.name,
            *(number(one.shift[axis] / MM, "+.2f") for axis in axes),
            *(number(sigmas[axis] / MM, ".2f") for axis in axes),
            number(one.length_m / MM, ".2f"),
            number(one.limit_m / MM, ".2f"),
            number(one.test.statistic / one.test.critical if one.test else None, ".2f"),
            finding,
        ]

    header = (
        *("Point", *(f"Δ{'xyz'[axis]}" for axis in axes), *(f"s{'xyz'[axis]}" for axis in axes)),
        *("Shift", "Unseen", "F / limit", "Finding"),
    )
    note = (
        "Second epoch less first. Unseen: the largest shift that would not be significant. An unchanged "
        f"network shows a moved point in about {100 - deformation.confidence * 100:g} % of cases."
    )
    rows = [row(one) for one in deformation.displacements]
    return Table("Displacements (mm)", header, rows, "l".ljust(len(header) - 1, "r") + "l", note)


def _test_json(test: FTest | None) -> dict[str, object] | None:
    if test is None:
        return None
    return {
        "statistic": test.statistic,
        "critical": test.critical,
        "rank": test.rank,
        "significant": test.significant,
    }


def _point_json(one: Displacement) -> dict[str, object]:
    record: dict[str, object] = {}
    for axis, name in enumerate("xyz"):
        if not math.isnan(one.shift[axis]):
            sigma_m = math.sqrt(abs(one.covariance[axis, axis]))
            record |= {f"d{name}_mm": one.shift[axis] / MM, f"s{name}_mm": sigma_m / MM}
    return record | {
        "shift_mm": one.length_m / MM,
        "unseen_mm": one.limit_m / MM if one.test else None,
        "test": _test_json(one.test),
        "moved": one.moved,
    }
