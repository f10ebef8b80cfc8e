"""Does the curve suit the survey? Rows that scatter too much, and patterns that it misses."""

import numpy as np
from scipy import special

from estimation.messages import Message, flag, significant
from estimation.results.checks import Check, Status
from estimation.survey.checks.single_rows import HeldOut
from estimation.survey.fitting import scatter
from estimation.survey.fitting.likelihood import deviance
from estimation.survey.fitting.search import Solution
from estimation.survey.model.survey import Survey

ALARM = 0.01  # the p-value under which a check warns
FEWEST_DF = 0.5  # with fewer degrees of freedom, no row is spare to show the scatter
TRY_ANOTHER_CURVE = (
    "Try another "
    + flag("--curve")
    + " (age-bands, random-walk, piecewise or outbreak), "
    + flag("--reversion")
    + ", or a narrower "
    + flag("--age-range")
    + "."
)

# These are our own judgement. docs/calibration/checks.csv has how often the checks then warn.
_FEWEST_DESIGN_DF = 15  # under which design-based intervals run narrow
_FEW_ROWS = 12  # under which a wrong shape cannot be told from scatter
_MOST_FROM_ONE_ROW = 100  # of the extra variance of Pearson's statistic
_MOST_HAZARD_NOISE = 0.4  # a relative SD of the rows' hazards that no survey's own scatter reaches
_SMALLEST_ROW = 5  # people: one odd result among fewer is no misfit of the curve
_MOST_NOISE_SHOWN = 9.99
_SMALLEST_SAMPLE = 100  # in a row, of a table that gives prevalence without counts
_LEAST_DISPERSION_WITHOUT_COUNTS = 4e-6  # as if each row were of 250,000 people
_MOST_DEPARTURES = 4  # that are tested together
_DESIGN_DF_PER_DEPARTURE = 4


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def overdispersion(solution: Solution) -> Check | None:
    """Whether the rows scatter more than sampling explains, which the intervals allow for."""
    survey = solution.model.survey
    if (
        survey.design is not None
        and not survey.design.clustered
        and survey.design.inflation is not None
    ):
        return None  # the design effect was stated, and the assumptions say so
    if survey.design is not None:
        return _of_design(survey.design_effect, survey.design.df)
    if solution.df < FEWEST_DF:
        return _without_spare_rows(survey)
    if survey.tested is None:
        return None

    ratio = _pearson_statistic(solution) / solution.df
    decimals = 1 if ratio < 10 else 0
    finding = (
        f"Pearson chi-square is {ratio:.{decimals}f} times its {solution.df:.0f} degrees of "
        "freedom."
    )
    if _p_of_pearson(solution) >= ALARM:
        return _overdispersion_check("pass", finding)
    finding += (
        " The rows scatter more than binomial sampling explains, and the intervals allow for it."
    )
    if len(survey) < _FEW_ROWS:
        finding += " With so few rows, the cause may be the curve's shape."
        return _overdispersion_check("warn", finding, TRY_ANOTHER_CURVE)
    return _overdispersion_check("warn", finding)


def _of_design(design_effect: float, df: int) -> Check:
    finding = (
        f"The design effect is {significant(design_effect, 3)}, on {df:,} degrees of freedom. "
        "The intervals are design-based."
    )
    if df < _FEWEST_DESIGN_DF:
        finding += " With so few clusters they may be a little too narrow."
        return _overdispersion_check("warn", finding)
    return _overdispersion_check("pass", finding)


def _without_spare_rows(survey: Survey) -> Check:
    if survey.tested is None:
        finding = "No spare rows show the scatter, so there are no intervals."
    else:
        return _overdispersion_check(
            "warn",
            "No spare rows show the scatter, so the intervals are binomial.",
            "If people were sampled by school or village, give the cluster column, or "
            + flag("--design-effect")
            + ".",
        )
    return _overdispersion_check("warn", finding)


def _overdispersion_check(status: Status, finding: str, remedy: str = "") -> Check:
    return Check("overdispersion", status, Message(finding, remedy, concerns="method"))


def _pearson_statistic(solution: Solution) -> float:
    return (scatter.pearson(solution.model.survey, solution.fitted) ** 2).sum()


def _p_of_pearson(solution: Solution) -> float:
    """The chance that binomial counts give a Pearson's statistic this large.

    Where few positives are expected, the statistic's variance exceeds a chi-square's 2 df by the
    sum over rows of 1 / (n p q) - 6 / n. So it is compared with a chi-square that is scaled to
    have that variance.
    """
    tested = solution.model.survey.size
    npq = tested * solution.fitted * (1 - solution.fitted)
    extra_variance = np.minimum(1 / npq, _MOST_FROM_ONE_ROW).sum() - 6 * (1 / tested).sum()
    scale = 1 + max(extra_variance, 0) / (2 * solution.df)
    return special.chdtrc(solution.df / scale, _pearson_statistic(solution) / scale)


