"""Crude and adjusted ratios of hazards, with each risk factor as a multiplier of the hazard.

For a constant curve and a perfect test, this is the binomial regression with the complementary
log-log link and the log of age as its offset.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import brentq

from estimation.curves.base import Curve
from estimation.curves.constant import Constant
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference import progress
from estimation.inference.arrays import Values
from estimation.messages import Message, flag
from estimation.results.findings import Findings
from estimation.results.fits import Fitted
from estimation.survey.checks.plateau import PowerOfAge
from estimation.survey.fitting import bayes
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.factors import Factor, FactorSurvey, Term, covariates
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.rows import derive
from estimation.survey.plan import Plan

FitBy = Callable[[SurveyModel, str], Fit]  # from a model and the name of a method

ADJUSTED = "adjusted_risk_ratio"
CRUDE = "crude_risk_ratio"
_LOG_RATIO_RANGE = (-20, 20)  # within which the limit of a level without an estimate is sought


def add_risk_factors(
    findings: Findings,
    data: FactorSurvey,
    plan: Plan,
    leading: Curve | None,
    by_mixture: FitBy | None = None,
) -> None:
    """`leading` is the curve that leads the report, or None where the prevalence does.

    `by_mixture` fits a model in place of the binomial likelihood, where there is no cut-off.
    """
    progress.status("fitting the risk factors")
    survey = data.survey
    if survey.all_results_alike:
        _no_ratios(findings, "all results are the same")
        return
    terms = []
    for factor in data.factors:
        terms += _terms(findings, survey, factor)
    if not terms:
        return
    if np.linalg.matrix_rank(covariates(terms, survey.size)) < len(terms):
        _no_ratios(findings, "one factor is settled by the others")
        return

    model = plan.model(survey, _baseline(survey, leading))
    names = list(dict.fromkeys(term.factor for term in terms))
    for method in plan.likelihood_methods:
        try:
            if len(names) == 1:
                _add_ratios(findings, [ADJUSTED, CRUDE], model, terms, plan, method, by_mixture)
                continue
            _add_ratios(findings, [ADJUSTED], model, terms, plan, method, by_mixture)
            for name in names:
                alone = [term for term in terms if term.factor == name]
                _add_ratios(findings, [CRUDE], model, alone, plan, method, by_mixture)
        except (NotApplicable, NotIdentified) as error:
            _no_ratios(findings, f"by {method}, " + error.reason)
    findings.assume(
        "Each risk factor multiplies the hazard by one ratio, at all ages and in all years. "
        "Adjusted ratios come from one fit of all factors, and crude ones from a fit of each alone "
        f"to the same people. Both allow for age, by the {model.curve.name} curve. The overall "
        "risk is that of everyone surveyed, and not of the reference levels."
    )


def _no_ratios(findings: Findings, reason: str) -> None:
    message = Message(
        "Some risk ratios could not be estimated: " + reason + ".",
        "Merge small levels, or name fewer columns with " + flag("--adjust") + ".",
    )
    findings.check("risk_factors", "warn", message)


def _baseline(survey: Survey, leading: Curve | None) -> Curve:
    """The leading curve; or else a power of age, which can rise, stay flat or fall."""
    if len(survey.cells) == 1:
        return Constant()
    if leading is None:
        return PowerOfAge(survey)
    return leading


def _terms(findings: Findings, survey: Survey, factor: Factor) -> list[Term]:
    """A factor's terms, with its rows in the table of the people at each level."""
    if np.ptp(factor.values) == 0:
        _no_ratios(findings, f"everyone here has the same {factor.name}")
        return []
    if not factor.levels:
        term = Term(factor.name, None, factor.values)
        _add_people(findings, survey, term, is_reference=False)
        return [term]
    levels = [
        Term(factor.name, factor.levels[place], (factor.values == place).astype(float))
        for place in np.unique(factor.values)
    ]
    mixed = [term for term in levels if not _is_one_sided(survey, term)]
    if not mixed:
        _no_ratios(findings, f"no level of {factor.name} has both positive and negative people")
        return []
    reference = mixed[0]
    sentence = f"The reference level is {reference.label}."
    if reference is not levels[0]:
        sentence += f" At {levels[0].label} all results are the same, so it cannot serve."
    findings.assume(sentence)
    for term in levels:
        _add_people(findings, survey, term, is_reference=term is reference)
    return [term for term in levels if term is not reference]


def _is_one_sided(survey: Survey, term: Term) -> bool:
    """Whether it is a level at which nobody is positive, or everybody."""
    return term.level is not None and survey.share(np.flatnonzero(term.values)) in (0, 1)


def _label(findings: Findings, term: Term) -> str:
    return f"{findings.group}, {term.label}" if findings.group else term.label


def _add_people(findings: Findings, survey: Survey, term: Term, is_reference: bool) -> None:
    rows = np.arange(len(survey)) if term.level is None else np.flatnonzero(term.values)
    columns = {
        "label": [_label(findings, term)],
        "factor": term.factor,
        "level": term.level or "",
        "reference": is_reference,
        "tested": np.nan if survey.people is None else survey.people[rows].sum(),
        "prevalence": survey.share(rows),
    }
    findings.table("risk_factors", columns)


