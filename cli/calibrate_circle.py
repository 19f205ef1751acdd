"""`trunnion calibrate circle`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    MaxOrder,
    PointingsFile,
    Serial,
    SkipUnpaired,
    StationName,
    concerning,
    load_pointings,
    positive,
)
from trunnion.readings.angles import AngleUnit

if TYPE_CHECKING:
    from trunnion.reports.circle import SideTables


def calibrate_circle(
    file: PointingsFile,
    max_order: MaxOrder = 6,
    drop_outliers: DropOutliers = False,
    remove_drift: Annotated[
        bool, typer.Option("--remove-drift", help="Fit a steady drift alongside the orders.")
    ] = False,
    micrometer: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="Repeated coincidences (drum, e1, e2, ...), for the error budget."
        ),
    ] = None,
    drum_unit: Annotated[
        float,
        typer.Option(metavar="ARCSEC", callback=positive, help="The angle of one drum unit; 2 on a Wild T3."),
    ] = 2.0,
    microscopes: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Readings of opposite microscopes (a, b), for the eccentricity."),
    ] = None,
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
    """Find the periodic errors of the horizontal circle, from sets to collimators at many settings.

    Pointings with V give the axis errors too.

    Example: trunnion calibrate circle pointings.csv --html certificate.html
    """
    from trunnion.analysis.theodolite.axes import fit_axes
    from trunnion.analysis.theodolite.circle import fit_circle
    from trunnion.analysis.theodolite.summaries import axes_summary
    from trunnion.reports.certificate import certificate, certificate_warnings
    from trunnion.reports.circle import circle_data

    inputs = [path for path in (file, micrometer, microscopes, calibration) if path]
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
    pointings = observations.pointings
    with concerning(file):
        circle = fit_circle(pointings, max_order, drop_outliers=drop_outliers, remove_drift=remove_drift)
        has_v = any(pointing.v_rad is not None for pointing in pointings)
        axes = fit_axes(pointings, drop_outliers=drop_outliers) if has_v else None
    sides = _side_tables(micrometer, drum_unit, microscopes, unit, encoding)
    if save:
        save_result(save, observations, circle, axes, inputs)
    deliver(
        lambda: certificate(observations, circle, axes, sides),
        lambda: {
            **circle_data(circle, sides),
            "axes": axes and axes_summary(axes),
            "warnings": certificate_warnings(observations, circle, axes),
        },
        as_json=as_json,
        html=html,
        inputs=inputs,
    )


def _side_tables(
    micrometer: Path | None,
    drum_unit: float,
    microscopes: Path | None,
    unit: AngleUnit | None,
    encoding: str | None,
) -> "SideTables":
    from trunnion.analysis.theodolite.budget import analyse_micrometer
    from trunnion.analysis.theodolite.circle_shape import fit_eccentricity
    from trunnion.formats.micrometer_table import read_micrometer, read_microscopes
    from trunnion.reports.circle import SideTables

    coincidences = eccentricity = None
    if micrometer:
        with concerning(micrometer):
            coincidences = analyse_micrometer(*read_micrometer(micrometer, encoding=encoding), drum_unit)
    if microscopes:
        with concerning(microscopes):
            eccentricity = fit_eccentricity(*read_microscopes(microscopes, unit, encoding=encoding))
    return SideTables(coincidences, eccentricity)
