"""`trunnion ports`."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from trunnion.cli.options import Json
from trunnion.cli.output import deliver, progress_bar
from trunnion.readings.errors import InputError
from trunnion.readings.text import counted, printable

if TYPE_CHECKING:
    from trunnion.acquisition.probe import Finding


def ports(
    port: Annotated[
        str | None,
        typer.Argument(metavar="[PORT]", help="A device, socket:// or rfc2217:// port to examine."),
    ] = None,
    protocol: Annotated[str | None, typer.Option(metavar="P", help="Try this protocol alone.")] = None,
    baud: Annotated[int | None, typer.Option(min=1, help="Try this baud rate alone.")] = None,
    listen_only: Annotated[bool, typer.Option("--listen-only", help="Send nothing to the port.")] = False,
    name: Annotated[str | None, typer.Option(help="The entry's name; by default the protocol's.")] = None,
    as_json: Json = False,
) -> None:
    """List the serial ports, or find what is on one and print its bench-file entry.

    Example: trunnion ports /dev/ttyUSB0 >> bench.toml
    """
    if port is None:
        if protocol or baud or listen_only or name:
            raise InputError("these options are for examining a port", "Name the port.")
        _list_ports(as_json)
        return
    from trunnion.acquisition.probe import probe
    from trunnion.drivers.registry import driver_class
    from trunnion.reports.strict_json import to_json

    if protocol is not None:
        driver_class(protocol)
    with progress_bar(f"Examining {port}") as progress:
        found = probe(port, protocol=protocol, baud=baud, listen_only=listen_only, progress=progress)
    keys = {"protocol": found.protocol, "port": port, "baud": found.line.baud, "framing": found.line.framing}
    table = [f"{key} = {_toml(value)}" for key, value in {**keys, **found.options}.items()]
    entry = "\n".join(["", *_comments(found), f"[instruments.{_toml_key(name or found.protocol)}]", *table])
    print(
        to_json({**keys, "options": found.options, "facts": found.facts, "entry": entry})
        if as_json
        else entry
    )


def _list_ports(as_json: bool) -> None:
    from serial.tools.list_ports import comports

    from trunnion.reports.document import Report, Table

    found = [
        {
            "port": port.device,
            "description": port.description,
            "usb_id": None if port.vid is None else f"{port.vid:04X}:{port.pid:04X}",
            "serial_number": port.serial_number,
        }
        for port in sorted(comports())
    ]
    rows = [[value or "" for value in port.values()] for port in found]
    table = Table("Ports", ("Port", "Description", "USB id", "Serial number"), rows, "llll")
    advice = "`trunnion ports PORT` finds what is on one." if found else "Check the adapter and its driver."
    report = Report(
        "Serial ports", f"{counted(len(found), 'serial port')}. {advice}", [table] if found else []
    )
    deliver(lambda: report, lambda: {"ports": found}, as_json=as_json)


def _comments(found: "Finding") -> list[str]:
    how = " and ".join(["sends unasked"] * found.heard + ["answers"] * found.answered)
    lines = [f"It {how}.", ", ".join(f"{key} {value}" for key, value in found.facts.items()), found.remark]
    if not found.has_baud:
        lines.append("A plain socket has no baud rate: this is the usual one, and the server's own counts.")
    return [f"# {printable(line)}" for line in lines if line]


def _toml(value: object) -> str:
    """JSON spells strings, numbers, truth values and lists as TOML does."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _toml_key(key: str) -> str:
    return key if key.isascii() and key.replace("-", "_").isidentifier() else _toml(key)
