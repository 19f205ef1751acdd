import dataclasses
from pathlib import Path

import pytest

from trunnion.analysis.vector.head import Axis, Source
from trunnion.analysis.vector.thresholds import Thresholds
from trunnion.formats.head_file import head_text, load_head, parse_head
from trunnion.readings.errors import InputError

SAMPLE = Path(__file__).parent / "data" / "head_v1.toml"
TRIAD = '[head]\nunit = "rad/s"\n[[head.triads]]\nname = "g"\n'
AXIS = '[[head.axes]]\nname = "s"\ndirection = [1, 1, 1]\n'


def test_the_stored_version_1_file():
    head = load_head(SAMPLE)
    assert {name: len(axes) for name, axes in head.vectors.items()} == {"rate": 4, "force": 3}
    assert head.axes[0] == Axis(
        "skew", (2 / 3, 2 / 3, 1 / 3), "rad/s", "", "left", "Gyr_S", "deg/s", 0.004, 5, 0.01, -1.02
    )
    assert head.axes[2] == Axis(
        "left_gyr_y", (-1, 0, 0), "rad/s", "", "left", "gyr_y", "deg/s", 0.002, 8, 0.2
    )
    assert (head.axes[4].noise, head.axes[4].column, head.axes[4].column_factor) == (None, "x", 9.80665)
    assert head.source("left") == Source("left*.csv", "t", "us", 65536, delay_s=0.004)
    assert head.thresholds_of("force") == dataclasses.replace(head.thresholds_of("rate"), floor=0.05)
    assert (head.thresholds.limit, head.thresholds.spike_count) == (6, 4)


def test_a_written_head_reads_back_whatever_its_names():
    head = load_head(SAMPLE)
    head = dataclasses.replace(head, name='a "b" \\ \n\x1b[0m 軸')
    assert parse_head(head_text(head), SAMPLE) == head


def test_a_benchs_triad_takes_its_unit_from_the_channel():
    text = '[instruments.a]\nport = "x"\n[[head.triads]]\ninstrument = "a"\nchannel = "acc"\n'
    assert parse_head(text, SAMPLE).axes[1] == Axis("a_acc_y", (0, 1, 0), "m/s²", "", "a", "acc_y")


def test_a_bom_and_crlf(tmp_path):
    (tmp_path / "head.toml").write_bytes(SAMPLE.read_text("utf-8").replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_head(tmp_path / "head.toml") == load_head(SAMPLE)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (TRIAD + "nosie = 1", 5, "'noise'"),
        (TRIAD + "[head.thresholds]\nlimt = 4", 6, "'limit'"),
        (TRIAD + "[head.thresholds]\nwindow_s = 0", 6, "window_s"),
        (TRIAD + "noise = -1", 5, "noise"),
        (TRIAD + "noise = nan", 5, "noise"),
        (TRIAD + AXIS.replace("1, 1, 1", "0, 0, 0"), 6, "direction of axis 's' is zero"),
        (TRIAD + AXIS.replace("1, 1, 1", "1, 1"), 7, "direction"),
        (TRIAD + AXIS + AXIS, 9, "two axes are named 's'"),
        (TRIAD + AXIS + 'channel = "g_x"', 8, "both read 'g_x'"),
        (TRIAD + AXIS + 'unit = "deg/s"', None, "column_unit"),
        (TRIAD + AXIS + 'unit = "g"', 6, "'acceleration' has only 1"),
        (TRIAD + 'column_unit = "g"', 5, "cannot convert"),
        (TRIAD + "[head.vectors.rates]", 5, "'rate'"),
        (TRIAD + "[head.sources.imu]", 5, "no axis has the instrument 'imu'"),
        (TRIAD.replace("[head]", "[head]\nversion = 2") + "novel = 1", 2, "Upgrade"),
        ("[head]\n" + AXIS, None, "1 axis"),
        ("[heads]", None, "'head' is missing"),
    ],
)
def test_a_bad_head_is_refused_with_its_line(text, line, words):
    with pytest.raises(InputError) as refusal:
        parse_head(text, Path("head.toml"))
    assert words in str(refusal.value)
    assert line in (None, refusal.value.line)


def test_the_manual_lists_every_threshold(examples):
    manual = (examples.parent / "docs" / "head.md").read_text("utf-8")
    assert [key.name for key in dataclasses.fields(Thresholds) if f"`{key.name}`" not in manual] == []
