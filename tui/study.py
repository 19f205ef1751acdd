"""A network file with its adjustment, as the Network page holds it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.network.model import Kind, Network
from trunnion.analysis.network.result import Adjustment
from trunnion.readings.arrays import Ints
from trunnion.readings.errors import TrunnionError

if TYPE_CHECKING:
    from trunnion.analysis.network.conditions.condition import Condition

Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Study:
    adjustment: Adjustment
    switched_off: frozenset[int]
    misclosures: tuple["Condition", ...]
    why_no_misclosures: str

    @property
    def network(self) -> Network:
        return self.adjustment.network

    @property
    def suspects(self) -> list[int]:
        return [suspect.index for suspect in self.adjustment.suspects]

    @cached_property
    def warnings(self) -> list[str]:
        """With everything that was left out unasked, and why."""
        adjustment, names = self.adjustment, self.network.points.names
        points = [
            f"{names[each.index]} ({each.coordinates}): {each.reason}" for each in adjustment.omitted_points
        ]
        observations = [
            f"{self.network.describe(index)}: {reason}"
            for index, reason in adjustment.omitted_observations.items()
            if index not in self.switched_off
        ]
        return [*adjustment.warnings, *points, *observations]

    def observations(self, words: list[str]) -> list[int]:
        """Those that match: suspects, worst first, then the unused, then the rest in file order."""
        observations = self.network.observations
        rank = self.adjustment.used.astype(int)
        rank[self.suspects] = np.arange(-len(self.suspects), 0)
        order = np.argsort(rank, kind="stable")
        for word in words:
            named = self._named(word)
            kinds = [kind for kind in Kind if word in kind.label and not named.size]
            matches = np.isin(observations.ends, named).any(axis=0) | observations.of_kind(*kinds)
            order = order[matches[order]]
        return list(order.tolist())

    def points(self, words: list[str]) -> list[int]:
        names = self.network.points.names
        return [index for index, name in enumerate(names) if all(word in name.lower() for word in words)]

    def _named(self, word: str) -> Ints:
        """The points of exactly this name, or else those whose names contain it."""
        names, found = self.network.points.names, self.points([word])
        return np.array([index for index in found if names[index].lower() == word] or found, dtype=int)


# The readers and SciPy take a second to import, which is better spent in the worker than at start-up.
def open_study(path: Path, progress: Progress) -> Study:
    from trunnion.formats.network_file import read_network

    network = read_network(path, progress=lambda share: progress(share / 2))
    return study_of(network, frozenset(), lambda share: progress((1 + share) / 2))


def study_of(network: Network, switched_off: frozenset[int], progress: Progress) -> Study:
    from trunnion.analysis.network.adjust import adjust
    from trunnion.analysis.network.conditions.method import misclosures

    adjustment = adjust(network, switched_off=switched_off, progress=progress)
    try:
        return Study(adjustment, switched_off, misclosures(network, switched_off), "")
    except TrunnionError as refusal:
        return Study(adjustment, switched_off, (), refusal.cause)
