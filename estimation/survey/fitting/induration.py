"""The share infected from a histogram of indurations: by cut-off, mirror image and mixture.

Each result is an array of the estimate, its lower limit and its upper limit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from estimation.inference.intervals import critical_value
from estimation.messages import Message, aside, flag
from estimation.results.checks import Check, Status
from estimation.results.findings import Findings
from estimation.survey.checks.misfit import ALARM, p_text
from estimation.survey.fitting import mixture
from estimation.survey.fitting.mixture import Mixture
from estimation.survey.fitting.rounds import AverageHazard
from estimation.survey.model.observation import Observation
from estimation.survey.model.parts import Parts
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.model.two_groups import TINY
from estimation.survey.outputs.rows import observed_share

# These are our judgement.
_FEWEST_REACTORS = 30
_UNLIKE_RISKS = 1.5  # the highest of the three over the lowest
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

    def shares(self, mm: np.ndarray) -> np.ndarray:
        """The shares of all people who are uninfected and infected, with each size over 0 mm."""
        parts = mixture.components(self.best.parameters, mm, self.best.shape) * self.reacting
        return np.where(mm > 0, parts, 0.0)

    def scores(self, mm: np.ndarray) -> np.ndarray:
        """For each size from 0 mm, a score that averages 1 if infected, and 0 if not.

        It is the chance of being infected, rescaled. That chance itself would pull the prevalence
        of every age and round towards that of all.
        """
        uninfected, infected = self.shares(mm)
        uninfected[0] = 1 - self.reacting
        chance = infected / np.maximum(uninfected + infected, TINY)
        if_not = np.average(chance, weights=uninfected + TINY)
        return (chance - if_not) / (np.average(chance, weights=infected + TINY) - if_not)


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


@dataclass(frozen=True)
class Indurations:
    """One group's indurations. `mirror_at` is the mode of true reactions, if the user gave it."""

    by_cutoff: Survey
    parts: Parts
    readings: Readings
    mirror_at: float | None
    level: float

    @cached_property
    def histogram(self) -> _Histogram:
        return _Histogram.of(self.by_cutoff, self.readings, self.level)

    @property
    def mode(self) -> float | None:
        return self.mirror_at or self.histogram.upper_mode(self.readings.cutoff)

    @cached_property
    def mixture(self) -> _MixtureFit:
        return _fit_mixture(self.histogram, self.level)

    def why_not(self, method: str) -> Message | None:
        """Why the mirror or the mixture cannot be used, if it cannot."""
        assert self.by_cutoff.people is not None
        if self.histogram.shares[1:].sum() * self.by_cutoff.people.sum() < _FEWEST_REACTORS:
            return Message(f"it needs at least {_FEWEST_REACTORS} people with a reaction.")
        if method == "mirror" and self.mode is None:
            remedy = "Give one with " + flag("--mirror-at") + "."
            return Message("no peak shows above the cut-off.", remedy)
        return None

    def scores(self, method: str) -> np.ndarray | None:
        """How many infected people each person of each part counts as; None for the cut-off.

        By the mirror, those at the mode count once, those above it twice, and the others not at
        all. Anyone whose reading has no size counts as their result.
        """
        if method == "cut-off":
            return None
        mm = self.histogram.mm
        by_size = 1 + np.sign(mm - self.mode) if method == "mirror" else self.mixture.scores(mm)
        sizes = np.nan_to_num(self.parts.mm).astype(int)
        return np.where(np.isnan(self.parts.mm), self.parts.survey.prevalence, by_size[sizes])

    def inflation(self, method: str) -> np.ndarray | None:
        """The scores take the mixture's shapes as known. This factor adds their error."""
        if method != "mixture":
            return None
        scored = self.parts.merged(self.scores(method))
        share = observed_share(scored, np.arange(len(scored)), self.level)
        known_shapes = np.log(share.upper / share.lower)
        ratio = np.log(self.mixture.infected[2] / self.mixture.infected[1]) / known_shapes
        return np.full(len(self.parts.survey), np.fmax(ratio, 1) ** 2)

    def survey(self, method: str) -> Survey:
        """The share infected in each cell, by one of the three methods."""
        if method == "cut-off":
            return self.by_cutoff
        return self.parts.merged(self.scores(method), self.inflation(method))


