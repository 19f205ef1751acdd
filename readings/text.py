"""Making text from files and instruments safe to show."""

import re

# Control characters, lone surrogates, and the marks that reorder or break a line.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out control characters, so that an escape sequence in a name is shown and not obeyed."""
    return _UNSAFE.sub(lambda match: match.group().encode("unicode_escape").decode("ascii"), text)


def counted(count: int, noun: str, plural: str = "") -> str:
    """'1 set', '3 sets', '2 axes'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
