"""The rule by which the data choose the estimate that leads.

    A jump between surveys, a plateau, or a fall with age    The prevalence, and no annual risk
    Several surveys, and age matters                         A hazard free in age, with a trend
    Rounds of children of like ages, or no clear trend       Each round's risk, and their decline
    One round of a narrow span of ages                       The average risk
    A clear trend                                            Styblo's curve
    Anything else                                            The average risk

A curve that is far from the data gives way to a trend that bends. If that is far from them too, the
prevalence leads.

Every test is at 1%. A trend that is chosen by chance nearly always misses the true risk, so that
level is also what the choice takes from an interval's coverage.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.curves.age_bands import AgeBands
from estimation.curves.constant import Constant
from estimation.curves.exponential import Exponential
from estimation.curves.outbreak import Outbreak
from estimation.curves.random_walk import RandomWalk
from estimation.survey.checks import misfit, plateau, plausible, single_rows
from estimation.survey.checks.gaps import large_gap
from estimation.survey.checks.misfit import ALARM, p_text
from estimation.survey.choice import kinds
from estimation.survey.choice.age_bands import fit_free_in_age
from estimation.survey.choice.gains import dispersion_of, gain, p_of_gain
from estimation.survey.choice.jumps import CohortChange, abrupt_change
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.rounds import Rounds
from estimation.survey.fitting.search import Solution
from estimation.survey.model.survey import Survey
from estimation.survey.plan import Plan

# These are our judgement. The first two are in deviance over the dispersion.
_CLEARLY_BETTER = 10  # for an outbreak
ABOUT_AS_GOOD = 2
_NO_CHILDREN = 10  # the youngest age, from which the risk of young children was never observed
_WIDE_BAND = 20  # years

_CLOSE_ENOUGH = "The curve misses some pattern, but no age group is clearly far from it."
NARROW_ROUND = "The average risk leads, because one round of so few ages cannot show a trend."


@dataclass(frozen=True)
class Candidates:
    """A survey's rival fits by likelihood. Each is made when it is first asked for."""

    plan: Plan
    survey: Survey

    @cached_property
    def constant(self) -> Solution:
        return maximise(self.plan.model(self.survey, Constant()))

    @cached_property
    def styblo(self) -> Solution:
        return maximise(self.plan.model(self.survey, Exponential()))

    @cached_property
    def rounds(self) -> Rounds:
        return Rounds(self.survey, self.plan.observation)

    @cached_property
    def free_in_age(self) -> Solution | None:
        return fit_free_in_age(self.styblo.model)

    @cached_property
    def outbreak(self) -> Solution | None:
        model = self.plan.model(self.survey, Outbreak())
        return maximise(model) if model.why_unidentifiable() is None else None

    @cached_property
    def curved(self) -> Solution:
        return maximise(self.plan.model(self.survey, RandomWalk()))

    @cached_property
    def late(self) -> Solution | None:
        """A steady risk from the youngest age tested, for one survey without young children."""
        youngest = float(np.floor(self.survey.lower.min()))
        if youngest < _NO_CHILDREN or not self.survey.in_one_year:
            return None
        model = self.plan.model(self.survey, AgeBands((youngest,)))
        return maximise(model) if model.why_unidentifiable() is None else None

    @cached_property
    def late_gain(self) -> float:
        """How much better that fits than Styblo's decline, in deviance over the dispersion."""
        if self.styblo.point["s"].item() >= 0 or self.late is None:
            return -math.inf
        return gain(self.styblo, self.late) / dispersion_of(self.late)

    @cached_property
    def shape(self) -> plateau.Shape | None:
        return plateau.shape_of(self.styblo.model)

    @cached_property
    def change(self) -> CohortChange | None:
        return abrupt_change(self.survey)

    @cached_property
    def p_of_age(self) -> float:
        if self.free_in_age is None:
            return 1.0
        return p_of_gain(self.styblo, self.free_in_age, "age_step")

    @cached_property
    def p_of_trend(self) -> float:
        return p_of_gain(self.constant, self.styblo, "s")

    @property
    def has_doubtful_trend(self) -> bool:
        """Whether Styblo's curve would lead, though it is of one round of few ages."""
        survey = self.survey
        return survey.in_one_year and survey.is_narrow and not self.p_of_trend >= ALARM


