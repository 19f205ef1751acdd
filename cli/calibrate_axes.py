"""`trunnion calibrate axes`"""

from typing import Annotated

import typer

from trunnion.cli.calibration_output import (
    Conditions,
    Date,
    Model,
    Save,
    check_saving,
    described,
    save_result,
)
from trunnion.cli.options import CalibrationFile, Encoding, Html, Json, Unit
from trunnion.cli.output import deliver
from trunnion.cli.pointings_input import (
    DropOutliers,
    PointingsFile,
    Serial,
    SkipUnpaired,
    StationName,
    concerning,
    load_pointings,
)


def calibrate_axes(
    file: PointingsFile,
    level_targets: Annotated[
        bool,
        typer.Option(
            "--level-targets",
            help="Targets within 0.1° of the horizon are exactly level: their V gives the standing "
            "axis's tilt.",
        ),
    ] = False,
    drop_outliers: DropOutliers = False,
    save: Save = None,
    model: Model = None,
    serial: Serial = None,
    date: Date = None,
    conditions: Conditions = None,
    calibration: CalibrationFile = None,
    station: StationName = None,
    skip_unpaired: SkipUnpaired = False,
    unit: Unit = None,
    encoding: Encoding = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Find the collimation, trunnion and index errors, from level and steep sights in both faces.

    Example: trunnion calibrate axes pointings.csv
    """
    from trunnion.analysis.theodolite.axes import fit_axes
    from trunnion.analysis.theodolite.summaries import axes_summary
    from trunnion.reports.certificate import certificate, certificate_warnings

    inputs = [path for path in (file, calibration) if path]
    check_saving(save, calibration, html, inputs)
    observations = load_pointings(
        file,
        unit=unit,
        encoding=encoding,
        calibration=calibration,
        serial=serial,
        station=station,
        skip_unpaired=skip_unpaired,
    )
    observations = described(observations, model, date, conditions)
    with concerning(file):
        axes = fit_axes(observations.pointings, drop_outliers=drop_outliers, level_targets=level_targets)
    if save:
        save_result(save, observations, None, axes, inputs)
    deliver(
        lambda: certificate(observations, None, axes),
        lambda: {**axes_summary(axes), "warnings": certificate_warnings(observations, None, axes)},
        as_json=as_json,
        html=html,
        inputs=inputs,
    )
