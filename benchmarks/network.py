"""Network adjustment from file to full statistics, beside GNU Gama if gama-local is on the PATH."""

import json
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks import make_grid

_END = "</points-observations>"


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s ({self.cpu_s:.1f} s of CPU), {self.peak_mb:,.0f} MB"


def run(command: Sequence[object], output: Path) -> Cost:
    """The whole process, start-up included. Memory and CPU time are sampled 50 times a second."""
    peak, cpu_s, begun = 0, 0.0, time.perf_counter()
    with output.open("wb") as file:
        process = psutil.Popen(list(map(str, command)), stdout=file)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak, cpu_s = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{command[0]} failed with status {process.returncode}")
    return Cost(time.perf_counter() - begun, cpu_s, peak / 1e6)


def adjust(label: str, path: Path) -> Cost:
    output = path.with_suffix(".json")
    cost = run([sys.executable, "-m", "trunnion", "adjust", path, "--json"], output)
    result = json.loads(output.read_text(encoding="utf-8"))
    print(
        f"{label}: {cost}; {result['equations']:,} observations, "
        f"{len(result['dropped_observations'])} left out, "
        f"defect {result['defect']}, sigma ratio {result['global_test']['ratio']:.3f}",
        flush=True,
    )
    return cost


def compare_with_gama(path: Path, ours: Cost) -> None:
    if not (gama := shutil.which("gama-local")):
        print("gama-local is not on the PATH: no comparison")
        return
    output = path.with_suffix(".xml")
    cost = run(
        [gama, path, "--algorithm", "envelope", "--cov-band", "0", "--xml", output], path.with_suffix(".log")
    )
    adjusted = output.read_text(encoding="utf-8").partition("<adjusted>")[2].partition("</adjusted>")[0]
    points = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))["points"]
    gap_m = max(
        max(abs(points[name]["x"] - float(x)), abs(points[name]["y"] - float(y)))
        for name, x, y in re.findall(r"<id>(\w+)</id>\s*<x>([^<]+)</x>\s*<y>([^<]+)</y>", adjusted)
    )
    print(
        f"gama-local on the same file: {cost}; {cost.wall_s / ours.wall_s:.1f} times as long "
        f"({cost.cpu_s / ours.cpu_s:.1f} in CPU time); coordinates differ by up to {gap_m * 1000:.4f} mm"
    )


def variations(grid: make_grid.Grid, text: str) -> dict[str, str]:
    """The same grid with other datums and other kinds of observation."""
    random, count = np.random.default_rng(2), len(grid.true)
    mast = [(count // 2, point) for point in range(0, count, 20) if point != count // 2]
    far = [*mast, *random.choice(count, (count // 100, 2), replace=False).tolist()]
    long_sights = "".join(
        f'<distance from="{a + 1}" to="{b + 1}" '
        f'val="{np.linalg.norm(grid.true[a] - grid.true[b]) + random.normal(0, 0.005):.4f}"/>'
        for a, b in far
    )
    benchmarks = "".join(f'<point id="{point}" adj="z"/>' for point in range(1, count))
    levelled = "".join(
        f'<dh from="{a}" to="{b}" val="{random.normal(0, 0.01):.5f}" dist="1"/>'
        for a, b in grid.sides.tolist()
    )
    return {
        "free": re.sub(r'(adj|fix)="xy"', 'adj="XY"', text),
        f"with {len(far)} long sights": text.replace(_END, f"<obs>{long_sights}</obs>{_END}"),
        "no approximate coordinates": re.sub(r'x="[^"]*" y="[^"]*" adj', "adj", text),
        "levelling, no positions": (
            f'<gama-local><network><points-observations><point id="0" z="0" fix="z"/>{benchmarks}'
            f"<height-differences>{levelled}</height-differences>{_END}</network></gama-local>"
        ),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grid.gkf"
        for side in (50, 100, 316):
            grid = make_grid.make(side, seed=1)
            make_grid.write(grid, path)
            label = f"{side * side:,} points"
            cost = adjust(label, path)
            if side == 50:
                compare_with_gama(path, cost)
                continue
            for name, text in variations(grid, path.read_text(encoding="utf-8")).items():
                if side == 100 or name == "free":
                    path.write_text(text, encoding="utf-8")
                    adjust(f"{label}, {name}", path)


if __name__ == "__main__":
    main()
