"""Every form of a table gives the values that Python's own parsing gives for the clean one."""

import csv
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.tables.forms import FORMS, rewrite
from trunnion.formats.number_stream import read_header, stream_numbers
from trunnion.formats.table import read_table

BOOK = """set,face,target,hz,v,distance,time
1,I,12,90-01-15.0,-0-30-00.5,1234.56,1956-09-18T09:08:00
1,II,Old mill,270-01-17.25,,12.125,1956-09-18T09:09:30
10,I,30,0-00-00.0,10-20-30.0,,1956-09-19T00:00:00
10,II,A-1,359-59-59.9,30-00-01.0,-0.5,1956-09-19T10:00:00
"""


@pytest.mark.parametrize("form", FORMS)
def test_field_book(form, tmp_path):
    clean = tmp_path / "book.csv"
    clean.write_text(BOOK)
    required = dict.fromkeys(("set", "face", "target", "hz"), ())
    table = read_table(rewrite(clean, form, tmp_path), required, dict.fromkeys(("v", "distance", "time"), ()))
    assert table.text("set") == ["1", "1", "10", "10"]
    assert table.faces("face") == [1, 2, 1, 2]
    assert table.text("target") == ["12", "Old mill", "30", "A-1"]
    hz_arcsec, v_arcsec = (np.degrees(table.angles(name, None, True)) * 3600 for name in ("hz", "v"))
    np.testing.assert_allclose(hz_arcsec, [324075, 972077.25, 0, 1295999.9], atol=1e-6, rtol=0)
    np.testing.assert_allclose(v_arcsec, [-1800.5, np.nan, 37230, 108001], atol=1e-6, rtol=0)
    np.testing.assert_array_equal(table.numbers("distance", True), [1234.56, 12.125, np.nan, -0.5])
    written = [row["time"] for row in csv.DictReader(BOOK.splitlines())]
    assert list(table.times("time")) == [
        datetime.fromisoformat(t).replace(tzinfo=UTC).timestamp() for t in written
    ]


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("form", [form for form in FORMS if not form.startswith(("faces", "angles"))])
def test_recording(form, gaps, tmp_path):
    values = np.column_stack([np.arange(120) / 8, np.random.default_rng(1).normal(size=(120, 3)).round(5)])
    if gaps:
        values[[3, 110], [1, 2]] = np.nan
    clean = tmp_path / "recording.csv"
    rows = "".join(",".join(map(repr, row)).replace("nan", "") + "\n" for row in values.tolist())
    clean.write_text("time,g_1,g_2,g_3\n" + rows)
    path = rewrite(clean, form, tmp_path)
    blocks = list(stream_numbers(path, ["time", "g_2", "g_1"]))
    np.testing.assert_array_equal(np.vstack([block.values for block in blocks]), values[:, [0, 2, 1]])
    assert sorted(name.lower() for name in read_header(path)) == ["g_1", "g_2", "g_3", "time"]
