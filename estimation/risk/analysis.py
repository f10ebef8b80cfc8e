"""Run every method and curve on every series of risks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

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
from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting, customise
from estimation.results.checks import Answers, prior_sensitivity
from estimation.results.draws import StoredFit
from estimation.results.findings import Findings
from estimation.results.runner import Study, Totals
from estimation.risk import checks, fitting
from estimation.risk.disease import ratio_of
from estimation.risk.model import SCATTERS, Points, RiskModel
from estimation.risk.plan import DRAWS_OF_MANY, Plan
from estimation.risk.study import RiskSeries


def state_assumptions(study: Study[Plan, RiskSeries], findings: Findings) -> None:
    series = [group.points for group in study.groups.values()]
    findings.assume(*_assumptions(series, study.plan))


def report_totals(plan: Plan, totals: Totals, findings: Findings) -> None:
    add_total(findings, totals)


def _assumptions(series: list[Points], plan: Plan) -> list[str]:
    ages, derived = (np.hstack([getattr(p, n) for p in series]) for n in ("age", "from_disease"))
    dated, undated = int((~np.isnan(ages)).sum()), int((np.isnan(ages) & ~derived).sum())
    found = []
    if dated:
        found.append(
            f"Surveys that give their subjects' age ({dated}) are dated at the middle of those "
            "lives: the survey's year less half the mean age."
        )
    if undated:
        found.append(
            f"Risks that give no age ({undated}) are dated in the year as written. If that is the "
            "year of a survey, the risk belongs earlier, by half its subjects' age."
        )
    if derived.any():
        found.append(
            "A risk from the prevalence of disease is dated in its own year. The error of "
            f"Styblo's ratio (SD {ratio_of(plan.options)[1]:g} in its logarithm) is the same in "
            "all years, and independent between groups."
        )
    if "least-squares" in plan.methods:
        found.append(
            "least-squares weights each risk by its stated precision, or equally if none is "
            "stated. Its interval adds the scatter between surveys, which bayes also weights by."
        )
    return found


def analyse_group(plan: Plan, series: RiskSeries, findings: Findings) -> None:
    points = series.points
    project = series.project
    _add_points(findings, points, ratio_of(plan.options)[1])
    findings.record(checks.identification(points))
    curves: list[Curve] = plan.curves if checks.has_trend(points) else [Constant()]
    few_dates = len(np.unique(points.year)) < checks.FEWEST_TO_WANDER
    if stands_in := few_dates and any(curve._wanders for curve in curves):
        curves = [Exponential()]
        message = f"A slope that wanders needs risks of {checks.FEWEST_TO_WANDER} dates."
        findings.check("identification", "warn", f"{message} Styblo's line was fitted instead.")
    for curve in progress.steps(curves):
        subject = f"{curve.name.capitalize()} curve" if len(curves) > 1 else ""
        with findings.about(subject, curve.name), np.errstate(all="ignore"):
            leads = curve is curves[0]
            fits = _analyse_curve(plan, points, curve, leads, findings)
            if project is not None and curve._has_slope:
                for fit in fits:
                    project(
                        fit.with_fewer_draws(
                            DRAWS_OF_MANY if plan.many else Settings.of(plan.options).kept_draws
                        ),
                        leads and fit is fits[-1],
                        findings,
                    )
    if stands_in and findings.summable:
        findings.assume(
            "A country with too few dates for a random walk joins the total by its line."
        )
        findings.summable = {
            tuple((dict(keys) | {"curve": curve.name}).items()): count
            for keys, count in findings.summable.items()
            for curve in plan.curves
        }


def _analyse_curve(
    plan: Plan, points: Points, curve: Curve, leads: bool, findings: Findings
) -> list[FittedCurve]:
    options, window, fits = plan.options, points.window, []
    years = np.array([round(window.centre, 3)])
    if trend := curve._has_slope:
        whole = np.arange(np.ceil(window.first), max(window.last, options.to or 0) + 1e-9)
        years = np.union1d(whole, [window.last])
    stored = years[: 0 if plan.many else None]
    model = RiskModel.of(points, curve, ratio_of(options)[1], options.priors or {}, stored)
    for method in progress.steps(plan.methods):
        with findings.guarding(method):
            if method == "bayes":
                fit = _bayes(model, Settings.of(options), leads, findings)
            else:
                unchanged = RiskModel.of(points, curve, ratio_of(options)[1], {}, stored)
                fit = fitting.least_squares(unchanged, findings.level)
            fits.append(fit)
            _add_fit(findings, model, fit, years)
    if fits and trend:
        findings.assume(model.curve.describe())
        findings.record(checks.bend(model), checks.outlier(model, fits[-1]))
        findings.record(
            checks.sources_agree(model), checks.methods_agree(model, fits, findings.level)
        )
    return fits


def _bayes(model: RiskModel, settings: Settings, leads: bool, findings: Findings) -> FittedCurve:
    name, last = model.curve.name, np.array([model.curve.window.last])
    posterior = fitting.bayes(model, settings, settings.rng(findings.group, name))
    prefix = "" if leads else f"{name.replace('-', '_')}_"
    findings.keep(StoredFit(model, posterior, curve=name, prefix=prefix))

    def answers(values: Values) -> Answers:
        return {"the last risk": model.curve.log_hazard(values, last)[:, 0]}

    def refit(wider: dict[str, PriorSetting], quick: Settings) -> Answers:
        other = replace(model, priors=customise(model.priors, wider))
        return answers(fitting.bayes(other, quick, quick.rng(findings.group, "wider")).values)

    if len(model.points) > 2:  # with fewer, the check of identification says what the prior does
        # The ratio's error is an input, which no data could be expected to overrule.
        doubted = {n: prior for n, prior in model.priors.items() if n != "ratio_error"}
        found = answers(posterior.values)
        findings.record(prior_sensitivity(doubted, posterior, found, refit, settings, "bayes"))
    return FittedCurve("bayes", model.curve, Estimate(None, posterior.values))


def _add_points(findings: Findings, points: Points, ratio_sd: float) -> None:
    arm = critical_value(findings.level) * np.sqrt(
        points.variance + ratio_sd**2 * points.from_disease
    )
    arm = np.where(arm > 0, arm, np.nan)
    dating = np.where(np.isnan(points.age), "as written", "mid-life")
    findings.table(
        "risks",
        {
            "row": points.row,
            "source": np.where(points.from_disease, "prevalence of disease", "survey"),
            "surveyed": points.surveyed,
            "mean_age": points.age,
            "year": points.year,
            "dating": dating,
            "risk": risk_of(points.log_hazard),
            "lower": risk_of(points.log_hazard - arm),
            "upper": risk_of(points.log_hazard + arm),
        },
    )


def _add_fit(findings: Findings, model: RiskModel, fit: FittedCurve, years: np.ndarray) -> None:
    def add(quantity: str, formula: Callable[[Values], np.ndarray], **keys: Any) -> None:
        point, draws = (
            None if v is None else formula(v) for v in (fit.parameters.point, fit.parameters.draws)
        )
        if quantity in (*SCATTERS, "roughness") and point is not None:
            draws = None  # least squares holds these at their estimates
        at_point = None if point is None else point[0]
        findings.summarise(quantity, fit.method, draws, at_point, curve=model.curve.name, **keys)

    def named(name: str, values: Values) -> np.ndarray:
        return {**values, **model.curve.quantities(values)}[name]

    if model.curve._has_slope:
        scatters = model.points.kinds if len(model.points) > 2 else {}
        for name in (*model.curve.quantities(fit.centre), *scatters):
            add(name, partial(named, name))
    add("risk", lambda values: model.risk(values, years, NUMPY), year=years)
