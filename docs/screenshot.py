"""Run the demo, and save the README's picture of it: python docs/screenshot.py"""

import asyncio
import re
import signal
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

from trunnion.acquisition.live_source import LiveSource
from trunnion.acquisition.service import Attendant
from trunnion.acquisition.source import Scene
from trunnion.cli.demo_job import record_demo
from trunnion.formats.output_file import write_text
from trunnion.tui.app import TrunnionApp

PICTURE = Path(__file__).with_suffix(".svg")
SIZE = (136, 44)
SHARE_CALIBRATED = 0.85
PATIENCE_S = 300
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


class Photographer(Attendant):
    def __init__(self) -> None:
        self.svg = ""

    def started(self, log: Path) -> None:
        threading.Thread(target=asyncio.run, args=(self._watch(log),)).start()

    async def _watch(self, log: Path) -> None:
        app = TrunnionApp(Portless(log, "demo"))
        try:
            async with asyncio.timeout(PATIENCE_S), app.run_test(size=SIZE) as pilot:
                while not _worth_a_picture(app.dashboard.view.scene):
                    await pilot.pause(0.2)
                self.svg = app.export_screenshot(title="trunnion demo", simplify=True)
        finally:
            signal.raise_signal(signal.SIGINT)


def _worth_a_picture(scene: Scene) -> bool:
    status = scene.calibration
    return scene.now_s > 31 and status is not None and status.accepted >= SHARE_CALIBRATED * status.planned


def self_contained(svg: str) -> str:
    """Use the reader's own fonts, where the export would fetch one."""
    svg = re.sub(r"\s*(@font-face \{.*?\}|<!--.*?-->)", "", svg, flags=re.DOTALL)
    return re.sub(r" +\n", "\n", svg.replace("Fira Code, monospace", FONTS))


def main() -> None:
    photographer = Photographer()
    with tempfile.TemporaryDirectory() as folder:
        record_demo(1, Path(folder) / "demo.tlog", True, photographer)
    if not photographer.svg:
        raise SystemExit("The demo ended before the picture was taken.")
    write_text(PICTURE, self_contained(photographer.svg))


if __name__ == "__main__":
    main()
