"""Telling a file's text encoding from its bytes.

Statistical detectors need far more text than the three names and one degree sign of a field book.
So we know two legacy code pages only, read the bytes in both, and count what would be nonsense in each.
"""

import codecs
import re
from pathlib import Path

from trunnion.readings.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINES_JUDGED = 2000
_MAX_ODD_SHARE = 0.2
_NOT_ASCII_LINE = re.compile(rb"^[^\n\x80-\xff]*+[\x80-\xff].*", re.MULTILINE)
_NOT_ASCII_RUN = re.compile(r"[^\x00-\x7f]+")
_ODD_WESTERN = re.compile(
    r"""[‚ƒ†‡ˆ‰‹›˜¤¦¨¬¯¸]          # hardly ever typed, but the first bytes of kana and kanji
    | [À-ÿ]{4,}                    # another alphabet
    | (?![À-ß]{3})[¡-ß]{3,}        # half-width kana
    | [ÂÃâ][€-™\xa0-\xbf]          # UTF-8
    | [ŠŒŽ](?![a-zA-Z]{2}) | (?<![a-zA-Z])[šœžŸ](?![a-z]{2})
    | “(?!.*[”"])(?<![\d.]“) | (?<![\w.°'’])[”’] | ‘(?!.*’)(?<!\d‘)
    | (?<![\w ])[–—•™][^\s\d,;]
    """,
    re.VERBOSE,
)
_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]+")
_LAST_COMMON_KANJI = b"\x98\x72"  # JIS X 0208 level 1 ends here


def choose_encoding(data: bytes, path: Path, stated: str | None = None, *, whole: bool = True) -> str:
    """The codec for `data`: the file or, if not `whole`, its beginning. A byte-order mark decides."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if stated is not None:
        return _known_codec(stated)
    if b"\0" in data[:4096]:
        return _unmarked_utf16(data[:4096], path)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
    except UnicodeDecodeError as error:
        encoding = _legacy_code_page(data if whole else data.rpartition(b"\n")[0] or data)
        if encoding:
            return encoding
        cure = "Save the file as UTF-8. A table's encoding can also be named: --encoding cp1252, cp932, ..."
        line = len(data[: error.start + 1].splitlines())
        raise InputError("the text encoding cannot be told", cure, path=path, line=line) from None
    return "utf-8"


def _known_codec(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        cure = "Give --encoding a name such as utf-8, utf-16, cp1252 or cp932."
        raise InputError(f"unknown encoding {name!r}", cure) from None
    codec = codecs.lookup(name).name
    # What Windows saves as Shift-JIS is its superset.
    return "cp932" if codec == "shift_jis" else codec


def _unmarked_utf16(start: bytes, path: Path) -> str:
    """In UTF-16 every ASCII character, if only the separators, has a zero in the same one of its bytes."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 40 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    raise InputError("this is not a text file", "Check that it is the right file.", path=path)


def _legacy_code_page(data: bytes) -> str:
    """Windows-1252 or Shift-JIS, if one makes sense and more sense than the other; else nothing."""
    lines = zip(_NOT_ASCII_LINE.finditer(data.replace(b"\r", b"\n")), range(_LINES_JUDGED), strict=False)
    sample = b"\n".join(line.group()[:1000] for line, _ in lines)
    shares = {}
    for encoding, count_odd in (("cp1252", _count_odd_western), ("cp932", _count_odd_japanese)):
        try:
            text = sample.decode(encoding)
        except UnicodeDecodeError:
            shares[encoding] = float("inf")
        else:
            shares[encoding] = count_odd(text) / max(1, len(_NOT_ASCII_RUN.findall(text)))
    best, other = sorted(shares, key=shares.__getitem__)
    return best if shares[best] <= _MAX_ODD_SHARE and shares[best] < shares[other] else ""


def _count_odd_western(text: str) -> int:
    return len(_ODD_WESTERN.findall(text))


def _count_odd_japanese(text: str) -> int:
    """Western letters and signs come out as lone half-width kana, rare kanji, or kanji in a Latin word."""
    odd = 0
    for run in _NOT_ASCII_RUN.finditer(text):
        word = run.group()
        if _HALF_WIDTH_KANA.fullmatch(word):
            odd += len(word) < 3 or min(word) > "ｿ"  # the later kana alone are capitals of another alphabet
            continue
        codes = [character.encode("cp932", "replace") for character in word]
        common = any(len(code) == 2 and code <= _LAST_COMMON_KANJI for code in codes)
        neighbours = text[max(0, run.start() - 1) : run.start()] + text[run.end() : run.end() + 1]
        odd += not common or (len(word) == 1 and word.isalpha() and neighbours != neighbours.upper())
    return odd
