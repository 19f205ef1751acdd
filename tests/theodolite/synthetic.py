"""Simulated sets, spoilt in chosen ways, and written as the files that users have."""

import csv
import math
import re
from dataclasses import replace

from benchmarks.simulated_sets import observe
from trunnion.readings.angles import ARCSEC_RAD, format_dms, wrap_turn
from trunnion.simulators.theodolite import Collimator, Truth

CIRCLE = {1: (2.0, -1.0), 2: (-1.5, 1.0), 3: (0.6, 0.4), 4: (0.8, -0.7), 5: (-0.3, 0.5), 6: (0.4, 0.3)}
TRUTH = Truth(collimation=8.0, trunnion=-12.0, index=3.0, circle=CIRCLE, pointing_noise=0.3)
EXACT = replace(TRUTH, pointing_noise=0.0)
THREE = (Collimator("A", 0.0), Collimator("B", 47.0), Collimator("C", 113.0, 60.0))
UNEVEN = tuple((137.5 * step + 11 * math.sin(step)) % 360 for step in range(24))


def level(*directions_deg):
    return tuple(
        Collimator(name, direction) for name, direction in zip("ABCDEFGH", directions_deg, strict=False)
    )


def sets(truth=TRUTH, collimators=THREE, settings=UNEVEN, seed=1):
    return observe(truth, collimators, settings, seed)


def shifted(pointings, hz=lambda pointing: 0.0, v=lambda pointing: 0.0):
    """With arcseconds added to each reading."""
    return [
        replace(
            each,
            hz_rad=wrap_turn(each.hz_rad + hz(each) * ARCSEC_RAD),
            v_rad=each.v_rad + v(each) * ARCSEC_RAD,
        )
        for each in pointings
    ]


def at(set_name, target, face, arcsec):
    """A blunder in one reading, for `shifted`."""
    return lambda each: arcsec * ((each.set, each.target, each.face) == (set_name, target, face))


def dms(angle_rad):
    return re.sub("[°′]", "-", format_dms(angle_rad, 2)).rstrip("″")


def write_table(path, pointings):
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = [
            (each.set, "I" * each.face, each.target, dms(each.hz_rad), dms(each.v_rad), each.time_s)
            for each in pointings
        ]
        csv.writer(file, lineterminator="\n").writerows([("set", "face", "target", "hz", "v", "time"), *rows])
    return path


def gsi_line(block, name, hz_gon, v_gon):
    return f"11{block:04d}+{name:0>8} 21.322+{round(hz_gon * 1e5):08d} 22.322+{round(v_gon * 1e5):08d} "
