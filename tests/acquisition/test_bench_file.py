import pytest

from trunnion.acquisition.setup import Setup

IMU = '[instruments.imu1]\nprotocol = "xsens"\nport = "COM3"\n'
PLAN = '[calibration]\ncollimators = [{name = "A", direction_deg = 0}, {name = "B", direction_deg = 45}]\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (IMU.replace("xsens", "xsense"), ["line 2", "Did you mean 'xsens'?"]),
        (IMU.replace("protocol", "protocl"), ["line 2", "Did you mean 'protocol'?"]),
        (IMU.replace("instruments", "instrument"), ["line 1", "Did you mean 'instruments'?"]),
        (IMU + "listen_onyl = true", ["line 4", "Did you mean 'listen_only'?"]),
        (IMU + 'framing = "8X1"', ["line 4", "framing"]),
        (IMU.replace("COM3", "socket://127.0.0.1"), ["line 3", "socket://HOST:PORT"]),
        (IMU.replace("COM3", "rfc2217://127.0.0.1:99999"), ["line 3", "65535"]),
        (IMU + "baud = -1", ["line 4", "baud"]),
        (IMU.replace('port = "COM3"\n', ""), ["line 1", "'port' is missing"]),
        (IMU.replace('"COM3"', "COM3"), ["line 3", "quotes"]),
        (IMU + IMU.replace("imu1", "imu2"), ["line 6", "share a port"]),
        ("version = 2\nnovelty = 1\n" + IMU, ["line 1", "Upgrade"]),
        ("", ["no instruments", "trunnion init"]),
        (IMU + PLAN + 'instrument = "imu1"', ["line 6", "no theodolite 'imu1'"]),
        (
            IMU.replace("xsens", "sokkia") + PLAN + 'instrument = "imu1"\nmode = "motorised"',
            ["line 7", "manual"],
        ),
        (IMU + '[[head.triads]]\ninstrument = "imu2"\nchannel = "gyr"', ["no IMU 'imu2'", "'imu1'"]),
    ],
)
def test_a_wrong_bench_gets_its_place_cause_and_cure(cli, tmp_path, text, expected):
    (tmp_path / "bench.toml").write_text(text)
    refused = cli("run", tmp_path / "bench.toml", "--headless", "--log", tmp_path / "a.tlog")
    assert refused.status == 2
    assert len(refused.err.splitlines()) <= 2
    for words in ["bench.toml", *expected]:
        assert words in refused.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_bench_saved_on_windows_loads(tmp_path, examples, encoding):
    text = (examples / "bench.toml").read_text(encoding="utf-8")
    (tmp_path / "bench.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert Setup.load(tmp_path / "bench.toml").bench == Setup.load(examples / "bench.toml").bench


def test_init_writes_the_example_bench_and_never_overwrites(cli, tmp_path, examples):
    assert cli("init", tmp_path).status == 0
    assert (tmp_path / "bench.toml").read_bytes() == (examples / "bench.toml").read_bytes()
    assert cli("init", tmp_path / "bench.toml").status == 2
