"""Does the model suit the survey? Overdispersion, misfit, a falling tail and identification."""

import numpy as np
from scipy import special

from estimation.infection import scatter
from estimation.infection.fitting import bayes
from estimation.infection.fitting.frequentist import Solution
from estimation.infection.model import Fit
from estimation.infection.survey import Survey
from estimation.inference.arrays import NUMPY
from estimation.inference.checks import Check
from estimation.inference.priors import Priors

ALARM = 0.01  # the p-value under which a check warns
_REPLICATES = 1000
_TRY = (
    "Try --curve random-walk, --curve piecewise with --break, --curve age, --reversion, or a "
    "narrower --age-range."
)


def overdispersion(solution: Solution) -> Check:
    survey, df = solution.model.survey, solution.df
    if survey.design is not None:
        message = (
            f"The design effect is {survey.design_effect:.3g}, on {survey.design.df:,} degrees of "
            "freedom. The intervals are design-based."
        )
        if survey.design.df < 15:
            advice = " With so few clusters they may be a little too narrow."
            return Check("overdispersion", "warn", message + advice)
        return Check("overdispersion", "pass", message)
    if df < 0.5:
        effect = "there are no intervals" if survey.tested is None else (
            "frequentist intervals are binomial, and the Bayesian scatter is the prior's. If "
            "people were sampled by school or village, give the cluster column"
        )  # fmt: skip
        return Check("overdispersion", "warn", f"No spare rows show the scatter, so {effect}.")
    squares = (scatter.pearson(survey, solution.fitted) ** 2).sum()
    if survey.tested is None:
        message = "Numbers tested are not given, so the scatter is estimated from the residuals."
        if squares / df > 1 / 100:
            size = f" It is large, as in samples of {df / squares:.0f} a row. {_TRY}"
            return Check("overdispersion", "warn", message + size)
        return Check("overdispersion", "pass", message)
    # Pearson's statistic varies more than a chi-square does when few positives are expected.
    expected = survey.tested * solution.fitted * (1 - solution.fitted)
    sparse = np.minimum(1 / expected, 100).sum() - 6 * (1 / survey.tested).sum()
    scale = 1 + max(sparse, 0) / (2 * df)
    message = f"Pearson chi-square is {squares / df:.2g} times its {df:.0f} degrees of freedom."
    if special.chdtrc(df / scale, squares / scale) >= ALARM:
        return Check("overdispersion", "pass", message)
    message += (
        " The rows scatter more than binomial sampling explains, and the intervals allow for it."
    )
    if len(survey) < 12:
        message += f" With so few rows, the cause may be the curve's shape. {_TRY}"
    return Check("overdispersion", "warn", message)


