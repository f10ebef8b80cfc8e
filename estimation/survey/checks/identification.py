"""What the data determine, and what rests on a prior or on a value that was given."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from estimation.inference.arrays import NUMPY
from estimation.inference.intervals import critical_value
from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting, customise
from estimation.messages import Message, aside, flag, significant
from estimation.results.checks import FOR_SURVEYS, Answers, Check, prior_sensitivity
from estimation.survey.fitting.frequentist import needs_profile
from estimation.survey.fitting.search import Solution
from estimation.survey.model.bayesian import BayesianSurvey
from estimation.survey.model.fit import Fit

# These are our own judgement.
_LEAST_ATTACK_RATE = 0.01  # a lower limit under this is no outbreak
_WIDEST_DATE = 5.0  # years, of an outbreak's interval
_WIDEST_HAZARD = 0.75  # a year, of an age band's interval
_MOST_OF_PRIOR_SD = 0.7  # left in the posterior of s, which then has half of the prior's variance
_LARGEST_ERROR_OF_S = 0.1
_MOST_OF_PRIOR_VARIANCE = 0.5  # left in the log of the reversion rate
_ERRORS_BEYOND_ACCURACY = 2  # standard errors by which chance may take prevalence past its limit

ONE_AGE = Check(
    "trend",
    "warn",
    Message(
        "One age group in one survey identifies no trend, so there is no s, c or eradication year. "
        "The risk is the classic 1 - (1 - P)^(1/age), dated at the middle of the group's life.",
        "Add ages or years, or assume a trend with " + flag("--fixed-s") + ".",
    ),
)


def of_priors(
    fit: Fit, fit_again: Callable[[BayesianSurvey, Settings], Fit], settings: Settings
) -> Check:
    """The test's priors are left alone, since they are data; so are those that are uniform."""
    assert fit.bayesian is not None and fit.posterior is not None
    bayesian = fit.bayesian

    def refit(wider_priors: dict[str, PriorSetting], quick: Settings) -> Answers:
        vaguer = replace(bayesian, priors=customise(bayesian.priors, wider_priors))
        return _answers(fit_again(vaguer, quick))

    left_alone = {*fit.model.observation.priors(), *fit.model.curve._kind.uniform_priors}
    priors = {name: prior for name, prior in bayesian.priors.items() if name not in left_alone}
    return prior_sensitivity(
        priors, fit.posterior, _answers(fit), refit, settings, fit.method, FOR_SURVEYS
    )


def _answers(fit: Fit) -> Answers:
    """The draws of the numbers that would lead a report."""
    model = fit.model
    draws = fit.parameters.draws
    assert draws is not None
    if model.curve._kind.is_outbreak:
        return {"the attack rate": model.quantity("attack_rate", draws)[:, 0]}
    latest = model.curve.log_hazard(model.complete(draws), np.array([model.curve.window.last]))
    if model.estimates_slope:
        return {"the log risk": latest[:, 0], "s": draws["s"][:, 0]}
    return {"the log risk": latest[:, 0]}


def of_shape(fit: Fit, level: float) -> Check | None:
    """Whether the data place an outbreak, or bound the hazard in each band of age."""
    if fit.parameters.draws is None:
        return None
    if fit.model.curve._kind.is_outbreak:
        return _of_outbreak(fit, level)
    if fit.model.curve._age_bands:
        return _of_age_bands(fit, level)
    return None


def shows_outbreak(fit: Fit, level: float) -> bool:
    least_attack, _, _ = fit.interval(partial(fit.model.quantity, "attack_rate"), level)[:, 0]
    return not least_attack < _LEAST_ATTACK_RATE


def _of_outbreak(fit: Fit, level: float) -> Check | None:
    if not shows_outbreak(fit, level):
        finding = "These data need no outbreak, so its size and date are not identified."
        return Check("identification", "warn", finding, fit.method)
    earliest, _, latest = fit.interval(partial(fit.model.quantity, "outbreak_year"), level)[:, 0]
    if latest - earliest > _WIDEST_DATE:
        finding = (
            f"The outbreak's date is barely identified: it may be any time from {earliest:.0f} "
            f"to {latest:.0f}. Only narrow ages among those born then would place it."
        )
        return Check("identification", "warn", finding, fit.method)
    return None


