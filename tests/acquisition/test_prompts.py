import csv
import json
import subprocess

from tests.acquisition.live import command, instrument_table
from trunnion.simulators.geocom import SimulatedGeoCom
from trunnion.simulators.port import SimulatedPort

COLLIMATORS = 'collimators = [{name = "A", direction_deg = 0}, {name = "B", direction_deg = 45}]\n'


def run_with_input(tmp_path, bench, lines):
    (tmp_path / "bench.toml").write_text(bench)
    with command(
        "run", "bench.toml", "--log", "a.tlog", "--json", cwd=tmp_path, stdin=subprocess.PIPE
    ) as run:
        out, err = run.communicate("\n".join(lines) + "\n", timeout=60)
    assert run.returncode == 0, err
    return json.loads(out), err


def test_typed_readings_are_checked_and_can_be_retaken_and_undone(cli, tmp_path):
    lines = [
        "0-00-10",
        "45-74-00",
        "45-74-00",
        "120-00-12",
        "r",
        "45-00-99.0",
        "45-00-20",
        "u",
        "45-00-12",
        "note =1+1",
        "225-00-11",
        "180-00-09",
    ]
    result, prompts = run_with_input(
        tmp_path, f'[calibration]\nmode = "typed"\nsettings = [0]\n{COLLIMATORS}', lines
    )
    assert (result["calibration"]["complete"], result["calibration"]["accepted"]) == (True, 4)
    assert prompts.count("Cannot enter") == 3 and "74" in prompts and "[3/4]" in prompts
    kinds = [event["kind"] for event in result["events"]]
    assert {"pointing_doubtful", "pointing_retaken", "pointing_undone", "note"} <= set(kinds)
    cli("export", tmp_path / "a.tlog")
    with (tmp_path / "a-pointings.csv").open(encoding="utf-8") as file:
        assert [row["hz"][:9] for row in csv.DictReader(file)] == [
            "0-00-10.0",
            "45-00-12.",
            "225-00-11",
            "180-00-09",
        ]
    assert ",'=1+1," in (tmp_path / "a-events.csv").read_text(encoding="utf-8")


def test_enter_measures_over_the_line_and_the_end_of_a_script_stops_the_run(tmp_path):
    with SimulatedPort(SimulatedGeoCom()) as port:
        plan = f'[calibration]\ninstrument = "t"\nmode = "motorised"\nsettings = [0, 90]\n{COLLIMATORS}'
        result, prompts = run_with_input(tmp_path, instrument_table("t", "geocom", port.url) + plan, [""] * 3)
    assert (result["calibration"]["accepted"], result["calibration"]["complete"]) == (3, False)
    assert "Enter measures" in prompts
