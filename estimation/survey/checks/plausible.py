"""A survey's witness: the classic risk of its youngest informative ages."""

import numpy as np
from scipy.special import pdtr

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
_CHILDHOODS = (5, 10, 15)  # the ages under which children are set against the risk
_TENFOLD = 10
_P = 0.005  # the chance of so few positives, under which they contradict it
_FEWEST_TOO_MANY = 5  # positives, from which ten times the expected number is beyond chance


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
    elif kind == kinds.CURVED:
        answer = leading_row(findings, "flexible_risk", methods)
    elif kind not in (kinds.TREND, kinds.LATE):
        answer = leading_row(findings, "age_adjusted_risk", methods)
    if answer is None and kind in (None, kinds.TREND):
        answer = leading_row(findings, "risk", methods, year=survey.year.max(), curve=curve.name)
    if answer is None:
        return
    witness = youngest_risk(survey)
    if answer["curve"] == curve.name and curve.same_at_all_ages:
        witness = contradiction(survey, answer["estimate"]) or witness
    if witness is not None:
        claim = f"The model's risk is {significant(100 * answer['estimate'])}%."
        judge(findings, witness, answer, claim)


def contradiction(survey: Survey, risk: float) -> Witness | None:
    """Return the youngest children's own figure, if it is tenfold from a risk for all ages.

    The gap must also be beyond chance. A trend cannot explain so large a gap in so short a life.
    """
    if survey.people is None:
        return None
    latest = list(survey.rounds.values())[-1]
    for age in _CHILDHOODS:
        rows = latest[(survey.upper[latest] > 1) & (survey.upper[latest] <= age)]
        if not len(rows):
            continue
        people = survey.people[rows].sum() / survey.design_effect
        share = survey.share(rows)
        expected = np.average(1 - (1 - risk) ** survey.age[rows], weights=survey.size[rows])
        has_too_few = _TENFOLD * share <= expected and pdtr(share * people, expected * people) < _P
        has_too_many = (
            age < _CHILDHOODS[-1]
            and share >= _TENFOLD * expected
            and share * people >= _FEWEST_TOO_MANY
        )
        if has_too_few or has_too_many:
            says = (
                f"Of {survey.people[rows].sum():,.0f} children under {age} tested in "
                f"{survey.year.max():.0f}, {significant(100 * share)}% were positive."
            )
            return Witness(says, least=np.inf, most=-np.inf)  # which allows no answer
    return None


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
