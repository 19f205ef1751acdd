"""`trunnion design`"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.options import Html, Json
from trunnion.cli.output import deliver, tell
from trunnion.readings.errors import InputError

if TYPE_CHECKING:
    from trunnion.analysis.vector.head import Axis, Head
    from trunnion.analysis.vector.rating import HeadRating
    from trunnion.readings.arrays import Floats


def design(
    count: Annotated[int | None, typer.Argument(metavar="[N]", help="The number of axes, 3 to 96.")] = None,
    family: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="best (after two faults), cone, cones, three-poles, poles, joined, triads or dodecahedron.",
        ),
    ] = "best",
    split: Annotated[
        str,
        typer.Option(
            help="How the axes are shared out: cones 4+1, three-poles 2/2/3, poles 4x3, joined 5+7."
        ),
    ] = "",
    head: Annotated[
        Path | None, typer.Option(metavar="HEAD.toml", help="Rate this head, in place of N.")
    ] = None,
    vector: Annotated[str, typer.Option(metavar="NAME", help="Which of the head's vectors to rate.")] = "",
    lost: Annotated[
        str, typer.Option(metavar="AXES", help="Re-form the head after losing these, such as g2,g5.")
    ] = "",
    noise: Annotated[
        float | None, typer.Option(help="One sample's standard deviation, for every axis.")
    ] = None,
    unit: Annotated[str, typer.Option(help="The unit of a new head's readings.")] = "rad/s",
    mounting_error: Annotated[
        float, typer.Option(min=0, help="The standard deviation of a direction cosine; needs --magnitude.")
    ] = 0.0,
    magnitude: Annotated[float, typer.Option(min=0, help="The size of the vector measured.")] = 0.0,
    cost: Annotated[float, typer.Option(help="The cost of one sensor, for the efficiency.")] = 1.0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="HEAD.toml", help="Write the head; after --lost, the re-formed one."),
    ] = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Design an optimal head of N axes, or rate a given one, and see what faults it survives.

    Example: trunnion design 6 --out head.toml
    """
    from trunnion.analysis.vector.design import design_head, reformed
    from trunnion.analysis.vector.head import directions_of
    from trunnion.analysis.vector.rating import rate_head
    from trunnion.formats.head_file import head_text, load_head
    from trunnion.formats.output_file import write_text
    from trunnion.reports.head_design import Loss, design_data, design_report

    if (count is None) == (head is None):
        raise InputError(
            "give either a number of axes or a head", "For example: design 6, or design --head head.toml."
        )
    if noise is not None and not 1e-15 <= noise <= 1e15:
        raise InputError(f"--noise cannot be {noise:g}", "Give a positive standard deviation.")
    inputs = [head] if head else []
    whole = load_head(head) if head else _new_head(design_head(count or 0, family, split), unit)
    stated, note = _axes_of(whole, vector)
    axes = [replace(axis, noise=noise or axis.noise) for axis in stated]
    noise_known = _noise_is_known(axes)
    if mounting_error and not (magnitude and noise_known):
        raise InputError(
            "a mounting error counts against the noise and the vector", "Give --noise and --magnitude."
        )

    def rate(axes: "list[Axis]") -> "HeadRating":
        sigmas, names = [axis.noise or 1.0 for axis in axes], [axis.name for axis in axes]
        error = mounting_error or whole.thresholds_of(axes[0].vector_name).mounting_error
        return rate_head(
            directions_of(axes),
            sigmas,
            names=names,
            mounting_error=error,
            magnitude=magnitude * noise_known,
            cost=cost,
        )

    rating, loss, result = rate(axes), None, axes
    if lost:
        left = _remaining(axes, lost)
        moved = reformed(directions_of(left), design_head(len(left), family if family == "cone" else "best"))
        result = [
            replace(axis, direction=(x, y, z)) for axis, (x, y, z) in zip(left, moved.tolist(), strict=True)
        ]
        loss = Loss(tuple(axis.name for axis in axes if axis not in left), rate(left), rate(result))
    if out:
        others = [axis for axis in whole.axes if axis.vector_name != axes[0].vector_name]
        kept = (*result, *others)
        sources = {
            name: source for name, source in whole.sources.items() if any(a.instrument == name for a in kept)
        }
        write_text(out, head_text(replace(whole, axes=kept, sources=sources)), inputs)
        tell(f"Wrote {out}")
    deliver(
        lambda: design_report(rating, (axes[0].unit or "reading") if noise_known else "", loss, note),
        lambda: design_data(rating, loss),
        as_json=as_json,
        html=html,
        inputs=inputs,
    )


def _new_head(directions: "Floats", unit: str) -> "Head":
    from trunnion.analysis.vector.head import Axis, Head

    rows = enumerate(directions.round(15).tolist(), 1)
    return Head(tuple(Axis(f"g{number}", (x, y, z), unit) for number, (x, y, z) in rows))


def _axes_of(head: "Head", vector: str) -> tuple["tuple[Axis, ...]", str]:
    """The axes of one vector, and a note if there are others."""
    names = list(head.vectors)
    if vector and vector not in names:
        raise InputError(f"the head has no vector {vector!r}", f"It has: {', '.join(names)}.")
    vector = vector or names[0]
    others = ", ".join(name for name in names if name != vector)
    return head.vectors[
        vector
    ], f"This is the vector {vector}; rate {others} with --vector." if others else ""


def _noise_is_known(axes: "list[Axis]") -> bool:
    without = [axis.name for axis in axes if axis.noise is None]
    if 0 < len(without) < len(axes):
        raise InputError(f"axis {without[0]!r} has no noise, but others have", "Give it one, or use --noise.")
    return not without


def _remaining(axes: "list[Axis]", lost: str) -> "list[Axis]":
    from trunnion.formats.toml_file import nearest_hint

    names = [axis.name for axis in axes]
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    gone = [word if word in names else by_number.get(word, word) for word in map(str.strip, lost.split(","))]
    for name in gone:
        if name not in names:
            raise InputError(f"the head has no axis {name!r}", nearest_hint(name, names, "axes"))
    left = [axis for axis in axes if axis.name not in gone]
    if len(left) < 3:
        raise InputError(f"only {len(left)} axes would be left", "A vector needs three.")
    return left
