"""The choices for a series of risks, checked against the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from estimation.curves.base import Curve
from estimation.curves.exponential import Exponential
from estimation.curves.random_walk import RandomWalk
from estimation.errors import InputError
from estimation.inference.priors import check_settings
from estimation.messages import flag
from estimation.results.runner import MANY_GROUPS
from estimation.risk.model import SCATTERS, Points
from estimation.risk.options import METHODS, RiskOptions

DRAWS_OF_MANY = 1000  # that are carried to the population, where there are many groups
CURVES: dict[str, Curve] = {"exponential": Exponential(), "random-walk": RandomWalk()}


@dataclass(frozen=True)
class Plan:
    options: RiskOptions
    many: bool  # whether there are so many groups that less is kept of each

    @classmethod
    def of(cls, options: RiskOptions, series: Sequence[Points]) -> "Plan":
        # The tables have been read, and need not travel to each worker.
        plan = cls(replace(options, data="", population=None), len(series) >= MANY_GROUPS)
        known = {name: prior for curve in plan.curves for name, prior in curve.priors().items()}
        check_settings(options.priors or {}, known | SCATTERS, "bayes" in plan.methods)
        last = max(points.window.last for points in series)
        if options.to is not None and options.to < int(last):
            raise InputError(
                flag("--to", options.to) + " is before the last risk.", f"Give {last:.0f} or later."
            )
        return plan

    @property
    def methods(self) -> list[str]:
        return [method for method in METHODS if method in (self.options.methods or METHODS)]

    @property
    def curves(self) -> list[Curve]:
        return [CURVES[name] for name in self.options.curves or RiskOptions.curves]
