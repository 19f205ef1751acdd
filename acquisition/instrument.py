"""One instrument as the log's records tell it: its decoding, its link, and the events they give."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from trunnion.acquisition.link_state import Change
from trunnion.acquisition.log.rows import Kind, Row
from trunnion.analysis.theodolite.calibration import Calibration
from trunnion.analysis.theodolite.calibration import Instrument as Identity
from trunnion.drivers.base import Counts, Driver, Facts, Notice, Output, Reply
from trunnion.drivers.hints import hint_for
from trunnion.formats.bench_file import BenchInstrument
from trunnion.readings.errors import InputError
from trunnion.readings.events import Event
from trunnion.readings.pointings import AngleReading
from trunnion.readings.samples import SampleBlock
from trunnion.readings.status import InstrumentStatus, LinkState

# A bad cable must not bury the other events: losses are summed and told at most this often.
_LOSS_REPORT_INTERVAL_S = 10.0
_RATE_WINDOW_TICKS = 16
_HINT_BYTES = 4096


class Instrument:
    def __init__(
        self, config: BenchInstrument, calibration: Calibration | None, tell: Callable[[Event], None]
    ) -> None:
        self.config = config
        self.driver: Driver = config.driver(config.options)
        self.link: LinkState = "connecting"
        self.ever_up = False
        self.problem = ""
        self.facts: dict[str, str] = {}
        self.switches_found: dict[str, bool] = {}
        """Switches that we changed and have yet to restore, as they were."""
        self.last_reading_s: float | None = None
        self.calibration_refusal = ""
        self._gaps = 0
        self._gap_s = 0.0
        self._calibration = calibration
        self._changed_switches: list[str] = []
        self._tell = tell
        self._earlier = Counts()
        self._told = Counts()
        self._told_s = -math.inf
        self._gap_began_s: float | None = None
        self._hung_up = False
        self._last_reply_id = 0
        self._last_block: SampleBlock | None = None
        self._last_angles: AngleReading | None = None
        self._undecoded = b""
        self._diagnosis = ""
        self._progress: deque[tuple[float, int]] = deque(maxlen=_RATE_WINDOW_TICKS)

    @property
    def counts(self) -> Counts:
        """Over all connections."""
        now = vars(self.driver.counts)
        return Counts(**{name: count + now[name] for name, count in vars(self._earlier).items()})

    @property
    def only_noise(self) -> bool:
        """Whether it is only listened to, and has sent bytes of which none decoded."""
        counts = self.counts
        return self.config.connection.listen_only and counts.rejected_bytes > 0 and not counts.samples

    def gaps_by(self, time_s: float) -> tuple[int, float]:
        """How many gaps there were and how long, with one that is still open."""
        if self._gap_began_s is None or time_s <= self._gap_began_s:
            return self._gaps, self._gap_s
        return self._gaps + 1, self._gap_s + time_s - self._gap_began_s

    def carry_over(self, earlier: "Instrument") -> None:
        """Continue from the same instrument in the session before."""
        self._earlier, self._told = earlier.counts, earlier.counts
        self._gaps, self._gap_s, self.ever_up = earlier._gaps, earlier._gap_s, earlier.ever_up
        self.switches_found, self.last_reading_s = earlier.switches_found, earlier.last_reading_s
        self._gap_began_s = earlier._gap_began_s
        if earlier.last_reading_s is not None and self.driver.streams:
            self._gap_began_s = earlier.last_reading_s

    def set_totals(self, stored: InstrumentStatus) -> None:
        """For one whose records have not been decoded again."""
        if not self.ever_up:
            self._earlier = self._told = Counts(0, stored.samples, stored.lost, stored.rejected_bytes)
            self.last_reading_s, self.ever_up = stored.last_reading_s, stored.samples > 0

    def take(self, row: Row) -> list[Output]:
        """Apply one of this instrument's records, and give what it decodes to."""
        if row.kind == Kind.RX:
            self._undecoded = (self._undecoded + row.payload)[-_HINT_BYTES:]
            outputs = self._guarded(lambda: self.driver.feed(row.payload), row.time_s)
        elif row.kind == Kind.TX:
            outputs = self._guarded(lambda: self.driver.sent(row.payload), row.time_s)
        else:
            outputs = self._change(row.fields, row.time_s)
        if any(isinstance(output, Reply) for output in outputs):
            self._last_reply_id = row.id
        return outputs

    def restart_decoding(self, time_s: float) -> list[Output]:
        """The stream broke off: give what the driver held back, and go on with a new one."""
        outputs = self._guarded(self.driver.finish, time_s)
        self._replace_driver()
        return outputs

    def tick(self, time_s: float, *, last: bool = False) -> None:
        counts = self.counts
        self._progress.append((time_s, counts.samples))
        lost = counts.lost - self._told.lost
        rejected = counts.rejected_bytes - self._told.rejected_bytes
        if (lost or rejected) and (last or time_s - self._told_s >= _LOSS_REPORT_INTERVAL_S):
            evidence = {"lost": lost, "rejected_bytes": rejected}
            self._event(time_s, "loss", f"samples lost: {lost:,}; bytes not decoded: {rejected:,}", evidence)
            self._told, self._told_s = counts, time_s

    @property
    def corrects(self) -> bool:
        """Whether there is a calibration to apply, which is not another instrument's."""
        return self._calibration is not None and not self.calibration_refusal

    def corrected(self, reading: AngleReading) -> AngleReading:
        return self._calibration.correct(reading) if self._calibration and self.corrects else reading

    def why_no_readings(self) -> str:
        """The cause and the cure, from what has come since the last reading."""
        if diagnosis := self.driver.diagnosis() or self._diagnosis:
            return diagnosis
        port, line = self.config.connection.port, self.config.line
        if not self._undecoded:
            return (
                f"nothing comes from {port}. Check the power, the cable and the line settings"
                f" ({line.baud} {line.framing}); `trunnion ports {port}` searches for them."
            )
        return hint_for(self._undecoded, self.config.connection.protocol)

    def why_never_read(self) -> str:
        """What its bytes say counts for more than that its link has gone since."""
        if self._hung_up and (self._undecoded or self._diagnosis):
            return self.why_no_readings()
        return self.problem or self.why_no_readings()

    def status(self) -> InstrumentStatus:
        counts, block = self.counts, self._last_block
        values = (
            [] if block is None else zip(block.channels, block.values[-1].tolist(), block.units, strict=True)
        )
        return InstrumentStatus(
            name=self.config.name,
            protocol=self.config.connection.protocol,
            port=self.config.connection.port,
            link=self.link,
            problem=self.problem or self.calibration_refusal,
            samples=counts.samples,
            lost=counts.lost,
            rejected_bytes=counts.rejected_bytes,
            rate_hz=self._rate_hz(),
            last_reading_s=self.last_reading_s,
            last_angles=self._last_angles,
            last_values=tuple((name, x if math.isfinite(x) else None, unit) for name, x, unit in values),
            facts=dict(self.facts),
        )

    def _rate_hz(self) -> float | None:
        if len(self._progress) < 3:
            return None
        (first_s, first), (last_s, last) = self._progress[0], self._progress[-1]
        return (last - first) / (last_s - first_s) if last_s > first_s else None

    def _replace_driver(self) -> None:
        self._earlier = self.counts
        self._diagnosis = self.driver.diagnosis() or self._diagnosis
        self.driver = self.config.driver(self.config.options)

    def _guarded(self, call: Callable[[], list[Output] | None], time_s: float) -> list[Output]:
        try:
            outputs = call() or []
        except Exception as error:  # noqa: BLE001 - one driver's fault must not end the recording
            if self.problem != (problem := f"the driver failed: {error!r}. The bytes are in the log."):
                self.problem = problem
                self._event(time_s, "driver_failed", problem, alarm=True)
            self._replace_driver()
            return []
        for output in outputs:
            self._note(output, time_s)
        return outputs

    def _note(self, output: Output, time_s: float) -> None:
        if isinstance(output, Notice):
            self._event(time_s, output.kind, output.text, alarm=output.alarm)
        elif isinstance(output, Facts):
            self.facts |= output.values
            self._check_calibration(time_s)
        elif isinstance(output, Reply):
            self._undecoded = b""
        elif isinstance(output, AngleReading):
            self._last_angles = self.corrected(output)
            self._reading_came(time_s)
        elif isinstance(output, SampleBlock) and len(output):
            self._last_block = output
            self._reading_came(time_s)

    def _reading_came(self, time_s: float) -> None:
        self.last_reading_s, self._undecoded, self._diagnosis = time_s, b"", ""
        self.ever_up = True  # Even if it was held back until the link had gone.
        if self.link != "down":
            self._link_up(time_s)

    def _check_calibration(self, time_s: float) -> None:
        if self._calibration is None or self.calibration_refusal:
            return
        try:
            self._calibration.check_instrument(
                Identity(self.facts.get("model", ""), self.facts.get("serial", ""))
            )
        except InputError as error:
            self.calibration_refusal = f"the calibration is not applied: {error.cause}"
            self._event(time_s, "calibration_refused", self.calibration_refusal, alarm=True)
            return
        changed = self._calibration.changed_switches(self.facts)
        if changed and changed != self._changed_switches:
            self._event(time_s, "calibration_doubtful", " ".join(changed), alarm=True)
        self._changed_switches = changed

    def _change(self, fields: Mapping[str, Any], time_s: float) -> list[Output]:
        match fields["state"]:
            case Change.OPENED:
                outputs = self.restart_decoding(time_s)
                self.link = "connecting" if self.link in ("down", "up") else self.link
                return outputs
            case Change.READY if not self.driver.streams:
                self._link_up(time_s)
            case Change.DOWN:
                self._link_lost("down", fields["cause"], time_s)
                return self.restart_decoding(time_s)
            case Change.SILENT:
                self._link_lost("silent", fields["cause"], time_s)
            # A reply can slip in between the deadline and the record of it.
            case Change.TIMEOUT if self._last_reply_id < fields["request"]:
                return self._guarded(self.driver.abandon, time_s)
            case Change.SWITCHING:
                self.switches_found = fields["found"] | self.switches_found
            case Change.RESTORED:
                self.switches_found = {}
        return []

    def _link_up(self, time_s: float) -> None:
        if self.link == "up":
            return
        self.link, self.problem, self.ever_up = "up", "", True
        if self._gap_began_s is None:
            self._event(time_s, "connected", f"on {self.config.connection.port}")
            return
        self._gaps, self._gap_s = self.gaps_by(time_s)
        gap_s, self._gap_began_s = time_s - self._gap_began_s, None
        self._event(time_s, "reconnected", f"after a gap of {gap_s:.1f} s", {"gap_s": gap_s})

    def _link_lost(self, state: LinkState, cause: str, time_s: float) -> None:
        if self.link == "up":
            self._gap_began_s = (self.driver.streams and self.last_reading_s) or time_s
        if self.link == "up" or not self.problem:
            self._event(time_s, "disconnected" if state == "down" else "silent", cause, alarm=True)
        self.link, self.problem, self._hung_up = state, cause, state == "down"

    def _event(
        self,
        time_s: float,
        kind: str,
        cause: str,
        evidence: Mapping[str, float] | None = None,
        alarm: bool = False,
    ) -> None:
        self._tell(Event(time_s, kind, (), cause, self.config.name, evidence or {}, alarm))
