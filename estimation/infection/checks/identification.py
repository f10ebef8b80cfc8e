"""What the data determine, and what rests on a prior or on a value that was given."""

import numpy as np

from estimation.infection.fitting.frequentist import Solution
from estimation.infection.model.curves.age_term import AgeTerm
from estimation.infection.model.curves.exponential import Exponential
from estimation.infection.model.fit import Fit
from estimation.infection.model.prevalence import SurveyModel
from estimation.inference.arrays import NUMPY
from estimation.results.checks import Check, prior_sensitivity

ONE_AGE = Check(
    "trend",
    "warn",
    "One age group in one survey identifies no trend, so there is no s, c or eradication year. "
    "The risk is the classic 1 - (1 - P)^(1/age), dated at the middle of the group's life. Add "
    "ages or years, or assume a trend with --fixed-s.",
)


def of_model(solution: Solution) -> list[Check | None]:
    return [_age_term(solution.model), reversion(solution), accuracy(solution)]


def _age_term(model: SurveyModel) -> Check | None:
    if not isinstance(model.curve, AgeTerm) or np.ptp(model.survey.year) >= 1:
        return None
    message = (
        "One survey cannot tell age from time. As in Mori's paper, s is held at "
        f"{model.held['s']:.4f}{', from the exponential curve' * model.borrowed}. The age term is "
        "true only if that is, and LOO flatters it. Surveys from several years would separate "
        "the two."
    )
    return Check("age_and_time", "warn", message)


def of_priors(fit: Fit) -> Check:
    """The test's priors are left alone: they are data."""
    assert fit.bayesian is not None and fit.posterior is not None and fit.draws is not None
    model, test = fit.model, fit.model.observation.priors()
    latest = model.curve.log_hazard(model.complete(fit.draws), np.array([model.curve.window.last]))
    answers = {"the log risk": latest[:, 0]}
    if "s" in fit.draws:
        answers["s"] = fit.draws["s"][:, 0]
    chosen = {name: prior for name, prior in fit.bayesian.priors.items() if name not in test}
    return prior_sensitivity(chosen, fit.posterior, answers, fit.method)


def of_trend(fit: Fit) -> Check | None:
    """Whether the data, more than the prior, set the trend."""
    if fit.draws is None or "s" not in fit.draws or not isinstance(fit.model.curve, Exponential):
        return None
    sd, prevalence = float(fit.draws["s"].std()), fit.model.survey.prevalence
    if not prevalence.any() or (prevalence == 1).all():
        message = "All results are the same, so the trend is not identified: it is the prior's."
        return Check("identification", "fail", message, fit.method)
    if fit.bayesian is not None and sd > 0.7 * fit.bayesian.priors["s"].sd:
        message = f"The trend is mostly the prior's: the SD of s fell only to {sd:.2g}."
        return Check("identification", "warn", message, fit.method)
    if sd > 0.1:
        message = f"The trend is barely identified: s has a standard error of {sd:.2g}."
        return Check("identification", "warn", message, fit.method)
    return None


def rests_on_prior(solution: Solution) -> Check | None:
    if not (loose := solution.undetermined):
        return None
    message = (
        f"The data alone do not determine {', '.join(loose)}, so the estimates rest on priors."
    )
    return Check("identification", "warn", message, "bayes")


def accuracy(solution: Solution) -> Check | None:
    """A test's errors put a floor and a ceiling on prevalence, which the data can contradict."""
    survey, observation = solution.model.survey, solution.model.observation
    known = vars(observation) | observation.uncertain(solution.point, NUMPY)
    floor, ceiling = 1 - np.ravel(known["specificity"])[0], np.ravel(known["sensitivity"])[0]
    share = np.average(survey.prevalence, weights=survey.size)
    limit = np.clip(share, floor, ceiling)
    people = np.inf if survey.people is None else survey.people.sum() / survey.design_effect
    if abs(share - limit) <= 2 * np.sqrt(limit * (1 - limit) / people):
        return None
    name = "specificity" if share < floor else "sensitivity"
    message = (
        f"{share:.2%} tested positive, but this {name} allows only {floor:.2%} to {ceiling:.2%}."
    )
    return Check("accuracy", "fail", f"{message} Check --{name}.")


def reversion(solution: Solution) -> Check | None:
    """Reversion flattens the age curve just as a rising risk does."""
    model = solution.model
    if model.observation.reversion == 0:
        return None
    if "log_reversion" in model.priors and solution.variances["log_reversion"].item() < 0.5:
        return Check("reversion", "pass", "The data narrow the reversion rate themselves.")
    message = (
        "The reversion rate rests on the value given: these data are not telling it from the "
        "trend. Another rate would give another trend and risk."
    )
    return Check("reversion", "warn", message)
