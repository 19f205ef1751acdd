"""Every threshold of fault detection. Amounts are in the vector's unit, times in seconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    mounting_error: float = 0.0
    """The standard deviation of a direction cosine, for the vector's covariance."""
    filter_s: float = 0.25
