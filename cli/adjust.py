"""The `adjust` command."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, TypedDict

import typer

from trunnion.cli import network_input as flags
from trunnion.cli.options import Html, Json
from trunnion.cli.output import deliver, progress_bar, tell, warn
from trunnion.cli.pointings_input import concerning
from trunnion.readings.errors import InputError, TrunnionError

_READING_SHARE = 0.3


class Method(StrEnum):
    COORDINATES = "coordinates"
    CONDITIONS = "conditions"


class _Choices(TypedDict):
    """What both methods take."""

    switched_off: list[int]
    remove_suspects: bool
    free: bool


@flags.with_input_flags
def adjust(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Gama-local XML, an observation table, GSI, a pointings table or a log."
        ),
    ],
    method: Annotated[
        Method, typer.Option("--method", help="Conditions suit triangle chains and networks of distances.")
    ] = Method.COORDINATES,
    free: Annotated[bool, typer.Option("--free", help="Set the fixed points free, as datum points.")] = False,
    planned: Annotated[
        bool,
        typer.Option("--planned", help="Ignore observed values: give the accuracy that the design promises."),
    ] = False,
    remove_suspects: flags.RemoveSuspects = False,
    without: Annotated[
        list[int] | None,
        typer.Option("--without", metavar="N", help="Leave out observation number N. May be repeated."),
    ] = None,
    reweight: flags.Reweight = False,
    sigma: flags.SigmaUsed = None,
    confidence: flags.Confidence = None,
    gross_limit: Annotated[
        float | None,
        typer.Option("--gross-limit", metavar="METRES", help="Leave out what misses by more; inf keeps all."),
    ] = None,
    cofactors: Annotated[
        bool, typer.Option("--cofactors", help="Give the whole cofactor matrix, of up to 3,000 coordinates.")
    ] = False,
    full: Annotated[
        bool, typer.Option("--full", help="List every point and observation, however many.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="CSV", help="Also write the coordinates.")
    ] = None,
    fit: Annotated[
        Path | None,
        typer.Option(
            "--fit", metavar="TABLE", help="Adjust freely, then shift and turn onto these old points."
        ),
    ] = None,
    fit_weighted: Annotated[
        bool, typer.Option("--fit-weighted", help="Weight the old points by their sigma column.")
    ] = False,
    *,
    source: flags.NetworkInput,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Adjust a survey network by least squares, and look for blunders.

    Example: trunnion adjust network.gkf --out coordinates.csv --html network.html
    """
    from trunnion.analysis.network.adjust import adjust as adjust_by_coordinates
    from trunnion.analysis.network.conditions.method import adjust_by_conditions
    from trunnion.analysis.network.outcome import Outcome
    from trunnion.analysis.network.reweighting import reweighted
    from trunnion.formats.output_file import check_output, csv_file
    from trunnion.reports.network_json import COORDINATE_COLUMNS, coordinate_rows, json_warnings
    from trunnion.reports.network_outcome import outcome_json, outcome_report

    by_conditions = method is Method.CONDITIONS
    if planned and (by_conditions or fit or reweight):
        raise InputError(
            "a planned network has no misclosures", "Leave out --method conditions, --fit and --reweight."
        )
    if fit_weighted and not fit:
        raise InputError("--fit-weighted needs control to weight", "Name its table with --fit.")
    inputs = [file, *source.files, *filter(None, [fit])]
    for output in filter(None, (out, html)):
        check_output(output, inputs)
    choices = _Choices(
        switched_off=[number - 1 for number in without or ()],
        remove_suspects=remove_suspects,
        free=free or fit is not None,
    )
    with progress_bar(f"Adjusting {file.name}") as progress:
        network = source.network(
            file,
            planned=planned,
            raw_in_plane=by_conditions,
            progress=lambda share: progress(share * _READING_SHARE),
        )
        network = flags.overridden(network, sigma, confidence, gross_limit)
        control = source.control(fit, network, file) if fit else ()
        with concerning(file):
            if reweight:
                network = reweighted(network, partial(adjust_by_coordinates, **choices))
            if by_conditions:
                conditions = adjust_by_conditions(network, cofactors=cofactors, **choices)
                outcome = Outcome(conditions.adjustment, conditions)
            else:
                adjustment = adjust_by_coordinates(
                    network,
                    planned=planned,
                    cofactors=cofactors,
                    progress=lambda share: progress(_READING_SHARE + share * (1 - _READING_SHARE)),
                    **choices,
                )
                outcome = Outcome(adjustment)
    if fit:
        with concerning(fit):
            outcome = outcome.fitted(control, weighted=fit_weighted)
    if out is not None and outcome.adjustment.converged:
        with csv_file(out, COORDINATE_COLUMNS, inputs) as write_rows:
            write_rows(coordinate_rows(outcome.adjustment))
        tell(f"Wrote {out}")
    deliver(
        lambda: outcome_report(outcome, full),
        lambda: {"source": str(file), **outcome_json(outcome, full)},
        as_json=as_json,
        html=html,
        inputs=inputs,
    )
    for warning in json_warnings(outcome.adjustment) if as_json else ():
        warn(warning)
    if not outcome.adjustment.converged:
        raise TrunnionError(outcome.adjustment.warnings[0], path=file)
