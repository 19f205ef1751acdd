"""`trunnion simulate`."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.output import progress_bar, tell
from trunnion.readings.errors import InputError

if TYPE_CHECKING:
    from trunnion.simulators.imu import SimulatedImu

_PROTOCOLS = "geocom, gsi, sokkia, topcon, xsens, vectornav, stim300, witmotion, kvh, openshoe or delimited."
_FAULTS = (
    "A fault; repeatable. IMUs: KIND[,axis=gyr_x][,at=S][,for=S][,size=X] with step, drift, scale, noise, "
    "spike, stuck, clipped, status, silence, drop or reset. Theodolites: KIND[@N][:VALUE] with late, "
    "garbled, busy, warning, unsolicited, silence or empty."
)
_VARIANTS = (
    "xsens factory, vectornav binary, stim300 increments, witmotion timed, delimited stamped, "
    "sokkia checksum."
)


def simulate(
    protocol: Annotated[str, typer.Argument(metavar="PROTOCOL", help=_PROTOCOLS)],
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve on TCP, not a pty. Port 0 takes a free one."),
    ] = None,
    link: Annotated[Path | None, typer.Option(metavar="PATH", help="A fixed name for the pty.")] = None,
    baud: Annotated[int | None, typer.Option(help="Let the pty work at this baud rate alone.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the motion, errors and noise.")] = 0,
    fault: Annotated[list[str] | None, typer.Option(metavar="SPEC", help=_FAULTS)] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after so many seconds.")] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="An IMU's sample rate.")] = None,
    mounting: Annotated[
        str | None, typer.Option(metavar="K/N", help="Be triad K of a skewed head of N, one a process.")
    ] = None,
    still: Annotated[bool, typer.Option("--still", help="Keep an IMU at rest.")] = False,
    variant: Annotated[str | None, typer.Option(metavar="NAME", help=f"Other settings: {_VARIANTS}")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write --duration of an IMU's bytes at once; serve nothing."),
    ] = None,
) -> None:
    """Run a simulated instrument. The first line printed is the port to open.

    Example: trunnion simulate xsens --listen 127.0.0.1:7001 --fault step,axis=gyr_y,at=20
    """
    from trunnion.cli.simulator_console import serve
    from trunnion.simulators.catalogue import make_simulator
    from trunnion.simulators.imu import SimulatedImu
    from trunnion.simulators.port import SimulatedPort

    if duration is not None and not 0 < duration < math.inf:
        raise InputError("--duration must be above 0", "Give seconds, or leave it out to run until Ctrl-C.")
    origin_s, wall_s = time.monotonic(), time.time()
    device = make_simulator(
        protocol,
        seed=seed,
        faults=fault or (),
        variant=variant,
        rate_hz=rate,
        mounting=mounting,
        still=still,
        ahead_s=wall_s if mounting else 0.0,
    )
    if out is None:
        port = SimulatedPort(
            device, _address(listen) if listen else None, link=link, baud=baud, origin_s=origin_s
        )
        serve(port, duration or math.inf, tell_mounting=mounting is not None)
    elif isinstance(device, SimulatedImu) and duration and not (listen or link or baud):
        _write_capture(device, duration, out)
    else:
        raise InputError(
            "--out is for an IMU with no port", "Give --duration, and no --listen, --link or --baud."
        )


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.removeprefix("socket://").rpartition(":")
    if not (port.isdecimal() and len(port) <= 5 and int(port) < 2**16):
        raise InputError(f"cannot read the address {text!r}", "Write HOST:PORT, such as 127.0.0.1:7001.")
    return host.strip("[]") or "127.0.0.1", int(port)


def _write_capture(device: "SimulatedImu", duration_s: float, path: Path) -> None:
    from trunnion.formats.output_file import whole_file

    with whole_file(path) as scratch, scratch.open("wb") as file, progress_bar("Simulating") as progress:
        for second in range(1, math.ceil(duration_s) + 1):
            file.write(device.emit(min(second, duration_s)))
            progress(second / duration_s)
    tell(f"Wrote {path}")
