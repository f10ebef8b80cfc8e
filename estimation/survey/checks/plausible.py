"""A survey's witness: the classic risk of its youngest informative ages."""

import numpy as np

from estimation.curves.base import Curve
from estimation.inference.intervals import wilson
from estimation.messages import significant
from estimation.results.findings import Findings
from estimation.results.witness import Witness, judge, leading_row
from estimation.survey.choice import kinds
from estimation.survey.model.survey import Survey
from estimation.survey.plan import Plan

_NO_RISK = ("plateau", "shape")  # the checks that set any annual risk aside

# All of these are our judgement.
_FEWEST_POSITIVE = 20  # people, up to which older ages are added
_SIZE_WITHOUT_COUNTS = 200  # people a row
_DESIGN_EFFECT = 4  # by which the crude risk's variance is widened
_LEVEL = 0.999
_FACTOR = 2.5  # by which the risk of other ages may rightly differ
_FASTEST_CHANGE = 0.2  # of the log hazard a year, from the middle of those lives to the survey


def check(
    findings: Findings, survey: Survey, plan: Plan, curve: Curve, kind: str | None = None
) -> None:
    """`curve` leads the report, and `kind` is the data's choice if they made one.

    An imperfect test, or a curve that the user shapes by age, may rightly be far from the witness.
    """
    if not plan.observation.is_perfect or (kind is None and not curve.same_at_all_ages):
        return
    if any(check.name in _NO_RISK and check.status != "pass" for check in findings.checks):
        return
    methods = tuple(reversed(plan.methods))
    answer = None
    if kind == kinds.AVERAGE:
        answer = leading_row(findings, "average_risk", methods)
    elif kind != kinds.TREND:
        answer = leading_row(findings, "age_adjusted_risk", methods)
    if answer is None and kind in (None, kinds.TREND):
        answer = leading_row(findings, "risk", methods, year=survey.year.max(), curve=curve.name)
    witness = youngest_risk(survey)
    if answer is not None and witness is not None:
        judge(
            findings,
            witness,
            answer,
            f"The model's risk is {significant(100 * answer['estimate'])}%.",
        )


def youngest_risk(survey: Survey) -> Witness | None:
    """1 - (1 - P)^(1/a) in the last survey, from age 1 up until enough are positive."""
    latest = np.floor(survey.year) == np.floor(survey.year.max())
    past_infancy = survey.upper > 1  # infants may still have their mothers' antibody
    rows = np.flatnonzero(latest & past_infancy)
    if not len(rows):
        return None
    rows = rows[np.argsort(survey.age[rows], kind="stable")]
    tested = (
        np.full(len(rows), _SIZE_WITHOUT_COUNTS) if survey.tested is None else survey.tested[rows]
    )
    positive = tested * survey.prevalence[rows]
    is_enough = positive.cumsum() >= _FEWEST_POSITIVE
    oldest = survey.age[rows][is_enough.argmax() if is_enough.any() else -1]
    used = survey.age[rows] <= oldest

    share = positive[used].sum() / tested[used].sum()
    age = np.average(survey.age[rows][used], weights=tested[used])
    lowest, highest = wilson(share, tested[used].sum() / _DESIGN_EFFECT, _LEVEL)
    allowed = _FACTOR * np.exp(_FASTEST_CHANGE * oldest / 2)
    says = (
        f"Of the youngest tested in {survey.year.max():.0f}, aged about {age:.0f}, "
        f"{share:.0%} were "
        f"positive, which is a risk of {significant(100 * (1 - (1 - share) ** (1 / age)))}% a year."
    )
    least = 1 - (1 - lowest) ** (1 / age / allowed)
    most = 1 - (1 - highest) ** (allowed / age)
    return Witness(says, least, most)
