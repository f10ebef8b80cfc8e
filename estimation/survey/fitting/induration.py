"""The share infected from a histogram of indurations: by cut-off, mirror image and mixture."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit, ndtr

from estimation.inference.intervals import critical_value
from estimation.results.findings import Findings
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey

_FEWEST_REACTORS = 30
_RIVAL = 3.0  # log-likelihood units within which another optimum competes
_LEAST_SD = 1.0  # narrower components only fit readers' liking for round numbers


@dataclass(frozen=True)
class Mixture:
    """Two normals among reactors: logit share of the upper one, then mean and log SD of each."""

    parameters: np.ndarray
    log_likelihood: float

    @property
    def share(self) -> float:
        return float(expit(self.parameters[0]))


def components(parameters: np.ndarray, mm: np.ndarray) -> np.ndarray:
    """Each component's share of reactors at each whole millimetre. Zero is no reaction."""
    means, sds = parameters[[1, 3], None], np.exp(parameters[[2, 4], None])
    inside = ndtr((means - mm + 0.5) / sds) - ndtr((means - mm - 0.5) / sds)
    return expit([[-parameters[0]], [parameters[0]]]) * inside / ndtr((means - 0.5) / sds)


def _loss(parameters: np.ndarray, mm: np.ndarray, counts: np.ndarray) -> float:
    return float(-counts @ np.log(components(parameters, mm).sum(axis=0) + 1e-300))


def fit_mixtures(mm: np.ndarray, counts: np.ndarray) -> list[Mixture]:
    """The distinct optima reached from a grid of starts, best first."""
    bounds = [(-6, 6), *[(0, mm.max()), (np.log(_LEAST_SD), np.log(20))] * 2]
    shares = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    found: list[Mixture] = []
    for share, sds in product(shares, product((1.5, 4.0), repeat=2)):
        middles = [(1 - share) / 2, 1 - share / 2]
        low, high = np.quantile(mm, middles, weights=counts, method="inverted_cdf")
        start = [logit(share), low, np.log(sds[0]), high, np.log(sds[1])]
        best = minimize(_loss, start, args=(mm, counts), bounds=bounds, method="L-BFGS-B")
        x = best.x if best.x[1] <= best.x[3] else best.x[[0, 3, 4, 1, 2]] * [-1, 1, 1, 1, 1]
        found.append(Mixture(x, -best.fun))
    distinct: list[Mixture] = []
    for mixture in sorted(found, key=lambda mixture: -mixture.log_likelihood):
        if all(abs(mixture.share - other.share) > 0.05 for other in distinct):
            distinct.append(mixture)
    return distinct


def _profile(best: Mixture, mm: np.ndarray, counts: np.ndarray, level: float) -> np.ndarray:
    """The lowest and highest share that the profile likelihood allows, going out from `best`."""
    bounds = [(0, mm.max()), (np.log(_LEAST_SD), np.log(20))] * 2
    allowed = critical_value(level) ** 2 / 2 - best.log_likelihood
    limits = []
    for direction in (-1, 1):
        here, rest = best.parameters[0], best.parameters[1:]
        while abs(here) < 6:
            here += direction * 0.05
            found = minimize(
                lambda x, first: _loss(np.r_[first, x], mm, counts), rest, (here,), bounds=bounds
            )
            rest = found.x
            if found.fun > allowed:
                break
        limits.append(expit(here))
    return np.array(limits)


def _upper_mode(shares: np.ndarray, cutoff: float) -> float | None:
    """The highest peak of the smoothed histogram at or above the cut-off."""
    smooth = np.convolve(np.r_[0, shares[1:], 0], [1, 2, 3, 2, 1])[2:-2]
    rise = np.diff(smooth)
    peaks = [mm for mm in np.flatnonzero((rise[:-1] > 0) & (rise[1:] <= 0)) + 1 if mm >= cutoff]
    return float(max(peaks, key=lambda mm: smooth[mm])) if peaks else None


