"""Is prevalence flat in age? No trend in a lifelong infection's risk should be read from that.

Under a steady risk, the cumulative hazard is proportional to age. So we fit it as a power of age,
and call prevalence flat where that power is clearly far below 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from estimation.curves.base import LEVEL, SLOPE, Curve
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.priors import Normal, Prior
from estimation.messages import Message, flag
from estimation.results.findings import Findings
from estimation.survey.checks.misfit import p_text
from estimation.survey.choice import kinds
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.observed import z_of_age_trend
from estimation.survey.outputs.rows import add_prevalence_of_ages, observed_share

RISING = "rising"
CAUSES = "one outbreak, vaccination, or reactions that wane"

# These are our own judgement. docs/calibration/checks.csv has how often the check then warns.
FEWEST_OF_EACH_RESULT = 20  # people, under which no shape is claimed
_CLEAR_FALL = 3  # standard errors of the trend in age
_FLAT_POWER = 0.25  # a power under this is flat, if its upper limit is under the next
_FLAT_UPPER_LIMIT = 0.5
_LEVEL = 0.9  # of that interval, so that the limit is a one-sided 95% one
_SATURATED = 0.9  # near 100%, any steady risk looks flat
_WIDE_ENOUGH = 1.5  # the oldest age over the youngest
_END_OF_AGES = 0.1  # of the people, who stand for the youngest and for the oldest
_MOST_LEFT_IF_FALLING = 0.75  # of the youngest's prevalence, among the oldest
_CLEARLY_LOWER = 0.75  # of the whole prevalence, for the youngest's upper limit
_AT_BIRTH = 1e-9  # years, which keeps the log of age finite


class PowerOfAge(Curve):
    """At the survey's mean age and year, `level` is the log of the mean hazard since birth."""

    name = "power-of-age"

    def __init__(self, survey: Survey) -> None:
        self.mean_age = survey.age.mean()
        self.mean_year = survey.year.mean()
        self.in_one_year = survey.in_one_year

    def priors(self) -> dict[str, Prior]:
        priors: dict[str, Prior] = {"level": LEVEL, "power": Normal(1, 1)}
        if not self.in_one_year:
            priors["s"] = SLOPE
        return priors

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        by_age = values["power"] * np.log(np.maximum(ages, _AT_BIRTH) / self.mean_age)
        by_year = values.get("s", 0) * (years - self.mean_year)
        return self.mean_age * ops.exp(values["level"] + by_age + by_year)


@dataclass(frozen=True)
class Shape:
    """How prevalence runs with age: one of the kinds of answer, or `RISING`."""

    kind: str
    rows: np.ndarray  # those that have this shape
    from_age: float | None = None  # of a plateau that starts after childhood


def _power(survey: Survey, test: Observation) -> tuple[float, float] | None:
    """The power of age and its upper limit. None where these rows cannot show them."""
    if survey.age.max() < _WIDE_ENOUGH * survey.age.min():
        return None
    try:
        model = SurveyModel.of(survey, PowerOfAge(survey), observation=test)
        fit = to_fit(maximise(model), "maximum-likelihood", _LEVEL)
    except (NotIdentified, NotApplicable):
        return None
    _, power, upper = fit.interval(lambda values: values["power"], _LEVEL)[:, 0]
    return None if np.isnan(upper) else (power, upper)


def _is_near_zero(power: float, upper: float) -> bool:
    return bool(power < _FLAT_POWER and upper < _FLAT_UPPER_LIMIT)


def is_flat(survey: Survey, test: Observation) -> bool | None:
    """Whether prevalence fails to rise with age. None where these rows cannot show it."""
    power = _power(survey, test)
    return None if power is None else _is_near_zero(*power)


def _flat_after_childhood(survey: Survey, test: Observation) -> np.ndarray | None:
    """The rows of the older two thirds of the ages, if they are flat."""
    older = np.flatnonzero(survey.age >= survey.age.max() / 3)
    ceiling = test.sensitivity if isinstance(test.sensitivity, float) else 1.0
    if len(older) == len(survey) or survey.share(older) >= _SATURATED * ceiling:
        return None
    return older if is_flat(survey.subset(older), test) else None


