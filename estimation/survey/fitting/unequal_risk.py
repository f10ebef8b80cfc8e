"""How far unequal risk between people would move the decline that one survey shows.

Those at high risk are infected first, so prevalence rises with age more slowly than it would. That
hides part of a decline, and one survey cannot show how large a part.
"""

from dataclasses import replace

import numpy as np

from estimation.curves.exponential import Exponential
from estimation.inference.arrays import Array, Ops, Values
from estimation.results.findings import Findings
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.search import Solution

_VARIATIONS = (0.5, 1.0)  # the SD of people's hazards over their mean; our judgement


class UnequalRisk(Exponential):
    """Styblo's curve, times a lifelong factor that has a gamma distribution over people."""

    _kind = replace(Exponential._kind, hazard="")  # its s and c are not Styblo's

    def __init__(self, cv: float) -> None:
        self.cv = cv

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        return ops.log1p(self.cv**2 * super().cumulative(values, years, ages, ops)) / self.cv**2


def add_unequal_risk(findings: Findings, styblo: Solution) -> None:
    for cv in _VARIATIONS:
        model = replace(styblo.model, curve=UnequalRisk(cv)._for(styblo.model.survey.window))
        refitted = maximise(model, styblo.scores)
        if not refitted.undetermined:
            decline = model.quantity("annual_decline", refitted.point).item()
            findings.add("decline_if_unequal", "maximum-likelihood", decline, cv=cv)
