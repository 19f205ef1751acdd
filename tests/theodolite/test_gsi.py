import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.theodolite.synthetic import gsi_line
from trunnion.analysis.theodolite.sets import reduce_sets
from trunnion.drivers.gsi_words import decode_words
from trunnion.formats.gsi_file import parse_gsi
from trunnion.formats.pointings_file import read_pointings
from trunnion.readings.errors import InputError

DIRECTIONS_GON = {"A": 0.0, "B": 50.0, "C": 130.0}


def field_book(*rounds):
    """A round is its targets in order, small letters in face II. The circle turns 60 gon between rounds."""
    sights = [(letter, 60.0 * number) for number, letters in enumerate(rounds) for letter in letters]
    return "\n".join(
        gsi_line(
            block,
            letter.upper(),
            (DIRECTIONS_GON[letter.upper()] + turn + 200 * letter.islower()) % 400,
            301 if letter.islower() else 99,
        )
        for block, (letter, turn) in enumerate(sights, 1)
    )


def parse(text):
    return parse_gsi(text, Path("book.gsi"))


@pytest.mark.parametrize(
    ("word", "degrees"),
    [
        ("21.102+17920860", 179.2086 * 0.9),
        ("21.323+24971751", 249.71751),
        ("*21.324+0000000008336237", 83 + 36 / 60 + 23.7 / 3600),
        ("21.324-00000305", -30.5 / 3600),
        ("21.325+44394205", 4439.4205 * 360 / 6400),
    ],
)
def test_angles_in_every_unit(word, degrees):
    assert math.degrees(decode_words(word)[21].angle_rad()) == pytest.approx(degrees, abs=1e-9)


def test_lengths_text_dashes_and_long_indices():
    words = decode_words(
        "110012+000A B/1 31..07+00241118 32..08-00000150 33..00+000----- 51....+0000+000 531.16+00010132"
    )
    assert words[11].text == "A B/1"
    assert [words[index].length_m() for index in (31, 32, 33)] == [
        pytest.approx(7.3493, abs=1e-4),
        pytest.approx(-0.0015),
        None,
    ]
    assert list(words) == [11, 31, 32, 33, 51, 531]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("21.322+0349", "not a whole GSI word"),
        ("21.322+0349x940 22.322+09364360", "should hold a number"),
        ("21.324+09074000 22.322+09364360", "59 minutes"),
        ("21.320+03496940 22.322+09364360", "unit digit"),
        ("21.322+53496940 22.322+09364360", "full circle"),
        ("21.322+03496940 110003+0000000B", "run together"),
    ],
)
def test_a_damaged_line_is_refused_with_its_number(damage, cause):
    with pytest.raises(InputError, match=f"book.gsi, line 2: .*{cause}"):
        parse(f"{gsi_line(1, 'A', 0, 99)}\n110002+0000000A {damage}")


@given(st.data())
def test_no_damage_escapes_as_another_error(data):
    text = field_book("ABba", "ABba")
    place = data.draw(st.integers(0, len(text)))
    text = (
        text[:place]
        + data.draw(st.text("0489.+-* \n²", max_size=3))
        + text[place + data.draw(st.integers(0, 3)) :]
    )
    try:
        pointings = parse(text).pointings
    except InputError as error:
        assert error.line
    else:
        reduction = reduce_sets(pointings)
        assert len(reduction.unpaired) + 2 * sum(len(each.residuals) for each in reduction.stations) == len(
            pointings
        )


@pytest.mark.parametrize(
    ("rounds", "unpaired", "dof"),
    [
        (("ABCcba", "cbaABC", "ABCcba"), 0, 4),
        (("AaBbCc", "AaBbCc", "AaBbCc"), 0, 4),
        (("ABCcba", "BCcb", "ABCcba"), 0, 3),
        (("ABCcb", "ABCcba", "BCcba"), 2, 2),
        (("ABCAacba", "ABCAacba"), 0, 2),
        (("AaBbCc", "AaCc", "AaBbCc"), 0, 3),
    ],
    ids=["regular", "target by target", "target missed", "faces missed", "closed rounds", "lone pair missed"],
)
def test_sets_are_found_from_the_order_of_observing(rounds, unpaired, dof):
    reduction = reduce_sets(parse(field_book(*rounds)).pointings)
    (station,) = reduction.stations
    assert (len(reduction.unpaired), station.hz.dof) == (unpaired, dof)
    assert station.hz.sigma < 1e-6


def test_stations_heights_and_the_instrument():
    lines = [
        "12....+00640054 13....+00TCR305",
        "410001+00000021 42....+000000S1 43....+00001538",
        field_book("ABba"),
        "110009+000000S2 84..10+00001000 88..10+00001400",
        field_book("ABba"),
        "410002+00000002 42....+000000S1 43....+0001.602",
        field_book("ABba"),
        "110020+0000000C 21.322+00000000 22.322+000-----",
    ]
    observations = parse("\n".join(lines) + "\n\x1a")
    stations = reduce_sets(observations.pointings).stations
    assert [each.name for each in stations] == ["S1", "S2", "S1"]
    assert [each.instrument_height_m for each in stations] == pytest.approx([1.538, 1.4, 1.602])
    assert str(observations.instrument) == "TCR305 no. 640054"
    assert "1 reading, the first in line 17" in observations.warnings[0]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("ascii", "\r")])
def test_gsi_is_told_by_its_content(tmp_path, encoding, newline):
    path = tmp_path / "download.txt"
    path.write_bytes(field_book("ABba").replace("\n", newline).encode(encoding))
    assert read_pointings(path).pointings == parse(field_book("ABba")).pointings


def test_one_real_pointing_in_four_units(shared):
    pointings = read_pointings(shared / "data/theodolite/geocompy_tps_data.gsi").pointings[:4]
    assert [math.degrees(each.hz_rad) for each in pointings] == pytest.approx([249.7175] * 4, abs=0.001)
    assert [each.slope_m for each in pointings] == pytest.approx([7.3493] * 4, abs=0.0001)


def test_a_real_file_with_bare_carriage_returns(shared):
    pointings = read_pointings(shared / "data/theodolite/tops_rilievo.gsi").pointings
    assert (len(pointings), pointings[2].target, pointings[0].slope_m) == (23, "102", None)