def add_induration(
    findings: Findings, survey: Survey, readings: Readings, mirror: float | None
) -> None:
    assert survey.people is not None
    sizes, cutoff = readings.values, readings.cutoff
    shares = np.bincount(sizes.value.astype(int), sizes["count"]) / sizes["count"].sum()
    mm = np.arange(len(shares), dtype=float)
    people = survey.people.sum() / survey.design_effect
    table = pd.DataFrame({"mm": mm, "share": shares})
    z = critical_value(findings.level, max(survey.design.df, 1) if survey.design else np.inf)

    def mean_of(score: np.ndarray, shares: np.ndarray = shares) -> np.ndarray:
        mean = shares @ score
        if not 0 < mean < 1:
            return np.array([min(mean, 1), np.nan, np.nan])
        half = z * np.sqrt(shares @ (score - mean) ** 2 / people) / (mean * (1 - mean))
        return expit(logit(mean) + np.array([0, -half, half]))

    positive = np.average(survey.prevalence, weights=survey.size)
    estimates = {"cut-off": mean_of(np.array([0, 1]), np.array([1 - positive, positive]))}
    findings.assume(
        "The cut-off, mirror and mixture estimates come from the readings alone, with no "
        "correction for sensitivity, specificity or reversion."
    )
    reactors = mm > 0
    if shares[reactors].sum() * survey.people.sum() < _FEWEST_REACTORS:
        for method in ("mirror", "mixture"):
            findings.skip(method, f"it needs at least {_FEWEST_REACTORS} people with a reaction.")
    else:
        if (mirror := mirror or _upper_mode(shares, cutoff)) is None:
            findings.skip("mirror", "no peak shows above the cut-off. Give one with --mirror-at.")
        else:
            estimates["mirror"] = mean_of(1 + np.sign(mm - mirror))
            findings.assume(
                f"The mirror estimate takes true reactions to be symmetric about {mirror:g} mm "
                "(--mirror-at), and its interval takes that mode as known."
            )
        counts = shares[reactors] * people
        best, *others = fit_mixtures(mm[reactors], counts)
        reacting = mean_of(1.0 * reactors)
        # The two sources of error combine on the log scale, each side apart.
        within = np.log(_profile(best, mm[reactors], counts, findings.level) / best.share)
        errors = np.hypot(within, np.nan_to_num(np.log(reacting[1:] / reacting[0])))
        limits = np.minimum(reacting[0] * best.share * np.exp([0, -errors[0], errors[1]]), 1)
        rivals = [m for m in others if m.log_likelihood > best.log_likelihood - _RIVAL]
        _check_mixture(findings, best, rivals, reacting[0])
        all_shares = [limits[1], limits[2], *(reacting[0] * rival.share for rival in rivals)]
        estimates["mixture"] = np.array([limits[0], min(all_shares), max(all_shares)])
        parts = components(best.parameters, mm) * reacting[0] * reactors
        table["non_specific"], table["infected"] = parts
    findings.table("induration", table)
    for method, values in estimates.items():
        findings.add("infected_prevalence", method, *values)
        if len(survey.cells) == 1:
            risk = 1 - (1 - values) ** (1 / survey.age[0])
            findings.add("induration_risk", method, *risk, year=round(survey.window.centre, 3))


def _check_mixture(
    findings: Findings, best: Mixture, rivals: list[Mixture], reacting: float
) -> None:
    findings.assume(
        "The mixture takes reactions over 0 mm to come from two normal distributions, of which "
        "the upper one is infection."
    )
    described = [
        f"{reacting * m.share:.1%} infected (means {m.parameters[1]:.1f} and "
        f"{m.parameters[3]:.1f} mm)"
        for m in (best, *rivals)
    ]
    if rivals:
        message = (
            f"The mixture has competing solutions that fit almost equally well: "
            f"{'; '.join(described)}. Its interval spans them."
        )
        findings.check("mixture", "warn", message, "mixture")
    else:
        findings.check("mixture", "pass", f"One solution stands out: {described[0]}.", "mixture")
