"""Is prevalence flat in age? No trend in a lifelong infection's risk should be read from that.

Under a steady risk, the cumulative hazard is proportional to age. So we fit it as a power of age,
and call prevalence flat where that power is clearly far below 1.
"""

import numpy as np

from estimation.curves.base import LEVEL, SLOPE, Curve
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.priors import Normal, Prior
from estimation.results.findings import Findings
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.rows import observed_share

# A power under the first number, and surely under the second, is flat.
_FLAT, _SURELY = 0.25, 0.5
_SATURATED = 0.9  # near 100%, any steady risk looks flat
_WIDE_ENOUGH = 1.5  # the oldest age over the youngest
CAUSES = "one outbreak, vaccination, or reactions that wane"


class _Power(Curve):
    def __init__(self, survey: Survey) -> None:
        self.age, self.year = survey.age.mean(), survey.year.mean()
        self.years = {} if survey.in_one_year else {"s": SLOPE}

    def priors(self) -> dict[str, Prior]:
        return {"level": LEVEL, "power": Normal(1, 1), **self.years}

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        by_age = values["power"] * np.log(np.maximum(ages, 1e-9) / self.age)
        return self.age * ops.exp(
            values["level"] + by_age + values.get("s", 0) * (years - self.year)
        )


def is_flat(survey: Survey, test: Observation) -> bool | None:
    """None where these rows cannot show it."""
    if survey.age.max() < _WIDE_ENOUGH * survey.age.min():
        return None
    try:
        model = SurveyModel.of(survey, _Power(survey), observation=test)
        fit = to_fit(maximise(model), "maximum-likelihood", 0.9)
    except (NotIdentified, NotApplicable):
        return None
    _, power, upper = fit.interval(lambda values: values["power"], 0.9)[:, 0]
    return None if np.isnan(upper) else bool(power < _FLAT and upper < _SURELY)


def _flat_after_childhood(survey: Survey, test: Observation) -> np.ndarray | None:
    """The rows of the older two thirds of the ages, if they are flat."""
    older = np.flatnonzero(survey.age >= survey.age.max() / 3)
    ceiling = test.sensitivity if isinstance(test.sensitivity, float) else 1.0
    if len(older) == len(survey) or survey.share(older) >= _SATURATED * ceiling:
        return None
    return older if is_flat(survey.subset(older), test) else None


def check(findings: Findings, model: SurveyModel) -> bool:
    """Whether there is a plateau that the model does not explain, by an outbreak or reversion."""
    survey, test = model.survey, model.observation
    explained = test.reversion != 0 or model.curve._is_outbreak
    if explained or (throughout := is_flat(survey, test)) is None:
        return False
    rows = np.arange(len(survey)) if throughout else _flat_after_childhood(survey, test)
    if rows is None:
        findings.check("plateau", "pass", "Prevalence is not seen to be flat in age.")
        return False
    share, lower, upper, _ = observed_share(survey, rows, findings.level)
    start = None if throughout else survey.lower[rows].min()
    findings.add("plateau_prevalence", "design", share, lower, upper, age=start)
    message = (
        f"Prevalence is flat, near {share:.0%}, at {survey.name_of(rows)}. That can come from "
        f"{CAUSES}, and these data cannot say which."
        + " The curve puts it down to a rising risk; do not report that." * model.estimates_slope
        + " Try --curve outbreak; or, for waning, --curve constant --reversion 0.05:0.05."
    )
    findings.check("plateau", "warn", message)
    return True
