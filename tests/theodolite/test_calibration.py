import math
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from tests.theodolite.synthetic import CIRCLE, EXACT, THREE, TRUTH, sets, shifted, write_table
from trunnion.analysis.theodolite.axes import fit_axes
from trunnion.analysis.theodolite.calibration import Calibration, Instrument
from trunnion.analysis.theodolite.circle import fit_circle
from trunnion.analysis.theodolite.comparison import compare_calibrations
from trunnion.formats.calibration_file import load_calibration, parse_calibration, save_calibration
from trunnion.readings.angles import ARCSEC_RAD, wrap_signed
from trunnion.readings.errors import InputError
from trunnion.readings.pointings import AngleReading
from trunnion.simulators.theodolite import Collimator, Truth

SAMPLE = Path(__file__).parent / "data" / "calibration_v1.toml"


def calibrate(truth, seed=1):
    pointings = sets(truth, seed=seed)
    return (
        Calibration(Instrument("T", "42"), date(2026, 3, 1))
        .with_circle(fit_circle(pointings))
        .with_axes(fit_axes(pointings))
    )


@pytest.fixture
def saved(tmp_path):
    save_calibration(calibrate(TRUTH), tmp_path / "saved.toml")
    return tmp_path / "saved.toml"


def test_corrected_single_readings_are_those_of_a_perfect_instrument():
    calibration = calibrate(EXACT)
    layout = ((*THREE, Collimator("D", 300, 135)), [0.0, 77.0, 201.0])
    for fresh, perfect in zip(sets(EXACT, *layout), sets(Truth(), *layout), strict=True):
        for corrected in map(calibration.correct, (fresh, AngleReading(fresh.hz_rad, fresh.v_rad))):
            assert abs(wrap_signed(corrected.hz_rad - perfect.hz_rad)) < 0.01 * ARCSEC_RAD
            assert abs(corrected.v_rad - perfect.v_rad) < 0.01 * ARCSEC_RAD


def test_a_reading_at_the_zenith_or_without_v_gets_the_circle_correction_alone():
    calibration = calibrate(EXACT)
    for v_rad in (None, 3 * ARCSEC_RAD):
        corrected = calibration.correct(AngleReading(1.0, v_rad))
        assert (1.0 - corrected.hz_rad) / ARCSEC_RAD == pytest.approx(EXACT.circle_error(1.0), abs=0.01)


def test_a_file_keeps_the_numbers_and_any_text(tmp_path):
    conditions = {'a "b"\n[c]': "東京 \\ \x7f\x1b 😀", "compensator": "on"}
    calibration = replace(calibrate(TRUTH), conditions=conditions, unobservable_orders=(8,))
    save_calibration(calibration, tmp_path / "c.toml")
    loaded = load_calibration(tmp_path / "c.toml")
    assert (loaded.instrument, loaded.date, loaded.conditions) == (
        calibration.instrument,
        calibration.date,
        conditions,
    )
    assert (loaded.circle.dofs, loaded.unobservable_orders) == (calibration.circle.dofs, (8,))
    np.testing.assert_allclose(loaded.circle.coefficients, calibration.circle.coefficients, atol=1e-6)
    np.testing.assert_allclose(loaded.circle.covariance, calibration.circle.covariance, rtol=1e-7)
    assert loaded.trunnion.sigma == pytest.approx(calibration.trunnion.sigma, abs=1e-6)
    assert loaded.changed_switches({"compensator": "off"}) == [
        "The calibration was made with compensator on, and it is now off."
    ]


