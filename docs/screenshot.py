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
    r'<text (?P<style>class="[^"]*") x="(?P<x>[^"]*)" (?P<y>y="[^"]*") textLength="(?P<length>[^"]*)"'
    r"[^>]*>(?P<letters>[^<]*)</text>"
)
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


def _on_the_grid(text: re.Match[str]) -> str:
    """Place a chart's characters one by one: Braille often comes from a font of another width."""
    letters = html.unescape(text["letters"])
    if not re.search("[⠁-⣿]", letters):
        return text[0]
    cell = float(text["length"]) / len(letters)
    inked = {
        float(text["x"]) + place * cell: letter
        for place, letter in enumerate(letters)
        if not letter.isspace()
    }
    places = " ".join(f"{x:.1f}" for x in inked)
    return f'<text {text["style"]} x="{places}" {text["y"]}>{html.escape("".join(inked.values()))}</text>'


def self_contained(svg: str) -> str:
    """Use the reader's own fonts, where the export would fetch one."""
    svg = re.sub(r"\s*(@font-face \{.*?\}|<!--.*?-->)", "", svg, flags=re.DOTALL)
    svg = _TEXT.sub(_on_the_grid, svg)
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
