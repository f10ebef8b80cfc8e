"""The prevalence and the annual risk that a survey's leading curve gives, at any age and year."""

from functools import partial

import numpy as np
import pandas as pd

from estimation.curves.base import Curve, risk_of
from estimation.curves.fitted import FittedCurve
from estimation.errors import InputError
from estimation.inference.arrays import NUMPY, Values
from estimation.reporting.view import View
from estimation.results.fits import Fitted, not_stored
from estimation.survey.model.fit import Fit
from estimation.survey.page.leading import lead_of
from estimation.tables.ages import is_age, parse_age

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # which average over a band of age


def leading_fits(view: View, group: str) -> list[Fitted]:
    """Each method's fit of the curve that gives the answer. The leading method is the last."""
    if view.result._fits is None:
        raise not_stored("fitted curve")
    lead = lead_of(view, group)
    fits = [
        fit
        for fit in view.result._fits
        if (fit.group, fit.curve) == (group, lead.curve) and fit.source is not None
    ]
    if not fits:
        whose = f" for {group}" if group else ""
        raise InputError(
            f"No curve of the risk gives the answer{whose}, so there is none to extend.",
            "The checks say why. To use a curve all the same, name it with curves=.",
        )
    return sorted(fits, key=lambda fit: fit.method == lead.method)


def to_project(view: View, group: str) -> tuple[FittedCurve, float | None]:
    """The leading fit, and the year to which its trend runs back, which a survey does not have."""
    return leading_fits(view, group)[-1].source.fitted_curve, None


def predict(view: View, wanted: pd.DataFrame) -> pd.DataFrame:
    """Without a year, the year is the last survey's. Without an age, there is only the risk."""
    level = view.result.settings["level"]
    found = []
    for group, rows in wanted.groupby("group", sort=False):
        for fitted in leading_fits(view, str(group)):
            fit: Fit = fitted.source
            curve = fit.model.curve
            rows = rows if "year" in rows else rows.assign(year=curve.window.last)
            years = rows.year.to_numpy(float)
            formulas = {"risk": partial(fit.model.risk, years=years)}
            first_year = years
            is_older = np.zeros(len(rows), dtype=bool)
            if "age" in rows:
                ages = _exact_ages(rows.age)
                formulas = {
                    "prevalence": partial(_prevalence, fit, years, ages),
                    "risk": partial(_risk, curve, years, ages),
                }
                first_year = years - ages.max(axis=1)
                is_older = ages.max(axis=1) > curve.window.oldest
            is_beyond = (years > curve.window.last) | (first_year < curve.window.first) | is_older
            if curve._kind.wanders and "age" in rows and is_beyond.any():
                raise InputError(
                    "A random walk gives a prevalence only for lives within the years "
                    f"{curve.window.first:g} to {curve.window.last:g}.",
                    "Leave out the column age to get the risk alone.",
                )
            keys = rows[["group", "year"]].assign(curve=curve.name, extrapolated=is_beyond)
            for quantity, formula in formulas.items():
                with np.errstate(all="ignore"):
                    lower, estimate, upper = fit.interval(formula, level)
                limits = {"estimate": estimate, "lower": lower, "upper": upper}
                found.append(keys.assign(quantity=quantity, method=fitted.method, **limits))
    return pd.concat(found)


def _exact_ages(given: pd.Series) -> np.ndarray:
    """Of shape (rows, nodes). A number is an exact age, and text such as "5-9" is a band."""
    ends = []
    for age in given:
        number = pd.to_numeric(age, errors="coerce")
        if isinstance(age, str) and np.isnan(number) and is_age(age):
            ends.append((parse_age(age).lower, parse_age(age).upper))
        else:
            ends.append((number, number))
        if not (ends[-1][0] >= 0 and np.isfinite(ends[-1][1])):
            raise InputError(
                f"{age!r} is not an age, or a band with an end.",
                "Give an exact age such as 7.5, or a band such as '5-9'.",
            )
    lower, upper = np.array(ends, dtype=float).T
    return lower[:, None] + np.outer(upper - lower, (_NODES + 1) / 2)


def _prevalence(fit: Fit, years: np.ndarray, ages: np.ndarray, values: Values) -> np.ndarray:
    by_node = [fit.model.at(values, years, at_node, NUMPY) for at_node in ages.T]
    return np.average(by_node, axis=0, weights=_WEIGHTS)


def _risk(curve: Curve, years: np.ndarray, ages: np.ndarray, values: Values) -> np.ndarray:
    """At the middle of each band."""
    if curve.same_at_all_ages:
        return risk_of(curve.log_hazard(values, years))
    return -np.expm1(-curve._hazard(values, years, ages.mean(axis=1), NUMPY))
