"""The result of `trunnion decode`."""

from dataclasses import asdict

from trunnion.readings.captures import CaptureSummary
from trunnion.readings.text import counted
from trunnion.reports.document import Fields, Paragraph, Part, Report, Table, number


def decoding_data(summary: CaptureSummary) -> dict[str, object]:
    keys = ("protocol", "frames", "samples", "lost", "rejected_bytes", "duration_s", "facts")
    return {key: getattr(summary, key) for key in keys} | {
        "channels": [asdict(channel) for channel in summary.channels],
        "notices": list(summary.notices),
        "problem": summary.problem or None,
    }


def decoding_report(summary: CaptureSummary, name: str) -> Report:
    verdict = (
        f"{counted(summary.samples, 'sample')} in {counted(summary.frames, f'{summary.protocol} frame')}; "
        f"{summary.lost:,} known lost, {counted(summary.rejected_bytes, 'byte')} rejected."
    )
    parts: list[Part] = [
        Paragraph(text if times == 1 else f"{text} ({times:,} times)", warning=True)
        for text, times in summary.notices.items()
    ]
    if summary.samples and not summary.problem:
        duration = "the stream has no clock" if summary.duration_s is None else f"{summary.duration_s:.3f} s"
        parts += [Fields("Recording", [("duration", duration), *summary.facts.items()]), _channels(summary)]
    return Report(f"Capture {name}", verdict, parts, sound=not (summary.problem or summary.lost))


def _channels(summary: CaptureSummary) -> Table:
    rows = [
        [
            channel.name,
            channel.unit,
            *(number(x, "#.5g") for x in (channel.mean, channel.sd, channel.least, channel.greatest)),
            f"{channel.values:,}",
            f"{channel.flagged:,}",
        ]
        for channel in summary.channels
    ]
    return Table(
        "Channels", ("Channel", "Unit", "Mean", "SD", "Least", "Greatest", "Values", "Flagged"), rows, "ll"
    )
