"""Does prevalence fall at the oldest ages? Without reversion, the model can only make it rise."""

import numpy as np

from estimation.messages import Message, advise
from estimation.results.checks import Check
from estimation.survey.checks.plateau import FEWEST_OF_EACH_RESULT
from estimation.survey.fitting import scatter
from estimation.survey.fitting.search import Solution

# These are our own judgement.
_MOST_DISPERSION = 4.0  # a falling tail inflates the dispersion that it is judged by
_CLEAR_FALL = 3  # standard errors
_CLEAR_FALL_WITHOUT_COUNTS = 0.95  # of the highest prevalence
_PARTS_OF_AGES = 6  # the oldest ages are compared with the sixth of the ages just before them


def check(solution: Solution) -> Check | None:
    survey = solution.model.survey
    cells = survey.summed
    years = np.unique(cells.year)
    one_age_a_year = len(cells) == len(years)
    has_too_few = survey.rarer_result < FEWEST_OF_EACH_RESULT
    if solution.model.observation.reversion != 0 or one_age_a_year or has_too_few:
        return None
    dispersion = scatter.dispersion(survey, solution.fitted, solution.df)
    dispersion = min(dispersion, max(survey.design_effect, _MOST_DISPERSION))

    for year in years:
        rows = np.flatnonzero(cells.year == year)
        if survey.tested is None:
            peak = _peak_without_counts(cells.prevalence[rows])
        else:
            peak = _peak(cells.prevalence[rows], cells.size[rows], dispersion)
        if peak is None:
            continue
        band = cells.band[rows[peak]]
        finding = (
            f"Prevalence falls after age {band.label} in {year:g}, which the model cannot show. "
            "Waning is one possible cause."
        )
        remedy = "Try " + advise("--age-range", f"0:{np.ceil(band.upper) - 1:g}") + "."
        return Check("falling_tail", "warn", Message(finding, remedy))
    return Check("falling_tail", "pass", "Prevalence does not fall at the oldest ages.")


def _peak_without_counts(prevalence: np.ndarray) -> int | None:
    """The place of the highest prevalence, if that of the oldest age is well under it."""
    peak = int(prevalence.argmax())
    if prevalence[-1] < _CLEAR_FALL_WITHOUT_COUNTS * prevalence[peak]:
        return peak
    return None


def _peak(prevalence: np.ndarray, tested: np.ndarray, dispersion: float) -> int | None:
    """The place of the last age before the clearest fall, if any fall is clear."""
    falls = [_fall(prevalence, tested, split) for split in range(1, len(prevalence))]
    if falls and max(falls) > _CLEAR_FALL * dispersion**0.5:
        return int(np.argmax(falls))
    return None


def _fall(prevalence: np.ndarray, tested: np.ndarray, split: int) -> float:
    """The z-score of the drop from the ages just before `split` to all those from it on.

    The arcsine root of a share of n people has the variance 1 / (4 n).
    """
    width = max(1, len(prevalence) // _PARTS_OF_AGES)
    younger = slice(max(0, split - width), split)
    older = slice(split, None)
    before = np.arcsin(np.average(prevalence[younger], weights=tested[younger]) ** 0.5)
    after = np.arcsin(np.average(prevalence[older], weights=tested[older]) ** 0.5)
    variance = (1 / tested[younger].sum() + 1 / tested[older].sum()) / 4
    return float((before - after) / np.sqrt(variance))
