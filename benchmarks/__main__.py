"""`python -m benchmarks [NAME...]` runs the benchmarks one after another, each in a process of its own."""

import os
import platform
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


def main(wanted: list[str]) -> int:
    names = [
        file.stem
        for file in sorted(FOLDER.glob("[!_]*.py"))
        if "\ndef main(" in file.read_text(encoding="utf-8")
    ]
    if unknown := set(wanted) - set(names):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. There are: {', '.join(names)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)
    failures = 0
    for name in wanted or names:
        print(f"\n== {name}", flush=True)
        failures += subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], cwd=FOLDER.parent) != 0
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
