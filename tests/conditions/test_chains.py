"""Chains of triangles: named conditions, and the same answer as the adjustment by coordinates."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests.conditions.synthetic import (
    CONTROL,
    assert_same_adjustment,
    known_ends,
    observe_angles,
    observe_directions,
    random_chain,
    side_and_point,
)
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.conditions.condition import UnsuitedNetworkError
from trunnion.analysis.network.conditions.method import adjust_by_conditions, misclosures
from trunnion.formats.gama_xml import read_gama_xml
from trunnion.readings.angles import ARCSEC_RAD, DEGREE_RAD

EXPECTED = Path(__file__).parent.parent / "network" / "data"


def both_methods(network):
    result = adjust_by_conditions(network, cofactors=True)
    assert_same_adjustment(result.adjustment, adjust(network, cofactors=True))
    assert len(result.conditions) == result.adjustment.degrees_of_freedom
    return result


def kinds(result):
    return Counter(str(condition.kind) for condition in result.conditions)


def test_chain6_has_ten_misclosures_and_gamas_coordinates(cli, examples):
    found = cli("adjust", examples / "chain6.gkf", "--method", "conditions", "--json").json
    expected = json.loads((EXPECTED / "chain6.expected.json").read_text("utf-8"))
    assert [one["kind"] for one in found["conditions"]] == [
        *["figure"] * 6,
        "azimuth",
        "side",
        "northing",
        "easting",
    ]
    assert found["conditions"][0]["misclosure"] == pytest.approx(48.8 + 42.3 + 17.8 - 120)
    assert found["conditions"][0]["tolerance"] == pytest.approx(3 * 3 * math.sqrt(3))
    assert found["sum_of_squares"] == pytest.approx(expected["sum_of_squares"], rel=1e-5)
    assert found["points"].keys() == expected["points"].keys()
    for name, point in expected["points"].items():
        for key, tolerance in (("x", 1e-6), ("y", 1e-6), ("sx_mm", 1e-3), ("sy_mm", 1e-3)):
            assert found["points"][name][key] == pytest.approx(point[key], abs=tolerance)
    assert found.keys() > cli("adjust", examples / "chain6.gkf", "--json").json.keys()


def test_chain6_closures_follow_the_papers_sums(examples):
    """Miike and Hoshida's w for a strictly alternating chain, written out."""
    network = read_gama_xml(examples / "chain6.gkf")
    b, c, a = network.observations.value.reshape(6, 3).T
    start, rear, end, last = (
        complex(*network.points.xyz[network.points.names.index(name), :2]) for name in "BACD"
    )
    lengths = abs(rear - start) * np.cumprod(np.sin(b) / np.sin(a))
    azimuths = np.angle(rear - start) + np.cumsum(c * [-1, 1, -1, 1, -1, 1]) + np.pi * np.arange(6)
    gap = start + np.sum((lengths * np.exp(1j * azimuths))[:5]) - end
    expected = [
        np.angle(np.exp(1j * azimuths[5]) / (last - end)),
        lengths[5] - abs(last - end),
        gap.real,
        gap.imag,
    ]
    np.testing.assert_allclose([one.misclosure for one in misclosures(network)[6:]], expected, atol=1e-9)


def test_krasovskys_chain(shared):
    folder = shared / "data" / "networks"
    result = both_methods(read_gama_xml(folder / "bug-krasovsky-1926.gkf"))
    assert kinds(result) == {"figure": 11, "side": 1}
    expected = json.loads((folder / "bug-krasovsky-1926.expected.json").read_text("utf-8"))
    names = result.adjustment.network.points.names
    for name, point in expected["points"].items():
        np.testing.assert_allclose(
            result.adjustment.xyz[names.index(name), :2], (point["x"], point["y"]), rtol=0, atol=1e-5
        )


@pytest.mark.parametrize("observe", [observe_angles, observe_directions])
@pytest.mark.parametrize(("seed", "control"), list(enumerate(CONTROL)))
def test_each_kind_of_control_gives_its_conditions(seed, control, observe):
    field, triangles = random_chain(seed + 5 * (observe is observe_directions), control, observe)
    assert kinds(both_methods(field.network())) == Counter(CONTROL[control].split(), figure=len(triangles))


@pytest.mark.parametrize("seed", range(16))
def test_every_axis_convention_and_branching_chains(seed):
    field, _ = random_chain(100 + seed, known_ends, branched=seed % 2 == 1)
    both_methods(field.network())


