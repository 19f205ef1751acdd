import select
import socket
import threading
import time
from types import SimpleNamespace

import serial
from serial.rfc2217 import PortManager

from tests.acquisition.live import instrument_table, running
from trunnion.simulators.xsens import XsensSimulator


def serve(server, line):
    """A serial server made of pyserial's own RFC 2217 end, with a simulator behind it."""
    device, began = XsensSimulator(), time.monotonic()
    with server.accept()[0] as client:
        manager = PortManager(line, SimpleNamespace(write=client.sendall))
        try:
            while True:
                if select.select([client], [], [], 0.01)[0]:
                    if not (data := client.recv(4096)):
                        return
                    device.receive(b"".join(manager.filter(data)), time.monotonic() - began)
                client.sendall(b"".join(manager.escape(device.emit(time.monotonic() - began))))
        except OSError:
            return


def test_an_instrument_behind_a_serial_server_is_identified_and_read(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server, serial.serial_for_url("loop://") as line:
        threading.Thread(target=serve, args=(server, line), daemon=True).start()
        bench = instrument_table(
            "imu", "xsens", f"rfc2217://127.0.0.1:{server.getsockname()[1]}", "baud = 460800"
        )
        with running(bench, tmp_path / "a.tlog") as service:
            service.wait_samples("imu", 100)
            assert service.instrument("imu").facts["serial"]
        assert line.baudrate == 460800
