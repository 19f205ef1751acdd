import sys

import pytest
import serial

from tests.acquisition.live import wait_for
from trunnion.readings.errors import TrunnionError
from trunnion.simulators.port import SimulatedPort

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
KINDS = pytest.mark.parametrize("listen", [None, ("127.0.0.1", 0)], ids=["pty", "socket"])


class Echo:
    def __init__(self, chatter=b""):
        self.due, self.chatter, self.ticks = b"", chatter, 0

    def receive(self, data, now_s):
        self.due += data

    def emit(self, now_s):
        due, self.due = self.due, b""
        self.ticks += 1
        return due + self.chatter


def echoes(host):
    host.write(bytes(range(256)))
    return host.read(256) == bytes(range(256))


@KINDS
def test_every_byte_passes_unchanged_to_each_host_in_turn(listen):
    with SimulatedPort(Echo(), listen) as port:
        for _ in range(2):
            with serial.serial_for_url(port.url, timeout=20) as host:
                assert echoes(host)


@KINDS
def test_unplug_breaks_the_link_and_replug_keeps_the_url(listen):
    with SimulatedPort(Echo(), listen) as port:
        url = port.url
        with serial.serial_for_url(url, timeout=20) as host:
            assert echoes(host)
            port.unplug()
            with pytest.raises(OSError):
                host.read(1)
        with pytest.raises(OSError):
            serial.serial_for_url(url)
        port.replug()
        with serial.serial_for_url(url, timeout=20) as host:
            assert echoes(host)


@KINDS
def test_a_host_that_never_reads_does_not_stall_the_device(listen):
    device = Echo(chatter=bytes(500_000))
    with SimulatedPort(device, listen, tick_s=0.001) as port, serial.serial_for_url(port.url):
        enough = device.ticks + 60
        wait_for(lambda: device.ticks > enough)


@needs_pty
def test_a_link_never_replaces_a_file(tmp_path):
    (tmp_path / "notes").write_text("kept")
    with (
        pytest.raises(TrunnionError, match="cannot make the link"),
        SimulatedPort(Echo(), link=tmp_path / "notes"),
    ):
        pass
    assert (tmp_path / "notes").read_text() == "kept"


def test_a_failing_device_is_not_swallowed():
    with pytest.raises(TypeError), SimulatedPort(Echo(chatter=None)) as port:
        wait_for(lambda: not port.serving)
