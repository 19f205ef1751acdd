"""Reading GNU Gama's gama-local XML (.gkf)."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trunnion.analysis.network.builder import NetworkBuilder
from trunnion.analysis.network.model import NO_SET, Kind, Network, Role, Settings
from trunnion.formats import gama_values as values
from trunnion.formats.gama_values import ATTRIBUTES, CC_RAD, CHILDREN, MM, number, positive
from trunnion.formats.xml_file import stream_xml
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.readings.errors import InputError

Attributes = dict[str, str]
_KINDS = {kind.label: kind for kind in Kind if kind <= Kind.HEIGHT_DIFFERENCE}
_DEFAULTS = {
    "direction": "direction-stdev",
    "angle": "angle-stdev",
    "azimuth": "azimuth-stdev",
    "z-angle": "zenith-angle-stdev",
}
_GROUPS = frozenset(("obs", "height-differences", "coordinates", "vectors"))
_ROLES = ("xy", "XY", "z", "Z", "xyz", "XYZ", "XYz", "xyZ")
_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")


def read_gama_xml(
    path: Path,
    *,
    encoding: str | None = None,
    planned: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Network:
    """Read a network. With `planned`, observations need no value."""
    reader = _Reader(planned)
    stream_xml(path, reader, encoding, progress)
    return reader.network()


class _Pending(NamedTuple):
    """An observation that waits for the end of its group, where a cov-mat may overrule its sigma."""

    kind: Kind
    station: str
    target: str
    value: float
    sigma: float | None
    sigma_unit: float
    line: int
    backsight: str | None = None
    height_offset: float = 0.0


class _Reader:
    def __init__(self, planned: bool) -> None:
        self._planned = planned
        self._builder = NetworkBuilder()
        self._settings = Settings(sigma_apriori=10.0)
        self._latitude_rad, self._ellipsoid = math.pi / 4, "wgs84"
        self._description: list[str] = []
        self._open = [""]
        self._seen_network = False
        self._default_sigmas: dict[str, float] = {}
        self._distance_terms: tuple[float, float, float] | None = None
        self._unmeasured_lengths: dict[int, tuple[float, float, float]] = {}
        self._group: Attributes = {}
        self._pending: list[_Pending] = []
        self._matrix: tuple[Attributes, list[str], int] | None = None

    def start(self, name: str, attributes: Attributes, line: int) -> None:
        parent = self._open[-1]
        if name not in CHILDREN.get(parent, ()):
            place = f"inside <{parent}>" if parent else "at the top of a gama-local file"
            raise InputError(f"<{name[:40]}> does not belong {place}", _hint(name, CHILDREN.get(parent, ())))
        if not ATTRIBUTES[name].issuperset(attributes):
            stray = min(attributes.keys() - ATTRIBUTES[name])
            raise InputError(f"<{name}> has no attribute {stray[:40]}", _hint(stray, ATTRIBUTES[name]))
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
            self._group = attributes
        elif name == "cov-mat":
            self._matrix = (attributes, [], line)
        else:
            self._heading(name, attributes)

    def end(self, name: str) -> None:
        self._open.pop()
        if name in _GROUPS:
            self._close_group(name)

    def text(self, text: str) -> None:
        inside = self._open[-1]
        if inside == "cov-mat" and self._matrix is not None:
            self._matrix[1].append(text)
        elif inside == "description":
            self._description.append(text)
        elif not text.isspace():
            raise InputError(
                f"stray text: {text.strip()[:40]}", "Remove it, or put it in <!-- a comment -->."
            )

    def network(self) -> Network:
        network = self._builder.build(self._settings, "".join(self._description).strip())
        observations, xyz = network.observations, np.nan_to_num(network.points.xyz)
        for row, terms in self._unmeasured_lengths.items():
            step = xyz[observations.target[row]] - xyz[observations.station[row]]
            length_m = math.hypot(*step[: 2 if observations.kind[row] == Kind.DISTANCE else 3])
            observations.sigma[row] = _distance_sigma_mm(terms, length_m or 1.0) * MM
        return network

    def _heading(self, name: str, attributes: Attributes) -> None:
        if name == "network":
            if self._seen_network:
                raise InputError("a second <network>", "Keep one network in each file.")
            self._seen_network = True
            axes = values.choice(attributes.get("axes-xy", "ne"), "axes-xy", _AXES)
            hand = values.choice(
                attributes.get("angles", "left-handed"), "angles", ("left-handed", "right-handed")
            )
            self._settings = replace(self._settings, axes_xy=axes, clockwise=hand == "left-handed")
        elif name == "parameters":
            self._parameters(attributes)
        elif name == "points-observations":
            self._defaults(attributes)
        elif "xmlns" in attributes:
            values.choice(attributes["xmlns"], "xmlns", (values.NAMESPACE,))

    def _parameters(self, given: Attributes) -> None:
        settings = self._settings
        if "sigma-apr" in given:
            settings = replace(settings, sigma_apriori=positive(given["sigma-apr"], "sigma-apr"))
        if "sigma-act" in given:
            prior = values.choice(given["sigma-act"], "sigma-act", ("aposteriori", "apriori")) == "apriori"
            settings = replace(settings, sigma_used="apriori" if prior else "aposteriori")
        if "conf-pr" in given:
            settings = replace(settings, confidence=positive(given["conf-pr"], "conf-pr"))
            if settings.confidence >= 1:
                raise InputError("conf-pr is not below 1", "Give a probability, such as 0.95.")
        if "tol-abs" in given:
            settings = replace(settings, gross_limit_m=positive(given["tol-abs"], "tol-abs") * MM)
        if "latitude" in given:
            self._latitude_rad = values.angle(given["latitude"], "latitude")[0]
        if "latitude" in given or "ellipsoid" in given:
            self._ellipsoid = given.get("ellipsoid", self._ellipsoid)
            radius_m = values.earth_radius_m(self._ellipsoid, self._latitude_rad)
            settings = replace(settings, earth_radius_m=radius_m)
        self._settings = settings

    def _defaults(self, given: Attributes) -> None:
        self._default_sigmas = {
            element: number(given[name], name) for element, name in _DEFAULTS.items() if given.get(name)
        }
        terms = [number(word, "distance-stdev") for word in given.get("distance-stdev", "").split()]
        if len(terms) > 3 or any(abs(power) > 10 for power in terms[2:]):
            raise InputError("distance-stdev is not 'a b c'", "Give a + b·D^c in mm, with D in km.")
        constant, factor, power = terms + [0.0, 0.0, 1.0][len(terms) :]
        self._distance_terms = (constant, factor, power) if terms else None

    def _point(self, given: Attributes, line: int, observed: bool) -> None:
        name = _name(given.get("id"), "id")
        x, y, z = (_optional(given, axis) for axis in "xyz")
        roles: dict[str, Role] = {}
        for attribute in ("adj", "fix"):
            if given.get(attribute, "").strip():
                for letter in values.choice(given[attribute], attribute, _ROLES):
                    adjusted = Role.DATUM if letter.isupper() else Role.ADJUSTED
                    roles[letter.lower()] = Role.FIXED if attribute == "fix" else adjusted
        self._builder.point(name, x, y, z, plan=roles.get("x"), height=roles.get("z"), line=line)
        if observed:
            for kind, value in ((Kind.X, x), (Kind.Y, y), (Kind.Z, z)):
                if value is not None:
                    self._pending.append(_Pending(kind, name, name, value, None, MM, line))

    def _vector(self, given: Attributes, line: int) -> None:
        station, target = _name(given.get("from"), "from"), _name(given.get("to"), "to")
        for kind in (Kind.DX, Kind.DY, Kind.DZ):
            value = _optional(given, kind.label)
            value = self._unmeasured(kind.label) if value is None else value
            self._pending.append(_Pending(kind, station, target, value, None, MM, line))

    def _observation(self, name: str, given: Attributes, line: int) -> None:
        text, backsight, offset_m = given.get("val"), None, 0.0
        sigma = _optional(given, "stdev") if "stdev" in given else None
        station = _name(given.get("from") or self._group.get("from"), "from")
        if name == "angle":
            backsight = _name(given.get("bs") or given.get("to"), "bs")
            target = _name(given.get("fs") or given.get("rs"), "fs")
        else:
            target = _name(given.get("to"), "to")
        if name in _DEFAULTS:
            value, in_gon = values.angle(text, "val") if text else (self._unmeasured("val"), True)
            unit = CC_RAD if in_gon else ARCSEC_RAD
            sigma = self._default_sigmas.get(name) if sigma is None else sigma
        else:
            value, unit = number(text, "val") if text else self._unmeasured("val"), MM
            sigma = self._length_sigma_mm(name, given, value) if sigma is None else sigma
        if name in ("s-distance", "z-angle"):
            instrument_m = _optional(given if given.get("from_dh") else self._group, "from_dh")
            offset_m = (_optional(given, "to_dh") or 0.0) - (instrument_m or 0.0)
            if value <= 0 and not self._planned:
                raise InputError(f"this {name} is not above zero", "Correct its value.")
        self._pending.append(
            _Pending(_KINDS[name], station, target, value, sigma, unit, line, backsight, offset_m)
        )

    def _length_sigma_mm(self, name: str, given: Attributes, length_m: float) -> float | None:
        if name == "dh":
            route_km = _optional(given, "dist")
            return None if route_km is None else self._settings.sigma_apriori * math.sqrt(max(route_km, 0))
        if self._distance_terms is None:
            return None
        if math.isnan(length_m):
            self._unmeasured_lengths[len(self._builder) + len(self._pending)] = self._distance_terms
        return _distance_sigma_mm(self._distance_terms, length_m if 1e-9 < length_m < 1e12 else 1.0)

    def _unmeasured(self, attribute: str) -> float:
        if not self._planned:
            cure = "Give the value, or use --planned for a network that is not yet observed."
            raise InputError(f"the attribute {attribute} is missing", cure)
        return math.nan

    def _close_group(self, name: str) -> None:
        builder, pending = self._builder, self._pending
        if self._matrix is not None:
            pending = self._with_covariances(*self._matrix)
        elif pending and name in ("coordinates", "vectors"):
            raise InputError(
                f"<{name}> has no <cov-mat>", "End it with the variances and covariances in mm²."
            )
        orientation = builder.new_set()
        for kind, station, target, value, sigma, unit, line, backsight, offset_m in pending:
            if sigma is None:
                cure = "Give it a stdev, or set a default on <points-observations> (for a dh, give dist)."
                raise InputError(f"this {kind.label} has no standard deviation", cure, line=line)
            builder.observe(
                kind,
                station,
                target,
                value,
                sigma * unit,
                backsight=backsight,
                set=NO_SET if kind else orientation,
                height_offset=offset_m,
                in_gon=unit == CC_RAD,
                line=line,
            )
        self._pending, self._matrix = [], None

    def _with_covariances(self, given: Attributes, text: list[str], line: int) -> list[_Pending]:
        pending, first = self._pending, len(self._builder)
        try:
            size, band = (number(given.get(name, ""), name) for name in ("dim", "band"))
            if size != len(pending):
                cause = f'dim="{size:g}", but the group has {len(pending)} observations'
                raise InputError(cause, "Count three for a vector, and one for each observed coordinate.")
            diagonals = values.covariance_band("".join(text), len(pending), int(band))
        except InputError as error:
            error.line = line
            raise
        for above, row in np.argwhere(diagonals[1:]).tolist():
            column = row + above + 1
            unit = pending[row].sigma_unit * pending[column].sigma_unit
            self._builder.correlate(first + row, first + column, diagonals[above + 1, row] * unit)
        for row in range(first, first + len(pending)):
            self._unmeasured_lengths.pop(row, None)
        return [one._replace(sigma=math.sqrt(v)) for one, v in zip(pending, diagonals[0], strict=True)]


def _distance_sigma_mm(terms: tuple[float, float, float], length_m: float) -> float:
    return terms[0] + terms[1] * math.pow(length_m / 1000, terms[2])


def _name(text: str | None, attribute: str) -> str:
    if text and text.isalnum():
        return text
    if not text or text.isspace():
        raise InputError(f"the attribute {attribute} is missing", "Name the point.")
    return " ".join(text.split())


def _optional(given: Attributes, name: str) -> float | None:
    text = given.get(name)
    return number(text, name) if text and not text.isspace() else None


def _hint(word: str, allowed: Collection[str]) -> str:
    if nearest := get_close_matches(word[:40], allowed, 1):
        return f"Did you mean {nearest[0]}?"
    return f"Allowed here: {', '.join(sorted(allowed))}." if allowed else "Remove it."