@pytest.mark.parametrize("seed", range(16))
def test_northing_and_easting_keep_their_meaning_in_every_convention(seed):
    def displaced_end(field, first, last, middle):
        field.places[last[1]] += 0.03 - 0.05j
        side_and_point(field, first, last, middle)

    field, _ = random_chain(seed, displaced_end, noise=0.0)
    northing, easting = misclosures(field.network())[-2:]
    assert (northing.misclosure, easting.misclosure) == pytest.approx((0.05, -0.03), abs=1e-6)


def test_unobserved_angles_repeats_and_a_closed_horizon():
    field, triangles = random_chain(3, known_ends, count=8, skip=(1, 12))
    field.angle(*triangles[2])
    field.angle(*triangles[2])
    field.directions(triangles[6][0], triangles[6][1:])
    assert kinds(both_methods(field.network()))["station"] == 3


def test_a_side_sighted_one_way_gives_a_figure_of_four_points():
    _, triangles = random_chain(4, known_ends, count=8)
    field, _ = random_chain(4, known_ends, observe_directions, count=8, skip=[triangles[4][:2]])
    assert kinds(both_methods(field.network()))["figure"] == 7


def test_a_sight_to_a_known_mark_closes_the_azimuth():
    def with_marks(field, first, last, middle):
        field.places |= {"M": field.places["P0"] + 3000j, "N": field.places[last[1]] - 2500}
        field.declare(fixed=("P0", last[1], "M", "N"))
        field.angle("P0", "M", "P1")
        field.angle(last[1], last[0], "N")
        field.distance(*first)

    field, _ = random_chain(5, with_marks, count=9)
    assert kinds(both_methods(field.network())) == {"figure": 9, "azimuth": 1, "northing": 1, "easting": 1}


def test_correlated_angles():
    field, _ = random_chain(6, known_ends)
    for row in range(12):
        field.builder.correlate(row, row + 1, -0.4 * ARCSEC_RAD**2)
    both_methods(field.network())


def test_tolerances_are_three_sigmas_of_the_real_scatter():
    shares = [
        [
            one.misclosure / one.tolerance
            for one in misclosures(random_chain(seed, known_ends, count=6)[0].network())
        ]
        for seed in range(60)
    ]
    np.testing.assert_allclose(3 * np.sqrt(np.mean(np.square(shares), axis=0)), 1, atol=0.3)


def blundered(blunder_rad):
    field, triangles = random_chain(7, known_ends, count=8, skip=(9,))
    field.angle(*triangles[3], blunder=blunder_rad)
    return field.network(), set(triangles[3])


@pytest.mark.parametrize("blunder_rad", [60 * ARCSEC_RAD, 10 * DEGREE_RAD])
def test_a_blunder_shows_in_its_triangle_and_can_be_taken_out(blunder_rad):
    network, triangle = blundered(blunder_rad)
    result = adjust_by_conditions(network, remove_suspects=True, cofactors=True)
    (figure,) = (one for one in result.conditions if one.exceeded and one.kind == "figure")
    assert {network.points.names[point] for point in figure.points} == triangle
    assert abs(figure.misclosure) == pytest.approx(blunder_rad, abs=figure.tolerance)
    assert list(result.adjustment.omitted_observations) == [23]
    assert_same_adjustment(result.adjustment, adjust(network, switched_off=[23], cofactors=True))


def test_a_blunder_heads_the_verdict_and_the_suspects(cli, examples, tmp_path):
    path = tmp_path / "chain.gkf"
    path.write_text((examples / "chain6.gkf").read_text("utf-8").replace("64-25-43.1", "64-26-43.1"), "utf-8")
    assert "the worst is figure P2 P1 P3, at +57.5″" in " ".join(
        cli("adjust", path, "--method", "conditions").out.split()
    )
    suspect = cli("adjust", path, "--method", "conditions", "--json").json["suspects"][0]
    assert (suspect["kind"], suspect["points"]) == ("angle", ["P2", "P3", "P1"])


def test_a_braced_figure_is_sent_to_the_other_method():
    field, triangles = random_chain(8, known_ends, count=6)
    (across,) = set(triangles[2]) - set(triangles[3])
    field.angle(triangles[3][2], triangles[3][0], across)
    with pytest.raises(UnsuitedNetworkError, match="--method coordinates"):
        adjust_by_conditions(field.network())


def test_every_reference_network_is_either_matched_or_refused(shared):
    matched = []
    for path in sorted((shared / "data" / "networks").glob("[gkmt]*.gkf")):
        network = read_gama_xml(path)
        try:
            both_methods(network)
            matched.append(path.stem)
        except UnsuitedNetworkError as refusal:
            assert "--method coordinates" in str(refusal)
    assert {"krumm-Benning82_Distance_fix", "krumm-StrangBorre_Distance_free", "triangle-1"} <= set(matched)
    assert "krumm-Niemeier_Height_free" not in matched
