"""The annual risk that a trend through published risks gives in any year."""

from functools import partial

import pandas as pd

from estimation.curves.base import risk_of
from estimation.curves.fitted import FittedCurve
from estimation.errors import InputError
from estimation.reporting.view import View
from estimation.results.fits import Fitted, not_stored
from estimation.risk.options import EARLIEST_TREND
from estimation.survey.page.leading import PREFERRED, curve_of


def leading_fits(view: View, group: str) -> list[Fitted]:
    """Each method's fit of the curve that gives the answer. The leading method is the last."""
    if view.result._fits is None:
        raise not_stored("fitted curve")
    curve = curve_of(view, group)
    method = view.lead("risk", group, PREFERRED, curve=curve)
    if method is None:
        raise InputError(f"No method gave a usable risk for {group or 'these data'}.")
    fits = [fit for fit in view.result._fits if (fit.group, fit.curve) == (group, curve)]
    return sorted(fits, key=lambda fit: fit.method == method)


def to_project(view: View, group: str) -> tuple[FittedCurve, float | None]:
    """The leading fit, and the year to which its trend runs back."""
    return leading_fits(view, group)[-1].source, EARLIEST_TREND


def predict(view: View, wanted: pd.DataFrame) -> pd.DataFrame:
    if "year" not in wanted or "age" in wanted:
        raise InputError(
            "Published risks give a risk for each year, which is the same at all ages.",
            "Give a column year, and no column age.",
        )
    found = []
    for group, rows in wanted.groupby("group", sort=False):
        for fitted in leading_fits(view, str(group)):
            fit: FittedCurve = fitted.source
            window = fit.curve.window
            logs = fit.parameters.map(
                partial(fit.curve.log_hazard, years=rows.year.to_numpy(float))
            )
            lower, estimate, upper = logs.map(risk_of).interval(view.result.settings["level"])
            is_beyond = ~rows.year.between(window.first, window.last).to_numpy()
            keys = rows[["group", "year"]].assign(curve=fit.curve.name, extrapolated=is_beyond)
            limits = {"estimate": estimate, "lower": lower, "upper": upper}
            found.append(keys.assign(quantity="risk", method=fit.method, **limits))
    return pd.concat(found)
