"""False alarms of a healthy simulated head in 24 hours."""

from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from tests.monitor.synthetic import DODECAHEDRON, head_of, minutes
from trunnion.analysis.vector.monitor import HeadMonitor
from trunnion.analysis.vector.trace import ResidualTrace

HOURS = 24


def main() -> None:
    trace, kinds = ResidualTrace(), Counter[str]()
    monitor = HeadMonitor(head_of(DODECAHEDRON), on_residuals=trace)
    with threadpool_limits(1):
        for minute in minutes(DODECAHEDRON, 60 * HOURS, 200):
            kinds.update(event.kind for event in monitor.push(minute.time_s, minute.readings))
    kinds.update(event.kind for event in monitor.finish())
    overview = trace.vectors["rate"].overview()
    print(
        f"six moving axes, 200 Hz, noise 0.002 rad/s, {HOURS} h ({monitor.vectors[0].samples:,} samples): "
        f"{kinds['excluded']} false exclusions, {kinds.total()} events of any kind; "
        f"the worst residual is {np.nanmax(np.abs(overview.residual) / overview.limit):.0%} of its limit"
    )


if __name__ == "__main__":
    main()
