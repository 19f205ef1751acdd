"""Four 2 kHz STIM300, monitored and logged by the real command; the UI on that log; and its replay."""

import argparse
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.ui import key_latency, seek_latency
from trunnion.acquisition.replay import replay_log
from trunnion.simulators.imu_model import ImuModel
from trunnion.simulators.motion import Motion, skewed_mountings
from trunnion.simulators.port import SimulatedPort
from trunnion.simulators.stim300 import Stim300Simulator

INSTRUMENTS = 4
_SETTLING_S = 20.0
_UI_S = 30.0


def simulate(bench: Path, stop) -> None:
    """The instruments, in a process of their own. The bench file appears once they are on their ports."""
    motion, origin_s, text = Motion(1), time.monotonic(), ""
    with ExitStack() as ports:
        for number, mounting in enumerate(skewed_mountings(INSTRUMENTS)):
            device = Stim300Simulator(ImuModel(number, motion=motion, mounting=mounting))
            port = ports.enter_context(SimulatedPort(device, origin_s=origin_s))
            text += f"[instruments.imu{number}]\nprotocol = 'stim300'\nport = '{port.url}'\n"
            for channel in ("gyr", "acc"):
                text += f"[[head.triads]]\ninstrument = 'imu{number}'\nchannel = '{channel}'\n"
                text += f"directions = {mounting.tolist()}\n"
        bench.with_suffix(".new").write_text(text, encoding="utf-8")
        bench.with_suffix(".new").rename(bench)
        stop.wait()


def record(bench: Path, log: Path, duration_s: float) -> dict:
    line = [sys.executable, "-m", "trunnion", "run", bench, "--log", log, "--duration", duration_s, "--json"]
    with tempfile.TemporaryFile() as out, subprocess.Popen(list(map(str, line)), stdout=out) as service:
        process = psutil.Process(service.pid)
        time.sleep(_SETTLING_S)
        began_s, cpu_s = time.monotonic(), sum(process.cpu_times()[:2])
        resident_mb = []
        for _ in range(6):
            time.sleep((duration_s - 2 * _SETTLING_S - _UI_S) / 6)
            resident_mb.append(process.memory_info().rss / 1e6)
        key_latency(log, _UI_S)
        share = (sum(process.cpu_times()[:2]) - cpu_s) / (time.monotonic() - began_s)
        print(f"service: {share:.1%} of one core; memory {', '.join(f'{mb:.0f}' for mb in resident_mb)} MB")
        service.wait()
        out.seek(0)
        return json.load(out)


def main(minutes: float = 10) -> None:
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        bench, log, stop = Path(folder) / "bench.toml", Path(folder) / "bench.tlog", context.Event()
        simulators = context.Process(target=simulate, args=(bench, stop), daemon=True)
        simulators.start()
        while simulators.is_alive() and not bench.exists():
            time.sleep(0.1)
        ran = record(bench, log, minutes * 60)
        stop.set()
        simulators.join()
        totals = {
            key: sum(each[key] for each in ran["instruments"].values()) for key in ("samples", "lost", "gaps")
        }
        alarms = sum(event["alarm"] for event in ran["events"])
        print(f"{ran['duration']:.0f} s: {totals}, {alarms} alarms, log {log.stat().st_size / 1e6:.0f} MB")
        began_s = time.perf_counter()
        replayed = replay_log(log)
        speed = ran["duration"] / (time.perf_counter() - began_s)
        print(
            f"replay: {speed:.1f} times real time; same counts: {replayed.instruments == ran['instruments']}"
        )
        seek_latency(log)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="1.5 or more")
    main(parser.parse_args().minutes)