def _add_ratios(
    findings: Findings,
    quantities: Sequence[str],
    model: SurveyModel,
    terms: Sequence[Term],
    plan: Plan,
    method: str,
    by_mixture: FitBy | None,
) -> None:
    fit = None if by_mixture is None else by_mixture(_with_terms(model, terms), method)
    if method == "bayes":
        if fit is None:
            likelihood = maximise(_with_terms(model, terms))
            fit = bayes.fit(likelihood, plan.bayesian(likelihood.model), plan.settings)
        with findings.about("The risk factors", "adjusted"):
            if ADJUSTED in quantities:
                findings.keep(replace(bayes.stored(fit, prefix="adjusted_"), curve="adjusted"))
            else:
                findings.record(bayes.convergence_of(fit))
    fitted_terms = terms
    one_sided: dict[str, np.ndarray] = {}
    if fit is None:
        fit, fitted_terms, one_sided = _by_likelihood(findings, model, terms)
    if ADJUSTED in quantities and fit.posterior is None and not fit.on_edge:
        findings.offer(Fitted(method, "adjusted", draws=fit.parameters.draws))
    labels = [term.label for term in fitted_terms]
    for term, quantity in product(terms, quantities):
        of_level = findings.for_group(_label(findings, term))
        if term.label in one_sided:
            lower, estimate, upper = one_sided[term.label]
            of_level.add(quantity, method, estimate, lower, upper, curve=model.curve.name)
        else:
            derive(of_level, fit, quantity, partial(_ratio, labels.index(term.label), term.unit))


def _with_terms(model: SurveyModel, terms: Sequence[Term]) -> SurveyModel:
    if not terms:
        return model
    survey = replace(model.survey, covariates=covariates(terms, model.survey.size))
    return replace(model, survey=survey, terms=tuple(term.label for term in terms))


def _ratio(number: int, unit: float, values: Values) -> np.ndarray:
    return np.exp(values["log_factor"][:, [number]] / unit)


def _by_likelihood(
    findings: Findings, model: SurveyModel, terms: Sequence[Term]
) -> tuple[Fit, Sequence[Term], dict[str, np.ndarray]]:
    """Return the fit, its terms, and the limits of each term that has no finite estimate.

    The people of such a term say nothing of the rest, and are set aside.
    """
    survey = model.survey
    one_sided = [term for term in terms if _is_one_sided(survey, term)]
    is_aside = np.zeros(len(survey), dtype=bool)
    for term in one_sided:
        is_aside |= term.values == 1
    kept = np.flatnonzero(~is_aside)
    regular = [term for term in terms if not _is_one_sided(survey, term)]
    fitted_terms = [term.subset(kept) for term in regular]
    fitted_model = _with_terms(model.on(survey.subset(kept)), fitted_terms)
    fit = to_fit(maximise(fitted_model), "maximum-likelihood", findings.level)
    ratios = {}

    # The log of each row's hazard over the curve's, were its own level the reference.
    log_multipliers = np.zeros(len(survey))
    for number, term in enumerate(regular):
        centre = np.average(term.values[kept], weights=survey.size[kept])
        log_multipliers += np.log(_ratio(number, fitted_terms[number].unit, fit.centre).item()) * (
            term.values - centre
        )
    for term in one_sided:
        at_reference = ~is_aside
        for other in regular:
            if other.factor == term.factor and other.level is not None:
                at_reference = at_reference & (other.values == 0)
        ratios[term.label] = _one_limit(
            model, fit.centre, log_multipliers, term, at_reference, findings.level
        )
        findings.assume(
            f"At {term.label} all results are the same, so the likelihood gives its ratio only one "
            "limit. The Bayesian estimate there rests on its prior."
        )
    return fit, fitted_terms, ratios


def _one_limit(
    model: SurveyModel,
    values: Values,
    log_multipliers: np.ndarray,
    term: Term,
    at_reference: np.ndarray,
    level: float,
) -> np.ndarray:
    """The ratio at which a level's results, all alike, have the chance (1 - level) / 2.

    The reference's own hazard rests on its m positives. Given those, a level that expects E has
    none with the chance (1 + E / m)^-m, which is the exact limit for two Poisson counts. Both m
    and E are divided by the design effect.
    """
    survey = model.survey
    if survey.people is None:
        return np.full(3, np.nan)
    rows = np.flatnonzero(term.values)
    nobody_positive = survey.share(rows) == 0
    people = survey.people / survey.design_effect
    m = people[at_reference] @ survey.prevalence[at_reference]
    expected_at_limit = m * (((1 - level) / 2) ** (-1 / m) - 1)

    # False results would only tighten the limit, and none were seen.
    if nobody_positive:
        test = replace(model.observation, specificity=1.0)
    else:
        test = replace(model.observation, sensitivity=1.0)
    of_level = survey.subset(rows)

    def excess(log_ratio: float) -> float:
        shifted = replace(of_level, covariates=log_multipliers[rows, None] + log_ratio)
        at_ratio = replace(model, survey=shifted, observation=test, terms=(term.label,))
        prevalence = at_ratio.prevalence({**values, "log_factor": np.ones((1, 1))})[0]
        chances = 1 - prevalence if nobody_positive else prevalence
        return -people[rows] @ np.log(chances) - expected_at_limit

    lowest, highest = _LOG_RATIO_RANGE
    limit = np.nan
    if excess(lowest) * excess(highest) < 0:
        limit = np.exp(brentq(excess, lowest, highest))
    if nobody_positive:
        return np.array([0.0, 0.0, limit])
    return np.array([limit, np.nan, np.nan])
