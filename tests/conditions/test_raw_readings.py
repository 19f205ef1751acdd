"""From GSI files, pointings tables and logs to an adjusted network."""

import cmath
import math
import shutil
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from tests.conditions.synthetic import Field, near_pairs, scattered
from trunnion.analysis.network.accuracy import Accuracy
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.model import Kind
from trunnion.analysis.network.reweighting import reweighted
from trunnion.formats.network_file import FieldOptions, read_network
from trunnion.readings.angles import ARCSEC_RAD
from trunnion.simulators.theodolite import PRACTICE_COLLIMATORS

CALIBRATION = Path(__file__).parent.parent / "theodolite" / "data" / "calibration_v1.toml"
PLACES = {"A": (0, 0, 100), "B": (900, 100, 160), "C": (300, 1000, 70), "D": (1200, 1100, 120)}
RADIUS_M, REFRACTION = 6_371_000, 0.13


def sight(station, target):
    """Azimuth, zenith angle and slope distance over a round earth, by the triangle at its centre.

    The plan distance of the two places is taken to hold at the mean height of the sight.
    """
    north, east, _ = np.subtract(PLACES[target], PLACES[station])
    near, far = RADIUS_M + PLACES[station][2] + 1.6, RADIUS_M + PLACES[target][2] + 1.3
    arc = math.hypot(north, east) / ((near + far) / 2)
    along, up = far * math.sin(arc), far * math.cos(arc) - near
    return math.atan2(east, north), math.atan2(along, up) - REFRACTION * arc / 2, math.hypot(along, up)


def pointings_table(folder, circle_arcsec=lambda hz: 0.0, skip=()):
    rows = ["station,set,face,target,hz (rad),v (rad),slope,instrument_height,target_height"]
    for zero, station in enumerate(PLACES):
        for target in PLACES:
            if station != target and {station, target} != set(skip):
                azimuth, zenith, slope = sight(station, target)
                for face, hz, v in (
                    (1, azimuth - zero, zenith),
                    (2, azimuth - zero + math.pi, math.tau - zenith),
                ):
                    hz = (hz + circle_arcsec(hz) * ARCSEC_RAD) % math.tau
                    rows.append(f"{station},1,{face},{target},{hz:.11f},{v:.11f},{slope:.6f},1.6,1.3")
    (folder / "sets.csv").write_text("\n".join(rows), "utf-8")
    return folder / "sets.csv"


def assert_true_shape(points, tolerance_m):
    for a, b in combinations(PLACES, 2):
        step = [points[b].get(axis, 0) - points[a].get(axis, 0) for axis in "xyz"]
        true = np.subtract(PLACES[b], PLACES[a])
        assert math.hypot(*step[:2]) == pytest.approx(math.hypot(*true[:2]), abs=tolerance_m)
        assert "z" not in points[a] or step[2] == pytest.approx(true[2], abs=tolerance_m)


def test_heights_over_a_round_earth(cli, tmp_path):
    path = pointings_table(tmp_path)
    found = cli("adjust", path, "--json").json
    assert found["defect"] == 4 and found["sum_of_squares"] < 1
    assert_true_shape(found["points"], 0.0002)
    assert cli("adjust", path, "--refraction", 1, "--json").json["sum_of_squares"] > 100


def test_a_chain_of_raw_readings_by_conditions(cli, tmp_path):
    found = cli("adjust", pointings_table(tmp_path, skip="AD"), "--method", "conditions", "--json").json
    assert (found["triangles"], found["observation_kinds"]) == (2, {"direction": 10, "distance": 10})
    assert_true_shape(found["points"], 0.0002)


def test_a_calibration_takes_the_circles_error_out(cli, tmp_path):
    path = pointings_table(tmp_path, lambda hz: -0.9 * math.cos(2 * hz) + 1.2 * math.sin(2 * hz))

    def largest_residual(*flags):
        found = cli("adjust", path, "--angle-sigma", 0.1, "--centring", 0, "--plane", "--json", *flags).json
        return max(abs(one["residual"]) for one in found["observations"] if one["kind"] == "direction")

    assert largest_residual() > 0.3
    assert largest_residual("--calibration", CALIBRATION) < 0.02
    assert "no. 1001" in cli("adjust", path, "--calibration", CALIBRATION, "--serial", 7).err


