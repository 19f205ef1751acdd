"""Simulated networks with a known truth, written as gama-local XML from plain geometry."""

import math
from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay

from trunnion.formats.gama_xml import read_gama_xml

GON = math.pi / 200
SIGMA_CC, SIGMA_MM = 10.0, 3.0
COMPASS = {"e": (1, 0), "n": (0, 1), "w": (-1, 0), "s": (0, -1)}


class Survey:
    """Points are (east, north, up). Each observation gets noise of its stated sigma, times `noise`."""

    def __init__(self, places, seed=0, noise=1.0, axes="ne", clockwise=True, parameters=""):
        places = np.asarray(places, float)
        self.places = np.pad(places, ((0, 0), (0, 3 - places.shape[1])))
        self.random, self.noise = np.random.default_rng(seed), noise
        self.axes, self.clockwise, self.parameters = axes, clockwise, parameters
        east_north = np.array([COMPASS[letter] for letter in axes]).T
        self.truth = np.column_stack([self.places[:, :2] @ east_north, self.places[:, 2]])
        self.points, self.groups, self.values = [], [], []

    def declare(self, points, role, given=None, error_m=0.0):
        """`role` is such as 'fix="xy"'. Fixed points have their coordinates; others, if `given`."""
        for point in points:
            xyz = self.truth[point] + self.random.normal(0, error_m, 3)
            axes = [k for k, axis in enumerate("xyz") if axis in role[4:].lower()]
            shown = axes if given or (given is None and role.startswith("fix")) else []
            values = "".join(f' {"xyz"[k]}="{xyz[k]:.7f}"' for k in shown)
            self.points.append(f'<point id="P{point}"{values} {role}/>')
        return self

    def fix(self, fixed, axes="xy", **approximate):
        rest = [point for point in range(len(self.places)) if point not in fixed]
        self.declare(fixed, f'fix="{axes}"').declare(rest, f'adj="{axes}"', **approximate)
        return self

    def azimuth_of(self, a, b):
        east, north, _ = self.places[b] - self.places[a]
        return math.atan2(east, north) / GON * (1 if self.clockwise else -1)

    def directions(self, station, targets):
        zero = self.random.uniform(0, 400)
        rows = [
            self._row("direction", f'to="P{t}"', (self.azimuth_of(station, t) - zero) % 400) for t in targets
        ]
        self.groups.append((f'<obs from="P{station}">', rows, "</obs>"))
        return self

    def angle(self, station, back, fore):
        value = (self.azimuth_of(station, fore) - self.azimuth_of(station, back)) % 400
        self.groups.append(
            ("<obs>", [self._row("angle", f'from="P{station}" bs="P{back}" fs="P{fore}"', value)], "</obs>")
        )
        return self

    def measure(self, kind, pairs, instrument_m=0.0, target_m=0.0):
        rows = []
        for a, b in pairs:
            east, north, up = self.places[b] - self.places[a]
            level, rise = math.hypot(east, north), up + target_m - instrument_m
            value = {
                "azimuth": self.azimuth_of(a, b) % 400,
                "distance": level,
                "s-distance": math.hypot(level, rise),
                "z-angle": math.atan2(level, rise) / GON,
                "dh": up,
            }[kind]
            heights = f' from_dh="{instrument_m}" to_dh="{target_m}"' if instrument_m or target_m else ""
            rows.append(self._row(kind, f'from="P{a}" to="P{b}"{heights}', value))
        group = "height-differences" if kind == "dh" else "obs"
        self.groups.append((f"<{group}>", rows, f"</{group}>"))
        return self

    def _row(self, kind, ends, value):
        sigma, unit = (SIGMA_MM, 1e-3) if kind in ("distance", "s-distance", "dh") else (SIGMA_CC, 1e-4)
        self.values.append([value + self.noise * self.random.normal(0, sigma * unit), sigma * unit])
        return f'<{kind} {ends} stdev="{sigma}"', self.values[-1]

    def spoil(self, index, sigmas):
        self.values[index][0] += sigmas * self.values[index][1]
        return self

    def xml(self, more=""):
        hand = "left-handed" if self.clockwise else "right-handed"
        lines = [
            '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">',
            f'<network axes-xy="{self.axes}" angles="{hand}">',
            f'<parameters sigma-apr="1" sigma-act="apriori" {self.parameters}/><points-observations>',
            *self.points,
        ]
        for opening, rows, closing in self.groups:
            lines += [opening, *(f'{start} val="{value[0]:.8f}"/>' for start, value in rows), closing]
        return "\n".join([*lines, more, "</points-observations></network></gama-local>"])

    def write(self, folder, more=""):
        path = folder / "network.gkf"
        path.write_text(self.xml(more), encoding="utf-8")
        return path

    def network(self, folder, more=""):
        return read_gama_xml(self.write(folder, more))

    def errors(self, adjustment):
        """Adjusted less true coordinates, in the truth's order; NaN where there are none."""
        place = {name: row for row, name in enumerate(adjustment.network.points.names)}
        return adjustment.xyz[[place[f"P{point}"] for point in range(len(self.truth))]] - self.truth


