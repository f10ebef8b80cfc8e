"""Run every method and curve on every series of risks."""

from dataclasses import replace
from operator import itemgetter

import numpy as np

from estimation.curves.base import Curve, risk_of
from estimation.curves.constant import Constant
from estimation.curves.exponential import Exponential
from estimation.curves.fitted import FittedCurve
from estimation.eradication.people import add_total
from estimation.inference import progress
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import critical_value
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import PriorSetting, customise
from estimation.results.checks import FOR_SURVEYS, Answers, Check, prior_sensitivity
from estimation.results.findings import Findings
from estimation.results.fits import Fitted, StoredFit
from estimation.results.runner import Study, Totals
from estimation.risk import checks, fitting
from estimation.risk.model import SCATTERS, Points, RiskModel
from estimation.risk.plan import Plan
from estimation.risk.study import RiskSeries

_FEWEST_TO_SCATTER = 3  # points, since a line passes through any two
_HELD_BY_LEAST_SQUARES = (*SCATTERS, "roughness")  # at their estimates, so they have no interval


def analyse_group(plan: Plan, series: RiskSeries, findings: Findings) -> None:
    points = series.points
    _add_points(findings, points, plan.ratio_sd)
    findings.record(checks.identification(points))
    _add_decline_between(findings, points)

    wants_walk = any(curve._kind.wanders for curve in plan.curves)
    if not checks.has_trend(points):
        _analyse_curves(plan, series, [Constant()], findings)
    elif wants_walk and not checks.can_bend(points):
        findings.record(checks.too_few_dates_to_wander())
        _analyse_curves(plan, series, [Exponential()], findings)
        _offer_line_to_every_total(plan, findings)
    else:
        _analyse_curves(plan, series, plan.curves, findings)
    checks.plausible(findings, points, plan.methods)


def _add_decline_between(findings: Findings, points: Points) -> None:
    """Two surveys give the decline between them from their limits, whatever the longer trend."""
    are_two_surveys = len(points) == 2 and points.has_limits and not points.from_disease.any()
    if not (are_two_surveys and checks.has_trend(points)):
        return
    years = np.diff(points.year).item()
    slope = np.diff(points.log_hazard).item() / years
    margin = critical_value(findings.level) * np.sqrt(points.variance.sum()) / abs(years)
    declines = -np.expm1(slope + np.array([0, margin, -margin]))
    findings.add("decline_between_rounds", "least-squares", *declines)
    findings.assume(
        "The decline between the two surveys takes their own limits as all their error."
    )


def _analyse_curves(
    plan: Plan, series: RiskSeries, curves: list[Curve], findings: Findings
) -> None:
    """Fit each curve and carry it to the population. The first curve's last fit leads."""
    for curve in progress.steps(curves):
        subject = f"{curve.name.capitalize()} curve" if len(curves) > 1 else ""
        leads = curve is curves[0]
        with findings.about(subject, curve.name), np.errstate(all="ignore"):
            fits = _fit_curve(plan, series.points, curve, leads, findings)
            if series.project is None or not curve._kind.has_slope:
                continue
            for fit in fits:
                fit_leads = leads and fit is fits[-1]
                series.project(fit.with_fewer_draws(plan.draws_projected), fit_leads, findings)


def _offer_line_to_every_total(plan: Plan, findings: Findings) -> None:
    """Each curve has its own total, which would otherwise lack this country."""
    if not findings.summable:
        return
    findings.assume("A country with too few dates for a random walk joins the total by its line.")
    offered = {}
    for keys, count in findings.summable.items():
        for curve in plan.curves:
            keys_of_curve = dict(keys) | {"curve": curve.name}
            offered[tuple(keys_of_curve.items())] = count
    findings.summable = offered


def _fit_curve(
    plan: Plan, points: Points, curve: Curve, leads: bool, findings: Findings
) -> list[FittedCurve]:
    """By each method, with the rows and checks."""
    options = plan.options
    years = _years_reported(points, curve, options.to)
    years_stored = np.array([]) if plan.many else years
    model = RiskModel.of(points, curve, plan.ratio_sd, options.priors or {}, years_stored)

    fits = []
    for method in progress.steps(plan.methods):
        with findings.guarding(method):
            if method == "bayes":
                fit = _bayes(model, Settings.of(options), leads, findings)
                findings.offer(Fitted(method, curve.name, source=fit))
            else:
                # The user's priors are for Bayes alone.
                default_model = RiskModel.of(points, curve, plan.ratio_sd, {}, years_stored)
                fit, line = fitting.least_squares(default_model, findings.level)
                draws = fit.parameters.draws
                findings.offer(
                    Fitted(method, curve.name, source=fit, draws=draws, statsmodels=line)
                )
            fits.append(fit)
            _add_fit(findings, model, fit, years)

    if fits and curve._kind.has_slope:
        findings.assume(model.curve.describe())
        findings.record(checks.bend(model), checks.outlier(model, fits[-1]))
        findings.record(checks.sources_agree(model))
        findings.record(checks.methods_agree(model, fits, findings.level))
    return fits


