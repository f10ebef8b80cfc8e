"""The choices of a forecast, checked against each other and against the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.inference.priors import Prior, PriorSetting, check_settings
from estimation.limits import LAST_YEAR
from estimation.messages import blank, flag, joined
from estimation.mortality.fitting.cohort import Windows
from estimation.mortality.methods import BAYES, COHORT, FORECASTS, METHODS, REGIONAL, Method
from estimation.mortality.model.series import Series
from estimation.mortality.model.targets import Target, read_targets
from estimation.mortality.model.wandering import AGE_PRIORS, DAMPING, LONG_TAILED, PRIORS
from estimation.mortality.options import MortalityOptions
from estimation.tables.groups import Group
from estimation.tables.population import Population
from estimation.tables.typed import shock_spans, span, year_span

_YEARS_AHEAD = 10  # where no year to forecast is given
_WIDEST_COHORT_STEP = 10  # years


@dataclass(frozen=True)
class Plan:
    """What every group's forecast shares."""

    options: MortalityOptions
    settings: Settings
    years: tuple[float, float]  # the first and last to fit
    windows: Windows
    standard: Population | None
    to: int  # the year that the report leads with
    targets: Sequence[Target]
    shocks: Sequence[tuple[float, float]]  # the first and last year of each
    regions: Mapping[Group, list[Group]]  # those that make up each total
    groups_add_up: bool = False  # whether the groups are of different people

    @classmethod
    def of(
        cls,
        options: MortalityOptions,
        standard: Population | None,
        regions: Mapping[Group, list[Group]],
        measured_years: np.ndarray,
    ) -> "Plan":
        """`measured_years` are those in which any group has a rate."""
        targets = read_targets(options)
        years = (-np.inf, np.inf)
        if options.fit is not None:
            years = span(options.fit, "--fit", "1953:1967")
        up_to_last = measured_years[measured_years <= years[1]]
        to = _year_to_forecast(options, targets, up_to_last.max(initial=measured_years.min()))
        windows = Windows(
            _window(options.cohort_from, "--cohort-from"),
            _window(options.cohort_to, "--cohort-to"),
            options.cohort_start,
        )
        return cls(
            # The tables have been read, and need not travel to each worker.
            options=replace(options, data="", population=None, standard=None),
            settings=Settings.of(options),
            years=years,
            windows=windows,
            standard=standard,
            to=to,
            targets=targets,
            shocks=shock_spans(options),
            regions=regions,
        )

    @property
    def last(self) -> int:
        """The last year for which rates are given."""
        return max([self.to, *(target.year for target in self.targets)])

    @property
    def prior_settings(self) -> Mapping[str, PriorSetting]:
        return self.options.priors or {}

    @property
    def long_tailed(self) -> list[str]:
        """The priors that a rough series may widen. One that the user sets is taken as it is."""
        if not self.options.long_tails:
            return []
        return [name for name in LONG_TAILED if name not in self.prior_settings]

    @property
    def first_named_year(self) -> float:
        """The earliest that a target or a window of the cohort method needs, or infinity."""
        named = [self.windows.start, *(self.windows.earlier or ())]
        if self.windows.later:
            named.append(self.windows.later[0] - _WIDEST_COHORT_STEP)
        for target in self.targets:
            named += [target.year, target.baseline]
        return min((year for year in named if year is not None), default=np.inf)

    def shocks_in(self, years: np.ndarray) -> list[float]:
        """All the years of each shock that touches these."""
        shock_years: set[float] = set()
        for first, last in self.shocks:
            if ((years >= first) & (years <= last)).any():
                shock_years.update(np.arange(max(first, years[0]), min(last, LAST_YEAR) + 1))
        return sorted(shock_years)

    def wants(self, method: Method) -> bool:
        return method.name in (self.options.methods or METHODS)

    def names(self, method: Method) -> bool:
        return method.name in (self.options.methods or ())

    @property
    def forecasts(self) -> bool:
        return any(map(self.wants, FORECASTS))

    def methods_for(self, series: Series) -> list[Method]:
        """The forecasts to make of one group."""
        wanted = [method for method in FORECASTS if self.wants(method) and not method.of_all_groups]
        return [each for each in wanted if series.by_age or not each.needs_ages or self.names(each)]

    def check(self, by_age: bool) -> None:
        """Refuse an option that these data and methods would leave without effect."""
        options = self.options
        if self.names(REGIONAL) and not self.regions:
            raise InputError(
                "The regional method needs regions.",
                "Name their column with " + blank("--by", "COLUMN") + ".",
            )
        if self.targets and not self.wants(BAYES):
            raise InputError(
                "Only the bayes method gives the chance of meeting a target.",
                "Add it.",
                about="--method",
            )
        if self.windows != Windows() and not (by_age and self.wants(COHORT)):
            ratios = joined(", ", [flag("--cohort-from"), flag("--cohort-to")])
            windows = ratios + " and " + flag("--cohort-start")
            raise InputError(
                windows + " are for the cohort method, with rates by age.", "Leave them out."
            )
        if options.threshold is not None and not self.forecasts:
            raise InputError(
                flag("--threshold") + " is for a forecast, and joinpoint makes none.",
                "Leave it out, or add " + flag("--method", BAYES.name) + ".",
            )
        known: dict[str, Prior] = dict(PRIORS)
        if by_age:
            known |= AGE_PRIORS
        if options.damping:
            known |= DAMPING
        check_settings(options.priors or {}, known, self.wants(BAYES))


def _year_to_forecast(
    options: MortalityOptions, targets: Sequence[Target], last_fitted: float
) -> int:
    if options.to is not None:
        return options.to
    if targets:
        return max(target.year for target in targets)
    return int(min(last_fitted + _YEARS_AHEAD, LAST_YEAR))


def _window(given: object, option: str) -> tuple[float, float] | None:
    if given is None:
        return None
    return year_span(given, option)
