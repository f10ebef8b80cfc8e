"""Rows that the others do not bear out: infants with maternal antibody, and any row that rules."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div, ndtr, stdtr

from estimation.curves.base import Curve
from estimation.curves.constant import Constant
from estimation.curves.exponential import Exponential
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.arrays import Values, jacobian
from estimation.inference.priors import from_scores
from estimation.messages import Message, advise
from estimation.results.checks import Check
from estimation.survey.fitting import scatter
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import deviance, maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

KNOWN_VARIANCE_DF = 1e6  # so many that Student's t is the normal distribution
_STEP = 1e-5  # of central differences

# These are our own judgement. docs/calibration/checks.csv has how often the checks then warn.
_INFANCY = 1.0  # the age up to which maternal antibody may last
_EARLY_INFANCY = 0.5  # older infants can hide an excess among the youngest
_INFANT_ALARM = 0.01
_INFANT_EXCESS = 1.5  # times the prevalence that the older ages predict
_EARLY_CHILDHOOD = 5.0  # the age up to which children show the risk that infants meet
_FEWEST_AGES_FOR_TREND = 3
_DISCORDANT = 0.05  # the p-value under which a row's influence is looked at
_DF_FOR_COUNTS = 4  # added where the binomial part of the variance is known
_LEAST_DF = 0.5  # of Student's t
_FEWEST_SPARE_ROWS = 1.5  # one to hold out, and some left to judge it by
_LEAST_SPARE_LEVERAGE = 0.02  # keeps 1 - leverage off zero


@dataclass(frozen=True)
class HeldOut:
    """Some rows' share positive, beside what the fit of all the other rows expects."""

    rows: np.ndarray
    others: Solution
    observed: float
    expected: float
    p: float  # of a gap as large, in the same direction

    def p_among(self, rows: int) -> float:
        """Bonferroni's bound on the chance of such a gap, either way, in any of so many rows."""
        return 2 * self.p * rows


def hold_out(model: SurveyModel, rows: np.ndarray, start: np.ndarray | None = None) -> HeldOut:
    """Refit without some rows, and test their share positive against that fit.

    The gap is measured by the root of the deviance, which is nearly normal even where few positives
    are expected. It is scaled down for the other rows' scatter and for the error of their fit.
    """
    survey = model.survey
    other_rows = survey.subset(np.setdiff1d(np.arange(len(survey)), rows))
    others = maximise(model.on(other_rows), start)
    held_rows = survey.subset(rows)

    def predicted(scores: np.ndarray) -> np.ndarray:
        fitted = model.on(held_rows).prevalence(from_scores(model.priors, scores))
        return fitted @ held_rows.size[:, None] / held_rows.size.sum()

    observed = survey.share(rows)
    expected = np.array([predicted(others.scores).item()])
    tested = survey.size[rows].sum()

    # How far the prediction moves with the prevalence of each of the other rows.
    slopes = jacobian(predicted, others.scores, _STEP)[0, others.searched] @ others.influence
    variance_of = scatter.row_variance(other_rows, others.fitted, others.df)
    variance_of_prediction = slopes**2 @ variance_of(others.fitted, other_rows.size)
    variance = variance_of(expected, tested) + variance_of_prediction

    gap = 2 * tested * (kl_div(observed, expected) + kl_div(1 - observed, 1 - expected))
    t = np.sqrt(np.maximum(gap, 0) * expected * (1 - expected) / tested / variance).item()
    p = float(stdtr(max(df_of_scatter(others), _LEAST_DF), -t))
    return HeldOut(rows, others, observed, expected.item(), p)


def df_of_scatter(solution: Solution) -> float:
    """The degrees of freedom with which a fit's rows show their variance."""
    survey = solution.model.survey
    if survey.design is not None:
        return survey.design.df
    if survey.tested is None:
        return solution.df
    if scatter.dispersion(survey, solution.fitted, solution.df) <= 1:
        return KNOWN_VARIANCE_DF
    return solution.df + _DF_FOR_COUNTS


def infants(
    survey: Survey, test: Observation, keep_curves_rows: bool = False
) -> tuple[np.ndarray, Check | None]:
    """The rows to fit, and why any are not among them.

    With `keep_curves_rows`, infants are left out only if the curve through all older ages shows
    their excess. Any other sign of maternal antibody then gets a warning.
    """
    all_rows = np.arange(len(survey))
    is_older = ~_are_under(survey, _INFANCY)
    if is_older.all() or not is_older.any():
        return all_rows, None
    sign = _excess_of_infants(survey, is_older, test)
    leave_out = sign is not None or not keep_curves_rows
    if sign is None:
        young_children = is_older & (survey.lower < _EARLY_CHILDHOOD)
        sign = _fall_in_first_year(survey) or _excess_over_children(survey, young_children, test)
    if sign is None:
        finding = "Infants are no more often positive than expected."
        return all_rows, Check("infants", "pass", finding)

    finding = f"{sign} That looks like maternal antibody, which lasts up to a year"
    if not leave_out:
        older = advise("--age-range", f"1:{np.ceil(survey.upper.max()):g}")
        message = Message(f"{finding}.", "Leave the infants out with " + older + ".")
        return all_rows, Check("infants", "warn", message)
    finding += ", so the infants under 1 were left out of every fit."
    return all_rows[is_older], Check("infants", "warn", finding)