def taken_for_scatter(solution: Solution, suspects: list[HeldOut]) -> str | None:
    """In words, any misfit so large that the fit takes it for scatter.

    The other tests allow for the scatter, and so cannot see such a misfit.
    """
    survey = solution.model.survey
    if survey.design is not None or solution.df < FEWEST_DF:
        return None
    if survey.people is not None:
        suspects = [row for row in suspects if survey.people[row.rows].sum() >= _SMALLEST_ROW]
    worst = min(suspects, key=lambda suspect: suspect.p, default=None)
    if worst is not None and worst.p_among(len(survey)) < ALARM:
        return (
            f"The row of {survey.name_of(worst.rows)} has {worst.observed:.1%} positive, where "
            f"the others predict {worst.expected:.1%}. The fit takes that for scatter."
        )
    if survey.tested is None:
        sample_size = 1 / scatter.dispersion(survey, solution.fitted, solution.df)
        if sample_size < _SMALLEST_SAMPLE:
            return f"The rows lie as far from the curve as samples of {sample_size:.0f} would."
        return None
    noise = scatter.hazard_noise(survey, solution.fitted, solution.df) ** 0.5
    if noise > _MOST_HAZARD_NOISE and _p_of_pearson(solution) < ALARM:
        return (
            f"The rows' hazards lie {min(noise, _MOST_NOISE_SHOWN):.0%} from the curve, beyond "
            "sampling error. That is a misfit, though the fit takes it for scatter."
        )
    return None


def fits_well(solution: Solution) -> bool:
    """Whether the rows show no smooth departure and, if counted, no more than binomial scatter."""
    survey = solution.model.survey
    p = p_of_smooth_departure(solution)
    if p is not None and p < ALARM:
        return False
    if survey.tested is None or survey.design is not None or solution.df < FEWEST_DF:
        return True
    # Among small rows, a few unlikely results can reject by Pearson's statistic alone.
    p_of_deviance = special.chdtrc(solution.df, deviance(survey, solution.fitted).sum())
    return bool(max(_p_of_pearson(solution), p_of_deviance) >= ALARM)


def of_curve(solution: Solution, hidden_misfit: str | None) -> Check | None:
    """Whether the curve fits. `hidden_misfit` is what `taken_for_scatter` found."""
    if hidden_misfit is not None:
        return Check("fit", "warn", Message(hidden_misfit, TRY_ANOTHER_CURVE))
    p = p_of_smooth_departure(solution)
    if p is None:
        return None
    name = solution.model.curve.name
    if p < ALARM:
        finding = f"The {name} curve misses a pattern in age or year ({p_text(p)})."
        return Check("fit", "warn", Message(finding, TRY_ANOTHER_CURVE))
    return Check("fit", "pass", f"No smooth departure from the {name} curve shows ({p_text(p)}).")


def p_of_smooth_departure(solution: Solution) -> float | None:
    """A score test of polynomial terms in age and year, added to each row's log hazard.

    It is an F test, which allows for the rows' scatter or for the design. None if the table is too
    small to test any term.
    """
    survey = solution.model.survey
    fitted = solution.fitted
    inverse_sd = 1 / np.sqrt(scatter.binomial_variance(survey, fitted))
    curve_basis, _ = np.linalg.qr(solution.slopes * inverse_sd[:, None])
    parameters = curve_basis.shape[1]
    basis = _with_departures(curve_basis, survey, scatter.per_log_hazard(fitted) * inverse_sd)
    departures = basis[:, parameters:]
    terms = departures.shape[1]
    if terms == 0:
        return None

    residuals = scatter.pearson(survey, fitted)
    score = departures.T @ residuals
    if survey.design is not None:
        per_person = departures * (inverse_sd / survey.size)[:, None]
        covariance = survey.design.covariance(fitted, per_person)
        # The design is never taken to be better than a simple random sample.
        wald = min(score @ np.linalg.pinv(covariance) @ score, score @ score)
        df = survey.design.df - terms + 1
        statistic = wald / terms * df / survey.design.df
    else:
        df = len(survey) - parameters - terms
        unexplained = residuals - basis @ (basis.T @ residuals)
        dispersion = (unexplained**2).sum() / df
        least = _LEAST_DISPERSION_WITHOUT_COUNTS if survey.tested is None else 1
        statistic = score @ score / terms / max(dispersion, least)
    return float(special.fdtrc(terms, df, statistic))


def _with_departures(basis: np.ndarray, survey: Survey, per_log_hazard: np.ndarray) -> np.ndarray:
    """Add a column for each of the simplest polynomial terms that the curve cannot mimic.

    Args:
        basis: Orthonormal columns, of shape (rows, parameters): the ways in which the curve's own
            parameters can move Pearson's residuals. The result is orthonormal too.
        survey: Its size limits how many terms are added.
        per_log_hazard: How far each row's residual moves with its log hazard.
    """
    parameters = basis.shape[1]
    most_terms = min(_MOST_DEPARTURES, (len(survey) - parameters) // 2)
    if survey.design is not None:
        most_terms = min(most_terms, survey.design.df // _DESIGN_DF_PER_DEPARTURE)
    age = _standardised(survey.age)
    year = _standardised(survey.year)
    for term in (age, year, age**2, age * year, year**2, age**3, age**4, age**5):
        if basis.shape[1] - parameters >= most_terms:
            break
        direction = term * per_log_hazard
        new_part = direction - basis @ (basis.T @ direction)
        if new_part @ new_part > 1e-10 * direction @ direction:  # more than rounding leaves
            basis = np.column_stack([basis, new_part / np.linalg.norm(new_part)])
    return basis


def _standardised(values: np.ndarray) -> np.ndarray:
    sd = values.std()
    if sd == 0:
        return values - values.mean()
    return (values - values.mean()) / sd
