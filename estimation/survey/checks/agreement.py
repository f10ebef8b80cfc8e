"""Do the methods agree, and if they do not, what in these data parts them?

A cause is stated only after a trial: the likelihood is refitted with the other method's weights, or
with its priors, and the message says how much of the gap that closes.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from estimation.inference.arrays import NUMPY, Values
from estimation.inference.distributions import BetaBinomial
from estimation.inference.priors import from_scores, to_scores
from estimation.results.checks import Check
from estimation.survey.fitting import scatter, styblo
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit

_ML = "maximum-likelihood"


def _answers(solution: Solution, values: Values) -> dict[str, np.ndarray]:
    """What is compared, on scales where intervals are about symmetric."""
    model = solution.model
    if model.curve._is_outbreak:
        return {"the attack rate": np.log(model.quantity("attack_rate", values))}
    risk = model.risk(values, np.array([model.curve.window.last]))
    return ({"s": values["s"]} if model.estimates_slope else {}) | {"the risk": np.log(risk)}


def _text(name: str, value: float) -> str:
    return f"{value:.3f}" if name == "s" else f"{100 * np.exp(value):.3g}%"


def methods_agree(solution: Solution, fits: Sequence[Fit], level: float) -> Check | None:
    """Two methods part when each one's estimate lies outside the other's interval."""
    names = list(_answers(solution, solution.point))
    limits = {
        fit.method: fit.interval(lambda v: np.hstack([*_answers(solution, v).values()]), level)
        for fit in fits
        if fit.parameters.draws is not None
    }
    if len(limits) < 2:
        return None

    def gap(first: str, second: str, column: int) -> float:
        """Over the longer of the two intervals' arms that point towards the other estimate."""
        low, high = sorted(
            (limits[first][:, column], limits[second][:, column]), key=lambda x: x[1]
        )
        return (high[1] - low[1]) / max(low[2] - low[1], high[1] - high[0], 1e-6)

    estimates = np.array([found[1] for found in limits.values()])
    ranges = ", and ".join(
        f"{name} from {_text(name, own.min())} to {_text(name, own.max())}"
        for name, own in zip(names, estimates.T, strict=True)
    )
    message = f"The {len(limits)} methods put {ranges}."
    gaps = {
        (*pair, c): gap(*pair, c) for pair in combinations(limits, 2) for c in range(len(names))
    }
    if not (parted := [key for key, size in gaps.items() if size > 1]):
        return Check("methods_agree", "pass", f"{message} That is within their intervals.")
    column, by_method = min(key[2] for key in parted), {fit.method: fit for fit in fits}
    name, found = names[column], {m: limits[m][1, column] for m in limits}
    widest = max((key for key in parted if key[2] == column), key=gaps.__getitem__)
    # Each is explained against the likelihood, and the two that lead a report come first.
    pair = (_ML, "bayes") if (_ML, "bayes", column) in parted else widest[:2]
    reference = _answers(solution, solution.point)[name].item()
    other = max(pair, key=lambda method: abs(found[method] - reference))
    message += (
        f" {pair[0]} ({_text(name, found[pair[0]])}) and {pair[1]} ({_text(name, found[pair[1]])}) "
        f"each lie outside the other's interval. {_cause(solution, by_method[other], name)}"
    )
    return Check("methods_agree", "warn", message)


def _cause(solution: Solution, fit: Fit, name: str) -> str:
    survey = solution.model.survey
    ours, theirs = (_answers(solution, v)[name].item() for v in (solution.point, fit.centre))

    def closed(values: Values) -> float:
        return (_answers(solution, values)[name].item() - ours) / (theirs - ours)

    def trial(values: Values) -> str:
        value = _text(name, _answers(solution, values)[name].item())
        return f"the likelihood gives {value}, which closes {min(closed(values), 1):.0%} of the gap"

    if fit.method == "styblo":
        return _cause_of_styblo(solution)
    reweighted = _reweighted(solution, fit)
    if fit.bayesian is not None:
        with_priors = _with_priors(reweighted or solution, fit)
        by_weights = 0.0 if reweighted is None else closed(reweighted.point)
        if closed(with_priors) - by_weights > max(by_weights, 0.3):
            return f"The cause is the priors: with them as penalties, {trial(with_priors)}."
    if reweighted is None or not closed(reweighted.point) > 0.5:
        return "Neither the rows' weights nor the priors account for that; suspect the curve."
    shares = [s.weights * scatter.per_log_hazard(s.fitted) ** 2 for s in (solution, reweighted)]
    before, after = (share / share.sum() for share in shares)
    rows = _heaviest_ages(survey.age, before - after)
    ratio = scatter.dispersion(survey, solution.fitted, solution.df)
    scattered = f", and the rows scatter {ratio:.2g} times more than sampling explains" * (
        survey.tested is not None and ratio > 1.5
    )
    return (
        f"The cause is how they weight the rows: the likelihood gives {before[rows].sum():.0%} of "
        f"its weight to {survey.name_of(rows)}, where {fit.method} gives {after[rows].sum():.0%}"
        f"{scattered}. With the weights of {fit.method}, {trial(reweighted.point)}."
    )


def _reweighted(solution: Solution, fit: Fit) -> Solution | None:
    """The likelihood's fit when each row counts as it does in another method."""
    model, survey = solution.model, solution.model.survey
    fitted = model.prevalence(fit.centre)[0]
    if fit.bayesian is None:  # least squares: every row has the same variance
        sizes = fitted * (1 - fitted)
        sizes *= survey.size.sum() / sizes.sum()
    elif isinstance(rows := fit.bayesian.distribution(fit.centre, NUMPY), BetaBinomial):
        sizes = rows.tested / (1 + (rows.tested - 1) / (rows.precision[0] + 1))
    else:
        return None
    other = replace(survey, tested=sizes, people=sizes, design=None)
    return maximise(model.on(other), solution.scores)


def _with_priors(solution: Solution, fit: Fit) -> Values:
    """The estimate pulled towards the priors, as far as a normal likelihood would be."""
    assert fit.bayesian is not None
    model, free = solution.model, solution.searched[~solution.penalised]
    priors = {name: fit.bayesian.priors[name] for name in model.priors}
    centres = to_scores(model.priors, from_scores(priors, np.zeros(len(solution.scores))))[0]
    widths = np.hstack([[p.sd / model.priors[name].sd] * p.size for name, p in priors.items()])
    ratio = scatter.dispersion(model.survey, solution.fitted, solution.df) / solution.dispersion
    information = solution.information[np.ix_(*[~solution.penalised] * 2)] / ratio
    pull = np.diag(widths[free] ** -2.0)
    scores = solution.scores.copy()
    scores[free] += np.linalg.solve(information + pull, pull @ (centres - scores)[free])
    return from_scores(model.priors, scores)


def _heaviest_ages(ages: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The rows of the run of ages over which `excess` has its greatest sum."""
    _, which = np.unique(ages, return_inverse=True)
    running = np.r_[0, np.cumsum(np.bincount(which, excess))]
    first, end = np.unravel_index(np.triu(running - running[:, None]).argmax(), (len(running),) * 2)
    return np.flatnonzero((which >= first) & (which < max(end, first + 1)))


def _cause_of_styblo(solution: Solution) -> str:
    cell, ratio = styblo.furthest_step(solution)
    ages = solution.model.survey.summed.name_of(np.array([cell]))
    return (
        "styblo counts every rise in prevalence from one age to the next alike, however few "
        f"infections lie behind it. The rise up to {ages} is {ratio:.2g} times the fitted curve's."
    )
