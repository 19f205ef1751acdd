"""A network as it would be if every observation came out exactly as its coordinates say."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from trunnion.analysis.network.equations import predict
from trunnion.analysis.network.model import Kind, Network
from trunnion.analysis.network.selection import Selection, parts_needed, some_names
from trunnion.analysis.network.starting.coordinates import starting_coordinates
from trunnion.readings.angles import wrap_turn
from trunnion.readings.arrays import Bools
from trunnion.readings.errors import UndeterminedError


def as_planned(network: Network, switched_off: Collection[int]) -> tuple[Network, Bools]:
    """Also marks the coordinates that were made up, since levelling and vectors are as good anywhere."""
    selection = Selection(network, switched_off)
    xyz, notes = network.points.xyz, network.notes
    if not np.isnan(network.observations.value).any():
        start = starting_coordinates(selection, xyz)
        xyz, notes = start.xyz, (*notes, *(remark.text for remark in start.assumptions))
    curved = selection.observations.take(selection.observations.kind <= Kind.SLOPE_DISTANCE)
    lacking = (np.isnan(xyz[:, 1:])[curved.ends] & parts_needed(curved)).any(axis=2)
    if lacking.any():
        names = some_names(network, np.unique(curved.ends[lacking]).tolist())
        raise UndeterminedError(
            f"the plan has no coordinates for {names}", "Give each point's intended place."
        )
    unknown, xyz = np.isnan(xyz), np.nan_to_num(xyz)
    settings = replace(network.settings, earth_radius_m=None)
    values = predict(network.observations, xyz, settings).value
    values = np.where(network.observations.kind <= Kind.ZENITH, wrap_turn(values), values)
    ideal = replace(
        network,
        points=replace(network.points, xyz=xyz),
        observations=replace(network.observations, value=values),
        settings=settings,
        notes=notes,
    )
    return ideal, unknown
