"""Where no annual risk describes a survey: its prevalence, and the causes that would fit it."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimation.curves.constant import Constant
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.priors import Normal
from estimation.messages import Message, significant
from estimation.results.findings import Findings
from estimation.survey.checks import identification, misfit
from estimation.survey.choice import kinds
from estimation.survey.choice.rule import Candidates, Choice
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.outputs import assumptions, rows

# Our judgement: 95% of it lies from 0.3% to 95% a year.
_LOG_REVERSION = Normal(np.log(0.05), 1.5, "the log of the yearly rate of reversion")


class _Waning(Constant):
    name = "waning"

    def describe(self) -> str:
        return (
            "The fit of waning has one hazard for all years and ages, and reactions that revert at "
            f"a steady rate. The log of that rate is penalised as {_LOG_REVERSION}."
        )


def add_prevalence(findings: Findings, candidates: Candidates, choice: Choice) -> None:
    kind = choice.kind
    survey = candidates.survey
    if kind != kinds.FALLING:  # which has its youngest and oldest
        for year, of_year in survey.rounds.items():
            rows.add_survey_prevalence(findings, survey, of_year, year=year)
    if kind == kinds.JUMP:
        _add_jump(findings, candidates)
    if kind == kinds.UNFIT:
        finding = f"No curve of risk describes these data. {choice.fault}".strip()
        remedy = (
            misfit.TRY_ANOTHER_CURVE if choice.fault else "A trend needs narrower bands of age."
        )
        findings.check("fit", "warn", Message(finding, remedy))
    if kind in (kinds.FALLING, kinds.UNFIT):
        return
    if kind == kinds.FLAT:
        _add_waning(findings, candidates)
    if kind == kinds.JUMP and candidates.change is not None and candidates.change.is_drop:
        return
    if kind == kinds.STEP:
        assert candidates.outbreak is not None
        _add_step(findings, candidates.outbreak)
    _add_outbreak(findings, candidates)


def _add_jump(findings: Findings, candidates: Candidates) -> None:
    change = candidates.change
    assert change is not None
    years = {"earlier": [change.earlier_year], "later": change.later_year}
    findings.table("jump", {**years, "rose": not change.is_drop})
    finding = (
        f"Among the same birth cohorts, {change.before:.0%} were positive in "
        f"{change.earlier_year:g} and {change.after:.0%} in {change.later_year:g}."
    )
    if change.is_drop:
        finding += (
            " A lifelong infection cannot do that: reactions waned, or the test or the people "
            "sampled changed."
        )
    else:
        finding += " An outbreak would do that, and so would vaccination or a change of test."
    findings.check("shape", "warn", finding)


def _add_outbreak(findings: Findings, candidates: Candidates) -> None:
    fit = _if_it_explains(candidates.outbreak, findings.level)
    if fit is None or not identification.shows_outbreak(fit, findings.level):
        return
    _add_explanation(findings, fit, ["attack_rate", "outbreak_year", "background_hazard"])
    _say_it_fits(findings, fit, "One outbreak fits these data, if it infected", "attack_rate")
    findings.assume(assumptions.PROFILE)
    dated = identification.of_shape(fit, findings.level)
    if dated is not None:
        findings.record(replace(dated, message=dated.message.changed(concerns="method")))


def _add_step(findings: Findings, outbreak: Solution) -> None:
    """The prevalence of those born after the outbreak, and of those who lived through it."""
    survey = outbreak.model.survey
    date = outbreak.model.quantity("outbreak_year", outbreak.point).item()
    born_after = np.floor(survey.age) < np.round(survey.year.max() - date)
    for part in (born_after, ~born_after):
        if part.any():
            rows.add_prevalence_of_ages(findings, survey, np.flatnonzero(part))
    finding = (
        "One outbreak fits these data, and a steady decline does not. A high risk that ended at "
        "that time, or one that starts at that age, would look the same."
    )
    findings.check("shape", "warn", Message(finding))


def _add_waning(findings: Findings, candidates: Candidates) -> None:
    test = replace(candidates.plan.observation, reversion=_LOG_REVERSION)
    model = SurveyModel.of(candidates.survey, _Waning(), observation=test)
    fit = _if_it_explains(maximise(model), findings.level)
    if fit is not None:
        _add_explanation(findings, fit, ["hazard", "reversion"])
        _say_it_fits(findings, fit, "Waning fits these data, with a yearly loss of", "reversion")


def _say_it_fits(findings: Findings, fit: Fit, opening: str, quantity: str) -> None:
    """Add a cause that passes the test of fit to the warning about the shape of prevalence."""
    limits = 100 * fit.interval(partial(fit.model.quantity, quantity), findings.level)[:, 0]
    lower, estimate, upper = map(significant, limits)
    if not limits[2] <= 100:  # then the data do not bound it, and it explains nothing
        return
    for place, check in enumerate(findings.checks):
        if check.name in ("plateau", "shape") and check.status == "warn":
            finding = check.message.finding + f" {opening} {estimate}% ({lower} to {upper}%)."
            findings.checks[place] = replace(check, message=check.message.changed(finding=finding))
            return


def _if_it_explains(solution: Solution | None, level: float) -> Fit | None:
    if solution is None or not misfit.fits_well(solution):
        return None
    try:
        return to_fit(solution, "maximum-likelihood", level)
    except (NotApplicable, NotIdentified):
        return None


def _add_explanation(findings: Findings, fit: Fit, quantities: list[str]) -> None:
    for name in quantities:
        rows.derive(findings, fit, name, partial(fit.model.quantity, name))
    rows.add_fitted_prevalence(findings, fit, "leading_prevalence")
    findings.assume(fit.model.curve.describe())
