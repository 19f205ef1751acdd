"""The plan of a circle calibration, as a report and as data."""

from trunnion.analysis.theodolite.planner import Plan
from trunnion.analysis.theodolite.summaries import Summary
from trunnion.readings.text import counted
from trunnion.reports.document import Fields, Report, Table, number
from trunnion.reports.theodolite_parts import listed, orders_named, warnings


def plan_report(plan: Plan) -> Report:
    blind = [each.order for each in plan.orders if each.reason]
    settings_text = counted(len(plan.settings_deg), "setting")
    if plan.repeats > 1:
        settings_text += f" observed {plan.repeats} times"
    verdict = f"Collimators at {_directions(plan)}, {settings_text}, {plan.pointings:,} pointings."
    if blind:
        verdict += f" This layout is blind to {orders_named(blind)}."
    if plan.worst_sigma_arcsec is not None:
        verdict += (
            f" With {plan.pointing_sigma_arcsec:g}″ of pointing noise, each "
            f"{'other ' if blind else ''}coefficient will have a standard error of at most "
            f"{plan.worst_sigma_arcsec:.3f}″."
        )
    orders = Table(
        "What to expect",
        ["Order", "From", "σ (″)"],
        [
            [
                str(each.order),
                "face differences" if each.order % 2 else "face means",
                "unobservable" if each.reason else number(each.sigma_arcsec),
            ]
            for each in plan.orders
        ],
        "rlr",
        "Irregular graduation errors and drift will add to these.",
    )
    surviving = (
        f"orders {', '.join(map(str, plan.surviving_orders))}, ..."
        if plan.surviving_orders
        else "no low order in full"
    )
    facts = Fields(
        "The layout",
        [
            ("Degrees of freedom of the face means", str(plan.dof)),
            ("A plain mean over the settings keeps", surviving),
        ],
    )
    settings = Table(
        "Settings, in the order of observing",
        ["Setting", "First collimator reads (°)"],
        [[str(place), f"{setting:.1f}"] for place, setting in enumerate(plan.settings_deg, 1)],
        "r",
        "Face I readings, good to a degree or so. Turn the instrument on its base, for setting Hz does "
        "not move an electronic circle. Change the order of the faces from set to set.",
    )
    return Report(
        "Plan of a circle calibration",
        verdict,
        [*warnings(plan.warnings), orders, facts, settings],
        not blind,
    )


def plan_data(plan: Plan) -> Summary:
    return {
        "collimators_deg": plan.collimators_deg,
        "settings_deg": plan.settings_deg,
        "repeats": plan.repeats,
        "pointings": plan.pointings,
        "pointing_sigma": plan.pointing_sigma_arcsec,
        "dof": plan.dof,
        "orders": [
            {
                "order": each.order,
                "observable": not each.reason,
                "sigma": each.sigma_arcsec,
                "reason": each.reason or None,
            }
            for each in plan.orders
        ],
        "surviving_orders": plan.surviving_orders,
        "warnings": plan.warnings,
    }


def _directions(plan: Plan) -> str:
    return listed(f"{direction:g}°" for direction in plan.collimators_deg)
