import pytest

from trunnion.formats.table import read_table
from trunnion.readings.errors import InputError


def table_ending_in(tmp_path, usual, last):
    path = tmp_path / "cut.csv"
    path.write_text("name;hz;note\n" + f"A;{usual}\n" * 5 + f"B;{last}", encoding="utf-8")
    return read_table(path, {"name": (), "hz": ()})


@pytest.mark.parametrize("whole", ["90-01-15.0", "90°01′15.0″", "90 01 15", "272.9850", "-272,9850"])
def test_a_cut_anywhere_in_the_last_number_is_refused(tmp_path, whole):
    for length in range(2, len(whole.rstrip("″"))):
        with pytest.raises(InputError, match="seems cut off") as refusal:
            table_ending_in(tmp_path, whole, whole[:length])
        assert refusal.value.line == 7


@pytest.mark.parametrize(
    ("usual", "last"),
    [
        ("272.9850", "5.1230"),
        ("272.9850", "272.9\n"),
        ("272.9850", "272.98501"),
        ("272.9850", "272.9;by tape"),
        ("90°01′15.0″", "90°01′15.0"),
        ("1200", "12"),
        ("P10", "P1"),
    ],
)
def test_a_whole_file_needs_no_last_line_break(tmp_path, usual, last):
    assert table_ending_in(tmp_path, usual, last).text("hz")[-1] == last.strip().partition(";")[0]