def add_induration(findings: Findings, sizes: Indurations, in_use: str) -> None:
    """The share infected and the risk by each method. The curves use the method `in_use`."""
    histogram = sizes.histogram
    table = pd.DataFrame({"mm": histogram.mm, "share": histogram.shares})
    risks = {"cut-off": _add_infected(findings, sizes, "cut-off")}
    findings.assume(
        "The cut-off, mirror and mixture estimates come from the readings alone, with no "
        "correction for sensitivity, specificity or reversion."
    )
    for method in ("mirror", "mixture"):
        obstacle = sizes.why_not(method)
        if obstacle is None:
            risks[method] = _add_infected(findings, sizes, method)
        else:
            findings.skip(method, obstacle.finding, obstacle.remedy)
    if "mirror" in risks:
        findings.assume(
            f"The mirror estimate takes true reactions to be symmetric about {sizes.mode:g} mm"
            + aside("--mirror-at")
            + ", and its interval takes that mode as known."
        )
    if "mixture" in risks:
        _add_mixture(findings, sizes, in_use == "mixture")
        table["non_specific"], table["infected"] = sizes.mixture.shares(histogram.mm)
    if in_use != "cut-off":
        findings.assume(
            f"The curves, the rounds and all that follows from them count the infected by the "
            f"{in_use} method" + aside("--infected-by") + ". Any risk factors are by the cut-off."
        )
    findings.table("induration", table)
    findings.record(_check_risks(risks))


def _add_infected(findings: Findings, sizes: Indurations, method: str) -> np.ndarray:
    """Add the share infected, and each round's dated risk. Returns the latest risk."""
    survey = sizes.survey(method)
    infected = np.array(observed_share(survey, np.arange(len(survey)), findings.level)[:3])
    if method == "mixture":
        infected = sizes.mixture.infected
    findings.add("infected_prevalence", method, *infected)
    for rows in survey.rounds.values():
        if len(survey.cells) == 1:
            risk = 1 - (1 - infected) ** (1 / survey.age[0])
        else:
            risk = AverageHazard.of(survey.subset(rows), Observation()).risk(findings.level)
        findings.add("induration_risk", method, *risk, year=round(survey.mid_life(rows), 3))
    return risk


def _check_risks(risks: dict[str, np.ndarray]) -> Check | None:
    """Whether the three risks differ widely, and by more than their intervals."""
    risks = {method: risk for method, risk in risks.items() if np.isfinite(risk).all()}
    if len(risks) < 2:
        return None
    estimates, lower, upper = np.array(list(risks.values())).T
    each = ", ".join(f"{risk[0]:.2%} by {name}" for name, risk in risks.items())
    if estimates.max() <= _UNLIKE_RISKS * estimates.min() or lower.max() <= upper.min():
        return Check("readings_agree", "pass", f"The annual risk is {each}.")
    finding = f"The risk depends on how the reactions are read: {each}."
    remedy = "Choose which one the answer uses with " + flag("--infected-by") + "."
    return Check("readings_agree", "warn", Message(finding, remedy))


def _add_mixture(findings: Findings, sizes: Indurations, is_in_use: bool) -> None:
    fit = sizes.mixture
    findings.assume(
        "The mixture takes the reactions of the infected to have a normal distribution, and the "
        f"other reactions over 0 mm to have a {fit.best.shape} one, which fitted best."
    )
    assert sizes.by_cutoff.people is not None
    p = mixture.p_of_fit(fit.best, sizes.histogram.shares[1:] * sizes.by_cutoff.people.sum())
    if p >= ALARM:
        findings.check(
            "mixture_fit", "pass", f"The mixture fits the sizes ({p_text(p)}).", "mixture"
        )
    else:
        finding = (
            f"The mixture does not fit the sizes of the reactions ({p_text(p)}), so its share "
            "infected may be far off."
        )
        message = Message(finding, concerns="answer" if is_in_use else "method")
        status: Status = "fail" if is_in_use else "warn"
        findings.check("mixture_fit", status, message, None if is_in_use else "mixture")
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
