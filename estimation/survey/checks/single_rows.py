"""Rows that the others do not bear out: infants with maternal antibody, and any row that rules."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div, stdtr

from estimation.curves.constant import Constant
from estimation.curves.exponential import Exponential
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.arrays import Values, jacobian
from estimation.inference.priors import from_scores
from estimation.results.checks import Check
from estimation.survey.fitting import scatter
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import deviance, maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

_INFANCY = (1.0, 0.5)  # the ages under which maternal antibody is looked for
_INFANT_ALARM = 0.01
_INFANT_EXCESS = 1.5  # times the prevalence that the older ages predict


@dataclass(frozen=True)
class Apart:
    """Some rows, beside the fit of all the others."""

    rows: np.ndarray
    others: Solution
    observed: float
    expected: float
    p: float  # of a gap as large, in the same direction


def set_apart(model: SurveyModel, rows: np.ndarray, start: np.ndarray | None = None) -> Apart:
    survey = model.survey
    rest = survey.subset(np.setdiff1d(np.arange(len(survey)), rows))
    others, own = maximise(model.on(rest), start), survey.subset(rows)

    def predicted(scores: np.ndarray) -> np.ndarray:
        fitted = model.on(own).prevalence(from_scores(model.priors, scores))
        return fitted @ own.size[:, None] / own.size.sum()

    expected = np.array([predicted(others.scores).item()])
    moves = jacobian(predicted, others.scores, 1e-5)[0, others.searched] @ others.influence
    variance_of = scatter.row_variance(rest, others.fitted, others.df)
    size = survey.size[rows].sum()
    variance = variance_of(expected, size) + moves**2 @ variance_of(others.fitted, rest.size)
    # The root of the deviance is nearly normal even where few positives are expected.
    observed = survey.share(rows)
    square = 2 * size * (kl_div(observed, expected) + kl_div(1 - observed, 1 - expected))
    score = np.sqrt(np.maximum(square, 0) * expected * (1 - expected) / size / variance).item()
    binomial = survey.tested is not None and survey.design is None
    ratio = scatter.dispersion(rest, others.fitted, others.df)
    df = (
        rest.design.df
        if rest.design
        else 1e6
        if binomial and ratio <= 1
        else others.df + 4 * binomial
    )
    return Apart(rows, others, observed, expected.item(), float(stdtr(max(df, 0.5), -score)))


def infants(survey: Survey, test: Observation) -> tuple[np.ndarray, Check | None]:
    """The rows to fit, and why any are not among them."""
    every, young = np.arange(len(survey)), np.flatnonzero(survey.upper <= _INFANCY[0])
    older = np.setdiff1d(every, young)
    if not len(young) or not len(older):
        return every, None
    shaped = len(np.unique(survey.age[older])) > 2
    curve = Exponential() if shaped else Constant()
    for age in _INFANCY:
        kept = np.flatnonzero((survey.upper <= age) | (survey.upper > _INFANCY[0]))
        part = survey.subset(kept)
        if not part.prevalence[rows := np.flatnonzero(part.upper <= age)].any():
            continue
        apart = set_apart(SurveyModel.of(part, curve, observation=test), rows)
        if apart.p < _INFANT_ALARM and apart.observed > _INFANT_EXCESS * apart.expected:
            message = (
                f"At {part.name_of(rows)}, {apart.observed:.1%} are positive, where the older ages "
                f"predict {apart.expected:.1%}. That looks like maternal antibody, which lasts up "
                "to a year, so the infants under 1 were left out of every fit."
            )
            return older, Check("infants", "warn", message)
    return every, Check("infants", "pass", "Infants are no more often positive than expected.")


def suspects(solution: Solution) -> list[Apart]:
    """The rows with the largest residual and the largest pull, each set apart in turn."""
    model, survey = solution.model, solution.model.survey
    if solution.df < 1.5 or len(solution.searched) < len(solution.scores):
        return []
    spare = np.maximum(1 - solution.leverage, 0.02)
    residuals = deviance(survey, solution.fitted) / spare
    rows = {residuals.argmax(), (residuals * solution.leverage / spare).argmax()}
    return [set_apart(model, np.array([row]), solution.scores) for row in sorted(rows)]


def influence(solution: Solution, rows: list[Apart], level: float) -> Check | None:
    """Whether a discordant row carries the answer outside the interval that the others give."""
    model, survey = solution.model, solution.model.survey
    if not rows:
        return None
    last = np.array([model.curve.window.last])

    def answers(values: Values) -> np.ndarray:
        trend = [values["s"]] if model.estimates_slope else []
        return np.hstack([model.risk(values, last), *trend])

    whole = answers(model.complete(solution.point))[0]
    for apart in sorted(rows, key=lambda apart: apart.p):
        if 2 * apart.p * len(survey) > 0.05:
            continue
        try:
            lower, without, upper = to_fit(apart.others, "", level).interval(answers, level)
        except (NotIdentified, NotApplicable):
            continue
        if ((whole < lower) | (whole > upper)).any():
            trend = "".join(
                f", and s is {s:.3f}, not {t:.3f}"
                for s, t in zip(without[1:], whole[1:], strict=True)
            )
            message = (
                f"The row of {survey.name_of(apart.rows)} moves the answer by more than its "
                f"interval. It has {apart.observed:.1%} positive, where the others predict "
                f"{apart.expected:.1%}. Without it, the risk by likelihood is {without[0]:.2%} "
                f"({lower[0]:.2%} to {upper[0]:.2%}), not {whole[0]:.2%}{trend}. Check that row."
            )
            return Check("influential_row", "warn", message)
    return Check(
        "influential_row", "pass", "No one row moves the answer by more than its interval."
    )
