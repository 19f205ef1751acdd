"""Every threshold of fault detection, with the bounds of what a head file may set."""

from dataclasses import dataclass, field
from typing import Any


def _within(default: float | None, least: float, most: float = 1e9) -> Any:
    return field(default=default, metadata={"ge": least, "le": most})


@dataclass(frozen=True)
class Thresholds:
    """Amounts are in the vector's unit."""

    limit: float = _within(5.0, 1)
    """How many standard deviations of its residual make an axis suspect."""
    agreement: float = _within(3.0, 0.5)
    """The residual, in standard deviations, below which an axis agrees with the others."""
    isolation_margin: float = 3.0
    """How much worse, in chi-square, the next explanation must fit before axes are named."""
    floor: float | None = _within(None, 1e-15)
    """The disagreement that healthy axes may show however long one averages. The default is by quantity."""
    bias_error: float | None = _within(None, 1e-15)
    """The standard deviation of an axis's bias until it is learnt. The default is by quantity."""
    drift_error: float | None = None
    """The standard deviation of slow wander from the baseline; by default three floors."""
    scale_error: float = _within(0.025, 1e-9, 1)
    """The standard deviation of scale and direction errors until they are learnt."""
    delay_error_s: float = _within(0.02, 1e-9, 1)
    """The standard deviation of an axis's delay until it is learnt."""
    nonlinearity: float = 0.001
    """The share of the vector that no learning removes from a residual."""
    jitter_s: float = 0.001
    """The part of a delay that no learning removes."""
    vibration: float | None = None
    """The share of an axis's vibration that may pass for bias. The default is by quantity."""
    mounting_error: float = _within(0.0, 0, 1)
    """The standard deviation of a direction cosine, for the vector's covariance."""
    noise_ratio: float = _within(5.0, 1.5)
    """How many times its own normal noise, and that of the others, makes an axis noisy."""
    spike_ratio: float = _within(10.0, 3)
    spike_count: int = _within(3, 1)
    """So many spikes within `spike_s` exclude an axis."""
    spike_s: float = 10.0
    window_s: float = _within(1.0, 0.3, 60)
    """The length of the filter through which residuals are tested."""
    confirm_s: float = 0.2
    unresolved_s: float = 1.0
    """How long to wait for a fault to single out its axis."""
    noise_s: float = 1.0
    stuck_s: float = _within(0.4, 0.1, 60)
    silent_s: float = _within(0.3, 0.1)
    readmit_s: float = 5.0
    """How long an excluded axis must be healthy. It doubles each time the axis fails again."""
    learn_s: float = _within(3.0, 0.5)
    """How much of the start is taken as the baseline when none is named."""
    memory_s: float = _within(120.0, 5)
    """How long learnt errors are remembered."""
