"""Reading pointings from a file that may be a table or GSI."""

from pathlib import Path

from trunnion.analysis.theodolite.observations import Observations
from trunnion.drivers.gsi_words import is_gsi_line
from trunnion.formats.gsi_file import parse_gsi
from trunnion.formats.pointings_table import read_pointings_table
from trunnion.formats.text_file import open_bytes, read_text
from trunnion.readings.angles import AngleUnit

_SNIFFED_BYTES = 4096


def read_pointings(
    path: Path | str,
    unit: AngleUnit | None = None,
    *,
    encoding: str | None = None,
    skip_unpaired: bool = False,
) -> Observations:
    """The pointings of a table or GSI file, told by content. `unit` and `skip_unpaired` concern tables."""
    path = Path(path)
    if is_gsi_file(path):
        return parse_gsi(read_text(path, encoding), path)
    return read_pointings_table(path, unit, encoding=encoding, skip_unpaired=skip_unpaired)


def is_gsi_file(path: Path) -> bool:
    """Whether most of the first lines begin with a GSI word, in any encoding."""
    with open_bytes(path) as file:
        start = file.read(_SNIFFED_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
    lines = [line for line in start.splitlines() if line.strip()]
    return 2 * sum(map(is_gsi_line, lines)) > len(lines)
