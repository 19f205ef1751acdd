"""Seeded chains and distance networks, observed from known places by plain compass arithmetic."""

import cmath
import math
from itertools import combinations

import numpy as np

from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.builder import NetworkBuilder
from trunnion.analysis.network.model import Kind, Role, Settings
from trunnion.readings.angles import ARCSEC_RAD

AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")


class Field:
    """Places are east + i·north. Observations get noise of their own sigma, times `noise`."""

    def __init__(self, places, rng, axes="ne", clockwise=True, noise=1.0):
        self.places, self.rng, self.noise = places, rng, noise
        self.settings = Settings(axes, clockwise)
        self.builder = NetworkBuilder()

    def xy(self, name, error_m=0.0):
        place = self.places[name] + error_m * complex(*self.rng.normal(size=2))
        compass = {"n": place.imag, "s": -place.imag, "e": place.real, "w": -place.real}
        return tuple(compass[letter] for letter in self.settings.axes_xy)

    def declare(self, fixed=(), datum=(), approximate=False):
        for name in self.places:
            role = Role.FIXED if name in fixed else Role.DATUM if name in datum else Role.ADJUSTED
            given = role is not Role.ADJUSTED or approximate
            xy = self.xy(name, 0.0 if name in fixed else 0.05) if given else (None, None)
            self.builder.point(name, *xy, plan=role)

    def bearing(self, start, end):
        step = self.places[end] - self.places[start]
        return math.atan2(step.real, step.imag) * (1 if self.settings.clockwise else -1)

    def observe(self, kind, start, end, true, sigma, **more):
        self.builder.observe(kind, start, end, true + self.noise * self.rng.normal(0, sigma), sigma, **more)

    def angular_sigma(self):
        return self.rng.uniform(1, 4) * ARCSEC_RAD

    def angle(self, at, back, fore, blunder=0.0):
        true = self.bearing(at, fore) - self.bearing(at, back)
        self.observe(Kind.ANGLE, at, fore, true + blunder, self.angular_sigma(), backsight=back)

    def directions(self, at, targets):
        number, zero = self.builder.new_set(), self.rng.uniform(0, math.tau)
        for target in targets:
            self.observe(
                Kind.DIRECTION, at, target, self.bearing(at, target) - zero, self.angular_sigma(), set=number
            )

    def azimuth(self, start, end):
        self.observe(Kind.AZIMUTH, start, end, self.bearing(start, end), self.angular_sigma())

    def distance(self, start, end, blunder=0.0):
        true = abs(self.places[end] - self.places[start])
        self.observe(Kind.DISTANCE, start, end, true + blunder, self.rng.uniform(0.002, 0.006))

    def weighted(self, name):
        for kind, value in zip((Kind.X, Kind.Y), self.xy(name), strict=True):
            self.observe(kind, name, name, value, 0.01)

    def network(self):
        return self.builder.build(self.settings)


def chain(rng, count, branched=False):
    """Places and triangles. The chain turns either way at random, so it fans and winds."""
    origin = complex(rng.uniform(-5e5, 5e5), rng.uniform(0, 6e6))
    places = {"P0": origin, "P1": origin + cmath.rect(1000, rng.uniform(0, math.tau))}
    triangles, outer, side = [], [], ("P0", "P1")
    for number in range(2, count + 2):
        left, right = side
        step, name = places[right] - places[left], f"P{number}"
        offset = rng.uniform(0.3, 0.7) * step + 1j * step / abs(step) * rng.uniform(650, 1000)
        places[name] = places[left] + offset
        triangles.append((left, right, name))
        side, spare = [((left, name), (name, right)), ((name, right), (left, name))][rng.integers(2)]
        outer.append(spare)
        if branched and number % 3 == 0:
            side = outer.pop(rng.integers(len(outer)))
    return places, triangles


def observe_angles(field, triangles, skip=()):
    """In any order, and each measured either way round."""
    angles = [(at, *(name for name in triangle if name != at)) for triangle in triangles for at in triangle]
    for row in field.rng.permutation(len(angles)):
        if row not in skip:
            at, *ends = angles[row]
            field.angle(at, *(ends if field.rng.integers(2) else ends[::-1]))


def observe_directions(field, triangles, skip=()):
    for at in field.places:
        seen = {name for triangle in triangles if at in triangle for name in triangle} - {at}
        field.directions(at, [name for name in sorted(seen) if (at, name) not in skip])


def scattered(rng, count, size_m=1000.0):
    """Places on a jittered grid, so that no figure is flat."""
    width = math.ceil(math.sqrt(count))
    cells = [
        complex(*divmod(number, width)) + complex(*rng.uniform(-0.25, 0.25, 2)) for number in range(count)
    ]
    return {f"P{number}": 4e5 + 5e6j + cell * size_m / width for number, cell in enumerate(cells)}


