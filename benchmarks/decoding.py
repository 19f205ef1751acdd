"""How fast the IMU drivers decode, in bulk and as on a live line, beside the witmotion package.

Each figure is the best of several runs, by processor time.
"""

import io
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import witmotion

from trunnion.drivers.registry import driver_class
from trunnion.simulators.catalogue import make_simulator

RUNS = 5
SAMPLES = 50_000
BULK_BYTES = 1 << 20
LIVE_S = 0.05
STREAMS = (
    ("xsens", None, 400),
    ("vectornav", "binary", 800),
    ("stim300", None, 2000),
    ("witmotion", None, 200),
    ("kvh", None, 1000),
    ("openshoe", None, 1000),
    ("vectornav", None, 200),
    ("delimited", None, 1000),
)
REAL_CAPTURES = Path(__file__).resolve().parents[2] / "shared" / "data" / "imu" / "raw"


def best_of(work: Callable[[], int]) -> tuple[int, float]:
    """What `work` counted, and its least time."""
    times_s = []
    for _ in range(RUNS):
        began_s = time.process_time()
        count = work()
        times_s.append(time.process_time() - began_s)
    return count, min(times_s)


def frames_in(protocol: str, chunks: Sequence[bytes]) -> int:
    driver = driver_class(protocol)()
    for chunk in chunks:
        driver.feed(chunk)
    driver.finish()
    return driver.counts.frames


def in_bulk(protocol: str, data: bytes) -> tuple[int, float]:
    chunks = [data[at : at + BULK_BYTES] for at in range(0, len(data), BULK_BYTES)]
    return best_of(partial(frames_in, protocol, chunks))


class PeerReadingMemory(witmotion.IMU):
    """The package's own receive loop, spared its thread and its system calls."""

    def __init__(self, data: bytes) -> None:
        self.ser, self._read = self, io.BytesIO(data).read
        self.should_exit, self.frames = False, 0
        self.subscribers = defaultdict(list, {None: [self._count]})

    def read(self, size: int) -> bytes:
        data = self._read(size)
        self.should_exit = not data
        return data

    def _count(self, message: object) -> None:
        self.frames += 1

    def run(self) -> int:
        self._rxloop()
        return self.frames


def simulated_streams() -> None:
    for protocol, variant, rate_hz in STREAMS:
        simulator = make_simulator(protocol, variant=variant, rate_hz=rate_hz)
        live = [simulator.emit(LIVE_S * tick) for tick in range(1, 1001)]
        frames, live_s = best_of(partial(frames_in, protocol, live))
        count, bulk_s = in_bulk(protocol, simulator.emit(LIVE_S * len(live) + SAMPLES / rate_hz))
        name = f"{protocol} {variant or 'ASCII'}" if protocol == "vectornav" else protocol
        print(
            f"{name}: {count / bulk_s:,.0f} frames/s in bulk; live at {rate_hz} Hz, "
            f"{live_s / len(live) * 1e6:.0f} µs for a 50 ms chunk of {frames / len(live):.0f} frames"
        )


def real_captures() -> None:
    """These change layout every few frames, or have a logger's text between them."""
    for protocol, name in (
        ("xsens", "xsens_float32.bin"),
        ("xsens", "xsens_fp1632.bin"),
        ("vectornav", "vn100_binary_logger.bin"),
    ):
        if (path := REAL_CAPTURES / name).exists():
            count, bulk_s = in_bulk(protocol, path.read_bytes() * 500)
            print(f"real capture {name}, repeated: {count / bulk_s:,.0f} frames/s")


def beside_the_peer() -> None:
    data = make_simulator("witmotion", rate_hz=200).emit(100)
    their_frames, their_s = best_of(lambda: PeerReadingMemory(data).run())
    our_frames, our_s = in_bulk("witmotion", data)
    if our_frames != their_frames:
        raise SystemExit(f"we decoded {our_frames} frames and the witmotion package {their_frames}")
    print(
        f"witmotion package, same {our_frames:,} frames from memory: {their_frames / their_s:,.0f} frames/s; "
        f"ours {our_frames / our_s:,.0f}, {their_s / our_s:.0f} times as fast "
        "(it also converts the angle and magnetic frames, which we only check)"
    )


def main() -> None:
    simulated_streams()
    real_captures()
    beside_the_peer()


if __name__ == "__main__":
    main()
