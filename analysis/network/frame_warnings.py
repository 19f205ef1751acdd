"""The warnings about a free network's own frame, which lapse once control or another epoch gives it one."""

from collections.abc import Iterable

LOCAL_POSITIONS = "Too few coordinates are given to place the network, so its frame is local"
LOCAL_HEIGHTS = "No height is given, so heights are local"
MIRROR_IMAGE = "Distances alone cannot tell this network from its mirror image"
DERIVED_POSITIONS = "The free datum rests partly on positions derived from the observations"
DERIVED_HEIGHTS = "The free datum rests partly on heights derived from the observations"
DATUM_DEFECT = "Datum defect"
ABOUT_FRAME = (LOCAL_POSITIONS, LOCAL_HEIGHTS, MIRROR_IMAGE, DERIVED_POSITIONS, DERIVED_HEIGHTS, DATUM_DEFECT)


def warnings_without(warnings: Iterable[str], *openings: str) -> tuple[str, ...]:
    return tuple(text for text in warnings if not text.startswith(openings))
