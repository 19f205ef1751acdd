"""`trunnion calibrate compare`"""

from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.options import Html, Json
from trunnion.cli.output import deliver


def calibrate_compare(
    before: Annotated[Path, typer.Argument(help="The earlier calibration file.")],
    after: Annotated[Path, typer.Argument(help="The later one, from other observations.")],
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Test whether a theodolite has changed between two calibrations.

    Example: trunnion calibrate compare spring.toml autumn.toml
    """
    from trunnion.analysis.theodolite.comparison import compare_calibrations
    from trunnion.formats.calibration_file import load_calibration
    from trunnion.reports.calibration_comparison import comparison_data, comparison_report

    comparison = compare_calibrations(load_calibration(before), load_calibration(after))
    deliver(
        lambda: comparison_report(comparison),
        lambda: comparison_data(comparison),
        as_json=as_json,
        html=html,
        inputs=[before, after],
    )
