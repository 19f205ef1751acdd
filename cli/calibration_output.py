"""What `calibrate circle` and `calibrate axes` share: describing the instrument, and saving the result."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.output import tell
from trunnion.readings.errors import InputError

if TYPE_CHECKING:
    from trunnion.analysis.theodolite.axes import AxesFit
    from trunnion.analysis.theodolite.circle import CircleFit
    from trunnion.analysis.theodolite.observations import Observations

Save = Annotated[
    Path | None, typer.Option("--save", metavar="FILE", help="Write a calibration file for --calibration.")
]
Model = Annotated[
    str | None, typer.Option("--model", metavar="NAME", help="The instrument's make and model.")
]
Date = Annotated[
    datetime.datetime | None,
    typer.Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day of observing."),
]
Conditions = Annotated[
    list[str] | None,
    typer.Option(
        "--condition",
        metavar="NAME=VALUE",
        help="A condition to record, such as temperature_c=20.5. Repeatable.",
    ),
]


def described(
    observations: "Observations",
    model: str | None,
    date: datetime.datetime | None,
    conditions: Sequence[str] | None,
) -> "Observations":
    """With what the options say added to what the file says."""
    noted = dict(observations.conditions)
    for condition in conditions or ():
        name, _, value = (part.strip() for part in condition.partition("="))
        if not name or not value:
            raise InputError(
                f"--condition {condition!r} is not NAME=VALUE", "Write, say, --condition temperature_c=20.5"
            )
        noted[name] = value
    return replace(
        observations,
        instrument=replace(observations.instrument, model=model or observations.instrument.model),
        date=date.date() if date else observations.date,
        conditions=noted,
    )


def check_saving(
    save: Path | None, calibration: Path | None, html: Path | None, inputs: Sequence[Path]
) -> None:
    """Refuse before anything is written, so that a command leaves all of its files or none."""
    from trunnion.formats.output_file import check_output

    if save and calibration:
        raise InputError(
            "with --calibration the result is only what that calibration leaves, which is no calibration "
            "to save",
            "Leave out --calibration or --save.",
        )
    if save and html and save.resolve() == html.resolve():
        raise InputError("--save and --html name the same file", "Name two files.", path=save)
    for path in filter(None, (save, html)):
        check_output(path, inputs)


def save_result(
    path: Path,
    observations: "Observations",
    circle: "CircleFit | None",
    axes: "AxesFit | None",
    inputs: Sequence[Path],
) -> None:
    from trunnion.analysis.theodolite.calibration import Calibration
    from trunnion.formats.calibration_file import save_calibration

    calibration = Calibration(
        observations.instrument, observations.date or datetime.date.today(), observations.conditions
    )
    if circle is not None:
        calibration = calibration.with_circle(circle)
    if axes is not None:
        calibration = calibration.with_axes(axes)
    save_calibration(calibration, path, inputs)
    tell(f"Wrote {path}" + ("" if observations.date else ", dated today; --date gives the day of observing"))