def test_the_stored_version_1_sample_is_read():
    calibration = load_calibration(SAMPLE)
    assert (str(calibration.instrument), calibration.date) == ("Simulated no. 1001", date(2026, 3, 2))
    assert calibration.conditions == {"temperature_c": "20.5"}
    assert calibration.circle.wave(2).cos.sigma == pytest.approx(0.05)
    corrected = calibration.correct(AngleReading(math.pi / 2, math.pi / 2 + 2.5 * ARCSEC_RAD))
    assert (math.pi / 2 - corrected.hz_rad) / ARCSEC_RAD == pytest.approx(4.0 - 0.8 + 0.9)
    assert corrected.v_rad == pytest.approx(math.pi / 2, abs=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2\nmore = 1", "line 3: .*version 2"),
        ("trunnion-calibration", "other", "not a calibration file"),
        ("collimation = ", "colimation = ", "(?s)colimation.*collimation"),
        ("order = 2", "order = 1", "listed twice"),
        ("cos = 1.5", "cos = nan #", "TOML"),
        ("value = 4.000000", "value = nan", "line 14"),
        ("[1.6", "[-1.6", "positive semi-definite"),
        ("    { order = 2", "#", "must have 2 rows"),
        ('serial = "1001"', 'serial = ""', "serial"),
    ],
)
def test_a_bad_file_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse_calibration(SAMPLE.read_text("utf-8").replace(old, new), "c.toml")


def test_a_saved_calibration_takes_the_circle_out_of_later_sets(cli, tmp_path):
    first, later = (write_table(tmp_path / f"{seed}.csv", sets(seed=seed)) for seed in (1, 2))
    saved = tmp_path / "saved.toml"
    assert "--serial" in cli("calibrate", "circle", first, "--save", saved).err
    assert not saved.exists()
    cli(
        "calibrate",
        "circle",
        first,
        "--save",
        saved,
        "--serial",
        "042",
        "--date",
        "2026-01-05",
        "--condition",
        "room=B 12",
    )
    assert (load_calibration(saved).date, load_calibration(saved).conditions) == (
        date(2026, 1, 5),
        {"room": "B 12"},
    )
    raw, corrected = (
        cli("sets", later, "--json", *more).json["stations"][0]
        for more in ([], ["--calibration", saved, "--serial", 42])
    )
    assert raw["s_hz"] > 1 > 0.3 > corrected["s_hz"]
    assert [corrected["mean_half_difference"], corrected["mean_index"]] == pytest.approx([0, 0], abs=0.15)


def test_another_instruments_file_is_refused_and_an_unknown_instrument_is_warned_of(cli, tmp_path, saved):
    table = write_table(tmp_path / "sets.csv", sets(settings=[0, 90]))
    outcome = cli("sets", table, "--calibration", saved, "--serial", 43)
    assert outcome.status == 2
    assert "saved.toml: this calibration is of T no. 42, and the readings are from no. 43" in outcome.err
    assert "--serial" in cli("sets", table, "--calibration", saved, "--json").json["warnings"][0]


def test_a_changed_orientation_is_noticed_and_can_be_allowed_for(cli, tmp_path, saved):
    table = write_table(tmp_path / "sets.csv", shifted(sets(seed=2), hz=lambda each: 80 * 3600.0))
    assert "scatter more" in cli("sets", table, "--calibration", saved, "--json").json["warnings"][1]
    assert (
        cli("sets", table, "--calibration", saved, "--hz-offset", 80, "--json").json["pooled"]["s_hz"] < 0.3
    )


def test_saving_never_replaces_an_input_nor_stores_a_remainder(cli, tmp_path, saved):
    table = write_table(tmp_path / "sets.csv", sets())
    before = table.read_bytes()
    assert cli("calibrate", "axes", table, "--serial", 1, "--save", table).status == 2
    assert (
        cli(
            "calibrate",
            "axes",
            table,
            "--calibration",
            saved,
            "--serial",
            42,
            "--save",
            tmp_path / "new.toml",
        ).status
        == 2
    )
    assert table.read_bytes() == before


def test_a_comparison_names_what_changed_even_in_phase_alone(cli, tmp_path, saved):
    cos, sin = CIRCLE[2]
    save_calibration(
        calibrate(replace(TRUTH, index=5.0, circle={**CIRCLE, 2: (sin, cos)}), 2), tmp_path / "later.toml"
    )
    result = cli("calibrate", "compare", saved, tmp_path / "later.toml", "--json").json
    assert result["changed"] == ["index", "order 2"]
    assert result["changes"][2]["change"] == pytest.approx(2, abs=0.15)
    assert compare_calibrations(calibrate(TRUTH), calibrate(TRUTH, 2)).changed == ()
    assert "different instruments" in cli("calibrate", "compare", saved, SAMPLE).err
