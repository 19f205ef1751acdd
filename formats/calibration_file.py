"""The calibration file: TOML, in arcseconds, each error signed as reading minus truth in face I."""

import datetime
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from trunnion.analysis.theodolite.calibration import AXIS_ERRORS, Calibration, Instrument
from trunnion.analysis.theodolite.circle_model import HIGHEST_ORDER
from trunnion.analysis.theodolite.estimates import Estimate
from trunnion.analysis.theodolite.harmonics import ErrorCurve
from trunnion.formats.output_file import write_text
from trunnion.formats.text_file import read_text
from trunnion.formats.toml_file import line_of, load_toml, validated
from trunnion.readings.errors import InputError

FORMAT = "trunnion-calibration"
VERSION = 1

_Order = Annotated[int, Field(ge=1, le=HIGHEST_ORDER)]
# No error of a working instrument comes near five degrees.
_Arcsec = Annotated[float, Field(ge=-18_000, le=18_000)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Instrument(_Strict):
    model: str = ""
    serial: str = Field(min_length=1)


class _Estimate(_Strict):
    value: _Arcsec
    sigma: _Arcsec = Field(ge=0)
    dof: float = Field(ge=1)


class _Axes(_Strict):
    collimation: _Estimate | None = None
    trunnion: _Estimate | None = None
    index: _Estimate | None = None
    covariance: float = 0.0


class _Harmonic(_Strict):
    order: _Order
    cos: _Arcsec
    sin: _Arcsec
    dof: int = Field(ge=1)


class _Circle(_Strict):
    harmonics: list[_Harmonic]
    unobservable: list[_Order] = []
    covariance: list[list[float]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        size = 2 * len(self.harmonics)
        if len({harmonic.order for harmonic in self.harmonics}) < len(self.harmonics):
            raise ValueError("an order is listed twice")
        if len(self.covariance) != size or any(len(row) != size for row in self.covariance):
            raise ValueError(f"the covariance must have {size} rows of {size} numbers, two for each order")
        matrix = np.array(self.covariance).reshape(size, size)
        slack = 1e-6 * np.abs(matrix).max(initial=0.0)
        if np.any(np.abs(matrix - matrix.T) > slack) or np.any(np.linalg.eigvalsh(matrix) < -slack):
            raise ValueError("the covariance must be symmetric and positive semi-definite")
        return self


class _File(_Strict):
    format: str
    version: int = Field(ge=1)
    date: datetime.date
    instrument: _Instrument
    conditions: dict[str, str | float] = {}
    axes: _Axes = _Axes()
    circle: _Circle | None = None


def load_calibration(path: Path | str) -> Calibration:
    return parse_calibration(read_text(Path(path)), path)


def parse_calibration(text: str, path: Path | str) -> Calibration:
    data = load_toml(text, path)
    if data.get("format") != FORMAT:
        raise InputError(
            "this is not a calibration file", "Make one with `trunnion calibrate circle --save`.", path=path
        )
    if isinstance(version := data.get("version"), int) and version > VERSION:
        cause = f"this calibration file has format version {version}, and this Trunnion reads up to {VERSION}"
        raise InputError(cause, "Upgrade Trunnion.", path=path, line=line_of(text, ("version",)))
    file = validated(data, _File, text, path, ())
    errors = {
        name: Estimate(**error.model_dump()) for name in AXIS_ERRORS if (error := getattr(file.axes, name))
    }
    if file.circle is None and not errors:
        raise InputError(
            "this calibration holds no errors", "Save it again; the file may be cut short.", path=path
        )
    return Calibration(
        instrument=Instrument(file.instrument.model, file.instrument.serial),
        date=file.date,
        conditions={name: str(value) for name, value in file.conditions.items()},
        circle=None if file.circle is None else _curve(file.circle),
        unobservable_orders=() if file.circle is None else tuple(file.circle.unobservable),
        collimation=errors.get("collimation"),
        trunnion=errors.get("trunnion"),
        index=errors.get("index"),
        axes_covariance=file.axes.covariance,
    )


def save_calibration(calibration: Calibration, path: Path | str, inputs: Iterable[Path] = ()) -> None:
    """Write the file, which may not replace one of `inputs`."""
    if not calibration.instrument.serial:
        raise InputError(
            "a calibration file must name its instrument", "Give the serial number with --serial.", path=path
        )
    if calibration.circle is None and not any(getattr(calibration, name) for name in AXIS_ERRORS):
        raise InputError(
            "there is no error to save: all are unobservable", "Observe level and steep sights.", path=path
        )
    write_text(Path(path), "\n".join(_lines(calibration)) + "\n", inputs)


def _curve(circle: _Circle) -> ErrorCurve:
    size = 2 * len(circle.harmonics)
    return ErrorCurve(
        tuple(harmonic.order for harmonic in circle.harmonics),
        np.array([(harmonic.cos, harmonic.sin) for harmonic in circle.harmonics]).reshape(size),
        np.array(circle.covariance).reshape(size, size),
        tuple(harmonic.dof for harmonic in circle.harmonics),
    )


def _lines(calibration: Calibration) -> Iterator[str]:
    yield "# Errors in arcseconds, signed as reading minus truth in face I. Covariances in arcsec²."
    yield from (f'format = "{FORMAT}"', f"version = {VERSION}", f"date = {calibration.date.isoformat()}")
    yield from ("", "[instrument]")
    yield f"model = {_quoted(calibration.instrument.model)}"
    yield f"serial = {_quoted(calibration.instrument.serial)}"
    yield from ("", "[conditions]")
    yield from (f"{_quoted(name)} = {_quoted(value)}" for name, value in calibration.conditions.items())
    if errors := {name: error for name in AXIS_ERRORS if (error := getattr(calibration, name))}:
        yield from ("", "[axes]")
        for name, error in errors.items():
            numbers = f"value = {error.value:.6f}, sigma = {error.sigma:.6f}, dof = {error.dof:.0f}"
            yield f"{name} = {{ {numbers} }}"
        yield f"covariance = {calibration.axes_covariance:.8e}  # of collimation and trunnion"
    if (curve := calibration.circle) is not None:
        yield from ("", "[circle]", "harmonics = [")
        for order, (cos, sin), dof in zip(
            curve.orders, curve.coefficients.reshape(-1, 2), curve.dofs, strict=True
        ):
            yield f"    {{ order = {order}, cos = {cos:.6f}, sin = {sin:.6f}, dof = {dof} }},"
        yield from ("]", f"unobservable = {list(calibration.unobservable_orders)}")
        yield "covariance = [  # cos and then sin of each order above"
        yield from (f"    [{', '.join(f'{value:.8e}' for value in row)}]," for row in curve.covariance)
        yield "]"


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's, but for DEL; a lone surrogate has no spelling in either."""
    return json.dumps(text.encode("utf-8", "replace").decode("utf-8"), ensure_ascii=False).replace(
        "\x7f", "\\u007f"
    )
