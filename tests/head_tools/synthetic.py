"""Heads with known errors, moved by exact rotations."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from trunnion.analysis.vector.head import Axis

GRAVITY = 9.81
TRIAD = np.eye(3)


@dataclass
class Sensors:
    stated: tuple
    directions: np.ndarray
    scale: np.ndarray
    bias: np.ndarray
    noise: float

    def read(self, vectors, random):
        clean = vectors @ self.directions.T * self.scale + self.bias
        return clean + random.normal(scale=self.noise, size=clean.shape)

    def errors(self, calibration):
        """Of each calibrated axis's bias, scale and direction, in its own standard deviations."""
        rows = []
        for index, axis in enumerate(self.stated):
            if found := calibration.axes.get(axis.name):
                turned = np.linalg.norm(found.after.direction - self.directions[index])
                rows.append(
                    [
                        (found.after.bias - self.bias[index]) / found.sigma_bias,
                        (found.after.scale - self.scale[index]) / found.sigma_scale,
                        turned / found.sigma_direction_rad,
                    ]
                )
        return np.array(rows)


def sensors(stem, unit, directions, noise, random, exact=0):
    """Errors of 2 %, but no net turn, which gravity could not show. The first `exact` axes have none."""
    flawed = (np.arange(len(directions)) >= exact)[:, None]
    true = directions + flawed * random.normal(scale=0.02, size=directions.shape)
    true /= np.linalg.norm(true, axis=1, keepdims=True)
    if not exact:
        true = Rotation.align_vectors(directions, true)[0].apply(true)
    scale, bias = (flawed * random.normal(size=(len(true), 2)) * [0.02, 20 * noise] + [1, 0]).T
    suffixes = "xyz" if len(true) == 3 else range(1, len(true) + 1)
    stated = (Axis(f"{stem}_{s}", tuple(d), unit) for s, d in zip(suffixes, directions.tolist(), strict=True))
    return Sensors(tuple(stated), true, scale, bias, noise)


def handled(turns, rate_hz=25, rest_s=2.4, move_s=1.2, first_rest_s=2.4):
    """Time, rates and specific forces of a head that makes each turn (in its own frame) between rests."""
    share = (np.arange(round(move_s * rate_hz)) + 0.5) / round(move_s * rate_hz)
    done, speed = share - np.sin(2 * np.pi * share) / (2 * np.pi), (1 - np.cos(2 * np.pi * share)) / move_s
    force = np.array([0, 0, GRAVITY])
    rates, forces = [], []
    for number, turn in enumerate([None, *turns]):
        if turn is not None:
            rates.append(np.outer(speed, turn))
            forces.append(Rotation.from_rotvec(-np.outer(done, turn)).apply(force))
            force = Rotation.from_rotvec(-turn).apply(force)
        count = round((rest_s if number else first_rest_s) * rate_hz)
        rates.append(np.zeros((count, 3)))
        forces.append(np.tile(force, (count, 1)))
    rates, forces = np.vstack(rates), np.vstack(forces)
    return np.arange(len(rates)) / rate_hz, rates, forces


def six_faces():
    """Turns from z up through all six faces, with a whole turn about the vertical on three."""
    x, y, z = TRIAD * np.pi
    return [2 * z, x / 2, -2 * y, x / 2, x / 2, z / 2, 2 * x, z]


def wandering(time_s, random, sizes=(1.0, 1.0, 1.0)):
    """A smooth vector with the given size along x, y and z."""
    hertz, phases = random.uniform(0.1, 1.0, (3, 6)), random.uniform(0, 6.3, (3, 6))
    return lambda delay_s=0.0: (
        np.sin(2 * np.pi * hertz * (time_s - delay_s)[:, None, None] + phases).sum(axis=2) * sizes / 2
    )


def flicker(count, interval_s, instability, random):
    """Noise of one-sided density B² / (π f), by shaping a spectrum."""
    hertz = np.fft.rfftfreq(4 * count, interval_s)[1:]
    shaped = (
        np.fft.rfft(random.normal(size=4 * count))[1:] * instability / np.sqrt(2 * np.pi * hertz * interval_s)
    )
    return np.fft.irfft(np.r_[0, shaped])[:count]


def write_csv(path, names, *columns):
    np.savetxt(path, np.column_stack(columns), "%.5f", ",", header=",".join(names), comments="")
    return path
