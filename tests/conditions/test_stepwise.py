"""The customary adjustment against the textbook's hand rules."""

import numpy as np
import pytest

from tests.conditions.synthetic import Field, chain, observe_angles, observe_directions
from trunnion.analysis.network.conditions.method import adjust_by_conditions
from trunnion.formats.gama_xml import read_gama_xml


def test_chain6_by_hand(examples):
    network = read_gama_xml(examples / "chain6.gkf")
    stepwise = adjust_by_conditions(network).stepwise
    names, signs = network.points.names, np.array([-1, 1, -1, 1, -1, 1])
    start, rear, end, last = (complex(*network.points.xyz[names.index(name), :2]) for name in "BACD")
    b, c, a = network.observations.value.reshape(6, 3).T
    third = (np.pi - a - b - c) / 3
    a, b, c = a + third, b + third, c + third
    turn = -np.angle(np.exp(1j * (np.angle(rear - start) + c @ signs + 5 * np.pi)) / (last - end)) / 6 * signs
    a, b, c = a - turn / 2, b - turn / 2, c + turn
    stretch = np.log(abs(rear - start) / abs(last - end) * np.prod(np.sin(b) / np.sin(a)))
    side = stretch / np.sum(1 / np.tan(a) + 1 / np.tan(b))
    a, b = a + side, b - side
    expected = [[third] * 3, [-turn / 2, -turn / 2, turn], [[side] * 6, [-side] * 6, [0] * 6]]
    np.testing.assert_allclose(stepwise.steps[:3], np.transpose(expected, (0, 2, 1)), atol=1e-10)

    azimuths = np.angle(rear - start) + np.cumsum(c * signs) + np.pi * np.arange(6)
    legs = (abs(rear - start) * np.cumprod(np.sin(b) / np.sin(a)) * np.exp(1j * azimuths))[:5]
    route = start + np.cumsum(legs)
    route -= (route[-1] - end) * np.cumsum(np.abs(legs)) / np.abs(legs).sum()
    found = stepwise.positions[[names.index(name) for name in ("P1", "P2", "P3", "P4", "C")]]
    np.testing.assert_allclose(found, route, rtol=0, atol=1e-6)
    customary, rigorous = stepwise.sums_of_squares
    assert customary > rigorous


@pytest.mark.parametrize("observe", [observe_angles, observe_directions])
@pytest.mark.parametrize("seed", range(4))
def test_it_lands_near_the_rigorous_result_on_any_chain(seed, observe):
    rng = np.random.default_rng(seed)
    places, triangles = chain(rng, 10, branched=seed == 3)
    field = Field(places, rng, "en")
    observe(field, triangles)
    if seed % 2:
        field.declare(fixed=("P0", "P1", *triangles[-1][1:]))
        field.distance("P0", "P1")
    else:
        field.declare(datum=places)
        field.distance("P0", "P1")
    result = adjust_by_conditions(field.network())
    gaps = np.abs(result.stepwise.positions - result.adjustment.xyz[:, :2] @ [1, 1j])
    assert 1e-4 < gaps.max() < 4 * result.adjustment.sigmas.max()


def test_with_every_side_measured_it_says_that_it_cannot():
    rng = np.random.default_rng(0)
    places, triangles = chain(rng, 4)
    field = Field(places, rng)
    observe_angles(field, triangles)
    field.declare(fixed=("P0", "P1"))
    for left, right, apex in triangles:
        field.distance(left, apex)
        field.distance(right, apex)
    result = adjust_by_conditions(field.network())
    assert (result.stepwise, len(result.conditions)) == (None, 12)
