"""One outbreak that infects a share of everyone alive, over a background that may be zero."""

import numpy as np
from scipy.special import logit

from estimation.curves.base import Coverage, Curve, Kind
from estimation.errors import NotIdentified
from estimation.inference.arrays import Array, Ops, Values, ops_for
from estimation.inference.priors import HalfNormal, Normal, Prior

DURATION = 0.5  # in years: an instant would make the likelihood jump at every birthday
_UNIFORM_SD = 1.7  # a logit with this SD gives a share that is about uniform

# Where the search for peaks starts, by our judgement: at evenly spread dates and at a very recent
# one, each with an attack rate of 27% and a background hazard of 0.0009.
_DATES_TRIED = 12
_VERY_RECENT = 0.99  # of the years of exposure
_START = {"logit_attack": -1.0, "root_background": 0.03}


class Outbreak(Curve):
    name = "outbreak"
    same_at_all_ages = True
    _kind = Kind(
        "is constant apart from one outbreak",
        is_outbreak=True,
        uniform_priors=("logit_attack", "timing"),
        irregular=True,
        finest=DURATION,
    )

    def priors(self) -> dict[str, Prior]:
        return {
            "logit_attack": Normal(
                0, _UNIFORM_SD, "the logit of the attack rate; about uniform in it"
            ),
            "timing": Normal(
                0, _UNIFORM_SD, "the logit of the outbreak's place in the years of exposure"
            ),
            # A prior on the root gives a background of nearly zero its due.
            "root_background": HalfNormal(0.1, "the square root of the hazard at other times"),
        }

    def _date(self, values: Values, ops: Ops) -> Array:
        """The middle of the outbreak, which was over by the last survey."""
        span = max(self.window.last - self.window.first - DURATION, 0)
        return self.window.first + DURATION / 2 + span * ops.expit(values["timing"])

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        def share_past(times: np.ndarray) -> Array:
            """How much of the outbreak is over by each time."""
            share = 0.5 + (times - self._date(values, ops)) / DURATION
            return ops.where(share < 0, 0.0, ops.where(share > 1, 1.0, share))

        lived_through = share_past(years) - share_past(years - ages)
        outbreak = -ops.log1p(-ops.expit(values["logit_attack"]) * lived_through)
        return outbreak + values["root_background"] ** 2 * ages

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        """Over the twelve months up to each time."""
        ops = ops_for(values)
        return ops.log(self.cumulative(values, years, np.ones(len(years)), ops))

    def describe(self) -> str:
        return (
            "The outbreak curve has one outbreak, of six months, that infects the same share of "
            "all ages, and a constant hazard besides. Its risk is that of the twelve months up to "
            "each year."
        )

    def quantities(self, values: Values) -> dict[str, Array]:
        ops = ops_for(values)
        return {
            "attack_rate": ops.expit(values["logit_attack"]),
            "outbreak_year": self._date(values, ops),
            "background_hazard": values["root_background"] ** 2,
        }

    def _why_unidentifiable(self, coverage: Coverage, slope_is_held: bool) -> NotIdentified | None:
        if coverage.cells < len(self.priors()):
            return NotIdentified("it needs three age groups or more")
        return None

    def _other_starts(self, peak: Values) -> list[Values]:
        """The likelihood has a peak wherever prevalence steps up from one age to the next."""
        evenly_spread = (np.arange(_DATES_TRIED) + 0.5) / _DATES_TRIED
        timings = logit(np.append(evenly_spread, _VERY_RECENT))
        afresh = {name: np.array([[value]]) for name, value in _START.items()}
        return [{**peak, **afresh, "timing": np.array([[timing]])} for timing in timings]