def _are_under(survey: Survey, age: float) -> np.ndarray:
    """A band may end at that age, but whoever is exactly 1 is no infant."""
    return (survey.upper <= age) & (survey.lower < _INFANCY)


def _excess_of_infants(survey: Survey, is_older: np.ndarray, test: Observation) -> str | None:
    """In words, any excess of positive infants over what the rows that are `is_older` predict."""
    shows_trend = len(np.unique(survey.age[is_older])) >= _FEWEST_AGES_FOR_TREND
    curve = Exponential() if shows_trend else Constant()
    return _excess_under(curve, survey, is_older, test)


def _excess_over_children(survey: Survey, is_child: np.ndarray, test: Observation) -> str | None:
    """Where the risk is high, older people are nearly all positive, and only blur a prediction."""
    only_children = (is_child | _are_under(survey, _INFANCY)).all()
    if only_children or not is_child.any() or survey.share(np.flatnonzero(is_child)) in (0, 1):
        return None
    return _excess_under(Constant(), survey, is_child, test)


def _excess_under(
    curve: Curve, survey: Survey, is_older: np.ndarray, test: Observation
) -> str | None:
    for age in (_INFANCY, _EARLY_INFANCY):
        compared = survey.subset(np.flatnonzero(_are_under(survey, age) | is_older))
        rows = np.flatnonzero(_are_under(compared, age))
        if not compared.prevalence[rows].any():
            continue
        youngest = hold_out(SurveyModel.of(compared, curve, observation=test), rows)
        if youngest.p < _INFANT_ALARM and youngest.observed > _INFANT_EXCESS * youngest.expected:
            return (
                f"At {compared.name_of(rows)}, {youngest.observed:.1%} are positive, where the "
                f"older ages predict {youngest.expected:.1%}."
            )
    return None


def _fall_in_first_year(survey: Survey) -> str | None:
    """In words, any clear fall from the first half year of life to the second.

    The arcsine root of a share of n people has the variance 1 / (4 n).
    """
    is_early = _are_under(survey, _EARLY_INFANCY)
    early = np.flatnonzero(is_early)
    late = np.flatnonzero(_are_under(survey, _INFANCY) & ~is_early)
    if survey.people is None or not len(early) or not len(late):
        return None
    before = survey.share(early)
    after = survey.share(late)
    variance = (1 / survey.people[early].sum() + 1 / survey.people[late].sum()) / 4
    z = (np.arcsin(before**0.5) - np.arcsin(after**0.5)) / np.sqrt(variance)
    if ndtr(-z) >= _INFANT_ALARM:
        return None
    return f"The share positive falls from {before:.1%} under six months to {after:.1%} after."


def suspects(solution: Solution) -> list[HeldOut]:
    """The rows with the largest residual and the largest Cook's distance, each held out in turn."""
    model = solution.model
    has_random_steps = len(solution.searched) < len(solution.scores)
    if solution.df < _FEWEST_SPARE_ROWS or has_random_steps:
        return []
    spare = np.maximum(1 - solution.leverage, _LEAST_SPARE_LEVERAGE)
    squared_residuals = deviance(model.survey, solution.fitted) / spare
    cooks_distances = squared_residuals * solution.leverage / spare
    rows = {squared_residuals.argmax(), cooks_distances.argmax()}
    return [hold_out(model, np.array([row]), solution.scores) for row in sorted(rows)]


def influence(solution: Solution, suspects: list[HeldOut], level: float) -> Check | None:
    """Whether a discordant row carries the answer outside the interval that the others give."""
    if not suspects:
        return None
    model = solution.model

    def risk_and_slope(values: Values) -> np.ndarray:
        risk = model.risk(values, np.array([model.curve.window.last]))
        if model.estimates_slope:
            return np.hstack([risk, values["s"]])
        return risk

    with_row = risk_and_slope(model.complete(solution.point))[0]
    for suspect in sorted(suspects, key=lambda suspect: suspect.p):
        if suspect.p_among(len(model.survey)) > _DISCORDANT:
            continue
        try:
            fit = to_fit(suspect.others, "maximum-likelihood", level)
            without_row = fit.interval(risk_and_slope, level)
        except (NotIdentified, NotApplicable):
            continue
        lower, _, upper = without_row
        if ((with_row < lower) | (with_row > upper)).any():
            message = _influence_message(model, suspect, with_row, without_row)
            return Check("influential_row", "warn", message)
    finding = "No one row moves the answer by more than its interval."
    return Check("influential_row", "pass", finding)


def _influence_message(
    model: SurveyModel, suspect: HeldOut, with_row: np.ndarray, without_row: np.ndarray
) -> Message:
    """`with_row` has the risk and any s; `without_row` has a column of limits for each."""
    lower, risk, upper = without_row[:, 0]
    change = f"the risk by likelihood is {risk:.2%} ({lower:.2%} to {upper:.2%})"
    change += f", not {with_row[0]:.2%}"
    if model.estimates_slope:
        _, s, _ = without_row[:, 1]
        change += f", and s is {s:.3f}, not {with_row[1]:.3f}"
    return Message(
        f"The row of {model.survey.name_of(suspect.rows)} moves the answer by more than its "
        f"interval. It has {suspect.observed:.1%} positive, where the others predict "
        f"{suspect.expected:.1%}. Without it, {change}.",
        "Check that row.",
    )
