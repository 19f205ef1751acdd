"""How the network commands take a network: as XML, as tables, or as raw readings from a file or a log."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trunnion.cli.options import CalibrationFile, Encoding, Unit
from trunnion.cli.pointings_input import DropOutliers, Serial, SkipUnpaired, load_pointings
from trunnion.readings.errors import InputError

if TYPE_CHECKING:
    from trunnion.analysis.network.accuracy import Accuracy, Sigma
    from trunnion.analysis.network.model import Network
    from trunnion.analysis.network.survey import Mark


class ScaledBy(StrEnum):
    APRIORI = "apriori"
    APOSTERIORI = "aposteriori"


SigmaUsed = Annotated[
    ScaledBy | None, typer.Option("--sigma", help="Which sigma scales the standard deviations.")
]
Confidence = Annotated[
    float | None, typer.Option("--confidence", metavar="P", help="Of tests and ellipses, such as 0.99.")
]
RemoveSuspects = Annotated[
    bool,
    typer.Option(
        "--remove-suspects", help="Take out the worst suspect and adjust again, until none is left."
    ),
]
PointsFile = Annotated[
    Path | None, typer.Option("--points", metavar="TABLE", help="Known points, for tables and raw readings.")
]
Axes = Annotated[
    str | None, typer.Option("--axes", metavar="XY", help="Where x and y point: ne (the default), en, sw ...")
]
AngleSigma = Annotated[
    str | None, typer.Option("--angle-sigma", metavar="ARCSEC", help="Of an angle or direction: 3, or 10cc.")
]
DistanceSigma = Annotated[
    str | None, typer.Option("--distance-sigma", metavar="MM", help="Of a distance: 2, or 2+2ppm.")
]
LevellingSigma = Annotated[
    str | None, typer.Option("--levelling-sigma", metavar="MM", help="Of a height difference over 1 km.")
]
Centring = Annotated[
    float | None,
    typer.Option("--centring", metavar="MM", help="Of each set-up over its mark; 0.5 for raw readings."),
]
Heighting = Annotated[
    float | None,
    typer.Option("--heighting", metavar="MM", help="Of instrument and target heights; 1 for raw readings."),
]
Reweight = Annotated[
    bool, typer.Option("--reweight", help="Estimate each kind's standard deviations from the residuals.")
]
Refraction = Annotated[
    float | None,
    typer.Option(
        "--refraction", metavar="K", help="Reduce zenith angles for curvature; 0.13 for raw readings."
    ),
]
Plane = Annotated[bool, typer.Option("--plane", help="Reduce raw readings to the plane, without heights.")]
_LARGEST_SETUP_MM = 1000
_LARGEST_REFRACTION = 20


@dataclass(frozen=True)
class NetworkInput:
    """The flags that concern reading, as typed."""

    points: PointsFile = None
    axes: Axes = None
    unit: Unit = None
    angle_sigma: AngleSigma = None
    distance_sigma: DistanceSigma = None
    levelling_sigma: LevellingSigma = None
    centring_mm: Centring = None
    heighting_mm: Heighting = None
    refraction: Refraction = None
    plane: Plane = False
    drop_outliers: DropOutliers = False
    skip_unpaired: SkipUnpaired = False
    calibration: CalibrationFile = None
    serial: Serial = None
    encoding: Encoding = None

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.points, self.calibration) if path is not None]

    def network(
        self,
        path: Path,
        *,
        planned: bool = False,
        raw_in_plane: bool = False,
        progress: Callable[[float], None] | None = None,
    ) -> "Network":
        from trunnion.formats import network_file
        from trunnion.formats.output_file import is_database

        options = network_file.FieldOptions(
            self.points, self.axes, self.unit, self._accuracy(), self.plane, self.drop_outliers
        )
        if is_database(path) or network_file.holds_pointings(path, self.encoding):
            observations = load_pointings(
                path,
                unit=self.unit,
                encoding=self.encoding,
                calibration=self.calibration,
                serial=self.serial,
                skip_unpaired=self.skip_unpaired,
            )
            options = replace(options, plane=self.plane or raw_in_plane)
            return network_file.network_from_pointings(observations, path, options, encoding=self.encoding)
        if self.calibration or self.serial:
            cure = "Give the GSI file, pointings table or log, or leave out --calibration and --serial."
            raise InputError("a calibration corrects raw readings, and these are reduced", cure, path=path)
        return network_file.read_network(
            path, options, encoding=self.encoding, planned=planned, progress=progress
        )

    def control(self, path: Path, network: "Network", network_path: Path) -> tuple["Mark", ...]:
        """Old control for a network that was read with these flags, in the network's axes."""
        from trunnion.formats.network_file import is_xml_file, unoriented_error
        from trunnion.formats.points_table import read_points_table

        listed = read_points_table(path, network.settings.axes_xy, encoding=self.encoding)
        if not (listed.oriented or self.axes or self.points or is_xml_file(network_path)):
            raise unoriented_error(path)
        return listed.marks

    def _accuracy(self) -> "Accuracy":
        from trunnion.analysis.network.accuracy import Accuracy
        from trunnion.formats.sigma_text import parse_angle_sigma, parse_length_sigma

        if self.refraction is not None and not abs(self.refraction) <= _LARGEST_REFRACTION:
            raise InputError("--refraction is out of range", "Give the coefficient, such as 0.13.")
        return Accuracy(
            angle=_sigma("--angle-sigma", self.angle_sigma, parse_angle_sigma),
            distance=_sigma("--distance-sigma", self.distance_sigma, parse_length_sigma),
            levelling=_sigma(
                "--levelling-sigma", self.levelling_sigma, lambda text: parse_length_sigma(text, ppm_ok=False)
            ),
            centring_m=_setup_m("--centring", self.centring_mm),
            heighting_m=_setup_m("--heighting", self.heighting_mm),
            refraction=self.refraction,
        )


