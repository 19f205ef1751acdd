import pytest
from pydantic import BaseModel

from trunnion.formats.toml_file import load_toml, validated
from trunnion.readings.errors import InputError


class Sensor(BaseModel, extra="forbid"):
    name: str
    direction: tuple[float, float] | None = None


class Rig(BaseModel, extra="forbid"):
    title: str = ""
    sensors: list[Sensor] = []
    spares: dict[str, Sensor | int] = {}


def read_rig(text):
    return validated(load_toml(text, "rig.toml"), Rig, text, "rig.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[[sensors]]\nname = "a"\n[[sensors]]\nnmae = "b"',
            r"line 4: unknown key 'nmae'\nDid you mean 'name'",
        ),
        (
            'title = """\n[[sensors]]\n"""\n[[sensors]] # ]\nname = 1',
            "line 5: sensors.name: should be a valid string",
        ),
        (
            'sensors = [\n{name = "a", direction = [1, 2]},\n{name = "b", drection = 1}]',
            "line 3.*\n.*'direction'",
        ),
        ('[spares."a.b"]\nname = "a"\nDirection = [1, 2]', "line 3.*\n.*'direction'"),
        ("\n[[sensors]]", r"line 2: 'name' is missing from \[sensors\]"),
        ("zzz = 1", "The keys here are: title, sensors, spares"),
        ("\ntitle = “a”", "line 2: not valid TOML.*\nUse straight quotes"),
        ('title = "C:\\Users"', "single quotes"),
        ("title = " + "[" * 100_000, "nested deeper"),
        ("a." * 100_000 + "a = 1", "nested deeper"),
        ("title = " + "9" * 5000, "not valid TOML"),
        ("#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=range(12),
)
def test_errors_name_the_line_and_the_cure(text, message):
    with pytest.raises(InputError, match=message):
        read_rig(text)


def test_brackets_in_text_are_not_nesting():
    assert read_rig(f"\ufefftitle = '{'[' * 99}'\r\n").title == "[" * 99


def test_a_sub_table_is_placed_by_its_prefix():
    text = "[a]\nnam = 1\n[b]\nnam = 1"
    with pytest.raises(InputError, match="line 4"):
        validated({"nam": 1}, Sensor, text, "rig.toml", ("b",))
