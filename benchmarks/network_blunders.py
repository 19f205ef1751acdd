"""How often simulated networks get their starting coordinates right, and how often a blunder is found."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.network import synthetic
from trunnion.analysis.network.adjust import adjust

NETWORKS = 100
BLUNDERS_EACH = 10


def starts(folder: Path) -> None:
    for kind in synthetic.KINDS:
        right = 0
        for seed in range(NETWORKS):
            survey = kind(seed)
            adjustment = adjust(survey.network(folder))
            whole = not adjustment.omitted_points and not adjustment.omitted_observations
            right += whole and np.nanmax(np.abs(survey.errors(adjustment))) < 5 * adjustment.sigmas.max()
        print(f"No approximate coordinates, {kind.__name__.replace('_', ' ')}: {right} of {NETWORKS} right")


def blunders(folder: Path) -> None:
    """Each blunder goes into an observation drawn from all of them, however well that one is checked."""
    heads, false_alarms, redundancies = 0, 0, []
    for seed in range(NETWORKS):
        network = synthetic.combined(seed, given=True).network(folder)
        observations, clean = network.observations, adjust(network)
        false_alarms += bool(clean.suspects)
        for index in np.random.default_rng(seed).choice(len(observations), BLUNDERS_EACH, replace=False):
            values = observations.value.copy()
            values[index] += (-1) ** index * 10 * observations.sigma[index]
            suspects = adjust(replace(network, observations=replace(observations, value=values))).suspects
            heads += bool(suspects) and suspects[0].index == index
            redundancies.append(clean.reliability.redundancy[index])
    print(
        f"One 10-sigma blunder heads the suspects in {heads} of {len(redundancies)} trials (16 points; "
        f"redundancy numbers from {min(redundancies):.2f}, median {np.median(redundancies):.2f}); "
        f"{false_alarms} of the {NETWORKS} sound networks show a suspect"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        blunders(Path(folder))
        starts(Path(folder))


if __name__ == "__main__":
    main()
