"""From a fresh clone: `python start.py` runs the demo, and `python start.py test` the tests.

It installs Trunnion into .venv beside this file. Any other arguments go to the `trunnion` command.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def environment(extras: str) -> Path:
    """The Python in .venv, with Trunnion and these extras installed."""
    folder = ROOT / ".venv"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    installed = folder / f"installed-{extras}"
    changed_s = (ROOT / "pyproject.toml").stat().st_mtime
    # The development extra includes the others.
    if not any(
        mark.exists() and mark.stat().st_mtime >= changed_s for mark in (installed, folder / "installed-dev")
    ):
        print(f"Installing into {folder}", file=sys.stderr)
        if not python.exists():
            venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        install = [python, "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[{extras}]"]
        if subprocess.call(install, stdout=sys.stderr):
            sys.exit(f"The installation failed. Delete {folder} and try again.")
        # As pip does for a package that is not editable.
        sources = [module.parent for module in ROOT.glob("[!.]*/__init__.py")]
        subprocess.call([python, "-m", "compileall", "-q", *sources], stdout=sys.stderr)
        installed.touch()
    return python


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Trunnion needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        line, folder = (
            [environment("dev"), "-m", "pytest", "-n", "auto", "--dist", "loadfile", *arguments[1:]],
            ROOT,
        )
    else:
        line, folder = [environment("mcap,ulog"), "-m", "trunnion", *(arguments or ["demo"])], None
    with subprocess.Popen(line, cwd=folder) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                continue  # The command has had the Ctrl-C too, and is stopping in its own time.


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
