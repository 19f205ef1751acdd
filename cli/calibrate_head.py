"""`trunnion calibrate head`"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.options import Encoding, Html, Json
from trunnion.cli.output import deliver, tell
from trunnion.cli.sensor_options import (
    AccUnit,
    GyroUnit,
    MappingHead,
    Rate,
    Recordings,
    Span,
    TimeColumn,
    TimeUnit,
)
from trunnion.readings.errors import InputError
from trunnion.readings.text import printable

if TYPE_CHECKING:
    from trunnion.analysis.vector.calibration import HeadCalibration


def calibrate_head(
    files: Recordings,
    head: MappingHead = None,
    out: Annotated[Path | None, typer.Option(metavar="HEAD.toml", help="Write the calibrated head.")] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="poses (any, by hand), faces (six, and three turns), motion (relative) or auto.",
        ),
    ] = "auto",
    gravity: Annotated[
        float | None, typer.Option(metavar="M/S2", help="Local gravity; by default, standard.")
    ] = None,
    sections: Annotated[
        Path | None,
        typer.Option(metavar="JSON", help="The rows of each face and turn, as imucal stores them."),
    ] = None,
    turn: Annotated[float, typer.Option(metavar="DEG", help="The size of each turn on a face.")] = 360.0,
    turn_sigma: Annotated[float, typer.Option(metavar="DEG", help="How well such a turn is made.")] = 0.3,
    reference: Annotated[
        str, typer.Option(metavar="AXES", help="From motion: the instrument, or the axes, taken as true.")
    ] = "",
    max_sigma: Annotated[
        float,
        typer.Option(metavar="PERCENT", help="Refuse a scale or a direction known less well than this."),
    ] = 1.0,
    span: Span = None,
    time: TimeColumn = "",
    time_unit: TimeUnit = "",
    rate: Rate = None,
    gyro_unit: GyroUnit = "",
    acc_unit: AccUnit = "",
    encoding: Encoding = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Bias, scale and true direction of each axis, from still poses or from shared motion.

    Example: trunnion calibrate head poses.csv --gravity 9.8105 --out head.toml
    """
    from trunnion.analysis.vector import calibrate
    from trunnion.analysis.vector.channels import on_common_time
    from trunnion.cli.sensor_input import (
        axes_of,
        head_shown_by,
        load_axes,
        load_instruments,
        stated_head,
        within,
    )
    from trunnion.formats.channel_table import TableOptions
    from trunnion.formats.head_file import head_text
    from trunnion.formats.output_file import write_text
    from trunnion.formats.sections_file import read_sections
    from trunnion.readings.samples import STANDARD_GRAVITY_M_S2
    from trunnion.reports.head_calibration import calibration_data, calibration_report

    if sections and span:
        raise InputError("--sections counts rows of the whole recording", "Leave out --span.")
    options = calibrate.CalibrationOptions(
        method=method,
        gravity_m_s2=STANDARD_GRAVITY_M_S2 if gravity is None else gravity,
        sections=read_sections(sections) if sections else None,
        turn_deg=abs(turn),
        turn_sigma_deg=turn_sigma,
        reference=[name.strip() for name in reference.split(",") if name.strip()],
        max_sigma=max_sigma / 100,
    )
    table = TableOptions(time, time_unit, rate, encoding=encoding)
    if stated := stated_head(files, head, from_log=True):
        recordings = load_axes(files, stated, table)
    else:
        instruments, stated = head_shown_by(
            load_instruments(files, table, gyro_unit, acc_unit), gyro_unit, acc_unit
        )
        recordings = axes_of(instruments, stated)
    recordings = within(recordings, span)
    readings = on_common_time(recordings, [axis.name for axis in stated.axes])
    result = calibrate.calibrate_head(stated, recordings[0].time_s, readings, options)
    notes = [note for recording in recordings for note in recording.notes]
    inputs = [*files, *filter(None, (head, sections))]
    if out:
        write_text(out, _uncertainties(result, files) + head_text(result.head), inputs)
        tell(f"Wrote {out}")
    deliver(
        lambda: calibration_report(result, notes),
        lambda: calibration_data(result, notes),
        as_json=as_json,
        html=html,
        inputs=inputs,
    )


def _uncertainties(result: "HeadCalibration", files: list[Path]) -> str:
    """Comments for the top of the head file."""
    lines = [
        f"Calibrated by {result.method} from {', '.join(file.name for file in files)}.",
        "Standard deviations of bias, scale and direction:",
        *(
            f"  {name}: {axis.sigma_bias:.2g}, {axis.sigma_scale:.2g}, "
            f"{math.degrees(axis.sigma_direction_rad):.2g}°"
            for name, axis in result.axes.items()
        ),
        *(f"Taken as true: {', '.join(vector.reference)}." for vector in result.vectors if vector.reference),
        *(f"Not calibrated: {vector.vector}." for vector in result.vectors if vector.refusal),
    ]
    return "".join(f"# {printable(line)}\n" for line in lines) + "\n"