def _years_reported(points: Points, curve: Curve, to: int | None) -> np.ndarray:
    """Each whole year and the time of the last survey; without a trend, one time in the middle."""
    window = points.window
    if not curve._kind.has_slope:
        return np.array([round(window.centre, 3)])
    end = window.last if to is None else max(window.last, to)
    whole_years = np.arange(np.ceil(window.first), end + 1e-9)  # with `end`, if that is whole
    return np.union1d(whole_years, [window.last])


def _bayes(model: RiskModel, settings: Settings, leads: bool, findings: Findings) -> FittedCurve:
    name = model.curve.name
    posterior = fitting.bayes(model, settings, settings.rng(findings.group, name))
    prefix = "" if leads else f"{name.replace('-', '_')}_"
    findings.keep(StoredFit(model, posterior, curve=name, prefix=prefix))
    # With fewer points, the check of identification says what the prior does.
    if len(model.points) >= _FEWEST_TO_SCATTER:
        findings.record(_prior_sensitivity(model, posterior, settings, findings.group))
    return FittedCurve("bayes", model.curve, Estimate(None, posterior.values))


def _prior_sensitivity(
    model: RiskModel, posterior: Posterior, settings: Settings, group: str
) -> Check | None:
    """Whether vaguer priors would move the last risk."""
    last_year = np.array([model.curve.window.last])

    def answers(values: Values) -> Answers:
        return {"the last risk": model.curve.log_hazard(values, last_year)[:, 0]}

    def refit(wider: dict[str, PriorSetting], quick: Settings) -> Answers:
        vaguer = replace(model, priors=customise(model.priors, wider))
        return answers(fitting.bayes(vaguer, quick, quick.rng(group, "wider")).values)

    # The ratio's error is an input, which no data could be expected to overrule.
    doubted = model.priors_but_the_ratio
    given = answers(posterior.values)
    return prior_sensitivity(doubted, posterior, given, refit, settings, "bayes", FOR_SURVEYS)


def _add_points(findings: Findings, points: Points, ratio_sd: float) -> None:
    half_width = critical_value(findings.level) * np.sqrt(points.stated_variance(ratio_sd))
    half_width = np.where(half_width > 0, half_width, np.nan)
    findings.table(
        "risks",
        {
            "row": points.row,
            "source": np.where(points.from_disease, "prevalence of disease", "survey"),
            "surveyed": points.surveyed,
            "mean_age": points.age,
            "year": points.year,
            "dating": np.where(np.isnan(points.age), "as written", "mid-life"),
            "risk": risk_of(points.log_hazard),
            "lower": risk_of(points.log_hazard - half_width),
            "upper": risk_of(points.log_hazard + half_width),
        },
    )


def _add_fit(findings: Findings, model: RiskModel, fit: FittedCurve, years: np.ndarray) -> None:
    if model.curve._kind.has_slope:
        _add_parameters(findings, model, fit)
    risk = fit.parameters.map(lambda values: model.risk(values, years, NUMPY))
    findings.report("risk", fit.method, risk, curve=model.curve.name, year=years)


def _add_parameters(findings: Findings, model: RiskModel, fit: FittedCurve) -> None:
    curve = model.curve
    names = list(curve.quantities(fit.centre))
    if len(model.points) >= _FEWEST_TO_SCATTER:
        names.extend(model.points.kinds)
    quantities = fit.parameters.map(lambda values: {**values, **curve.quantities(values)})
    for name in names:
        estimate = quantities.map(itemgetter(name))
        if fit.method == "least-squares" and name in _HELD_BY_LEAST_SQUARES:
            estimate = Estimate(estimate.point, None)
        findings.report(name, fit.method, estimate, curve=curve.name)


def state_assumptions(study: Study[Plan, RiskSeries], findings: Findings) -> None:
    series = [group.points for group in study.groups.values()]
    has_age = ~np.isnan(np.hstack([points.age for points in series]))
    from_disease = np.hstack([points.from_disease for points in series])
    with_age = has_age.sum()
    without_age = (~has_age & ~from_disease).sum()
    if with_age:
        findings.assume(
            f"Surveys that give their subjects' age ({with_age}) are dated at the middle of those "
            "lives: the survey's year less half the mean age."
        )
    if without_age:
        findings.assume(
            f"Risks that give no age ({without_age}) are dated in the year as written. If that is "
            "the year of a survey, the risk belongs earlier, by half its subjects' age."
        )
    if from_disease.any():
        findings.assume(
            "A risk from the prevalence of disease is dated in its own year. The error of "
            f"Styblo's ratio (SD {study.plan.ratio_sd:g} in its logarithm) is the same in "
            "all years, and independent between groups."
        )
    if "least-squares" in study.plan.methods:
        findings.assume(
            "least-squares weights each risk by its stated precision, or equally if none is "
            "stated. Its interval adds the scatter between surveys, which bayes also weights by."
        )


def report_totals(plan: Plan, totals: Totals, findings: Findings) -> None:
    add_total(findings, totals)
