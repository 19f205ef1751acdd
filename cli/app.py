"""The `trunnion` command: its subcommands, and how failures reach the user."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from trunnion.cli.output import tell
from trunnion.readings.errors import TrunnionError

# Each command is the function of the same name in the module of the same name, with `_` for the blank.
COMMANDS = (
    "demo",
    "init",
    "ports",
    "simulate",
    "run",
    "watch",
    "replay",
    "report",
    "traffic",
    "verify",
    "copy",
    "export",
    "decode",
    "plan",
    "sets",
    "calibrate circle",
    "calibrate axes",
    "calibrate compare",
    "calibrate head",
    "design",
    "monitor",
    "noise",
    "adjust",
    "deformation",
)


def _show_version(asked: bool) -> None:
    if asked:
        from trunnion import __version__

        print(f"trunnion {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Calibrate theodolites, monitor redundant IMU heads and adjust survey networks.

    Example: trunnion demo
    """


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """The application, with only the command that `arguments` name if they name one."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    calibrate = typer.Typer(
        help="Calibrate a theodolite or an IMU head.\n\nExample: trunnion calibrate circle pointings.csv",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    app.add_typer(calibrate, name="calibrate")
    named = [command for command in COMMANDS if command.split() == list(arguments[: len(command.split())])]
    for command in named or COMMANDS:
        *group, name = command.split()
        identifier = command.replace(" ", "_")
        function = getattr(import_module(f"trunnion.cli.{identifier}"), identifier)
        # Given whole, since the list of commands would otherwise cut it short.
        summary = (function.__doc__ or "").split("\n")[0]
        (calibrate if group else app).command(name, short_help=summary)(function)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with 0 (done), 1 (the work failed) or 2 (bad usage or input)."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if sys.stderr is None:
        # Closed by the caller. `print` would then send our messages into the result.
        sys.stderr = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows code page has no ″ or ±.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app(arguments)(arguments, prog_name="trunnion")
    except TrunnionError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_status)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        tell(f"Error: {error}\nCheck the name, the permissions and the free space.")
        sys.exit(1)
