"""Reading XML as a stream of elements, with no entity ever expanded and no DTD ever loaded."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import Protocol
from xml.parsers import expat

from trunnion.formats.text_file import decode_text, read_bytes
from trunnion.readings.errors import InputError

MAX_XML_BYTES = 300_000_000
_CHUNK_CHARACTERS = 1 << 22
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")
_EXTERNAL_DTD = re.compile(r"""(<!DOCTYPE\s+[\w.:-]+)\s+(?:SYSTEM|PUBLIC)(?:\s+(?:"[^"]*"|'[^']*')){1,2}""")


class ElementHandler(Protocol):
    """Takes the elements in file order. An InputError raised here is given its file and line."""

    def start(self, name: str, attributes: dict[str, str], line: int) -> None: ...
    def end(self, name: str) -> None: ...
    def text(self, text: str) -> None: ...


def stream_xml(
    path: Path,
    handler: ElementHandler,
    encoding: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> None:
    text = _read(path, encoding)
    # While it knows of an unread DTD, expat drops an unknown entity from an attribute without a word.
    text = _EXTERNAL_DTD.sub(lambda found: found[1] + "\n" * found[0].count("\n"), text, count=1)
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    start = handler.start
    parser.StartElementHandler = lambda name, found: start(name, found, parser.CurrentLineNumber + skipped)
    parser.EndElementHandler = handler.end
    parser.CharacterDataHandler = handler.text
    parser.StartDoctypeDeclHandler = _refuse_declarations
    try:
        for offset in range(0, len(body), _CHUNK_CHARACTERS):
            parser.Parse(body[offset : offset + _CHUNK_CHARACTERS], False)
            if progress:
                progress(offset / len(body))
        parser.Parse("", True)
    except expat.ExpatError as error:
        cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        cure = "Check the tags and quotation marks there, and that the file is complete."
        raise InputError(cause, cure, path=path, line=error.lineno + skipped) from None
    except InputError as error:
        error.path, error.line = path, error.line or parser.CurrentLineNumber + skipped
        raise


def _refuse_declarations(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
    if has_subset or system:
        raise InputError("XML entities and other DTD declarations are not accepted", "Remove the DOCTYPE.")


def _read(path: Path, encoding: str | None) -> str:
    data = read_bytes(path, MAX_XML_BYTES)
    return decode_text(data, path, encoding or _declared_encoding(data, path))


def _declared_encoding(data: bytes, path: Path) -> str | None:
    """The encoding in the XML declaration, unless a byte-order mark or the bytes themselves overrule it."""
    found = _DECLARED_ENCODING.match(data[:200])
    if not found:
        return None
    name = found[1].decode("ascii")
    try:
        wide = codecs.lookup(name).name.startswith(("utf-16", "utf-32"))
    except LookupError:
        cure = "Correct the XML declaration, or name the encoding with --encoding."
        raise InputError(f"the encoding {name} is not known", cure, path=path, line=1) from None
    return None if wide else name
