"""A simulated home-built head that prints its readings."""

from trunnion.simulators.imu import SimulatedImu
from trunnion.simulators.imu_model import ImuModel, Sensed


class DelimitedSimulator(SimulatedImu):
    """Prints rates in rad/s and accelerations in m/s²; if `stamped`, after a counter and microseconds."""

    rates_hz = (100,)
    range_deg_s = 500
    range_g = 8

    def __init__(
        self, model: ImuModel | None = None, *, rate_hz: float | None = None, stamped: bool = False
    ) -> None:
        super().__init__(model, rate_hz=rate_hz)
        self.stamped = stamped

    def encode(self, sensed: Sensed) -> bytes:
        lines = [",".join(f"{value:.5f}" for value in values) + "\r\n" for values in sensed.values.tolist()]
        if self.stamped:
            stamps = zip(
                self.counts_since_on(sensed, self.rate_hz), self.counts_since_on(sensed, 1e6), strict=True
            )
            lines = [f"{n},{us % 2**32},{line}" for (n, us), line in zip(stamps, lines, strict=True)]
        return "".join(lines).encode()

    def obey(self, heard: bytes) -> int:
        return len(heard)
