"""Opening a user's text file, whatever its encoding, line ending or compression."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from trunnion.formats.text_encoding import choose_encoding
from trunnion.readings.errors import InputError

MAX_TEXT_BYTES = 100_000_000
_GZIP_MAGIC = b"\x1f\x8b"


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked if it is gzipped. A failure to open or read it becomes an InputError."""
    if path.is_dir():
        raise InputError("this is a folder", "Name a file in it.", path=path)
    try:
        with path.open("rb") as file:
            if file.peek(2)[:2] == _GZIP_MAGIC:
                with gzip.GzipFile(fileobj=file) as unpacked:
                    yield cast(IO[bytes], unpacked)
            else:
                yield file
    except FileNotFoundError:
        raise InputError("no such file", "Check the name and the folder.", path=path) from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged ({error})", "Copy it again.", path=path) from None
    except OSError as error:
        cure = "Check its permissions, and close any program that holds it."
        raise InputError(f"cannot read: {error.strerror or error}", cure, path=path) from None


def read_bytes(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """The whole file, unpacked, or a refusal if that is more than `max_bytes`."""
    with open_bytes(path) as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        cause = f"larger than the limit of {max_bytes / 1e6:g} MB for this kind of file"
        raise InputError(cause, "Check that it is the right file, or split it.", path=path)
    return data


def decode_text(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text without a byte-order mark, with a line feed for every kind of line ending."""
    encoding = choose_encoding(data, path, encoding)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cure = "Save the file as UTF-8, or name its encoding with --encoding."
        raise InputError(f"this is not {encoding} text", cure, path=path, line=line) from None
    # Ctrl-Z ends files from DOS-era field software.
    return io.StringIO(text.replace("\r\r\n", "\n"), newline=None).read().lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path, encoding: str | None = None, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of a file as people save it; see `decode_text`."""
    path = Path(path)
    return decode_text(read_bytes(path, max_bytes), path, encoding)
