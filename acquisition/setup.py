"""A bench with the files it names, and the snapshot of them that goes into the log."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from trunnion import __version__
from trunnion.acquisition.log.rows import json_payload
from trunnion.acquisition.procedure.schedule import settings_deg
from trunnion.analysis.theodolite.calibration import Calibration
from trunnion.analysis.vector.head import Head
from trunnion.formats.bench_file import Bench, parse_bench
from trunnion.formats.calibration_file import parse_calibration
from trunnion.formats.calibration_plan import CalibrationPlan
from trunnion.formats.head_file import parse_head
from trunnion.formats.text_file import read_text
from trunnion.formats.toml_file import nearest_hint
from trunnion.readings.errors import InputError


@dataclass(frozen=True)
class SourceFile:
    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "SourceFile":
        return cls(path, read_text(path))


@dataclass(frozen=True)
class Overrides:
    """Files that take the place of those a bench names or a log holds."""

    head: SourceFile | None = None
    calibration: SourceFile | None = None

    @classmethod
    def read(cls, head: Path | None, calibration: Path | None) -> "Overrides":
        return cls(*(SourceFile.read(path) if path else None for path in (head, calibration)))


NO_OVERRIDES = Overrides()


@dataclass
class Setup:
    """The texts are kept beside what they parse to, so that a replay parses the same words."""

    bench_file: SourceFile
    head_file: SourceFile | None = None
    calibration_files: Mapping[str, SourceFile] = field(default_factory=dict)
    plan: CalibrationPlan | None = None
    """The bench's, with its defaults and the order of its settings spelt out. It decides which pointing a
    reading is, so the log stores it and does not rely on a later release to work it out alike."""
    bench: Bench = field(init=False)
    head: Head | None = field(init=False)
    calibrations: Mapping[str, Calibration] = field(init=False)

    def __post_init__(self) -> None:
        self.bench = parse_bench(self.bench_file.text, self.bench_file.path)
        if self.plan is None and (written := self.bench.plan) is not None:
            self.plan = written.model_copy(update={"settings": tuple(settings_deg(written))})
        head_file = self.head_file or (self.bench_file if self.bench.has_own_head else None)
        self.head = None
        if head_file is not None:
            self.head = parse_head(head_file.text, head_file.path)
            check_head_fits(self.head, self.bench, head_file.path)
        self.calibrations = {
            name: parse_calibration(file.text, file.path) for name, file in self.calibration_files.items()
        }

    @classmethod
    def load(cls, path: Path, overrides: Overrides = NO_OVERRIDES) -> "Setup":
        """Read a bench file and the files it names, which lie relative to it."""
        bench_file = SourceFile.read(path)
        bench = parse_bench(bench_file.text, path)
        head_file = SourceFile.read(path.parent / bench.monitor.head) if bench.monitor.head else None
        calibration_files = {
            name: SourceFile.read(path.parent / instrument.connection.calibration)
            for name, instrument in bench.instruments.items()
            if instrument.connection.calibration
        }
        return cls(bench_file, head_file, calibration_files).overridden(overrides)

    @classmethod
    def from_snapshot(cls, fields: Mapping[str, Any]) -> "Setup":
        def file(stored: Mapping[str, str]) -> SourceFile:
            return SourceFile(Path(stored["name"]), stored["text"])

        calibrations = {name: file(stored) for name, stored in fields["calibrations"].items()}
        head = file(fields["head"]) if fields["head"] else None
        plan = CalibrationPlan.model_validate(fields["plan"]) if fields.get("plan") else None
        return cls(file(fields["bench"]), head, calibrations, plan)

    def snapshot(self, started: datetime, now: datetime) -> bytes:
        def stored(file: SourceFile) -> dict[str, str]:
            return {"name": file.path.name, "text": file.text}

        return json_payload(
            started=started.isoformat(),
            session_started=now.isoformat(),
            software=f"trunnion {__version__}, Python {platform.python_version()}, {platform.system()}",
            bench=stored(self.bench_file),
            head=stored(self.head_file) if self.head_file else None,
            calibrations={name: stored(file) for name, file in self.calibration_files.items()},
            plan=self.plan.model_dump(mode="json") if self.plan else None,
        )

    def overridden(self, overrides: Overrides) -> "Setup":
        if overrides == NO_OVERRIDES:
            return self
        calibration_files = dict(self.calibration_files)
        if overrides.calibration is not None:
            theodolites = [name for name, each in self.bench.instruments.items() if each.is_theodolite]
            if len(theodolites) != 1:
                cause = f"--calibration needs a bench with one theodolite, and this has {len(theodolites)}"
                raise InputError(cause, "Give each its `calibration` key in the bench file.")
            calibration_files[theodolites[0]] = overrides.calibration
        return Setup(self.bench_file, overrides.head or self.head_file, calibration_files, self.plan)


def check_head_fits(head: Head, bench: Bench, path: Path | None) -> None:
    """Refuse a head with an axis that none of the bench's instruments can feed."""
    inertial = [name for name, instrument in bench.instruments.items() if not instrument.is_theodolite]
    for axis in head.axes:
        if not axis.instrument and len(inertial) != 1:
            cure = (
                f"Give it instrument = one of: {', '.join(inertial)}."
                if inertial
                else "Add an IMU to the bench."
            )
            raise InputError(f"axis {axis.name!r} names no instrument", cure, path=path)
        if axis.instrument and axis.instrument not in inertial:
            cure = nearest_hint(axis.instrument, inertial, "IMUs") if inertial else "Add it to the bench."
            raise InputError(f"axis {axis.name!r}: the bench has no IMU {axis.instrument!r}", cure, path=path)
