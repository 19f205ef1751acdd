"""The condition methods against the adjustment by coordinates, and how often `deformation` is right."""

import time
from itertools import cycle, islice

import numpy as np

from tests.conditions.synthetic import (
    CONTROL,
    known_ends,
    observe_angles,
    observe_directions,
    random_chain,
    random_epoch,
    random_trilateration,
    scattered,
)
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.conditions.method import adjust_by_conditions
from trunnion.analysis.network.deformation.displacements import find_deformation

NETWORKS = 220
EPOCH_PAIRS = 200
MOVEMENT_M = 0.03


def agreement(label, networks):
    worst = np.zeros(2)
    for network in networks:
        ours, theirs = adjust_by_conditions(network).adjustment, adjust(network)
        gaps = np.nanmax(np.abs(ours.xyz - theirs.xyz)), np.abs(ours.sigmas - theirs.sigmas).max()
        worst = np.maximum(worst, gaps)
    print(
        f"{NETWORKS} {label}: the two methods differ by at most {worst[0] * 1000:.6f} mm in coordinates "
        f"and {worst[1] * 1000:.6f} mm in standard deviations"
    )


def chains():
    for seed, control in enumerate(islice(cycle(CONTROL), NETWORKS)):
        observe = observe_directions if seed % 3 == 0 else observe_angles
        yield random_chain(seed, control, observe, branched=seed % 5 == 0)[0].network()


def speed(label, network):
    start = time.process_time()
    result = adjust_by_conditions(network)
    print(f"{label}, {len(result.conditions):,} conditions: {time.process_time() - start:.1f} s of CPU")


def deformation():
    rng, false_alarms, found = np.random.default_rng(0), 0, 0
    for _ in range(EPOCH_PAIRS):
        places = scattered(rng, 9)
        mover, before = str(rng.choice(list(places))), random_epoch(places, rng)
        after = random_epoch(places, rng, {mover: MOVEMENT_M * np.exp(1j * rng.uniform(0, 2 * np.pi))})
        false_alarms += bool(find_deformation(before, random_epoch(places, rng)).moved)
        found += mover in [one.name for one in find_deformation(before, after).moved]
    print(f"deformation, {EPOCH_PAIRS} free networks of 9 points at 95 %: a false alarm in {false_alarms}")
    print(f"  one point moved by {MOVEMENT_M * 1000:g} mm is named in {found}")


def main():
    agreement("random chains", chains())
    agreement("random distance networks", (random_trilateration(seed).network() for seed in range(NETWORKS)))
    speed("a chain of 300 triangles", random_chain(0, known_ends, count=300)[0].network())
    speed("300 points by distances", random_trilateration(0, 300).network())
    deformation()


if __name__ == "__main__":
    main()
