"""Reading GNU Gama's gama-local XML (.gkf)."""

import math
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

from trunnion.analysis.network.builder import NetworkBuilder
from trunnion.analysis.network.model import NO_SET, Kind, Network, Role
from trunnion.formats import gama_values as values
from trunnion.formats.gama_settings import ANGULAR_DEFAULTS, Defaults, settings_from
from trunnion.formats.gama_values import (
    ATTRIBUTES,
    CC_RAD,
    CHILDREN,
    MM,
    Attributes,
    number,
    optional,
    point_name,
)
from trunnion.formats.xml_file import stream_xml
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.errors import InputError

_KINDS = {kind.label: kind for kind in Kind if kind <= Kind.HEIGHT_DIFFERENCE}
_GROUPS = frozenset(("obs", "height-differences", "coordinates", "vectors"))
_ROLES = ("xy", "XY", "z", "Z", "xyz", "XYZ", "XYz", "xyZ")


def read_gama_xml(
    path: Path,
    *,
    encoding: str | None = None,
    planned: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Network:
    """Read a network. With `planned`, observations need no value."""
    reader = _Reader(planned)
    stream_xml(Path(path), reader, encoding, progress)
    return reader.network()


@lru_cache
def _roles(adj: str, fix: str) -> tuple[Role | None, Role | None]:
    """Of the position and the height; None where the element does not say."""
    roles: dict[str, Role] = {}
    for attribute, text in (("adj", adj), ("fix", fix)):
        for letter in values.choice(text, attribute, _ROLES) if text.strip() else "":
            adjusted = Role.DATUM if letter.isupper() else Role.ADJUSTED
            roles[letter.lower()] = Role.FIXED if attribute == "fix" else adjusted
    return roles.get("x"), roles.get("z")


class _Group:
    """The observations of one element, whose standard deviations a closing <cov-mat> overrules."""

    def __init__(self, attributes: Attributes, first: int, orientation: int) -> None:
        self.attributes = attributes
        self.first = first
        self.orientation = orientation
        self.sigma_units: list[float] = []
        self.first_without_sigma: tuple[str, int] | None = None


class _Reader:
    def __init__(self, planned: bool) -> None:
        self._planned = planned
        self._builder = NetworkBuilder()
        self._parameters: Attributes = {}
        self._settings = settings_from({})
        self._defaults = Defaults()
        self._description: list[str] = []
        self._open = [""]
        self._group = _Group({}, 0, NO_SET)
        self._matrix: tuple[Attributes, list[str], int] | None = None
        self._unmeasured_lengths: dict[int, Defaults] = {}

    def start(self, name: str, attributes: Attributes, line: int) -> None:
        parent = self._open[-1]
        if name not in CHILDREN[parent] or not ATTRIBUTES[name].issuperset(attributes):
            raise values.misplaced(name, attributes, parent)
        if self._matrix is not None:
            raise InputError(f"<{name}> follows the <cov-mat>", "Put one <cov-mat> last in its group.")
        self._open.append(name)
        if name in _KINDS:
            self._observation(name, attributes, line)
        elif name == "point":
            self._point(attributes, line, observed=parent == "coordinates")
        elif name == "vec":
            self._vector(attributes, line)
        elif name in _GROUPS:
            self._group = _Group(attributes, len(self._builder), self._builder.new_set())
        elif name == "cov-mat":
            self._matrix = (attributes, [], line)
        else:
            self._heading(name, attributes)

    def end(self, name: str) -> None:
        self._open.pop()
        if name in _GROUPS:
            self._close_group(name)

    def text(self, text: str) -> None:
        if self._matrix is not None and self._open[-1] == "cov-mat":
            self._matrix[1].append(text)
        elif self._open[-1] == "description":
            self._description.append(text)
        elif not text.isspace():
            raise InputError(f"stray text: {text.strip()[:40]}", "Remove it, or make it <!-- a comment -->.")

    def network(self) -> Network:
        network = self._builder.build(self._settings, "".join(self._description).strip())
        observations, xyz = network.observations, network.points.xyz
        for row, defaults in self._unmeasured_lengths.items():
            step = xyz[observations.target[row]] - xyz[observations.station[row]]
            length_m = math.hypot(*step[: 2 if observations.kind[row] == Kind.DISTANCE else 3])
            observations.sigma[row] = defaults.distance_mm(length_m) * MM
        return network

    def _heading(self, name: str, given: Attributes) -> None:
        if name == "network":
            if self._parameters:
                raise InputError("a second <network>", "Keep one network in each file.")
            # On <parameters>, `angles` means something else.
            self._parameters = {**given, "handedness": given.get("angles", "left-handed")}
        elif name == "parameters":
            self._parameters |= given
        elif name == "points-observations":
            self._defaults = Defaults.read(given)
        elif "xmlns" in given:
            values.choice(given["xmlns"], "xmlns", (values.NAMESPACE,))
        self._settings = settings_from(self._parameters)

    def _point(self, given: Attributes, line: int, observed: bool) -> None:
        name = point_name(given.get("id"), "id")
        x, y, z = optional(given, "x"), optional(given, "y"), optional(given, "z")
        plan, height = _roles(given.get("adj", ""), given.get("fix", ""))
        self._builder.point(name, x, y, z, plan=plan, height=height, line=line)
        for kind, value in ((Kind.X, x), (Kind.Y, y), (Kind.Z, z)) if observed else ():
            if value is not None:
                self._builder.observe(
                    kind, name, name, value, self._sigma(0.0, MM, kind.label, line), line=line
                )

    def _vector(self, given: Attributes, line: int) -> None:
        station, target = point_name(given.get("from"), "from"), point_name(given.get("to"), "to")
        for kind in (Kind.DX, Kind.DY, Kind.DZ):
            value = optional(given, kind.label)
            value = self._unmeasured(kind.label) if value is None else value
            self._builder.observe(kind, station, target, value, self._sigma(0.0, MM, "vec", line), line=line)

    def _observation(self, name: str, given: Attributes, line: int) -> None:
        group, text, backsight, offset_m, in_gon = self._group, given.get("val"), None, 0.0, False
        sigma = optional(given, "stdev") if "stdev" in given else None
        station = point_name(given.get("from") or group.attributes.get("from"), "from")
        if name == "angle":
            backsight = point_name(given.get("bs") or given.get("to"), "bs")
            target = point_name(given.get("fs") or given.get("rs"), "fs")
        else:
            target = point_name(given.get("to"), "to")
        if name in ANGULAR_DEFAULTS:
            value, in_gon = values.angle(text, "val") if text else (self._unmeasured("val"), True)
            unit = CC_RAD if in_gon else ARCSEC_RAD
            sigma = self._defaults.angular.get(name, 0.0) if sigma is None else sigma
        else:
            value, unit = number(text, "val") if text else self._unmeasured("val"), MM
            sigma = self._length_sigma_mm(name, given, value) if sigma is None else sigma
        if name in ("s-distance", "z-angle"):
            instrument_m = optional(given if given.get("from_dh") else group.attributes, "from_dh")
            offset_m = (optional(given, "to_dh") or 0.0) - (instrument_m or 0.0)
            if value <= 0:
                raise InputError(f"this {name} is not above zero", "Correct its value.")
        self._builder.observe(
            _KINDS[name],
            station,
            target,
            value,
            self._sigma(sigma, unit, name, line),
            backsight=backsight,
            set=group.orientation if name == "direction" else NO_SET,
            height_offset=offset_m,
            in_gon=in_gon,
            line=line,
        )

    def _sigma(self, sigma: float, unit: float, name: str, line: int) -> float:
        """In metres or radians. Where there is none, a stand-in until the group's <cov-mat> comes."""
        self._group.sigma_units.append(unit)
        if sigma > 0:
            return sigma * unit
        self._group.first_without_sigma = self._group.first_without_sigma or (name, line)
        return unit

    def _length_sigma_mm(self, name: str, given: Attributes, length_m: float) -> float:
        if name == "dh":
            return self._settings.sigma_apriori * math.sqrt(max(optional(given, "dist") or 0.0, 0.0))
        if math.isnan(length_m):
            self._unmeasured_lengths[len(self._builder)] = self._defaults
        return self._defaults.distance_mm(length_m)

    def _unmeasured(self, attribute: str) -> float:
        if not self._planned:
            cure = "Give the value, or use --planned for a network that is not yet observed."
            raise InputError(f"the attribute {attribute} is missing", cure)
        return math.nan

    def _close_group(self, name: str) -> None:
        if self._matrix is not None:
            (given, text, line), self._matrix = self._matrix, None
            try:
                self._apply_covariances(given, "".join(text))
            except InputError as error:
                error.line = line
                raise
        elif self._group.first_without_sigma:
            if name in ("coordinates", "vectors"):
                raise InputError(f"<{name}> has no <cov-mat>", "End it with the covariances, in mm².")
            kind, line = self._group.first_without_sigma
            cure = "Give it a stdev, or " + (
                "a dist." if kind == "dh" else "a default on <points-observations>."
            )
            raise InputError(f"this {kind} has no standard deviation above zero", cure, line=line)

    def _apply_covariances(self, given: Attributes, text: str) -> None:
        first, units = self._group.first, self._group.sigma_units
        size, band = (number(given.get(name, ""), name) for name in ("dim", "band"))
        if size != len(units):
            cause = f'dim="{size:g}", but the group has {len(units)} observations'
            raise InputError(cause, "Count three for a vector, and one for each observed coordinate.")
        diagonals = values.covariance_band(text, len(units), int(band))
        for above, row in np.argwhere(diagonals).tolist():
            covariance = diagonals[above, row] * units[row] * units[row + above]
            if above:
                self._builder.correlate(first + row, first + row + above, covariance)
            else:
                self._builder.restate_sigma(first + row, math.sqrt(covariance))
                self._unmeasured_lengths.pop(first + row, None)
