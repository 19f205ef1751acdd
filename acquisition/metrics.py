"""The bench's status as Prometheus metrics."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from trunnion.readings.errors import InputError, TrunnionError
from trunnion.readings.status import BenchStatus

_COUNTERS = {
    "samples": "Samples or readings decoded",
    "lost": "Samples known to be lost",
    "rejected_bytes": "Bytes that did not decode",
}


class Metrics(Collector):
    """Serves `status`, which the service replaces as it goes. `address` is PORT or HOST:PORT."""

    def __init__(self, address: str, log: Path) -> None:
        self.status = BenchStatus(0.0)
        self.log_failing = False
        self._log = log
        host, _, port = address.rpartition(":")
        if not (port.isdecimal() and int(port) < 65536):
            raise InputError(f"metrics: {address!r} is not an address", "Give PORT or HOST:PORT.")
        registry = CollectorRegistry()
        registry.register(self)
        try:
            self._server, _ = start_http_server(int(port), host.strip("[]") or "127.0.0.1", registry)
        except OSError as error:
            raise TrunnionError(
                f"cannot serve metrics on {address}: {error}", "Choose another port."
            ) from error

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def collect(self) -> Iterator[Metric]:
        status = self.status
        for name, meaning in _COUNTERS.items():
            counter = CounterMetricFamily(f"trunnion_{name}", meaning, labels=["instrument"])
            for instrument in status.instruments:
                counter.add_metric([instrument.name], getattr(instrument, name))
            yield counter
        up = GaugeMetricFamily("trunnion_link_up", "1 while readings come", labels=["instrument"])
        for instrument in status.instruments:
            up.add_metric([instrument.name], instrument.link == "up")
        yield up
        yield from _head_metrics(status)
        yield GaugeMetricFamily("trunnion_alarms", "Alarms not yet acknowledged", status.alarm_count)
        yield GaugeMetricFamily("trunnion_log_time_seconds", "The time on the log's axis", status.time_s)
        yield GaugeMetricFamily("trunnion_log_failing", "1 while the log cannot be written", self.log_failing)
        with suppress(OSError):
            free = shutil.disk_usage(self._log.parent).free
            yield GaugeMetricFamily("trunnion_disk_free_bytes", "Room left for the log", free)


def _head_metrics(status: BenchStatus) -> Iterator[Metric]:
    valid = GaugeMetricFamily("trunnion_vector_valid", "1 while it is determined", labels=["vector"])
    spare = GaugeMetricFamily("trunnion_redundancy", "Axes in use beyond three", labels=["vector"])
    excluded = GaugeMetricFamily("trunnion_axis_excluded", "1 while out of use", labels=["vector", "axis"])
    for vector in status.vectors:
        valid.add_metric([vector.name], vector.vector is not None)
        spare.add_metric([vector.name], vector.redundancy)
        for axis in vector.axes:
            excluded.add_metric([vector.name, axis.name], axis.state in ("excluded", "manual"))
    yield from (valid, spare, excluded)
