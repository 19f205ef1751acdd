import numpy as np
import pytest

from trunnion.drivers import checksums


@pytest.mark.parametrize(
    ("check", "catalogued"),
    [
        (checksums.crc16_arc, 0xBB3D),
        (checksums.crc16_xmodem, 0x31C3),
        (checksums.crc32_mpeg2, 0x0376E6E7),
        (checksums.sum8, 0xDD),
        (checksums.sum16, 0x01DD),
        (checksums.xor8, 0x31),
    ],
)
def test_check_values(check, catalogued):
    assert check(b"123456789") == catalogued


@pytest.mark.parametrize("crc", [checksums.crc16_xmodem, checksums.crc32_mpeg2])
@pytest.mark.parametrize(("length", "zeros"), [(1, 0), (55, 1), (300, 3)])
def test_rows_at_once_equal_rows_one_by_one(crc, length, zeros):
    rows = np.random.default_rng(1).integers(0, 256, (20, length), dtype=np.uint8)
    expected = [crc(row.tobytes() + bytes(zeros)) for row in rows]
    assert checksums.crc_of_rows(crc, rows, zeros).tolist() == expected