@dataclass(frozen=True)
class Choice:
    """`solution` is the leading curve's, or None where the prevalence leads."""

    kind: str
    reason: str
    solution: Solution | None = None
    fault: str = ""  # where no curve fits, a sentence on how the first one missed


def choose(candidates: Candidates) -> Choice:
    if candidates.survey.all_results_alike:
        reason = "Styblo's curve leads, since results that are all the same choose no other."
        return Choice(kinds.TREND, reason, candidates.styblo)
    return _of_prevalence(candidates) or _if_it_fits(candidates, _of_risk(candidates))


def _if_it_fits(candidates: Candidates, choice: Choice) -> Choice:
    """Keep the choice, or replace a curve that fits badly."""
    assert choice.solution is not None
    survey = candidates.survey
    if choice.kind == kinds.ROUNDS or (survey.in_one_year and survey.is_narrow):
        return choice  # whose answer is an average of what was observed
    if _are_unlike_studies(survey):
        because = "each survey has one wide band of age, and such bands cannot show a trend"
        return _prevalence_leads(kinds.UNFIT, because)
    fault = _fault_of(choice.solution)
    is_assumed = "s" in (candidates.plan.options.priors or {})
    if choice.kind == kinds.TREND and candidates.late_gain > ABOUT_AS_GOOD and not is_assumed:
        assert candidates.late is not None
        if _fault_of(candidates.late) is None:
            reason = (
                "A steady risk from the youngest age tested leads, because it fits better than "
                "Styblo's falling risk."
            )
            return Choice(kinds.LATE, reason, candidates.late)
    if fault is None:
        p = misfit.p_of_smooth_departure(choice.solution)
        if p is not None and p < ALARM:
            return replace(choice, reason=f"{choice.reason} {_CLOSE_ENOUGH}")
        return choice
    tried = f"the {choice.solution.model.curve.name} curve fits badly"
    if not candidates.plan.mixes_risks and choice.kind != kinds.AGE:
        curved = candidates.curved
        if not curved.undetermined and misfit.fits_well(curved) and _fault_of(curved) is None:
            reason = f"A trend that bends leads, because {tried}. {fault}"
            return Choice(kinds.CURVED, reason, curved)
        tried += ", and so does a trend that bends"
    return replace(_prevalence_leads(kinds.UNFIT, tried), fault=fault)


def _fault_of(solution: Solution) -> str | None:
    """Say how a curve fits badly, if it does: a test rejects it, and it is far from the data."""
    model = solution.model
    if model.curve.same_at_all_ages and model.observation.is_perfect:
        risk = model.risk(solution.point, np.array([model.curve.window.last])).item()
        witness = plausible.contradiction(model.survey, risk)
        if witness is not None:
            return f"{witness.says} That contradicts the simpler curve's risk tenfold."
    hidden = misfit.taken_for_scatter(solution, single_rows.suspects(solution))
    check = misfit.of_curve(solution, hidden)
    gap = None if check is None or check.status == "pass" else large_gap(solution)
    return None if gap is None else str(gap)


def _are_unlike_studies(survey: Survey) -> bool:
    """Whether each of several surveys has one wide band of age, and those bands differ."""
    if survey.in_one_year or len(set(survey.band)) == 1:
        return False
    has_one_band = all(len(set(survey.band[rows])) == 1 for rows in survey.rounds.values())
    return has_one_band and bool(((survey.upper - survey.lower) > _WIDE_BAND).all())


def _of_prevalence(candidates: Candidates) -> Choice | None:
    shape = candidates.shape
    if shape is not None and shape.kind == kinds.FALLING:
        return _prevalence_leads(kinds.FALLING, "it falls with age")
    if _jumps(candidates):
        return _prevalence_leads(kinds.JUMP, "it changes abruptly between two surveys")
    if shape is not None and shape.kind == kinds.FLAT and not _explains_plateau(candidates, shape):
        return _prevalence_leads(
            kinds.FLAT, "it does not go on rising with age, as under a steady risk"
        )
    if _steps_up(candidates):
        return _prevalence_leads(kinds.STEP, "it steps up at one age")
    return None


def _prevalence_leads(kind: str, because: str) -> Choice:
    return Choice(kind, f"The prevalence leads, and no annual risk, because {because}.")


