"""A survey in which nobody was positive: a risk of zero, with an exact upper limit."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from estimation.curves.base import risk_of
from estimation.curves.constant import Constant
from estimation.inference.priors import from_scores, size_of
from estimation.results.findings import Findings
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.plan import Plan

_LOG_HAZARD_RANGE = (-30, 5)  # from as good as no risk to infection within days


def upper_log_hazard(model: SurveyModel, level: float) -> float:
    """The log of the constant hazard under which finding nobody has the chance (1 - level) / 2.

    An uncertain property of the test is taken at its median.
    """
    medians = from_scores(model.priors, np.zeros(size_of(model.priors)))

    def log_chance_over_tail(log_hazard: float) -> float:
        prevalence = model.prevalence(medians | {"level": np.array([[log_hazard]])})[0]
        return model.survey.size @ np.log1p(-prevalence) - np.log((1 - level) / 2)

    lowest, highest = _LOG_HAZARD_RANGE
    if log_chance_over_tail(highest) < 0:
        return brentq(log_chance_over_tail, lowest, highest)
    return np.inf


def add_no_positives(findings: Findings, survey: Survey, plan: Plan) -> None:
    assert survey.people is not None
    # False positives would only lower the limit, and none were seen.
    test = replace(plan.observation, specificity=1.0)
    unweighted = replace(survey, tested=survey.people)
    model = SurveyModel.of(unweighted, Constant(), observation=test)
    limit = upper_log_hazard(model, findings.level)

    methods = [method for method in plan.methods if method != "bayes"]
    if not methods:
        methods = ["maximum-likelihood"]
    years = np.unique(survey.year)
    for method in methods:
        findings.add("hazard", method, 0.0, 0.0, np.exp(limit), curve=Constant.name)
        findings.add("risk", method, 0.0, 0.0, risk_of(limit), curve=Constant.name, year=years)
    if "maximum-likelihood" in methods:
        most = risk_of(limit)
        findings.add("average_risk", "maximum-likelihood", 0.0, 0.0, most, curve=Constant.name)
    if "bayes" in plan.methods:
        findings.skip("bayes", "with no positives, its estimate would be the prior's.")
    findings.check("trend", "warn", _no_trend(survey))


def _no_trend(survey: Survey) -> str:
    message = (
        "Nobody was positive, so there is no trend, s, c or eradication year. The upper limit is "
        "exact for a risk that was constant through these people's lives."
    )
    if survey.design is not None:
        message += (
            " It takes them as independent, since clustering cannot be measured without positives; "
            "if infection clusters, the limit is too low."
        )
    return message
