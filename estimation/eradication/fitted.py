"""Carry a fitted risk curve, draw by draw, to the eradication year."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimation.eradication.model import HORIZON, LEAD_IN, eradication_year, infected_share
from estimation.eradication.scenarios import Outlook, Paths, add_scenarios
from estimation.eradication.walks import Past
from estimation.errors import InputError
from estimation.infection.model.curves.outbreak import Outbreak
from estimation.infection.model.fit import Fit
from estimation.infection.model.prevalence import SurveyModel, risk_of
from estimation.inference.arrays import Values
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.tables.population import OLDEST

_MOMENT = 0.01  # of a year
_YEARS_THAT_MATTER = 2


def _paths(model: SurveyModel, values: Values, years: np.ndarray, flat_before: float) -> Paths:
    values = model.complete(values)
    # A year's risk comes from the hazard in the middle of that year.
    logs = model.curve.log_hazard(values, np.maximum(years + 0.5, flat_before))
    return Paths(logs, model.curve.age_weights(values, np.arange(OLDEST + 1) + 0.5))


def add_fitted(
    outlook: Outlook,
    group_keys: Mapping[str, dict[str, str]],
    flat_before: float | None,
    fit: Fit,
    leads: bool,
    findings: Findings,
) -> None:
    model, window = fit.model, fit.model.curve.window
    if isinstance(model.curve, Outbreak):
        findings.check("applicability", "warn", "One outbreak is no trend to carry to eradication.")
        return
    start = window.first if flat_before is None else flat_before
    try:
        outlook = replace(
            outlook, population=outlook.population.of_group(group_keys[findings.group])
        )
    except InputError:
        findings.assume("Groups that the population table does not name use the whole population.")

    def paths(years: np.ndarray) -> tuple[Paths | None, Paths | None]:
        point, draws = (
            None if values is None else _paths(model, values, years, start)
            for values in (fit.point, fit.lighter.draws)
        )
        return point, draws

    turn = outlook.future.slow_after or np.floor(window.last)
    if start > window.first + 1 or turn < np.floor(window.last):
        message = (
            f"--flat-before or --slow-after replaces the fitted risk within {window.first:g}-"
            f"{window.last:g}, so the share infected no longer agrees with the survey."
        )
        findings.check("eradication", "warn", message)
    past = None if flat_before is not None else _past(fit, fit.lighter.draws or fit.centre)
    add_scenarios(findings, fit.method, outlook, turn, paths, risk_of, past, curve=model.curve.name)
    findings.assume(
        f"The hazard is held flat before {start:g} (--flat-before)"
        + (
            "."
            if past is None
            else " if the trend continues or slows. That is the birth of the oldest cohort "
            "surveyed, before which the survey says nothing."
        )
    )
    if leads:
        findings.record(_unobserved_past(fit, outlook, fixed=past is None))


def _past(fit: Fit, values: Values) -> Past:
    first = fit.model.curve.window.first
    logs = fit.model.curve.log_hazard(fit.model.complete(values), first + np.array([0, _MOMENT]))
    return Past(first, np.diff(logs) / _MOMENT)


def _unobserved_past(fit: Fit, outlook: Outlook, fixed: bool) -> Check:
    """How much of the population's life precedes the data, and whether the year turns on it."""
    model, window = fit.model, fit.model.curve.window
    ages, people = np.arange(OLDEST + 1) + 0.5, outlook.structure(np.array([window.last]))[0]
    earlier = people @ np.maximum(ages - (window.last - window.first), 0) / (people @ ages)
    years = outlook.years(window.last)
    exposure = np.arange(years[0] - LEAD_IN, HORIZON + 1)
    flat = _paths(model, fit.centre, exposure, window.first)
    both = np.vstack([flat.logs, _past(fit, fit.centre).run_back(flat.logs, exposure, np.inf)])
    weights = None if flat.weights is None else flat.weights[:1]
    shares = infected_share(risk_of(np.minimum(both, 10)), outlook.structure(years), weights)
    now = shares[:, np.abs(years - window.last).argmin()]
    first, second = eradication_year(shares, years, outlook.future.threshold)
    moves = np.isfinite(min(first, second)) and abs(first - second) >= _YEARS_THAT_MATTER
    message = (
        f"Of the years that the population had lived by {window.last:g}, {earlier:.0%} came before "
        f"{window.first:g}, of which the survey says nothing. With a flat risk before then, "
        f"{now[0]:.1%} are infected; with the trend run back, {now[1]:.1%}."
    )
    if moves:
        when = ["after 2100" if np.isinf(year) else f"{year:.0f}" for year in (first, second)]
        message += f" Eradication moves from {when[0]} to {when[1]}."
    if earlier <= 0.5 and not moves:
        return Check("unobserved_past", "pass", message)
    advice = (
        "Every interval takes --flat-before as known."
        if fixed
        else "Only predictive allows for that."
    )
    return Check("unobserved_past", "warn", f"{message} {advice}")
