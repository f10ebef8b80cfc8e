"""The choices of a forecast, checked against each other and against the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.inference.priors import check_settings
from estimation.limits import LAST_YEAR
from estimation.mortality.fitting.cohort import Windows
from estimation.mortality.model.series import Series
from estimation.mortality.model.targets import Target, read_targets
from estimation.mortality.model.wandering import AGE_PRIORS, DAMPING, PRIORS
from estimation.mortality.options import METHODS, MortalityOptions
from estimation.tables.groups import Group
from estimation.tables.population import Population
from estimation.tables.typed import shock_spans, span, year_span


@dataclass(frozen=True)
class Plan:
    options: MortalityOptions
    settings: Settings
    years: tuple[float, float]  # the first and last to fit
    windows: Windows
    standard: Population | None
    to: int
    targets: Sequence[Target]
    shocks: Sequence[tuple[float, float]]
    regions: Mapping[Group, list[Group]]  # those that make up each total

    @classmethod
    def of(
        cls,
        options: MortalityOptions,
        standard: Population | None,
        regions: Mapping[Group, list[Group]],
    ) -> "Plan":
        fit, targets = options.fit, read_targets(options)
        if options.to is None and not targets:
            raise InputError("No year to forecast is given. Give --to YEAR, or a --target.")
        return cls(
            # The tables have been read, and need not travel to each worker.
            replace(options, data="", population=None, standard=None),
            Settings.of(options),
            (-np.inf, np.inf) if fit is None else span(fit, "--fit", "1953:1967"),
            Windows(
                _window(options.cohort_from, "--cohort-from"),
                _window(options.cohort_to, "--cohort-to"),
                options.cohort_start,
            ),
            standard,
            options.to or max(target.year for target in targets),
            targets,
            shock_spans(options),
            regions,
        )

    @property
    def last(self) -> int:
        """The last year for which rates are given."""
        return max([self.to, *(target.year for target in self.targets)])

    def shocks_in(self, years: np.ndarray) -> list[float]:
        """All the years of each shock that touches these."""
        begun = [(a, b) for a, b in self.shocks if ((years >= a) & (years <= b)).any()]
        ends = [(max(a, years[0]), min(b, LAST_YEAR)) for a, b in begun]
        return sorted({year for first, last in ends for year in np.arange(first, last + 1)})

    def wants(self, method: str) -> bool:
        return method in (self.options.methods or METHODS)

    def methods_for(self, series: Series) -> list[str]:
        allowed = METHODS if series.by_age else ("log-linear", "bayes")
        return [m for m in METHODS if m in (self.options.methods or allowed) and m != "regional"]

    def check(self, by_age: bool) -> None:
        options = self.options
        if "regional" in (options.methods or ()) and not self.regions:
            raise InputError(
                "The regional method needs regions. Name their column with --by COLUMN."
            )
        if self.targets and not self.wants("bayes"):
            raise InputError("Only the bayes method gives the chance of meeting a target. Add it.")
        if self.windows != Windows() and not (by_age and self.wants("cohort")):
            raise InputError(
                "--cohort-from, --cohort-to and --cohort-start are for the cohort method, with "
                "rates by age. Leave them out."
            )
        known = PRIORS | (AGE_PRIORS if by_age else {}) | (DAMPING if options.damping else {})
        check_settings(options.priors or {}, known, self.wants("bayes"))


def _window(given: object, flag: str) -> tuple[float, float] | None:
    return None if given is None else year_span(given, flag)
