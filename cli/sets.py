"""`trunnion sets`"""

from typing import Annotated

import typer

from trunnion.cli.options import CalibrationFile, Encoding, Html, Json, Unit
from trunnion.cli.output import deliver, tell
from trunnion.cli.pointings_input import (
    DropOutliers,
    PointingsFile,
    Serial,
    SkipUnpaired,
    StationName,
    concerning,
    load_pointings,
    positive,
)
from trunnion.readings.errors import InputError


def sets(
    file: PointingsFile,
    sigma: Annotated[
        float | None,
        typer.Option(
            metavar="ARCSEC",
            callback=positive,
            help="Test against this stated precision of a value observed in both faces.",
        ),
    ] = None,
    sigma_v: Annotated[
        float | None,
        typer.Option(metavar="ARCSEC", callback=positive, help="That of a zenith angle, if it differs."),
    ] = None,
    sigma_dof: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=10**9,
            help="The stated precision was measured with N degrees of freedom: add an F test.",
        ),
    ] = None,
    drop_outliers: DropOutliers = False,
    calibration: CalibrationFile = None,
    hz_offset: Annotated[
        float,
        typer.Option(
            metavar="DEG", help="What setting Hz has added to every reading since that calibration."
        ),
    ] = 0.0,
    serial: Serial = None,
    station: StationName = None,
    skip_unpaired: SkipUnpaired = False,
    unit: Unit = None,
    encoding: Encoding = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Reduce two-face sets to mean directions and zenith angles, with their precision and outliers.

    Example: trunnion sets fieldbook.gsi --sigma 1.0
    """
    from trunnion.analysis.theodolite.sets import reduce_sets
    from trunnion.reports.sets import StatedPrecision, no_sets_message, sets_data, sets_report

    if sigma_dof is not None and sigma is None and sigma_v is None:
        raise InputError("--sigma-dof belongs to a stated precision", "Add --sigma.")
    if not -360 <= hz_offset <= 360 or (hz_offset and calibration is None):
        raise InputError(
            "--hz-offset shifts a calibration by at most a turn", "Give it in degrees, with --calibration."
        )
    observations = load_pointings(
        file,
        unit=unit,
        encoding=encoding,
        calibration=calibration,
        serial=serial,
        station=station,
        skip_unpaired=skip_unpaired,
        hz_offset_deg=hz_offset,
    )
    with concerning(file):
        reduction = reduce_sets(observations.pointings, drop_outliers=drop_outliers)
    if as_json and not reduction.stations:
        tell(no_sets_message(observations))
    stated = StatedPrecision(sigma, sigma_v or sigma, sigma_dof)
    deliver(
        lambda: sets_report(reduction, observations, stated, unit),
        lambda: sets_data(reduction, observations, stated),
        as_json=as_json,
        html=html,
        inputs=[path for path in (file, calibration) if path],
    )
