"""`trunnion noise`"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.options import Encoding, Html, Json
from trunnion.cli.output import deliver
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

if TYPE_CHECKING:
    from trunnion.analysis.vector.channels import Channels
    from trunnion.analysis.vector.head import Head


def noise(
    files: Recordings,
    columns: Annotated[str, typer.Option(metavar="A,B", help="Only these channels; by default, all.")] = "",
    span: Span = None,
    head: MappingHead = None,
    time: TimeColumn = "",
    time_unit: TimeUnit = "",
    rate: Rate = None,
    gyro_unit: GyroUnit = "",
    acc_unit: AccUnit = "",
    unit: Annotated[str, typer.Option("--unit", metavar="UNIT", help="The unit of every other column.")] = "",
    encoding: Encoding = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Allan deviation, random walk and bias instability of sensors at rest.

    Example: trunnion noise rest.csv --gyro-unit deg/s --html noise.html
    """
    from trunnion.analysis.vector.noise import recording_noise
    from trunnion.cli.sensor_input import load_axes, load_instruments, stated_head, within
    from trunnion.formats.channel_table import TableOptions
    from trunnion.reports.noise import noise_data, noise_report

    wanted = [name.strip() for name in columns.split(",") if name.strip()]
    table = TableOptions(time, time_unit, rate, wanted if len(files) == 1 else (), encoding)
    if described := stated_head(files, head, from_log=False):
        recordings = [_calibrated(each, described) for each in load_axes(files, described, table)]
    else:
        recordings = [each.named_channels for each in load_instruments(files, table, gyro_unit, acc_unit)]
    results, notes = [], []
    for recording in within(_chosen(recordings, wanted) if wanted else recordings, span):
        found, remarks = recording_noise(
            replace(recording, units=tuple(own or unit for own in recording.units))
        )
        results += found
        notes += remarks
    notes = list(dict.fromkeys(notes))
    deliver(
        lambda: noise_report(results, notes),
        lambda: noise_data(results, notes),
        as_json=as_json,
        html=html,
        inputs=[*files, *([head] if head else [])],
    )


def _calibrated(recording: "Channels", head: "Head") -> "Channels":
    axes = [axis for name in recording.names for axis in head.axes if axis.name == name]
    return replace(
        recording, values=(recording.values - [axis.bias for axis in axes]) / [axis.scale for axis in axes]
    )


def _chosen(recordings: "list[Channels]", wanted: list[str]) -> "list[Channels]":
    """The channels named, with or without their instrument's name before them."""
    from trunnion.formats.table_header import header_key, split_unit
    from trunnion.formats.toml_file import nearest_hint

    def matches(name: str, word: str) -> bool:
        return header_key(name) == header_key(split_unit(word)[0]) or name.casefold().endswith(
            f"_{word.casefold()}"
        )

    known = [name for recording in recordings for name in recording.names]
    for word in wanted:
        if not any(matches(name, word) for name in known):
            raise InputError(f"there is no channel {word!r}", nearest_hint(word, known, "channels"))
    kept = [
        each.only([name for name in each.names if any(matches(name, word) for word in wanted)])
        for each in recordings
    ]
    return [recording for recording in kept if recording.names]
