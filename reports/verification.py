"""What checking a log found."""

from trunnion.readings.text import counted
from trunnion.readings.verification import Verification
from trunnion.reports.document import Fields, Paragraph, Part, Report

_ENDINGS = {
    "stopped": "stopped cleanly",
    "recording": "still being written",
    "cut off": "no stop: the service was killed, the log was copied live, or a -wal or later part is missing",
}


def verification_report(found: Verification) -> Report:
    verdict = f"The log is sound: {counted(found.rows, 'record')} checked."
    parts: list[Part] = [Paragraph(str(damage), warning=True) for damage in found.damaged]
    if found.damaged:
        verdict = (
            f"The log is damaged in {counted(len(found.damaged), 'place')}. The {found.rows:,} sound records"
            " can be replayed and exported."
        )
    items = [
        ("Files", ", ".join(found.files)),
        ("Time", f"{found.span[0]:,.1f} to {found.span[1]:,.1f} s"),
        ("Ending", _ENDINGS[found.ending]),
    ]
    return Report("Log check", verdict, [*parts, Fields("", items)], sound=found.ok)
