"""Reading a network from gama-local XML, an observation table, a GSI file or a pointings table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from trunnion.analysis.network.accuracy import Accuracy
from trunnion.analysis.network.model import Kind, Network
from trunnion.formats.gama_xml import read_gama_xml
from trunnion.formats.text_file import open_bytes
from trunnion.readings.angles import AngleUnit
from trunnion.readings.errors import InputError

# The readers of tables and raw readings are imported where they are used, so that XML does not wait for them.
if TYPE_CHECKING:
    from trunnion.analysis.network.survey import Survey
    from trunnion.analysis.theodolite.observations import Observations

_SNIFFED_BYTES = 4096
_POINTINGS = {"face": (), "target": ("collimator", "to")}


@dataclass(frozen=True)
class FieldOptions:
    """What tables and raw readings leave unsaid. A gama-local file says all of it itself."""

    points: Path | None = None
    """A table of known points. Without one the network is free."""
    axes_xy: str | None = None
    """The compass directions of +x and +y; north and east unless given."""
    unit: AngleUnit | None = None
    accuracy: Accuracy = field(default_factory=Accuracy)
    plane: bool = False
    """Reduce raw readings to directions and horizontal distances."""
    drop_outliers: bool = False
    """Leave outlying raw readings out of their means."""


def read_network(
    path: Path | str,
    options: FieldOptions | None = None,
    *,
    encoding: str | None = None,
    planned: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Network:
    """The format is told by the content. With `planned`, observations need no value."""
    path, options = Path(path), options or FieldOptions()
    if is_xml_file(path):
        if options != FieldOptions():
            cure = "Leave out the flags that are for tables and raw readings, such as --points and --unit."
            raise InputError(
                "a gama-local file states its own points, axes, units and weights", cure, path=path
            )
        return read_gama_xml(path, encoding=encoding, planned=planned, progress=progress)
    from trunnion.formats.observations_table import read_observations_table
    from trunnion.formats.pointings_file import read_pointings

    if holds_pointings(path, encoding):
        observations = read_pointings(path, options.unit, encoding=encoding)
        return network_from_pointings(observations, path, options, encoding=encoding)
    if options.plane or options.drop_outliers:
        cause = "--plane and --drop-outliers are for raw readings, and these are reduced"
        raise InputError(cause, "Leave them out.", path=path)
    survey = read_observations_table(path, options.accuracy, options.unit, encoding=encoding, planned=planned)
    return _with_points(survey, path, options, encoding)


def network_from_pointings(
    observations: "Observations", path: Path, options: FieldOptions, *, encoding: str | None = None
) -> Network:
    """For pointings already read from `path`, and perhaps corrected with a calibration."""
    from trunnion.analysis.network.from_sets import survey_from_sets

    try:
        survey = survey_from_sets(
            observations.pointings, options.accuracy, plane=options.plane, drop_outliers=options.drop_outliers
        )
    except InputError as error:
        error.path = path
        raise
    return _with_points(
        replace(survey, notes=(*observations.warnings, *survey.notes)), path, options, encoding
    )


def is_xml_file(path: Path) -> bool:
    with open_bytes(path) as file:
        start = file.read(_SNIFFED_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
    return start.lstrip().startswith("<")


def holds_pointings(path: Path, encoding: str | None = None) -> bool:
    """Whether the file is GSI, or a table of targets and faces."""
    if is_xml_file(path):
        return False
    from trunnion.formats.pointings_file import is_gsi_file
    from trunnion.formats.table import has_columns

    return is_gsi_file(path) or has_columns(path, _POINTINGS, encoding=encoding)


def _with_points(survey: "Survey", path: Path, options: FieldOptions, encoding: str | None) -> Network:
    from trunnion.analysis.network.survey import survey_network
    from trunnion.formats.points_table import PointList, read_points_table

    axes_xy, listed = options.axes_xy or "ne", PointList((), True, ())
    if not re.fullmatch("[ns][ew]|[ew][ns]", axes_xy):
        raise InputError(
            f"{axes_xy!r} does not name two axes", "Give ne for x north and y east, or en, sw and so on."
        )
    if options.points is not None:
        listed = read_points_table(options.points, axes_xy, encoding=encoding)
        handed = any(one.kind <= Kind.AZIMUTH for one in survey.measurements)
        if handed and not (listed.oriented or options.axes_xy):
            raise unoriented_error(options.points)
    try:
        return survey_network(replace(survey, notes=(*survey.notes, *listed.notes)), listed.marks, axes_xy)
    except InputError as error:
        error.path = path
        raise


def unoriented_error(path: Path) -> InputError:
    cure = "Say which with --axes ne or --axes en, or head the columns north and east."
    return InputError(
        "x may point north or east, and the wrong choice would mirror the network", cure, path=path
    )
