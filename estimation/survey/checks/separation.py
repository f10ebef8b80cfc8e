"""Do the titres show two groups? Two normals will also fit one skewed hump, and invent infection.

So the mixture is set against one hump that may be skewed, have long tails, and move with age: the
sinh-arcsinh distribution of Jones and Pewsey (Biometrika 2009).

There are three signs of two groups: they fit clearly better than that hump, they hardly overlap,
and the values rise with age. The check needs two of them, and the hump must not fit far better.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from estimation.messages import Message, flag
from estimation.results.checks import Check
from estimation.survey.checks.misfit import ALARM, p_text
from estimation.survey.fitting.titres import FreeFit, climb, within
from estimation.survey.model.titres import Titres
from estimation.survey.model.two_groups import TINY, normal_chance

# These are our judgement. docs/calibration.md says how often the check then fails.
_CLEAR_GAIN = 10  # in deviance over the design effect, of either model over the other
_MOST_OVERLAP = 0.15  # of two groups that stand apart; it is that of normals 2.9 SDs apart
_FEWEST_IN_A_GROUP = 15  # people
_HUMPS_BOUNDS = ((-3, 3), (-2, 2), (-1, 1))  # of the log scale, the skew and the log tail weight
_FURTHEST_LOCATION = 10  # SDs of all values


def check(free: FreeFit) -> Check:
    titres = free.peak.titres
    people = titres.counts.sum(axis=1)
    if_not, if_infected = titres.of_each_group(free.values)
    overlap = np.minimum(if_not, if_infected).sum()
    gain = (
        2 * (free.peak.log_likelihood - _one_hump(titres)) / free.off_the_edge().peak.design_effect
    )
    p_of_rise = _p_of_rise(titres)
    signs = {
        "one skewed hump fits about as well": gain > _CLEAR_GAIN,
        f"two groups would overlap by {overlap:.0%}": overlap < _MOST_OVERLAP,
        f"the values do not rise with age ({p_text(p_of_rise)})": p_of_rise < ALARM,
    }
    lacking = [words for words, is_seen in signs.items() if not is_seen]
    smaller = min(people @ free.shares, people @ (1 - free.shares))

    if smaller < _FEWEST_IN_A_GROUP:
        reason = f"one of the two would have under {_FEWEST_IN_A_GROUP} people"
    elif gain < -_CLEAR_GAIN:
        reason = "one skewed hump fits them clearly better"
    elif len(lacking) > 1:
        reason = " and ".join(lacking)
    else:
        finding = (
            f"The two groups overlap by {overlap:.0%}. They gain {gain:z.0f} in deviance over one "
            f"skewed hump, and the test of a rise with age gives {p_text(p_of_rise)}."
        )
        return Check("separation", "pass", finding)
    message = Message(
        f"The values do not show two groups: {reason}. So a mixture cannot say who is infected.",
        "Give the assay's own " + flag("--cutoff") + ", and leave out " + flag("--mixture") + ".",
    )
    return Check("separation", "fail", message)


def _one_hump(titres: Titres) -> float:
    """The greatest log likelihood of one hump, with its own location in each cell."""
    return max(_hump_on_scale(replace(titres, in_logs=each)) for each in {True, titres.in_logs})


def _hump_on_scale(titres: Titres) -> float:
    centre, spread = titres.centre_and_spread
    limits = (titres.limits - centre) / spread
    counts = titres.counts

    def chances(points: np.ndarray) -> np.ndarray:
        log_scale, skew, log_tails = (points[:, [place], None] for place in range(3))
        standardised = (limits - points[:, 3:, None]) / np.exp(log_scale)
        normal = np.sinh(np.exp(log_tails) * np.arcsinh(standardised) - skew)
        return normal_chance(normal[..., :-1], normal[..., 1:], 0, 1) + TINY

    means = counts @ (titres.middles - centre) / spread / counts.sum(axis=1)
    bounds = np.vstack([_HUMPS_BOUNDS, within(_FURTHEST_LOCATION, len(means))])
    return climb(titres, chances, np.r_[0, 0, 0, means], bounds).log_likelihood


def _p_of_rise(titres: Titres) -> float:
    """A one-sided test that the ranks of the values rise with age. It follows any design."""
    parts = titres.parts
    people = titres.counts.sum(axis=0)
    rank = ((people.cumsum() - people / 2) / people.sum() - 0.5)[titres.rank]
    products = rank * (parts.age - parts.mean_age())
    variance = parts.size @ products**2
    if parts.design is not None:
        by_design = parts.design.covariance(-np.ones(len(parts)), products[:, None])
        variance = max(variance, by_design.item())
    return float(ndtr(-(parts.size @ products) / variance**0.5)) if variance > TINY else 1.0
