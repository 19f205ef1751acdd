import allantools
import numpy as np
import pytest
from scipy.signal import lfilter

from tests.head_tools.synthetic import flicker, write_csv
from tests.tables.forms import FORMS, rewrite
from trunnion.analysis.vector.allan import allan_deviation, channel_noise

INTERVAL_S = 0.01
WALK = 1e-3


def white(count, random):
    return random.normal(scale=WALK / np.sqrt(INTERVAL_S), size=count)


def test_agrees_with_allantools_on_a_real_gyro(cli, shared):
    path = shared / "data/imu/calibration/imu_tk_xsens_gyro.txt.gz"
    rows = np.loadtxt(path, max_rows=5100)
    rest = rows[rows[:, 0] <= 50, 1:]
    channels = cli("noise", path, "--span", "0:50", "--json").json["channels"]
    for channel, values in zip(channels, rest.T, strict=True):
        taus, deviations, _, _ = allantools.oadev(values, channel["rate_hz"], "freq", "octave")
        count = len(channel["tau"])
        assert count == 11
        np.testing.assert_allclose(channel["tau"], taus[:count], rtol=1e-12)
        np.testing.assert_allclose(channel["allan_deviation"], deviations[:count], rtol=1e-9)
        assert channel["standard_deviation"] == pytest.approx(27, abs=0.6)
        assert channel["bias_instability"]["value"] is None


def test_the_thousand_point_set_of_nist_sp_1065():
    seeds = [1234567890]
    for _ in range(999):
        seeds.append(16807 * seeds[-1] % 2147483647)
    assert allan_deviation(np.array(seeds) / 2147483647, 1.0).deviation[0] == pytest.approx(
        0.2922319, abs=1e-7
    )


def test_intervals_cover_the_truth_and_white_noise_has_no_floor():
    random = np.random.default_rng(1)
    results = [channel_noise(white(4000, random), INTERVAL_S) for _ in range(40)]
    truth = WALK / np.sqrt(results[0].curve.tau_s)
    covered = [(low < truth) & (truth < high) for low, high in (each.curve.interval() for each in results)]
    assert np.mean(covered) > 0.93
    assert (
        np.mean([abs(each.random_walk.value - WALK) < 2 * each.random_walk.sigma for each in results]) > 0.93
    )
    assert all(each.bias_instability.value is None and each.bias_instability.at_most for each in results)


@pytest.mark.parametrize("filtered", [False, True])
def test_random_walk_and_bias_instability(filtered):
    random = np.random.default_rng(2)
    samples = white(300_000, random) + flicker(300_000, INTERVAL_S, 8e-4, random) + 5.0
    found = channel_noise(lfilter([0.3], [1, -0.7], samples)[99:] if filtered else samples, INTERVAL_S)
    assert found.random_walk.value == pytest.approx(WALK, rel=0.05)
    assert found.bias_instability.value == pytest.approx(8e-4, abs=3 * found.bias_instability.sigma)
    assert found.bias_instability.sigma < 1.6e-4


def test_a_pure_rate_walk_has_neither_white_noise_nor_a_floor():
    found = channel_noise(np.cumsum(np.random.default_rng(3).normal(size=20_000)) * 2e-3 * 0.1, INTERVAL_S)
    assert (found.random_walk.value, found.bias_instability.value) == (None, None)
    assert found.rate_random_walk.value == pytest.approx(2e-3, rel=0.1)


def test_a_column_of_text_is_left_out_and_named(cli, tmp_path):
    rows = "".join(f"{row / 10},idle,{row % 3}\n" for row in range(20))
    (tmp_path / "a.csv").write_text("TIME,MODE,GX (DEG/S)\n" + rows)
    found = cli("noise", tmp_path / "a.csv", "--json").json
    assert [(channel["name"], channel["unit"]) for channel in found["channels"]] == [("GX", "deg/s")]
    assert "hold text: MODE" in found["notes"][0]


def test_gaps_stay_gaps(cli, tmp_path):
    """The sensor comes back with another bias; closing the gap would show that as drift."""
    time_s = np.r_[0:2000, 3000:5000] * INTERVAL_S
    values = white(4000, np.random.default_rng(4)) + 0.02 * (time_s > 25)
    (found,) = cli("noise", write_csv(tmp_path / "a.csv", ["time", "g"], time_s, values), "--json").json[
        "channels"
    ]
    assert (found["missing"], found["rate_hz"]) == (1000, pytest.approx(100))
    np.testing.assert_allclose(found["allan_deviation"][:8], WALK / np.sqrt(found["tau"][:8]), rtol=0.25)


@pytest.mark.parametrize("stamps", ["rounded", "jittery", "bursts"])
def test_untidy_stamps_are_no_gaps(cli, tmp_path, stamps):
    random, exact = np.random.default_rng(5), np.arange(3000) / 400
    time_s = {
        "rounded": exact.round(3),
        "jittery": exact + random.uniform(0, 0.002, 3000),
        "bursts": np.ceil(exact / 0.016) * 0.016,
    }[stamps]
    path = write_csv(tmp_path / "a.csv", ["time", "g"], time_s, white(3000, random))
    (found,) = cli("noise", path, "--json").json["channels"]
    assert (found["missing"], found["rate_hz"]) == (0, pytest.approx(400, rel=0.005))


def test_what_is_not_noise_is_said_to_be_so(cli, tmp_path):
    values = white(3000, np.random.default_rng(6))
    moved = values + np.sin(np.arange(3000) / 9) * (np.arange(3000) > 2500)
    names = ["time_ms", "count", "still (deg/s)", "moved", "frozen"]
    path = write_csv(
        tmp_path / "a.csv", names, np.arange(3000) * 10, np.arange(3000), values, moved, np.ones(3000)
    )
    still, moved, frozen = cli("noise", path, "--json").json["channels"]
    assert (still["unit"], still["random_walk"]["value"]) == ("deg/s", pytest.approx(WALK, rel=0.06))
    assert "not at rest" in moved["random_walk"]["reason"]
    assert "constant" in frozen["random_walk"]["reason"]
    text = cli("noise", path, "--html", tmp_path / "a.html").out
    assert f"{still['random_walk']['value'] * 60:.4f}" in text
    assert "°/√h" in text and "count up: count" in text
    assert cli("noise", path, "--columns", "moved", "--span", "0:24", "--json").json["channels"][0]["at_rest"]


@pytest.mark.parametrize("form", [form for form in FORMS if not form.startswith(("faces", "angles"))])
def test_every_form_of_the_table(cli, tmp_path, form):
    clean = write_csv(
        tmp_path / "a.csv", ["time", "gx"], np.arange(40) / 50, white(40, np.random.default_rng(7))
    )
    expected, found = (
        cli("noise", path, "--json").json["channels"][0] for path in (clean, rewrite(clean, form, tmp_path))
    )
    assert (found["tau"], found["allan_deviation"]) == (expected["tau"], expected["allan_deviation"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4\n", "--rate"),
        ("timestamp,b\n1000,2\n2000,1\n", "--time-unit"),
        ("time,b\n1,2\n3,1\n2,4\n", "line 4: time runs backwards"),
        ("time,b\n1,2\n,1\n", "line 3: the time is missing"),
        ("time,b\n1,2\n2,1\n", "fewer than 16"),
        ("time,a,b\n1,(2),3\n2,1,3\n", "line 2: a: '(2)' is not a number"),
        ("time,b\n", "no rows"),
    ],
)
def test_refusals(cli, tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    outcome = cli("noise", tmp_path / "a.csv")
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
