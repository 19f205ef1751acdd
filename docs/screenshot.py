"""Run the demo, and save the README's picture of it: python docs/screenshot.py"""

import asyncio
import html
import multiprocessing
import re
import tempfile
from dataclasses import replace
from pathlib import Path

from trunnion.acquisition.live_source import LiveSource
from trunnion.acquisition.service import Attendant
from trunnion.acquisition.source import Scene
from trunnion.cli.demo_job import record_demo
from trunnion.formats.output_file import write_text
from trunnion.tui.app import TrunnionApp

PICTURE = Path(__file__).with_suffix(".svg")
SIZE = (150, 46)
SHARE_CALIBRATED = 0.85
PATIENCE_S = 300
_TEXT = re.compile(
    r'<text (?P<style>class="[^"]*") x="(?P<x>[^"]*)" y="(?P<y>[^"]*)" textLength="(?P<length>[^"]*)"'
    r"[^>]*>(?P<letters>[^<]*)</text>"
)
BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))
FONTS = "'DejaVu Sans Mono', Menlo, 'Cascadia Mono', Consolas, monospace"


class Portless(LiveSource):
    """The simulators' ports are named by whichever computer takes the picture, so they are left out."""

    def scene(self) -> Scene:
        scene = super().scene()
        history = tuple(
            replace(status, instruments=tuple(replace(each, port="simulated") for each in status.instruments))
            for status in scene.history
        )
        return replace(scene, history=history)


async def photograph(log: Path) -> str:
    async with asyncio.timeout(PATIENCE_S):
        while not log.exists():
            await asyncio.sleep(0.2)
        app = TrunnionApp(Portless(log, "demo"))
        async with app.run_test(size=SIZE) as pilot:
            while not _worth_a_picture(app.dashboard.view.scene):
                await pilot.pause(0.2)
            return app.export_screenshot(title="trunnion demo", simplify=True)


def _worth_a_picture(scene: Scene) -> bool:
    status = scene.calibration
    return scene.now_s > 31 and status is not None and status.accepted >= SHARE_CALIBRATED * status.planned


def _on_the_grid(run: re.Match[str]) -> str:
    """Place each word by itself and draw Braille as dots, since viewers differ on blanks and fonts."""
    letters = html.unescape(run["letters"])
    left, baseline, cell = float(run["x"]), float(run["y"]), float(run["length"]) / len(letters)
    words = [
        f'<text {run["style"]} x="{left + word.start() * cell:.1f}" y="{baseline}"'
        f' textLength="{len(word[0]) * cell:.1f}">{html.escape(word[0])}</text>'
        for word in re.finditer(r"[^\s⠀-⣿]+", letters)
    ]
    dots = [
        f"M{left + (letter.start() + (across + 0.2) / 2) * cell:.0f} {baseline - 17 + 6.1 * down:.0f}h4v4h-4z"
        for letter in re.finditer("[⠁-⣿]", letters)
        for bit, (across, down) in enumerate(BRAILLE_DOTS)
        if ord(letter[0]) >> bit & 1
    ]
    return "".join(words) + (f'<path {run["style"]} d="{"".join(dots)}"/>' if dots else "")


def self_contained(svg: str) -> str:
    """Use the reader's own fonts, where the export would fetch one."""
    svg = re.sub(r"\s*(@font-face \{.*?\}|<!--.*?-->)", "", svg, flags=re.DOTALL)
    # At this size the fonts' letters are exactly one cell wide, for viewers that ignore textLength.
    svg = _TEXT.sub(_on_the_grid, svg).replace("font-size: 20px", "font-size: 20.26px")
    return re.sub(r" +\n", "\n", svg.replace("Fira Code, monospace", FONTS))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "demo.tlog"
        demo = multiprocessing.get_context("spawn").Process(
            target=record_demo, args=(1, log, True, Attendant())
        )
        demo.start()
        try:
            write_text(PICTURE, self_contained(asyncio.run(photograph(log))))
        finally:
            demo.terminate()
            demo.join()


if __name__ == "__main__":
    main()
