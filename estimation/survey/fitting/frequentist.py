"""From the best fit to a `Fit` with frequentist intervals."""

from dataclasses import replace

import numpy as np

from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import normal_draws
from estimation.inference.priors import HalfNormal, from_scores, scales_of
from estimation.survey.fitting import noise, scatter
from estimation.survey.fitting.likelihood import LIKELIHOOD
from estimation.survey.fitting.profile import edge_of_region
from estimation.survey.fitting.scales import scale_limits
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit


def needs_profile(solution: Solution) -> bool:
    """Whether the curve is irregular, or a positive parameter may be zero."""
    model = solution.model
    has_random_steps = len(solution.searched) < len(solution.scores)
    if model.levels or has_random_steps:  # too many dimensions for the profile's rays
        return False
    undetermined = [model.priors[name] for name in solution.undetermined]
    if undetermined and all(isinstance(prior, HalfNormal) for prior in undetermined):
        return True
    return model.curve._kind.irregular


def to_fit(
    solution: Solution, method: str, level: float, covariance: np.ndarray | None = None
) -> Fit:
    """Attach intervals, from `covariance` if given and otherwise from the scatter and design."""
    _require_estimate(solution)
    model = solution.model
    effective_parameters = solution.leverage.sum() + model.borrowed
    if needs_profile(solution):
        return _profiled(solution, method, level, effective_parameters)
    if covariance is None:
        covariance = noise.covariance(solution, solution.influence, level)
    undetermined = solution.undetermined
    if undetermined:
        raise NotIdentified(f"the data do not determine {', '.join(undetermined)}")
    draws = None if covariance is None else _draws(solution, covariance)
    parameters: Estimate[Values] = Estimate(solution.point, draws)
    return Fit(method, model, parameters, effective_parameters=effective_parameters)


def with_scale_limits(fit: Fit, likelihood: Solution, level: float) -> Fit:
    """With a profile interval for the scale of each set of random steps."""
    scales = scales_of(likelihood.model.priors).values()
    limits = {scale: scale_limits(likelihood, LIKELIHOOD, scale, level) for scale in scales}
    return replace(fit, limits=limits)


def _require_estimate(solution: Solution) -> None:
    survey = solution.model.survey
    if survey.all_results_alike:
        who = "everyone" if survey.prevalence.any() else "nobody"
        raise NotIdentified(f"{who} tested positive, so the risk has no finite estimate")
    if len(survey) < (~solution.penalised).sum():
        raise NotIdentified("the curve has more parameters than the table has rows")
    if solution.penalised.any() and survey.tested is None and solution.df < scatter.LEAST_DF:
        raise NotApplicable("without counts or spare rows, nothing weighs the data against priors")
    if np.isinf(solution.objective):
        raise NotIdentified("the search for the best fit did not converge")


def _profiled(solution: Solution, method: str, level: float, effective_parameters: float) -> Fit:
    if level not in solution.edges:  # least squares shares it
        solution.edges[level] = edge_of_region(solution, level)
    # A parameter at the end of its range has no leverage, but it counts too.
    free_parameters = (~solution.penalised).sum()
    return Fit(
        method,
        solution.model,
        Estimate(solution.point, solution.edges[level]),
        effective_parameters=max(effective_parameters, free_parameters),
        on_edge=True,
    )


def _draws(solution: Solution, covariance: np.ndarray) -> Values:
    """Normal draws of the scores, whose errors come from the rows and from the penalties' priors.

    The scales of random steps stay at their estimates.
    """
    inverse = np.linalg.inv(solution.information)
    from_priors = inverse * solution.penalised @ inverse
    best = solution.scores[solution.searched]
    drawn = normal_draws(best, covariance + from_priors, solution.model.curve._kind.by_lattice)
    scores = np.tile(solution.scores, (len(drawn), 1))
    scores[:, solution.searched] = drawn
    return from_scores(solution.model.priors, scores)
