"""The `deformation` command."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli import network_input as flags
from trunnion.cli.options import Html, Json
from trunnion.cli.output import deliver, progress_bar
from trunnion.cli.pointings_input import concerning
from trunnion.readings.errors import TrunnionError


@flags.with_input_flags
def deformation(
    first: Annotated[
        Path, typer.Argument(metavar="FIRST", help="The earlier epoch, in any form that adjust reads.")
    ],
    second: Annotated[Path, typer.Argument(metavar="SECOND", help="The later epoch.")],
    free: Annotated[
        bool, typer.Option("--free", help="Set the fixed points free, and test them too.")
    ] = False,
    stable: Annotated[
        list[str] | None,
        typer.Option(
            "--stable", metavar="POINT", help="A point on firm ground, to hold the datum. Repeat it."
        ),
    ] = None,
    remove_suspects: flags.RemoveSuspects = False,
    reweight: flags.Reweight = False,
    sigma: flags.SigmaUsed = None,
    confidence: flags.Confidence = None,
    *,
    source: flags.NetworkInput,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Find the points of a network that moved significantly between two epochs.

    Example: trunnion deformation spring.csv autumn.csv --html movements.html
    """
    from trunnion.analysis.network.adjust import adjust
    from trunnion.analysis.network.deformation.displacements import find_deformation
    from trunnion.analysis.network.reweighting import reweighted
    from trunnion.formats.output_file import check_output
    from trunnion.reports.deformation import deformation_json, deformation_report

    inputs, epochs = [first, second, *source.files], []
    if html is not None:
        check_output(html, inputs)
    adjusted = partial(adjust, free=free or bool(stable), remove_suspects=remove_suspects)
    with progress_bar("Comparing the epochs") as progress:
        for path in (first, second):
            network = flags.overridden(source.network(path), sigma, confidence)
            with concerning(path):
                epochs.append(adjusted(reweighted(network, adjusted) if reweight else network))
            if not epochs[-1].converged:
                raise TrunnionError(epochs[-1].warnings[0], path=path)
            progress(len(epochs) / 4)
        found = find_deformation(epochs[0], epochs[1], stable or ())
    deliver(
        lambda: deformation_report(found),
        lambda: deformation_json(found),
        as_json=as_json,
        html=html,
        inputs=inputs,
    )
