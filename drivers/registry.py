"""Finding drivers, ours and other packages', by entry point."""

from difflib import get_close_matches
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from trunnion.drivers.base import Driver
from trunnion.readings.errors import InputError


@cache
def _entries() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="trunnion.drivers")}


def protocols() -> list[str]:
    """The names that `protocol` can take in a bench file."""
    return sorted(_entries())


def driver_class(protocol: str) -> type[Driver]:
    """The driver registered under this name."""
    if protocol not in _entries():
        nearest = "".join(f"Did you mean {name!r}? " for name in get_close_matches(protocol, protocols(), 1))
        raise InputError(f"no driver for protocol {protocol!r}", f"{nearest}Known: {', '.join(protocols())}.")
    entry = _entries()[protocol]
    cure = f"Repair or reinstall the package that provides {entry.value}."
    try:
        found = entry.load()
    except Exception as error:
        raise InputError(f"the driver for {protocol!r} does not load: {error}", cure) from error
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise InputError(f"the driver for {protocol!r} is not a subclass of Driver", cure)
    return found
