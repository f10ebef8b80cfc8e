"""One group's rates by year and age, and a forecast of them."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.tables.ages import Band
from estimation.tables.units import PER


@dataclass(frozen=True)
class Series:
    """Arrays of shape (years, bands), NaN where unknown. A table without ages has one band.

    `weights` are the shares of the bands in the crude rate. `people` is the population at risk.
    A suppressed count has no rate; it lies from `least` to `most`, which are NaN elsewhere.
    """

    years: np.ndarray
    bands: list[Band]
    rate: np.ndarray
    people: np.ndarray
    weights: np.ndarray
    counted: bool  # whether rates stand for counts of deaths
    least: np.ndarray | None = None
    most: np.ndarray | None = None
    standardised: bool = False  # whether `weights` are a standard's, for want of a population
    limits: np.ndarray | None = None  # the publisher's own two for each year, over its rate

    @property
    def hidden(self) -> np.ndarray:
        return np.zeros(self.rate.shape, bool) if self.most is None else np.isfinite(self.most)

    @property
    def by_age(self) -> bool:
        return len(self.bands) > 1

    @property
    def mean_ages(self) -> list[float]:
        """Each band's middle. A wide or open band counts as its first ten years."""
        return [band.lower + min(band.upper - band.lower, 10) / 2 for band in self.bands]

    @property
    def crude(self) -> np.ndarray:
        return (self.rate * self.weights).sum(axis=1)

    @property
    def deaths(self) -> np.ndarray:
        return self.rate * self.people / PER

    def at_risk(self, future: "Series") -> np.ndarray:
        """The future's people, or the latest known where it has none."""
        latest = np.array([column[np.isfinite(column)][-1:].sum() for column in self.people.T])
        return np.maximum(np.where(np.isfinite(future.people), future.people, latest), 1)

    def during(self, where: np.ndarray) -> "Series":
        arrays = {n: v[where] for n, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    def merged(self, bands: list[Band]) -> "Series":
        """The same in wider bands, each a union of the present ones."""
        members = [[i for i, own in enumerate(self.bands) if own.overlaps(wide)] for wide in bands]

        def total(values: np.ndarray) -> np.ndarray:
            return np.column_stack([values[:, columns].sum(axis=1) for columns in members])

        weights = total(self.weights)
        rate = total(self.rate * self.weights) / np.where(weights > 0, weights, np.nan)
        wider = replace(self, bands=bands, rate=rate, people=total(self.people), weights=weights)
        if self.least is None or self.most is None:
            return wider
        hidden = total(self.hidden) > 0
        least, most = (
            np.where(hidden, total(np.where(self.hidden, limit, self.deaths)), np.nan)
            for limit in (self.least, self.most)
        )
        return replace(wider, least=least, most=most)

    def require_logs(self, rate: np.ndarray) -> np.ndarray:
        if hidden := int(self.hidden.sum()):
            raise NotApplicable(
                f"{hidden} of the counts are suppressed, and leaving out the smallest would bias "
                "it. bayes takes them as censored"
            )
        if zeros := int((rate == 0).sum()):
            raise NotApplicable(
                f"it takes logarithms, and {zeros} of the rates are zero. Zeros are neither "
                "patched nor dropped; bayes takes them where counts and population are given"
            )
        return np.log(rate)


@dataclass(frozen=True)
class Forecast:
    """Rates of shape (draws, years, bands), from the last year fitted onwards.

    `observed` adds each year's own variation to `underlying`. `point` is None for a posterior.
    """

    underlying: np.ndarray
    observed: np.ndarray
    point: np.ndarray | None = None

    def times(self, factor: np.ndarray | float) -> "Forecast":
        return replace(self, underlying=self.underlying * factor, observed=self.observed * factor)

    def weighted(self, weights: np.ndarray) -> "Forecast":
        """Summed over ages, draw by draw, to shape (draws, years)."""
        if self.underlying.shape[2] == 1:
            weights = np.ones((1, 1))
        underlying, observed = (
            (rates * weights).sum(2) for rates in (self.underlying, self.observed)
        )
        point = None if self.point is None else (self.point * weights).sum(1)
        return Forecast(underlying, observed, point)


def rates_of(logs: np.ndarray) -> np.ndarray:
    """No more than everyone can die, however wide an interval is."""
    return np.exp(np.minimum(logs, np.log(PER)))