def _of_risk(candidates: Candidates) -> Choice:
    if candidates.p_of_age < ALARM:
        reason = (
            "A risk that allows for age leads, because these surveys show that age matters "
            f"({p_text(candidates.p_of_age)})."
        )
        return Choice(kinds.AGE, reason, candidates.free_in_age)
    by_design = None if "s" in (candidates.plan.options.priors or {}) else _by_design(candidates)
    if by_design is not None:
        return by_design
    if math.isnan(candidates.p_of_trend):
        reason = "Styblo's curve leads, since nothing shows how far these rows scatter about it."
        return Choice(kinds.TREND, reason, candidates.styblo)
    seems_to_rise = candidates.survey.in_one_year and candidates.styblo.point["s"].item() > 0
    if candidates.p_of_trend < ALARM and seems_to_rise and candidates.plan.mixes_risks:
        reason = (
            "The average risk leads, because the rows mix unlike risks, which alone would make the "
            "risk seem to fall with age."
        )
        return Choice(kinds.AVERAGE, reason, candidates.constant)
    kind, reason = by_test_of_trend(candidates.p_of_trend)
    if kind == kinds.AVERAGE and "s" in (candidates.plan.options.priors or {}):
        kind, reason = kinds.TREND, "Styblo's curve leads, because a prior was given for its trend."
    return Choice(kind, reason, candidates.styblo if kind == kinds.TREND else candidates.constant)


def by_test_of_trend(p: float) -> tuple[str, str]:
    """Return the kind of answer that this p-value gives, with the reason."""
    if p < ALARM:
        because = f"it fits clearly better than a constant risk ({p_text(p)})"
        return kinds.TREND, f"Styblo's curve leads, because {because}."
    because = f"no trend is clear at the {ALARM:.0%} level ({p_text(p)})"
    return kinds.AVERAGE, f"The average risk leads, because {because}."


def _by_design(candidates: Candidates) -> Choice | None:
    """Some designs have their own answer, whatever a test of the trend says."""
    survey = candidates.survey
    if candidates.has_doubtful_trend:
        return Choice(kinds.AVERAGE, NARROW_ROUND, candidates.constant)
    if survey.in_one_year or not (survey.has_like_rounds or _would_average(candidates)):
        return None
    if candidates.rounds.can_be_compared:
        reason = (
            "The latest round's risk and the decline between rounds lead, as there are several."
        )
        return Choice(kinds.ROUNDS, reason, candidates.styblo)
    return None


def _would_average(candidates: Candidates) -> bool:
    """Whether no trend is clear, and one hazard describes all ages, so each round can have one."""
    return not candidates.p_of_trend < ALARM and misfit.fits_well(candidates.styblo)


def _explains_plateau(candidates: Candidates, shape: plateau.Shape) -> bool:
    """A childhood infection whose risk has risen also levels off, which several surveys show."""
    if shape.from_age is None or candidates.survey.in_one_year:
        return False
    return misfit.fits_well(candidates.free_in_age or candidates.styblo)


def _jumps(candidates: Candidates) -> bool:
    """A high, steady risk also raises a cohort's prevalence steeply, but not alike at all ages."""
    change = candidates.change
    if change is None:
        return False
    if change.is_drop:
        return candidates.plan.observation.reversion == 0
    if candidates.shape is not None and candidates.shape.kind == kinds.FLAT:
        return True
    rival = candidates.free_in_age or candidates.styblo
    if misfit.fits_well(rival) or not _outbreak_beats(candidates, rival):
        return False
    outbreak = candidates.outbreak
    assert outbreak is not None
    date = outbreak.model.quantity("outbreak_year", outbreak.point).item()
    return bool(change.earlier_year <= date <= change.later_year + 1)


def _steps_up(candidates: Candidates) -> bool:
    """Whether what passes for a decline is one outbreak, before the young were born."""
    styblo = candidates.styblo
    declines = styblo.point["s"].item() < 0
    if not candidates.survey.in_one_year or not declines or misfit.fits_well(styblo):
        return False
    if candidates.survey.rarer_result < plateau.FEWEST_OF_EACH_RESULT:
        return False
    if not _outbreak_beats(candidates, styblo):
        return False
    assert candidates.outbreak is not None
    return misfit.fits_well(candidates.outbreak)


def _outbreak_beats(candidates: Candidates, rival: Solution) -> bool:
    outbreak = candidates.outbreak
    if outbreak is None:
        return False
    return gain(rival, outbreak) / dispersion_of(outbreak) > _CLEARLY_BETTER
