"""Mori's own way (Kekkaku 1971) to the age term's A and B."""

import numpy as np

from estimation.curves.age_term import AgeTerm
from estimation.curves.base import ORIGIN
from estimation.inference.arrays import NUMPY
from estimation.results.findings import Findings
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey


def age_regression(survey: Survey, curve: AgeTerm, s: float) -> tuple[float, float]:
    """A and B of the hazard (A z + B) exp(s (t - 1900)) at age z, given s.

    The cumulative hazard is linear in both, so they come from least squares on -ln(1 - P) at the
    bands' midpoints.
    """
    unit_curve = {"s": s, "level": 0.0}
    terms = np.column_stack(curve.terms(unit_curve, survey.year, survey.age, NUMPY))
    cumulative = -np.log1p(-survey.prevalence)
    coefficients = np.linalg.lstsq(terms, cumulative)[0]
    b, a = coefficients * np.exp(curve.log_hazard(unit_curve, np.array([ORIGIN])))
    return a, b


def add_age_regression(findings: Findings, model: SurveyModel) -> None:
    if not isinstance(model.curve, AgeTerm) or not model.held:
        return
    if model.observation.is_perfect and (model.survey.prevalence < 1).all():
        s = model.held["s"]
        a, b = age_regression(model.survey, model.curve, s)
        findings.table("age_term", {"s": [s], "A": a, "B": b})
