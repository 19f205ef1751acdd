"""The rows of each face and turn in a calibration recording, as imucal stores them in JSON."""

import json
from pathlib import Path

from trunnion.analysis.vector.face_calibration import FACES, TURNS, Sections
from trunnion.formats.text_file import read_text
from trunnion.formats.toml_file import nearest_hint
from trunnion.readings.errors import InputError

_MAX_BYTES = 100_000
_CURE = 'Write {"x_p": {"start": 540, "end": 1271}, ...}, counting rows from 0.'


def read_sections(path: Path) -> Sections:
    try:
        document = json.loads(read_text(path, max_bytes=_MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError("not valid JSON", _CURE, path=path, line=getattr(error, "lineno", None)) from None
    if not isinstance(document, dict) or not document:
        raise InputError("it names no sections", _CURE, path=path)
    sections = {}
    for name, rows in document.items():
        if name not in (*FACES, *TURNS):
            raise InputError(
                f"unknown section {name!r}", nearest_hint(name, (*FACES, *TURNS), "sections"), path=path
            )
        match rows:
            case {"start": int(start), "end": int(end)} | [int(start), int(end)]:
                sections[name] = start, end
            case _:
                raise InputError(f"{name} has no whole numbers for start and end", _CURE, path=path)
    return sections
