"""The `adjust` command."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.options import Encoding, Html, Json
from trunnion.cli.output import deliver, progress_bar, tell
from trunnion.readings.errors import InputError, TrunnionError

if TYPE_CHECKING:
    from trunnion.analysis.network.model import Network

_READING_SHARE = 0.3


class Sigma(StrEnum):
    APRIORI = "apriori"
    APOSTERIORI = "aposteriori"


def adjust(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The network, as gama-local XML.")],
    free: Annotated[bool, typer.Option("--free", help="Set the fixed points free, as datum points.")] = False,
    planned: Annotated[
        bool,
        typer.Option("--planned", help="Ignore observed values: give the accuracy that the design promises."),
    ] = False,
    remove_suspects: Annotated[
        bool,
        typer.Option(
            "--remove-suspects", help="Take out the worst suspect and adjust again, until none is left."
        ),
    ] = False,
    without: Annotated[
        list[int] | None,
        typer.Option("--without", metavar="N", help="Leave out observation number N. May be repeated."),
    ] = None,
    sigma: Annotated[
        Sigma | None, typer.Option("--sigma", help="Which sigma scales the standard deviations.")
    ] = None,
    confidence: Annotated[
        float | None, typer.Option("--confidence", metavar="P", help="Of tests and ellipses, such as 0.99.")
    ] = None,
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
    encoding: Encoding = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Adjust a survey network by least squares, and look for blunders.

    Example: trunnion adjust network.gkf --out coordinates.csv --html network.html
    """
    from trunnion.analysis.network.adjust import adjust as adjust_by_coordinates
    from trunnion.formats.gama_xml import read_gama_xml
    from trunnion.formats.output_file import check_output, csv_file
    from trunnion.reports.network import network_report
    from trunnion.reports.network_json import COORDINATE_COLUMNS, coordinate_rows, network_json

    inputs = [file]
    for output in filter(None, (out, html)):
        check_output(output, inputs)
    with progress_bar(f"Adjusting {file.name}") as progress:
        network = read_gama_xml(
            file, encoding=encoding, planned=planned, progress=lambda share: progress(share * _READING_SHARE)
        )
        try:
            adjustment = adjust_by_coordinates(
                _overridden(network, sigma, confidence, gross_limit),
                switched_off=[number - 1 for number in without or ()],
                remove_suspects=remove_suspects,
                planned=planned,
                free=free,
                cofactors=cofactors,
                progress=lambda share: progress(_READING_SHARE + share * (1 - _READING_SHARE)),
            )
        except TrunnionError as error:
            error.path = error.path or file
            raise
    if out is not None and adjustment.converged:
        with csv_file(out, COORDINATE_COLUMNS, inputs) as write_rows:
            write_rows(coordinate_rows(adjustment))
        tell(f"Wrote {out}")
    deliver(
        lambda: network_report(adjustment, full),
        lambda: {"source": str(file), **network_json(adjustment, full)},
        as_json=as_json,
        html=html,
        inputs=inputs,
    )
    if not adjustment.converged:
        raise TrunnionError(adjustment.warnings[0], path=file)


def _overridden(
    network: "Network", sigma: Sigma | None, confidence: float | None, gross_limit_m: float | None
) -> "Network":
    """The network with the command line's settings in place of the file's."""
    settings = network.settings
    if sigma is not None:
        settings = replace(settings, sigma_used="apriori" if sigma is Sigma.APRIORI else "aposteriori")
    if confidence is not None:
        if not 0 < confidence < 1:
            raise InputError("--confidence is not between 0 and 1", "Give a probability, such as 0.95.")
        settings = replace(settings, confidence=confidence)
    if gross_limit_m is not None:
        if not gross_limit_m > 0:
            raise InputError("--gross-limit is not above zero", "Give metres, or inf for no limit.")
        settings = replace(settings, gross_limit_m=gross_limit_m)
    return replace(network, settings=settings)
