"""Bench files: TOML that names the instruments, the head, the calibration plan and the service's settings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from trunnion.drivers.base import Driver, DriverOptions, Line, TheodoliteDriver
from trunnion.drivers.registry import driver_class
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.formats.toml_file import line_of, load_toml, nearest_hint, validated
from trunnion.readings.errors import InputError

FORMAT_VERSION = 1


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Connection(_Table):
    """The keys that every `[instruments.NAME]` table has. The rest are its driver's."""

    protocol: str
    port: Annotated[str, Field(min_length=1)]
    baud: PositiveInt | None = None
    framing: Annotated[str, Field(pattern="^[5-8][NEOMS][12]$")] | None = None
    listen_only: bool = False
    silence_s: PositiveFloat = 3.0
    poll_s: NonNegativeFloat = 1.0
    calibration: str = ""

    @field_validator("port")
    @classmethod
    def _has_address(cls, port: str) -> str:
        scheme, slashes, _ = port.partition("://")
        if slashes and scheme in ("socket", "rfc2217"):
            with suppress(ValueError):
                if urlsplit(port).hostname and urlsplit(port).port:
                    return port
            raise ValueError(f"write it as {scheme}://HOST:PORT, with a PORT from 1 to 65535")
        return port


class MonitorTable(_Table):
    head: str = ""
    baseline: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> "MonitorTable":
        if self.baseline is not None and self.baseline[0] >= self.baseline[1]:
            raise ValueError("the baseline must end after it begins")
        return self


class LogTable(_Table):
    rotate_mb: Annotated[float, Field(ge=0.2)] | None = None
    rotate_hours: PositiveFloat | None = None


class ServiceTable(_Table):
    metrics: Annotated[str, Field(coerce_numbers_to_str=True)] = ""
    on_alarm: tuple[str, ...] = ()


class _Document(_Table):
    version: PositiveInt = FORMAT_VERSION
    instruments: dict[str, dict[str, Any]] = {}
    head: dict[str, Any] | None = None
    monitor: MonitorTable = MonitorTable()
    calibration: CalibrationPlan | None = None
    log: LogTable = LogTable()
    service: ServiceTable = ServiceTable()


@dataclass(frozen=True)
class BenchInstrument:
    name: str
    connection: Connection
    driver: type[Driver]
    options: DriverOptions

    @property
    def line(self) -> Line:
        usual = self.driver.lines[0]
        return Line(self.connection.baud or usual.baud, self.connection.framing or usual.framing)

    @property
    def is_theodolite(self) -> bool:
        return issubclass(self.driver, TheodoliteDriver)


@dataclass(frozen=True)
class Bench:
    instruments: Mapping[str, BenchInstrument]
    has_own_head: bool
    """Whether the file holds a `[head]` table."""
    monitor: MonitorTable
    plan: CalibrationPlan | None
    log: LogTable
    service: ServiceTable

    @property
    def calibrated_instrument(self) -> str | None:
        """The instrument that the procedure reads; None without a plan, or when readings are typed."""
        return None if self.plan is None or self.plan.mode == "typed" else self.plan.instrument


def parse_bench(text: str, path: Path) -> Bench:
    """`path` is for error messages."""
    tables = load_toml(text, path)

    def refusal(keys: tuple[str, ...], cause: str, cure: str) -> InputError:
        return InputError(cause, cure, path=path, line=line_of(text, keys))

    if isinstance(version := tables.get("version"), int) and version > FORMAT_VERSION:
        raise refusal(
            ("version",), f"this bench file is of version {version}", "Upgrade Trunnion to read it."
        )
    document = validated(tables, _Document, text, path)
    bench = Bench(
        instruments={
            name: _instrument(name, keys, text, path) for name, keys in document.instruments.items()
        },
        has_own_head=document.head is not None,
        monitor=document.monitor,
        plan=document.calibration,
        log=document.log,
        service=document.service,
    )
    if problem := _bench_problem(bench) or _plan_problem(bench):
        raise refusal(*problem)
    return bench


def _instrument(name: str, keys: dict[str, Any], text: str, path: Path) -> BenchInstrument:
    place = ("instruments", name)
    driver = None
    if isinstance(keys.get("protocol"), str):
        try:
            driver = driver_class(keys["protocol"])
        except InputError as error:
            line = line_of(text, (*place, "protocol"))
            raise InputError(error.cause, error.cure, path=path, line=line) from None
    own = [field.alias or key for key, field in driver.Options.model_fields.items()] if driver else []
    known = [*Connection.model_fields, *own]
    for key in keys:
        if driver is not None and key not in known:
            line = line_of(text, (*place, key))
            raise InputError(f"unknown key {key!r}", nearest_hint(key, known), path=path, line=line)
    connection = validated({k: v for k, v in keys.items() if k not in own}, Connection, text, path, place)
    assert driver is not None
    options = validated({k: v for k, v in keys.items() if k in own}, driver.Options, text, path, place)
    return BenchInstrument(name, connection, driver, options)


_Problem = tuple[tuple[str, ...], str, str]


def _bench_problem(bench: Bench) -> _Problem | None:
    if not bench.instruments and bench.plan is None:
        cure = "Add an [instruments.NAME] table with protocol and port; `trunnion init` writes an example."
        return (), "the bench has no instruments", cure
    if bench.has_own_head and bench.monitor.head:
        return ("monitor", "head"), "the bench names a head file and has a [head] table too", "Keep one."
    users: dict[str, str] = {}
    for name, instrument in bench.instruments.items():
        if not name.strip():
            return ("instruments", name), "an instrument has no name", "Write [instruments.NAME]."
        if (other := users.setdefault(instrument.connection.port, name)) != name:
            return ("instruments", name, "port"), f"{other!r} and {name!r} share a port", "Give each its own."
        if instrument.connection.calibration and not instrument.is_theodolite:
            cure = "Remove it. An IMU's calibration belongs in the head file."
            return ("instruments", name, "calibration"), f"{name!r} is not a theodolite", cure
    return None


def _plan_problem(bench: Bench) -> _Problem | None:
    name = bench.calibrated_instrument
    if bench.plan is None or name is None:
        return None
    theodolites = [name for name, instrument in bench.instruments.items() if instrument.is_theodolite]
    if name not in theodolites:
        cure = (
            nearest_hint(name, theodolites, "theodolites")
            if theodolites
            else 'Add one, or use mode = "typed".'
        )
        return ("calibration", "instrument"), f"the bench has no theodolite {name!r}", cure
    instrument = bench.instruments[name]
    assert issubclass(instrument.driver, TheodoliteDriver)
    if bench.plan.mode == "motorised" and (
        instrument.connection.listen_only or not instrument.driver.motorised
    ):
        return ("calibration", "mode"), f"{name!r} cannot be turned from here", 'Use mode = "manual".'
    if bench.plan.switches and instrument.connection.listen_only:
        cure = "Set them on the instrument, or remove listen_only."
        return ("calibration", "switches"), f"nothing is sent to {name!r}, so no switch can be set", cure
    return None