def misfit(solution: Solution) -> Check | None:
    """A score test against smooth departures in age and year."""
    survey, fitted = solution.model.survey, solution.fitted
    root = 1 / np.sqrt(scatter.binomial_variance(survey, fitted))
    age, year = ((x - x.mean()) / (x.std() or 1) for x in (survey.age, survey.year))
    per_log_hazard = scatter.per_log_hazard(fitted) * root
    own = np.linalg.qr(solution.slopes * root[:, None])[0]
    df = len(survey) - own.shape[1]
    most = min(4, df // 2, survey.design.df // 4 if survey.design else 4)
    basis = own
    for shape in (age, year, age**2, age * year, year**2, age**3, age**4, age**5):
        direction = shape * per_log_hazard
        rest = direction - basis @ (basis.T @ direction)
        if basis.shape[1] - own.shape[1] < most and rest @ rest > 1e-10 * direction @ direction:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    extra = basis[:, own.shape[1] :]
    if not (count := extra.shape[1]):
        return None
    residuals = scatter.pearson(survey, fitted)
    score = extra.T @ residuals
    if survey.design is not None:
        covariance = survey.design.covariance(fitted, extra * (root / survey.size)[:, None])
        spare = survey.design.df - count + 1
        wald = min(score @ np.linalg.pinv(covariance) @ score, score @ score)
        statistic = wald / count * spare / survey.design.df
    else:
        spare = df - count
        left = ((residuals - basis @ (basis.T @ residuals)) ** 2).sum() / spare
        statistic = score @ score / count / max(left, 4e-6 if survey.tested is None else 1)
    p = float(special.fdtrc(count, spare, statistic))
    name = solution.model.curve.name
    if p < ALARM:
        message = f"The {name} curve misses a pattern in age or year ({_p(p)}). {_TRY}"
        return Check("fit", "warn", message)
    return Check("fit", "pass", f"No smooth departure from the {name} curve shows ({_p(p)}).")


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def falling_tail(survey: Survey, dispersion: float) -> Check:
    """Without reversion, prevalence in one survey can only rise with age."""
    cells = survey.summed
    for year in np.unique(cells.year):
        rows = np.flatnonzero(cells.year == year)
        share, size = cells.prevalence[rows], cells.size[rows]
        last = int(share.argmax())
        falls = share[-1] < 0.95 * share[last]
        if survey.tested is not None and len(rows) > 1:
            drops = [_fall(share, size, split) for split in range(1, len(rows))]
            last, falls = int(np.argmax(drops)), max(drops) > 3 * dispersion**0.5
        if falls:
            peak = cells.band[rows[last]]
            return Check(
                "falling_tail",
                "warn",
                f"Prevalence falls after age {peak.label} in {year:g}, which the model cannot "
                f"show: reactions wane in the old. Try --age-range 0:{np.ceil(peak.upper) - 1:g}.",
            )
    return Check("falling_tail", "pass", "Prevalence does not fall at the oldest ages.")


def _fall(share: np.ndarray, size: np.ndarray, split: int) -> float:
    """The z-score of the drop from the rows just before `split` to all those from it on."""
    parts = slice(max(0, split - max(1, len(share) // 6)), split), slice(split, None)
    before, after = (np.arcsin(np.average(share[p], weights=size[p]) ** 0.5) for p in parts)
    return float(2 * (before - after) / np.sqrt(sum(1 / size[part].sum() for part in parts)))


def posterior_predictive(fit: Fit, rng: np.random.Generator) -> Check:
    """Compare the worst row, and runs of residuals by age, with those of replicated surveys."""
    assert fit.posterior is not None
    survey = fit.model.survey
    values = {name: draws[:_REPLICATES] for name, draws in fit.posterior.values.items()}
    fitted = fit.model.prevalence_of_draws(values)
    copies = bayes.replicate(survey, fitted, values, rng)
    order = np.lexsort((survey.age, survey.year))
    centre = np.arcsin(fitted**0.5)
    spread = (np.arcsin(copies**0.5) - centre).std(axis=0) + 1e-12

    def discrepancies(prevalence: np.ndarray) -> np.ndarray:
        residuals = ((np.arcsin(prevalence**0.5) - centre) / spread)[:, order]
        residuals -= residuals.mean(axis=1, keepdims=True)
        runs = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1)
        return np.array(
            [np.abs(residuals).max(axis=1), runs / ((residuals**2).sum(axis=1) + 1e-12)]
        )

    worst, runs = (discrepancies(copies) >= discrepancies(survey.prevalence)).mean(axis=1)
    if survey.design is not None:
        worst = 1.0  # replicates cannot mimic single rows of a weighted sample
    message = (
        f"Surveys replicated from the posterior have runs of residuals like these ({_p(runs)})"
    )
    message += "." if survey.design else f" and a worst row like this one ({_p(worst)})."
    if min(worst, runs) >= ALARM:
        return Check("posterior_predictive", "pass", message, "bayes")
    what = "runs of residuals as long" if runs < worst else "a row as far from the curve"
    message = f"Replicated surveys seldom have {what} ({_p(min(worst, runs))}). {_TRY}"
    return Check("posterior_predictive", "warn", message, "bayes")


def identification(fit: Fit, priors: Priors) -> Check | None:
    """Whether the data, more than the prior, set the trend."""
    if (
        fit.draws is None
        or "s" not in priors
        or "s" not in fit.model.curve.quantities(fit.model.complete(fit.centre))
    ):
        return None
    sd, prevalence = float(fit.draws["s"].std()), fit.model.survey.prevalence
    if not prevalence.any() or (prevalence == 1).all():
        message = "All results are the same, so the trend is not identified: it is the prior's."
        return Check("identification", "fail", message, fit.method)
    if fit.posterior is not None and sd > 0.7 * priors["s"].sd:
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
    if "log_reversion" in model.priors:
        position = list(model.priors).index("log_reversion") - len(model.priors)
        if np.linalg.inv(solution.information)[position, position] < 0.5:
            return Check("reversion", "pass", "The data narrow the reversion rate themselves.")
    message = (
        "The reversion rate rests on the value given: these data are not telling it from the "
        "trend. Another rate would give another trend and risk."
    )
    return Check("reversion", "warn", message)