def near_pairs(places, neighbours=6):
    nearest = {
        a: sorted(places, key=lambda b, a=a: abs(places[a] - places[b]))[: neighbours + 1] for a in places
    }
    return [(a, b) for a, b in combinations(places, 2) if a in nearest[b] or b in nearest[a]]


def known_ends(field, first, last, middle):
    field.declare(fixed=(*first, *last))


def one_known_side(field, first, last, middle):
    field.declare(fixed=first)


def side_and_point(field, first, last, middle):
    field.declare(fixed=(*first, last[1]))


def far_points_and_base(field, first, last, middle):
    field.declare(fixed=(first[0], last[1]))
    field.distance(*middle)


def far_points_base_and_azimuth(field, first, last, middle):
    far_points_and_base(field, first, last, middle)
    field.azimuth(*first)


def point_bases_and_azimuths(field, first, last, middle):
    field.declare(fixed=first[:1], approximate=True)
    for side in (first, middle, last):
        field.distance(*side)
    field.azimuth(*first)
    field.azimuth(*last[::-1])


def free_without_scale(field, first, last, middle):
    field.declare(datum=field.places)


def free_on_some_points(field, first, last, middle):
    field.declare(datum=(*first, *last))
    field.distance(*first)
    field.distance(*last)


def turning_about_a_point(field, first, last, middle):
    field.declare(fixed=middle[:1], datum=field.places)
    field.distance(*last)


def oriented_without_scale(field, first, last, middle):
    field.declare(datum=field.places)
    field.azimuth(*middle)


def weighted_ends(field, first, last, middle):
    field.declare(approximate=True)
    for name in dict.fromkeys((*first, *last)):
        field.weighted(name)


CONTROL = {
    known_ends: "azimuth side northing easting",
    one_known_side: "",
    side_and_point: "northing easting",
    far_points_and_base: "side",
    far_points_base_and_azimuth: "northing easting",
    point_bases_and_azimuths: "azimuth side side",
    free_without_scale: "",
    free_on_some_points: "side",
    turning_about_a_point: "",
    oriented_without_scale: "",
    weighted_ends: "azimuth side northing easting",
}


def random_chain(seed, control, observe=observe_angles, count=None, branched=False, noise=1.0, **more):
    rng = np.random.default_rng(seed)
    places, triangles = chain(rng, count or int(rng.integers(7, 15)), branched)
    field = Field(places, rng, AXES[seed % 8], clockwise=seed // 8 % 2 == 0, noise=noise)
    observe(field, triangles, **more)
    control(field, ("P0", "P1"), triangles[-1][1:], triangles[len(triangles) // 2][:2])
    return field, triangles


def random_epoch(places, rng, moves=(), fixed=(), given=True, distances=True, noise=1.0):
    field = Field(
        {name: place + dict(moves).get(name, 0) for name, place in places.items()}, rng, "en", noise=noise
    )
    for station in places:
        field.directions(station, [name for name in places if name != station])
    for pair in near_pairs(places) if distances else ():
        field.distance(*pair)
    field.declare(fixed, datum=places if given else ())
    return adjust(field.network())


def random_trilateration(seed, count=None):
    """Free, partly free and fixed by turns, with one side measured twice."""
    rng = np.random.default_rng(seed)
    field = Field(scattered(rng, count or int(rng.integers(6, 30))), rng, "en" if seed % 2 else "ne")
    for pair in [*near_pairs(field.places), ("P1", "P2")]:
        field.distance(*pair)
    names = list(field.places)
    datums = [((), names), ((), names[::2]), (names[:1], names), (names[1:3], ()), (names[::2], ())]
    field.declare(*datums[seed % 5], approximate=True)
    return field


def assert_same_adjustment(ours, theirs):
    """To 0.001 mm in coordinates, and closely in every statistic."""
    np.testing.assert_allclose(ours.xyz, theirs.xyz, rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours.sigmas, theirs.sigmas, rtol=0, atol=1e-6)
    assert (ours.degrees_of_freedom, ours.defect, ours.datum) == (
        theirs.degrees_of_freedom,
        theirs.defect,
        theirs.datum,
    )
    np.testing.assert_allclose(ours.chi_square, theirs.chi_square, rtol=1e-5, atol=1e-8)
    np.testing.assert_allclose(
        ours.cofactors, theirs.cofactors, rtol=0, atol=1e-4 * np.abs(theirs.cofactors).max()
    )
    np.testing.assert_allclose(ours.reliability.redundancy, theirs.reliability.redundancy, atol=1e-5)
    checked = theirs.reliability.redundancy > 1e-3
    np.testing.assert_allclose(
        ours.reliability.normalised[checked], theirs.reliability.normalised[checked], atol=1e-3
    )
