"""One group's rates by year and age, and a forecast of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference.estimate import Estimate
from estimation.tables.ages import Band
from estimation.tables.units import PER

TINY_RATE = 1e-300  # stands in for zero under a logarithm or a division
_MOST_COUNT = 1e10  # more than there are people
_WIDEST_BAND = 10  # years of age that count towards a band's middle; our judgement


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
    errors: np.ndarray | None = None  # the publisher's standard errors, as shares of the rates
    # Without a population, `people` is 100,000 in every year, so each rate is the count itself.
    of_counts: bool = False

    @property
    def noun(self) -> str:
        return "count" if self.of_counts else "rate"

    @property
    def unit(self) -> str:
        """What follows one of its values in a sentence."""
        return "" if self.of_counts else " per 100,000"

    @property
    def ceiling(self) -> float:
        """The highest value of a forecast. No more than everyone can die."""
        return _MOST_COUNT if self.of_counts else PER

    @property
    def hidden(self) -> np.ndarray:
        """Which counts are suppressed."""
        if self.most is None:
            return np.zeros(self.rate.shape, bool)
        return np.isfinite(self.most)

    @property
    def measured(self) -> np.ndarray:
        """Which years have a rate or a suppressed count, at any age."""
        return (np.isfinite(self.rate) | self.hidden).any(axis=1)

    @property
    def by_age(self) -> bool:
        return len(self.bands) > 1

    @property
    def mean_ages(self) -> list[float]:
        """Each band's middle. A wide or open band counts as its first ten years."""
        return [band.lower + min(band.upper - band.lower, _WIDEST_BAND) / 2 for band in self.bands]

    @property
    def crude(self) -> np.ndarray:
        """The rate at all ages in each year, per 100,000."""
        return (self.rate * self.weights).sum(axis=1)

    @property
    def deaths(self) -> np.ndarray:
        return self.rate * self.people / PER

    @property
    def count_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each count can be. They differ only if it is suppressed."""
        if self.least is None or self.most is None:
            return self.deaths, self.deaths
        least = np.where(self.hidden, self.least, self.deaths)
        most = np.where(self.hidden, self.most, self.deaths)
        return least, most

    @property
    def rough_logs(self) -> np.ndarray:
        """The log rates, with half a death added to counts. A suppressed count is at its middle."""
        if not self.counted:
            return np.log(np.where(self.rate > 0, self.rate, np.nan))
        deaths = np.mean(self.count_limits, axis=0) + 0.5
        return np.log(PER * deaths / self.people)

    def without_rates(self, years: np.ndarray) -> "Series":
        """The same, as if nothing had been observed in those years."""
        unseen = np.isin(self.years, years)[:, None]
        most = None if self.most is None else np.where(unseen, np.nan, self.most)
        return replace(self, rate=np.where(unseen, np.nan, self.rate), most=most)

    def at_risk(self, future: "Series") -> np.ndarray:
        """The future's people, or the latest known where it has none. It is at least 1."""
        latest = np.zeros(len(self.bands))
        for band, people in enumerate(self.people.T):
            known = people[np.isfinite(people)]
            if len(known):
                latest[band] = known[-1]
        return np.maximum(np.where(np.isfinite(future.people), future.people, latest), 1)

    def during(self, where: np.ndarray) -> "Series":
        """The same in those of its years at which `where` is true."""
        arrays = {}
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                arrays[name] = value[where]
        return replace(self, **arrays)  # type: ignore[arg-type]

    def merged(self, bands: list[Band]) -> "Series":
        """The same in wider bands, each a union of the present ones.

        Rates without any population are averaged evenly over the years of age in each band.
        """
        if not np.isfinite(self.weights).any():
            widths = 2 * (np.array(self.mean_ages) - [band.lower for band in self.bands])
            even = replace(self, weights=np.tile(widths, (len(self.years), 1))).merged(bands)
            return replace(even, weights=np.full(even.rate.shape, np.nan))
        members = []
        for wide in bands:
            members.append([i for i, band in enumerate(self.bands) if band.overlaps(wide)])

        def total(values: np.ndarray) -> np.ndarray:
            return np.column_stack([values[:, columns].sum(axis=1) for columns in members])

        weights = total(self.weights)
        rate = total(self.rate * self.weights) / np.where(weights > 0, weights, np.nan)
        wider = replace(
            self, bands=bands, rate=rate, people=total(self.people), weights=weights, errors=None
        )
        if self.least is None or self.most is None:
            return wider
        hidden = total(self.hidden) > 0
        least, most = self.count_limits
        return replace(
            wider,
            least=np.where(hidden, total(least), np.nan),
            most=np.where(hidden, total(most), np.nan),
        )

    def require_logs(self, rate: np.ndarray) -> np.ndarray:
        """The logarithms of some of its rates, for a method that cannot do without any of them."""
        suppressed = int(self.hidden.sum())
        if suppressed:
            raise NotApplicable(
                f"{suppressed} of the counts are suppressed, and leaving out the smallest would "
                "bias it",
                "bayes takes them as censored.",
            )
        zeros = int((rate == 0).sum())
        if zeros:
            raise NotApplicable(
                f"it takes logarithms, and {zeros} of the rates are zero",
                "Zeros are neither patched nor dropped; bayes takes them where counts and "
                "population are given.",
            )
        return np.log(rate)


@dataclass(frozen=True)
class Forecast:
    """Rates per 100,000, of shape (draws, years, bands), from the last year fitted onwards.

    `observed` has the same point as `underlying`, and its draws add each year's own variation.
    """

    underlying: Estimate[np.ndarray]
    observed: Estimate[np.ndarray]

    @property
    def by_age(self) -> bool:
        return self.underlying.spread.shape[2] > 1

    def map(self, formula: Callable[[np.ndarray], np.ndarray]) -> "Forecast":
        return Forecast(self.underlying.map(formula), self.observed.map(formula))

    def times(self, factor: np.ndarray | float) -> "Forecast":
        return self.map(lambda rates: rates * factor)

    def weighted(self, weights: np.ndarray) -> "Forecast":
        """Summed over ages, draw by draw, to shape (draws, years)."""
        if not self.by_age:
            weights = np.ones((1, 1))
        return self.map(lambda rates: (rates * weights).sum(axis=2))


def rates_of(logs: np.ndarray, ceiling: float = PER) -> np.ndarray:
    """Take the exponent, up to a series' `ceiling`, however wide an interval is."""
    return np.exp(np.minimum(logs, np.log(ceiling)))


def rate_text(rate: float) -> str:
    """For a message: to three figures, and never with an exponent."""
    return np.format_float_positional(rate, precision=3, fractional=False, trim="-")
