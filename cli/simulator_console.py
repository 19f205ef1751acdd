"""Attending a simulator from the terminal that started it."""

import threading
import time

from trunnion.cli.keyboard import typed_lines
from trunnion.cli.output import tell
from trunnion.cli.session import on_stop_signals
from trunnion.simulators.catalogue import inject_fault
from trunnion.simulators.imu import SimulatedImu
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.theodolite_console import CONSOLE_HELP, console_command
from trunnion.simulators.theodolite_device import TheodoliteDevice

AnyPort = SimulatedPort[SimulatedImu | TheodoliteDevice]


def serve(port: AnyPort, duration_s: float, *, tell_mounting: bool) -> None:
    """Until the time is up or a signal comes. The end of standard input stops nothing."""
    stopping = threading.Event()
    with on_stop_signals(stopping.set), port:
        print(port.url, flush=True)
        if isinstance(port.device, SimulatedImu):
            tell("Ctrl-C stops it. Type a fault here, as for --fault, to start one now.")
            for rotation in port.device.model.mountings if tell_mounting else ():
                tell(f"directions = {rotation.round(6).tolist()}")
        else:
            tell(f"Ctrl-C stops it. Type here to work the instrument:\n{CONSOLE_HELP}")
        typed = typed_lines()
        while port.serving and port.now_s < duration_s and not stopping.is_set():
            time.sleep(0.05)
            while not typed.empty() and (line := typed.get()) and line.strip():
                tell(_obey(port, line))


def _obey(port: AnyPort, line: str) -> str:
    with port.locked() as device:
        if isinstance(device, SimulatedImu):
            return inject_fault(device, line, port.now_s)
        return console_command(device, line)
