"""The Network page on real files, through the real adjustment."""

import json
import re
from pathlib import Path

from tests.tui.scenes import EMPTY, Still
from tests.tui.terminal import LARGE, in_event_loop, terminal

EXPECTED = Path(__file__).parent.parent / "network" / "data" / "chain6.expected.json"


@in_event_loop
async def test_a_blunder_is_switched_off_and_on_again(examples, tmp_path):
    spoilt = tmp_path / "spoilt.gkf"
    spoilt.write_text(
        (examples / "chain6.gkf").read_text("utf-8").replace("68-34-33.9", "68-35-33.9"), "utf-8"
    )
    blunder = "angle at P2 from P4 to P3"
    async with terminal(Still(EMPTY), network=spoilt) as screen:
        await screen.press("4")
        first = await screen.sees(
            "suspects; worst: angle at P2", f"› {blunder} .*▲ suspect", "failed", r"priori +([\d.]+)"
        )
        await screen.press("v")
        # The three angles of this triangle add up to 180°00′50.2″.
        await screen.sees(r"figure +(P[234] +){3} *[-+]50\.20″.*▲ over")
        await screen.press("v", "v", "v", "x")
        after = await screen.sees(
            f"› {blunder} .*■ off", "17 of 18, 1 off", "Redundancy +9", rf"([\d.]+), was {first[1]}"
        )
        assert float(after[1]) < 1.5 < 4 < float(first[1])
        await screen.press("x")
        await screen.sees("18 of 18", f"{first[1]}, was {after[1]}", f"› {blunder} .*▲ suspect")
        await screen.press("/", "p", "1", "space", "a", "enter")
        await screen.sees("filter: p1 a", "1 of 3 ─")


@in_event_loop
async def test_files_are_opened_by_name_and_a_bad_one_is_explained(examples, tmp_path):
    chain = (examples / "chain6.gkf").read_text("utf-8")
    (tmp_path / "bad.gkf").write_text(chain.replace("63-25-48.8", "[red]north"), "utf-8")
    (tmp_path / "good.gkf").write_text(chain.replace('"P4"', '"[b]&#x9b;2J"'), "utf-8")
    async with terminal(Still(EMPTY), LARGE) as screen:
        await screen.press("4", "o")
        await screen.paste(str(tmp_path / "bad.gkf"))
        await screen.press("enter")
        await screen.sees(r"line\s[\s│]*16", r"\[red\]north", "Press o")

        await screen.press("o", *["backspace"] * 7, "g")
        await screen.sees(r"good\.gkf")
        await screen.press("right", "enter")
        await screen.sees(
            "good.gkf ─", "Redundancy +10", "of 10 over tolerance", "◉A", "▲C", "●P3", r"●\[b\]\\x9b2J|2J●"
        )
        for name in ("P1", "P2", "P3"):
            point = json.loads(EXPECTED.read_text("utf-8"))["points"][name]
            await screen.sees(
                rf"{name} +{point['x']:.4f} +{point['y']:.4f} +{point['sx_mm']:.1f} +{point['sy_mm']:.1f}"
            )

        # North is up: B is north of A, and C east of it.
        await screen.press("z", "end")
        await screen.loses("Coordinates")
        rows = screen.text.splitlines()
        place = {
            found[1]: (row, found.start())
            for row, text in enumerate(rows)
            for found in re.finditer(r"[▲◉]([A-D])", text)
        }
        assert place["B"][0] < place["A"][0]
        assert place["C"][1] > place["A"][1] + 100
        assert "\x9b" not in screen.text


@in_event_loop
async def test_what_the_adjustment_leaves_out_is_named(examples, tmp_path):
    path = tmp_path / "stray.gkf"
    stray = '<angle from="A" bs="B" fs="Mast" val="10-00-00"/></obs>'
    path.write_text((examples / "chain6.gkf").read_text("utf-8").replace("</obs>", stray), "utf-8")
    async with terminal(Still(EMPTY), network=path) as screen:
        await screen.press("4")
        await screen.sees("18 of 19", r"warnings? in Notes", "› angle at A from B to Mast .*✗")
        await screen.press("v", "v", "v")
        await screen.sees("▲ angle at A from B to Mast: ")
