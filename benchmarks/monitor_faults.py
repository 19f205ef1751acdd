"""How often, and how soon, a fault added to one axis is pinned on it: simulated, and in real flights."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tests.monitor import synthetic
from tests.monitor.synthetic import (
    DODECAHEDRON,
    FAULTS,
    Trial,
    copter,
    decisions,
    quadrotor,
    step_trials,
    turns,
    uncalibrated,
)
from trunnion.analysis.vector.outcome import monitor_readings
from trunnion.analysis.vector.vector_stream import VectorBlock

SHARED = Path(__file__).resolve().parents[2] / "shared"
SEEDS = 24


def simulated(kind: str) -> None:
    """Half of the runs state the noise. None has a baseline."""
    delays_s, errors = [], []
    for seed in range(SEEDS):
        axis, onset_s = seed % 6, 10 + seed / SEEDS
        recording, blocks = synthetic.simulate(DODECAHEDRON, 25, seed=seed), list[VectorBlock]()
        FAULTS[kind].inject(recording, axis, onset_s)
        head = synthetic.head_of(DODECAHEDRON, 0.002 if seed < SEEDS / 2 else None)
        events = synthetic.run(head, recording, on_vectors=blocks.append)
        if decisions(events) == [("excluded", f"g{axis + 1}")]:
            time_s = next(event.time for event in events if event.kind == "excluded")
            delays_s.append(time_s - onset_s)
            theory = synthetic.theoretical_error(np.delete(DODECAHEDRON, axis, axis=0), 0.002)
            errors.append(synthetic.vector_error(blocks, recording, time_s) / theory)
    print(
        f"simulated, {kind}: right axis alone in {len(delays_s)} of {SEEDS}, within {max(delays_s):.2f} s; "
        f"the vector's error afterwards is {min(errors):.2f} to {max(errors):.2f} of theory"
    )


def tally(label: str, trials: Iterable[Trial]) -> None:
    every = list(trials)
    right = [trial.delay_s for trial in every if trial.named == (trial.axis,)]
    wrong = sum(trial.named not in ((), (trial.axis,)) for trial in every)
    print(
        f"{label}: {len(right)} of {len(every)} isolated ({len(right) / len(every):.1%}), {wrong} wrong, "
        f"median {np.median(right):.2f} s"
    )


def copter_flight() -> None:
    flight = copter(SHARED)
    excluded = {axis for _, *axes in decisions(synthetic.run(*flight, (35, 55))) for axis in axes}
    print(f"copter, untouched: gyro axes ever excluded or suspected: {', '.join(sorted(excluded))}")
    trials = list(step_trials(*flight, (35, 55), 0.1, np.arange(85, 237, 1.51), 1.0))
    for start_s in (84, 160):
        label = f"copter, 0.1 rad/s within 1 s, {start_s}-238 s"
        later = [trial for trial in trials if trial.time_s >= start_s]
        tally(f"{label}, the eight sound axes", (trial for trial in later if trial.axis != "gyr1_x"))
        tally(f"{label}, all nine", later)


def quadrotor_flight() -> None:
    alarms = runs = 0
    for seed in range(20):
        delays_s = np.random.default_rng(seed).permutation(
            [0, 0.03, *np.random.default_rng(seed).uniform(0, 0.03, 2)]
        )
        for sensor in ("gyr", "acc"):
            start_s = 2.0 * seed
            flight = quadrotor(SHARED, sensor, delays_s, turns(3, seed))
            alarms += len(decisions(synthetic.run(*flight, (start_s, start_s + 10))))
            runs += 1
    print(f"quadrotor, shifted by up to 30 ms and turned by 3°: {alarms} false alarms in {runs} runs")
    for label, flight in (
        ("as recorded", quadrotor(SHARED)),
        ("shifted and turned", quadrotor(SHARED, "gyr", (0, 0.03, 0.01, 0.02), turns(3))),
    ):
        trials = step_trials(*flight, (0, 10), 0.2, np.arange(11, 54, 2.01), 2.0)
        tally(f"quadrotor {label}, 0.2 rad/s within 2 s", trials)


def margin(label: str, flight: tuple, baseline_s: tuple[float, float], unsound: str = "") -> None:
    """How near a sound gyro axis comes to its limit, with the baseline named and without."""
    worst, false = [], 0
    for head, recording in (flight, *(uncalibrated(*flight, seed) for seed in range(1, 6))):
        sound = [axis.name != unsound for axis in head.axes]
        for stretch_s in (baseline_s, None):
            outcome = monitor_readings(head, recording.time_s, recording.readings, stretch_s)
            overview = outcome.vectors[0].overview
            worst.append(np.nanmax((np.abs(overview.residual) / overview.limit)[:, sound]))
            false += sum(event.alarm and event.axes != (unsound,) for event in outcome.events)
    print(
        f"{label}, the worst sound gyro residual: {max(worst[:2]):.0%} of its limit as recorded, "
        f"{max(worst[2:]):.0%} with 30 ms, 3° and 5 % errors; {false} false alarms in {len(worst)} runs"
    )


def main() -> None:
    with threadpool_limits(1):
        for kind in FAULTS:
            simulated(kind)
        if (SHARED / "data/imu/multi").is_dir():
            copter_flight()
            quadrotor_flight()
            margin("copter", copter(SHARED), (35, 55), "gyr1_x")
            margin("quadrotor", quadrotor(SHARED), (0, 10))
        else:
            print("real flights: skipped, as the recordings are not here")


if __name__ == "__main__":
    main()
