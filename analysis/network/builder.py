"""Putting a network together one point and one observation at a time."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from trunnion.analysis.network.model import (
    NO_POINT,
    NO_SET,
    Covariances,
    Kind,
    Network,
    Observations,
    Points,
    Role,
    Settings,
)
from trunnion.readings.errors import InputError

# Packed rows cost a tenth of the memory of Python objects.
_ROW = np.dtype(
    [(name, "<i4") for name in ("kind", "station", "target", "backsight", "set", "line")]
    + [(name, "<f8") for name in ("value", "sigma", "height_offset")]
    + [("in_gon", "?")]
)
_pack_row = struct.Struct("<6i3d?").pack
_FIRST_COORDINATE = int(Kind.X)
_LAST_ANGLE = int(Kind.ZENITH)
_LENGTHS = (Kind.DISTANCE, Kind.SLOPE_DISTANCE)
LARGEST_VALUE = 1e10
SMALLEST_SIGMA = 1e-13


class NetworkBuilder:
    """Collects points and observations in metres and radians. Its errors carry the line but no path."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._declared: dict[int, list[float]] = {}
        self._rows = bytearray()
        self._covariances: list[tuple[int, int, float]] = []
        self._sets = 0

    def __len__(self) -> int:
        """The number of observations so far."""
        return len(self._rows) // _ROW.itemsize

    def point(
        self,
        name: str,
        x: float | None = None,
        y: float | None = None,
        z: float | None = None,
        *,
        plan: Role | None = None,
        height: Role | None = None,
        line: int = 0,
    ) -> None:
        """Declare a point. Declared again, it keeps whatever is not given anew."""
        if (x is None) != (y is None):
            raise InputError(f"point {name} has only one of x and y", "Give both or neither.", line=line)
        if any(value is not None and not abs(value) < LARGEST_VALUE for value in (x, y, z)):
            raise InputError(f"a coordinate of {name} is out of range", "Give it in metres.", line=line)
        number = self._numbers.setdefault(name, len(self._numbers))
        fields = self._declared.setdefault(number, [math.nan] * 3 + [Role.UNUSED, Role.UNUSED, line])
        for place, given in enumerate((x, y, z, plan, height)):
            if given is not None:
                fields[place] = given

    def new_set(self) -> int:
        """A number for directions that share one orientation."""
        self._sets += 1
        return self._sets - 1

    def observe(
        self,
        kind: Kind,
        station: str,
        target: str,
        value: float,
        sigma: float,
        *,
        backsight: str | None = None,
        set: int = NO_SET,
        height_offset: float = 0.0,
        in_gon: bool = False,
        line: int = 0,
    ) -> None:
        """Add an observation. For an observed coordinate, name the point as both station and target."""
        if (station == target and kind < _FIRST_COORDINATE) or backsight in (station, target):
            raise InputError(f"this {kind.label} names one point twice", "Correct the names.", line=line)
        if not SMALLEST_SIGMA < sigma < LARGEST_VALUE:
            cause = f"the standard deviation of this {kind.label} is zero, negative or out of range"
            raise InputError(cause, "Give one above zero.", line=line)
        if value <= 0 and kind in _LENGTHS:
            raise InputError(f"this {kind.label} is not above zero", "Correct its value.", line=line)
        if abs(value) > LARGEST_VALUE or abs(height_offset) > LARGEST_VALUE:
            raise InputError(f"this {kind.label} is out of range", "Correct its value.", line=line)
        numbers = self._numbers
        self._rows += _pack_row(
            kind,
            numbers.setdefault(station, len(numbers)),
            numbers.setdefault(target, len(numbers)),
            NO_POINT if backsight is None else numbers.setdefault(backsight, len(numbers)),
            set,
            line,
            value % math.tau if kind <= _LAST_ANGLE else value,
            sigma,
            height_offset,
            in_gon,
        )

    def restate_sigma(self, index: int, sigma: float) -> None:
        """Replace the standard deviation of an earlier observation, counted from 0."""
        if not SMALLEST_SIGMA < sigma < LARGEST_VALUE:
            raise InputError("a variance is out of range", "Check its unit.")
        np.frombuffer(self._rows, _ROW)["sigma"][index] = sigma

    def correlate(self, first: int, second: int, covariance: float) -> None:
        """Give the covariance of two different observations, counted from 0."""
        self._covariances.append((first, second, covariance))

    def build(
        self, settings: Settings | None = None, description: str = "", notes: Sequence[str] = ()
    ) -> Network:
        order = [*self._declared, *(n for n in self._numbers.values() if n not in self._declared)]
        pairs = np.array(self._covariances).reshape(-1, 3)
        covariances = Covariances(pairs[:, 0].astype(np.int64), pairs[:, 1].astype(np.int64), pairs[:, 2])
        points, observations = self._points(order), self._observations(order)
        return Network(points, observations, covariances, settings or Settings(), description, tuple(notes))

    def _points(self, order: list[int]) -> Points:
        mentioned = list(self._numbers)
        undeclared = [math.nan] * 3 + [Role.UNUSED, Role.UNUSED, 0]
        fields = np.array([self._declared.get(number, undeclared) for number in order]).reshape(-1, 6)
        plan, height, line = fields[:, 3:].T.astype(np.int64)
        declared = np.arange(len(order)) < len(self._declared)
        return Points(tuple(mentioned[n] for n in order), fields[:, :3].copy(), plan, height, declared, line)

    def _observations(self, order: list[int]) -> Observations:
        rows = np.frombuffer(self._rows, _ROW)
        place = np.append(np.argsort(order), NO_POINT).astype(np.int64)
        columns = {name: rows[name].copy() for name in ("value", "sigma", "height_offset", "in_gon")}
        columns |= {name: rows[name].astype(np.int64) for name in ("kind", "set", "line")}
        columns |= {name: place[rows[name]] for name in ("station", "target", "backsight")}
        return Observations(**columns)