def with_input_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each field of NetworkInput as a flag, and hand them to the command as `source`."""
    own, shared = (inspect.signature(each).parameters for each in (command, NetworkInput))
    parameters = [
        flag.replace(kind=flag.KEYWORD_ONLY)
        for name, parameter in own.items()
        for flag in (shared.values() if name == "source" else [parameter])
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        source = NetworkInput(**{name: given.pop(name) for name in shared})
        command(source=source, **given)

    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {flag.name: flag.annotation for flag in parameters}
    return run


def _setup_m(flag: str, millimetres: float | None) -> float | None:
    if millimetres is not None and not 0 <= millimetres <= _LARGEST_SETUP_MM:
        raise InputError(f"{flag} is out of range", "Give millimetres, such as 0.5.")
    return None if millimetres is None else millimetres / 1000


def _sigma(flag: str, text: str | None, parse: Callable[[str], "Sigma"]) -> "Sigma | None":
    try:
        return None if text is None else parse(text)
    except InputError as error:
        raise InputError(f"{flag}: {error.cause}", error.cure) from None


def overridden(
    network: "Network", sigma: ScaledBy | None, confidence: float | None, gross_limit_m: float | None = None
) -> "Network":
    """The network with the command line's settings in place of the file's."""
    settings = network.settings
    if sigma is not None:
        settings = replace(settings, sigma_used="apriori" if sigma is ScaledBy.APRIORI else "aposteriori")
    if confidence is not None:
        if not 0 < confidence < 1:
            raise InputError("--confidence is not between 0 and 1", "Give a probability, such as 0.95.")
        settings = replace(settings, confidence=confidence)
    if gross_limit_m is not None:
        if not gross_limit_m > 0:
            raise InputError("--gross-limit is not above zero", "Give metres, or inf for no limit.")
        settings = replace(settings, gross_limit_m=gross_limit_m)
    return replace(network, settings=settings)