def scatter(count, seed, relief_m=0.0):
    """Random places about 200 m apart, none very close to another."""
    random, side = np.random.default_rng([seed, 1]), math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(random.permutation(side * side)[:count], side))
    return np.column_stack(
        [200 * (cells + random.uniform(0, 0.7, (count, 2))) + 5000, random.uniform(0, relief_m, count)]
    )


def triangulation(places):
    return sorted(
        {
            (a, b)
            for corners in Delaunay(places[:, :2]).simplices
            for a, b in combinations(sorted(corners.tolist()), 2)
        }
    )


def nearest(places, count):
    gaps = np.linalg.norm(places[:, None] - places, axis=2)
    return sorted(
        {
            (min(a, b), max(a, b))
            for a, row in enumerate(gaps)
            for b in np.argsort(row)[1 : count + 1].tolist()
        }
    )


def sight_along(survey, lines):
    targets = {}
    for a, b in lines:
        targets.setdefault(a, []).append(b)
        targets.setdefault(b, []).append(a)
    for station in sorted(targets):
        survey.directions(station, targets[station])
    return survey


def intersection(seed, count=8):
    survey = Survey(scatter(count, seed), seed).fix(range(3))
    for station in range(3):
        survey.directions(station, [point for point in range(count) if point != station])
    return survey


def resection(seed, count=8):
    survey = Survey(scatter(count, seed), seed).fix(range(4))
    for station in range(4, count):
        survey.directions(station, range(4))
    return survey


def traverse(seed, count=12):
    """Between two known points, with no known direction at either end."""
    random = np.random.default_rng([seed, 2])
    legs = random.uniform(60, 250, count) * np.exp(1j * np.cumsum(random.normal(0, 0.4, count)))
    survey = Survey(np.cumsum(legs).view(float).reshape(-1, 2), seed).fix([0, count - 1])
    for station in range(1, count - 1):
        survey.angle(station, station - 1, station + 1)
    return survey.measure("distance", [(point, point + 1) for point in range(count - 1)])


def directions_only(seed, count=20):
    places = scatter(count, seed)
    return sight_along(Survey(places, seed).fix(range(2)), triangulation(places))


def distances_only(seed, count=20):
    places = scatter(count, seed)
    return Survey(places, seed).fix(range(3)).measure("distance", nearest(places, 7))


def combined(seed, count=16, **approximate):
    places = scatter(count, seed)
    lines = nearest(places, 6)
    return sight_along(Survey(places, seed).fix(range(3), **approximate), lines).measure("distance", lines)


def spatial(seed, count=14):
    places = scatter(count, seed, 60)
    survey, lines = Survey(places, seed).fix(range(2), "xyz"), triangulation(places)
    return (
        sight_along(survey, lines).measure("s-distance", lines, 1.5, 1.8).measure("z-angle", lines, 1.5, 1.8)
    )


def spatial_distances(seed, count=9):
    survey = Survey(scatter(count, seed, 500), seed).fix(range(5), "xyz")
    return survey.measure("s-distance", [(a, b) for a, b in combinations(range(count), 2) if b >= 5])


def levelling(seed, count=30):
    places = scatter(count, seed, 80)
    return Survey(places, seed).fix([0], "z").measure("dh", triangulation(places))


KINDS = (
    intersection,
    resection,
    traverse,
    directions_only,
    distances_only,
    combined,
    spatial,
    spatial_distances,
    levelling,
)