def _of_age_bands(fit: Fit, level: float) -> Check | None:
    lower, _, upper = fit.interval(lambda values: values["hazard_by_age"], level)
    widths = dict(zip(fit.model.curve._age_bands, upper - lower, strict=True))
    loose_bands = [band for band, width in widths.items() if width > _WIDEST_HAZARD]
    if not loose_bands:
        return None
    message = Message(
        f"The hazard at ages {', '.join(loose_bands)} is barely identified: too few of that age "
        "were tested, or were still negative.",
        "Use wider bands" + aside("--age-break") + ".",
    )
    return Check("identification", "warn", message, fit.method)


def of_trend(fit: Fit, level: float) -> Check | None:
    """Whether the data, more than the prior, set the trend."""
    if fit.parameters.draws is None or fit.model.held or not fit.model.curve._kind.log_linear:
        return None
    prevalence = fit.model.survey.prevalence
    if not prevalence.any() or (prevalence == 1).all():
        finding = "All results are the same, so the trend is not identified: it is the prior's."
        return Check("identification", "fail", finding, fit.method)
    lower, _, upper = fit.interval(lambda values: values["s"], level)[:, 0]
    sd = (upper - lower) / 2 / critical_value(level)
    if fit.bayesian is not None and sd > _MOST_OF_PRIOR_SD * fit.bayesian.priors["s"].sd:
        finding = f"The trend is mostly the prior's: the SD of s fell only to {significant(sd)}."
        return Check("identification", "warn", finding, fit.method)
    if sd > _LARGEST_ERROR_OF_S:
        finding = f"The trend is barely identified: s has a standard error of {significant(sd)}."
        return Check("identification", "warn", finding, fit.method)
    return None


def rests_on_prior(solution: Solution) -> Check | None:
    undetermined = solution.undetermined
    if not undetermined or needs_profile(solution):  # zero is an estimate too
        return None
    finding = (
        f"The data alone do not determine {', '.join(undetermined)}, so the estimates rest on "
        "priors."
    )
    return Check("identification", "warn", finding, "bayes")


def accuracy(solution: Solution) -> Check | None:
    """A test's errors put a floor and a ceiling on prevalence, which the data can contradict."""
    survey = solution.model.survey
    floor, ceiling = _possible_prevalence(solution)
    share = survey.share()
    nearest = np.clip(share, floor, ceiling)
    people = np.inf if survey.people is None else survey.people.sum() / survey.design_effect
    standard_error = np.sqrt(nearest * (1 - nearest) / people)
    if abs(share - nearest) <= _ERRORS_BEYOND_ACCURACY * standard_error:
        return None
    if share < floor:
        name = "specificity"
        option = flag("--specificity")
    else:
        name = "sensitivity"
        option = flag("--sensitivity")
    message = Message(
        f"{share:.2%} tested positive, but this {name} allows only {floor:.2%} to {ceiling:.2%}.",
        "Check " + option + ".",
    )
    return Check("accuracy", "fail", message)


def _possible_prevalence(solution: Solution) -> tuple[float, float]:
    """The share positive if nobody were infected, and if everyone were."""
    test = solution.model.observation
    estimated = test.uncertain(solution.point, NUMPY)
    sensitivity = np.asarray(estimated.get("sensitivity", test.sensitivity)).item()
    specificity = np.asarray(estimated.get("specificity", test.specificity)).item()
    return 1 - specificity, sensitivity


def reversion(solution: Solution) -> Check | None:
    """Reversion flattens the age curve just as a rising risk does."""
    test = solution.model.observation
    if test.reversion == 0:
        return None
    is_estimated = "log_reversion" in test.priors()
    if is_estimated and solution.variances["log_reversion"].item() < _MOST_OF_PRIOR_VARIANCE:
        return Check("reversion", "pass", "The data narrow the reversion rate themselves.")
    finding = (
        "The reversion rate rests on the value given: these data are not telling it from the "
        "trend. Another rate would give another trend and risk."
    )
    return Check("reversion", "warn", finding)
