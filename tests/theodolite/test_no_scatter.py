import pytest


@pytest.mark.parametrize("errors", ["circle", "axes"])
def test_a_motors_own_positions_are_not_fit_to_sign(cli, tmp_path, errors):
    rows = [
        f"{setting},{face},{name},{(setting + direction + turn) % 360}-00-00,{zenith}-00-00"
        for setting in range(0, 360, 25)
        for name, direction in (("A", 0), ("B", 45))
        for face, turn, zenith in (("I", 0, 90), ("II", 180, 270))
    ]
    (tmp_path / "motor.csv").write_text("\n".join(["set,face,target,hz,v", *rows]))
    assert cli("calibrate", errors, tmp_path / "motor.csv").out.startswith("Not fit to sign")


def test_real_readings_are(cli, examples):
    assert "fit to sign" not in cli("calibrate", "circle", examples / "wild_t3_pointings.csv").out