def test_what_cannot_be_used_is_named(cli, tmp_path):
    path = pointings_table(tmp_path)
    header, first, second, _, *rest = path.read_text("utf-8").splitlines()
    path.write_text("\n".join([header, first, second.removesuffix("1.3") + "2.0", *rest]), "utf-8")
    assert "line 4" in cli("adjust", path).err
    notes = " ".join(cli("adjust", path, "--skip-unpaired", "--json").json["warnings"])
    assert "other face: 1 pointing, the first at station A, set 1, target C" in notes
    assert "distance A → B are left out: the target's height changes" in notes


def test_the_real_gsi_network_in_one_command(cli, shared):
    path = shared / "data" / "theodolite" / "geoeasy_network.gsi"
    found = cli("adjust", path, "--json").json
    assert (len(found["points"]), found["defect"], found["degrees_of_freedom"]) == (22, 4, 216)
    assert not (found["suspects"] or found["dropped_observations"])
    assert max(point[key] for point in found["points"].values() for key in ("sx_mm", "sy_mm", "sz_mm")) < 1.5
    # The file's first reading: 29.462 m at 99.55914 gon, from a height of 1.538 m to one of 1.565 m.
    step = [found["points"]["BP03"][axis] - found["points"]["BP04"][axis] for axis in "xyz"]
    assert math.hypot(*step[:2]) == pytest.approx(29.4613, abs=0.002)
    assert step[2] == pytest.approx(29.462 * math.cos(99.55914 * math.pi / 200) - 0.027, abs=0.005)
    assert "scatter by 0.39″ in Hz" in " ".join(found["warnings"])
    assert len(read_network(path).observations) == 300


def test_the_means_are_those_that_geodepy_publishes(shared):
    options = FieldOptions(accuracy=Accuracy(refraction=1))
    observations = read_network(
        shared / "data" / "theodolite" / "geodepy_gsisample.gsi", options
    ).observations
    published = {
        Kind.DIRECTION: [(359, 59, 54.740), (18, 42, 38.230), (177, 11, 53.810)],
        Kind.ZENITH: [(93, 24, 57.610), (92, 13, 36.500), (90, 31, 48.200)],
    }
    for kind, angles in published.items():
        found = observations.value[observations.of_kind(kind)][:3] / ARCSEC_RAD
        np.testing.assert_allclose(found, np.dot(angles, [3600, 60, 1]), rtol=0, atol=0.001)


def test_one_face_readings_are_refused_with_a_cure(cli, shared):
    outcome = cli("adjust", shared / "data" / "theodolite" / "tops_rilievo.gsi")
    assert outcome.status == 2 and "both faces" in outcome.err and "observation table" in outcome.err


def test_reweighting_recovers_each_kinds_precision_and_keeps_a_blunder_in_view():
    rng = np.random.default_rng(0)
    field = Field(scattered(rng, 25), rng)
    pairs = near_pairs(field.places)
    for station in field.places:
        field.directions(station, [b if a == station else a for a, b in pairs if station in (a, b)])
    for pair in pairs:
        field.distance(*pair, blunder=0.05 * (pair == pairs[-9]))
    field.declare(datum=field.places)
    true = field.network()
    wrong = true.observations.sigma * np.where(true.observations.of_kind(Kind.DISTANCE), 5, 0.5)
    found = reweighted(replace(true, observations=replace(true.observations, sigma=wrong)), adjust)
    np.testing.assert_allclose(found.observations.sigma, true.observations.sigma, rtol=0.25)
    assert found.points_of(adjust(found).suspects[0].index) == pairs[-9]


def test_the_station_of_a_recorded_log_is_resected(cli, examples, tmp_path):
    log, station = shutil.copy(examples / "short_run.tlog", tmp_path), 5000 + 2000j
    rows = ["point,north,east"]
    for number, target in enumerate(PRACTICE_COLLIMATORS):
        place = station + cmath.rect(100 + 20 * number, math.radians(target.direction_deg + 30))
        rows.append(f"{target.name},{place.real:.5f},{place.imag:.5f}")
    (points := tmp_path / "points.csv").write_text("\n".join(rows), "utf-8")
    found = cli("adjust", log, "--points", points, "--sigma", "apriori", "--json").json
    (point,) = found["points"].values()
    assert found["observation_kinds"] == {"direction": 3}
    assert abs(complex(point["x"], point["y"]) - station) * 1000 < min(3 * point["ellipse_a_mm"], 2)
    alone = cli("adjust", log)
    assert (alone.status, "nothing can be adjusted" in alone.err) == (2, True)
