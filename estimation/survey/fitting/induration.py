"""The share infected from a histogram of indurations: by cut-off, mirror image and mixture.

Each result is an array of the estimate, its lower limit and its upper limit.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from estimation.inference.intervals import critical_value
from estimation.messages import aside, flag
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.survey.fitting import mixture
from estimation.survey.fitting.mixture import Mixture
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey

# Both are our judgement.
_FEWEST_REACTORS = 30
_SMOOTHING = (1, 2, 3, 2, 1)  # weights over five millimetres, against a liking for round numbers


@dataclass(frozen=True)
class _Histogram:
    shares: np.ndarray  # of all people, at 0, 1, 2, ... mm
    people: float  # the size of a random sample that would say as much
    critical: float  # the standard errors from an estimate to a limit

    @classmethod
    def of(cls, survey: Survey, readings: Readings, level: float) -> "_Histogram":
        assert survey.people is not None
        counts = readings.values["count"]
        shares = np.bincount(readings.values.value.astype(int), counts) / counts.sum()
        df = np.inf if survey.design is None else max(survey.design.df, 1)
        return cls(shares, survey.people.sum() / survey.design_effect, critical_value(level, df))

    @property
    def mm(self) -> np.ndarray:
        return np.arange(len(self.shares), dtype=float)

    def share_infected(self, counted_as: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """With a logit interval, where those in each class are `counted_as` so many infected."""
        mean = shares @ counted_as
        if not 0 < mean < 1:
            return np.array([min(mean, 1), np.nan, np.nan])
        error = np.sqrt(shares @ (counted_as - mean) ** 2 / self.people)
        margin = self.critical * error / (mean * (1 - mean))
        return expit(logit(mean) + np.array([0, -margin, margin]))

    def by_cutoff(self, positive: float) -> np.ndarray:
        return self.share_infected(np.array([0, 1]), np.array([1 - positive, positive]))

    def by_mirror(self, mode: float) -> np.ndarray:
        """Those at the mode count once, those above it twice, and those below it not at all."""
        return self.share_infected(1 + np.sign(self.mm - mode), self.shares)

    def upper_mode(self, cutoff: float) -> float | None:
        """The highest peak of the smoothed histogram at or above the cut-off."""
        reactions = np.concatenate([[0], self.shares[1:], [0]])
        overhang = len(_SMOOTHING) // 2
        smooth = np.convolve(reactions, _SMOOTHING)[overhang:-overhang]
        rise = np.diff(smooth)
        peaks = np.flatnonzero((rise[:-1] > 0) & (rise[1:] <= 0)) + 1
        peaks = peaks[peaks >= cutoff]
        if len(peaks) == 0:
            return None
        return float(peaks[smooth[peaks].argmax()])


@dataclass(frozen=True)
class _MixtureFit:
    best: Mixture
    rivals: list[Mixture]
    reacting: float  # the share of all people with a reaction over 0 mm
    infected: np.ndarray  # their share in the upper distribution, with limits that span the rivals


def _fit_mixture(histogram: _Histogram, level: float) -> _MixtureFit:
    reacts = histogram.mm > 0
    mm = histogram.mm[reacts]
    counts = histogram.shares[reacts] * histogram.people
    best, rivals = mixture.best_and_rivals(mm, counts)
    reacting = histogram.share_infected(reacts.astype(float), histogram.shares)

    # The two sources of error combine on the log scale, each side apart.
    among_reactors = np.log(mixture.share_limits(best, mm, counts, level) / best.share)
    of_reacting = np.nan_to_num(np.log(reacting[1:] / reacting[0]))
    below, above = np.hypot(among_reactors, of_reacting)
    estimate, lower, upper = np.minimum(reacting[0] * best.share * np.exp([0, -below, above]), 1)
    spanned = [lower, upper, *(reacting[0] * rival.share for rival in rivals)]
    return _MixtureFit(best, rivals, reacting[0], np.array([estimate, min(spanned), max(spanned)]))


def add_induration(
    findings: Findings, survey: Survey, readings: Readings, mirror: float | None
) -> None:
    """`mirror` is the mode of true reactions in mm, if the user gave it."""
    assert survey.people is not None
    histogram = _Histogram.of(survey, readings, findings.level)
    table = pd.DataFrame({"mm": histogram.mm, "share": histogram.shares})
    _add_infected(findings, survey, "cut-off", histogram.by_cutoff(survey.share()))
    findings.assume(
        "The cut-off, mirror and mixture estimates come from the readings alone, with no "
        "correction for sensitivity, specificity or reversion."
    )
    reactors = histogram.shares[1:].sum() * survey.people.sum()
    if reactors < _FEWEST_REACTORS:
        for method in ("mirror", "mixture"):
            findings.skip(method, f"it needs at least {_FEWEST_REACTORS} people with a reaction.")
    else:
        if not mirror:
            mirror = histogram.upper_mode(readings.cutoff)
        _add_mirror(findings, survey, histogram, mirror)
        fit = _fit_mixture(histogram, findings.level)
        _add_mixture(findings, survey, fit)
        parts = mixture.components(fit.best.parameters, histogram.mm) * fit.reacting
        table["non_specific"], table["infected"] = np.where(histogram.mm > 0, parts, 0.0)
    findings.table("induration", table)


def _add_infected(findings: Findings, survey: Survey, method: str, infected: np.ndarray) -> None:
    """One age group also gives the classic risk, dated at the middle of its life."""
    findings.add("infected_prevalence", method, *infected)
    if len(survey.cells) == 1:
        risk = 1 - (1 - infected) ** (1 / survey.age[0])
        findings.add("induration_risk", method, *risk, year=round(survey.window.centre, 3))


def _add_mirror(
    findings: Findings, survey: Survey, histogram: _Histogram, mode: float | None
) -> None:
    if mode is None:
        remedy = "Give one with " + flag("--mirror-at") + "."
        findings.skip("mirror", "no peak shows above the cut-off.", remedy)
        return
    _add_infected(findings, survey, "mirror", histogram.by_mirror(mode))
    findings.assume(
        f"The mirror estimate takes true reactions to be symmetric about {mode:g} mm"
        + aside("--mirror-at")
        + ", and its interval takes that mode as known."
    )


def _add_mixture(findings: Findings, survey: Survey, fit: _MixtureFit) -> None:
    _add_infected(findings, survey, "mixture", fit.infected)
    findings.assume(
        "The mixture takes reactions over 0 mm to come from two normal distributions, of which "
        "the upper one is infection."
    )
    findings.record(_check_mixture(fit))


def _check_mixture(fit: _MixtureFit) -> Check:
    def described(optimum: Mixture) -> str:
        lower, upper = optimum.means
        infected = fit.reacting * optimum.share
        return f"{infected:.1%} infected (means {lower:.1f} and {upper:.1f} mm)"

    if not fit.rivals:
        message = f"One solution stands out: {described(fit.best)}."
        return Check("mixture", "pass", message, "mixture")
    solutions = "; ".join(described(optimum) for optimum in (fit.best, *fit.rivals))
    message = (
        f"The mixture has competing solutions that fit almost equally well: {solutions}. Its "
        "interval spans them."
    )
    return Check("mixture", "warn", message, "mixture")
