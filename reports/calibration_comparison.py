"""Two calibrations of one instrument side by side, as a report and as data."""

from functools import partial

from trunnion.analysis.theodolite.comparison import Comparison
from trunnion.analysis.theodolite.summaries import Summary, estimate_summary
from trunnion.reports.circle_plots import draw_curves
from trunnion.reports.document import Plot, Report, Table
from trunnion.reports.theodolite_parts import chance, listed, plus_minus, warnings


def comparison_report(comparison: Comparison) -> Report:
    before, after, changed = comparison.before, comparison.after, comparison.changed
    outcome = (
        f"Changed: {listed(change.name for change in changed)}." if changed else "No significant change."
    )
    parts = warnings(_warnings(comparison))
    parts.append(
        Table(
            "Changes",
            ["Error", "Before (″)", "After (″)", "Change (″)", "p", "Verdict"],
            [
                [
                    change.name.capitalize(),
                    *map(plus_minus, (change.before, change.after, change.change)),
                    chance(change.p_value),
                    "CHANGED" if change in changed else "no change seen",
                ]
                for change in comparison.changes
            ],
            "lrrrrl",
            "Each ± is one standard error. For an order the values are amplitudes, and the change is "
            "that of the difference of the two waves. The verdicts hold at 5 % over all "
            f"{len(comparison.changes)} together.",
        )
    )
    if before.circle and after.circle:
        curves = [(f"Before, {before.date}", before.circle), (f"After, {after.date}", after.circle)]
        parts.append(Plot("Error of the horizontal circle", partial(draw_curves, curves), "With 95 % bands."))
    if names := list({**before.conditions, **after.conditions}):
        rows = [[name, before.conditions.get(name, "-"), after.conditions.get(name, "-")] for name in names]
        parts.append(Table("Conditions", ["", "Before", "After"], rows, "lll"))
    verdict = f"{outcome} Compared {before.instrument} on {before.date} with {after.date}."
    return Report("Comparison of two calibrations", verdict, parts, not changed)


def comparison_data(comparison: Comparison) -> Summary:
    return {
        "serial": comparison.after.instrument.serial,
        "dates": [comparison.before.date.isoformat(), comparison.after.date.isoformat()],
        "changed": [change.name for change in comparison.changed],
        "changes": [
            {
                "name": change.name,
                "before": estimate_summary(change.before),
                "after": estimate_summary(change.after),
                "change": change.change.value,
                "sigma": change.change.sigma,
                "p_value": change.p_value,
            }
            for change in comparison.changes
        ],
        "uncompared": comparison.uncompared,
        "warnings": _warnings(comparison),
    }


def _warnings(comparison: Comparison) -> list[str]:
    texts = comparison.before.changed_switches(comparison.after.conditions)
    if comparison.uncompared:
        texts.append(f"In only one of the two, and so not compared: {listed(comparison.uncompared)}.")
    if any(change.name.startswith("order") for change in comparison.changed):
        texts.append(
            "If Hz was set between the two, the orders have shifted in phase without any change in the "
            "circle."
        )
    return texts
