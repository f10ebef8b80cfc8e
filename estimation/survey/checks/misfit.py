"""Does the model suit the survey? Overdispersion, misfit, and a falling tail."""

import numpy as np
from scipy import special

from estimation.results.checks import Check
from estimation.survey.checks.single_rows import Apart
from estimation.survey.fitting import scatter
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit

ALARM = 0.01  # the p-value under which a check warns
_REPLICATES = 1000
TRY = (
    "Try another --curve (age-bands, random-walk, piecewise or outbreak), --reversion, or a "
    "narrower --age-range."
)
_GROSS_NOISE = 0.4  # a relative SD of the rows' hazards that no survey's own scatter reaches
_SMALLEST_SAMPLE = 100  # in a row, of a table that gives prevalence without counts


def overdispersion(solution: Solution) -> Check | None:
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
    if survey.tested is None:
        return None
    ratio = (scatter.pearson(survey, solution.fitted) ** 2).sum() / df
    message = (
        f"Pearson chi-square is {ratio:.{1 if ratio < 10 else 0}f} times its {df:.0f} degrees of "
        "freedom."
    )
    if _p_of_pearson(solution) >= ALARM:
        return Check("overdispersion", "pass", message)
    message += (
        " The rows scatter more than binomial sampling explains, and the intervals allow for it."
    )
    if len(survey) < 12:
        message += f" With so few rows, the cause may be the curve's shape. {TRY}"
    return Check("overdispersion", "warn", message)


def _p_of_pearson(solution: Solution) -> float:
    """Pearson's statistic varies more than a chi-square does when few positives are expected."""
    survey, fitted, df = solution.model.survey, solution.fitted, solution.df
    expected = survey.size * fitted * (1 - fitted)
    sparse = np.minimum(1 / expected, 100).sum() - 6 * (1 / survey.size).sum()
    scale = 1 + max(sparse, 0) / (2 * df)
    return special.chdtrc(df / scale, (scatter.pearson(survey, fitted) ** 2).sum() / scale)


def swallowed(solution: Solution, suspects: list[Apart]) -> str | None:
    """A misfit so gross that it passes for scatter, and so hides from tests that allow for that."""
    survey, fitted, df = solution.model.survey, solution.fitted, solution.df
    if survey.design is not None or df < 0.5:
        return None
    for apart in sorted(suspects, key=lambda apart: apart.p)[:1]:
        if 2 * apart.p * len(survey) < ALARM:
            return (
                f"The row of {survey.name_of(apart.rows)} has {apart.observed:.1%} positive, where "
                f"the others predict {apart.expected:.1%}. The fit takes that for scatter."
            )
    if survey.tested is None:
        size = 1 / scatter.dispersion(survey, fitted, df)
        message = f"The rows lie as far from the curve as samples of {size:.0f} would."
        return message if size < _SMALLEST_SAMPLE else None
    noise = scatter.hazard_noise(survey, fitted, df) ** 0.5
    if noise > _GROSS_NOISE and _p_of_pearson(solution) < ALARM:
        return (
            f"The rows' hazards lie {min(noise, 9.99):.0%} from the curve, beyond sampling error. "
            "That is a misfit, though the fit takes it for scatter."
        )
    return None


def of_curve(solution: Solution, gross: str | None) -> Check | None:
    return Check("fit", "warn", f"{gross} {TRY}") if gross else smooth_departure(solution)


def smooth_departure(solution: Solution) -> Check | None:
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
        message = f"The {name} curve misses a pattern in age or year ({p_text(p)}). {TRY}"
        return Check("fit", "warn", message)
    return Check("fit", "pass", f"No smooth departure from the {name} curve shows ({p_text(p)}).")


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def falling_tail(solution: Solution) -> Check | None:
    """Without reversion, prevalence in one survey can only rise with age."""
    survey, cells = solution.model.survey, solution.model.survey.summed
    if solution.model.observation.reversion != 0 or len(cells) == len(np.unique(cells.year)):
        return None
    # A falling tail inflates the dispersion that it is judged by, so that has a limit.
    most = max(survey.design_effect, 4.0)
    dispersion = min(scatter.dispersion(survey, solution.fitted, solution.df), most)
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


def posterior_predictive(fit: Fit, gross: str | None, rng: np.random.Generator) -> Check | None:
    """Compare the worst row, and runs of residuals by age, with those of replicated surveys."""
    assert fit.posterior is not None and fit.bayesian is not None
    survey = fit.model.survey
    if gross:
        message = "Replicates match these rows only because the scatter has absorbed the misfit."
        return Check("posterior_predictive", "warn", message, "bayes")
    if len(survey) < 3:
        return None
    values = {
        name: draws[:: -(-len(draws) // _REPLICATES)]
        for name, draws in fit.posterior.values.items()
    }
    fitted = fit.model.prevalence_of_draws(values)
    copies = fit.bayesian.replicate(fitted, values, rng)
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
        f"Surveys replicated from the posterior have runs of residuals like these ({p_text(runs)})"
    )
    message += "." if survey.design else f" and a worst row like this one ({p_text(worst)})."
    if min(worst, runs) >= ALARM:
        return Check("posterior_predictive", "pass", message, "bayes")
    what = "runs of residuals as long" if runs < worst else "a row as far from the curve"
    message = f"Replicated surveys seldom have {what} ({p_text(min(worst, runs))}). {TRY}"
    return Check("posterior_predictive", "warn", message, "bayes")
