"""Angles as the digits DDDMMSS, followed by any decimals of a second."""

import math


def packed(angle_rad: float, decimals: int = 0) -> str:
    per_second = 10**decimals
    ticks = round(math.degrees(angle_rad) * 3600 * per_second) % (360 * 3600 * per_second)
    minutes, ticks = divmod(ticks, 60 * per_second)
    return f"{minutes // 60:03}{minutes % 60:02}{ticks:0{2 + decimals}}"


def unpacked(digits: str, decimals: int = 0) -> float:
    minutes, ticks = divmod(int(digits), 100 * 10**decimals)
    return math.radians(minutes // 100 + minutes % 100 / 60 + ticks / 10**decimals / 3600)
