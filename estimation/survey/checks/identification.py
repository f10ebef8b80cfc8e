"""What the data determine, and what rests on a prior or on a value that was given."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimation.inference.arrays import NUMPY
from estimation.inference.intervals import critical_value
from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting, customise
from estimation.results.checks import Answers, Check, prior_sensitivity
from estimation.survey.fitting import bayes
from estimation.survey.fitting.frequentist import needs_profile
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit

_LEAST_ATTACK, _WIDEST_DATE, _WIDEST_HAZARD = 0.01, 5.0, 0.75
ONE_AGE = Check(
    "trend",
    "warn",
    "One age group in one survey identifies no trend, so there is no s, c or eradication year. "
    "The risk is the classic 1 - (1 - P)^(1/age), dated at the middle of the group's life. Add "
    "ages or years, or assume a trend with --fixed-s.",
)


def of_model(solution: Solution) -> list[Check | None]:
    return [reversion(solution), accuracy(solution)]


def of_priors(fit: Fit, likelihood: Solution, settings: Settings) -> Check:
    """The test's priors are left alone, since they are data; so are those that are uniform."""
    assert fit.bayesian is not None and fit.posterior is not None
    model, bayesian = fit.model, fit.bayesian

    def answers(found: Fit) -> Answers:
        assert found.parameters.draws is not None
        draws, window = found.parameters.draws, model.curve.window
        if model.curve._is_outbreak:
            return {"the attack rate": model.quantity("attack_rate", draws)[:, 0]}
        latest = model.curve.log_hazard(model.complete(draws), np.array([window.last]))
        if model.estimates_slope:
            return {"the log risk": latest[:, 0], "s": draws["s"][:, 0]}
        return {"the log risk": latest[:, 0]}

    def refit(wider: dict[str, PriorSetting], quick: Settings) -> Answers:
        other = replace(bayesian, priors=customise(bayesian.priors, wider))
        return answers(bayes.fit(likelihood, other, quick))

    fixed = {*model.observation.priors(), *model.curve._uniform_priors}
    chosen = {name: prior for name, prior in bayesian.priors.items() if name not in fixed}
    return prior_sensitivity(chosen, fit.posterior, answers(fit), refit, settings, fit.method)


def of_shape(fit: Fit, level: float) -> Check | None:
    """Whether the data place an outbreak, or bound the hazard in each band of age."""
    curve, model = fit.model.curve, fit.model
    if fit.parameters.draws is None:
        return None
    if curve._is_outbreak:
        attack, date = (
            fit.interval(partial(model.quantity, name), level)[:, 0]
            for name in ("attack_rate", "outbreak_year")
        )
        if attack[0] < _LEAST_ATTACK:
            message = "These data need no outbreak, so its size and date are not identified."
            return Check("identification", "warn", message, fit.method)
        if date[2] - date[0] > _WIDEST_DATE:
            message = (
                f"The outbreak's date is barely identified: it may be any time from {date[0]:.0f} "
                f"to {date[2]:.0f}. Only narrow ages among those born then would place it."
            )
            return Check("identification", "warn", message, fit.method)
    if curve._age_bands:
        lower, _, upper = fit.interval(lambda values: values["hazard_by_age"], level)
        loose = [
            age
            for age, wide in zip(curve._age_bands, upper - lower > _WIDEST_HAZARD, strict=True)
            if wide
        ]
        if loose:
            message = (
                f"The hazard at ages {', '.join(loose)} is barely identified: too few of that age "
                "were tested, or were still negative. Use wider bands (--age-break)."
            )
            return Check("identification", "warn", message, fit.method)
    return None


def of_trend(fit: Fit, level: float) -> Check | None:
    """Whether the data, more than the prior, set the trend."""
    if fit.parameters.draws is None or fit.model.held or not fit.model.curve._log_linear:
        return None
    lower, _, upper = fit.interval(lambda values: values["s"], level)[:, 0]
    sd, prevalence = (upper - lower) / 2 / critical_value(level), fit.model.survey.prevalence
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
    if not (loose := solution.undetermined) or needs_profile(solution):  # zero is an estimate too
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
    share = survey.share()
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
    if (
        "log_reversion" in model.observation.priors()
        and solution.variances["log_reversion"].item() < 0.5
    ):
        return Check("reversion", "pass", "The data narrow the reversion rate themselves.")
    message = (
        "The reversion rate rests on the value given: these data are not telling it from the "
        "trend. Another rate would give another trend and risk."
    )
    return Check("reversion", "warn", message)
