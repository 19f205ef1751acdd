"""A simulated network of any size in gama-local XML: python -m benchmarks.make_grid SIDE SEED OUTPUT

SIDE × SIDE points stand 500 m apart, each moved by up to 100 m. Every point has a set of directions (10 cc)
to its neighbours, and every neighbouring pair a distance (5 mm). The corners are fixed, and the other points
have approximate coordinates that are 5 cm off.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trunnion.readings.arrays import Bools, Floats, Ints

DIRECTION_SIGMA_CC, DISTANCE_SIGMA_MM = 10.0, 5.0


@dataclass(frozen=True, eq=False)
class Grid:
    true: Floats
    approximate: Floats
    fixed: Bools
    sights: Ints
    direction_gon: Floats
    sides: Ints
    length_m: Floats


def make(side: int, seed: int, neighbours: int = 8) -> Grid:
    random, count = np.random.default_rng(seed), side * side
    row, column = np.divmod(np.arange(count), side)
    true = np.round(np.c_[row, column] * 500.0 + 10000 + random.uniform(-100, 100, (count, 2)), 4)
    fixed = np.zeros(count, bool)
    fixed[[0, side - 1, count - side, count - 1]] = True
    approximate = np.round(true + random.normal(0, 0.05, (count, 2)) * ~fixed[:, None], 4)
    pairs = []
    for down, across in [(0, 1), (1, 0), (1, 1), (1, -1)][: neighbours // 2]:
        start = np.flatnonzero((row + down < side) & (column + across >= 0) & (column + across < side))
        pairs.append(np.c_[start, start + down * side + across])
    sides = np.concatenate(pairs)
    sides = sides[np.lexsort(sides.T[::-1])]
    sights = np.concatenate([sides, sides[:, ::-1]])
    sights = sights[np.lexsort(sights.T[::-1])]
    step = true[sights[:, 1]] - true[sights[:, 0]]
    gon = np.arctan2(step[:, 1], step[:, 0]) * 200 / np.pi - random.uniform(0, 400, count)[sights[:, 0]]
    gon = np.round(gon + random.normal(0, DIRECTION_SIGMA_CC * 1e-4, len(gon)), 5) % 400
    length = np.hypot(*(true[sides[:, 1]] - true[sides[:, 0]]).T)
    length = np.round(length + random.normal(0, DISTANCE_SIGMA_MM * 1e-3, len(length)), 4)
    return Grid(true, approximate, fixed, sights, gon, sides, length)


def write(grid: Grid, path: Path) -> None:
    points = np.arange(len(grid.true) + 1)
    first_sight, first_side = (
        np.searchsorted(pairs[:, 0], points).tolist() for pairs in (grid.sights, grid.sides)
    )
    sighted, gon = (grid.sights[:, 1] + 1).tolist(), grid.direction_gon.tolist()
    measured, length = (grid.sides[:, 1] + 1).tolist(), grid.length_m.tolist()
    with path.open("w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0" ?>\n<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">\n'
            '<network axes-xy="ne" angles="left-handed">\n'
            '<parameters sigma-apr="1" sigma-act="aposteriori"/>\n'
            f'<points-observations direction-stdev="{DIRECTION_SIGMA_CC}" '
            f'distance-stdev="{DISTANCE_SIGMA_MM}">\n'
        )
        for point, (x, y) in enumerate(grid.approximate.tolist()):
            role = "fix" if grid.fixed[point] else "adj"
            file.write(f'<point id="{point + 1}" x="{x:.4f}" y="{y:.4f}" {role}="xy"/>\n')
        for point in range(len(grid.true)):
            file.write(f'<obs from="{point + 1}">\n')
            for k in range(first_sight[point], first_sight[point + 1]):
                file.write(f'<direction to="{sighted[k]}" val="{gon[k]:.5f}"/>\n')
            for k in range(first_side[point], first_side[point + 1]):
                file.write(f'<distance to="{measured[k]}" val="{length[k]:.4f}"/>\n')
            file.write("</obs>\n")
        file.write("</points-observations>\n</network>\n</gama-local>\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("side", type=int)
    parser.add_argument("seed", type=int)
    parser.add_argument("output", type=Path)
    parser.add_argument("--neighbours", type=int, choices=(4, 8), default=8)
    options = parser.parse_args()
    write(make(options.side, options.seed, options.neighbours), options.output)
