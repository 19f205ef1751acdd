"""SIGKILL at random moments: does the log open and verify, and how much is missing from its end?"""

import argparse
import bisect
import random
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from trunnion.acquisition.log.reader import LogReader
from trunnion.acquisition.log.rows import Kind, Row
from trunnion.acquisition.log.verify import verify_log
from trunnion.simulators.stim300 import Stim300Simulator

PROMISE_S = 0.25
_PATIENCE_S = 60


@dataclass(frozen=True)
class Kill:
    sound: bool
    """The log verifies, and holds an exact beginning of what was sent."""
    logged_bytes: int
    missing_s: float
    """How long before the kill the oldest byte that is not in the log had been sent."""


def kill_once(folder: Path, after_s: float, rotate: bool = False, hush_s: float = 0.0) -> Kill:
    """Stream a 2 kHz IMU to the real command for `after_s`, fall silent for `hush_s`, and kill it."""
    log, bench = folder / "killed.tlog", folder / "bench.toml"
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(_PATIENCE_S)
        bench.write_text(
            f'[instruments.imu]\nprotocol = "stim300"\nport = "socket://127.0.0.1:{server.getsockname()[1]}"\n'
            "listen_only = true\n" + "[log]\nrotate_hours = 0.0001\n" * rotate,
            encoding="utf-8",
        )
        line = [sys.executable, "-m", "trunnion", "run", str(bench), "--headless", "--log", str(log)]
        with subprocess.Popen(line, stderr=subprocess.PIPE) as service:
            try:
                with server.accept()[0] as client:
                    assert service.stderr is not None
                    service.stderr.readline()  # It says so when it has begun recording.
                    sent, ends, times_s = _stream(client, after_s)
                    time.sleep(hush_s)
                    killed_s = time.monotonic()
                    service.kill()
            finally:
                service.kill()
    rows = LogReader(log).records()
    logged = b"".join(row.payload for row in rows if isinstance(row, Row) and row.kind == Kind.RX)
    first_missing = bisect.bisect_right(ends, len(logged))
    missing_s = killed_s - times_s[first_missing] if first_missing < len(ends) else 0.0
    return Kill(verify_log(log).ok and sent.startswith(logged), len(logged), missing_s)


def _stream(client: socket.socket, duration_s: float) -> tuple[bytes, list[int], list[float]]:
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    device, began_s = Stim300Simulator(), time.monotonic()
    sent, ends, times_s = bytearray(), [], []
    while (now_s := time.monotonic() - began_s) < duration_s:
        # From half a second on, past the start-up in which the device sends nothing.
        if data := device.emit(now_s + 0.5):
            client.sendall(data)
            sent += data
            ends.append(len(sent))
            times_s.append(time.monotonic())
        time.sleep(0.005)
    return bytes(sent), ends, times_s


def main(count: int = 100) -> None:
    chance, kills = random.Random(1), []
    for number in range(count):
        with tempfile.TemporaryDirectory() as folder:
            kills.append(kill_once(Path(folder), chance.uniform(0.05, 1.5), rotate=number % 2 == 1))
    missing_s = sorted(kill.missing_s for kill in kills)
    print(f"{count} kills, half with rotation: {sum(kill.sound for kill in kills)} logs open and verify")
    print(
        f"missing from the end: median {missing_s[count // 2]:.3f} s, worst {missing_s[-1]:.3f} s;"
        f" over {PROMISE_S} s in {sum(each > PROMISE_S for each in missing_s)}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    main(parser.parse_args().count)
