"""From the best fit to a `Fit` with frequentist intervals."""

from dataclasses import replace

import numpy as np

from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import normal_draws
from estimation.inference.priors import HalfNormal, from_scores, scales_of
from estimation.survey.fitting import scatter
from estimation.survey.fitting.likelihood import LIKELIHOOD
from estimation.survey.fitting.profile import edge_of_region
from estimation.survey.fitting.search import Solution, scale_limits
from estimation.survey.model.fit import Fit


def needs_profile(solution: Solution) -> bool:
    """Whether the curve is irregular, or a positive parameter may be zero. Rays cannot search the
    many dimensions of random steps or of a fit of all groups."""
    model = solution.model
    if model.levels or len(solution.searched) < len(solution.scores):
        return False
    loose = [model.priors[name] for name in solution.undetermined]
    at_zero = bool(loose) and all(isinstance(prior, HalfNormal) for prior in loose)
    return model.curve._irregular or at_zero


def to_fit(
    solution: Solution, method: str, level: float, covariance: np.ndarray | None = None
) -> Fit:
    """Attach intervals, from `covariance` if given and otherwise from the scatter and design."""
    model, survey = solution.model, solution.model.survey
    if not survey.prevalence.any() or (survey.prevalence == 1).all():
        everyone = "everyone" if survey.prevalence.any() else "nobody"
        raise NotIdentified(f"{everyone} tested positive, so the risk has no finite estimate")
    if len(survey) < (~solution.penalised).sum():
        raise NotIdentified("the curve has more parameters than the table has rows")
    if solution.penalised.any() and survey.tested is None and solution.df < 0.5:
        raise NotApplicable("without counts or spare rows, nothing weighs the data against priors")
    if np.isinf(solution.objective):
        raise NotIdentified("the search for the best fit did not converge")
    parameters = solution.leverage.sum() + model.borrowed
    if needs_profile(solution):
        if level not in solution.edges:  # least squares shares it
            solution.edges[level] = edge_of_region(solution, level)
        edge = solution.edges[level]
        parameters = max(parameters, (~solution.penalised).sum())  # one at an end counts too
        return Fit(
            method,
            model,
            Estimate(solution.point, edge),
            effective_parameters=parameters,
            on_edge=True,
        )
    if covariance is None:
        covariance = scatter.sampling_covariance(
            survey, solution.fitted, solution.influence, solution.leverage, level
        )
    if loose := solution.undetermined:
        raise NotIdentified(f"the data do not determine {', '.join(loose)}")
    inverse = np.linalg.inv(solution.information)
    draws = None
    if covariance is not None:
        covariance = covariance + inverse * solution.penalised @ inverse
        searched = normal_draws(solution.scores[solution.searched], covariance)
        scores = np.tile(solution.scores, (len(searched), 1))
        scores[:, solution.searched] = searched
        draws = from_scores(model.priors, scores)
    return Fit(method, model, Estimate(solution.point, draws), effective_parameters=parameters)


def with_scale_limits(fit: Fit, likelihood: Solution, level: float) -> Fit:
    scales = scales_of(likelihood.model.priors).values()
    return replace(fit, limits={s: scale_limits(likelihood, LIKELIHOOD, s, level) for s in scales})
