"""An adjustment together with what its method and a fit to control add to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trunnion.analysis.network.conditions.method import ConditionAdjustment
from trunnion.analysis.network.fitting import ControlFit, fit_to_control
from trunnion.analysis.network.result import Adjustment
from trunnion.analysis.network.survey import Mark


@dataclass(frozen=True, eq=False)
class Outcome:
    adjustment: Adjustment
    conditions: ConditionAdjustment | None = None
    fit: ControlFit | None = None

    def fitted(self, control: Sequence[Mark], *, weighted: bool = False) -> "Outcome":
        """Everything that holds coordinates, moved into the frame of the control."""
        fit = fit_to_control(self.adjustment, control, weighted=weighted)
        conditions = self.conditions and replace(self.conditions, adjustment=fit.adjustment)
        if conditions and conditions.stepwise and fit.plan:
            stepwise = replace(conditions.stepwise, positions=fit.plan.motion(conditions.stepwise.positions))
            conditions = replace(conditions, stepwise=stepwise)
        return Outcome(fit.adjustment, conditions, fit)
