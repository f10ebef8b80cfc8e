"""Mori's own way to the age term's A and B."""

import numpy as np

from estimation.curves.age_term import AgeTerm
from estimation.curves.base import ORIGIN
from estimation.inference.arrays import NUMPY
from estimation.results.findings import Findings
from estimation.survey.model.prevalence import SurveyModel


def add_age_regression(findings: Findings, model: SurveyModel) -> None:
    """Least squares on the cumulative hazard at band midpoints, where s is held."""
    survey, curve = model.survey, model.curve
    possible = model.held and model.observation.is_perfect and (survey.prevalence < 1).all()
    if isinstance(curve, AgeTerm) and possible:
        unit = {"s": model.held["s"], "level": 0.0}
        terms = np.column_stack(curve.terms(unit, survey.year, survey.age, NUMPY))
        scale = np.exp(curve.log_hazard(unit, np.array([ORIGIN])))
        b, a = np.linalg.lstsq(terms, -np.log1p(-survey.prevalence))[0] * scale
        findings.table("age_term", {"s": [unit["s"]], "A": a, "B": b})
