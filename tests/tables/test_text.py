"""Encodings, angles, numbers and times."""

import gzip
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trunnion.formats.angle_text import parse_angle, parse_face
from trunnion.formats.number_text import NumberStyle
from trunnion.formats.text_file import read_text
from trunnion.formats.time_text import parse_time
from trunnion.readings.angles import AngleUnit, format_dms
from trunnion.readings.errors import InputError

WESTERN = [
    "90°01'15.0\"",
    "90°01’15.0”",
    "90º01´15",
    "Süd",
    "Église",
    "Château",
    "O’Brien",
    "Bär",
    "São João",
    "Mühlstraße",
]
WESTERN += [
    "m/s²",
    "°C",
    "µs",
    "± 2",
    "Ø12",
    "“Nord”",
    "A – B",
    "Œuvre",
    "Ås",
    "Tønsberg",
    "ÖVER",
    "Peña",
    "£5 €6",
]
JAPANESE = [
    "東",
    "西",
    "南",
    "北",
    "塔",
    "点A",
    "A点",
    "基準点1",
    "三角点",
    "東京",
    "１２３",
    "９０°０１′１５″",
    "ｷｼﾞｭﾝ",
]
JAPANESE += [
    "あ",
    "タワー",
    "正",
    "反",
    "山",
    "橋",
    "煙突",
    "鉄塔",
    "Ⅰ",
    "①",
    "No.1杭",
    "髙橋",
    "上",
    "左",
    "右",
    "中",
    "表",
]


@pytest.mark.parametrize(
    ("name", "encoding"), [*((n, "cp1252") for n in WESTERN), *((n, "cp932") for n in JAPANESE)]
)
def test_one_word_tells_the_code_page(tmp_path, name, encoding):
    text = f"set,target,hz\n1,{name},12\n"
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("Αθήνα", "cp1253"), ("МОСКВА", "cp1251")]
)
def test_a_code_page_that_cannot_be_told_needs_the_flag(tmp_path, name, encoding):
    (tmp_path / "a").write_bytes(f"target\n{name},1\n".encode(encoding))
    with pytest.raises(InputError, match=r"(?s)line 2.*--encoding"):
        read_text(tmp_path / "a")
    assert name in read_text(tmp_path / "a", encoding)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (bytes(range(256)), {}, "not a text file"),
        (gzip.compress(b"a" * 1000)[:-9], {}, "damaged"),
        (gzip.compress(b"a" * 1001), {"max_bytes": 1000}, "limit"),
        (b"a", {"encoding": "rot13"}, "unknown encoding"),
        (b"a\n\xe9\n", {"encoding": "utf-8"}, "line 2"),
        ("Süd\n".encode() + "Süd\n".encode("cp1252"), {}, "cannot be told"),
    ],
    ids=range(6),
)
def test_unreadable_files(tmp_path, data, options, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", **options)


@pytest.mark.parametrize(
    ("text", "unit", "arcsec"),
    [
        *(
            (text, None, 324075)
            for text in ("90-01-15", "90 1 15", "90° 01' 15''", "90度01分15秒", "90d01m15s", "90°01.25'")
        ),
        *(
            (text, None, -1800.5)
            for text in ("-0-30-00.5", "−0°30′00,5″", "- 0 30 0.5", "-0:30:00.5", "-0°30'00\".5")
        ),
        ("90.0115", "dms", 324075),
        ("90.01", "dms", 324060),
        ("-0.003", "dms", -30),
        ("100,5", "gon", 325620),
        ("100g", None, 324000),
        ("90.5°", "gon", 325800),
        ("1600", "mil", 324000),
        ("90-01-15", "gon", 324075),
    ],
)
def test_angles(text, unit, arcsec):
    assert math.degrees(parse_angle(text, unit and AngleUnit(unit))) * 3600 == pytest.approx(arcsec, abs=1e-6)


@given(st.floats(-6.28, 6.28))
def test_what_we_print_we_read(angle_rad):
    assert parse_angle(format_dms(angle_rad, 3), None) == pytest.approx(angle_rad, abs=3e-9)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("90.0115", None, "--unit"),
        ("90-74-15", None, "74 minutes"),
        ("90-01-60", None, "60 seconds"),
        ("90.7415", "dms", "74 minutes"),
        ("2001-02-03", None, "is a date"),
        ("", None, "missing"),
        *(
            (text, "deg", "not an angle")
            for text in ("90-01", "nan", "1e999", "90°1.5'15\"", "--1", "9" * 5000)
        ),
    ],
    ids=range(12),
)
def test_bad_angles(text, unit, message):
    with pytest.raises(InputError, match=message):
        parse_angle(text, unit and AngleUnit(unit))


def test_faces():
    assert [parse_face(text) for text in ("Ⅰ", "Ⅱ", "face 1", "F.R.", "２", "1.0")] == [1, 2, 1, 2, 2, 1]
    with pytest.raises(InputError, match="not a face"):
        parse_face("III")


@pytest.mark.parametrize(
    ("cell", "others", "value"),
    [
        ("1,234", ["0,5"], 1.234),
        ("1,234", ["1,234.5"], 1234),
        ("1,234", ["90-01-15,0"], 1.234),
        ("1.234", [], 1.234),
        ("1.234", ["12.345,6"], 1234),
        ("1 234,5", [], 1234.5),
        ("1'234.5", [], 1234.5),
        ("0,234", [], 0.234),
        ("1,234", [], None),
        ("1,234", ["0.5"], None),
        ("1.234", ["0,5"], None),
    ],
)
def test_the_file_settles_a_number_or_it_is_refused(cell, others, value):
    style = NumberStyle.shown_by([cell, *others])
    if value is None:
        with pytest.raises(InputError, match=r"may mean 1\.234 or 1234"):
            style.parse(cell)
    else:
        assert style.parse(cell) == value


def test_times():
    same = [
        "2024-04-03T13:00",
        "2024/4/3 1:00 PM",
        "03.04.2024 13:00:00",
        "2024-04-03 22:00+09:00",
        "2024年4月3日 13:00",
    ]
    assert {parse_time(text) for text in same} == {1712149200}
    assert parse_time("3 Apr 2024 13:00") == parse_time("03-APRIL-2024 1:00 PM") == 1712149200
    assert parse_time("12:00:01,5 am") == 1.5
    with pytest.raises(InputError, match="day or the month"):
        parse_time("03/04/2024 13:00")
