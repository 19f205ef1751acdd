"""`trunnion plan`"""

import math
from typing import Annotated

import typer

from trunnion.cli.options import Html, Json
from trunnion.cli.output import deliver
from trunnion.cli.pointings_input import MaxOrder, positive
from trunnion.readings.errors import InputError


def plan(
    max_order: MaxOrder = 6,
    collimators: Annotated[
        int | None,
        typer.Option(metavar="N", min=2, max=24, help="How many collimators to place.  [default: 2]"),
    ] = None,
    angles: Annotated[
        str | None,
        typer.Option(
            metavar="DEG,...", help="Or the angles from the first collimator to the others, as they stand."
        ),
    ] = None,
    settings: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=720, help="How many circle settings.  [default: enough]"),
    ] = None,
    repeats: Annotated[int, typer.Option(metavar="N", min=1, max=20, help="Sets at each setting.")] = 1,
    sigma: Annotated[
        float,
        typer.Option(metavar="ARCSEC", callback=positive, help="The noise of one pointing in one face."),
    ] = 1.0,
    want: Annotated[
        float | None,
        typer.Option(
            metavar="ARCSEC",
            callback=positive,
            help="Choose the settings for this standard error of a coefficient.",
        ),
    ] = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Plan a circle calibration: collimator angles, settings, and the uncertainty to expect.

    Example: trunnion plan --collimators 3 --sigma 0.3 --want 0.05
    """
    from trunnion.analysis.theodolite import planner
    from trunnion.reports.plan import plan_data, plan_report

    if angles is not None and collimators is not None:
        raise InputError("--angles already says how many collimators there are", "Leave out --collimators.")
    if settings is not None and want is not None:
        raise InputError("--want chooses the number of settings", "Leave out --settings or --want.")
    directions = (
        planner.best_collimators_deg(collimators or 2, max_order) if angles is None else _directions(angles)
    )
    count = settings or planner.settings_needed(
        directions, max_order, sigma_ratio=want and want / sigma, repeats=repeats
    )
    result = planner.plan_calibration(
        directions,
        planner.interleaved_settings_deg(count, max_order),
        max_order,
        pointing_sigma_arcsec=sigma,
        repeats=repeats,
    )
    deliver(lambda: plan_report(result), lambda: plan_data(result), as_json=as_json, html=html)


def _directions(angles: str) -> tuple[float, ...]:
    """The first collimator stands at 0°, whether or not the list says so."""
    from trunnion.formats.angle_text import parse_angle
    from trunnion.readings.angles import AngleUnit

    try:
        degrees = [round(math.degrees(parse_angle(text, AngleUnit.DEG)), 9) for text in angles.split(",")]
    except InputError as error:
        raise InputError(
            f"--angles: {error.cause}", "Give degrees with commas between, such as 45,115."
        ) from None
    return tuple(dict.fromkeys([0.0, *degrees]))
