"""The two lines above every page: where you are, and what needs attention."""

from collections.abc import Sequence

from trunnion.readings.text import counted
from trunnion.tui import wording
from trunnion.tui.drawing.spans import Line, Span, Tone, fit, joined, spread, width_of
from trunnion.tui.view import View


def tabs(titles: Sequence[str], current: int, state: Line, width: int) -> Line:
    """As the terminal narrows the product's name goes, then the other pages' titles."""

    def tab(place: int, named: bool) -> Line:
        action, title = f"open({place})", f"{titles[place]} " if named or place == current else ""
        if place == current:
            return [Span(f"[{place + 1} {title[:-1]}]", Tone.TAB)]
        return [Span(f" {place + 1} ", Tone.KEY, action=action), Span(title, Tone.PLAIN, action=action)]

    full, brief = (
        [span for place in range(len(titles)) for span in tab(place, named)] for named in (True, False)
    )
    for line in ([Span(" TRUNNION  ", Tone.STRONG), *full], full):
        if width_of(line) + width_of(state) < width:
            return spread(line, state, width)
    return spread(brief, state, width)


def state(view: View, mode: str, roomy: bool) -> Line:
    scene = view.scene
    if mode == "replay":
        word = Span("REPLAY", Tone.KEY)
    elif not scene.recording:
        word = Span("■ STOPPED", Tone.WARN)
    else:
        word = Span({"demo": "● DEMO", "run": "● REC", "watch": "● WATCH"}[mode], Tone.GOOD)
    log = [Span(f"{scene.log.name}  ", Tone.MUTED)] if roomy else []
    return [*fit(log, min(width_of(log), 40)), word, Span(" ")]


def attention(view: View, problem: str, width: int) -> Line:
    status, parts = view.status, []
    if status.alarm_count:
        parts.append([Span(f" ▲ {counted(status.alarm_count, 'ALARM', 'ALARMS')} ", Tone.ALARM)])
    if (stale_s := view.status_stale_s) is not None:
        parts.append([Span(f" STALE: no news for {wording.age(stale_s)}", Tone.WARN)])
    if problem:
        parts.append([Span(" " + " ".join(problem.split()), Tone.BAD)])
    if view.scene.remark:
        parts.append([Span(f" {view.scene.remark}", Tone.WARN if view.scene.speed is None else Tone.ACCENT)])
    if status.alarms:
        newest = status.alarms[-1]
        parts.append([Span(f"{view.clock(newest.time)} {wording.happening(newest)}", Tone.BAD)])
    elif not parts:
        latest = [f"{view.clock(event.time)} {wording.happening(event)}" for event in view.scene.events[-1:]]
        calm = " · ".join([" No alarms", *latest]) if view.scene.history else " Waiting for data"
        parts.append([Span(calm, Tone.MUTED)])
    return spread(joined(parts, Span(" ")), [Span(f"{view.clock(view.scene.now_s)} ", Tone.STRONG)], width)
