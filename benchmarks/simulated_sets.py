"""Two-face sets from the simulated theodolite, whose exact geometry owes nothing to the analysis."""

from collections.abc import Iterable, Sequence

from trunnion.readings.pointings import Pointing
from trunnion.simulators.theodolite import Collimator, Theodolite, Truth

_SECONDS_A_POINTING = 30.0


def observe(
    truth: Truth, collimators: Sequence[Collimator], settings_deg: Iterable[float], seed: int = 0
) -> list[Pointing]:
    """One set at each setting, out in one face and back in the other, the first face alternating."""
    theodolite = Theodolite(truth, collimators, seed)
    pointings: list[Pointing] = []
    for number, setting_deg in enumerate(settings_deg, 1):
        theodolite.turn_base(setting_deg)
        first = 2 - number % 2
        for face, order in ((first, collimators), (3 - first, collimators[::-1])):
            for collimator in order:
                theodolite.point_at(collimator.name, face)
                sight = theodolite.read()
                pointings.append(
                    Pointing(
                        str(number),
                        face,
                        collimator.name,
                        sight.hz_rad,
                        sight.v_rad,
                        time_s=_SECONDS_A_POINTING * len(pointings),
                        cross_tilt_rad=sight.cross_tilt_rad,
                        length_tilt_rad=sight.length_tilt_rad,
                    )
                )
    return pointings
