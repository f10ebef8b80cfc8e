"""The choices for a series of risks, checked against the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from estimation.curves.base import Curve
from estimation.curves.exponential import Exponential
from estimation.curves.random_walk import RandomWalk
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.inference.priors import Prior, check_settings
from estimation.messages import flag
from estimation.results.runner import MANY_GROUPS
from estimation.risk.disease import ratio_of
from estimation.risk.model import SCATTERS, Points
from estimation.risk.options import METHODS, RiskOptions

# That are carried to the population where there are many groups: our judgement, for speed.
DRAWS_OF_MANY = 1000
CURVES: dict[str, Curve] = {"exponential": Exponential(), "random-walk": RandomWalk()}


@dataclass(frozen=True)
class Plan:
    options: RiskOptions
    many: bool  # whether there are so many groups that less is kept of each

    @classmethod
    def of(cls, options: RiskOptions, series: Sequence[Points]) -> "Plan":
        # The tables have been read, and need not travel to each worker.
        without_tables = replace(options, data="", population=None)
        plan = cls(without_tables, many=len(series) >= MANY_GROUPS)

        priors: dict[str, Prior] = {}
        for curve in plan.curves:
            priors.update(curve.priors())
        check_settings(options.priors or {}, priors | SCATTERS, "bayes" in plan.methods)

        last = max(points.window.last for points in series)
        if options.to is not None and options.to < int(last):
            raise InputError(
                flag("--to", options.to) + " is before the last risk.", f"Give {last:.0f} or later."
            )
        return plan

    @property
    def methods(self) -> list[str]:
        """In the order of `METHODS`, however they were named."""
        asked = self.options.methods or METHODS
        return [method for method in METHODS if method in asked]

    @property
    def curves(self) -> list[Curve]:
        names = self.options.curves or RiskOptions.curves
        return [CURVES[name] for name in names]

    @property
    def ratio_sd(self) -> float:
        """The SD of the logarithm of Styblo's ratio."""
        return ratio_of(self.options).log_sd

    @property
    def draws_projected(self) -> int:
        """The most of a posterior's draws that are carried to a population."""
        if self.many:
            return DRAWS_OF_MANY
        return Settings.of(self.options).kept_draws
