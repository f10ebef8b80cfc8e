"""Whether a forecast can be trusted: the checks of a Bayesian fit, and each method's back-test."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import betainc

from estimation.errors import NotApplicable
from estimation.inference.arrays import NUMPY
from estimation.inference.diagnostics import convergence_status
from estimation.inference.intervals import quantiles
from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting
from estimation.mortality.fitting import cohort, methods
from estimation.mortality.fitting.bayes import BayesFit, BayesForecast, fit_model
from estimation.mortality.methods import Method
from estimation.mortality.model.series import TINY_RATE, Series
from estimation.mortality.plan import Plan
from estimation.mortality.reading import FEWEST_YEARS
from estimation.results.checks import (
    Answers,
    Check,
    convergence,
    predictive_coverage,
    prior_sensitivity,
)
from estimation.results.findings import Findings

# These set a forecast's width by design, and the back-tests are their check.
_BACKTESTED_PRIORS = {"slope_wander", "cohort_bend"}
# The rest are our judgement.
_MOST_ORIGINS = 3
_BACKTEST_DRAWS = 1000
_RARE = 0.05  # the binomial chance of so many misses, under which they are too many


def check_bayes(findings: Findings, fits: BayesForecast, plan: Plan) -> None:
    """All but the convergence of the leading fit, which is checked as it is stored."""
    if fits.otherwise is not None and convergence_status(fits.otherwise.posterior) != "pass":
        findings.record(convergence(fits.otherwise.posterior, "bayes"))
    findings.record(_sensitivity_to_priors(fits.lead, plan, findings.group))
    if fits.lead.model.series.by_age:
        findings.record(_coverage_of_cells(fits.lead, plan.settings.rng(findings.group)))


def _sensitivity_to_priors(fit: BayesFit, plan: Plan, group: str) -> Check:
    model = fit.model
    target = int(np.searchsorted(model.future.years, plan.to))

    def answers(fitted: BayesFit) -> Answers:
        rates = fitted.forecast.weighted(model.future.weights).underlying.spread
        return {"the forecast": np.log(rates[:, target] + TINY_RATE)}

    def refit(wider: dict[str, PriorSetting], settings: Settings) -> Answers:
        widened = replace(model, prior_settings={**model.prior_settings, **wider})
        return answers(fit_model(widened, settings, settings.rng(group, "wider priors")))

    exempt = _BACKTESTED_PRIORS - plan.prior_settings.keys()
    priors = {name: prior for name, prior in model.latent.priors.items() if name not in exempt}
    return prior_sensitivity(priors, fit.posterior, answers(fit), refit, plan.settings, "bayes")


def _coverage_of_cells(fit: BayesFit, rng: np.random.Generator) -> Check:
    """Set each year and age that is not suppressed against the model's replicates of it."""
    model = fit.model
    shown = ~model.series.hidden.ravel()[model.known]
    replicates = model.distribution(fit.posterior.values, NUMPY).draw(rng)
    return predictive_coverage(model.observed.values[shown], replicates[:, shown], "bayes")


def add_backtest(findings: Findings, series: Series, method: Method, plan: Plan) -> None:
    """Refit on earlier years, and forecast years whose rates are known."""
    horizon = max(plan.to - series.years[-1], np.diff(series.years).max())
    origins = _origins(series.years, horizon)
    if not len(origins):
        findings.assume(f"There is no back-test: it needs more than {FEWEST_YEARS} years.")
        return
    fewer_draws = replace(plan.settings, draws=_BACKTEST_DRAWS)
    quick_plan = replace(plan, settings=fewer_draws, windows=cohort.Windows())
    trials = []
    for origin in origins:
        trial = _trial(findings, method, series, origin, horizon, quick_plan)
        if trial is not None:
            trials.append(trial)
    if not trials:
        return
    rows = pd.concat(trials).dropna(subset="observed")
    in_shock = rows.year.isin(plan.shocks_in(series.years))
    if in_shock.any():
        findings.assume(
            "The back-test leaves out the years of a shock, which nothing could foresee."
        )
        rows = rows[~in_shock]
    if not rows.empty:
        _add_scores(findings, method.name, rows)


def _origins(years: np.ndarray, horizon: float) -> np.ndarray:
    """Last years to fit: at least half the data, and as far back as the forecast looks ahead."""
    fewest = max(FEWEST_YEARS, (len(years) + 1) // 2)
    possible = years[fewest - 1 : -1]
    far_enough = possible[possible <= years[-1] - horizon]
    earliest = possible[: _MOST_ORIGINS * 2 - 1]  # of which every other one is picked
    possible = far_enough if len(far_enough) >= _MOST_ORIGINS else earliest
    picks = np.linspace(0, len(possible) - 1, min(len(possible), _MOST_ORIGINS))
    return possible[picks.round().astype(int)]


def _trial(
    findings: Findings,
    method: Method,
    series: Series,
    origin: float,
    horizon: float,
    plan: Plan,
) -> pd.DataFrame | None:
    """The forecast from `origin` beside what followed, or None if there is no such forecast."""
    past = series.during(series.years <= origin)
    followed = series.during((series.years >= origin) & (series.years <= origin + horizon))
    rng = plan.settings.rng(findings.group, method.name, origin)
    try:
        outcome = methods.run(method, past, followed, plan, rng)
    except NotApplicable:
        return None
    if outcome.fit is not None and convergence_status(outcome.fit.lead.posterior) == "fail":
        message = f"The fit up to {origin:g} did not converge, and is not in the back-test."
        findings.check("backtest", "warn", message, method.name)
        return None
    rate = outcome.crude.observed
    lower, median, upper = quantiles(rate.spread, findings.level)
    rows = {
        "method": method.name,
        "origin": origin,
        "year": followed.years,
        "observed": followed.crude,
        "estimate": median if rate.point is None else rate.point[0],
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(rows)[1:]  # the origin itself was fitted


def _add_scores(findings: Findings, method: str, rows: pd.DataFrame) -> None:
    """The mean absolute error in the log rate, and the share of rates inside their intervals."""
    findings.table("backtest", rows)
    positive = rows[(rows.observed > 0) & (rows.estimate > 0)]
    error = np.log(positive.estimate / positive.observed).abs().mean()
    covered = (rows.lower <= rows.observed) & (rows.observed <= rows.upper)
    findings.add("backtest_error", method, error)
    findings.add("backtest_coverage", method, covered.mean())
    if method != "bayes":
        return
    message = f"Its intervals held {covered.sum()} of {len(rows)} rates in the back-test."
    # Forecasts of one year from several origins are little more than one trial.
    if _misses_too_many(covered.mean(), rows.year.nunique(), findings.level):
        message += " This series has turned more sharply than the model expects."
        findings.check("backtest", "warn", message, method)
    else:
        findings.check("backtest", "pass", message, method)


def _misses_too_many(coverage: float, trials: int, level: float) -> bool:
    """By the binomial's upper tail, in the beta function's form, which takes fractional counts."""
    missed = trials * (1 - coverage)
    return bool(missed > 0 and betainc(missed, trials - missed + 1, 1 - level) < _RARE)
