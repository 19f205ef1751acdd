"""A report as one self-contained, printable HTML page."""

import base64
import io
import warnings
from collections.abc import Sequence
from importlib.resources import files

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from trunnion.readings.text import printable
from trunnion.reports.document import PageOnly, Plot, Report

_PAGE_WIDTH_IN = 7.2


def render_html(report: Report, provenance: Sequence[tuple[str, str]] = ()) -> str:
    """`provenance` labels where the numbers came from: software version, files and their checksums."""
    environment = jinja2.Environment(
        autoescape=True,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    source = (files("trunnion.reports") / "templates" / "page.html").read_text(encoding="utf-8")
    parts = [part.part if isinstance(part, PageOnly) else part for part in report.parts]
    return environment.from_string(source).render(
        report=report,
        parts=[(type(part).__name__, part) for part in parts],
        provenance=provenance,
        image_uri=_image_uri,
    )


def _image_uri(plot: Plot) -> str:
    # Mathtext is off so that a name holding dollar signs stays a name. Text stays text in the SVG,
    # where the browser has fonts for scripts that matplotlib lacks.
    with (
        matplotlib.rc_context(
            {
                "font.size": 9,
                "text.parse_math": False,
                "svg.fonttype": "none",
                "svg.hashsalt": "trunnion",
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.grid": True,
                "grid.color": "#e3e6ea",
                "axes.axisbelow": True,
                "legend.frameon": False,
            }
        ),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(_PAGE_WIDTH_IN, plot.height_in), layout="constrained")
        plot.draw(figure)
        for label in figure.findobj(Text):
            label.set_text("\n".join(map(printable, label.get_text().split("\n"))))
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode("ascii")