def _youngest_and_oldest(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """The rows at each end of the ages that hold a tenth of the people."""
    shares = [_END_OF_AGES, 1 - _END_OF_AGES]
    young, old = np.quantile(survey.age, shares, weights=survey.size, method="inverted_cdf")
    return np.flatnonzero(survey.age <= young), np.flatnonzero(survey.age >= old)


def _is_clearly_lower(survey: Survey, rows: np.ndarray) -> bool:
    """Than the whole survey's prevalence. Many flat adult ages can hide a rise in childhood."""
    _, _, upper, _ = observed_share(survey, rows, _LEVEL)
    return bool(upper < _CLEARLY_LOWER * survey.share(np.arange(len(survey))))


def shape_of(model: SurveyModel) -> Shape | None:
    """None where the rows cannot show it, or the model has an outbreak or reversion in it."""
    survey = model.survey
    if model.observation.reversion != 0 or model.curve._kind.is_outbreak:
        return None
    if survey.rarer_result < FEWEST_OF_EACH_RESULT:
        return None
    power = _power(survey, model.observation)
    if power is None:
        return None
    all_rows = np.arange(len(survey))
    youngest, oldest = _youngest_and_oldest(survey)
    _, upper = power
    falls = upper < 0 if survey.people is None else z_of_age_trend(survey) < -_CLEAR_FALL
    if (
        falls
        and power[0] < 0
        and survey.share(oldest) < _MOST_LEFT_IF_FALLING * survey.share(youngest)
    ):
        return Shape(kinds.FALLING, all_rows)
    seems_flat = _is_near_zero(*power)
    if seems_flat and not _is_clearly_lower(survey, youngest):
        return Shape(kinds.FLAT, all_rows)
    older = _flat_after_childhood(survey, model.observation)
    if older is None:
        return Shape(kinds.FLAT if seems_flat else RISING, all_rows)
    return Shape(kinds.FLAT, older, from_age=survey.lower[older].min())


def record(findings: Findings, model: SurveyModel, shape: Shape | None) -> None:
    if shape is None:
        return
    if shape.kind == kinds.FALLING:
        _add_fall(findings, model.survey)
    elif shape.kind == kinds.FLAT:
        _add_plateau(findings, model, shape.rows, shape.from_age)
    else:
        findings.check("plateau", "pass", "Prevalence is not seen to be flat in age.")


def _add_fall(findings: Findings, survey: Survey) -> None:
    for rows in _youngest_and_oldest(survey):
        add_prevalence_of_ages(findings, survey, rows)
    message = Message(
        f"Prevalence falls with age ({_test_of_fall(survey)}), which no lifelong infection does. "
        "The young may have been vaccinated, or positives and negatives may be swapped.",
        "Check which column or code means positive.",
    )
    findings.check("shape", "warn", message)


def _test_of_fall(survey: Survey) -> str:
    if survey.people is None:
        return "p < 0.05"
    return p_text(2 * ndtr(z_of_age_trend(survey)))


def _add_plateau(
    findings: Findings, model: SurveyModel, rows: np.ndarray, from_age: float | None
) -> None:
    share, lower, upper, _ = observed_share(model.survey, rows, findings.level)
    findings.add("plateau_prevalence", "design", share, lower, upper, age=from_age)
    finding = (
        f"At {model.survey.name_of(rows)}, prevalence rises with age far less than a steady risk "
        f"would make it (p < 0.05). That can come from {CAUSES}, and these data cannot say which."
    )
    waning = flag("--curve", "constant") + " " + flag("--reversion", "0.05:0.05")
    remedy = "Try " + flag("--curve", "outbreak") + "; or, for waning, " + waning + "."
    findings.check("plateau", "warn", Message(finding, remedy))
